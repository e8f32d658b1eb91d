"""A route's times and cost, on a day that is not simple.

Here a link's `cost` and `time` are those of its own vehicle, leaving as early as it can. The head's
`latest` is the latest time to leave it.
"""

import math

from pdp_gym.core.travel import drive, joins_bundle, leave_by
from pdp_gym.core.world import EPS, REAL_FLEET, Plan, Route, World, spec_of
from pdp_policies._jit import compiled, deferred, inlined


@inlined
def limit_of(world: World, route: Route, stop: int) -> float:
    """The latest punctual start. A courier's shift limits the pickups, and nothing else."""
    close = world.stops[stop].close
    if world.rules.meals and stop == route.tail:
        return math.inf
    if world.rules.meals and stop % 2 == 0:
        return min(close, world.stops[route.tail].close)
    return close


@inlined
def stop_cost(world: World, route: Route, stop: int, start: float) -> float:
    """What starting at this time costs: lateness or overtime, and the customer's wait."""
    rules, cost = world.rules, 0.0
    late = start - world.stops[stop].close
    if rules.soft and late > 2 * EPS:
        cost = late * (rules.overtime_cost if stop == route.tail else rules.lateness_cost)
    if rules.delay_cost > 0.0 and stop % 2 == 1 and stop != route.tail:
        cost += rules.delay_cost * max(start - world.orders[stop // 2].delay_from, 0.0)
    return cost


@inlined
def may_load(world: World, route: Route, before: int, pickup: int, carrying: int) -> bool:
    """Whether a pickup may follow a stop. Meals and waves are loaded at one place, into an empty
    vehicle; and a wave has one tour."""
    if not world.rules.meals | world.rules.waves:
        return True
    if carrying:
        return joins_bundle(world, before, pickup)
    return before == route.head or not world.rules.waves


@inlined
def misses_wave(world: World, route: Route) -> bool:
    rules = world.rules
    return rules.wave_period > 0.0 and route.ready > world.clock.now + rules.wave_lead + EPS


@deferred(REAL_FLEET)
def reckon(world: World, plan: Plan, vehicle: int) -> bool:
    """`refresh`, for such a day."""
    rules, stops, links, route = world.rules, world.stops, plan.links, plan.routes[vehicle]
    spec, length, carrying, stop = spec_of(world, vehicle), 0, 0, links[route.head].next
    while stop != route.tail:
        length, carrying, stop = length + 1, carrying + 2 * (stop % 2) - 1, links[stop].next
    route.length, route.carrying, route.touched = length, carrying, 1
    at_rest = route.parked and length == 0
    time = route.ready if at_rest else max(route.ready, world.clock.now)
    stop, load, feasible = route.head, route.load, not (length and misses_wave(world, route))
    while stop != route.tail:
        link, before, stop = links[stop], stop, links[stop].next
        link.cost, link.time = drive(world, spec, before, stop, time)
        start = links[stop].start = max(time + link.time, stops[stop].open)
        late = start - limit_of(world, route, stop)
        excused = at_rest and (spec.open_route or not route.used or not rules.soft)
        links[stop].late = late if rules.soft and late > 2 * EPS and not excused else 0.0
        link.rest = link.cost + (0.0 if excused else stop_cost(world, route, stop, start))
        if stop != route.tail:
            feasible &= stop % 2 == 1 or may_load(world, route, before, stop, carrying)
            carrying += 1 - 2 * (stop % 2)
        time, load = start + stops[stop].service, load + stops[stop].load
        feasible &= load <= spec.capacity + 2 * EPS
        feasible &= bool(rules.soft or excused or late <= 2 * EPS)
    links[stop].rest = 0.0
    latest = (limit_of(world, route, stop) if length else stops[stop].close) + links[stop].late
    while stop != route.head:
        links[stop].latest, after, stop = latest, stop, links[stop].previous
        links[stop].rest += links[after].rest
        latest = (
            leave_by(world, spec, stop, after, latest)
            if rules.periods
            else latest - links[stop].time
        )
        if stop != route.head:
            latest = min(
                latest - stops[stop].service, limit_of(world, route, stop) + links[stop].late
            )
    links[stop].latest, route.cost = latest, links[stop].rest
    if not route.used:
        route.cost = route.cost + spec.vehicle_cost if length else 0.0
    return bool(feasible)


@compiled
def forgive(world: World, plan: Plan, vehicle: int) -> None:
    """Refresh a route after a surprise. A hard window that it can no longer keep is moved to the
    planned start, so that routers still hold a feasible plan and make nothing later."""
    reckon(world, plan, vehicle)
    if world.rules.soft or world.rules.meals:
        return
    stops, links, route = world.stops, plan.links, plan.routes[vehicle]
    stop, moved = route.head, False
    while stop != route.tail:
        stop, promised = links[stop].next, spec_of(world, vehicle).until
        if stop != route.tail:
            order = world.orders[stop // 2]
            promised = order.delivery_close if stop % 2 else order.pickup_close
        missed = links[stop].start > promised + EPS and (route.length or not route.parked)
        close = links[stop].start if missed else promised
        moved, stops[stop].close = moved or close != stops[stop].close, close
    if moved:
        reckon(world, plan, vehicle)
