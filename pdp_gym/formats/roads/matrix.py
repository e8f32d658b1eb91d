"""A travel matrix as a file has it: with names or positions for its places, and perhaps gaps."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pdp_gym.formats.tables.column import EMPTY
from pdp_gym.formats.text.decoding import folded
from pdp_gym.model.settings import TravelMatrix
from pdp_policies.common.errors import InputError
from pdp_policies.common.geography import to_plane
from pdp_policies.common.storage import checked

FARTHEST_SNAP = 0.5  # km
NO_ROAD = EMPTY | {"-", "–", "—", "inf", "Inf", "INF", "Infinity", "∞"}


class RawMatrix(NamedTuple):
    """Minutes or km, from row to column. NaN, infinite or negative where there is no road."""

    values: np.ndarray
    labels: tuple[str, ...] = ()
    degrees: np.ndarray | None = None


class PlaceNames:
    """Finds places by name, whatever the case."""

    def __init__(self, labels: Any, owner: str) -> None:
        self._rows = {folded(label): row for row, label in enumerate(labels)}
        self._owner = owner

    def __contains__(self, label: str) -> bool:
        return self._key(label) in self._rows

    def _key(self, label: str) -> str:
        """A column of numbers with a gap comes out of pandas as 7.0."""
        key = folded(label)
        return key if key in self._rows else key.removesuffix(".0")

    def index(self, label: str) -> int:
        if label not in self:
            raise InputError(f"{self._owner} has no place {label!r}.")
        return self._rows[self._key(label)]


@dataclass(frozen=True, eq=False)
class RoadMatrix:
    """Minutes and km, with the places' names or their latitudes and longitudes if known."""

    times: np.ndarray
    distances: np.ndarray | None = None
    labels: tuple[str, ...] = ()
    degrees: np.ndarray | None = None
    name: str = "the matrix"
    gaps: tuple[tuple[str, np.ndarray], ...] = ()
    """For a file with gaps, its name and where they are. They hold stand-ins, never driven."""

    @classmethod
    def of(
        cls, times: RawMatrix, lengths: RawMatrix | None, name: str, lengths_name: str
    ) -> "RoadMatrix":
        gaps = []
        for what, grid, file in (("travel time", times, name), ("distance", lengths, lengths_name)):
            with checked(file):
                if grid and (missing := _mend(grid.values, what)) is not None:
                    gaps.append((file, missing))
                TravelMatrix(times.values, lengths.values if lengths and grid is lengths else None)
        distances = lengths.values if lengths else None
        return cls(times.values, distances, times.labels, times.degrees, name, tuple(gaps))

    @functools.cached_property
    def names(self) -> PlaceNames:
        """A place without a name goes by its number from 0."""
        return PlaceNames(self.labels or map(str, range(len(self.times))), "the matrix")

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
        """The places that are nearest to points in the plane; -1 where none is near."""
        from scipy.spatial import KDTree

        assert self.degrees is not None
        known = np.column_stack(to_plane(self.degrees[:, 0], self.degrees[:, 1], origin))
        apart, places = KDTree(known).query(points)
        return np.where(apart <= FARTHEST_SNAP, places, -1)


def _mend(values: np.ndarray, what: str) -> np.ndarray | None:
    """Fill the gaps in place, and return where they were."""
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
    if not missing.any():
        return None
    values[missing] = np.where(missing.T[missing], values.max(), values.T[missing])
    return missing


def same_places(degrees: np.ndarray, others: np.ndarray) -> np.ndarray | None:
    """The order that makes `others` the same as `degrees`, if there is one."""
    if degrees.shape != others.shape:
        return None
    order = np.arange(len(degrees))
    if not np.allclose(degrees, others, 0, 1e-4):
        order[np.lexsort(degrees.T)] = np.lexsort(others.T)
    return order if np.allclose(degrees, others[order], 0, 1e-4) else None
