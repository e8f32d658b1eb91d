"""Travel matrices from CSV, xlsx, Parquet, npy, or the JSON of an OSRM table."""

from pathlib import Path
from typing import Any

import numpy as np

from pdp_gym.formats.roads.long_form import read_long_form
from pdp_gym.formats.roads.matrix import RawMatrix, RoadMatrix, same_places
from pdp_gym.formats.roads.osrm import read_osrm
from pdp_gym.formats.roads.square import read_square
from pdp_gym.formats.tables.header import TableHeader
from pdp_gym.formats.tables.vocabulary import vocabulary_of
from pdp_gym.formats.text.decoding import folded
from pdp_gym.formats.text.files import InputFile, naming, undamaged
from pdp_gym.model.settings import MAX_PLACES
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import PathLike, checked, parse_json

_LACKS = {
    "times": "distances, and no driving times. Give it as --distances, with the times as --matrix.",
    "distances": "driving times, and no distances. OSRM gives those when asked with "
    "annotations=duration,distance.",
}


def read_matrix(times: PathLike, distances: PathLike | None, options: Any) -> RoadMatrix:
    def read(path: PathLike, asked: str) -> dict[str, RawMatrix]:
        with naming(Path(path)):
            if asked not in (found := _read(Path(path), options, asked)):
                raise InputError(f"it holds {_LACKS[asked]}")
        return found

    found = read(times, "times")
    roads = RoadMatrix(found["times"], str(times))
    with checked(roads.name):
        roads.mend(roads.times, "travel time", roads.name)
    if lengths := (read(distances, "distances") if distances else found).get("distances"):
        with checked(name := str(distances or times)):
            roads.distances = _in_order_of(roads, lengths) if distances else lengths.values
            roads.mend(roads.distances, "distance", name)
    return roads


def _in_order_of(times: RoadMatrix, lengths: RawMatrix) -> np.ndarray:
    order: Any = None
    if times.labels and lengths.labels:
        rows = {folded(label): row for row, label in enumerate(lengths.labels)}
        if lacking := [label for label in times.labels if folded(label) not in rows]:
            raise InputError(f"the matrix has no place {lacking[0]!r}.")
        order = [rows[folded(label)] for label in times.labels]
    elif times.degrees is not None and lengths.degrees is not None:
        order = same_places(times.degrees, lengths.degrees)
        if order is None:
            raise InputError("its places are not those of the time matrix.")
    return lengths.values if order is None else lengths.values[np.ix_(order, order)]


def _read(path: Path, options: Any, asked: str) -> dict[str, RawMatrix]:
    """The file's `times` and `distances`. What does not say which it is, is what was `asked`."""
    if path.suffix.lower() == ".npy" and path.is_file():
        return {asked: _from_npy(path)}
    file = InputFile(path, "A matrix can be CSV, xlsx, Parquet, npy or an OSRM table.")
    if file.head.lstrip().startswith(("{", "[")):
        reply = parse_json(file.text, path)
        with checked(str(path)):
            return read_osrm(reply)
    header = TableHeader(file, vocabulary_of("matrix"), options)
    if {"from_place", "to_place"} < {one.column for one in header.candidates(header.names)}:
        return read_long_form(header, asked)
    return read_square(file, options, asked)


def _from_npy(path: Path) -> RawMatrix:
    """Mapped, so that its size is checked before it is read. A pickle is never loaded."""
    with undamaged(path, "npy file of numbers"):
        mapped = np.lib.format.open_memmap(path, mode="r")
    if mapped.ndim != 2 or max(mapped.shape) > MAX_PLACES or mapped.dtype.kind not in "iuf":
        raise InputError(
            f"needs a square table of numbers for at most {MAX_PLACES:,} places, "
            f"and holds {mapped.dtype} of shape {mapped.shape}."
        )
    return RawMatrix(np.array(mapped, dtype=float, order="C"))
