"""The public benchmark sets: where their pinned copies are, and where they are kept."""

import os
from dataclasses import dataclass
from pathlib import Path

MIRROR = "https://raw.githubusercontent.com"
_DYNAMIC = (
    "renan-eccel/instances-DDARP-DPDPTW/77c301eab45f735734f114fdfefd4da02f19c8b1"
    "/instances/benchmark/dpdptw"
)
_PANKRATZ = f"{_DYNAMIC}/pankratz_2005/DPDPTW-Instances"
_MITROVIC = f"{_DYNAMIC}/mitrovic-minic_etal_2003/instancias"


@dataclass(frozen=True)
class PublicSet:
    credit: str
    folders: dict[str, str]
    """A file lies in the remote folder of the first key that its local path contains."""
    terms: str = ""
    """What a user must be told on fetching it."""

    def remote(self, file: str) -> str:
        folder = next(folder for key, folder in self.folders.items() if key in file)
        return f"{folder}/{file.removeprefix('rnd6/').removeprefix('rnd8/').removeprefix('train/')}"


SETS = {
    "pankratz": PublicSet("Pankratz (2005)", {"": f"{_PANKRATZ}/exante0"}),
    "pankratz-variants": PublicSet(
        "Pankratz (2005)", {"_q050": f"{_PANKRATZ}/exante50", "": f"{_PANKRATZ}/exante0"}
    ),
    "gendreau": PublicSet(
        "Gendreau, Guertin, Potvin and Séguin (2006)",
        {"": f"{_DYNAMIC}/gendreau_etal_2006/requests"},
    ),
    "mitrovic": PublicSet(
        "Mitrović-Minić, Krishnamurti and Laporte (2004)",
        {
            "rnd6/": f"{_MITROVIC}/Rnd6_1h-2h-4h-6h-7h-Req",
            "rnd8/": f"{_MITROVIC}/Rnd8_1h-2h-4h-Req",
        },
    ),
    "grubhub": PublicSet(
        "Grubhub; Reyes, Erera, Savelsbergh, Sahasrabudhe and O'Neil (2018)",
        {"": "grubhub/mdrplib/a3eca9c56fb70e2bf10768f45c99020a6b8b8e84/public_instances"},
    ),
    "manhattan": PublicSet(
        "New York's Taxi and Limousine Commission; prepared by Enders et al. (2023)",
        {
            "": "tumBAIS/HybridMADRL-AMoD/357a4554a8bc61f8cdf35919b3a3dd73e9cfeacc"
            "/data/data_38_large_zones"
        },
    ),
    "icaps": PublicSet(
        "Huawei; Hao et al. (2022)",
        {
            "": "huawei-noah/xingtian/e4ef3a1c92d19d1d08c3ef0e2156b6fecefdbe04"
            "/simulator/dpdp_competition/benchmark"
        },
    ),
    "li-lim": PublicSet(
        "Li and Lim (2001); the best known solutions are kept by SINTEF",
        {"": "zhu-he/pdptw-data/483aa41ac3a1874e43cfbb17379bb94df4702315"},
    ),
    "solomon": PublicSet(
        "Solomon (1987); the solutions are from CVRPLIB",
        {
            "": "PyVRP/VRPLIB/6d3c0a2f86de8478196e8758490fc3551ad81417"
            "/tests/data/cvrplib/Vrp-Set-Solomon"
        },
    ),
    "ortec": PublicSet(
        "ORTEC; Kool et al. (2023)",
        {
            "": "ortec/euro-neurips-vrp-2022-quickstart"
            "/77a1a24e6b30baf3aab8931c020302c3975ca77e/instances"
        },
        "The data is for non-commercial use only (CC BY-NC 4.0).",
    ),
}


def cache_folder() -> Path:
    if named := os.environ.get("PDP_GYM_CACHE"):
        return Path(named)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pdp-gym"


def folder_of(name: str) -> Path:
    """A set's folder: under `$PDP_GYM_DATA` if it is there, and otherwise in the cache."""
    own = os.environ.get("PDP_GYM_DATA")
    return Path(own, name) if own and Path(own, name).is_dir() else cache_folder() / name
