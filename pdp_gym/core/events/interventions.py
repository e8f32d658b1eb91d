"""What people do to a live plan: pin an order, decline one, add a vehicle or remove one.

Routers know nothing of this. An order that must stay with a vehicle, or away from one, is pinned.
"""

import math

from pdp_gym.core.events.cancellation import arrive_in_vain
from pdp_gym.core.events.pool import expiry_of, lose, return_to_pool, tidy_pool, wake_router
from pdp_gym.core.events.vehicles import stand_at
from pdp_gym.core.schedule.insertion import best_in_route, open_vehicle
from pdp_gym.core.schedule.plan import detach, insert, join, refresh_all, reset_vehicle
from pdp_gym.core.schedule.timing import relax_windows
from pdp_gym.core.state.engine import Engine, Phase
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, NOWHERE, Insertion, OrderState, World, in_service
from pdp_policies._jit import IntArray, compiled, deferred, inlined


@inlined
def _restore_windows(world: World, request: int) -> None:
    order = world.orders[request]
    world.stops[2 * request].close = order.pickup_close
    world.stops[2 * request + 1].close = order.delivery_close
    world.clock.revisions += 1
    if world.rules.constrained:
        world.terms[request].ride = world.terms[request].max_ride


@compiled
def take_back(engine: Engine, request: int) -> None:
    """Take an order that is not on board out of its route, or out of the pool. It then waits where
    no router sees it. A vehicle that has left for it is free once it is there."""
    world, plan, pickup = engine.world, engine.plan, 2 * request
    vehicle = plan.links[pickup + 1].vehicle
    if vehicle == NONE:
        world.orders[request].state = OrderState.PLANNED  # so that it is struck from the list
        tidy_pool(world, plan)
    else:
        if plan.links[pickup].vehicle == NONE:
            leg = engine.legs[vehicle]
            arrive_in_vain(engine, vehicle)
            if plan.routes[vehicle].head == pickup:
                stand_at(engine, vehicle, world.stops[pickup], False)
            leg.hand_over = 0.0
            leg.target, engine.vehicles[vehicle].phase = NONE, Phase.ARRIVE
        else:
            detach(world, plan, pickup)
        detach(world, plan, pickup + 1)
        relax_windows(world, plan, vehicle)
    world.orders[request].state, plan.links[pickup].pinned = OrderState.WAITING, 0
    world.orders[request].fits_nowhere = 0
    _restore_windows(world, request)


@inlined
def _give(engine: Engine, request: int, where: Insertion) -> None:
    insert(engine.world, engine.plan, 2 * request, where)
    engine.world.orders[request].state = OrderState.PLANNED
    relax_windows(engine.world, engine.plan, where.vehicle)


@compiled
def _best_elsewhere(engine: Engine, request: int, barred: IntArray) -> Insertion:
    """The cheapest place in a vehicle that is neither removed nor among the `barred`."""
    world, plan, best = engine.world, engine.plan, NOWHERE
    for vehicle in range(world.clock.opened):
        is_allowed = in_service(world, plan, vehicle) and not engine.vehicles[vehicle].removed
        for other in barred:
            is_allowed &= other != vehicle
        if is_allowed:
            found = best_in_route(world, plan, vehicle, 2 * request, best.cost, 0.0)
            best = best if found.vehicle == NONE else found
    return best


@compiled
def pin_order(engine: Engine, request: int, vehicle: int) -> None:
    """Give an order to a vehicle for good: at the end of its route, if it is late anywhere."""
    world, plan, pickup = engine.world, engine.plan, 2 * request
    if plan.links[pickup + 1].vehicle != vehicle:
        take_back(engine, request)
        while world.clock.opened <= vehicle:  # it has lost its only order since
            reset_vehicle(world, plan, world.clock.opened, False)
            world.clock.opened += 1
        relax_windows(world, plan, vehicle)
        where = best_in_route(world, plan, vehicle, pickup, math.inf, 0.0)
        if where.vehicle == NONE:
            where = Insertion(0.0, vehicle, plan.links[plan.routes[vehicle].tail].previous, pickup)
        _give(engine, request, where)
        wake_router(engine)
    plan.links[pickup].pinned = 1


@compiled
def offer_to_others(engine: Engine, request: int, barred: IntArray) -> None:
    """Pin an order that was taken back to the cheapest vehicle that is not barred, if one can take
    it; or give it up, if it is too late."""
    world, plan = engine.world, engine.plan
    expiry = expiry_of(world, world.orders[request])
    if expiry + 2 * EPS < world.clock.now:
        lose(engine, request, OrderState.UNSERVED, expiry)
        return
    where = _best_elsewhere(engine, request, barred)
    if where.vehicle == NONE:
        for vehicle in barred:  # none of them may count as a new vehicle
            plan.routes[vehicle].used += 2
        where = open_vehicle(world, plan, 2 * request)
        for vehicle in barred:
            plan.routes[vehicle].used -= 2
    if where.vehicle != NONE:
        _give(engine, request, where)
        plan.links[2 * request].pinned = 1
        wake_router(engine)


@inlined
def _first_pickup(engine: Engine, vehicle: int) -> int:
    """The request of the first pickup among its open stops, or NONE."""
    links, route = engine.plan.links, engine.plan.routes[vehicle]
    stop = links[route.head].next
    while stop != route.tail and stop % 2:
        stop = links[stop].next
    return NONE if stop == route.tail else stop // 2


@compiled
def remove_vehicle(engine: Engine, vehicle: int) -> None:
    """End its shift now, and its route at its last delivery. Its other orders return to the pool.
    It must have a spec of its own."""
    world, plan, route = engine.world, engine.plan, engine.plan.routes[vehicle]
    spec, leg, tail = world.specs[vehicle], engine.legs[vehicle], engine.world.stops[route.tail]
    spec.until, spec.open_route, spec.roams = min(spec.until, world.clock.now), 1, 0
    tail.close, tail.counted, route.parked = spec.until, 0.0, 1
    if world.rules.constrained:  # a break that it has not taken lapses
        world.duties[vehicle].break_minutes = 0.0
    join(world, plan, plan.links[route.tail].previous, route.tail)
    is_bound = engine.vehicles[vehicle].phase == Phase.ARRIVE and leg.code >= 0
    request = leg.target // 2 if is_bound and leg.code % 2 == 0 else _first_pickup(engine, vehicle)
    while request != NONE:
        take_back(engine, request)
        return_to_pool(world, request)
        request = _first_pickup(engine, vehicle)
    relax_windows(world, plan, vehicle)
    engine.vehicles[vehicle].removed, engine.control.removed = 1, engine.control.removed + 1
    wake_router(engine)


@deferred(Feature.REMOVED_VEHICLES)
def clear_removed(engine: Engine) -> None:
    """After the router. The end of a shift does not keep every order away: not one that fits into
    a wait, and none under soft windows."""
    for vehicle in range(engine.world.clock.opened):
        request = _first_pickup(engine, vehicle) if engine.vehicles[vehicle].removed else NONE
        while request != NONE:
            take_back(engine, request)
            where = _best_elsewhere(engine, request, engine.tickets[:0])
            if where.vehicle == NONE:
                return_to_pool(engine.world, request)
            else:
                _give(engine, request, where)
            request = _first_pickup(engine, vehicle)


@compiled
def add_vehicle(engine: Engine) -> None:
    """The settings have one more vehicle, and may ask for another kernel."""
    world, vehicle = engine.world, engine.world.clock.opened
    world.clock.opened += 1
    reset_vehicle(world, engine.plan, vehicle, False)
    for other in range(vehicle):
        route = engine.plan.routes[other]
        stop = route.head
        while stop != route.tail:
            join(world, engine.plan, stop, engine.plan.links[stop].next)
            stop = engine.plan.links[stop].next
    refresh_all(world, engine.plan)
    if not world.rules.committed_routes:
        wake_router(engine)
