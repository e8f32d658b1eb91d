"""A history in the form that compiled rules read: one flat array, and functions over it.

The array holds a header; Poisson rates by period and zone, summed from the south-west corner; the
demand near each zone; facts about each period; and the past calls, column by column.
"""

import math
from typing import Any

import numpy as np

from pdp_policies._jit import (
    FloatArray,
    compiled,
    dtype_of,
    inlined,
    new_records,
    prefetch,
    record,
    record_at,
)
from pdp_policies.decisions.records import Decision

ZONES = 15  # to a side
PERIODS = 15


@record
class _DemandHeader:
    west: float
    south: float
    zones_per_x: float
    zones_per_y: float
    start: float
    periods_per_time: float
    across: float  # the area's diagonal
    calls: float


@record
class PeriodFacts:
    busy_x: float  # the centre of the zone with most demand nearby
    busy_y: float
    share_ahead: float  # of the day's calls, in this period and later
    call_rate: float  # as a share of the busiest period's


_SUMMED = dtype_of(_DemandHeader).itemsize // 8
_NEARBY = _SUMMED + PERIODS * (ZONES + 1) ** 2
_PERIOD_FACTS = _NEARBY + PERIODS * ZONES**2
_MOMENTS = 256
_FIRST_CALLS = _PERIOD_FACTS + 4 * PERIODS
_POINTS = _FIRST_CALLS + _MOMENTS
_LANES = 32
# Terms are added as integers: the sum is then the same in any order, so it can be vectorised.
_FIXED_POINT = float(2**30)


def pack_demand(points: FloatArray, rates: FloatArray, frame: tuple[float, ...]) -> FloatArray:
    """Pack calls (rows of call, x, y, open, weight, sorted by call) and their rates.

    `rates` is indexed by period, y and x; `frame` is start, end, west, east, south, north.
    """
    start, end, west, east, south, north = frame
    width, height = east - west, north - south
    header = new_records(
        _DemandHeader,
        west=west,
        south=south,
        zones_per_x=ZONES / width,
        zones_per_y=ZONES / height,
        start=start,
        periods_per_time=PERIODS / (end - start),
        across=math.hypot(width, height),
        calls=len(points),
    )
    summed = np.zeros((PERIODS, ZONES + 1, ZONES + 1))
    summed[:, 1:, 1:] = rates.cumsum(1).cumsum(2)

    offsets = np.subtract.outer(np.arange(ZONES), np.arange(ZONES))
    blur = 1 / (1 + (offsets / 1.5) ** 2) ** 2
    ahead = np.subtract.outer(np.arange(PERIODS), np.arange(PERIODS))
    soon = np.where(ahead <= 0, np.ldexp(1.0, np.minimum(ahead, 0)), 0.0)
    # Rounded, so that the result does not depend on the machine's linear algebra library.
    nearby = (blur @ np.tensordot(soon, rates, 1) @ blur).reshape(PERIODS, -1).round(9)
    busiest = nearby.argmax(1)
    per_period = rates.sum((1, 2))
    facts = np.column_stack(
        [
            west + (busiest % ZONES + 0.5) * width / ZONES,
            south + (busiest // ZONES + 0.5) * height / ZONES,
            per_period[::-1].cumsum()[::-1] / (per_period.sum() or 1.0),
            per_period / (per_period.max() or 1.0),
        ]
    )
    calls, x, y, opens, weights = points.T
    weights = weights / (weights.sum() or 1.0)
    moments = np.clip(
        (calls - start) * header[0].periods_per_time * (_MOMENTS / PERIODS), 0, _MOMENTS - 1
    )
    first_calls = np.searchsorted(moments.astype(int), np.arange(_MOMENTS))
    # Single precision makes the sum several times as fast. Points of no weight pad its end.
    single = np.zeros((4, len(points) + _LANES), np.float32)
    single[:, : len(points)] = x - west, y - south, opens - start, weights
    parts: tuple[Any, ...] = (
        np.asarray(header).view(float),
        summed,
        nearby / (nearby.max() or 1.0),
        facts,
        first_calls,
        calls,
    )
    parts += (weights[::-1].cumsum()[::-1], single.ravel().view(float))
    return np.concatenate([np.ravel(part) for part in parts])


@inlined
def _header(demand: FloatArray) -> _DemandHeader:
    return record_at(demand, 0, _DemandHeader)


@inlined
def _cell(position: float, count: int) -> int:
    return int(min(max(position, 0.0), count - 1.0))


@inlined
def zone_of(demand: FloatArray, x: float, y: float) -> int:
    """Return the zone of a place; the nearest one, outside the history's area."""
    header = _header(demand)
    column = _cell((x - header.west) * header.zones_per_x, ZONES)
    return _cell((y - header.south) * header.zones_per_y, ZONES) * ZONES + column


@inlined
def period_of(demand: FloatArray, time: float) -> int:
    """Return the period that holds `time`."""
    header = _header(demand)
    return _cell((time - header.start) * header.periods_per_time, PERIODS)


@inlined
def area_diagonal(demand: FloatArray) -> float:
    """Return the distance across the history's area."""
    return _header(demand).across


@inlined
def has_calls(demand: FloatArray) -> bool:
    """Return whether the history holds any call."""
    return _header(demand).calls > 0.0


@inlined
def demand_near(demand: FloatArray, period: int, x: float, y: float) -> float:
    """Return the demand near a place soon after `period`, as a share of the day's highest."""
    return demand[_NEARBY + period * ZONES * ZONES + zone_of(demand, x, y)]


@inlined
def expect_demand_near(demand: FloatArray, period: int, x: float, y: float) -> None:
    """Have `demand_near` and `period_facts` fetched into the processor's cache."""
    cell, facts = (
        _NEARBY + period * ZONES * ZONES + zone_of(demand, x, y),
        _PERIOD_FACTS + 4 * period,
    )
    prefetch(demand, cell, cell + 1)
    prefetch(demand, facts + 2, facts + 3)


@inlined
def period_facts(demand: FloatArray, period: int) -> PeriodFacts:
    return record_at(demand, _PERIOD_FACTS + 4 * period, PeriodFacts)


@compiled
def expected_calls(demand: FloatArray, zone: int, reach: int, start: float, end: float) -> float:
    """Return the Poisson mean from `start` to `end`, for the zones within `reach` of `zone`."""
    west, east = max(zone % ZONES - reach, 0), min(zone % ZONES + reach + 1, ZONES)
    south, north = max(zone // ZONES - reach, 0), min(zone // ZONES + reach + 1, ZONES)
    header = _header(demand)
    begin = (start - header.start) * header.periods_per_time
    finish = (end - header.start) * header.periods_per_time
    total = 0.0
    for period in range(period_of(demand, start), period_of(demand, end) + 1):
        table = _SUMMED + period * (ZONES + 1) * (ZONES + 1)
        top, bottom = table + north * (ZONES + 1), table + south * (ZONES + 1)
        rate = demand[top + east] - demand[top + west]
        rate -= demand[bottom + east] - demand[bottom + west]
        total += rate * max(min(finish, period + 1.0) - max(begin, float(period)), 0.0)
    return total


@inlined
def intensity_at(decision: Decision, x: float, y: float, time: float) -> float:
    """Return 1 less the mean transition time, in days, to the past requests called after `time`.

    It is 0 if there are none, and never negative. No transition counts as more than 1.9 days.
    """
    demand, header = decision.demand, _header(decision.demand)
    count, since = int(header.calls), time - header.start
    moment = _cell(since * header.periods_per_time * (_MOMENTS / PERIODS), _MOMENTS)
    first = int(demand[_FIRST_CALLS + moment])
    while first < count and demand[_POINTS + first] <= time:
        first += 1
    if first == count:
        return 0.0
    single, stride = demand[_POINTS + 2 * count :].view(np.float32), count + _LANES
    xs, ys = single[first:], single[first + stride :]
    opens, weights = single[first + 2 * stride :], single[first + 3 * stride :]
    day = decision.day_end - decision.day_start
    east, north = np.float32(x - header.west), np.float32(y - header.south)
    now, pace, longest = np.float32(since), np.float32(decision.pace), np.float32(1.9 * day)
    scale, total = np.float32(_FIXED_POINT / day / demand[_POINTS + count + first]), np.int32(0)
    for index in range((count - first + _LANES - 1) // _LANES * _LANES):
        dx, dy = xs[index] - east, ys[index] - north
        transition = min(max(np.sqrt(dx * dx + dy * dy) * pace, opens[index] - now), longest)
        total = np.int32(total + np.int32(transition * weights[index] * scale))
    return max(1.0 - float(total) / _FIXED_POINT, 0.0)
