"""A route's times and cost. A link's `cost` and `time` are those of its own vehicle, leaving as
early as it can."""

import math

from pdp_gym.core.schedule.board import has_board, post_route
from pdp_gym.core.schedule.constrained_timing import relax_constraints, time_constrained
from pdp_gym.core.schedule.travel import drive, joins_bundle, leave_by, stop_cost
from pdp_gym.core.state.containers import add_member
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, Plan, Route, World, spec_of
from pdp_policies._jit import deferred, inlined


@inlined
def limit_of(world: World, route: Route, stop: int) -> float:
    """The latest punctual start."""
    close = world.stops[stop].close
    if world.rules.shift_bounds_pickups and stop == route.tail:
        return math.inf
    if world.rules.shift_bounds_pickups and stop % 2 == 0:
        return min(close, world.stops[route.tail].close)
    return close


@inlined
def may_load(world: World, route: Route, before: int, pickup: int, carrying: int) -> bool:
    """Whether a pickup may follow a stop. A committed route is one trip."""
    if not world.rules.single_pickup_trips:
        return True
    if carrying:
        return joins_bundle(world, before, pickup)
    return before == route.head or not world.rules.committed_routes


@inlined
def misses_departure(world: World, route: Route) -> bool:
    """Whether a vehicle is back too late for the routes of this decision period."""
    rules = world.rules
    in_waves = rules.decision_period > 0.0 and rules.committed_routes != 0
    return in_waves and route.ready > world.clock.now + rules.lead + EPS


@deferred(Feature.SINGLE_PICKUP_TRIPS)
def _keeps_to_trips(world: World, plan: Plan, vehicle: int) -> bool:
    """Count the orders on board, and return whether every pickup may be made where it is."""
    links, route = plan.links, plan.routes[vehicle]
    carrying, stop = 0, links[route.head].next
    while stop != route.tail:
        carrying, stop = carrying + 2 * (stop % 2) - 1, links[stop].next
    route.carrying, stop = carrying, links[route.head].next
    feasible = stop == route.tail or not misses_departure(world, route)
    while stop != route.tail:
        feasible &= stop % 2 == 1 or may_load(world, route, links[stop].previous, stop, carrying)
        carrying, stop = carrying + 1 - 2 * (stop % 2), links[stop].next
    return bool(feasible)


@deferred(Feature.LIFO)
def _keeps_stack(world: World, plan: Plan, vehicle: int) -> bool:
    """Note how high each order lies, and return whether each is on top when it is delivered."""
    links, route = plan.links, plan.routes[vehicle]
    height, stop = 0, links[route.head].next
    while stop != route.tail:
        height, stop = height + 2 * (stop % 2) - 1, links[stop].next
    route.carrying, stop, feasible = height, links[route.head].next, True
    while stop != route.tail:
        if stop % 2:
            feasible &= world.orders[stop // 2].height == height - 1
        else:
            world.orders[stop // 2].height = height
        height, stop = height + 1 - 2 * (stop % 2), links[stop].next
    return feasible


@deferred(Feature.SOFT_WINDOWS)
def _note_steepness(world: World, plan: Plan, vehicle: int) -> None:
    """The prices of all stops that turn late, or later, together once a stop's `latest` passes."""
    links, route = plan.links, plan.routes[vehicle]
    stop = route.tail
    links[stop].steepness = world.rules.overtime_cost
    while links[stop].previous != route.head:
        onward, stop = links[stop], links[stop].previous
        link, own = links[stop], world.stops[stop]
        binds = own.close + link.late <= link.latest + EPS
        passes_on = onward.latest - link.time - own.service <= link.latest + EPS
        link.steepness = binds * world.rules.lateness_cost + passes_on * onward.steepness


@inlined
def _time_route(world: World, plan: Plan, vehicle: int, leg_by_leg: bool, is_edited: bool) -> bool:
    """Forward for the starts and the cost, and backward for the latest starts. Under hard windows
    those change only with an edit."""
    rules, stops, links, route = world.rules, world.stops, plan.links, plan.routes[vehicle]
    spec, stop, tail = spec_of(world, vehicle), route.head, route.tail
    at_rest = route.parked and links[stop].next == tail
    excused = at_rest and not (route.used and rules.soft)
    time = route.ready if at_rest else max(route.ready, world.clock.now)
    load, cost, length, feasible = route.load, 0.0, -1, True
    while stop != tail:
        link, before, stop = links[stop], stop, links[stop].next
        if leg_by_leg:
            link.cost, link.time = drive(world, spec, before, stop, time)
        start = links[stop].start = max(time + link.time, stops[stop].open)
        late = start - (limit_of(world, route, stop) if leg_by_leg else stops[stop].close)
        is_late = late > 2 * EPS and not excused
        own = stop_cost(world, route, stop, start) if is_late or leg_by_leg > excused else 0.0
        links[stop].late, link.rest = late if is_late and rules.soft else 0.0, link.cost + own
        time, load = start + stops[stop].service, load + stops[stop].load
        cost, length = cost + link.cost + own, length + 1
        feasible &= (load <= spec.capacity + 2 * EPS) & (rules.soft != 0 or not is_late)
    latest, links[tail].rest = math.inf, 0.0
    if not (is_edited or rules.soft):
        latest = links[route.head].latest
        while stop != route.head:
            after, stop = stop, links[stop].previous
            links[stop].rest += links[after].rest
    while stop != route.head:
        limit = limit_of(world, route, stop) if leg_by_leg and length else stops[stop].close
        latest = links[stop].latest = min(latest - stops[stop].service, limit + links[stop].late)
        after, stop = stop, links[stop].previous
        if leg_by_leg:
            links[stop].rest += links[after].rest
        if leg_by_leg and rules.periods:
            latest = leave_by(world, spec, stop, after, latest)
        else:
            latest -= links[stop].time
    if not route.used:
        # A vehicle that never leaves costs nothing, not even the way from its start to the depot.
        cost = cost + spec.vehicle_cost if length else 0.0
    links[stop].latest, route.cost, route.length = latest, cost, length
    return feasible


@deferred(Feature.LEG_BY_LEG)
def _time_leg_by_leg(world: World, plan: Plan, vehicle: int, is_edited: bool) -> bool:
    if world.rules.constrained:
        feasible = time_constrained(world, plan, vehicle)
    else:
        feasible = _time_route(world, plan, vehicle, True, is_edited)
    if world.rules.single_pickup_trips:
        feasible &= _keeps_to_trips(world, plan, vehicle)
    if has_board(world):
        post_route(world, plan, vehicle)
    if world.rules.lifo:
        feasible &= _keeps_stack(world, plan, vehicle)
    return feasible


@deferred(Feature.CONSTANT_TIME)
def _time_from_links(world: World, plan: Plan, vehicle: int) -> bool:
    return _time_route(world, plan, vehicle, False, True)


@inlined
def refresh(world: World, plan: Plan, vehicle: int, is_edited: bool = True) -> bool:
    """Recompute a route's times and cost, and return whether it is feasible. It is not edited if
    only the time has changed from which its vehicle is free."""
    add_member(plan.changed, vehicle)
    if world.rules.leg_by_leg:
        feasible = _time_leg_by_leg(world, plan, vehicle, is_edited)
    else:
        feasible = _time_from_links(world, plan, vehicle)
    if world.rules.soft:
        _note_steepness(world, plan, vehicle)
    return feasible


@deferred(Feature.LEG_BY_LEG)
def move_on(world: World, plan: Plan, vehicle: int) -> None:
    """`refresh` a route that has a new head. If that starts as planned, all the rest does too."""
    rules, route, head = world.rules, plan.routes[vehicle], plan.links[plan.routes[vehicle].head]
    is_as_planned = route.ready == head.start + world.stops[route.head].service
    counts_orders = rules.single_pickup_trips | rules.lifo | rules.constrained
    if counts_orders or not (route.length and is_as_planned and route.ready >= world.clock.now):
        refresh(world, plan, vehicle)
        return
    add_member(plan.changed, vehicle)
    route.cost, head.latest = head.rest, plan.links[head.next].latest
    if rules.periods:
        head.latest = leave_by(world, spec_of(world, vehicle), route.head, head.next, head.latest)
    else:
        head.latest -= head.time
    if has_board(world):
        post_route(world, plan, vehicle)


@deferred(Feature.RELAXED_WINDOWS)
def _relax_windows(world: World, plan: Plan, vehicle: int, is_edited: bool) -> None:
    refresh(world, plan, vehicle, is_edited)
    stops, links, route = world.stops, plan.links, plan.routes[vehicle]
    stop, moved = route.tail if world.rules.soft else route.head, False
    if world.rules.constrained:
        moved = relax_constraints(world, plan, vehicle)
    while stop != route.tail:
        stop, promised = links[stop].next, spec_of(world, vehicle).until
        missed = route.length > 0 or not route.parked
        if stop != route.tail:
            order = world.orders[stop // 2]
            promised = order.delivery_close if stop % 2 else order.pickup_close
        elif world.rules.shift_bounds_pickups:
            missed = False
        close = links[stop].start if missed and links[stop].start > promised + EPS else promised
        moved, stops[stop].close = moved or close != stops[stop].close, close
    if moved:
        world.clock.revisions += 1
        refresh(world, plan, vehicle)


@inlined
def relax_windows(world: World, plan: Plan, vehicle: int, is_edited: bool = True) -> None:
    """Refresh a route after a surprise. A hard window that it can no longer keep is moved to the
    planned start, so that routers still hold a feasible plan and make nothing later."""
    _relax_windows(world, plan, vehicle, is_edited)
