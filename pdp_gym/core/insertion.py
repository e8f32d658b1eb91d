"""The cheapest feasible place for a request, over all pairs of positions.

Under hard windows each pair is checked in constant time, from the latest starts (Savelsbergh
1992). Shortcuts that rest on the triangle inequality are not taken on a matrix.
"""

import math
from typing import NamedTuple

from pdp_gym.core.fitting import cheapest_fit, fit_in_route
from pdp_gym.core.lateness import cheapest_soft, soft_in_route
from pdp_gym.core.plan import in_service, insert, opening_cost, reset_vehicle
from pdp_gym.core.randomness import blinks
from pdp_gym.core.world import EPS, NONE, NOWHERE, Insertion, Plan, World, leg
from pdp_policies._jit import compiled, inlined


class _Trip(NamedTuple):
    """What a request takes in any route."""

    cost: float
    time: float
    home: float
    """At most the cost from its delivery to a route's end."""


@inlined
def _trip(world: World, pickup: int, home: float) -> _Trip:
    cost, time = leg(world, pickup, pickup + 1)
    return _Trip(cost, time, home)


@inlined
def _hard(
    world: World, plan: Plan, vehicle: int, pickup: int, bound: float, blink: float, trip: _Trip
) -> Insertion:
    stops, links, route = world.stops, plan.links, plan.routes[vehicle]
    metric, delivery = world.rules.places == 0, pickup + 1
    first, second = stops[pickup], stops[delivery]
    room = world.rules.capacity + EPS - first.load
    opening = opening_cost(world, plan, vehicle)
    best = Insertion(bound, NONE, NONE, NONE)
    before, time, load = route.head, max(route.ready, world.clock.now), route.load
    while True:
        after = links[before].next
        cost_in, time_in = leg(world, before, pickup)
        appended = opening + cost_in + trip.cost + trip.home - links[before].cost
        if after == route.tail and appended >= best.cost - EPS / 2:
            break
        start = max(time + time_in, first.open)
        if start > first.close + EPS:
            if metric or time > first.close + EPS:
                break
        elif load <= room and (start + first.service <= links[after].latest + EPS):
            # Walk the delivery down the route, starting right behind the pickup.
            stop, following, leave, on_board = pickup, after, start + first.service, load
            cost_to, time_to = trip.cost, trip.time
            cost_on, time_on = leg(world, pickup, after)
            detour = opening + cost_in + cost_on - links[before].cost
            promising = detour < best.cost - EPS and leave + time_on <= links[after].latest + EPS
            while promising or not metric:
                start = max(leave + time_to, second.open)
                if start > second.close + EPS:
                    if metric:
                        break
                elif start <= links[following].latest + EPS:
                    cost_out, time_out = leg(world, delivery, following)
                    cost = detour + cost_to + cost_out - cost_on
                    if (
                        cost < best.cost - EPS
                        and start + second.service + time_out <= links[following].latest + EPS
                        and not blinks(world, blink)
                    ):
                        best = Insertion(cost, vehicle, before, stop)
                if following == route.tail:
                    break
                stop = following
                start = max(leave + time_on, stops[stop].open)
                on_board += stops[stop].load
                if start > stops[stop].close + EPS or on_board > room:
                    break
                leave, following = start + stops[stop].service, links[stop].next
                cost_on, time_on = links[stop].cost, links[stop].time
                cost_to, time_to = leg(world, stop, delivery)
        if after == route.tail:
            break
        time = max(time + links[before].time, stops[after].open) + stops[after].service
        load += stops[after].load
        before = after
    return best


@compiled
def best_in_route(
    world: World, plan: Plan, vehicle: int, pickup: int, bound: float, blink: float
) -> Insertion:
    """The cheapest insertion into one route that costs less than `bound`.

    Each position is overlooked with the probability `blink`.
    """
    if not world.rules.simple:
        return fit_in_route(world, plan, vehicle, pickup, bound, blink, False)
    if world.rules.soft:
        return soft_in_route(world, plan, vehicle, pickup, bound, blink)
    return _hard(world, plan, vehicle, pickup, bound, blink, _trip(world, pickup, 0.0))


@compiled
def punctual_in_route(
    world: World, plan: Plan, vehicle: int, pickup: int, bound: float
) -> Insertion:
    """`best_in_route` among the insertions that add no lateness."""
    if not world.rules.simple:
        return fit_in_route(world, plan, vehicle, pickup, bound, 0.0, True)
    return _hard(world, plan, vehicle, pickup, bound, 0.0, _trip(world, pickup, 0.0))


@inlined
def in_reach(world: World, plan: Plan, vehicle: int, pickup: int) -> bool:
    """False only if the vehicle would miss a hard pickup window even by driving straight there."""
    route, stop = plan.routes[vehicle], world.stops[pickup]
    if world.rules.soft | world.rules.places or not world.rules.simple:
        return True
    reach = (stop.close + 2 * EPS - max(route.ready, world.clock.now)) * world.rules.speed
    dx, dy = route.x - stop.x, route.y - stop.y
    return dx * dx + dy * dy <= reach * abs(reach)


@inlined
def cheapest(world: World, plan: Plan, pickup: int, blink: float) -> Insertion:
    """The cheapest insertion into any vehicle in service; ties go to the lowest index."""
    if not world.rules.simple:
        return cheapest_fit(world, plan, pickup, blink, False)
    if world.rules.soft:
        return cheapest_soft(world, plan, pickup, blink)
    best = NOWHERE
    if world.clock.opened == 0:
        return best
    trip = _trip(world, pickup, leg(world, pickup + 1, plan.routes[0].tail)[0])  # all end there
    for vehicle in range(world.clock.opened):
        if in_reach(world, plan, vehicle, pickup) and in_service(world, plan, vehicle):
            found = _hard(world, plan, vehicle, pickup, best.cost, blink, trip)
            if found.vehicle != NONE:
                best = found
    return best


@compiled
def open_vehicle(world: World, plan: Plan, pickup: int) -> Insertion:
    """The insertion into a new vehicle. There is none if even that one would be late.

    A vehicle whose own starting place is too far away starts at the depot.
    """
    if world.rules.closed:
        return NOWHERE
    clock, vehicle = world.clock, world.rules.fleet_size
    while True:
        is_new, scattered = vehicle == clock.opened, vehicle < world.rules.specs - 1
        if is_new:
            clock.opened += 1
            reset_vehicle(world, plan, vehicle, False)
        if not in_service(world, plan, vehicle):
            cost = best_in_route(world, plan, vehicle, pickup, math.inf, 0.0).cost
            if cost == math.inf and scattered and is_new:
                reset_vehicle(world, plan, vehicle, True)
                cost = best_in_route(world, plan, vehicle, pickup, math.inf, 0.0).cost
            if cost < math.inf or is_new or not scattered:
                chosen = vehicle if cost < math.inf else NONE
                return Insertion(cost, chosen, plan.routes[vehicle].head, pickup)
        vehicle += 1


@compiled
def place(world: World, plan: Plan, pickup: int, blink: float) -> bool:
    """Insert a request where it is cheapest, in a new vehicle only if no other can serve it.

    Returns False, with nothing changed, if no vehicle can. In an endless fleet, that happens only
    to a request that was taken out after the last moment to send a vehicle from the depot.
    """
    where = cheapest(world, plan, pickup, blink)
    if where.vehicle == NONE:
        where = open_vehicle(world, plan, pickup)
    if where.cost == math.inf:
        return False
    insert(world, plan, pickup, where)
    return True
