"""Lau and Liang's units of movement: a request, or a cluster of two or three.

A cluster is a run of consecutive stops that holds both stops of each of its requests. A unit is a
row of integers: its vehicle, its number of stops, the stops, and for each the stop before it.
"""

import math

from pdp_gym.core.schedule.board import in_reach
from pdp_gym.core.schedule.insertion import best_in_route
from pdp_gym.core.schedule.plan import attach, detach, insert, is_movable
from pdp_gym.core.schedule.timing import refresh
from pdp_gym.core.state.world import EPS, NONE, Insertion, Plan, World, leg
from pdp_policies._jit import IntArray, compiled, inlined

MOST_STOPS = 6
VEHICLE, SIZE, STOPS, BEFORE = 0, 1, 2, 2 + MOST_STOPS
WIDTH = BEFORE + MOST_STOPS


@inlined
def _describe(plan: Plan, unit: IntArray, first: int, size: int) -> None:
    unit[VEHICLE], unit[SIZE], stop = plan.links[first].vehicle, size, first
    for index in range(size):
        unit[STOPS + index], unit[BEFORE + index] = stop, plan.links[stop].previous
        stop = first + 1 if size == 2 else plan.links[stop].next


@compiled
def list_units(plan: Plan, pickups: IntArray, units: IntArray) -> int:
    """Write all units to `units`, which needs three rows per request; return their number."""
    count = 0
    for pickup in pickups:
        _describe(plan, units[count], pickup, 2)
        count += 1
        stop, tail, on_board = pickup, plan.routes[plan.links[pickup].vehicle].tail, 0
        for size in range(1, MOST_STOPS + 1):
            if stop == tail or not is_movable(plan, stop):
                break
            if stop % 2:
                picked, earlier = False, pickup
                while earlier != stop:
                    picked, earlier = picked or earlier == stop - 1, plan.links[earlier].next
                if not picked:
                    break
            on_board += 1 - 2 * (stop % 2)
            if on_board == 0 and size > 2:
                _describe(plan, units[count], pickup, size)
                count += 1
            stop = plan.links[stop].next
    return count


@compiled
def lift(world: World, plan: Plan, unit: IntArray) -> bool:
    """Take a unit out of its route, and return whether the rest is feasible."""
    for index in range(unit[SIZE]):
        detach(world, plan, unit[STOPS + index])
    return refresh(world, plan, unit[VEHICLE])


@compiled
def put_back(world: World, plan: Plan, unit: IntArray) -> None:
    for index in range(unit[SIZE]):
        attach(world, plan, unit[VEHICLE], unit[STOPS + index], unit[BEFORE + index])
    refresh(world, plan, unit[VEHICLE])


@compiled
def put(world: World, plan: Plan, unit: IntArray, where: Insertion) -> bool:
    if unit[SIZE] == 2:
        return insert(world, plan, unit[STOPS], where)
    before = where.before_pickup
    for index in range(unit[SIZE]):
        attach(world, plan, where.vehicle, unit[STOPS + index], before)
        before = unit[STOPS + index]
    return refresh(world, plan, where.vehicle)


@compiled
def best_place(world: World, plan: Plan, unit: IntArray, vehicle: int, bound: float) -> Insertion:
    """The cheapest place in a route for a lifted unit, if it costs less than `bound`."""
    best, first = Insertion(bound, NONE, NONE, NONE), unit[STOPS]
    if not in_reach(world, plan, vehicle, first):
        return best
    if unit[SIZE] == 2:
        return best_in_route(world, plan, vehicle, first, bound, 0.0)
    route, links, stops = plan.routes[vehicle], plan.links, world.stops
    cost, before, time = route.cost, route.head, max(route.ready, world.clock.now)
    last = stops[unit[STOPS + unit[SIZE] - 1]]
    while before != route.tail:
        after = links[before].next
        if (
            world.rules.soft
            or world.rules.leg_by_leg
            or (
                time + leg(world, before, first)[1] <= stops[first].close + EPS
                and last.open <= links[after].latest + EPS
            )
        ):
            where = Insertion(math.inf, vehicle, before, NONE)
            if put(world, plan, unit, where) and route.cost - cost < best.cost - EPS:
                best = Insertion(route.cost - cost, vehicle, before, NONE)
            for index in range(unit[SIZE]):
                detach(world, plan, unit[STOPS + index])
            refresh(world, plan, vehicle)
        time = max(time + links[before].time, stops[after].open) + stops[after].service
        before = after
    return best
