"""Intensity's idea for a fleet: an idle vehicle heads for where calls are expected, and few other
vehicles will be free to take them."""

import math

from pdp_policies._jit import FloatArray, Parameters, compiled, inlined
from pdp_policies.decisions.records import Decision, Move, Standby, straight_time
from pdp_policies.demand.cells import MOST_CELLS
from pdp_policies.demand.forecast import calls_in_cell, is_available, nearness, response_time
from pdp_policies.demand.sites import RANKED_SITES, recent_rate
from pdp_policies.demand.values import value_at
from pdp_policies.rules.rule import standby_rule

# Rows of `decision.work`, with a column for each cell, and then one for the vehicle's own place.
# `_EAST` and `_NORTH` are measured from the vehicle, in units of its reach.
_X, _Y, _EAST, _NORTH, _CALLS, _RIVALS, CATCH = (row * (MOST_CELLS + 8) for row in range(7))
_PATIENCE = 1 / 3  # of the horizon: a vehicle that is busy for so long counts as half a rival
_SHIFT_END = 3.0  # response times to spare, at which the way home counts half
_WEIGHTS = {
    "reach": 0.5,
    "lead": 0.0,
    "horizon": 3.0,
    "crowd": 2.0,
    "travel": 0.5,
    "least_gain": 0.1,
    "home": 0.5,
    "step": 0.2,
    "pause": 0.25,
}


@inlined
def _list_cells(decision: Decision, start: float, end: float) -> int:
    """With the calls to expect. Without a forecast, today's busiest sites stand in for cells."""
    work, cells, sites = decision.work, decision.cells, decision.sites
    for at in range(len(cells)):
        work[_X + at], work[_Y + at] = cells[at].x, cells[at].y
        work[_CALLS + at] = calls_in_cell(decision, at, start, end)
    if len(cells):
        return len(cells)
    length = decision.day_end - decision.day_start
    per_weight = recent_rate((decision.now - decision.day_start) / length) * (end - start) / length
    for at in range(min(len(sites), RANKED_SITES)):
        site = sites[sites[at].by_rank]
        work[_X + at], work[_Y + at], work[_CALLS + at] = site.x, site.y, site.weight * per_weight
    return min(len(sites), RANKED_SITES)


@inlined
def _add_nearness(work: FloatArray, row: int, cells: int, source: tuple[float, ...]) -> None:
    """`source` is a place and a weight. Whole fours are added, which the processor does at once."""
    for at in range(min((cells + 3) // 4 * 4, MOST_CELLS + 4)):
        dx, dy = work[_EAST + at] - source[0], work[_NORTH + at] - source[1]
        work[row + at] += source[2] * nearness(dx * dx + dy * dy)


@compiled
def rate_cells(decision: Decision, reach: float, lead: float, horizon: float, crowd: float) -> int:
    """Write to `work[CATCH + cell]` the calls that would gain a vehicle if this one were there, and
    after the last cell those where it is. Returns the number of cells.

    A cell's calls are those of the `horizon` that begins after `lead`. They are shared with the
    vehicles that will be free within about `reach`, each of which counts as `crowd` rivals. The
    share falls faster than an even split, since the rivals could serve most calls anyway.
    """
    work, start, scale = decision.work, decision.now + lead, decision.pace / reach
    count = _list_cells(decision, start, max(min(start + horizon, decision.shift_end), start))
    for at in range(count + 4):
        work[_RIVALS + at] = work[CATCH + at] = 0.0
        work[_EAST + at] = (work[_X + at] - decision.x) * scale if at < count else 0.0
        work[_NORTH + at] = (work[_Y + at] - decision.y) * scale if at < count else 0.0
    for index in range(len(decision.fleet) if count else 0):
        other = decision.fleet[index]
        if index != decision.vehicle and is_available(other, decision.now, start):
            x, y = (other.end_x - decision.x) * scale, (other.end_y - decision.y) * scale
            late = max(other.end_at - start, 0.0) / (_PATIENCE * horizon)
            _add_nearness(work, _RIVALS, count, (x, y, crowd / (1.0 + late * late)))
    for at in range(count):
        sharing = 1.0 + work[_RIVALS + at]
        calls = work[_CALLS + at] / (sharing * math.sqrt(sharing))
        _add_nearness(work, CATCH, count + 1, (work[_EAST + at], work[_NORTH + at], calls))
    return count


@inlined
def shift_ending(decision: Decision, unit: float) -> float:
    """From 0 to 1: how much the way home counts."""
    if decision.home_travel <= 0.0:
        return 0.0
    return 1.0 / (1.0 + (decision.slack / (_SHIFT_END * unit)) ** 2)


@inlined
def _choose(decision: Decision, params: Parameters, values: FloatArray, weight: float) -> Standby:
    """By `weight`, less is taken off for the way to a cell where a vehicle is worth more, by
    `values`, than that way costs; and more where it is worth less."""
    unit, work, now, pace = response_time(decision), decision.work, decision.now, decision.pace
    reach, horizon = max(params.reach, 0.01) * unit, max(params.horizon, 0.01) * unit
    count = rate_cells(decision, reach, max(params.lead, 0) * unit, horizon, max(params.crowd, 0))
    home_x, home_y = decision.depot_x, decision.depot_y
    home = params.home * shift_ending(decision, unit) / unit
    way_home = straight_time(decision, home_x - decision.x, home_y - decision.y)
    best, most = -1, work[CATCH + count] - home * way_home
    for at in range(count):
        x, y, catch = work[_X + at], work[_Y + at], work[CATCH + at]
        way = straight_time(decision, x - decision.x, y - decision.y)
        costs = max(params.least_gain, 0.0) * way / unit
        costs += home * straight_time(decision, home_x - x, home_y - y) if home else 0.0
        if way > 0.0 and catch - costs > most:  # else nothing below makes it the best
            worth = catch / (1.0 + max(params.travel, 0.0) * way / unit)
            if weight:
                gain = value_at(values, x, y, now + way, pace) - way
                gain -= value_at(values, decision.x, decision.y, now + way, pace)
                worth = min(worth * math.exp(min(weight * gain / (abs(gain) + unit), 30.0)), catch)
            if worth - costs > most:
                best, most = at, worth - costs
    if best < 0:
        return Standby(Move.STAY, 0.0, 0.0, max(params.pause, 0.02) * unit)
    return Standby(Move.TO_PLACE, work[_X + best], work[_Y + best], max(params.step, 0.02) * unit)


@standby_rule(parameters=_WEIGHTS, uses_forecast=True)
def forecast(decision: Decision, params: Parameters) -> Standby:
    """The vehicle takes a `step` toward the cell where it would catch most calls, or makes a
    `pause`. Each unit of the way takes off a share `travel` and `least_gain` calls, and near the
    end of a shift each unit of the way home takes off `home` calls. Times are in units of the
    response time."""
    return _choose(decision, params, decision.work, 0.0)


_NAMED = len(_WEIGHTS) + 1


@standby_rule(parameters=_WEIGHTS | {"value": 0.3}, uses_forecast=True, uses_values=True)
def value(decision: Decision, params: Parameters) -> Standby:
    """As `forecast`, but a move is priced by what a free vehicle is worth at its two ends."""
    return _choose(decision, params, params[_NAMED:], params.value)
