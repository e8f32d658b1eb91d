"""Past calls, as the policies that anticipate demand need them."""

import copy
import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdp_policies._jit import FloatArray
from pdp_policies.common.errors import InputError
from pdp_policies.common.geography import Point, to_degrees, to_plane
from pdp_policies.demand.forecast import Forecast, learn_forecast
from pdp_policies.demand.outlook import Outlook
from pdp_policies.demand.packed import PERIODS, ZONES, pack_demand

MOST_POINTS = 4000
_LARGEST = 1e13


@dataclass(frozen=True, eq=False)
class History:
    """The calls of past days. `pdp_gym.history_of` makes one.

    Args:
        points: A row per call: its time, pickup x, pickup y, the opening of its pickup window, and
            optionally a weight. In waves, the places are those of the deliveries.
        days: How many days they come from.
        start: When those days started.
        end: When they ended.
        origin: The latitude and longitude of the point (0, 0), if x and y are km on a map.
        outlook: In waves, the orders in full.
        forecast: For the rules that read one. By default it is learned from the points.
        response_time: That of a learned forecast.
    """

    points: FloatArray
    days: float = 1
    start: float = 0.0
    end: float = 1.0
    origin: Point | None = None
    outlook: Outlook | None = None
    forecast: Forecast | None = None
    response_time: float = 0.0

    def __post_init__(self) -> None:
        points = np.array(self.points, dtype=float)
        if points.size == 0:
            points = np.zeros((0, 5))
        if points.ndim != 2 or points.shape[1] not in (4, 5):
            raise InputError("a history needs rows of call time, x, y, opening time and weight.")
        if points.shape[1] == 4:
            points = np.column_stack([points, np.ones(len(points))])
        sizes = np.append(points, [self.days, self.start, self.end, *(self.origin or ())])
        if not (np.abs(sizes) < _LARGEST).all() or (points[:, 4] < 1e-9).any():
            raise InputError("a history needs finite numbers and positive weights.")
        if self.days < 1e-9 or self.end - self.start < 1e-9:
            raise InputError("a history needs at least one day, which ends after it starts.")
        points = points[np.argsort(points[:, 0], kind="stable")]
        points.flags.writeable = False
        object.__setattr__(self, "points", points)
        if self.outlook is not None and not isinstance(self.outlook, Outlook):
            object.__setattr__(self, "outlook", Outlook(**self.outlook))
        if self.outlook and (self.outlook.column("place") != -1).any():
            raise InputError("a history knows no matrix, so the places of its outlook must be -1.")
        if self.forecast is not None and not isinstance(self.forecast, Forecast):
            object.__setattr__(self, "forecast", Forecast(**self.forecast))
        if self.origin is not None:
            latitude, longitude = self.origin
            object.__setattr__(self, "origin", (float(latitude), float(longitude)))

    @functools.cached_property
    def frame(self) -> tuple[float, ...]:
        """Start, end, west, east, south and north of the box that the zones divide."""
        if not len(self.points):
            return self.start, self.end, 0.0, 1.0, 0.0, 1.0
        (west, south), (east, north) = self.points[:, 1:3].min(0), self.points[:, 1:3].max(0)
        least = max(east - west, north - south, 1e-9 * abs(west), 1e-9 * abs(south), 1e-6) / ZONES
        return self.start, self.end, west, max(east, west + least), south, max(north, south + least)

    def counts(self, points: FloatArray, periods: int = PERIODS, zones: int = ZONES) -> FloatArray:
        """The weight of `points` in each period and zone (y, then x) of this history's frame."""
        start, end, west, east, south, north = self.frame
        low, high = np.array([start, south, west]), np.array([end, north, east])
        shape = np.array([periods, zones, zones])
        cells = np.clip((points[:, [0, 2, 1]] - low) * (shape / (high - low)), 0, shape - 1)
        counts = np.zeros(shape)
        np.add.at(counts, tuple(cells.astype(int).T), points[:, 4])
        return counts

    @functools.cached_property
    def packed(self) -> FloatArray:
        """The array that `Decision.demand` refers to."""
        return pack_demand(self._thinned(), self.counts(self.points) / self.days, self.frame)

    @functools.cached_property
    def expected(self) -> Forecast | None:
        """Its own forecast, or else that of its points. None if it has neither."""
        if self.forecast or not len(self.points):
            return self.forecast
        calls = self.points[:, [0, 1, 2, 4]] / [1, 1, 1, self.days]
        return learn_forecast(calls, (self.start, self.end), self.origin, self.response_time)

    def only_forecast(self) -> "History":
        """The forecast, without the calls that it was learned from."""
        return replace(self, points=np.zeros((0, 5)), outlook=None, forecast=self.expected)

    def _thinned(self) -> FloatArray:
        """At most `MOST_POINTS` calls, evenly spaced in the order of calling."""
        if len(self.points) <= MOST_POINTS:
            return self.points
        weight = self.points[:, 4].cumsum()
        marks = (np.arange(MOST_POINTS) + 0.5) * weight[-1] / MOST_POINTS
        points = self.points[np.searchsorted(weight, marks)]
        points[:, 4] = weight[-1] / MOST_POINTS
        return points

    def aggregated(self, periods: int = 5, zones: int = 5) -> "History":
        """Hide the single calls.

        Args:
            periods: How many parts the day is cut into.
            zones: How many parts each side of the area is cut into.

        Returns:
            A history with one weighted point at the centre of each used cell.
        """
        start, end, west, east, south, north = self.frame
        counts = self.counts(self.points, periods, zones)
        period, row, column = np.nonzero(counts)
        time = start + (period + 0.5) * (end - start) / periods
        x = west + (column + 0.5) * (east - west) / zones
        y = south + (row + 0.5) * (north - south) / zones
        points = np.column_stack([time, x, y, time, counts[period, row, column]])
        return replace(self, points=points.round(3), outlook=None)

    def about(self, origin: Point | None) -> "History":
        """The same calls in the plane around another origin."""
        if origin is None or self.origin is None or origin == self.origin:
            return self
        return self._moved(origin)

    @functools.lru_cache(maxsize=64)  # noqa: B019 - the days of a set share one origin
    def _moved(self, origin: Point) -> "History":
        def moved(rows: FloatArray) -> FloatArray:
            assert self.origin
            rows = rows.copy()
            degrees = to_degrees(rows[:, 1], rows[:, 2], self.origin)
            rows[:, 1], rows[:, 2] = to_plane(*degrees, origin)
            return rows

        outlook = self.outlook and Outlook(moved(self.outlook.orders), self.outlook.days)
        forecast, points = self.forecast and self.forecast.about(origin), moved(self.points)
        return replace(self, points=points, origin=origin, outlook=outlook, forecast=forecast)

    def with_outlook(self, outlook: Outlook) -> "History":
        """A copy for playing a day that has this outlook, whose places are in that day's matrix."""
        bound = copy.copy(self)
        vars(bound).update(outlook=outlook, packed=self.packed)
        return bound

    def to_data(self) -> dict[str, Any]:
        """The history as plain data; `History(**data)` reads it."""
        fields = {name: float(getattr(self, name)) for name in ("days", "start", "end")}
        parts = {"outlook": self.outlook, "forecast": self.forecast}
        more = {name: part.to_data() for name, part in parts.items() if part}
        return {**fields, "origin": self.origin, "points": self.points.tolist(), **more}


NO_HISTORY = History(np.zeros((0, 5)))
