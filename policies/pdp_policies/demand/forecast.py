"""The calls to expect by place and time of day, and how a rule reads them.

The functions take what a rule is `shown`: a `Decision`, an `Offer` or an `OpenOrder`. They see the
forecast as corrected by today's calls so far. Without a forecast they expect no calls.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdp_policies._jit import FloatArray, Records, compiled, inlined
from pdp_policies.common.errors import InputError
from pdp_policies.common.geography import Point
from pdp_policies.decisions.records import Cell, FleetVehicle
from pdp_policies.demand.cells import (
    CellTable,
    cell_count,
    cell_of,
    centre_of,
    find_centres,
    moment_in,
    nearest_centres,
    read_cell,
    scale_of,
)

_PERIODS = 72
_WIDTHS = (0.3, 1, 2, 4, 8, 16, 72)  # of the smoothing over time that is tried, in periods
# The history counts as this many of today's calls: for the whole area, and for each cell.
_AREA_PRIOR, _CELL_PRIOR = 100.0, 40.0
_RESPONSE_SHARE = 0.04  # of the day, where the past days do not tell


@dataclass(frozen=True, eq=False)
class Forecast(CellTable):
    """The mean number of calls in each cell and period of a day. It holds no single order.

    Args:
        centres: The x and y of each cell. A pickup belongs to the cell with the nearest centre.
        rows: For each of the equally long periods, the calls of each cell.
        start: When the first period begins.
        end: When the last period ends.
        origin: The latitude and longitude of the point (0, 0), if x and y are km on a map.
        response_time: How soon a vehicle should be at a pickup. Rules measure times in this unit.
            By default it is 4% of the day.
    """

    response_time: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.rows < 0).any() or not 0 <= self.response_time < 1e13:
            raise InputError("a forecast needs calls and a response time that are not negative.")

    @functools.cached_property
    def packed(self) -> FloatArray:
        """The array that `Decision.forecast` refers to. Its rows hold the calls up to each time."""
        so_far = np.vstack([np.zeros(len(self.centres)), self.rows.cumsum(0)])
        return self._pack(so_far, self.response_time or _RESPONSE_SHARE * (self.end - self.start))


def learn_forecast(
    calls: FloatArray, day: tuple[float, float], origin: Point | None, response_time: float
) -> Forecast:
    """From rows of call time, x, y and weight per day, sorted by time.

    A period's calls are smoothed over time twice: their total, and each cell's share of it. Each
    gets the width under which one half of the calls best predicts the other.
    """
    centres, (start, end) = find_centres(calls[:, 1:3], calls[:, 3]), day
    periods = np.clip((calls[:, 0] - start) * (_PERIODS / (end - start)), 0, _PERIODS - 1)
    halves = np.random.default_rng(0).integers(2, size=len(calls))
    counts = np.zeros((2, _PERIODS, len(centres)))
    cells = nearest_centres(calls[:, 1:3], centres)
    np.add.at(counts, (halves, periods.astype(int), cells), calls[:, 3])
    totals = _smoothed(counts.sum(2, keepdims=True), 0) * calls[:, 3].sum()
    rows = (totals * _smoothed(counts, 1)).round(4)
    return Forecast(centres, rows, start, end, origin, round(response_time, 6))


def _smoothed(halves: FloatArray, axis: int) -> FloatArray:
    """Both halves' counts together, as shares along an axis of the table."""

    def shares(counts: FloatArray, width: float) -> FloatArray:
        apart = np.subtract.outer(np.arange(_PERIODS), np.arange(_PERIODS))
        blur = np.exp(-0.5 * (apart / width) ** 2)
        spread = blur / blur.sum(0) @ counts + 1e-4 * halves.mean()
        return spread / spread.sum(axis, keepdims=True)

    def likelihood(width: float) -> float:
        fits = (halves[1 - half] * np.log(shares(halves[half], width)) for half in (0, 1))
        return float(f"{sum(map(np.sum, fits)):.9g}")

    return shares(halves.sum(0), max(_WIDTHS, key=likelihood))


@compiled
def begin_forecast(forecast: FloatArray, cells: Records[Cell]) -> None:
    """Set up the cells for a day with no calls yet."""
    for index in range(cell_count(forecast)):
        cell = cells[index]
        cell.x, cell.y = centre_of(forecast, index)
        cell.calls, cell.level = 0.0, 1.0


@compiled
def correct_forecast(
    forecast: FloatArray, cells: Records[Cell], x: float, y: float, day_start: float, time: float
) -> None:
    """Add a call. Each `level` is the mean of a gamma distribution, given the calls so far. Orders
    that are known at the start of the day say nothing about its rate."""
    count = cell_count(forecast)
    if count == 0 or time <= day_start:
        return
    cells[cell_of(forecast, x, y)].calls += 1.0
    first, now = moment_in(forecast, day_start), moment_in(forecast, time)
    called = expected = _AREA_PRIOR
    for index in range(count):
        cell = cells[index]
        cell.level = read_cell(forecast, now, index) - read_cell(forecast, first, index)
        called, expected = called + cell.calls, expected + cell.level
    level = called / expected
    for index in range(count):
        cell = cells[index]
        cell.level = level * (_CELL_PRIOR + cell.calls) / (_CELL_PRIOR + level * cell.level)


@inlined
def response_time(shown: Any) -> float:
    """Return how soon a vehicle should be at a pickup: the unit for a reach or a horizon."""
    if len(shown.forecast):
        return scale_of(shown.forecast)
    return _RESPONSE_SHARE * (shown.day_end - shown.day_start)


@inlined
def nearness(squared: float) -> float:
    """From the square of a time over a reach: 1 at no distance, and 1/2 at the reach."""
    return 1.0 / (1.0 + squared * squared)


@inlined
def calls_in_cell(shown: Any, cell: int, start: float, end: float) -> float:
    """Return the calls to expect from `start` to `end`, in the cell with the index `cell`."""
    forecast = shown.forecast
    before = read_cell(forecast, moment_in(forecast, start), cell)
    return (read_cell(forecast, moment_in(forecast, end), cell) - before) * shown.cells[cell].level


@inlined
def calls_near(shown: Any, x: float, y: float, start: float, end: float, reach: float) -> float:
    """Return the calls to expect from `start` to `end`, within a drive of about `reach`."""
    scale, total = (shown.pace / reach) ** 2, 0.0
    for index in range(len(shown.cells)):
        dx, dy = shown.cells[index].x - x, shown.cells[index].y - y
        total += calls_in_cell(shown, index, start, end) * nearness((dx * dx + dy * dy) * scale)
    return total


@inlined
def is_available(vehicle: FleetVehicle, now: float, time: float) -> bool:
    """Whether it is on duty at a later time, or is still to come on duty."""
    return ((vehicle.active != 0) | (vehicle.free_at > now)) & (vehicle.until > time)


@inlined
def vehicles_near(shown: Any, x: float, y: float, time: float, reach: float, skip: int) -> float:
    """Return how many routes end within a drive of about `reach` from a place. A vehicle that is
    not free by `time` counts as that much farther away. The vehicle `skip` is left out."""
    scale, total = 1.0 / (reach * reach), 0.0
    for index in range(len(shown.fleet)):
        other = shown.fleet[index]
        dx, dy = (other.end_x - x) * shown.pace, (other.end_y - y) * shown.pace
        late = max(other.end_at - time, 0.0)
        counts = is_available(other, shown.now, time) & (index != skip)
        total += counts * nearness((dx * dx + dy * dy + late * late) * scale)
    return total
