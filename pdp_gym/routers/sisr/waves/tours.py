"""Edits to a sheet's tours, which keep its value up to date and can be undone."""

from pdp_gym.core.state.randomness import uniform
from pdp_gym.routers.sisr.waves.sheet import LOOSE, MUST, OUT, Sheet, unsigned
from pdp_policies._jit import compiled, inlined

NO_PLACE = 4 * MUST


@compiled
def retime(sheet: Sheet, number: int, length: int) -> bool:
    """Bring a tour up to date with the parcels in its gaps; return whether it keeps its windows."""
    terms, parcels, tour, gaps = sheet.terms, sheet.parcels, sheet.tours[number], sheet.gaps[number]
    site = load = release = cost = 0
    latest = last = terms.end
    for back in range(length + 1):
        gap = gaps[unsigned(length - back)]
        parcel = parcels[unsigned(gap.parcel)] if back < length else parcels[0]
        here = unsigned(parcel.site) if back < length else 0
        gap.site, gap.next_site, gap.latest = here, site, max(latest, -1)
        gap.time, gap.cost = sheet.times_from[here, site], sheet.costs_from[here, site]
        site, cost, latest = here, cost + int(gap.cost), latest - gap.time
        if back < length:
            latest, last = min(latest - parcel.service, parcel.close), min(last, parcel.last)
            load, release = load + parcel.load, max(release, parcel.release)
    last = min(last, latest)
    time, span, feasible = release, 0, release <= last
    gaps[0].done, gaps[0].span = time, span
    for position in range(length):
        before, gap = gaps[position], gaps[position + 1]
        parcel = parcels[unsigned(gap.parcel)]
        time = max(time + before.time, parcel.open)
        feasible &= time <= before.latest
        time, span = time + parcel.service, span + before.time + parcel.service
        gap.done, gap.span = min(time, terms.end), min(span, terms.end)
    value = cost if length else 0
    used = terms.used + int(length > 0) - int(tour.length > 0)
    hired = max(used - terms.free, 0) - max(terms.used - terms.free, 0)
    terms.value += value - tour.value + hired * terms.vehicle_cost
    terms.used, terms.placed = used, terms.placed + length - tour.length
    tour.value, tour.length, tour.load = value, length, load
    tour.release, tour.last = release, last
    return bool(feasible)


@inlined
def touch(sheet: Sheet, number: int) -> None:
    """Call before editing a tour."""
    tour, at = sheet.tours[number], sheet.terms.touched
    if not tour.saved:
        sheet.old_tours[at], old, gaps = tour, sheet.old_gaps[at], sheet.gaps[number]
        for position in range(tour.length + 1):
            old[position] = gaps[position]
        sheet.touched[at], sheet.terms.touched, tour.saved = number, at + 1, 1


@compiled
def settle(sheet: Sheet, keep: bool, before: tuple[int, int, int]) -> None:
    """End a trial: keep its edits, or undo them. `before` is its `value`, `used` and `placed`."""
    terms = sheet.terms
    if not keep:
        terms.value, terms.used, terms.placed = before
        for index in range(terms.loose):
            sheet.parcels[sheet.loose[index]].tour = OUT
    for at in range(terms.touched):
        number = sheet.touched[at]
        if not keep:
            sheet.tours[number] = sheet.old_tours[at]
            old, gaps = sheet.old_gaps[at], sheet.gaps[number]
            gaps[0] = old[0]
            for position in range(sheet.tours[number].length):
                gaps[position + 1] = old[position + 1]
                sheet.parcels[unsigned(old[position + 1].parcel)].tour = number
        sheet.tours[number].saved = 0
    terms.touched = terms.loose = 0
    while terms.tours and sheet.tours[terms.tours - 1].length == 0:
        terms.tours -= 1


@inlined
def empty_tour(sheet: Sheet) -> int:
    for number in range(sheet.terms.tours):
        if sheet.tours[number].length == 0:
            return number
    tour, sheet.terms.tours = sheet.tours[sheet.terms.tours], sheet.terms.tours + 1
    tour.value = tour.length = tour.saved = 0
    return sheet.terms.tours - 1


@inlined
def cost_alone(sheet: Sheet, index: int) -> int:
    """Of a new tour for one parcel; `NO_PLACE` if there can be none."""
    terms, parcel = sheet.terms, sheet.parcels[index]
    site = unsigned(parcel.site)
    there, back = sheet.times_from[0, site], sheet.times_to[0, site]
    latest = min(terms.end - back - parcel.service, parcel.close)
    last = min(latest - there, parcel.last)
    late = parcel.open > latest or parcel.release > last
    if late or terms.used >= terms.most or parcel.load > terms.capacity:
        return NO_PLACE
    cost = int(sheet.costs_from[0, site]) + int(sheet.costs_to[0, site])
    return cost + (terms.vehicle_cost if terms.used >= terms.free else 0)


@inlined
def best_gap(sheet: Sheet, index: int, bound: int, blink: float) -> tuple[int, int]:
    """The tour and the position at which a parcel adds least, and less than `bound`; or `OUT`."""
    terms, parcel, chosen, at = sheet.terms, sheet.parcels[index], OUT, 0
    site, room = unsigned(parcel.site), terms.capacity - parcel.load
    times_to, times_from = sheet.times_to[site], sheet.times_from[site]
    costs_to, costs_from = sheet.costs_to[site], sheet.costs_from[site]
    opens, closes, service = parcel.open, parcel.close, parcel.service
    ready = opens + service
    for number in range(terms.tours):
        tour = sheet.tours[number]
        leave, last = max(tour.release, parcel.release), min(tour.last, parcel.last)
        if (tour.load > room) | (leave > last) | (tour.length == 0):
            continue
        gaps, first = sheet.gaps[number], 0
        while first < tour.length and gaps[unsigned(first)].latest < ready:
            first += 1
        for position in range(first, tour.length + 1):
            gap = gaps[unsigned(position)]
            if gap.done > closes:
                break
            before, after = unsigned(gap.site), unsigned(gap.next_site)
            cost = int(costs_to[before]) + int(costs_from[after]) - int(gap.cost)
            if cost >= bound:
                continue
            latest = min(gap.latest - times_from[after] - service, closes)
            start = max(max(gap.done, leave + gap.span) + times_to[before], opens)
            if start <= latest and uniform(sheet.clock) >= blink:
                chosen, at, bound = number, position, cost
    return chosen, at


@inlined
def put(sheet: Sheet, index: int, number: int, at: int) -> bool:
    touch(sheet, number)
    gaps, length = sheet.gaps[number], sheet.tours[number].length
    for back in range(length - at):
        gaps[unsigned(length - back + 1)].parcel = gaps[unsigned(length - back)].parcel
    gaps[at + 1].parcel, sheet.parcels[index].tour = index, number
    return retime(sheet, number, length + 1)


@inlined
def loosen(sheet: Sheet, index: int) -> None:
    sheet.loose[sheet.terms.loose], sheet.parcels[index].tour = index, LOOSE
    sheet.terms.loose += 1


@inlined
def leave_out(sheet: Sheet, index: int) -> None:
    sheet.parcels[index].tour = OUT
    sheet.terms.value += sheet.parcels[index].price


@inlined
def position_in(sheet: Sheet, number: int, index: int) -> int:
    gaps, position = sheet.gaps[number], 1
    while gaps[position].parcel != index:
        position += 1
    return position


@compiled
def drop_if_dear(sheet: Sheet, index: int) -> bool:
    """Leave a parcel out if its price does not cover its detour; return whether the plan is still
    feasible. Its tour must have been touched."""
    number = sheet.parcels[index].tour
    gaps, length = sheet.gaps[number], sheet.tours[number].length
    at = position_in(sheet, number, index)
    direct = sheet.costs_from[gaps[at - 1].site, gaps[at].next_site]
    if int(gaps[at - 1].cost) + int(gaps[at].cost) - int(direct) <= sheet.parcels[index].price:
        return True
    for position in range(at, length):
        gaps[position].parcel = gaps[position + 1].parcel
    leave_out(sheet, index)
    return retime(sheet, number, length - 1)


@compiled
def write_down(sheet: Sheet) -> None:
    """Note the plan in `best`."""
    count = 0
    for number in range(sheet.terms.tours):
        tour, gaps = sheet.tours[number], sheet.gaps[number]
        if tour.length:
            for position in range(tour.length):
                sheet.best[count + position] = gaps[position + 1].parcel
            sheet.best[count + tour.length], count = OUT, count + tour.length + 1
    sheet.best[count], sheet.terms.least = LOOSE, sheet.terms.value


@compiled
def take_up(sheet: Sheet) -> None:
    """Make `best` the plan. All other parcels are left out."""
    terms, at, length, number = sheet.terms, 0, 0, 0
    terms.value = terms.tours = terms.used = terms.placed = terms.touched = terms.loose = 0
    for index in range(terms.parcels):
        leave_out(sheet, index)
    while sheet.best[at] != LOOSE:
        index, at = sheet.best[at], at + 1
        number = number if length else empty_tour(sheet)
        if index == OUT:
            retime(sheet, number, length)
            length = 0
        else:
            length += 1
            sheet.gaps[number, length].parcel, sheet.parcels[index].tour = index, number
            terms.value -= sheet.parcels[index].price
    terms.least = terms.value
