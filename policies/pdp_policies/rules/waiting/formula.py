"""A formula gives the wait."""

import math

from pdp_policies._jit import Parameters, inlined, record_at
from pdp_policies.decisions.records import Decision, driving_left, straight_time, time_to_spare
from pdp_policies.demand.forecast import response_time, vehicles_near
from pdp_policies.demand.packed import demand_near, intensity_at, period_facts, period_of
from pdp_policies.formulas.inputs import WaitingInputs, mask
from pdp_policies.formulas.interpreter import REGISTERS, reads, run
from pdp_policies.rules.fleet_observation import calls_near
from pdp_policies.rules.formula_inputs import REACH, calls_expected, time_of_day
from pdp_policies.rules.rule import waiting_rule

_ROUTE = mask("waiting", "driving_left")
_DEPOT = mask("waiting", "travel_to_depot next_to_depot farthest_to_depot")
_FLEET = mask("waiting", "others others_idle idle_at_depot others_waiting_nearby nearest_waiting")
_TODAY = mask("waiting", "calls_near calls_near_next")
_DEMAND = mask("waiting", "demand_here demand_at_next demand_ahead call_rate")
_INTENSITY = mask("waiting", "intensity_share")
_FORECAST = mask("waiting", source="forecast")


@inlined
def _to_depot(decision: Decision, x: float, y: float) -> float:
    return straight_time(decision, x - decision.depot_x, y - decision.depot_y)


@inlined
def _show_fleet(decision: Decision) -> None:
    inputs, day = (
        record_at(decision.work, REGISTERS, WaitingInputs),
        decision.day_end - decision.day_start,
    )
    others = idle = at_depot = nearby = 0
    nearest, near = (day / decision.pace) ** 2, (0.05 * day / decision.pace) ** 2
    for index in range(len(decision.fleet)):
        other = decision.fleet[index]
        if other.active and index != decision.vehicle:
            others, idle = others + 1, idle + (other.stops_left == 0)
            at_depot += other.at_depot & (other.stops_left == 0)
            if other.free_at <= decision.now:
                apart = (other.x - decision.x) ** 2 + (other.y - decision.y) ** 2
                nearby, nearest = nearby + (apart <= near), min(nearest, apart)
    inputs.others, inputs.others_idle, inputs.idle_at_depot = others, idle, at_depot
    inputs.others_waiting_nearby = nearby
    inputs.nearest_waiting = math.sqrt(nearest) * decision.pace


@inlined
def _show(decision: Decision, program: Parameters) -> None:
    inputs, demand = record_at(decision.work, REGISTERS, WaitingInputs), decision.demand
    now, x, y, day = decision.now, decision.x, decision.y, decision.day_end - decision.day_start
    next_x, next_y, travel = decision.depot_x, decision.depot_y, decision.home_travel
    transition, service, is_pickup = travel, 0.0, 0
    if decision.stops_left:
        stop = decision.route[0]
        next_x, next_y, travel, is_pickup = stop.x, stop.y, stop.travel, stop.is_pickup
        transition, service = max(travel, stop.open - now), stop.service
    inputs.slack, inputs.time_to_spare = decision.slack, time_to_spare(decision)
    inputs.travel_to_next, inputs.transition = travel, transition
    inputs.time_left, inputs.day_length = max(decision.day_end - now, 0.0), day
    inputs.shift_left = min(decision.shift_end - now, day)
    inputs.time_of_day, inputs.speed_factor = time_of_day(decision), decision.speed_factor
    inputs.stops_left, inputs.idle = decision.stops_left, decision.stops_left == 0
    inputs.next_is_pickup, inputs.at_depot = is_pickup, decision.at_depot
    inputs.load, inputs.orders_waiting = decision.load_share, decision.orders_waiting
    if reads(program, _ROUTE):
        inputs.driving_left = driving_left(decision)
    if reads(program, _DEPOT):
        inputs.travel_to_depot = _to_depot(decision, x, y)
        inputs.next_to_depot = farthest = _to_depot(decision, next_x, next_y)
        for position in range(1, decision.stops_left):
            later = decision.route[position]
            farthest = max(farthest, _to_depot(decision, later.x, later.y))
        inputs.farthest_to_depot = farthest
    if reads(program, _FLEET):
        _show_fleet(decision)
    if reads(program, _TODAY):
        near = 0.01 * day / decision.pace
        inputs.calls_near = calls_near(decision.sites, x, y, near)
        inputs.calls_near_next = calls_near(decision.sites, next_x, next_y, near)
    if reads(program, _DEMAND):
        period = period_of(demand, now)
        inputs.demand_here = demand_near(demand, period, x, y)
        inputs.demand_at_next = demand_near(demand, period, next_x, next_y)
        inputs.demand_ahead = min(period_facts(demand, period).share_ahead, 1.0)
        inputs.call_rate = period_facts(demand, period).call_rate
    if reads(program, _INTENSITY):
        here = intensity_at(decision, x, y, now)
        there = intensity_at(decision, next_x, next_y, now + transition + service)
        inputs.intensity_share = here / (here + there) if here + there > 0.0 else 0.5
    if reads(program, _FORECAST):
        inputs.response_time = response_time(decision)
        inputs.calls_expected = calls_expected(decision, x, y, now)
        inputs.calls_expected_next = calls_expected(decision, next_x, next_y, now + travel)
        inputs.rivals = vehicles_near(
            decision, x, y, now, REACH * inputs.response_time, decision.vehicle
        )


@waiting_rule(uses_formula=True)
def formula(decision: Decision, params: Parameters) -> float:
    """The formula's value, held between 0 and the slack. NaN is 0."""
    if not decision.slack > 0.0:
        return 0.0
    _show(decision, params)
    wait = decision.work[run(params, decision.work, 1)]
    return min(wait, decision.slack) if wait > 0.0 else 0.0
