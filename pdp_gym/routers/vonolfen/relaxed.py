"""Routes that may break windows and capacity, at a price.

Lateness is measured as time warp (Nagata, Bräysy and Dullaert 2010), which makes the price of an
insertion a constant-time sum. Under soft windows lateness is an ordinary cost, and no route is
overloaded. Where a leg depends on its vehicle or its time, or delay has a price, there is no such
sum, and no route breaks a rule.
"""

import math
from typing import NamedTuple

from pdp_gym.core.schedule.insertion import best_in_route
from pdp_gym.core.schedule.plan import insert, opening_cost, position_of, remove
from pdp_gym.core.schedule.timing import refresh
from pdp_gym.core.state.world import EPS, NONE, Plan, World, is_uniform, leg, spec_of
from pdp_policies._jit import Records, bundle, compiled, inlined, record


@record
class Timing:
    """Per stop: the state on leaving it, and what follows it."""

    leave: float
    load: float
    warp_before: float
    latest: float  # start
    warp_after: float


@record
class Violation:
    """How far a route breaks the rules."""

    warp: float
    excess: float  # load
    peak: float


@record
class Shift:
    """What changes if a request enters a route, or leaves its own."""

    cost: float
    warp: float
    excess: float
    before_pickup: int
    before_delivery: int
    version: int  # of the route, when this was worked out
    tabu_until: int
    uses: int


@bundle
class Relaxed(NamedTuple):
    timing: Records[Timing]
    violations: Records[Violation]
    warp_price: float
    excess_price: float


@inlined
def _excess(world: World, vehicle: int, load: float) -> float:
    return max(load - spec_of(world, vehicle).capacity - EPS, 0.0)


@compiled
def measure(world: World, plan: Plan, relaxed: Relaxed, vehicle: int) -> None:
    """Bring a route's timing and violation up to date."""
    if not is_uniform(world):
        violation = relaxed.violations[vehicle]
        violation.warp, violation.excess = 0.0 if refresh(world, plan, vehicle) else 1.0, 0.0
        return
    stops, links, route, timing = world.stops, plan.links, plan.routes[vehicle], relaxed.timing
    stop, time, load, warp = route.head, max(route.ready, world.clock.now), route.load, 0.0
    peak = load
    while stop != route.tail:
        timing[stop].leave, timing[stop].load, timing[stop].warp_before = time, load, warp
        time, stop = time + links[stop].time, links[stop].next
        time = max(time, stops[stop].open)
        warp += max(time - stops[stop].close, 0.0)
        time = min(time, stops[stop].close) + stops[stop].service
        load += stops[stop].load
        peak = max(peak, load)
    violation = relaxed.violations[vehicle]
    idle = route.parked and route.length == 0
    violation.warp = warp if warp > 2 * EPS and not (world.rules.soft or idle) else 0.0
    violation.peak, violation.excess = peak, _excess(world, vehicle, peak)
    latest, warp = math.inf, 0.0
    while stop != route.head:
        latest = min(latest - stops[stop].service, stops[stop].close)
        warp += max(stops[stop].open - latest, 0.0)
        latest = max(latest, stops[stop].open)
        timing[stop].latest, timing[stop].warp_after = latest, warp
        stop = links[stop].previous
        latest -= links[stop].time


@inlined
def priced(relaxed: Relaxed, move: Shift) -> float:
    return move.cost + relaxed.warp_price * move.warp + relaxed.excess_price * move.excess


@compiled
def rate_removal(world: World, plan: Plan, relaxed: Relaxed, pickup: int, move: Shift) -> None:
    """Fill `move` with what changes if a request leaves its route."""
    stops, links, vehicle = world.stops, plan.links, plan.links[pickup].vehicle
    route, violation = plan.routes[vehicle], relaxed.violations[vehicle]
    if world.rules.soft or not is_uniform(world):
        cost, back = route.cost, position_of(plan, pickup)
        feasible = remove(world, plan, pickup)
        change = route.cost - cost if feasible else math.inf
        move.cost, move.warp, move.excess = change, 0.0, 0.0
        insert(world, plan, pickup, back)
        return
    before, stop = route.head, links[route.head].next
    time, load, peak, warp, cost = relaxed.timing[before].leave, route.load, route.load, 0.0, 0.0
    while before != route.tail:
        if stop & ~1 != pickup:
            step = (links[before].cost, links[before].time)
            if links[before].next != stop:
                step = leg(world, before, stop)
            time = max(time + step[1], stops[stop].open)
            warp += max(time - stops[stop].close, 0.0)
            time = min(time, stops[stop].close) + stops[stop].service
            cost, load, before = cost + step[0], load + stops[stop].load, stop
            peak = max(peak, load)
        stop = links[stop].next
    if not route.used:
        cost = cost + spec_of(world, vehicle).vehicle_cost if route.length > 2 else 0.0
    move.cost, move.warp = cost - route.cost, (warp if warp > 2 * EPS else 0.0) - violation.warp
    move.excess = _excess(world, vehicle, peak) - violation.excess


@inlined
def _rate_from(
    world: World, plan: Plan, relaxed: Relaxed, at: tuple[int, int, int], best: float, move: Shift
) -> float:
    """Try every place for the delivery, given the vehicle, the pickup and the stop before it."""
    vehicle, pickup, before = at
    stops, links, timing = world.stops, plan.links, relaxed.timing
    first, second, violation = stops[pickup], stops[pickup + 1], relaxed.violations[vehicle]
    stop, following, metric = pickup, links[before].next, world.rules.places == 0
    cost_in, time_in = leg(world, before, pickup)
    cost_on, time_on = leg(world, pickup, following)
    detour = opening_cost(world, plan, vehicle) + cost_in + cost_on - links[before].cost
    start = max(timing[before].leave + time_in, first.open)
    warp = timing[before].warp_before + max(start - first.close, 0.0) - violation.warp
    leave, peak = min(start, first.close) + first.service, timing[before].load
    while True:
        excess = _excess(world, vehicle, max(peak + first.load, violation.peak)) - violation.excess
        after = timing[following]
        # Without the delivery, the price is a lower bound; so is its window closing behind us.
        least = max(leave + time_on - after.latest, leave - second.close, 0.0) + after.warp_after
        bound = detour + relaxed.warp_price * (warp + least) + relaxed.excess_price * excess
        if metric and bound >= best:
            return best
        cost_to, time_to = leg(world, stop, pickup + 1)
        cost_out, time_out = leg(world, pickup + 1, following)
        start = max(leave + time_to, second.open)
        arrival = min(start, second.close) + second.service + time_out
        added = warp + max(start - second.close, 0.0) + max(arrival - after.latest, 0.0)
        added += after.warp_after
        added = added if abs(added) > 2 * EPS else 0.0
        cost = detour + cost_to + cost_out - cost_on
        price = cost + relaxed.warp_price * added + relaxed.excess_price * excess
        if price < best:
            best, move.cost, move.warp, move.excess = price, cost, added, excess
            move.before_pickup, move.before_delivery = before, stop
        if following == plan.routes[vehicle].tail:
            return best
        stop = following
        start = max(leave + time_on, stops[stop].open)
        warp += max(start - stops[stop].close, 0.0)
        leave = min(start, stops[stop].close) + stops[stop].service
        peak, following = max(peak, timing[stop].load), links[stop].next
        cost_on, time_on = links[stop].cost, links[stop].time


@compiled
def rate_insertion(
    world: World, plan: Plan, relaxed: Relaxed, vehicle: int, pickup: int, move: Shift
) -> None:
    """Fill `move` with the insertion into a route that has the lowest price."""
    move.cost, move.warp, move.excess, move.before_pickup = math.inf, 0.0, 0.0, NONE
    if world.rules.soft or not is_uniform(world):
        where = best_in_route(world, plan, vehicle, pickup, math.inf, 0.0)
        move.cost, _, move.before_pickup, move.before_delivery = where
        return
    links, route = plan.links, plan.routes[vehicle]
    timing, first = relaxed.timing, world.stops[pickup]
    # Start from the last position that the pickup's window allows, and work outwards until the
    # windows alone cost more than the best so far.
    middle = route.head
    while links[middle].next != route.tail and timing[links[middle].next].leave <= first.close:
        middle = links[middle].next
    best, before, forwards = math.inf, middle, True
    while True:
        best = _rate_from(world, plan, relaxed, (vehicle, pickup, before), best, move)
        if forwards:
            before = links[before].next
            if before != route.tail and (
                relaxed.warp_price * (timing[before].leave - first.close) < best
            ):
                continue
            before, forwards = middle, False
        if before == route.head:
            return
        if relaxed.warp_price * (first.open + first.service - timing[before].latest) >= best:
            return
        before = links[before].previous
