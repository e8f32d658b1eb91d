"""Ichoua et al. (2006), as in Vonolfen and Affenzeller (2014, section 4.2.1): wait if a call is
likely nearby.

The paper gives all five parameters in [0, 1] and no scales. Ours are the constants below.
"""

import math

from pdp_policies._jit import Parameters, inlined
from pdp_policies.decisions.records import Decision
from pdp_policies.demand.packed import ZONES, area_diagonal, expected_calls, zone_of
from pdp_policies.rules.rule import waiting_rule

_FARTHEST = 0.25  # alpha = 1: this share of the diagonal of the history's area
_LONGEST = 0.25  # delta = 1: this share of the day
_WIDEST = ZONES / 2  # beta = 1: this many zones to each side of the vehicle's own
_MOST_VEHICLES = 10  # crowd = 1

_TABLE_4 = {
    "C1": (1.000000, 0.843837, 0.206368, 0.535048, 0.000000),
    "C2": (0.136841, 0.609929, 0.575356, 0.380122, 0.336438),
    "R1": (0.000000, 0.537976, 0.604499, 0.092322, 0.753874),
    "R2": (1.000000, 1.000000, 0.999918, 0.756439, 0.948408),
    "RC1": (0.693591, 0.459593, 0.678374, 1.000000, 0.370727),
    "RC2": (0.000000, 1.000000, 0.793226, 0.216212, 0.429234),
}


@inlined
def stochastic_wait(decision: Decision, params: Parameters) -> float:
    demand = decision.demand
    if decision.route[0].travel <= params.alpha * _FARTHEST * area_diagonal(demand) * decision.pace:
        return 0.0

    zone = zone_of(demand, decision.x, decision.y)
    waiting_here = 0
    for index in range(len(decision.fleet)):
        other = decision.fleet[index]
        if index != decision.vehicle and other.active and other.free_at <= decision.now:
            waiting_here += zone_of(demand, other.x, other.y) == zone
    # The paper's V is 1 + 10 × crowd: at 0, a vehicle may still wait in a zone of its own.
    if waiting_here >= 1 + math.floor(params.crowd * _MOST_VEHICLES):
        return 0.0

    wait = min(decision.slack, params.delta * _LONGEST * (decision.day_end - decision.day_start))
    reach = int(min(max(params.beta, 0.0), 2.0) * _WIDEST + 0.5)
    calls = expected_calls(demand, zone, reach, decision.now, decision.now + wait)
    return wait if 1.0 - math.exp(-calls) > params.s else 0.0


# The defaults, for days of any other class, are the table's column means.
@waiting_rule(
    parameters={"alpha": 0.472, "delta": 0.742, "s": 0.643, "beta": 0.497, "crowd": 0.473},
    presets=_TABLE_4,
    uses_history=True,
)
def stochastic(decision: Decision, params: Parameters) -> float:
    return stochastic_wait(decision, params)
