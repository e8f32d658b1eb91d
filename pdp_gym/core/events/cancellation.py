"""A customer cancels. The promises made to the others hold."""

import math

from pdp_gym.core.events.legs import book_service
from pdp_gym.core.events.pool import give_up, lose, return_to_pool, tidy_pool
from pdp_gym.core.events.vehicles import stand_at
from pdp_gym.core.schedule.plan import attach, detach, position_of, remove
from pdp_gym.core.schedule.timing import limit_of, refresh, relax_windows
from pdp_gym.core.schedule.travel import is_same_place, next_decision
from pdp_gym.core.state.engine import Engine, Phase
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, Insertion, OrderState, Plan, World
from pdp_gym.model.visits import STANDBY_VISIT
from pdp_policies._jit import deferred, inlined


@deferred(Feature.SIDE_CONSTRAINTS)
def _sets_up_anyway(engine: Engine, vehicle: int) -> bool:
    """Whether the next stop counts on the setup of a pickup that the vehicle has left for in vain.
    If so, it is free only after that."""
    world, links, leg = engine.world, engine.plan.links, engine.legs[vehicle]
    route, after = engine.plan.routes[vehicle], links[leg.target].next
    is_shared = is_same_place(world, leg.target, after) and after != route.tail
    if after == leg.target + 1:
        after = links[after].next
        is_shared |= is_same_place(world, leg.target, after) and after != route.tail
    leg.hand_over *= is_shared
    arrival = leg.expected if leg.arrive > world.clock.now else leg.arrive
    route.ready = max(route.ready, arrival + leg.hand_over)
    return is_shared


@inlined
def arrive_in_vain(engine: Engine, vehicle: int) -> None:
    """The vehicle has left for the pickup, and is free once it is there."""
    world, route, leg = engine.world, engine.plan.routes[vehicle], engine.legs[vehicle]
    pickup, now = world.stops[leg.target], world.clock.now
    leg.code, route.load = STANDBY_VISIT, max(route.load - pickup.load, 0.0)
    book_service(engine, leg, 0.0)
    route.ready = max(leg.expected, now) if leg.arrive > now else now
    world.clock.open_stops += 1
    if world.rules.constrained and _sets_up_anyway(engine, vehicle):
        return
    if not (world.rules.single_pickup_trips and route.carrying > 1):  # else its loading goes on
        stand_at(engine, vehicle, pickup, False)


@deferred(Feature.SHORTCUTS)
def _pass_through(world: World, plan: Plan, pickup: int, where: Insertion) -> None:
    """Put back the stops that were open, as places to drive by. On a matrix, the way through them
    can be shorter than the way without; and the plan may count on them for a setup or a break."""
    order, rules = world.orders[pickup // 2], world.rules
    never = 2 * max(rules.end, rules.closing) - rules.start
    order.pickup_close = order.delivery_close = order.delay_from = never
    if rules.constrained:
        terms = world.terms[pickup // 2]
        terms.max_ride = terms.ride = math.inf
        for end in range(2):
            terms.closed_from[end] = terms.closed_until[end] = terms.shuts[end] = math.inf
        for kind in range(rules.load_kinds):
            terms.loads[kind] = 0.0
    for stop, after in ((pickup, where.before_pickup), (pickup + 1, where.before_delivery)):
        own = world.stops[stop]
        own.open, own.close, own.service, own.load = rules.start, never, 0.0, 0.0
        if after != NONE:
            attach(world, plan, where.vehicle, stop, after)
            plan.links[stop].pinned, world.clock.open_stops = 1, world.clock.open_stops + 1
    world.clock.revisions += 1


@deferred(Feature.SINGLE_PICKUP_TRIPS)
def _return_late_order(world: World, plan: Plan, vehicle: int) -> bool:
    """Put the first order that would be late back in the pool, unless it is on board; return
    whether there was one. A pickup is late if it must now pay a service that it had shared."""
    links, route = plan.links, plan.routes[vehicle]
    stop = links[route.head].next
    while stop != route.tail and (
        links[stop].start <= limit_of(world, route, stop) + 2 * EPS
        or links[stop & ~1].vehicle == NONE
    ):
        stop = links[stop].next
    if stop == route.tail:
        return False
    remove(world, plan, stop & ~1)
    world.orders[stop // 2].state = OrderState.WAITING
    return_to_pool(world, stop // 2)
    return True


@inlined
def _take_out(engine: Engine, pickup: int) -> None:
    world, plan = engine.world, engine.plan
    vehicle = plan.links[pickup + 1].vehicle
    relax_windows(world, plan, vehicle)
    if plan.links[pickup].vehicle == NONE:
        arrive_in_vain(engine, vehicle)
        where = Insertion(0.0, vehicle, NONE, plan.links[pickup + 1].previous)
    else:
        where = position_of(plan, pickup)
        detach(world, plan, pickup)
    detach(world, plan, pickup + 1)
    if not refresh(world, plan, vehicle):
        if world.rules.places | world.rules.constrained:
            _pass_through(world, plan, pickup, where)
        while world.rules.split_service and _return_late_order(world, plan, vehicle):
            pass
    relax_windows(world, plan, vehicle)
    world.clock.needs_retry = 1


@inlined
def vehicle_bound_for(engine: Engine, call: int) -> int:
    """The vehicle that has left for the pickup of a call, and has not finished it; or NONE."""
    request, links = engine.calls[call].request, engine.plan.links
    if request == NONE or engine.world.orders[request].state != OrderState.PLANNED:
        return NONE
    return links[2 * request + 1].vehicle if links[2 * request].vehicle == NONE else NONE


@deferred(Feature.CANCELLATIONS)
def cancel(engine: Engine, call: int, time: float) -> None:
    """Once its pickup has begun, or it is lost, this changes nothing."""
    world, request = engine.world, engine.calls[call].request
    if request == NONE:
        engine.calls[call].cancelled = time
        return
    state, vehicle = world.orders[request].state, vehicle_bound_for(engine, call)
    if state > OrderState.PLANNED or (
        vehicle != NONE and engine.vehicles[vehicle].phase == Phase.FINISH
    ):
        return
    if state == OrderState.PLANNED:
        world.clock.now = time
        _take_out(engine, 2 * request)
        lose(engine, request, OrderState.CANCELLED, time)
    else:
        give_up(engine, request, time)
        tidy_pool(world, engine.plan)
    is_news = time <= world.rules.closing or world.orders[request].state == OrderState.CANCELLED
    if is_news and not world.rules.committed_routes:
        engine.control.wake = next_decision(world, time) if world.rules.by_visits else time
