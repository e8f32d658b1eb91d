"""Edits to a plan. After editing a route, `refresh` it."""

import math

from pdp_gym.core.schedule.constrained_timing import reset_duty
from pdp_gym.core.schedule.timing import refresh
from pdp_gym.core.state.world import (
    NONE,
    Insertion,
    Plan,
    World,
    leg,
    put_stop,
    scratch_stop,
    spec_of,
)
from pdp_policies._jit import IntArray, compiled, inlined


@inlined
def join(world: World, plan: Plan, stop: int, following: int) -> None:
    link = plan.links[stop]
    link.next = following
    link.cost, link.time = leg(world, stop, following)
    plan.links[following].previous = stop


@inlined
def attach(world: World, plan: Plan, vehicle: int, stop: int, after: int) -> None:
    join(world, plan, stop, plan.links[after].next)
    join(world, plan, after, stop)
    plan.links[stop].vehicle = vehicle


@inlined
def detach(world: World, plan: Plan, stop: int) -> None:
    link = plan.links[stop]
    join(world, plan, link.previous, link.next)
    link.vehicle = NONE


@inlined
def insert(world: World, plan: Plan, pickup: int, where: Insertion) -> bool:
    """Put a request in at `where`, and return whether its route is feasible."""
    attach(world, plan, where.vehicle, pickup, where.before_pickup)
    attach(world, plan, where.vehicle, pickup + 1, where.before_delivery)
    return refresh(world, plan, where.vehicle)


@inlined
def position_of(plan: Plan, pickup: int) -> Insertion:
    """Return the insertion that puts a request back where it is now."""
    links = plan.links
    return Insertion(0.0, links[pickup].vehicle, links[pickup].previous, links[pickup + 1].previous)


@compiled
def remove(world: World, plan: Plan, pickup: int) -> bool:
    """Take a request out, and return whether its route is feasible: on a matrix it may not be."""
    vehicle = plan.links[pickup].vehicle
    detach(world, plan, pickup + 1)
    detach(world, plan, pickup)
    return refresh(world, plan, vehicle)


@compiled
def reset_vehicle(world: World, plan: Plan, vehicle: int, from_depot: bool) -> None:
    """Put an unused vehicle at its start, or at the depot for the whole day, with no stops."""
    route, spec = plan.routes[vehicle], spec_of(world, world.rules.specs if from_depot else vehicle)
    home = scratch_stop(world) + 2 + 2 * vehicle
    put_stop(world.stops[home], spec.x, spec.y, spec.place, spec.until)
    put_stop(world.stops[home + 1], spec.end_x, spec.end_y, spec.end_place, spec.until)
    world.stops[home + 1].counted = 1.0 - spec.open_route
    route.x, route.y, route.ready, route.load = spec.x, spec.y, spec.begin, 0.0
    route.claimed, route.dock = -math.inf, NONE
    route.head, route.home, route.tail, route.used, route.parked = home, home, home + 1, 0, 1
    plan.links[home].vehicle = plan.links[home + 1].vehicle = NONE
    join(world, plan, home, home + 1)
    if world.rules.constrained:
        reset_duty(world, vehicle)
    refresh(world, plan, vehicle)


@compiled
def set_route(world: World, plan: Plan, vehicle: int, stops: IntArray) -> bool:
    """Make these the vehicle's open stops, and return whether that is feasible."""
    before = plan.routes[vehicle].head
    for stop in stops:
        join(world, plan, before, stop)
        plan.links[stop].vehicle, before = vehicle, stop
    join(world, plan, before, plan.routes[vehicle].tail)
    return refresh(world, plan, vehicle)


@compiled
def plan_cost(world: World, plan: Plan) -> float:
    total = 0.0
    for vehicle in range(world.clock.opened):
        total += plan.routes[vehicle].cost
    return total


@compiled
def refresh_all(world: World, plan: Plan) -> float:
    """Bring every route up to the present, and return the plan's cost."""
    for vehicle in range(world.clock.opened):
        refresh(world, plan, vehicle)
    return plan_cost(world, plan)


@inlined
def is_movable(plan: Plan, stop: int) -> bool:
    """Whether an open stop belongs to a request that may change vehicles."""
    pickup = plan.links[stop & ~1]
    return pickup.vehicle != NONE and not pickup.pinned


@compiled
def list_movable(world: World, plan: Plan, out: IntArray) -> int:
    """Write the pickups of the movable requests to `out`, route by route; return their number."""
    count = 0
    for vehicle in range(world.clock.opened):
        stop = plan.links[plan.routes[vehicle].head].next
        while stop != plan.routes[vehicle].tail:
            if stop % 2 == 0 and is_movable(plan, stop):
                out[count] = stop
                count += 1
            stop = plan.links[stop].next
    return count


@compiled
def save_route(plan: Plan, vehicle: int, saved: IntArray) -> None:
    """Note each stop's successor in `saved`, which has one cell per stop."""
    stop = plan.routes[vehicle].head
    while stop != plan.routes[vehicle].tail:
        saved[stop] = plan.links[stop].next
        stop = saved[stop]


@compiled
def restore_route(world: World, plan: Plan, vehicle: int, saved: IntArray) -> bool:
    stop, tail = plan.routes[vehicle].head, plan.routes[vehicle].tail
    while stop != tail:
        join(world, plan, stop, saved[stop])
        stop = saved[stop]
        plan.links[stop].vehicle = NONE if stop == tail else vehicle
    return refresh(world, plan, vehicle)


@compiled
def save_plan(world: World, plan: Plan, saved: IntArray) -> None:
    """Copy all routes to `saved`, from `per_stop`. The scratch stop's cell holds their number."""
    saved[scratch_stop(world)] = world.clock.opened
    for vehicle in range(world.clock.opened):
        save_route(plan, vehicle, saved)


@compiled
def restore_plan(world: World, plan: Plan, saved: IntArray) -> float:
    """Undo all edits since `save_plan` wrote `saved`, and return the plan's cost."""
    for vehicle in range(world.clock.opened):
        if vehicle >= saved[scratch_stop(world)]:
            saved[plan.routes[vehicle].head] = plan.routes[vehicle].tail
        restore_route(world, plan, vehicle, saved)
    return plan_cost(world, plan)


@inlined
def opening_cost(world: World, plan: Plan, vehicle: int) -> float:
    """What an unused vehicle's first request pays on top of its detour."""
    route = plan.routes[vehicle]
    if route.used | route.length:
        return 0.0
    return spec_of(world, vehicle).vehicle_cost + plan.links[route.head].cost


def open_stops(plan: Plan, vehicle: int) -> list[int]:
    """A route as Python callers read it."""
    route, stops = plan.routes[vehicle], []
    stop = int(plan.links[route.head].next)
    while stop != route.tail:
        stops.append(stop)
        stop = int(plan.links[stop].next)
    return stops
