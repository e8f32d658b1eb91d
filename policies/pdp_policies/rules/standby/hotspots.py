"""An idle vehicle heads for the pickup places that have been busy today, and have few others
near. Calls so far are known where the fleet has a ceiling; on other days the vehicle stays."""

import math

from pdp_policies._jit import FloatArray, Parameters, inlined
from pdp_policies.decisions.records import Decision, Move, Standby, straight_time
from pdp_policies.rules.rule import standby_rule

_SITES = 24  # the busiest are considered


@inlined
def _busiest(decision: Decision) -> int:
    """Write x, y and weight of the busiest sites to `work`, and return their number."""
    work, count = decision.work, 0
    for site in decision.sites:
        weight = (
            math.sqrt(site.weight * site.calls)
            if count < _SITES or site.weight * site.calls > work[3 * _SITES - 1] ** 2
            else 0.0
        )
        index = count
        while index and work[3 * index - 1] < weight:
            for column in range(3):
                work[3 * index + column] = work[3 * index - 3 + column]
            index -= 1
        work[3 * index], work[3 * index + 1], work[3 * index + 2] = site.x, site.y, weight
        count = min(count + 1, _SITES)
    return count


@inlined
def _nearness(dx: float, dy: float, sharpness: float) -> float:
    return 1.0 / (1.0 + (dx * dx + dy * dy) * sharpness)


@inlined
def _worth(work: FloatArray, count: int, x: float, y: float, sharpness: float) -> float:
    total = 0.0
    for site in range(count):
        total += work[3 * site + 2] * _nearness(
            work[3 * site] - x, work[3 * site + 1] - y, sharpness
        )
    return total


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
    unit, work, count = (
        (decision.day_end - decision.day_start) / 100,
        decision.work,
        _busiest(decision),
    )
    reach = max(params.reach, 0.01) * unit
    sharpness = (decision.pace / reach) ** 2
    supply = work[3 * _SITES + 3 : 4 * _SITES + 3]
    for site in range(count):
        supply[site] = 0.0
    for index in range(len(decision.fleet)):
        other = decision.fleet[index]
        if other.active and other.stops_left == 0 and index != decision.vehicle:
            soon = 1.0 / (1.0 + (max(other.free_at - decision.now, 0.0) / (3 * reach)) ** 2)
            for site in range(count):
                supply[site] += soon * _nearness(
                    work[3 * site] - other.x, work[3 * site + 1] - other.y, sharpness
                )
    for site in range(count):
        work[3 * site + 2] /= 1.0 + max(params.crowd, 0.0) * supply[site]
    x, y, way = decision.x, decision.y, 0.0
    most = (1.0 + params.inertia) * _worth(work, count, x, y, sharpness)
    for site in range(count):
        time = straight_time(decision, work[3 * site] - decision.x, work[3 * site + 1] - decision.y)
        worth = _worth(work, count, work[3 * site], work[3 * site + 1], sharpness)
        worth /= 1.0 + max(params.travel, 0.0) * time / unit
        if worth > most:
            most, x, y, way = worth, work[3 * site], work[3 * site + 1], time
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
