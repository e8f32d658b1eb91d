"""A plan as tours of visits, with all that the search needs at hand.

Places are numbered anew, those with stops first. A tour's times allow for the waits that the last
forecast found at each place and time; only a new forecast says what a plan really costs.
"""

import math
from typing import Any, NamedTuple

from pdp_gym.core.state.world import Clock
from pdp_policies._jit import (
    FloatArray,
    FloatTable,
    IntArray,
    Records,
    bundle,
    compiled,
    inlined,
    record,
)

PERIODS = 96
"""Of the tables of waits. Later times count as the last."""
PUT_OFF, LOOSE, NOT_OPEN = -1, -2, -3
"""In place of a parcel's tour: it is in none by choice; it is being placed; it is no part of this
problem."""


@record
class VisitParcel:
    """A request."""

    due: float
    load: float
    loading: float  # the time of its pickup
    unloading: float
    price: float  # of putting it off
    origin: int
    target: int
    tour: int
    is_movable: int
    loaded_in: int  # the visit of its tour, or -1 if it is on board
    unloaded_in: int


@record
class TourVisit:
    """A visit of a tour. One more, after the last, holds the sums of none."""

    hold: float  # for how long it takes a dock
    way: float  # the driving time to it
    arrive: float
    leave: float
    load: float  # on board after it
    first_due: float  # of its deliveries
    weight: float  # what it costs to be a little later, here and at all further visits
    slack: float  # how much later, until another delivery turns late
    place: int
    first: int  # the position of its first stop in the tour
    first_pickup: int
    reach: int  # the last visit to which something that is loaded here goes; else its own number
    top: int  # the visit to which the top of the load goes afterwards; else the number of visits
    under: int  # the same, between the unloading and the loading


@record
class VisitTour:
    """What a vehicle has still to do."""

    start: float  # when it is free; or when it arrives, if its first visit `is_fixed`
    capacity: float
    load: float
    certain: float  # the part of its cost that no queue changes
    cost: float
    place: int
    is_fixed: int
    top: int  # as in a `TourVisit`, before the first
    length: int  # in stops
    visit_count: int
    is_saved: int  # it has been edited in this trial


@record
class VisitedPlace:
    visit_price: float
    dock_price: float  # per unit of time
    docks: int  # their number; 0 if there are enough
    first_dock: int  # in the arrays of docks
    cursor: int  # scratch


@record
class VisitTerms:
    """The prices that are the same everywhere, and the lengths of the lists."""

    now: float
    visit_time: float
    per_period: float  # from a time to its column in the tables of waits
    late: float
    delivery: float  # per unit of time until each order's delivery
    queue: float
    time: float
    lateness: float  # the cost of that in the last forecast
    put_off: float  # the sum of those parcels' prices
    movable: int
    loose: int
    touched: int


@record
class Arrival:
    """An entry in the forecast's heap, or in its record of what happened."""

    time: float
    wait: float
    free: float  # when the place next has a free dock
    tour: int
    step: int


@bundle
class VisitSheet(NamedTuple):
    """One problem with its plan."""

    clock: Clock
    terms: VisitTerms
    all_terms: Records[VisitTerms]
    """The array that `terms` lies in, which would otherwise be freed."""
    parcels: Records[VisitParcel]
    tours: Records[VisitTour]
    stops: Any
    """This and `visits` have a row for each tour."""
    visits: Any
    places: Records[VisitedPlace]
    times: FloatTable
    costs: FloatTable
    busy_until: FloatArray
    """For each dock, as it is now."""
    free: FloatArray
    turns: FloatTable
    """By place and period: when a vehicle that arrives then would get a dock."""
    tolls: FloatTable
    """Likewise: what a unit of dock time costs the vehicles that would queue behind."""
    heap: Records[Arrival]
    arrivals: Records[Arrival]
    movable: IntArray
    loose: IntArray
    keys: FloatArray
    touched: IntArray
    old_tours: Records[VisitTour]
    old_stops: Any
    best_stops: Any
    best_lengths: IntArray


@inlined
def period_of(sheet: VisitSheet, time: float) -> int:
    return min(int((time - sheet.terms.now) * sheet.terms.per_period), PERIODS - 1)


@inlined
def wait_at(sheet: VisitSheet, place: int, time: float) -> float:
    return max(sheet.turns[place, period_of(sheet, time)] - time, 0.0)


@inlined
def toll_at(sheet: VisitSheet, place: int, time: float) -> float:
    """The price of a unit of dock time."""
    return sheet.places[place].dock_price + sheet.tolls[place, period_of(sheet, time)]


@inlined
def _begin_visit(
    sheet: VisitSheet, visit: TourVisit, place: int, position: int, load: float
) -> None:
    visit.place, visit.first, visit.first_pickup, visit.load = place, position, position, load
    visit.hold, visit.first_due, visit.reach = sheet.terms.visit_time, math.inf, 0


@inlined
def _group_stops(sheet: VisitSheet, number: int) -> None:
    """Into visits, as the engine will."""
    tour, stops, visits = sheet.tours[number], sheet.stops[number], sheet.visits[number]
    last, load, place, is_loading = -1, tour.load, -1, False
    if tour.is_fixed:
        last, place = 0, tour.place
        _begin_visit(sheet, visits[0], place, 0, load)
    for position in range(tour.length):
        parcel, delivers = sheet.parcels[stops[position] >> 1], stops[position] & 1 != 0
        here = parcel.target if delivers else parcel.origin
        if here != place or (delivers and is_loading):
            last, place = last + 1, here
            _begin_visit(sheet, visits[last], place, position, load)
        visit, is_loading, parcel.tour = visits[last], not delivers, number
        if delivers:
            load, visit.hold = load - parcel.load, visit.hold + parcel.unloading
            visit.first_due, visit.first_pickup = min(visit.first_due, parcel.due), position + 1
            parcel.unloaded_in = last
        else:
            load, visit.hold, parcel.loaded_in = (
                load + parcel.load,
                visit.hold + parcel.loading,
                last,
            )
        visit.load = load
    tour.visit_count, end = last + 1, visits[last + 1]
    end.first, end.weight, end.slack = tour.length, sheet.terms.time, math.inf


@inlined
def _note_stack(sheet: VisitSheet, number: int) -> None:
    """Backward, so that the top of the load is known from the delivery that was met last."""
    tour, stops, visits = sheet.tours[number], sheet.stops[number], sheet.visits[number]
    top = tour.visit_count
    for index in range(tour.visit_count - 1, -1, -1):
        visit = visits[index]
        visit.top, visit.reach = top, index
        if visit.first_pickup < visits[index + 1].first:
            visit.reach = sheet.parcels[stops[visit.first_pickup] >> 1].unloaded_in
            top = _top_under(sheet, number, index)
        visit.under = top
        top = index if visit.first_pickup > visit.first else top
    tour.top = top


@inlined
def _top_under(sheet: VisitSheet, number: int, index: int) -> int:
    """The first visit that unloads something that was loaded before this one."""
    tour, visits = sheet.tours[number], sheet.visits[number]
    last = visits[visits[index].reach]
    lowest = sheet.parcels[sheet.stops[number, last.first_pickup - 1] >> 1]
    return min(visits[index].reach if lowest.loaded_in < index else last.under, tour.visit_count)


@compiled
def rebuild(sheet: VisitSheet, number: int) -> None:
    """Work out a tour's visits, times and cost from its stops."""
    _group_stops(sheet, number)
    _note_stack(sheet, number)
    terms, tour, visits = sheet.terms, sheet.tours[number], sheet.visits[number]
    time, place, certain, cost = tour.start, tour.place, 0.0, 0.0
    for index in range(tour.visit_count):
        visit = visits[index]
        own, is_fixed = sheet.places[visit.place], index < tour.is_fixed
        visit.way = 0.0 if is_fixed else sheet.times[place, visit.place]
        certain += 0.0 if is_fixed else sheet.costs[place, visit.place]
        certain += own.visit_price + own.dock_price * visit.hold
        visit.arrive, place = time + visit.way, visit.place
        wait = wait_at(sheet, place, visit.arrive)
        time = visit.leave = visit.arrive + wait + visit.hold
        cost += terms.queue * wait + sheet.tolls[place, period_of(sheet, visit.arrive)] * visit.hold
    for index in range(tour.visit_count - 1, -1, -1):
        visit = visits[index]
        weight, slack = visits[index + 1].weight, visits[index + 1].slack
        for stop in sheet.stops[number, visit.first : visit.first_pickup]:
            late = visit.arrive - sheet.parcels[stop >> 1].due
            cost += terms.delivery * (visit.arrive - terms.now) + terms.late * max(late, 0.0)
            weight += terms.delivery + terms.late * (late >= 0.0)
            slack = slack if late >= 0.0 else min(slack, -late)
        visit.weight, visit.slack = weight, slack
    tour.certain, tour.cost = certain, certain + cost + terms.time * (time - tour.start)


@inlined
def touch(sheet: VisitSheet, number: int) -> None:
    """Call before editing a tour."""
    tour, terms = sheet.tours[number], sheet.terms
    if not tour.is_saved:
        sheet.old_tours[number] = tour
        for position in range(tour.length):
            sheet.old_stops[number, position] = sheet.stops[number, position]
        tour.is_saved, sheet.touched[terms.touched], terms.touched = 1, number, terms.touched + 1
