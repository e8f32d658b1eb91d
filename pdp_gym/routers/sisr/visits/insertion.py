"""The cheapest place for a bundle: parcels that go from one place to another together.

Loading is last in, first out, so no two rides of a tour may cross: one lies within the other, or
they follow each other. A slot is a visit, numbered 2k, or a new visit before that, 2k - 1.
"""

import math
from typing import NamedTuple

from pdp_gym.core.state.randomness import uniform
from pdp_gym.core.state.world import EPS, NONE
from pdp_gym.routers.sisr.visits.tours import VisitSheet, rebuild, toll_at, touch, wait_at
from pdp_policies._jit import compiled, inlined


class Bundle(NamedTuple):
    first: int
    """Its parcels lie in `VisitSheet.loose`, from here up to `end`."""
    end: int
    origin: int
    target: int
    load: float
    loading: float
    unloading: float
    first_due: float


class Slots(NamedTuple):
    cost: float
    tour: int
    pickup: int
    delivery: int
    """The same as `pickup`, if a new visit follows a new one."""


@inlined
def _own_cost(sheet: VisitSheet, bundle: Bundle, arrival: float) -> float:
    terms = sheet.terms
    cost = terms.delivery * (arrival - terms.now) * (bundle.end - bundle.first)
    for index in range(bundle.first, bundle.end if arrival > bundle.first_due else 0):
        cost += terms.late * max(arrival - sheet.parcels[sheet.loose[index]].due, 0.0)
    return cost


@inlined
def _turning_late(sheet: VisitSheet, tour: int, step: int, delay: float) -> float:
    """What a delay of one visit costs beyond its weight."""
    visit, cost = sheet.visits[tour, step], 0.0
    for position in range(visit.first, visit.first_pickup if delay > visit.slack else 0):
        spare = sheet.parcels[sheet.stops[tour, position] >> 1].due - visit.arrive
        cost += max(delay - spare, 0.0) if spare > 0.0 else 0.0
    return cost * sheet.terms.late


@inlined
def _delay_from(sheet: VisitSheet, tour: int, step: int, delay: float, bound: float) -> float:
    """The cost of reaching a visit and all after it later; any from `bound` on, if it is more."""
    cost = sheet.visits[tour, step].weight * delay
    while cost < bound and delay > sheet.visits[tour, step].slack:
        cost, step = cost + _turning_late(sheet, tour, step, delay), step + 1
    return cost


@inlined
def _new_visit(
    sheet: VisitSheet, way: tuple[int, int], leave: float, service: float
) -> tuple[float, float, float]:
    """Its cost with the drive to it, the arrival, and its end."""
    origin, place = way
    arrival, hold = leave + sheet.times[origin, place], sheet.terms.visit_time + service
    wait = wait_at(sheet, place, arrival)
    cost = sheet.costs[origin, place] + sheet.places[place].visit_price + sheet.terms.queue * wait
    return cost + toll_at(sheet, place, arrival) * hold, arrival, arrival + wait + hold


@inlined
def _rejoin(
    sheet: VisitSheet, number: int, step: int, place: int, leave: float
) -> tuple[float, float]:
    """Drive to a visit from another place than planned: the added cost, and the delay there."""
    tour, visits = sheet.tours[number], sheet.visits[number]
    if step == tour.visit_count:
        return 0.0, leave - (visits[step - 1].leave if step else tour.start)
    before, visit = visits[step - 1].place if step else tour.place, visits[step]
    cost = sheet.costs[place, visit.place] - sheet.costs[before, visit.place]
    return cost, leave + sheet.times[place, visit.place] - visit.arrive


@compiled
def _deliver(
    sheet: VisitSheet,
    bundle: Bundle,
    loaded: Slots,
    at: tuple[int, float, int],
    best: Slots,
    blink: float,
) -> Slots:
    """Try each slot for the delivery. `loaded` has the pickup and its cost. `at` has the place and
    the time at which the vehicle leaves with the bundle, and the visit that unloads what is under
    it."""
    number, (place, leave, limit) = loaded.tour, at
    tour, visits, step = sheet.tours[number], sheet.visits[number], loaded.pickup // 2 + 1
    onward, delay = _rejoin(sheet, number, step, place, leave)
    spent, reach = loaded.cost, -1
    while spent + visits[step].weight * min(delay, 0.0) + min(onward, 0.0) < best.cost:
        visit, is_last = visits[step], step == tour.visit_count
        is_there = not is_last and visit.place == bundle.target
        if reach < step and not is_there:  # a new visit before this one
            cost, arrival, done = _new_visit(sheet, (place, bundle.target), leave, bundle.unloading)
            added, later = _rejoin(sheet, number, step, bundle.target, done)
            cost += spent + added + _own_cost(sheet, bundle, arrival)
            cost += _delay_from(sheet, number, step, later, best.cost - cost)
            if cost < best.cost - EPS and not (blink and uniform(sheet.clock) < blink):
                best = Slots(cost, number, loaded.pickup, 2 * step - 1)
        if is_last:
            break
        spent += onward + (visit.weight - visits[step + 1].weight) * delay
        spent, onward = spent + _turning_late(sheet, number, step, delay), 0.0
        if is_there and reach <= step:
            cost = spent + toll_at(sheet, visit.place, visit.arrive) * bundle.unloading
            cost += _own_cost(sheet, bundle, visit.arrive + delay)
            cost += _delay_from(sheet, number, step + 1, delay + bundle.unloading, best.cost - cost)
            if cost < best.cost - EPS and not (blink and uniform(sheet.clock) < blink):
                best = Slots(cost, number, loaded.pickup, 2 * step)
        if step == limit or visit.load + bundle.load > tour.capacity + EPS:
            break
        place = visit.place
        leave = visit.leave + delay
        reach = max(reach, visit.reach)
        step = step + 1
    return best


@compiled
def cheapest_slots(sheet: VisitSheet, bundle: Bundle, bound: float, blink: float) -> Slots:
    """Visits that go to the pickup's place anyway are tried first, and rule out most new ones."""
    best, origin, terms = Slots(bound, NONE, 0, 0), bundle.origin, sheet.terms
    for number in range(len(sheet.tours)):
        tour, visits = sheet.tours[number], sheet.visits[number]
        for step in range(tour.visit_count if _has_room(sheet, number, bundle) else 0):
            visit = visits[step]
            if visit.place == origin and visit.load + bundle.load <= tour.capacity + EPS:
                cost = toll_at(sheet, origin, visit.arrive) * bundle.loading
                at = origin, visit.leave + bundle.loading, visit.under
                best = _deliver(sheet, bundle, Slots(cost, number, 2 * step, 0), at, best, blink)
    own, hold = sheet.places[origin], terms.visit_time + bundle.loading
    least = own.visit_price + (own.dock_price + terms.time) * hold
    least += (sheet.places[bundle.target].dock_price + terms.time) * bundle.unloading
    trip = hold + sheet.times[origin, bundle.target]
    for number in range(len(sheet.tours) if least < best.cost else 0):
        tour, visits = sheet.tours[number], sheet.visits[number]
        place, leave, load, top = tour.place, tour.start, tour.load, tour.top
        for step in range(tour.visit_count + 1 if _has_room(sheet, number, bundle) else 0):
            visit = visits[step]
            if least + _own_cost(sheet, bundle, leave + trip) >= best.cost:
                break
            is_apart = place != origin or step == 0
            fits = load + bundle.load <= tour.capacity + EPS and step >= tour.is_fixed
            if is_apart and fits and least + (visit.weight - terms.time) * hold < best.cost:
                cost, _, done = _new_visit(sheet, (place, origin), leave, bundle.loading)
                loaded = Slots(cost, number, 2 * step - 1, 0)
                best = _deliver(sheet, bundle, loaded, (origin, done, top), best, blink)
            place, leave, load, top = visit.place, visit.leave, visit.load, visit.top
    return best


@inlined
def _has_room(sheet: VisitSheet, number: int, bundle: Bundle) -> bool:
    """In the tour's arrays."""
    return sheet.tours[number].length + 2 * (bundle.end - bundle.first) <= sheet.stops.shape[1]


@inlined
def _positions(sheet: VisitSheet, slots: Slots) -> tuple[int, int]:
    """Among the tour's stops. Within a visit, what goes farthest is loaded first."""
    stops, visits = sheet.stops[slots.tour], sheet.visits[slots.tour]
    step = (slots.pickup + 1) // 2
    pickup = visits[step].first if slots.pickup % 2 else visits[step].first_pickup
    while slots.pickup % 2 == 0 and pickup < visits[step + 1].first:
        if 2 * sheet.parcels[stops[pickup] >> 1].unloaded_in < slots.delivery:
            break
        pickup += 1
    step = (slots.delivery + 1) // 2
    delivery = visits[step].first
    while slots.delivery % 2 == 0 and delivery < visits[step].first_pickup:
        if 2 * sheet.parcels[stops[delivery] >> 1].loaded_in <= slots.pickup:
            break
        delivery += 1
    return pickup, delivery


@compiled
def insert_bundle(sheet: VisitSheet, bundle: Bundle, slots: Slots) -> float:
    """Returns by how much the tour's cost rises."""
    touch(sheet, slots.tour)
    tour, stops, count = sheet.tours[slots.tour], sheet.stops[slots.tour], bundle.end - bundle.first
    (pickup, delivery), before = _positions(sheet, slots), tour.cost
    for position in range(tour.length - 1, pickup - 1, -1):
        stops[position + count * (1 + (position >= delivery))] = stops[position]
    for index in range(count):
        stops[pickup + index] = 2 * sheet.loose[bundle.first + index]
        stops[delivery + 2 * count - 1 - index] = 2 * sheet.loose[bundle.first + index] + 1
    tour.length += 2 * count
    rebuild(sheet, slots.tour)
    return tour.cost - before


@inlined
def next_bundle(sheet: VisitSheet, first: int, most: float, cut: float) -> Bundle:
    """The loose parcels from `first` on that share their places, up to a load of `most`. With the
    probability `cut`, a parcel begins another bundle."""
    head = sheet.parcels[sheet.loose[first]]
    end, load, loading, unloading, due = first, 0.0, 0.0, 0.0, math.inf
    while end < sheet.terms.loose:
        parcel = sheet.parcels[sheet.loose[end]]
        is_alike = parcel.origin == head.origin and parcel.target == head.target
        fits = is_alike and load + parcel.load <= most + EPS
        if end > first and not (fits and uniform(sheet.clock) >= cut):
            break
        end, load, due = end + 1, load + parcel.load, min(due, parcel.due)
        loading, unloading = loading + parcel.loading, unloading + parcel.unloading
    return Bundle(first, end, head.origin, head.target, load, loading, unloading, due)
