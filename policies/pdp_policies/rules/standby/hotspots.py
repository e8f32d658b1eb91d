"""An idle vehicle heads for the pickup places that have been busy today, and have few others
near. Calls so far are known where the fleet has a ceiling; on other days the vehicle stays."""

import math

from pdp_policies._jit import FloatArray, Parameters, compiled, record_at
from pdp_policies.decisions.records import Decision, Move, Standby, straight_time
from pdp_policies.demand.sites import RANKED_SITES
from pdp_policies.rules.rule import standby_rule
from pdp_policies.rules.standby.supply import PLACES, Sheet, count_rivals, sum_nearness

WORTH = 2 * PLACES  # where the totals of the sheet lie in `work`


@compiled
def rate_sites(
    decision: Decision, reach: float, crowd: float, supply: FloatArray, anew: bool
) -> float:
    """Write to `work[WORTH + rank]` the calls that this vehicle would get at each of the busiest
    sites, and to `work[WORTH + RANKED_SITES]` those where it is. Returns the share by which they
    may be off, as `count_rivals` does."""
    sheet, sites = record_at(decision.work, 0, Sheet), decision.sites
    count = min(len(sites), RANKED_SITES)
    error = count_rivals(decision, reach, supply, anew) if count else 0.0
    for at in range(count):
        sheet.weight[at] = sites[sites[at].by_rank].weight * sites[sites[at].by_rank].calls
    for at in range(count):
        sheet.from_x[at], sheet.from_y[at] = sheet.x[at], sheet.y[at]
        sheet.weight[at] = math.sqrt(sheet.weight[at]) / (1.0 + crowd * sheet.total[at])
    for at in range(count, PLACES):
        sheet.x[at] = sheet.y[at] = 0.0
    sum_nearness(sheet, count, PLACES)
    return error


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
    reach, crowd = max(params.reach, 0.01) * unit, max(params.crowd, 0.0)
    for attempt in range(2):  # an estimate will do, unless the second best comes too near
        margin = 1.0 + 3.0 * rate_sites(decision, reach, crowd, decision.supply, attempt == 1)
        x, y, way, second = decision.x, decision.y, 0.0, -math.inf
        most = (1.0 + params.inertia) * work[WORTH + RANKED_SITES]
        for at in range(min(len(sites), RANKED_SITES)):
            if work[WORTH + at] * margin > most:  # else the way makes it no better
                site = sites[sites[at].by_rank]
                time = straight_time(decision, site.x - decision.x, site.y - decision.y)
                worth = work[WORTH + at] / (1.0 + max(params.travel, 0.0) * time / unit)
                second = max(second, min(worth, most))
                if worth > most:
                    most, x, y, way = worth, site.x, site.y, time
        if second * margin <= most:
            break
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
