"""Lower bounds on what an insertion costs, so that most vehicles of a large fleet need no search.

By coordinates no detour saves distance or time. So a request costs at least its two detours,
and its own delay when driving at the day's highest speed.
"""

import math

from pdp_gym.core.schedule.constrained_timing import fee_due, has_skills
from pdp_gym.core.schedule.plan import in_service
from pdp_gym.core.schedule.timing import misses_departure
from pdp_gym.core.schedule.travel import straight_way
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, Plan, World, spec_of, terms_of
from pdp_policies._jit import deferred, inlined

ROUNDING = 1e-6  # by which bounds stay on the safe side


@inlined
def _least_cost(world: World, plan: Plan, vehicle: int, pickup: int, ride: float) -> float:
    """`ride` is the distance from the pickup to the delivery."""
    rules, stops, links, route = world.rules, world.stops, plan.links, plan.routes[vehicle]
    spec, first, second = spec_of(world, vehicle), stops[pickup], stops[pickup + 1]
    time, limit = max(route.ready, world.clock.now), math.inf
    if not rules.soft:
        limit = min(first.close, stops[route.tail].close) + ROUNDING
    if time > limit or first.load > spec.capacity + EPS or misses_departure(world, route):
        return math.inf
    if rules.places | rules.by_visits:
        return -math.inf
    before, pace = route.head, spec.pace / rules.top_factor
    way_in = straight_way(stops[before], first)
    if time + way_in * pace > limit:
        return math.inf
    if rules.single_pickup_trips or (rules.periods and rules.time_cost > 0.0):
        return -math.inf
    rate, least = spec.distance_cost + rules.time_cost * spec.pace, math.inf
    since, way_to = world.orders[pickup // 2].delay_from, straight_way(stops[before], second)
    pickup_cost = math.inf  # the least over the legs so far
    while before != route.tail:
        link, after = links[before], stops[links[before].next]
        way_on, way_out = straight_way(first, after), straight_way(second, after)
        saved = link.cost if route.used | route.length else -spec.vehicle_cost
        # The pickup before this leg and the delivery on it; or else both on it.
        least = min(least, pickup_cost + rate * (way_to + way_out) - saved)
        if time + way_in * pace <= limit:
            start = max(time + way_in * pace, first.open)
            delivered = max(start + first.service + ride * pace, second.open)
            cost = rules.delay_cost * max(delivered - since, 0.0) + rate * way_in - saved
            least = min(least, cost + rate * (ride + way_out))
            pickup_cost = min(pickup_cost, cost + rate * way_on)
        before, way_in, way_to = link.next, way_on, way_out
        time = links[before].start + after.service
    return least - ROUNDING


@inlined
def may_take(world: World, plan: Plan, vehicle: int, pickup: int) -> bool:
    """Under side constraints: false if a vehicle lacks a skill, or its hours miss the pickup."""
    rules, route, first = world.rules, plan.routes[vehicle], world.stops[pickup]
    time = max(route.ready, world.clock.now)
    if not rules.places:
        way = straight_way(world.stops[route.head], first)
        time += way * spec_of(world, vehicle).pace / rules.top_factor
    if time > first.close + ROUNDING and not rules.soft:
        return False
    if max(time, first.open) > world.gaps[route.tail].latest + ROUNDING:
        return False
    own, order = terms_of(world, vehicle), world.terms[pickup // 2]
    return has_skills(world, own, order) and not misses_departure(world, route)


@inlined
def _least_constrained(world: World, plan: Plan, vehicle: int, pickup: int, ride: float) -> float:
    """`_least_cost` under side constraints, from the bounds in the route's gaps."""
    rules, stops, links, route = world.rules, world.stops, plan.links, plan.routes[vehicle]
    spec, first, second = spec_of(world, vehicle), stops[pickup], stops[pickup + 1]
    terms, time = world.terms[pickup // 2], max(route.ready, world.clock.now)
    limit = math.inf if rules.soft else first.close + ROUNDING
    lag = terms.ride + first.service
    opens, ready = max(first.open, second.open - lag), first.service - ROUNDING
    if opens + ready > world.gaps[route.tail].latest or not may_take(world, plan, vehicle, pickup):
        return math.inf
    if rules.places or rules.single_pickup_trips:
        return -math.inf
    pace, since = spec.pace / rules.top_factor, world.orders[pickup // 2].delay_from
    rate, least, pickup_cost = spec.distance_cost + rules.time_cost * pace, math.inf, math.inf
    last = math.inf if rules.soft else min(second.close + ROUNDING, limit + lag)
    before = route.head
    while world.gaps[links[before].next].latest < opens + ready:
        before = links[before].next
    if before != route.head:
        time = world.gaps[before].earliest + stops[before].service
    way_in, way_to = straight_way(stops[before], first), straight_way(stops[before], second)
    while before != route.tail and time <= last:
        start = max(time + way_in * pace, opens)
        if start > limit and pickup_cost == math.inf:
            break
        before = links[before].next
        gap, after = world.gaps[before], stops[before]
        way_on, way_out = straight_way(first, after), straight_way(second, after)
        least = min(least, pickup_cost + rate * (way_to + way_out) - gap.least_cost)
        if start <= limit and start + ready + way_on * pace <= gap.latest:
            delivered = max(start + first.service + ride * pace, second.open)
            cost = rules.delay_cost * max(delivered - since, 0.0) + rate * way_in - gap.least_cost
            if delivered + way_out * pace <= gap.latest + ROUNDING:
                least = min(least, cost + rate * (ride + way_out))
            pickup_cost = min(pickup_cost, cost + rate * way_on)
        way_in, way_to, time = way_on, way_out, gap.earliest + after.service
    return least + fee_due(world, plan, vehicle) - world.duties[vehicle].rebate - ROUNDING


@deferred(Feature.SIDE_CONSTRAINTS)
def _bound_constrained(world: World, plan: Plan, pickup: int, first: int, end: int) -> int:
    ride, lowest, best = straight_way(world.stops[pickup], world.stops[pickup + 1]), math.inf, NONE
    for vehicle in range(first, end):
        least = plan.routes[vehicle].least = _least_constrained(world, plan, vehicle, pickup, ride)
        if least < lowest and in_service(world, plan, vehicle):
            lowest, best = least, vehicle
    return best


@deferred(Feature.LEG_BY_LEG)
def bound_routes(world: World, plan: Plan, pickup: int, first: int, end: int) -> int:
    """Set `least` in the routes from `first` up to `end`; it is infinite in one that cannot take
    the request. Returns the vehicle with the lowest, or NONE."""
    if world.rules.constrained:
        return _bound_constrained(world, plan, pickup, first, end)
    ride, lowest, best = straight_way(world.stops[pickup], world.stops[pickup + 1]), math.inf, NONE
    for vehicle in range(first, end):
        least = plan.routes[vehicle].least = _least_cost(world, plan, vehicle, pickup, ride)
        if least < lowest and in_service(world, plan, vehicle):
            lowest, best = least, vehicle
    return best
