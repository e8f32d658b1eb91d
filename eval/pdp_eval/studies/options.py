"""What every study is given."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pdp_gym.data.catalogue import folder_of
from pdp_gym.data.splits import locate
from pdp_policies.common.storage import PathLike
from pdp_policies.files.loading import load

Value = TypeVar("Value")


def find_set(name: str, data: PathLike | None) -> Path | None:
    """A public set's folder: in `data`, `data` itself, or the fetched one."""
    if data is None:
        return folder_of(name) if folder_of(name).is_dir() else None
    return locate(data) / name if (locate(data) / name).is_dir() else locate(data)


def trained(name: str) -> Any:
    """A policy that was trained for the studies; `training/recipes` says how."""
    return load(Path(__file__).parent / "policies" / f"{name}.json")


@dataclass(frozen=True)
class StudyOptions:
    files: Path | None
    quick: bool
    seed: int

    @property
    def folder(self) -> Path:
        assert self.files
        return self.files

    def pick(self, full: Value, quick: Value) -> Value:
        return quick if self.quick else full

    def digest(self) -> str | None:
        """Tells whether the files have changed between two runs."""
        if self.files is None:
            return None
        paths = [self.files] if self.files.is_file() else sorted(self.files.rglob("[!.]*"))
        return hashlib.sha256(b"".join(p.read_bytes() for p in paths if p.is_file())).hexdigest()[
            :16
        ]
