"""Insertion under soft windows. A delay is followed down the route while it adds lateness.

By coordinates, where no detour saves time, lower bounds spare most pairs of places that walk.
"""

import math

from pdp_gym.core.schedule.board import ROUNDING
from pdp_gym.core.schedule.plan import opening_cost
from pdp_gym.core.state.randomness import blinks
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import (
    EPS,
    NONE,
    NOWHERE,
    Insertion,
    Link,
    Plan,
    Route,
    World,
    leg,
    spec_of,
)
from pdp_policies._jit import deferred, inlined

_LIKELY = 3.0  # the cost of a delay, as a multiple of its least; only the speed depends on it


@inlined
def _least_delay_cost(link: Link, arrival: float) -> float:
    return link.steepness * max(arrival - link.latest - ROUNDING, 0.0)


@inlined
def delay_cost(
    world: World, plan: Plan, tail: int, stop: int, arrival: float, bound: float
) -> float:
    """The lateness and overtime added from `stop` on by arriving there at `arrival`; or, once it is
    sure to reach `bound`, some part of it that does."""
    rules, stops, links, added = world.rules, world.stops, plan.links, 0.0
    while rules.places or arrival > links[stop].latest + EPS:
        least = added + _least_delay_cost(links[stop], arrival)
        if least >= bound and not rules.places:
            return least
        start = max(arrival, stops[stop].open)
        later = max(start - stops[stop].close, 0.0) - links[stop].late
        if stop == tail:
            return added + later * rules.overtime_cost
        added += later * rules.lateness_cost
        arrival = start + stops[stop].service + links[stop].time
        stop = links[stop].next
    return added


@inlined
def _delivery_alone(
    world: World, plan: Plan, route: Route, delivery: int, bound: float
) -> tuple[float, int]:
    """The least that a route pays for a delivery, even without its pickup; and the last stop
    after which that is below `bound`, or NONE."""
    stops, links, second = world.stops, plan.links, world.stops[delivery]
    before, time, least, last = route.head, max(route.ready, world.clock.now), bound, NONE
    cost_to, time_to = leg(world, before, delivery)
    while before != route.tail:
        after, start = links[before].next, max(time + time_to, second.open)
        late = world.rules.lateness_cost * max(start - second.close, 0.0)
        if late >= bound:
            break
        cost_out, time_out = leg(world, delivery, after)
        cost, arrival = late + cost_to + cost_out - links[before].cost, start + second.service
        rough = cost + _least_delay_cost(links[after], arrival + time_out)
        if rough < least:
            cost += delay_cost(world, plan, route.tail, after, arrival + time_out, bound - cost)
            least, rough = min(least, cost), cost
        last = before if rough < bound else last
        time = max(time + links[before].time, stops[after].open) + stops[after].service
        before, cost_to, time_to = after, cost_out, time_out
    return least, last


@inlined
def _ceiling(world: World, plan: Plan, vehicle: int, pickup: int, bound: float) -> float:
    """A bound on the cheapest insertion: the pair side by side, where that looks best."""
    stops, links, route = world.stops, plan.links, plan.routes[vehicle]
    first, second, price = stops[pickup], stops[pickup + 1], world.rules.lateness_cost
    direct_cost, direct_time = leg(world, pickup, pickup + 1)
    fixed = opening_cost(world, plan, vehicle) + direct_cost + ROUNDING
    before, time, load = route.head, max(route.ready, world.clock.now), route.load
    least, chosen = bound, (0.0, NONE, 0.0)
    while before != route.tail and price * (time - first.close) < least:
        after = links[before].next
        cost_in, time_in = leg(world, before, pickup)
        cost_out, time_out = leg(world, pickup + 1, after)
        picked = max(time + time_in, first.open)
        dropped = max(picked + first.service + direct_time, second.open)
        cost = fixed + cost_in + cost_out - links[before].cost
        cost += price * (max(picked - first.close, 0.0) + max(dropped - second.close, 0.0))
        arrival = dropped + second.service + time_out
        rough = cost + _LIKELY * _least_delay_cost(links[after], arrival)
        if rough < least and load + first.load <= spec_of(world, vehicle).capacity:
            least, chosen = rough, (cost, after, arrival)
        time = max(time + links[before].time, stops[after].open) + stops[after].service
        before, load = after, load + stops[after].load
    cost, after, arrival = chosen
    if after == NONE:
        return bound
    return min(cost + delay_cost(world, plan, route.tail, after, arrival, bound - cost), bound)


@inlined
def _soft(
    world: World, plan: Plan, vehicle: int, pickup: int, bound: float, blink: float
) -> Insertion:
    stops, links, route = world.stops, plan.links, plan.routes[vehicle]
    metric, delivery, price = world.rules.places == 0, pickup + 1, world.rules.lateness_cost
    first, second = stops[pickup], stops[delivery]
    room = spec_of(world, vehicle).capacity + EPS - first.load
    opening = opening_cost(world, plan, vehicle)
    best = Insertion(bound, NONE, NONE, NONE)
    before, time, load = route.head, max(route.ready, world.clock.now), route.load
    alone, last = 0.0, links[route.tail].previous
    if metric:
        alone, last = _delivery_alone(world, plan, route, delivery, bound - opening)
        if last == NONE:
            return best
    end = links[last].next
    direct, reached = leg(world, pickup, delivery), leg(world, before, pickup)
    while True:
        after, (cost_in, time_in) = links[before].next, reached
        start = max(time + time_in, first.open)
        late = price * max(start - first.close, 0.0)
        if metric and late >= best.cost:
            break
        reached = cost_on, time_on = leg(world, pickup, after)
        if not metric and after != route.tail:
            reached = leg(world, after, pickup)
        stop, following, leave, on_board = pickup, after, start + first.service, load
        so_far = opening + late + cost_in + cost_on - links[before].cost
        cost_to, time_to = direct
        while on_board <= room:
            # Wherever the delivery goes from here on, it is no earlier, and delays no less.
            least = so_far + price * max(leave + time_to - second.close, 0.0)
            if metric and least + _least_delay_cost(links[following], leave + time_on) >= best.cost:
                break
            cost_out, time_out = leg(world, delivery, following)
            start = max(leave + time_to, second.open)
            cost = so_far + cost_to + cost_out - cost_on + price * max(start - second.close, 0.0)
            arrival = start + second.service + time_out
            if not metric or cost + _least_delay_cost(links[following], arrival) < best.cost - EPS:
                cost += delay_cost(world, plan, route.tail, following, arrival, best.cost - cost)
                if cost < best.cost - EPS and not blinks(world, blink):
                    best = Insertion(cost, vehicle, before, stop)
            if following == end or (metric and so_far + alone >= best.cost):
                break
            stop = following
            on_board += stops[stop].load
            start = max(leave + time_on, stops[stop].open)
            so_far += price * (max(start - stops[stop].close, 0.0) - links[stop].late)
            leave, following = start + stops[stop].service, links[stop].next
            cost_on, time_on = links[stop].cost, links[stop].time
            cost_to, time_to = (cost_out, time_out) if metric else leg(world, stop, delivery)
        if after == end:
            break
        time = max(time + links[before].time, stops[after].open) + stops[after].service
        load += stops[after].load
        before = after
    return best


@deferred(Feature.SOFT_WINDOWS)
def soft_in_route(
    world: World, plan: Plan, vehicle: int, pickup: int, bound: float, blink: float
) -> Insertion:
    if not (blink or world.rules.places):
        bound = _ceiling(world, plan, vehicle, pickup, bound)
    return _soft(world, plan, vehicle, pickup, bound, blink)


@deferred(Feature.SOFT_WINDOWS)
def cheapest_soft(world: World, plan: Plan, pickup: int, blink: float) -> Insertion:
    best, bound = NOWHERE, math.inf
    for vehicle in range(0 if blink or world.rules.places else world.clock.opened):
        bound = _ceiling(world, plan, vehicle, pickup, bound)
    for vehicle in range(world.clock.opened):
        found = _soft(world, plan, vehicle, pickup, bound, blink)
        if found.vehicle != NONE:
            best, bound = found, found.cost
    return best
