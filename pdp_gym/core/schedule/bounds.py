"""Lower bounds on what an insertion costs, so that most vehicles of a large fleet need no search.

By coordinates no detour saves distance or time. So a request costs at least its two detours,
and its own delay when driving at the day's highest speed.
"""

import math

from pdp_gym.core.schedule.plan import in_service
from pdp_gym.core.schedule.timing import misses_departure
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, Plan, Stop, World, spec_of
from pdp_policies._jit import deferred, inlined

ROUNDING = 1e-6  # by which bounds stay on the safe side


@inlined
def _apart(one: Stop, other: Stop) -> float:
    dx, dy = one.x - other.x, one.y - other.y
    return math.sqrt(dx * dx + dy * dy) * other.counted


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
    if rules.places:
        return -math.inf
    before, pace = route.head, spec.pace / rules.top_factor
    way_in = _apart(stops[before], first)
    if time + way_in * pace > limit:
        return math.inf
    if rules.single_pickup_trips or (rules.periods and rules.time_cost > 0.0):
        return -math.inf
    rate, least = spec.distance_cost + rules.time_cost * spec.pace, math.inf
    since, way_to = world.orders[pickup // 2].delay_from, _apart(stops[before], second)
    pickup_cost = math.inf  # the least over the legs so far
    while before != route.tail:
        link, after = links[before], stops[links[before].next]
        way_on, way_out = _apart(first, after), _apart(second, after)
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


@deferred(Feature.LEG_BY_LEG)
def bound_routes(world: World, plan: Plan, pickup: int, first: int, end: int) -> int:
    """Set `least` in the routes from `first` up to `end`; it is infinite in one that cannot take
    the request. Returns the vehicle with the lowest, or NONE."""
    ride, lowest, best = _apart(world.stops[pickup], world.stops[pickup + 1]), math.inf, NONE
    for vehicle in range(first, end):
        least = plan.routes[vehicle].least = _least_cost(world, plan, vehicle, pickup, ride)
        if least < lowest and in_service(world, plan, vehicle):
            lowest, best = least, vehicle
    return best
