"""Travel matrices from CSV, xlsx, npy, or the JSON of an OSRM table."""

import functools
import itertools
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pdp_gym.formats.numerals import Numerals
from pdp_gym.formats.tables import csv_rows, xlsx_rows
from pdp_gym.formats.text import Row, decode, split_rows
from pdp_gym.model.settings import MAX_PLACES, TravelMatrix
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import PathLike, checked, parse_json, read_bytes

_LANDMARKS = 200


@dataclass(frozen=True, eq=False)
class Matrix:
    """Minutes and km, with the places' names or their latitudes and longitudes if known."""

    times: np.ndarray
    distances: np.ndarray | None = None
    labels: tuple[str, ...] = ()
    degrees: np.ndarray | None = None

    @functools.cached_property
    def _indices(self) -> dict[str, int]:
        labels = self.labels or map(str, range(len(self.times)))
        return {label.casefold(): index for index, label in enumerate(labels)}

    def index(self, label: str) -> int:
        """The row of a place, by its name, or else by its number from 0."""
        if label.casefold() not in self._indices:
            raise InputError(f"the matrix has no place {label!r}.")
        return self._indices[label.casefold()]


def read_matrix(times: PathLike, distances: PathLike | None, decimal: str | None) -> Matrix:
    matrix = _read(Path(times), decimal)
    if distances:
        other = _read(Path(distances), decimal)
        lengths = other.times if other.distances is None else other.distances
        with checked(str(distances)):
            if matrix.labels and other.labels:
                order = [other.index(label) for label in matrix.labels]
                lengths = lengths[np.ix_(order, order)]
            matrix = replace(matrix, distances=TravelMatrix(matrix.times, lengths).distances)
    return matrix


def _read(path: Path, decimal: str | None) -> Matrix:
    if path.suffix.lower() == ".npy" and path.is_file():
        matrix = _from_npy(path)
    elif (data := read_bytes(path)).startswith(b"PK"):
        matrix = _from_rows(xlsx_rows(data, path, len), path, decimal)
    elif (text := decode(data, path)).lstrip().startswith(("{", "[")):
        matrix = _from_osrm(parse_json(text, path), path)
    else:
        if text.count("\n") > 2 * MAX_PLACES + 100:
            raise InputError(f"{path}: more rows than the limit of {MAX_PLACES:,} places.")
        rows = list(csv_rows(text, path, _separator_score))
        if all(len(row.words) == 1 for row in rows):
            rows = list(split_rows(text))
        matrix = _from_rows(rows, path, decimal)
    with checked(str(path)):
        travel = TravelMatrix(matrix.times, matrix.distances)
    return replace(matrix, times=travel.times, distances=travel.distances)


def _separator_score(cells: list[str]) -> int:
    """Commas are no separators where semicolons or tabs are left in the cells."""
    return 0 if any(";" in cell or "\t" in cell for cell in cells) else len(cells)


def _from_npy(path: Path) -> Matrix:
    """Mapped, so that its size is checked before it is read. A pickle is never loaded."""
    try:
        mapped = np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # a damaged header fails in many ways
        raise InputError(f"{path}: not a readable npy file of numbers ({error}).") from None
    if mapped.ndim != 2 or max(mapped.shape) > MAX_PLACES or mapped.dtype.kind not in "iuf":
        raise InputError(
            f"{path}: needs a square table of numbers for at most {MAX_PLACES:,} places, "
            f"and holds {mapped.dtype} of shape {mapped.shape}."
        )
    return Matrix(np.array(mapped, dtype=float, order="C"))


def _from_osrm(table: object, path: Path) -> Matrix:
    """OSRM answers in seconds and metres, and with null where there is no road."""
    if not isinstance(table, dict) or "durations" not in table:
        raise InputError(f'{path}: not an OSRM table: it has no "durations".')
    with checked(str(path)):
        if len(table["durations"]) > MAX_PLACES:
            raise InputError(f"more than the limit of {MAX_PLACES:,} places.")
        times = np.array(table["durations"], dtype=float) / 60
        if np.isnan(times).any():
            origin, target = np.argwhere(np.isnan(times))[0]
            raise InputError(
                f"OSRM found no road from place {origin} to {target} (counted from 0)."
            )
        lengths = np.array(table["distances"], dtype=float) / 1000 if "distances" in table else None
        places = [source["location"][::-1] for source in table.get("sources", [])]
        degrees = np.array(places, dtype=float).reshape(len(times), 2) if places else None
        if degrees is not None and not (np.abs(degrees) <= 180).all():
            raise InputError("a source's location is no longitude and latitude.")
        return Matrix(times, lengths, degrees=degrees)


def _from_rows(rows: list[Row], path: Path, decimal: str | None) -> Matrix:
    """A square of numbers, with or without a row and a column of names, below any title."""
    rows = [Row(r.line, r.words[: max(i for i, w in enumerate(r.words) if w) + 1]) for r in rows]
    width = max((len(row.words) for row in rows[-3:]), default=0)
    rows = list(itertools.dropwhile(lambda row: len(row.words) < max(width - 1, 2), rows))
    if len(rows) < 2 or width > MAX_PLACES + 1:
        raise InputError(f"{path}: needs a square table of 2 to {MAX_PLACES:,} places.")
    corner = rows[0].words[0]
    both = len(rows) == width and (
        len(rows[0].words) < width or not Row(0, [corner or "-"]).is_numeric
    )
    header = rows.pop(0).words[-(width - both) :] if both or len(rows) == width + 1 else []
    skip = int(both or len(rows) == width - 1)
    if len(rows) != width - skip:
        raise InputError(f"{path}: {len(rows)} rows of {width} cells are no square. Is it cut off?")
    numerals = Numerals((word for row in rows for word in row.words[skip:]), decimal)
    values = np.zeros((len(rows), len(rows)))
    for index, row in enumerate(rows):
        with checked(f"{path}, row {row.line}"):
            if len(row.words) != width:
                raise InputError(f"it has {len(row.words)} cells, and the others {width}.")
            values[index] = numerals.parse_all(row.words[skip:])
    labels = [row.words[0] for row in rows] if skip else header
    folded = [label.casefold() for label in labels]
    if len(set(folded)) < len(labels):
        raise InputError(f"{path}: two places have the same name.")
    if header and skip:
        columns = {label.casefold(): index for index, label in enumerate(header)}
        if set(columns) != set(folded):
            raise InputError(f"{path}: its rows and its columns name different places.")
        values = values[:, [columns[label] for label in folded]]
    elif skip and not values[1:, :-1].diagonal().any() and values.diagonal().any():
        raise InputError(f"{path}: it has one row too few to be square. Is it cut off?")
    return Matrix(values, labels=tuple(labels))


def embed(times: np.ndarray) -> np.ndarray:
    """Points in the plane whose distances resemble the times, by landmark scaling."""
    marks = np.unique(np.linspace(0, len(times) - 1, _LANDMARKS).astype(int))
    squares = ((times[marks] + times[:, marks].T) / 2) ** 2
    among = squares[:, marks]
    centred = among - among.mean(0) - among.mean(1, keepdims=True) + among.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    points = np.zeros((len(times), 2))
    for axis in range(min(2, len(values))):
        value, vector = values[-1 - axis], vectors[:, -1 - axis]
        if value > 1e-9 * abs(values[-1]) and value > 0:
            vector = vector * np.sign(vector[np.abs(vector).argmax()])
            points[:, axis] = vector @ (among.mean(1, keepdims=True) - squares) / (2 * value**0.5)
    return points.round(6)


def typical_speed(points: np.ndarray, places: np.ndarray, times: np.ndarray) -> float:
    """Straight-line distance per unit of the matrix's time, between consecutive points."""
    length, time = np.hypot(*np.diff(points, axis=0).T).sum(), times[places[:-1], places[1:]].sum()
    return min(max(float(length) / float(time), 1e-6), 1e6) if length > 0 and time > 0 else 1.0
