"""Gendreau et al. (2006), section 3.1.1: insertion by approximate costs, with exact checks.

The pickup is placed first and then the delivery, each where an approximation of the added lateness
says. The three by three places around those two are then costed exactly. Under hard windows the
exact search is as fast, and is used instead; so it is where vehicles differ in speed or
prices, or delay has a price.
"""

import math

from pdp_gym.core.schedule.board import in_reach
from pdp_gym.core.schedule.insertion import best_in_route
from pdp_gym.core.schedule.plan import opening_cost
from pdp_gym.core.schedule.soft_windows import delay_cost
from pdp_gym.core.state.world import (
    EPS,
    NONE,
    NOWHERE,
    Insertion,
    Plan,
    World,
    is_uniform,
    leg,
    spec_of,
)
from pdp_policies._jit import Records, compiled, inlined, record

_NEAR, _MIDDLE, _FAR = 0.01, 0.04, 0.16  # of the day


@record
class Position:
    """One of a route's head and stops, in their order."""

    stop: int
    leave: float
    load: float
    latest: float
    near: float  # the added cost of arriving later than `latest` by each of three time shifts
    middle: float
    far: float


@inlined
def is_approximated(world: World) -> bool:
    return world.rules.soft != 0 and is_uniform(world)


@compiled
def survey(world: World, plan: Plan, vehicle: int, table: Records[Position]) -> None:
    """Build the approximation functions of a route."""
    route, day = plan.routes[vehicle], world.rules.end - world.rules.start
    stop, time, load = route.head, max(route.ready, world.clock.now), route.load
    for position in range(route.length + 2 if is_approximated(world) else 0):
        row = table[position]
        row.stop, row.leave, row.load, row.latest = stop, time, load, plan.links[stop].latest
        if position:
            row.near = delay_cost(world, plan, route.tail, stop, row.latest + _NEAR * day, math.inf)
            late = row.latest + _MIDDLE * day
            row.middle = delay_cost(world, plan, route.tail, stop, late, math.inf)
            row.far = delay_cost(world, plan, route.tail, stop, row.latest + _FAR * day, math.inf)
        if stop != route.tail:
            time, stop = time + plan.links[stop].time, plan.links[stop].next
            time = max(time, world.stops[stop].open) + world.stops[stop].service
            load += world.stops[stop].load


@inlined
def _estimate(world: World, row: Position, arrival: float) -> float:
    shift = (arrival - row.latest) / (world.rules.end - world.rules.start)
    if shift <= _NEAR:
        return max(shift, 0.0) * row.near / _NEAR
    if shift <= _MIDDLE:
        return row.near + (shift - _NEAR) * (row.middle - row.near) / (_MIDDLE - _NEAR)
    return row.middle + (shift - _MIDDLE) * (row.far - row.middle) / (_FAR - _MIDDLE)


@inlined
def _visit(world: World, stop: int, before: int, after: int, leave: float) -> tuple[float, ...]:
    """Going by way of a stop: the cost with its own lateness, when its service ends, and the cost
    and the time of the leg onward."""
    cost_in, time_in = leg(world, before, stop)
    cost_on, time_on = leg(world, stop, after)
    start = max(leave + time_in, world.stops[stop].open)
    late = world.rules.lateness_cost * max(start - world.stops[stop].close, 0.0)
    return cost_in + late + cost_on, start + world.stops[stop].service, cost_on, time_on


@inlined
def _deliver(
    world: World,
    plan: Plan,
    table: Records[Position],
    at: tuple[int, int, int],
    around: int,
    bound: float,
) -> tuple[float, int]:
    """Given the vehicle, the pickup and its position: the cost and position of the best delivery.

    Costs are approximate if `around` is NONE, and otherwise exact and only next to `around`.
    """
    vehicle, pickup, position = at
    route, links, stops = plan.routes[vehicle], plan.links, world.stops
    row, room = table[position], spec_of(world, vehicle).capacity + EPS - stops[pickup].load
    cost, leave, cost_on, time_on = _visit(world, pickup, row.stop, links[row.stop].next, row.leave)
    cost += opening_cost(world, plan, vehicle) - links[row.stop].cost
    stop, best, last = pickup, NONE, route.length if around == NONE else max(around + 1, position)
    while table[position].load <= room and cost < bound:
        after = table[position + 1]
        if position >= around - 1:
            added, done, _, onward = _visit(world, pickup + 1, stop, after.stop, leave)
            total = cost + added - cost_on
            if around == NONE:
                total += _estimate(world, after, done + onward)
            elif total < bound:
                total += delay_cost(
                    world, plan, route.tail, after.stop, done + onward, bound - total
                )
            if total < bound - EPS:
                bound, best = total, position
        if position >= min(last, route.length):
            break
        stop, position = after.stop, position + 1
        start = max(leave + time_on, stops[stop].open)
        cost += world.rules.lateness_cost * (max(start - stops[stop].close, 0.0) - links[stop].late)
        leave, cost_on, time_on = start + stops[stop].service, links[stop].cost, links[stop].time
    return bound, best


@compiled
def approximate(
    world: World, plan: Plan, vehicle: int, pickup: int, table: Records[Position]
) -> Insertion:
    """An insertion into a route that `survey` has just described, with its exact cost."""
    best, length = NOWHERE, plan.routes[vehicle].length
    if not is_approximated(world):
        reachable = in_reach(world, plan, vehicle, pickup)
        return best_in_route(world, plan, vehicle, pickup, math.inf, 0.0) if reachable else best
    least, first = math.inf, length
    for position in range(length + 1):
        row, after = table[position], table[position + 1]
        if row.load + world.stops[pickup].load <= spec_of(world, vehicle).capacity + EPS:
            cost, leave, _, onward = _visit(world, pickup, row.stop, after.stop, row.leave)
            cost += _estimate(world, after, leave + onward) - plan.links[row.stop].cost
            if cost < least:
                least, first = cost, position
    second = max(_deliver(world, plan, table, (vehicle, pickup, first), NONE, math.inf)[1], first)
    for position in range(max(first - 1, 0), min(first + 1, length) + 1):
        cost, found = _deliver(world, plan, table, (vehicle, pickup, position), second, best.cost)
        if found != NONE:
            before_delivery = pickup if found == position else table[found].stop
            best = Insertion(cost, vehicle, table[position].stop, before_delivery)
    return best
