"""Insertion under hard windows, where each pair of positions is checked in constant time from the
latest starts (Savelsbergh 1992). Shortcuts that rest on the triangle inequality are not taken on a
matrix."""

from typing import NamedTuple

from pdp_gym.core.schedule.board import all_in_reach
from pdp_gym.core.schedule.plan import opening_cost
from pdp_gym.core.state.containers import SET_WIDTH
from pdp_gym.core.state.randomness import blinks
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import (
    EPS,
    NONE,
    NOWHERE,
    Insertion,
    Plan,
    World,
    in_service,
    leg,
    spec_of,
)
from pdp_policies._jit import deferred, inlined, lowest_bit


class _Ride(NamedTuple):
    """What a request takes in any route."""

    cost: float
    time: float
    home: float
    """At most the cost from its delivery to a route's end."""


@inlined
def _ride(world: World, pickup: int, home: float) -> _Ride:
    cost, time = leg(world, pickup, pickup + 1)
    return _Ride(cost, time, home)


@inlined
def _search(
    world: World, plan: Plan, vehicle: int, pickup: int, bound: float, blink: float, ride: _Ride
) -> Insertion:
    stops, links, route = world.stops, plan.links, plan.routes[vehicle]
    metric, delivery = world.rules.places == 0, pickup + 1
    first, second = stops[pickup], stops[delivery]
    room = spec_of(world, vehicle).capacity + EPS - first.load
    opening = opening_cost(world, plan, vehicle)
    best = Insertion(bound, NONE, NONE, NONE)
    before, time, load = route.head, max(route.ready, world.clock.now), route.load
    while True:
        after = links[before].next
        cost_in, time_in = leg(world, before, pickup)
        appended = opening + cost_in + ride.cost + ride.home - links[before].cost
        if after == route.tail and appended >= best.cost - EPS / 2:
            break
        start = max(time + time_in, first.open)
        if start > first.close + EPS:
            if metric or time > first.close + EPS:
                break
        elif load <= room and (start + first.service <= links[after].latest + EPS or not metric):
            # Walk the delivery down the route, starting right behind the pickup.
            stop, following, leave, on_board = pickup, after, start + first.service, load
            cost_to, time_to = ride.cost, ride.time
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


@deferred(Feature.CONSTANT_TIME)
def hard_in_route(
    world: World, plan: Plan, vehicle: int, pickup: int, bound: float, blink: float
) -> Insertion:
    return _search(world, plan, vehicle, pickup, bound, blink, _ride(world, pickup, 0.0))


@deferred(Feature.CONSTANT_TIME)
def cheapest_hard(world: World, plan: Plan, pickup: int, blink: float) -> Insertion:
    best, home = NOWHERE, 0.0
    if world.clock.opened and not world.rules.ceiling:  # all routes then end at the depot
        home = leg(world, pickup + 1, plan.routes[0].tail)[0]
    ride = _ride(world, pickup, home)
    for first in range(0, world.clock.opened, SET_WIDTH):
        near = all_in_reach(world, plan, first, pickup)
        while near:
            vehicle, near = first + lowest_bit(near), near & (near - 1)
            if in_service(world, plan, vehicle):
                found = _search(world, plan, vehicle, pickup, best.cost, blink, ride)
                best = best if found.vehicle == NONE else found
    return best
