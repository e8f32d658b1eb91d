"""Lower bounds on what an insertion costs, so that most vehicles of a large fleet need no search.

By coordinates no detour saves distance or time. So a request costs at least its two detours,
and its own delay at the present speed of the traffic, and at the day's highest once that changes.
"""

import math
from typing import NamedTuple

from pdp_gym.core.schedule.board import ROUNDING
from pdp_gym.core.schedule.constrained_timing import fee_due, has_skills
from pdp_gym.core.schedule.timing import misses_departure
from pdp_gym.core.schedule.travel import straight_way
from pdp_gym.core.state.settings import Feature, Settings
from pdp_gym.core.state.world import EPS, Plan, World, spec_of, terms_of
from pdp_policies._jit import deferred, inlined


class Ask(NamedTuple):
    """What the bounds need to know of a request, and of the traffic."""

    ride: float  # the distance from the pickup to the delivery
    pickup_open: float
    pickup_close: float  # infinite under soft windows
    pickup_service: float
    delivery_open: float
    delivery_close: float
    delivery_service: float
    delay_from: float
    delay_cost: float
    spare: float  # by how much a latest start may be passed
    slow: float  # the factor on driving times, until
    slow_until: float
    fast: float  # the day's lowest


@inlined
def ask_for(world: World, pickup: int) -> Ask:
    rules, clock = world.rules, world.clock
    first, second = world.stops[pickup], world.stops[pickup + 1]
    spare, fast = math.inf if rules.soft else ROUNDING, 1.0 / rules.top_factor
    return Ask(
        ride=straight_way(first, second),
        pickup_open=first.open,
        pickup_close=first.close + spare,
        pickup_service=first.service,
        delivery_open=second.open,
        delivery_close=second.close + spare,
        delivery_service=second.service,
        delay_from=world.orders[pickup // 2].delay_from,
        delay_cost=rules.delay_cost,
        spare=spare,
        slow=fast if clock.now < clock.period_begin else 1.0 / clock.speed_factor,
        slow_until=clock.period_end,
        fast=fast,
    )


@inlined
def soonest(ask: Ask, leave: float, effort: float) -> float:
    """The earliest end of a leg that begins no sooner than this, nor than now."""
    return min(leave + effort * ask.slow, max(leave + effort * ask.fast, ask.slow_until))


@inlined
def serve(ask: Ask, arrival: float, pace: float) -> tuple[float, float, float]:
    """After an arrival at the pickup: when its service ends, and the delivery's, at the earliest;
    and the least cost of the delay, which is infinite if a hard window is missed."""
    loaded = max(arrival, ask.pickup_open) + ask.pickup_service
    start = max(soonest(ask, loaded, ask.ride * pace), ask.delivery_open)
    is_late = (arrival > ask.pickup_close) | (start > ask.delivery_close)
    delay = ask.delay_cost * max(start - ask.delay_from, 0.0)
    return loaded, start + ask.delivery_service, delay + (math.inf if is_late else 0.0)


@inlined
def has_plain_costs(rules: Settings) -> bool:
    """Whether a route costs its straight legs by their length, and its delays."""
    has_trips = rules.single_pickup_trips | rules.split_service | rules.shift_bounds_pickups
    pays_for_traffic = rules.periods and rules.time_cost > 0.0
    return not (rules.places | rules.by_visits | rules.constrained | has_trips or pays_for_traffic)


@deferred(Feature.LEG_BY_LEG)
def least_cost(world: World, plan: Plan, vehicle: int, pickup: int, per_approach: float) -> float:
    """A bound on the cheapest insertion into a route, with a price for each minute of the leg to
    the pickup. It is infinite only if there is none."""
    rules, stops, links, route = world.rules, world.stops, plan.links, plan.routes[vehicle]
    if rules.constrained:
        return _least_constrained(world, plan, vehicle, pickup)
    spec, first, second = spec_of(world, vehicle), stops[pickup], stops[pickup + 1]
    before, time, ask = route.head, max(route.ready, world.clock.now), ask_for(world, pickup)
    way_in = 0.0 if rules.places | rules.by_visits else straight_way(stops[before], first)
    limit = min(ask.pickup_close, stops[route.tail].close + ask.spare)
    if soonest(ask, time, way_in * spec.pace) > limit or first.load > spec.capacity + EPS:
        return math.inf
    if not has_plain_costs(rules):
        return math.inf if misses_departure(world, route) else -math.inf
    rate = spec.distance_cost + rules.time_cost * spec.pace
    way_to = straight_way(stops[before], second)
    least = pickup_cost = math.inf  # the latter is the least over the legs so far
    while before != route.tail:
        link, after = links[before], stops[links[before].next]
        way_on, way_out = straight_way(first, after), straight_way(second, after)
        saved = link.cost if route.used | route.length else -spec.vehicle_cost
        latest = links[link.next].latest + ask.spare
        # The pickup before this leg and the delivery on it; or else both on it.
        least = min(least, pickup_cost + rate * (way_to + way_out) - saved)
        loaded, done, cost = serve(ask, soonest(ask, time, way_in * spec.pace), spec.pace)
        cost += (rate + per_approach * spec.pace * ask.fast) * way_in - saved
        fits = soonest(ask, done, way_out * spec.pace) <= latest
        least = min(least, cost + rate * (ask.ride + way_out) if fits else math.inf)
        fits = soonest(ask, loaded, way_on * spec.pace) <= latest
        pickup_cost = min(pickup_cost, cost + rate * way_on if fits else math.inf)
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


@deferred(Feature.SIDE_CONSTRAINTS)
def _least_constrained(world: World, plan: Plan, vehicle: int, pickup: int) -> float:
    """Under side constraints, from the bounds in the route's gaps. Unless delay has a price, a
    bound on the cost takes longer than it saves."""
    rules, stops, links, route = world.rules, world.stops, plan.links, plan.routes[vehicle]
    spec, first, second = spec_of(world, vehicle), stops[pickup], stops[pickup + 1]
    terms, time = world.terms[pickup // 2], max(route.ready, world.clock.now)
    limit = math.inf if rules.soft else first.close + ROUNDING
    lag = terms.ride + first.service
    opens, ready = max(first.open, second.open - lag), first.service - ROUNDING
    if opens + ready > world.gaps[route.tail].latest or not may_take(world, plan, vehicle, pickup):
        return math.inf
    if rules.places or rules.single_pickup_trips or rules.delay_cost == 0.0:
        return -math.inf
    ride = straight_way(first, second)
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
