"""Numbers by place and time of day. A place belongs to the cell whose centre is nearest."""

import functools
import math
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from pdp_policies._jit import FloatArray, dtype_of, inlined, new_records, record, record_at
from pdp_policies.common.errors import InputError
from pdp_policies.common.geography import Point, to_degrees, to_plane

MOST_CELLS = 48
_FEWEST_POINTS = 5  # in a cell, so that its centre gives away no single address
_BINS, _ROUNDS = 64, 8
_LARGEST = 1e13


@record
class _Header:
    """The start of a packed table. The centres' x and y follow, and then its rows."""

    cells: float
    last_row: float
    start: float
    rows_per_time: float
    scale: float


_CENTRES = dtype_of(_Header).itemsize // 8


@dataclass(frozen=True, eq=False)
class CellTable:
    """`rows` are evenly spaced from `start` to `end`, and have a number for each of the `centres`.
    `origin` is the latitude and longitude of the point (0, 0), if x and y are km on a map."""

    centres: FloatArray
    rows: FloatArray
    start: float
    end: float
    origin: Point | None = None

    def __post_init__(self) -> None:
        centres, rows = np.array(self.centres, dtype=float), np.array(self.rows, dtype=float)
        if centres.ndim != 2 or centres.shape[1] != 2 or not 0 < len(centres) <= MOST_CELLS:
            raise InputError(f"a table by cell needs the x and y of 1 to {MOST_CELLS} centres.")
        if rows.ndim != 2 or rows.shape[1] != len(centres) or len(rows) < 2:
            raise InputError("a table by cell needs two or more rows of a number for each centre.")
        sizes = np.concatenate([centres, rows, self.start, self.end, self.origin or ()], axis=None)
        if not (np.abs(sizes) < _LARGEST).all() or self.end - self.start < 1e-9:
            raise InputError("a table by cell needs finite numbers, and an end after its start.")
        centres.flags.writeable = rows.flags.writeable = False
        origin = self.origin and (float(self.origin[0]), float(self.origin[1]))
        vars(self).update(centres=centres, rows=rows, origin=origin)

    def _pack(self, rows: FloatArray, scale: float = 0.0) -> FloatArray:
        header = new_records(
            _Header,
            cells=len(self.centres),
            last_row=len(rows) - 1,
            start=self.start,
            rows_per_time=(len(rows) - 1) / (self.end - self.start),
            scale=scale,
        )
        return np.concatenate([np.asarray(header).view(float), self.centres.T, rows], axis=None)

    def about(self, origin: Point | None) -> Self:
        """The same places in the plane around another origin."""
        if origin is None or self.origin is None or origin == self.origin:
            return self
        return self._moved(origin)

    @functools.lru_cache(maxsize=64)  # noqa: B019 - the days of a set share one origin
    def _moved(self, origin: Point) -> Self:
        assert self.origin
        degrees = to_degrees(self.centres[:, 0], self.centres[:, 1], self.origin)
        return replace(self, centres=np.column_stack(to_plane(*degrees, origin)), origin=origin)

    def to_data(self) -> dict[str, Any]:
        """The table as plain data, which are the keywords of its class."""
        return {f.name: np.asarray(getattr(self, f.name)).tolist() for f in fields(self)}


def nearest_centres(places: FloatArray, centres: FloatArray) -> np.ndarray:
    """The cell of each place."""
    cells = np.empty(len(places), int)
    for first in range(0, len(places), 8192):
        x, y = places[first : first + 8192].T
        apart = (x[:, None] - centres[:, 0]) ** 2 + (y[:, None] - centres[:, 1]) ** 2
        cells[first : first + 8192] = apart.argmin(1)
    return cells


def find_centres(places: FloatArray, weights: FloatArray) -> FloatArray:
    """Cells that are small where places are many, by k-means. If the places are few, as zones or
    the rows of a small matrix are, each is a centre."""
    low, side = places.min(0), max(np.ptp(places, axis=0).max(), 1e-9)
    column, row = np.minimum((places - low) * (_BINS / side), _BINS - 1).astype(int).T
    bins = np.unique(row * _BINS + column, return_inverse=True)[1]
    counts, (points, weights) = np.bincount(bins), _means(places, weights, bins)
    # Each further centre starts where most weight lies farthest from those so far.
    chosen, apart = [], np.full(len(points), side**2)
    for _ in range(min(MOST_CELLS, len(points), -(-len(places) // _FEWEST_POINTS))):
        chosen.append((weights * apart).argmax())
        apart = np.minimum(apart, ((points - points[chosen[-1]]) ** 2).sum(1))
    centres = points[chosen]
    for _ in range(_ROUNDS):
        cells = nearest_centres(points, centres)
        centres = _means(points, weights, cells)[0]
    enough = np.bincount(cells, counts)[np.unique(cells)] >= _FEWEST_POINTS
    centres = centres[enough] if enough.any() else np.average(points, 0, weights)[None]
    return centres.round(max(4 - math.floor(math.log10(side)), 0))


def _means(places: FloatArray, weights: FloatArray, groups: Any) -> tuple[FloatArray, FloatArray]:
    """The mean place and the weight of each group that has any."""
    totals: Any = np.bincount(groups, weights)
    sums = np.column_stack([np.bincount(groups, weights * axis) for axis in places.T])
    return sums[totals > 0] / totals[totals > 0, None], totals[totals > 0]


@inlined
def cell_count(table: FloatArray) -> int:
    """Of a packed table; 0 if it is empty."""
    return int(table[0]) if len(table) else 0


@inlined
def scale_of(table: FloatArray) -> float:
    return record_at(table, 0, _Header).scale


@inlined
def centre_of(table: FloatArray, cell: int) -> tuple[float, float]:
    return table[_CENTRES + cell], table[_CENTRES + int(table[0]) + cell]


@inlined
def cell_of(table: FloatArray, x: float, y: float) -> int:
    nearest, least = 0, math.inf
    for cell in range(int(table[0])):
        centre_x, centre_y = centre_of(table, cell)
        apart = (centre_x - x) * (centre_x - x) + (centre_y - y) * (centre_y - y)
        if apart < least:
            nearest, least = cell, apart
    return nearest


@inlined
def moment_in(table: FloatArray, time: float) -> tuple[int, float]:
    """Where the row before a time begins, and how far the time is on the way to the next row.
    A time outside the table counts as its start or end."""
    header = record_at(table, 0, _Header)
    position = (time - header.start) * header.rows_per_time
    position = min(position, header.last_row) if position > 0.0 else 0.0
    row = int(min(position, header.last_row - 1.0))
    return _CENTRES + (2 + row) * int(header.cells), position - row


@inlined
def read_cell(table: FloatArray, moment: tuple[int, float], cell: int) -> float:
    """A cell's number at a `moment_in` the table."""
    before, after = table[moment[0] + cell], table[moment[0] + int(table[0]) + cell]
    return before + moment[1] * (after - before)
