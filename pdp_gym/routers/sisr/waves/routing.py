"""Plan a wave on a sheet, if the day allows it, and write the tours back."""

import math

import numpy as np

from pdp_gym.core.events.pool import decisions_left
from pdp_gym.core.schedule.insertion import place
from pdp_gym.core.schedule.plan import reset_vehicle, set_route
from pdp_gym.core.schedule.timing import misses_departure
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, OrderState, Plan, World, in_service, leg, spec_of
from pdp_gym.routers.sisr.waves.annealing import Effort, anneal
from pdp_gym.routers.sisr.waves.copying import copy_wave
from pdp_gym.routers.sisr.waves.sheet import NEIGHBOURS, Gap, Parcel, Sheet, Terms, Tour
from pdp_policies._jit import (
    IntArray,
    allocating,
    compiled,
    deferred,
    dtype_of,
    inlined,
    pin,
    unset_records,
)

_MOST_ORDERS = 5000  # a sheet grows with their square


@compiled
def _idle_vehicles(routing: Routing) -> int:
    """Those in service that can take this wave; NONE if the wave does not fit on a sheet."""
    world, plan, rules, idle = routing.world, routing.plan, routing.world.rules, 0
    if rules.soft or rules.periods or rules.specs > 1 or rules.delay_cost > 0.0:
        return NONE
    if rules.constrained:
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
def _solve(world: World, plan: Plan, sheet: Sheet, requests: IntArray, effort: Effort) -> None:
    anneal(pin(sheet), effort)
    stops = sheet.best
    for number in range(sheet.terms.tours):
        length = sheet.tours[number].length
        for position in range(length):
            pickup = 2 * requests[sheet.gaps[number, position + 1].parcel]
            stops[position], stops[length + position] = pickup, pickup + 1
        vehicle = _free_vehicle(world, plan) if length else NONE
        if length and not set_route(world, plan, vehicle, stops[: 2 * length]):
            for stop in stops[: 2 * length]:
                plan.links[stop].vehicle = NONE
            set_route(world, plan, vehicle, stops[:0])


@allocating
def _plan_on_sheet(routing: Routing, requests: IntArray, idle: int, effort: Effort) -> None:
    """`idle` vehicles are at the depot. Little of the room for gaps is ever touched, so little of
    it takes memory."""
    world, count = routing.world, len(requests)
    parcels, all_terms = unset_records(Parcel, count), unset_records(Terms, 1)
    terms, gaps = all_terms[0], np.empty((2, count, count + 1 | 1), dtype_of(Gap))
    terms.parcels, terms.free, terms.most = count, idle, idle if world.rules.closed else count
    legs = copy_wave(world, requests, parcels, terms)
    sheet = Sheet(
        clock=world.clock,
        terms=terms,
        all_terms=all_terms,
        parcels=parcels,
        tours=unset_records(Tour, count),
        gaps=gaps[0],
        near=np.empty((count, NEIGHBOURS), np.int32),
        times_from=legs[0],
        times_to=legs[1],
        costs_from=legs[-2],
        costs_to=legs[-1],
        old_tours=unset_records(Tour, count),
        old_gaps=gaps[1],
        touched=np.empty(count, np.int64),
        loose=np.empty(count, np.int64),
        keys=np.empty(count),
        best=np.empty(2 * count + 1, np.int64),
    )
    _solve(world, routing.plan, sheet, requests, effort)


@compiled
def _see_to_the_rest(world: World, plan: Plan) -> None:
    """Hold the orders that have a price. Another may have been too tight for whole numbers."""
    for request in world.pool[: world.clock.waiting]:
        order = world.orders[request]
        if plan.links[2 * request].vehicle != NONE or order.state > OrderState.HELD:
            continue
        if order.price < math.inf and decisions_left(world, request):
            order.state = OrderState.HELD
            order.review = world.clock.now + world.rules.decision_period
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
        _plan_on_sheet(routing, requests[:known], idle, effort)
    _see_to_the_rest(world, routing.plan)
    return True
