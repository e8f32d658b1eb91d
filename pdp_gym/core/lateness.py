"""Insertion under soft windows. A delay is followed down the route while it adds lateness."""

from pdp_gym.core.plan import opening_cost
from pdp_gym.core.randomness import blinks
from pdp_gym.core.world import EPS, NONE, NOWHERE, Insertion, Plan, World, leg
from pdp_policies._jit import deferred, inlined

SOFT = "soft windows"


@inlined
def delay_cost(
    world: World, plan: Plan, tail: int, stop: int, arrival: float, bound: float
) -> float:
    """The lateness and overtime added from `stop` on by arriving there at `arrival`."""
    rules, stops, links, added = world.rules, world.stops, plan.links, 0.0
    while rules.places or (arrival > links[stop].latest + EPS and added < bound):
        start = max(arrival, stops[stop].open)
        later = max(start - stops[stop].close, 0.0) - links[stop].late
        if stop == tail:
            return added + later * rules.overtime_cost
        added += later * rules.lateness_cost
        arrival = start + stops[stop].service + links[stop].time
        stop = links[stop].next
    return added


@inlined
def _soft(
    world: World, plan: Plan, vehicle: int, pickup: int, bound: float, blink: float
) -> Insertion:
    stops, links, route = world.stops, plan.links, plan.routes[vehicle]
    metric, delivery, price = world.rules.places == 0, pickup + 1, world.rules.lateness_cost
    first, second = stops[pickup], stops[delivery]
    room = world.rules.capacity + EPS - first.load
    opening = opening_cost(world, plan, vehicle)
    best = Insertion(bound, NONE, NONE, NONE)
    before, time, load = route.head, max(route.ready, world.clock.now), route.load
    while True:
        after = links[before].next
        cost_in, time_in = leg(world, before, pickup)
        start = max(time + time_in, first.open)
        late = price * max(start - first.close, 0.0)
        if metric and late >= best.cost:
            break
        if load <= room:
            stop, following, leave, on_board = pickup, after, start + first.service, load
            cost_on, time_on = leg(world, pickup, after)
            so_far = opening + late + cost_in + cost_on - links[before].cost
            while so_far < best.cost - EPS or not metric:
                cost_to, time_to = leg(world, stop, delivery)
                cost_out, time_out = leg(world, delivery, following)
                start = max(leave + time_to, second.open)
                cost = so_far + cost_to + cost_out - cost_on
                cost += price * max(start - second.close, 0.0)
                if cost < best.cost - EPS or not metric:
                    arrival = start + second.service + time_out
                    cost += delay_cost(
                        world, plan, route.tail, following, arrival, best.cost - cost
                    )
                    if cost < best.cost - EPS and not blinks(world, blink):
                        best = Insertion(cost, vehicle, before, stop)
                if following == route.tail:
                    break
                stop = following
                on_board += stops[stop].load
                if on_board > room:
                    break
                start = max(leave + time_on, stops[stop].open)
                so_far += price * (max(start - stops[stop].close, 0.0) - links[stop].late)
                leave, following = start + stops[stop].service, links[stop].next
                cost_on, time_on = links[stop].cost, links[stop].time
        if after == route.tail:
            break
        time = max(time + links[before].time, stops[after].open) + stops[after].service
        load += stops[after].load
        before = after
    return best


@deferred(SOFT)
def soft_in_route(
    world: World, plan: Plan, vehicle: int, pickup: int, bound: float, blink: float
) -> Insertion:
    return _soft(world, plan, vehicle, pickup, bound, blink)


@deferred(SOFT)
def cheapest_soft(world: World, plan: Plan, pickup: int, blink: float) -> Insertion:
    best = NOWHERE
    for vehicle in range(world.clock.opened):
        found = _soft(world, plan, vehicle, pickup, best.cost, blink)
        if found.vehicle != NONE:
            best = found
    return best
