"""Branke et al. (2005), as Vonolfen and Affenzeller (2014, section 4.1.3) adapt them to windows."""

from pdp_policies._jit import Parameters, inlined
from pdp_policies.decisions.records import Decision, driving_left, straight_time
from pdp_policies.rules.rule import waiting_rule


@waiting_rule
def depot(decision: Decision, params: Parameters) -> float:
    """Spend the slack at the depot, before a tour starts."""
    return decision.slack if decision.at_depot else 0.0


@waiting_rule
def max_distance(decision: Decision, params: Parameters) -> float:
    """Spend the slack at the place of the route that is farthest from the depot."""
    here = straight_time(decision, decision.x - decision.depot_x, decision.y - decision.depot_y)
    for position in range(decision.stops_left):
        stop = decision.route[position]
        if straight_time(decision, stop.x - decision.depot_x, stop.y - decision.depot_y) > here:
            return 0.0
    return decision.slack


@waiting_rule
def location(decision: Decision, params: Parameters) -> float:
    """Spread the slack evenly over this place and the stops that remain."""
    return decision.slack / (decision.stops_left + 1)


@inlined
def _next_legs_share(decision: Decision, driving: float) -> float:
    return decision.slack * decision.route[0].travel / driving if driving > 0.0 else 0.0


@waiting_rule
def distance(decision: Decision, params: Parameters) -> float:
    """Spread the slack over the legs in proportion to their length."""
    return _next_legs_share(decision, driving_left(decision))


@inlined
def variable_wait(decision: Decision) -> float:
    driving = driving_left(decision)
    return _next_legs_share(decision, driving) if driving <= decision.slack else 0.0


@waiting_rule
def variable(decision: Decision, params: Parameters) -> float:
    """Drive on until the way back to the depot takes no longer than the slack; then `distance`."""
    return variable_wait(decision)
