"""A travel matrix as a file has it: with names or positions for its places, and perhaps gaps."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pdp_gym.formats.tables.column import EMPTY
from pdp_gym.formats.text.decoding import folded, notices
from pdp_gym.model.settings import TravelMatrix
from pdp_policies.common.errors import InputError
from pdp_policies.common.geography import to_plane

FARTHEST_SNAP, _EXACT = 0.5, 0.003  # km
_MOST_NEIGHBOURS = 30
NO_ROAD = EMPTY | {"-", "–", "—", "inf", "Inf", "INF", "Infinity", "∞"}


class RawMatrix(NamedTuple):
    """Minutes or km, from row to column. NaN, infinite or negative where there is no road."""

    values: np.ndarray
    labels: tuple[str, ...] = ()
    degrees: np.ndarray | None = None
    snaps: np.ndarray | None = None
    """How many km a routing service moved each place, to put it on a road."""


class PlaceNames:
    """Finds places by name, whatever the case. Of several `columns` of names, the first wins."""

    def __init__(self, owner: str, *columns: Iterable[str]) -> None:
        self.name = owner
        self.rows = {folded(label): row for c in columns[::-1] for row, label in enumerate(c)}

    def _row(self, label: str) -> int | None:
        """A column of numbers with a gap comes out of pandas as 7.0."""
        return self.rows.get(key := folded(label), self.rows.get(key.removesuffix(".0")))

    def __contains__(self, label: object) -> bool:
        return self._row(str(label)) is not None

    def index(self, label: str) -> int:
        if (row := self._row(label)) is None:
            raise InputError(f"{self.name} has no place {label!r}.")
        return row


class RoadMatrix:
    """Minutes and km, with the places' names or their latitudes and longitudes if known."""

    def __init__(self, times: RawMatrix, name: str = "the matrix") -> None:
        self.times, self.labels, self.degrees, self.snaps = times
        self.name = name
        self.distances: np.ndarray | None = None
        self.names = PlaceNames("the matrix", self.labels or map(str, range(len(self.times))))
        """A place without a name goes by its number from 0."""
        self.gaps: list[tuple[str, np.ndarray]] = []
        """For a file with gaps, its name and where they are. They hold stand-ins, never driven."""

    def mend(self, values: np.ndarray, what: str, file: str) -> None:
        """Check the times or the distances, and fill their gaps in place."""
        if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
            raise InputError(f"the matrix must be square, and its shape is {values.shape}.")
        missing = ~((values >= 0) & (values < np.inf))
        values[missing] = 0
        np.fill_diagonal(missing, False)
        if len(values) > 1 and np.count_nonzero(values) == np.count_nonzero(values.diagonal()):
            raise InputError(
                f"every {what} is 0{' or absent' * bool(missing.any())}. The export or the request "
                "that made it has probably failed."
            )
        clear_diagonal(values, file)
        if missing.any():
            values[missing] = np.where(missing.T[missing], values.max(), values.T[missing])
            self.gaps.append((file, missing))
        TravelMatrix(self.times, self.distances)

    def check_roads(self, used: np.ndarray) -> None:
        """Refuse a gap between two of these places."""
        for file, missing in self.gaps:
            pairs = used[np.argwhere(missing[np.ix_(used, used)])]
            if len(pairs):
                origin, target = (repr(self.labels[i]) if self.labels else i for i in pairs[0])
                more = f", nor for {len(pairs) - 1:,} more" * (len(pairs) > 1)
                raise InputError(
                    f"{file}: there is no road from place {origin} to {target}"
                    f"{'' if self.labels else ' (counted from 0)'}{more}: the entry is absent, "
                    "null or negative. Both places are in use, so give it a number."
                )

    def nearest(self, origin: Any, points: np.ndarray) -> np.ndarray:
        """The places that stand for points in the plane; -1 where none is near.

        A place that was moved onto a road stands for a point that is just that far from it.
        """
        from scipy.spatial import KDTree

        assert self.degrees is not None
        tree = KDTree(np.column_stack(to_plane(self.degrees[:, 0], self.degrees[:, 1], origin)))
        snaps = np.zeros(tree.n) if self.snaps is None else self.snaps
        apart, places = tree.query(points)
        found = np.where(apart <= FARTHEST_SNAP, places, -1)
        least = np.minimum(apart, np.abs(apart - snaps[places]))
        rows = np.flatnonzero((least > _EXACT / 10) | (found < 0))
        for rank in range(1, min(tree.n, _MOST_NEIGHBOURS) + 1):
            rows = rows[apart[rows] <= 1.01 * snaps.max() + _EXACT]
            apart[rows], places = (one[:, 0] for one in tree.query(points[rows], [rank]))
            miss = np.abs(apart[rows] - snaps[places])
            better = (miss <= least[rows]) & (miss <= _EXACT + snaps[places] / 100)
            found[rows[better]], least[rows[better]] = places[better], miss[better]
        return found


def clear_diagonal(values: np.ndarray, file: object) -> None:
    """Exports put a large number there, or the time to cross a zone."""
    if values.diagonal().any():
        notices.warning(f"{file}: its diagonal is not 0, and is taken for 0: to stay is no drive.")
        np.fill_diagonal(values, 0)


def same_places(degrees: np.ndarray, others: np.ndarray) -> np.ndarray | None:
    """The order that makes `others` the same as `degrees`, if there is one."""
    if degrees.shape != others.shape:
        return None
    order = np.arange(len(degrees))
    if not np.allclose(degrees, others, 0, 1e-4):
        order[np.lexsort(degrees.T)] = np.lexsort(others.T)
    return order if np.allclose(degrees, others[order], 0, 1e-4) else None
