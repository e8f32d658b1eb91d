"""Insertion under any travel and cost model.

Every pair of positions is driven through, since what a leg takes may depend on when it begins. The
rest of the route is followed only until its times are those already planned.
"""

import math

from pdp_gym.core.schedule.board import ROUNDING, in_reach
from pdp_gym.core.schedule.bounds import has_plain_costs, least_cost, may_take
from pdp_gym.core.schedule.constrained_insertion import search_constrained
from pdp_gym.core.schedule.shortlist import NO_FLOOR, bound_fleet, is_shortlisted, shortlist
from pdp_gym.core.schedule.timing import limit_of, may_load
from pdp_gym.core.schedule.travel import drive, is_pickup, stop_cost, takes_as_planned
from pdp_gym.core.state.containers import SET_WIDTH
from pdp_gym.core.state.randomness import blinks
from pdp_gym.core.state.settings import Feature, VehicleSpec
from pdp_gym.core.state.world import (
    EPS,
    NONE,
    NOWHERE,
    Insertion,
    Plan,
    Route,
    World,
    in_service,
    spec_of,
)
from pdp_policies._jit import deferred, inlined, lowest_bit


@inlined
def _visit(
    world: World, spec: VehicleSpec, route: Route, way: tuple[int, int], leave: float
) -> tuple[float, float]:
    """The cost of a leg with its stop, and that stop's start."""
    cost, time = drive(world, spec, way[0], way[1], leave)
    start = max(leave + time, world.stops[way[1]].open)
    return cost + stop_cost(world, route, way[1], start), start


@inlined
def _follow(world: World, plan: Plan, vehicle: int, stop: int, leave: float) -> tuple[float, float]:
    """`_visit` for a leg that is in the plan."""
    link, route = plan.links[stop], plan.routes[vehicle]
    if not takes_as_planned(world, route, link, stop, leave):
        return _visit(world, spec_of(world, vehicle), route, (stop, link.next), leave)
    start = max(leave + link.time, world.stops[link.next].open)
    return link.cost + stop_cost(world, route, link.next, start), start


@inlined
def _onward(world: World, plan: Plan, vehicle: int, stop: int, start: float) -> float:
    """The cost of all that follows a start at a stop of the plan."""
    rules, links, total = world.rules, plan.links, 0.0
    timed = rules.soft or rules.delay_cost > 0.0 or (rules.periods and rules.time_cost > 0.0)
    while timed and start != links[stop].start and stop != plan.routes[vehicle].tail:
        cost, start = _follow(world, plan, vehicle, stop, start + world.stops[stop].service)
        total, stop = total + cost, links[stop].next
    return total + links[stop].rest


@deferred(Feature.LEG_BY_LEG)
def search_route(
    world: World, plan: Plan, vehicle: int, pickup: int, bound: float, blink: float, punctual: bool
) -> Insertion:
    if world.rules.constrained:
        return search_constrained(world, plan, vehicle, pickup, bound, blink, punctual)
    rules, stops, links, route = world.rules, world.stops, plan.links, plan.routes[vehicle]
    spec, delivery, trips = spec_of(world, vehicle), pickup + 1, rules.single_pickup_trips
    strict, metric = punctual or not rules.soft, rules.places == 0
    is_straight = strict and metric and not rules.detailed_legs  # a detour then saves no time
    room, best = spec.capacity + EPS - stops[pickup].load, Insertion(bound, NONE, NONE, NONE)
    before, time = route.head, max(route.ready, world.clock.now)
    load, carrying = route.load, route.carrying
    # From here on, `so_far` is a cost less that of the route as it is.
    if route.length == 0 and route.parked:
        so_far = -route.cost if route.used else spec.vehicle_cost
    else:
        cost, start = _follow(world, plan, vehicle, before, time)
        so_far = -cost - _onward(world, plan, vehicle, links[before].next, start)
    while True:
        after = links[before].next
        # A bundle is joined at its end; anywhere else in it would come to the same.
        in_bundle = trips and is_pickup(world, after) and (carrying or rules.committed_routes)
        if load <= room and not in_bundle and may_load(world, route, before, pickup, carrying):
            cost, start = _visit(world, spec, route, (before, pickup), time)
            on_time = not strict or start <= limit_of(world, route, pickup) + EPS
            if metric and not on_time and not trips:
                break
            stop, following, leave = pickup, after, start + stops[pickup].service
            on_board, others, spent = load, carrying, so_far + cost
            step = 0.0, 0.0  # to `following`, without the delivery
            if on_time and after != route.tail:
                step = _visit(world, spec, route, (pickup, after), leave)
                on_time = not is_straight or step[1] <= links[after].latest + ROUNDING
            while on_time and spent < best.cost - EPS:
                cost, start = _visit(world, spec, route, (stop, delivery), leave)
                if rules.lifo and others != carrying:
                    if others < carrying:  # what lay under it has been unloaded
                        break
                elif not strict or start <= stops[delivery].close + EPS:
                    done = start + stops[delivery].service
                    onward, start = _visit(world, spec, route, (delivery, following), done)
                    latest = (
                        links[following].latest
                        if route.length
                        else limit_of(world, route, following) + links[following].late
                    )
                    if not strict or start <= latest + EPS:
                        cost += spent + onward + _onward(world, plan, vehicle, following, start)
                        if cost < best.cost - EPS and not blinks(world, blink):
                            best = Insertion(cost, vehicle, before, stop)
                elif metric:
                    break
                if following == route.tail or (trips and others == 0):
                    break
                cost, start = step if stop == pickup else _follow(world, plan, vehicle, stop, leave)
                stop, spent, others = following, spent + cost, others + 1 - 2 * (following % 2)
                on_board += stops[stop].load
                on_time = (
                    not strict or start <= limit_of(world, route, stop) + links[stop].late + EPS
                )
                on_time &= on_board <= room
                leave, following = start + stops[stop].service, links[stop].next
        if after == route.tail:
            break
        cost, start = _follow(world, plan, vehicle, before, time)
        before, time, so_far = after, start + stops[after].service, so_far + cost
        load, carrying = load + stops[after].load, carrying + 1 - 2 * (after % 2)
    return best


@inlined
def fit_in_route(
    world: World, plan: Plan, vehicle: int, pickup: int, bound: float, blink: float, punctual: bool
) -> Insertion:
    """A `punctual` insertion adds no lateness."""
    is_open = bound == math.inf and has_plain_costs(world.rules)  # a bound would rule out little
    if in_reach(world, plan, vehicle, pickup) and (
        is_open or least_cost(world, plan, vehicle, pickup, 0.0) < bound
    ):
        return search_route(world, plan, vehicle, pickup, bound, blink, punctual)
    return Insertion(bound, NONE, NONE, NONE)


@deferred(Feature.LARGE_FLEET)
def _cheapest_of_many(world: World, plan: Plan, pickup: int) -> Insertion:
    """The most promising route is searched first, and its cost rules out most of the others."""
    best = first_try = NOWHERE
    likely = bound_fleet(world, plan, pickup, NO_FLOOR)
    if likely != NONE:
        first_try = search_route(world, plan, likely, pickup, math.inf, 0.0, False)
    ceiling = first_try.cost + ROUNDING
    for first in range(0, world.clock.opened, SET_WIDTH):
        left = shortlist(plan, first, ceiling)
        while left:
            vehicle, left = first + lowest_bit(left), left & (left - 1)
            if in_service(world, plan, vehicle):
                found = first_try
                if vehicle != likely:
                    found = fit_in_route(world, plan, vehicle, pickup, ceiling, 0.0, False)
                if found.vehicle != NONE and found.cost < ceiling - EPS:
                    best, ceiling = found, found.cost
    return best


@deferred(Feature.SIDE_CONSTRAINTS)
def _cheapest_in_turn(world: World, plan: Plan, pickup: int, blink: float) -> Insertion:
    """Unless delay has a price, bounds on whole routes cost more than they save."""
    best = NOWHERE
    for vehicle in range(world.clock.opened):
        if may_take(world, plan, vehicle, pickup) and in_service(world, plan, vehicle):
            found = search_constrained(world, plan, vehicle, pickup, best.cost, blink, False)
            best = best if found.vehicle == NONE else found
    return best


@deferred(Feature.LEG_BY_LEG)
def cheapest_fit(world: World, plan: Plan, pickup: int, blink: float) -> Insertion:
    if world.rules.constrained and world.rules.delay_cost == 0.0:
        return _cheapest_in_turn(world, plan, pickup, blink)
    if is_shortlisted(world) and not blink:
        return _cheapest_of_many(world, plan, pickup)
    best = NOWHERE
    for vehicle in range(world.clock.opened):
        if in_service(world, plan, vehicle):
            found = fit_in_route(world, plan, vehicle, pickup, best.cost, blink, False)
            best = best if found.vehicle == NONE else found
    return best
