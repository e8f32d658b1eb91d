"""A formula gives the term that is added to the cost of an offer."""

import math

from pdp_policies._jit import Parameters, record_at
from pdp_policies.decisions.records import Offer
from pdp_policies.demand.forecast import response_time
from pdp_policies.formulas.inputs import AssignmentInputs, mask
from pdp_policies.formulas.interpreter import LARGEST, REGISTERS, reads, run
from pdp_policies.rules.assignment.forecast import forecast, need_at, share_ahead
from pdp_policies.rules.formula_inputs import time_of_day
from pdp_policies.rules.rule import assignment_rule

_SETTINGS = {name: forecast.parameters[name] for name in ("reach", "horizon", "crowd")}
_PROGRAM = len(_SETTINGS)
_FORECAST = mask("assignment", source="forecast")
_BEFORE, _AFTER = mask("assignment", "need_before"), mask("assignment", "need_after")


@assignment_rule(parameters=_SETTINGS, uses_formula=True)
def formula(offer: Offer, params: Parameters) -> float:
    """The formula's value, as driving time, held within ±`LARGEST`. NaN is 0."""
    program, work, day = params[_PROGRAM:], offer.work, offer.day_end - offer.day_start
    inputs = record_at(work, REGISTERS, AssignmentInputs)
    inputs.detour, inputs.homeward = offer.detour, offer.homeward
    inputs.approach, inputs.outward, inputs.to_depot = offer.approach, offer.outward, offer.to_depot
    inputs.free_in, inputs.pickup_in = offer.free_in, offer.pickup_in
    inputs.delivery_in, inputs.spare = offer.delivery_in, min(offer.spare_before, day)
    inputs.busy_before, inputs.busy_added = offer.busy_before, offer.busy_after - offer.busy_before
    inputs.busy_after_shift = max(offer.busy_after - max(offer.shift_left, offer.busy_before), 0.0)
    inputs.waiting_before = offer.waiting_before
    inputs.waiting_added = max(offer.waiting_after - offer.waiting_before, 0.0)
    inputs.shift_left, inputs.day_length = min(offer.shift_left, day), day
    inputs.time_of_day = time_of_day(offer)
    inputs.stops_left, inputs.idle = offer.stops_left, offer.stops_left == 0
    inputs.at_depot, inputs.reserve = offer.at_depot, offer.reserve
    inputs.backlog, inputs.busy_share = min(offer.backlog, 4.0), offer.busy_share
    inputs.more_orders = offer.orders - 1
    if reads(program, _FORECAST):
        inputs.response_time, inputs.shift_ahead = response_time(offer), share_ahead(offer)
    if reads(program, _BEFORE):
        free = offer.now + offer.busy_before
        inputs.need_before = need_at(offer, params, offer.end_x_before, offer.end_y_before, free)
    if reads(program, _AFTER):
        free = offer.now + offer.busy_after
        inputs.need_after = need_at(offer, params, offer.end_x_after, offer.end_y_after, free)
    term = work[run(program, work, 1)]
    return 0.0 if math.isnan(term) else min(max(term, -LARGEST), LARGEST)
