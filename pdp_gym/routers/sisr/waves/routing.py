"""Plan a wave on a sheet, if the day allows it, and write the tours back."""

import math

import numpy as np

from pdp_gym.core.events.pool import decisions_left
from pdp_gym.core.schedule.insertion import place
from pdp_gym.core.schedule.plan import in_service, reset_vehicle, set_route
from pdp_gym.core.schedule.timing import misses_departure
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, Clock, OrderState, Plan, World, leg, spec_of
from pdp_gym.routers.sisr.waves.annealing import Effort, anneal
from pdp_gym.routers.sisr.waves.copying import copy_wave
from pdp_gym.routers.sisr.waves.sheet import Pad, open_sheet
from pdp_policies._jit import (
    IntArray,
    compiled,
    deferred,
    inlined,
)

_MOST_ORDERS = 5000  # a sheet grows with their square


@compiled
def _idle_vehicles(routing: Routing) -> int:
    """Those in service that can take this wave; NONE if the wave does not fit on a sheet."""
    world, plan, rules, idle = routing.world, routing.plan, routing.world.rules, 0
    if rules.soft or rules.periods or rules.specs > 1 or rules.delay_cost > 0.0:
        return NONE
    if routing.member.assignment or world.clock.waiting > _MOST_ORDERS:
        return NONE
    for request in world.pool[: world.clock.waiting]:
        if world.stops[2 * request].service > 0.0 or leg(world, 2 * request, 2 * request) != (0, 0):
            return NONE
    spec, leave = spec_of(world, 0), world.clock.now + rules.lead
    if spec.speed != rules.speed or spec.distance_cost != rules.distance_cost:
        return NONE
    for vehicle in range(world.clock.opened):
        route = plan.routes[vehicle]
        if in_service(world, plan, vehicle) and not misses_departure(world, route):
            away = route.x != spec.x or route.y != spec.y or (route.used and spec.open_route)
            if away or route.length or route.ready > leave + EPS:
                return NONE
            idle += 1
    return idle


@compiled
def _search(pad: Pad, clock: Clock, effort: Effort) -> None:
    anneal(open_sheet(pad, clock), effort)


@inlined
def _free_vehicle(world: World, plan: Plan) -> int:
    """One in service if there is any, and otherwise a new one."""
    spare = world.clock.opened
    for vehicle in range(world.clock.opened):
        route = plan.routes[vehicle]
        if route.length == 0 and not misses_departure(world, route):
            if in_service(world, plan, vehicle):
                return vehicle
            spare = min(spare, vehicle)
    if spare == world.clock.opened:
        world.clock.opened += 1
        reset_vehicle(world, plan, spare, False)
    return spare


@compiled
def _write_back(world: World, plan: Plan, pad: Pad, requests: IntArray) -> None:
    stops = pad.best
    for number in range(pad.terms[0].tours):
        length = pad.tours[number].length
        for position in range(length):
            pickup = 2 * requests[pad.gaps[number, position + 1].parcel]
            stops[position], stops[length + position] = pickup, pickup + 1
        vehicle = _free_vehicle(world, plan) if length else NONE
        if length and not set_route(world, plan, vehicle, stops[: 2 * length]):
            for stop in stops[: 2 * length]:
                plan.links[stop].vehicle = NONE
            set_route(world, plan, vehicle, stops[:0])


@compiled
def _see_to_the_rest(world: World, plan: Plan) -> None:
    """Hold the orders that have a price. Another may have been too tight for whole numbers."""
    for request in world.pool[: world.clock.waiting]:
        order = world.orders[request]
        if plan.links[2 * request].vehicle != NONE or order.state > OrderState.HELD:
            continue
        if order.price < math.inf and decisions_left(world, request):
            order.state, order.review = (
                OrderState.HELD,
                world.clock.now + world.rules.decision_period,
            )
        elif not place(world, plan, 2 * request, 0.0):
            order.state = OrderState.WAITING


@deferred(Feature.COMMITTED_ROUTES, allocates=True)
def route_wave(routing: Routing, effort: Effort) -> bool:
    """Return False, with nothing changed, for a wave that needs the general search."""
    world, idle, known = routing.world, _idle_vehicles(routing), 0
    if idle == NONE:
        return False
    requests = np.empty(world.clock.waiting, np.int64)
    for request in world.pool[: world.clock.waiting]:
        if world.orders[request].price >= 0.0:
            requests[known], known = request, known + 1
    if known:
        pad = copy_wave(world, requests[:known], idle)
        _search(pad, world.clock, effort)
        _write_back(world, routing.plan, pad, requests)
    _see_to_the_rest(world, routing.plan)
    return True
