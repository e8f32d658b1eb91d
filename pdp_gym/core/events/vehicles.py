"""A vehicle between its legs: where it stands, and when it is due again."""

import math

from pdp_gym.core.events.duties import last_leave
from pdp_gym.core.schedule.plan import join
from pdp_gym.core.schedule.timing import refresh
from pdp_gym.core.schedule.travel import round_up
from pdp_gym.core.state.engine import NO_LEG, Docking, Engine, Phase
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, Stop, in_service, put_stop, spec_of
from pdp_policies._jit import compiled, deferred, inlined
from pdp_policies.rules.standby.supply import log_change


@deferred(Feature.LARGE_FLEET)
def _log_supply(engine: Engine, vehicle: int, sign: float) -> None:
    log_change(engine.supply, engine.fleet[vehicle], sign)


@compiled
def _show_in_full(engine: Engine, vehicle: int) -> None:
    route, seen = engine.plan.routes[vehicle], engine.fleet[vehicle]
    if len(engine.supply):
        _log_supply(engine, vehicle, -1.0)
    seen.x, seen.y, seen.free_at, seen.stops_left = route.x, route.y, route.ready, route.length
    if len(engine.supply):
        _log_supply(engine, vehicle, 1.0)
    seen.end_x, seen.end_y, seen.end_at = route.x, route.y, route.ready
    seen.until = spec_of(engine.world, vehicle).until
    if route.length:
        last = engine.plan.links[route.tail].previous
        stop = engine.world.stops[last]
        seen.end_x, seen.end_y = stop.x, stop.y
        seen.end_at = engine.plan.links[last].start + stop.service


@inlined
def set_active(engine: Engine, vehicle: int, active: bool) -> None:
    seen = engine.fleet[vehicle]
    if len(engine.supply) and seen.active != active:
        seen.active = 1
        _log_supply(engine, vehicle, 1.0 if active else -1.0)
    seen.active = active


@inlined
def show_vehicle(engine: Engine, vehicle: int) -> None:
    """Bring up to date what rules see of it."""
    route, seen = engine.plan.routes[vehicle], engine.fleet[vehicle]
    if engine.control.looks_ahead:
        _show_in_full(engine, vehicle)
    else:
        seen.x, seen.y, seen.free_at, seen.stops_left = route.x, route.y, route.ready, route.length


@inlined
def enrol(engine: Engine, vehicle: int) -> None:
    """A vehicle has appeared in the plan. Without a ceiling, it counts as at the depot."""
    world, route, state = engine.world, engine.plan.routes[vehicle], engine.vehicles[vehicle]
    spec, leg, seen = spec_of(world, vehicle), engine.legs[vehicle], engine.fleet[vehicle]
    # Under a ceiling, it has yet to come on duty.
    state.phase = Phase.TURN_FREE if world.rules.ceiling else Phase.DECIDE
    state.due = max(route.ready, world.clock.now)
    state.overtime, state.committed_cost, state.committed_at = 0.0, 0.0, -math.inf
    state.first_seen = state.next_committed = NONE
    state.deliveries = state.standby_moves = 0
    state.docking = Docking.AWAY
    leg.x, leg.y, leg.place = route.x, route.y, world.stops[route.home].place
    leg.code, leg.target, leg.uncommitted, leg.is_closed = NO_LEG, NONE, 0, 0
    at_end = route.x == spec.end_x and route.y == spec.end_y
    seen.active, seen.at_depot = 0, at_end or not world.rules.ceiling


@inlined
def note_duty(engine: Engine, vehicle: int) -> None:
    """After the router. Under a ceiling, a vehicle is on duty once it has work or its shift has
    begun; in any other fleet, for as long as it is in service."""
    if not engine.world.rules.ceiling:
        set_active(engine, vehicle, in_service(engine.world, engine.plan, vehicle))
    elif engine.plan.routes[vehicle].length:
        set_active(engine, vehicle, True)


@compiled
def hold(engine: Engine, vehicle: int, review: float) -> None:
    """With no stops: stand until it is time to start home, or until the standby rule's `review`."""
    world, route, state = engine.world, engine.plan.routes[vehicle], engine.vehicles[vehicle]
    latest = engine.plan.links[route.head].latest - engine.plan.links[route.tail].late
    if world.rules.constrained:
        is_late = engine.plan.links[route.tail].late > 0.0
        latest = -math.inf if is_late else last_leave(engine, vehicle)
    leave, review = max(latest, max(route.ready, world.clock.now)), round_up(world, review)
    if review < leave - EPS * route.parked:
        state.phase, state.due = Phase.REVIEW, review
    else:
        is_done = route.parked and not world.rules.ceiling  # else it has yet to go off duty
        state.phase, state.due = Phase.LEAVE, math.inf if is_done else leave


@compiled
def await_decision(engine: Engine, vehicle: int) -> None:
    """Once it is free, the waiting rule is asked; or, if it has no stops, the standby rule."""
    world, route, state = engine.world, engine.plan.routes[vehicle], engine.vehicles[vehicle]
    free = max(route.ready, world.clock.now)
    if route.length:
        state.phase, state.due = Phase.DECIDE, free
        return
    state.first_seen = route.tail
    may_move = (route.used or spec_of(world, vehicle).roams) and not world.rules.committed_routes
    asked = may_move and engine.members[engine.control.member].standby
    hold(engine, vehicle, free if asked else math.inf)


@inlined
def route_changed(engine: Engine, vehicle: int) -> bool:
    """Whether the route differs from the one that the policy was last shown."""
    route, links = engine.plan.routes[vehicle], engine.plan.links
    stop, seen = links[route.head].next, engine.vehicles[vehicle].first_seen
    while stop == seen and stop != route.tail:
        stop, seen = links[stop].next, engine.seen[stop].next
    return stop != seen


@compiled
def stand_at(engine: Engine, vehicle: int, where: Stop, at_depot: bool) -> None:
    """Let the route begin from a place that is no request's stop."""
    world, plan, route = engine.world, engine.plan, engine.plan.routes[vehicle]
    put_stop(world.stops[route.home], where.x, where.y, where.place, math.inf)
    join(world, plan, route.home, plan.links[route.head].next)
    route.head, route.parked = route.home, at_depot or spec_of(world, vehicle).open_route
    route.x, route.y, engine.fleet[vehicle].at_depot = where.x, where.y, at_depot
    refresh(world, plan, vehicle)
