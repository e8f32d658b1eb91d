"""A formula gives an order's price."""

import math

from pdp_policies._jit import Parameters, record_at
from pdp_policies.decisions.records import OpenOrder
from pdp_policies.demand.forecast import response_time
from pdp_policies.demand.packed import demand_near, period_facts, period_of
from pdp_policies.formulas.inputs import INPUTS, HoldingInputs, mask
from pdp_policies.formulas.interpreter import LARGEST, REGISTERS, reads, run
from pdp_policies.rules.formula_inputs import calls_expected, time_of_day
from pdp_policies.rules.rule import holding_rule
from pdp_policies.rules.wave_observation import WAVE_OBSERVATION_NAMES, observe_wave

_FLEET = mask("holding", "vehicles_idle")
_DEMAND = mask("holding", "demand_at_pickup demand_at_delivery demand_ahead")
_FORECAST = mask("holding", source="forecast")
_WAVES = mask("holding", " ".join(WAVE_OBSERVATION_NAMES))
_WAVES_AT = REGISTERS + list(INPUTS["holding"]).index(WAVE_OBSERVATION_NAMES[0])
assert tuple(INPUTS["holding"])[_WAVES_AT - REGISTERS :] == WAVE_OBSERVATION_NAMES


@holding_rule(uses_formula=True)
def formula(order: OpenOrder, params: Parameters) -> float:
    """The formula's value, as driving time, and at least -`LARGEST`. With NaN the order goes, as
    does one that no later wave can take."""
    if order.wave_period > 0.0 and order.waves_left == 0:
        return math.inf
    work, now, day = order.work, order.now, order.day_end - order.day_start
    inputs = record_at(work, REGISTERS, HoldingInputs)
    close = min(order.delivery_close, order.day_end + day)
    inputs.age, inputs.allowed = now - order.called, close - order.called
    inputs.opens_in, inputs.time_left = max(order.open - now, 0.0), min(order.last, close) - now
    inputs.delivery_opens_in = max(order.delivery_open - now, 0.0)
    inputs.delivery_window = close - order.delivery_open
    inputs.trip, inputs.usual_trip = order.trip, order.usual_trip
    inputs.service, inputs.load = order.delivery_service, order.load_share
    inputs.day_length, inputs.time_of_day = day, time_of_day(order)
    inputs.waves_left, inputs.orders_waiting = order.waves_left, order.orders_waiting - 1
    inputs.vehicles_idle = 0.0
    for index in range(len(order.fleet) if reads(params, _FLEET) else 0):
        other = order.fleet[index]
        inputs.vehicles_idle += other.active & (other.stops_left == 0) & (other.free_at <= now)
    if reads(params, _DEMAND):
        demand, period = order.demand, period_of(order.demand, now)
        inputs.demand_at_pickup = demand_near(demand, period, order.x, order.y)
        inputs.demand_at_delivery = demand_near(demand, period, order.delivery_x, order.delivery_y)
        inputs.demand_ahead = min(period_facts(demand, period).share_ahead, 1.0)
    if reads(params, _FORECAST):
        inputs.response_time = response_time(order)
        inputs.calls_expected = calls_expected(order, order.x, order.y, now)
    if reads(params, _WAVES):
        observe_wave(order, work[_WAVES_AT:])
    price = work[run(params, work, 1)]
    return math.inf if math.isnan(price) else max(price, -LARGEST)
