"""What the policy is shown, and which member of a portfolio is asked."""

import math
from typing import Any

from pdp_gym.core.events.duties import last_leave
from pdp_gym.core.schedule.travel import factor_at, leave_by
from pdp_gym.core.state.engine import Engine, forecast_of
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import Plan, World, spec_of
from pdp_policies._jit import Hook, chained, clear, deferred, inlined, part
from pdp_policies.decisions.records import NOTE_WIDTH, Decision, Standby
from pdp_policies.portfolio.selection import CallFacts, choose_member, note_call
from pdp_policies.rules.rule import Rule

VEHICLE_HOOKS: dict[str, Hook[Engine, Any]] = {
    "waiting": Hook(Engine, float),
    "standby": Hook(Engine, Standby),
}


def address_for(rule: Rule) -> int:
    """A rule that is shown a `Decision` is compiled together with the making of it."""
    if rule.role not in VEHICLE_HOOKS:
        return rule.address
    function = chained(pending_decision, rule.function)
    return VEHICLE_HOOKS[rule.role].address(function, tuple(rule.parameters))


@inlined
def slack_of(engine: Engine, vehicle: int) -> float:
    """A vehicle does not wait in the middle of a single-pickup trip, nor for a visit."""
    world, route = engine.world, engine.plan.routes[vehicle]
    if world.rules.by_visits and route.length:
        return 0.0
    if world.rules.single_pickup_trips and route.carrying:
        return 0.0
    if world.rules.constrained:
        return max(last_leave(engine, vehicle) - world.clock.now, 0.0)
    return max(engine.plan.links[route.head].latest - world.clock.now, 0.0)


@deferred(Feature.TRAFFIC)
def _traffic(world: World, plan: Plan, vehicle: int) -> tuple[float, float]:
    """The fields `speed_factor` and `just_in_time` of a decision."""
    head, now = plan.routes[vehicle].head, world.clock.now
    first = plan.links[head].next
    opens = max(world.stops[first].open, now)
    return factor_at(world, now), leave_by(world, spec_of(world, vehicle), head, first, opens)


@inlined
def pending_decision(engine: Engine) -> Decision:
    vehicle = engine.control.asking
    rules = engine.world.rules
    clock = engine.world.clock
    stops = engine.world.stops
    links = engine.plan.links
    route, member = engine.plan.routes[vehicle], engine.members[engine.control.member]
    before = route.head
    for position in range(route.length):
        index = links[before].next
        shown, stop = engine.ahead[position], stops[index]
        shown.x, shown.y, shown.open, shown.close = stop.x, stop.y, stop.open, stop.close
        shown.service, shown.travel = stop.service, links[before].time
        shown.key, shown.is_pickup = index, 1 - index % 2
        if engine.seen[index].vehicle != vehicle:
            engine.seen[index].vehicle = vehicle
            for column in range(NOTE_WIDTH if member.uses_notes else 0):
                engine.notes[index, column] = 0.0
        engine.seen[index].next = links[index].next
        before = index
    engine.vehicles[vehicle].first_seen = links[route.head].next
    spec = spec_of(engine.world, vehicle)
    end = stops[route.tail]
    factor = 1.0
    just_in_time = math.nan
    if rules.periods:
        factor, just_in_time = _traffic(engine.world, engine.plan, vehicle)
    load_share = route.load / spec.capacity if route.load > 0.0 else 0.0
    key = -1 if route.head == route.home else route.head
    forecast, cells = forecast_of(engine, engine.control.member)
    return Decision(
        now=clock.now,
        slack=engine.control.slack,
        x=route.x,
        y=route.y,
        at_depot=engine.fleet[vehicle].at_depot != 0,
        load_share=load_share,
        stops_left=route.length,
        route=part(engine.ahead, 0, route.length),
        home_travel=links[before].time,
        day_start=rules.start,
        day_end=rules.end,
        depot_x=end.x,
        depot_y=end.y,
        pace=spec.pace,
        vehicle=vehicle,
        fleet=part(engine.fleet, 0, clock.opened),
        demand=part(engine.numbers, member.demand_at, member.demand_end),
        key=key,
        notes=engine.notes[: 2 * clock.known],
        work=engine.work,
        shift_end=spec.until,
        orders_waiting=clock.waiting,
        speed_factor=factor,
        just_in_time=just_in_time,
        sites=part(engine.sites, 0, engine.control.sites),
        forecast=forecast,
        cells=cells,
        supply=engine.supply,
    )


@deferred(Feature.PORTFOLIO)
def select_member(engine: Engine) -> None:
    """Note the new calls, and let the member that suits the day best play on."""
    rules, clock, stops = engine.world.rules, engine.world.clock, engine.world.stops
    length, tallies = rules.end - rules.start, engine.tallies[: len(engine.members)]
    for request in range(clock.first_new, clock.known):
        first = stops[2 * request]
        second = stops[2 * request + 1]
        order = engine.world.orders[request]
        widths = first.close - first.open, second.close - second.open
        service = first.service + 2 * order.pickup_half
        note_call(
            tallies,
            engine.numbers,
            CallFacts(length, first.x, first.y, widths[0], widths[1], service),
        )
    chosen = choose_member(tallies, engine.numbers, length, rules.kind, rules.ceiling != 0)
    if chosen != engine.control.member and engine.members[chosen].uses_notes:
        clear(engine.notes[: 2 * clock.known])
    engine.control.member = chosen
