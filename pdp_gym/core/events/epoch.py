"""A run of the router: when it is due, and what goes before and after it."""

import math

from pdp_gym.core.events.calls import release_due
from pdp_gym.core.events.committed_routes import commit_route, keep_back
from pdp_gym.core.events.decisions import select_member
from pdp_gym.core.events.diversion import recommit, uncommit
from pdp_gym.core.events.interventions import clear_removed
from pdp_gym.core.events.pool import expire, settle_pool, sort_by_price, tidy_pool
from pdp_gym.core.events.vehicles import (
    await_decision,
    enrol,
    note_duty,
    route_changed,
    show_vehicle,
)
from pdp_gym.core.events.visits import announce_overdue
from pdp_gym.core.schedule.timing import relax_windows
from pdp_gym.core.schedule.travel import note_period
from pdp_gym.core.state.containers import add_member, is_member, next_member, remove_member
from pdp_gym.core.state.engine import Engine, Phase
from pdp_gym.core.state.world import NONE, Plan, World, in_service
from pdp_policies._jit import inlined


@inlined
def next_routing(engine: Engine) -> float:
    """When the router runs next, unless something happens before."""
    rules, control, period = engine.world.rules, engine.control, engine.router.period
    time = min(control.wake, engine.buffer[0].time) if control.buffered else control.wake
    is_free = not rules.committed_routes | rules.by_visits
    if period > 0.0 and engine.world.clock.open_stops and is_free:
        step = math.floor((control.routed_at - rules.start) / period + 1e-6) + 1
        time = min(time, rules.start + step * period)
    return time


@inlined
def routes_before(engine: Engine, vehicle: int) -> bool:
    """A router that works between events has its say before a vehicle is sent on."""
    clock = engine.world.clock
    is_due = engine.router.between_events and clock.now > engine.control.routed_at
    is_due = is_due and not engine.world.rules.by_visits
    return bool(is_due and clock.open_stops and engine.vehicles[vehicle].phase == Phase.DECIDE)


@inlined
def _note_overdue(world: World, plan: Plan, vehicle: int) -> None:
    """Being late makes no room for a waiting order, so it counts as no change of the route."""
    was_changed = is_member(plan.changed, vehicle)
    relax_windows(world, plan, vehicle, is_edited=False)
    if not was_changed:
        remove_member(plan.changed, vehicle)


@inlined
def before_routing(engine: Engine) -> None:
    """Bring the plan and the pool up to the present."""
    world = engine.world
    rules = engine.world.rules
    clock = engine.world.clock
    control = engine.control
    if rules.periods and clock.now >= clock.period_end:
        note_period(world)
    if control.buffered:
        release_due(engine)
    clock.first_new, control.routed = control.routed, clock.known
    control.routed_at, control.cursor = clock.now, 0
    if len(engine.members) > 1 and (clock.known > clock.first_new or control.calls == 0):
        select_member(engine)
    may_be_off_plan = rules.divert | rules.uncertain and not rules.by_visits
    for vehicle in range(control.enrolled if may_be_off_plan else 0):
        if rules.divert:
            uncommit(engine, vehicle)
        is_overdue = engine.plan.routes[vehicle].ready < clock.now
        if rules.uncertain & is_overdue & (engine.vehicles[vehicle].phase >= Phase.TURN_FREE):
            _note_overdue(world, engine.plan, vehicle)
    expire(engine)
    tidy_pool(world, engine.plan)
    if rules.constrained:
        sort_by_price(world)
    # Without the triangle inequality, any move can bring a place within reach.
    clock.needs_retry |= rules.places != 0 or rules.committed_routes != 0
    clock.revisions += rules.committed_routes
    for request in world.pool[: clock.waiting]:
        world.orders[request].price = math.inf
        if rules.committed_routes:
            first = world.stops[2 * request]
            first.open = max(first.open, clock.now + rules.lead)


@inlined
def _follow_plan(engine: Engine, vehicle: int) -> None:
    """A standing vehicle's policy is asked again, if its route has changed."""
    state = engine.vehicles[vehicle]
    if vehicle >= engine.control.enrolled:
        enrol(engine, vehicle)
    if engine.world.rules.divert and engine.legs[vehicle].uncommitted:
        recommit(engine, vehicle)
    note_duty(engine, vehicle)
    if engine.world.rules.committed_routes and engine.plan.routes[vehicle].length:
        commit_route(engine, vehicle)
    elif state.phase == Phase.DECIDE or (
        state.phase < Phase.TURN_FREE and route_changed(engine, vehicle)
    ):
        await_decision(engine, vehicle)
    show_vehicle(engine, vehicle)


@inlined
def after_routing(engine: Engine) -> int:
    """Let the vehicles follow the new plan. Those in `plan.changed`, below the number that is
    returned, may be due at another time."""
    world, plan, clock, control = engine.world, engine.plan, engine.world.clock, engine.control
    if world.rules.committed_routes:
        keep_back(engine)
    settle_pool(engine)
    if control.removed:
        clear_removed(engine)
    if world.rules.by_visits:
        announce_overdue(engine)
    while clock.opened and not in_service(world, plan, clock.opened - 1):
        clock.opened -= 1
    for vehicle in range(clock.opened, control.enrolled):
        engine.vehicles[vehicle].due = math.inf
        add_member(plan.changed, vehicle)
    vehicle = next_member(plan.changed, 0, clock.opened)
    while vehicle != NONE:
        _follow_plan(engine, vehicle)
        vehicle = next_member(plan.changed, vehicle + 1, clock.opened)
    end, control.enrolled = max(control.enrolled, clock.opened), clock.opened
    return end
