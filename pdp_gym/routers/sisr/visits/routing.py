"""From the engine's plan to a sheet of tours, and back."""

import math
from typing import Any

import numpy as np

from pdp_gym.core.events.pool import return_to_pool
from pdp_gym.core.schedule.plan import is_movable, set_route
from pdp_gym.core.schedule.travel import docks_at, is_same_place, measure_leg
from pdp_gym.core.state.engine import IN_PYTHON, Routing
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, OrderState, Plan, World, spec_of
from pdp_gym.routers.sisr.visits.annealing import VisitEffort, anneal, recreate, settle
from pdp_gym.routers.sisr.visits.forecast import learn_waits
from pdp_gym.routers.sisr.visits.prices import ask_prices
from pdp_gym.routers.sisr.visits.tours import (
    LOOSE,
    NOT_OPEN,
    PERIODS,
    PUT_OFF,
    Arrival,
    TourVisit,
    VisitedPlace,
    VisitParcel,
    VisitSheet,
    VisitTerms,
    VisitTour,
    rebuild,
)
from pdp_policies._jit import (
    IntArray,
    Records,
    clear,
    compiled,
    deferred,
    inlined,
    pin,
    unset_records,
)

_MOST_PLACES, _MOST_CELLS = 2000, 20_000_000  # of the matrices, and of the tables of tours
_DEAR = 1e12


@inlined
def _place_of(world: World, stop: int, places: IntArray, count: int) -> int:
    """Its number among the first `count` places, each of which is listed as a stop there."""
    for index in range(count):
        if is_same_place(world, stop, places[index]):
            return index
    places[count] = stop
    return count


@inlined
def _is_open(routing: Routing, request: int) -> bool:
    """Whether it is in the plan, or is the router's to place."""
    state = routing.world.orders[request].state
    if routing.plan.links[2 * request + 1].vehicle != NONE:
        return True
    return state == OrderState.NEW or (
        state == OrderState.HELD and routing.member.assignment != IN_PYTHON
    )


@compiled
def _read_parcels(
    routing: Routing, parcels: Records[VisitParcel], places: IntArray
) -> tuple[int, int]:
    """Returns the numbers of places and of parcels; no places if they do not suit the search."""
    world, count, listed = routing.world, 0, 0
    for request in range(world.clock.known):
        parcel = parcels[request]
        first = world.stops[2 * request]
        second = world.stops[2 * request + 1]
        parcel.tour, parcel.loaded_in = NOT_OPEN, -1
        if not _is_open(routing, request):
            continue
        if max(first.open, second.open) > world.clock.now or first.close < second.close:
            return 0, 0
        parcel.due, parcel.load = second.close, first.load
        parcel.loading, parcel.unloading = first.service, second.service
        is_planned = routing.plan.links[2 * request + 1].vehicle != NONE
        parcel.is_movable = is_movable(routing.plan, 2 * request) or not is_planned
        parcel.tour, parcel.price, listed = LOOSE, world.orders[request].price, listed + 1
        parcel.origin = _place_of(world, 2 * request, places, count)
        count = max(count, parcel.origin + 1)
        parcel.target = _place_of(world, 2 * request + 1, places, count)
        count = max(count, parcel.target + 1)
        if count > _MOST_PLACES:
            return 0, 0
    return count, listed


@compiled
def _read_vehicles(
    routing: Routing, tours: Records[VisitTour], places: IntArray, count: int
) -> tuple[int, int, int]:
    """Returns the numbers of places that may be visited and of all places, and the longest route;
    no places if the search cannot plan for these vehicles."""
    world, longest, visited = routing.world, 0, count
    for fixed_first in range(2):
        for number in range(len(tours)):
            tour, route, spec = tours[number], routing.plan.routes[number], spec_of(world, number)
            is_usual = spec.speed == world.rules.speed and spec.open_route and not spec.vehicle_cost
            if not is_usual or spec.distance_cost != world.rules.distance_cost:
                return 0, 0, 0
            arrival = world.stops[route.home].open
            tour.is_fixed, tour.load, tour.capacity = arrival > -math.inf, route.load, spec.capacity
            tour.start = max(arrival if tour.is_fixed else route.ready, world.clock.now)
            if tour.is_fixed != fixed_first:
                tour.place = _place_of(world, route.home, places, count)
                count, longest = max(count, tour.place + 1), max(longest, route.length)
        visited = visited if fixed_first else count
    return visited, count, longest


@compiled
def _count_docks(world: World, sheet_places: Records[VisitedPlace], places: IntArray) -> int:
    count = 0
    for index in range(len(sheet_places)):
        stop, own = world.stops[places[index]], sheet_places[index]
        docks = docks_at(world, stop.x, stop.y, stop.place)
        own.docks = 0 if docks == NONE else min(world.docks[docks].count, world.clock.opened)
        own.first_dock, own.cursor, count = count, docks, count + own.docks
    return count


@inlined
def _read_docks(world: World, plan: Plan, sheet: VisitSheet) -> None:
    """With k docks, the k vehicles that will be done last each hold one until then."""
    for dock in range(len(sheet.busy_until)):
        sheet.busy_until[dock] = world.clock.now
    for own in sheet.places:
        for route in plan.routes[: world.clock.opened if own.docks else 0]:
            at, until, busy = own.first_dock, route.docked_until, sheet.busy_until
            if route.dock == own.cursor and until > busy[at]:
                while at + 1 < own.first_dock + own.docks and busy[at + 1] < until:
                    busy[at], at = busy[at + 1], at + 1
                busy[at] = until


@compiled
def _fill(routing: Routing, sheet: VisitSheet, places: IntArray) -> None:
    """An order that was put off at the end of a route is loose again."""
    world, plan, terms, rules = routing.world, routing.plan, sheet.terms, routing.world.rules
    terms.now, terms.visit_time, terms.late = world.clock.now, rules.visit_time, rules.lateness_cost
    terms.per_period = 1 / max(rules.decision_period, rules.visit_time / 3)
    for origin in range(sheet.times.shape[0]):
        for target in range(sheet.times.shape[1]):
            length, time = measure_leg(world, spec_of(world, 0), places[origin], places[target])
            sheet.times[origin, target] = time
            sheet.costs[origin, target] = rules.distance_cost * length + rules.time_cost * time
    _read_docks(world, plan, sheet)
    ask_prices(routing, sheet)
    for number in range(len(sheet.tours)):
        tour, route = sheet.tours[number], plan.routes[number]
        stop = plan.links[route.head].next
        while stop != route.tail:
            is_put_off = world.orders[stop // 2].review < math.inf
            if not (is_put_off and sheet.parcels[stop // 2].is_movable):
                sheet.stops[number, tour.length], tour.length = stop, tour.length + 1
            stop = plan.links[stop].next
        rebuild(sheet, number)
    largest = 0.0
    for tour in sheet.tours:
        largest = max(largest, tour.capacity)
    for request in range(len(sheet.parcels)):
        parcel = sheet.parcels[request]
        if parcel.tour == LOOSE and parcel.load > largest + EPS:
            parcel.tour, world.orders[request].state = NOT_OPEN, OrderState.WAITING
        if parcel.tour != NOT_OPEN and parcel.is_movable:
            sheet.movable[terms.movable], terms.movable = request, terms.movable + 1
        if parcel.tour == LOOSE:
            sheet.loose[terms.loose], terms.loose = request, terms.loose + 1


@compiled
def _place_loose(sheet: VisitSheet, listed: IntArray) -> None:
    """One by one. A parcel that has no place, for lack of room in the arrays, is put off."""
    terms, count = sheet.terms, sheet.terms.loose
    for index in range(count):
        listed[index] = sheet.loose[index]
    for index in range(count):
        if index % 8 == 0:
            learn_waits(sheet)
        sheet.loose[0], terms.loose = listed[index], 1
        recreate(sheet, 1.0, 0.0, math.inf)
        settle(sheet, True, listed)
        parcel = sheet.parcels[listed[index]]
        if parcel.tour == LOOSE:
            parcel.tour, parcel.price, terms.put_off = PUT_OFF, _DEAR, terms.put_off + _DEAR


@inlined
def _last_to_end(sheet: VisitSheet, load: float) -> int:
    """The tour that holds this load, has room for its stops, and begins its last visit latest."""
    chosen, latest = NONE, -math.inf
    for number in range(len(sheet.tours)):
        tour = sheet.tours[number]
        time = sheet.visits[number, tour.visit_count - 1].arrive if tour.visit_count else -1e300
        has_room = sheet.best_lengths[number] + 2 <= sheet.best_stops.shape[1]
        if time > latest and has_room and load <= tour.capacity + EPS:
            chosen, latest = number, time
    return chosen


@compiled
def _write_plan(routing: Routing, sheet: VisitSheet) -> None:
    """An order that is put off is held; or, once it is due, it goes last in the longest tour."""
    world, plan, now = routing.world, routing.plan, routing.world.clock.now
    movable = sheet.movable[: sheet.terms.movable]
    for request in movable:
        sheet.parcels[request].tour = PUT_OFF
    for number in range(len(sheet.tours)):
        sheet.tours[number].length = sheet.best_lengths[number]
        for position in range(sheet.best_lengths[number]):
            sheet.stops[number, position] = sheet.best_stops[number, position]
        rebuild(sheet, number)
    for request in movable:
        order, parcel = world.orders[request], sheet.parcels[request]
        order.review, order.price = math.inf, math.inf
        if parcel.tour != PUT_OFF:
            continue
        order.review = now + world.rules.decision_period
        number = _last_to_end(sheet, parcel.load) if order.delivery_close < now else NONE
        if number != NONE:
            at = sheet.best_lengths[number]
            sheet.best_stops[number, at], sheet.best_stops[number, at + 1] = (
                2 * request,
                2 * request + 1,
            )
            sheet.best_lengths[number] += 2
            continue
        if order.state == OrderState.PLANNED:
            return_to_pool(world, request)
        order.state = OrderState.HELD
        plan.links[2 * request].vehicle = plan.links[2 * request + 1].vehicle = NONE
    for number in range(len(sheet.tours)):
        set_route(world, plan, number, sheet.best_stops[number, : sheet.best_lengths[number]])


@compiled
def _search(
    routing: Routing, made: VisitSheet, places: IntArray, effort: VisitEffort, scratch: IntArray
) -> None:
    sheet = pin(made)
    _fill(routing, sheet, places)
    _place_loose(sheet, scratch)
    anneal(sheet, effort, scratch)
    _write_plan(routing, sheet)


@deferred(Feature.VISITS, allocates=True)
def route_visits(routing: Routing, effort: VisitEffort) -> bool:
    """Returns False, with nothing changed, for a day that the general search must plan: one with
    loading in any order, windows that open later, or vehicles that differ in speed or price."""
    world, known, size = routing.world, routing.world.clock.known, routing.world.clock.opened
    if not world.rules.lifo or world.rules.overtime_cost:
        return False
    parcels, tours = unset_records(VisitParcel, known), unset_records(VisitTour, size)
    clear(tours)
    places = np.empty(2 * known + size + 1, np.int64)
    count, listed = _read_parcels(routing, parcels, places)
    visited, count, longest = _read_vehicles(routing, tours, places, count) if count else (0, 0, 0)
    width = min(2 * listed, 2 * (longest + 2 * listed // max(size, 1)) + 64)
    if count == 0 or size * width > _MOST_CELLS:
        return False
    terms, own_places = unset_records(VisitTerms, 1), unset_records(VisitedPlace, visited)
    clear(terms)
    docks = _count_docks(world, own_places, places)
    stops, matrices = np.empty((3, size, width), np.int64), np.empty((2, count, visited))
    visits: Any = unset_records(TourVisit, size * (width + 2))
    waits, busy = np.zeros((2, visited, PERIODS)), np.empty((2, docks))
    waits[0] = -math.inf
    lists, keys = np.empty((5, max(known, size)), np.int64), np.empty(max(known, visited))
    arrivals, old_tours = (
        unset_records(Arrival, 2 * (listed + size) + 1),
        unset_records(VisitTour, size),
    )
    sheet = VisitSheet(
        clock=world.clock,
        terms=terms[0],
        all_terms=terms,
        parcels=parcels,
        tours=tours,
        stops=stops[0],
        visits=visits.reshape(size, width + 2),
        places=own_places,
        times=matrices[0],
        costs=matrices[1],
        busy_until=busy[0],
        free=busy[1],
        turns=waits[0],
        tolls=waits[1],
        heap=arrivals[: size + 1],
        arrivals=arrivals[size + 1 :],
        movable=lists[0],
        loose=lists[1],
        keys=keys,
        touched=lists[2],
        old_tours=old_tours,
        old_stops=stops[1],
        best_stops=stops[2],
        best_lengths=lists[3],
    )
    _search(routing, sheet, places, effort, lists[4])
    return True
