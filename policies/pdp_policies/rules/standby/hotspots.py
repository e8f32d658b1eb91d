"""An idle vehicle heads for the pickup places that have been busy today, and have few others
near. Calls so far are known where the fleet has a ceiling; on other days the vehicle stays."""

import math

from pdp_policies._jit import FloatArray, Parameters, compiled, inlined
from pdp_policies.decisions.records import Decision, Move, Standby, straight_time
from pdp_policies.demand.sites import RANKED_SITES
from pdp_policies.rules.rule import standby_rule

Fraction = tuple[float, float]
_SITES = RANKED_SITES  # the busiest are considered
_TARGETS = _SITES + 4  # the vehicle's own place follows them
_BATCH = 128
# Rows of `decision.work`: the places that are rated, and the weighted sources that they are near.
# Both are measured from the vehicle, in units of its reach.
_X, _Y, WORTH = 0, _TARGETS, 2 * _TARGETS
_FROM_X, _FROM_Y, _WEIGHT = (3 * _TARGETS + row * (_BATCH + 4) for row in range(3))


@inlined
def _put_source(work: FloatArray, index: int, x: float, y: float, weight: float) -> None:
    work[_FROM_X + index], work[_FROM_Y + index], work[_WEIGHT + index] = x, y, weight


@inlined
def _source(work: FloatArray, index: int) -> tuple[float, float, float]:
    return work[_FROM_X + index], work[_FROM_Y + index], work[_WEIGHT + index]


@inlined
def _nearness(source: tuple[float, float, float], x: float, y: float) -> Fraction:
    return source[2], 1.0 + (x - source[0]) * (x - source[0]) + (y - source[1]) * (y - source[1])


@inlined
def _sum(one: Fraction, other: Fraction) -> Fraction:
    return one[0] * other[1] + other[0] * one[1], one[1] * other[1]


@compiled
def _add_nearness(work: FloatArray, sources: int, targets: int) -> None:
    """Add to each target's sum the weighted nearness of the sources. Four of them share one
    division, and the processor takes several targets at once."""
    for at in range(sources, sources + 3):
        _put_source(work, at, 0.0, 0.0, 0.0)
    for at in range(0, sources, 4):
        a = _source(work, at)
        b = _source(work, at + 1)
        c = _source(work, at + 2)
        d = _source(work, at + 3)
        for target in range(min(targets, _TARGETS)):
            x, y = work[_X + target], work[_Y + target]
            first = _sum(_nearness(a, x, y), _nearness(b, x, y))
            above, below = _sum(first, _sum(_nearness(c, x, y), _nearness(d, x, y)))
            work[WORTH + target] += above / below


@inlined
def _sum_supply(decision: Decision, reach: float) -> None:
    """Of the other vehicles with no stops. One that is not free yet counts less."""
    work, fleet, scale = decision.work, decision.fleet, decision.pace / reach
    for first in range(0, len(fleet), _BATCH):
        count = 0
        for index in range(first, min(first + _BATCH, len(fleet))):
            other = fleet[index]
            x, y = (other.x - decision.x) * scale, (other.y - decision.y) * scale
            _put_source(work, count, x, y, other.free_at - decision.now)
            count += (other.active != 0) & (other.stops_left == 0) & (index != decision.vehicle)
        for index in range(count):
            wait = max(work[_WEIGHT + index], 0.0)
            work[_WEIGHT + index] = 9 * reach * reach / (9 * reach * reach + wait * wait)
        _add_nearness(work, count, _SITES)


@inlined
def rate_sites(decision: Decision, reach: float, crowd: float) -> None:
    """Write to `work[WORTH + rank]` the calls that this vehicle would get at each of the busiest
    sites, and to `work[WORTH + RANKED_SITES]` those where it is."""
    work, sites, count = decision.work, decision.sites, min(len(decision.sites), _SITES)
    scale = decision.pace / reach
    for at in range(_TARGETS):
        work[_X + at], work[_Y + at], work[WORTH + at] = 0.0, 0.0, 0.0
    for at in range(count):
        site = sites[sites[at].by_rank]
        work[_X + at], work[_Y + at] = (site.x - decision.x) * scale, (site.y - decision.y) * scale
    if count:
        _sum_supply(decision, reach)
    for at in range(count):
        site, rivals = sites[sites[at].by_rank], crowd * work[WORTH + at]
        calls = math.sqrt(site.weight * site.calls) / (1.0 + rivals)
        _put_source(work, at, work[_X + at], work[_Y + at], calls)
        work[WORTH + at] = 0.0
    _add_nearness(work, count, _TARGETS)


@standby_rule(
    parameters={
        "reach": 0.8,
        "crowd": 1.0,
        "travel": 0.3,
        "inertia": 0.3,
        "step": 0.5,
        "pause": 0.8,
    }
)
def hotspots(decision: Decision, params: Parameters) -> Standby:
    """A site's calls are shared with the free vehicles within about `reach`, by `crowd`. This
    one takes a `step` toward the site from which it would get most, less a share `travel` for each
    unit of the way, if that beats staying by `inertia`. Times are in hundredths of the day."""
    unit, work, sites = (decision.day_end - decision.day_start) / 100, decision.work, decision.sites
    count, reach = min(len(sites), _SITES), max(params.reach, 0.01) * unit
    rate_sites(decision, reach, max(params.crowd, 0.0))
    x, y, way, most = decision.x, decision.y, 0.0, (1.0 + params.inertia) * work[WORTH + _SITES]
    for at in range(count):
        if work[WORTH + at] > most:  # else the way makes it no better
            site = sites[sites[at].by_rank]
            time = straight_time(decision, site.x - decision.x, site.y - decision.y)
            worth = work[WORTH + at] / (1.0 + max(params.travel, 0.0) * time / unit)
            if worth > most:
                most, x, y, way = worth, site.x, site.y, time
    if way == 0.0:
        return Standby(Move.STAY, 0.0, 0.0, params.pause * unit)
    step = max(params.step, 0.1) * unit
    share = min(step / way, 1.0)
    return Standby(
        Move.TO_PLACE,
        decision.x + share * (x - decision.x),
        decision.y + share * (y - decision.y),
        step,
    )
