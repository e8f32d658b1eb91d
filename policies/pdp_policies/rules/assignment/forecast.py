"""A price on a vehicle's time and place, from the calls that are expected there."""

from pdp_policies._jit import Parameters, inlined
from pdp_policies.decisions.records import Offer
from pdp_policies.demand.forecast import calls_near, response_time, vehicles_near
from pdp_policies.demand.values import value_at
from pdp_policies.rules.assignment.scarcity import scarcity
from pdp_policies.rules.rule import assignment_rule

_scarcity = scarcity.function
_SHIFT_END = 6.0  # response times left of a shift, at which the route's end counts half
_WEIGHTS = {
    **scarcity.parameters,
    "outward": 0.0,
    "homeward": 1.0,
    "reach": 0.5,
    "horizon": 3.0,
    "crowd": 2.0,
    "need_time": 1.0,
    "need_place": 1.0,
}


@inlined
def share_ahead(offer: Offer) -> float:
    """How much it matters where the route ends: 1 early in a shift, and 0 at its end."""
    left = max(offer.shift_left - offer.busy_after, 0.0)
    return 1.0 / (1.0 + _SHIFT_END * response_time(offer) / left) if left > 0.0 else 0.0


@inlined
def need_at(offer: Offer, params: Parameters, x: float, y: float, time: float) -> float:
    """From 0 to 1: how much this vehicle is needed at a place, given the calls and the others."""
    unit = response_time(offer)
    reach, horizon = max(params.reach, 0.01) * unit, max(params.horizon, 0.01) * unit
    calls = calls_near(offer, x, y, time, time + horizon, reach)
    if calls <= 0.0:
        return 0.0
    rivals = vehicles_near(offer, x, y, time + horizon / 2, reach, offer.vehicle)
    return calls / (calls + 1.0 + max(params.crowd, 0.0) * rivals)


@inlined
def _term(offer: Offer, params: Parameters) -> float:
    now, used = offer.now, offer.busy_after - offer.busy_before
    before = need_at(offer, params, offer.end_x_before, offer.end_y_before, now + offer.busy_before)
    after = need_at(offer, params, offer.end_x_after, offer.end_y_after, now + offer.busy_after)
    moved = params.need_place * (before - after) * response_time(offer)
    ahead = params.need_time * before * used + moved - params.homeward * offer.homeward
    return _scarcity(offer, params) + share_ahead(offer) * ahead


@assignment_rule(parameters=_WEIGHTS, uses_forecast=True)
def forecast(offer: Offer, params: Parameters) -> float:
    """The terms of `scarcity`, and three that fade as the shift ends. The time that the order takes
    counts by how much the vehicle is needed where its route now ends. Ending where it is needed
    more is a gain. And a longer way home costs nothing yet, since other orders will come first."""
    return _term(offer, params)


_NAMED = len(_WEIGHTS) + 2


@assignment_rule(
    parameters=_WEIGHTS | {"value_time": 0.0, "value_place": 0.1},
    uses_forecast=True,
    uses_values=True,
)
def value(offer: Offer, params: Parameters) -> float:
    """As `forecast`, and the worth that the vehicle loses by being free later, and elsewhere."""
    values, x, y = params[_NAMED:], offer.end_x_before, offer.end_y_before
    left = offer.shift_left if offer.shift_left > 0.0 else 0.0
    free, done = offer.now + min(offer.busy_before, left), offer.now + min(offer.busy_after, left)
    later = value_at(values, x, y, done, offer.pace)
    elsewhere = value_at(values, offer.end_x_after, offer.end_y_after, done, offer.pace)
    lost = params.value_time * (value_at(values, x, y, free, offer.pace) - later)
    lost += params.value_place * share_ahead(offer) * (later - elsewhere)
    return _term(offer, params) + lost
