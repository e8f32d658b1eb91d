"""An idle vehicle follows the sum of three pulls: to the depot, to the calls to come, and away from
the other idle vehicles. At its defaults the rule is `drift`."""

import math

from pdp_policies._jit import Parameters, inlined
from pdp_policies.decisions.records import Decision, Move, Standby
from pdp_policies.demand.packed import area_diagonal, has_calls, period_facts, period_of
from pdp_policies.rules.observation import STANDBY_PAUSE
from pdp_policies.rules.rule import standby_rule
from pdp_policies.rules.standby.basic import DRIFT_STEP

_NEAR = 0.15  # of the diagonal of the history's area
_NEAR_WITHOUT_HISTORY = 0.05  # of the day, in driving


@inlined
def _length(dx: float, dy: float) -> float:
    return math.sqrt(dx * dx + dy * dy)


@standby_rule(
    parameters={"home": 1.0, "reserve": 0.0, "demand": 0.0, "apart": 0.0, "inertia": 0.0},
    uses_history=True,
)
def pulls(decision: Decision, params: Parameters) -> Standby:
    """`reserve` adds to the pull of `home` while few idle vehicles stand at the depot. The vehicle
    stays unless the sum is stronger than `inertia`."""
    x, y, demand = decision.x, decision.y, decision.demand
    day = decision.day_end - decision.day_start
    east, north, near = 0.0, 0.0, _NEAR_WITHOUT_HISTORY * day / decision.pace
    if has_calls(demand):
        near = _NEAR * area_diagonal(demand)
        facts = period_facts(demand, period_of(demand, decision.now))
        dx, dy = facts.busy_x - x, facts.busy_y - y
        pull = params.demand * math.sqrt(facts.share_ahead / (dx * dx + dy * dy + near * near))
        east, north = pull * dx, pull * dy
    parked = 0
    for index in range(len(decision.fleet)):
        other = decision.fleet[index]
        if other.active and other.stops_left == 0 and index != decision.vehicle:
            parked += other.at_depot
            dx, dy = x - other.x, y - other.y
            push = params.apart * near / (dx * dx + dy * dy + near * near)
            east, north = east + push * dx, north + push * dy

    home, outward = params.home + params.reserve / (1 + parked) ** 2, _length(east, north)
    dx, dy = decision.depot_x - x, decision.depot_y - y
    away, step = _length(dx, dy), DRIFT_STEP * day
    stay = Standby(Move.STAY, 0.0, 0.0, STANDBY_PAUSE * day)
    if decision.at_depot and outward <= home + params.inertia:
        return stay
    if home > params.inertia + outward and (outward == 0.0 or away * decision.pace <= step):
        return Standby(Move.TO_DEPOT, 0.0, 0.0, step)
    if away > 0.0:
        east, north = east + home * dx / away, north + home * dy / away
    total = _length(east, north)
    if total <= max(params.inertia, 0.0):
        return stay
    # A place some way off, since on a travel matrix a vehicle goes to the stop nearest to it.
    return Standby(Move.TO_PLACE, x + near * east / total, y + near * north / total, step)
