"""Play all tours against each other, and see who queues for whom."""

import math

from pdp_gym.routers.sisr.visits.tours import PERIODS, Arrival, VisitSheet, period_of, rebuild
from pdp_policies._jit import Records, compiled, inlined


@inlined
def _sift(heap: Records[Arrival], size: int, at: int, entry: tuple[float, int, int]) -> None:
    """Put an entry at this place of the heap, or below it. Of equal times the lower tour wins."""
    time, tour, step = entry
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size:
            left, right = heap[child], heap[child + 1]
            child += (right.time < left.time) | (
                (right.time == left.time) & (right.tour < left.tour)
            )
        next_up = heap[child]
        if time < next_up.time or (time == next_up.time and tour < next_up.tour):
            break
        heap[at].time, heap[at].tour, heap[at].step = next_up.time, next_up.tour, next_up.step
        at = child
    heap[at].time, heap[at].tour, heap[at].step = time, tour, step


@inlined
def _take_dock(sheet: VisitSheet, place: int, arrival: float, hold: float) -> float:
    """Return when the vehicle gets it. A place's docks are kept in the order of their release."""
    own, free = sheet.places[place], sheet.free
    if own.docks == 0:
        return arrival
    at, turn = own.first_dock, max(free[own.first_dock], arrival)
    while at + 1 < own.first_dock + own.docks and free[at + 1] < turn + hold:
        free[at], at = free[at + 1], at + 1
    free[at] = turn + hold
    return turn


@compiled
def forecast(sheet: VisitSheet, records: bool) -> float:
    """The cost of the plan. If it `records`, all arrivals are listed in order of time."""
    terms, heap, size, count = sheet.terms, sheet.heap, 0, 0
    cost, lateness, waits, delays, busy = terms.put_off, 0.0, 0.0, 0.0, 0.0
    for dock in range(len(sheet.free)):
        sheet.free[dock] = sheet.busy_until[dock]
    for number in range(len(sheet.tours)):
        tour = sheet.tours[number]
        if tour.visit_count:
            entry, size, cost = heap[size], size + 1, cost + tour.certain
            entry.time, entry.tour, entry.step = sheet.visits[number, 0].arrive, number, 0
    for at in range(size // 2 - 1, -1, -1):
        _sift(heap, size, at, (heap[at].time, heap[at].tour, heap[at].step))
    while size:
        time, number, step = heap[0].time, heap[0].tour, heap[0].step
        visit = sheet.visits[number, step]
        turn = _take_dock(sheet, visit.place, time, visit.hold)
        waits = waits + turn - time
        delays = delays + (time - terms.now) * (visit.first_pickup - visit.first)
        if time > visit.first_due:
            for position in range(visit.first, visit.first_pickup):
                lateness += max(time - sheet.parcels[sheet.stops[number, position] >> 1].due, 0.0)
        if records:
            entry, own, count = sheet.arrivals[count], sheet.places[visit.place], count + 1
            entry.time, entry.wait, entry.tour, entry.step = time, turn - time, number, step
            entry.free = sheet.free[own.first_dock] if own.docks else -math.inf
        if step + 1 < sheet.tours[number].visit_count:
            arrival = turn + visit.hold + sheet.visits[number, step + 1].way
            _sift(heap, size, 0, (arrival, number, step + 1))
        else:
            size, busy = size - 1, busy + turn + visit.hold - sheet.tours[number].start
            _sift(heap, size, 0, (heap[size].time, heap[size].tour, heap[size].step))
    terms.lateness = terms.late * lateness
    return cost + terms.lateness + terms.queue * waits + terms.delivery * delays + terms.time * busy


@inlined
def _note_turns(sheet: VisitSheet, count: int) -> None:
    """A period's turn is the first free dock after all who arrive before its middle."""
    for place in range(len(sheet.turns)):
        own = sheet.places[place]
        first = sheet.busy_until[own.first_dock] if own.docks else -math.inf
        for period in range(PERIODS):
            sheet.turns[place, period], sheet.tolls[place, period] = first, 0.0
    for entry in sheet.arrivals[:count]:
        period = period_of(sheet, entry.time + 0.5 / sheet.terms.per_period)
        sheet.turns[sheet.visits[entry.tour, entry.step].place, period] = entry.free
    for place in range(len(sheet.turns)):
        for period in range(1, PERIODS):
            sheet.turns[place, period] = max(
                sheet.turns[place, period], sheet.turns[place, period - 1]
            )


@inlined
def _note_tolls(sheet: VisitSheet, count: int) -> None:
    """A unit of dock time delays all who queue behind without a gap, each by one over the docks."""
    behind = sheet.keys
    for place in range(len(sheet.turns)):
        behind[place], sheet.places[place].cursor = 0.0, PERIODS
    for index in range(count - 1, -1, -1):
        entry = sheet.arrivals[index]
        place = sheet.visits[entry.tour, entry.step].place
        own, period = sheet.places[place], period_of(sheet, entry.time)
        for later in range(period + 1, own.cursor if behind[place] else 0):
            sheet.tolls[place, later] = behind[place]
        weight = sheet.visits[entry.tour, entry.step + 1].weight + sheet.terms.queue
        behind[place] = behind[place] + weight / own.docks if entry.wait > 0.0 else 0.0
        own.cursor = period + 1
    for place in range(len(sheet.turns)):
        for period in range(sheet.places[place].cursor):
            sheet.tolls[place, period] = behind[place]


@compiled
def learn_waits(sheet: VisitSheet) -> float:
    """Make a forecast, and let the tours' times allow for its queues. Returns the plan's cost."""
    cost, count = forecast(sheet, True), 0
    for tour in sheet.tours:
        count += tour.visit_count
    _note_turns(sheet, count)
    _note_tolls(sheet, count)
    for number in range(len(sheet.tours)):
        if sheet.tours[number].visit_count:
            rebuild(sheet, number)
    return cost
