"""Ruin and recreate, by visits. A trial is judged by a forecast of all queues."""

import math
from typing import NamedTuple

from pdp_gym.core.state.randomness import below, scramble, uniform
from pdp_gym.core.state.world import EPS, NONE
from pdp_gym.routers.sisr.visits.forecast import forecast, learn_waits
from pdp_gym.routers.sisr.visits.insertion import cheapest_slots, insert_bundle, next_bundle
from pdp_gym.routers.sisr.visits.tours import LOOSE, PUT_OFF, VisitSheet, rebuild, touch
from pdp_gym.routers.steps.edits import sort_in
from pdp_gym.routers.steps.stopwatch import Watch, progress
from pdp_policies._jit import IntArray, compiled, inlined

_CHECK_EVERY = 32  # trials, between looks at the watch and at the queues
_SWAP_RATE = 0.1  # the share of trials that swap the ends of two tours
_MOST_SEEDS = 4


class VisitEffort(NamedTuple):
    planned: float
    """The number of trials, unless the watch has a limit."""
    watch: Watch
    blink: float
    hot: float
    cold: float


@inlined
def _loosen(sheet: VisitSheet, number: int, was_put_off: IntArray) -> None:
    parcel, terms = sheet.parcels[number], sheet.terms
    if parcel.tour == PUT_OFF:
        terms.put_off -= parcel.price
    was_put_off[number] = parcel.tour == PUT_OFF
    parcel.tour, sheet.loose[terms.loose], terms.loose = LOOSE, number, terms.loose + 1


@compiled
def _ruin_around(sheet: VisitSheet, seed: int, was_put_off: IntArray) -> float:
    """Take out a parcel, and with it those of its ride, of one of its visits, or of the rest of its
    tour. Returns the change in cost."""
    own, draw, before = sheet.parcels[seed], uniform(sheet.clock), sheet.terms.put_off
    number, first, last = own.tour, own.loaded_in, own.unloaded_in
    if number == PUT_OFF:
        for other in sheet.movable[: sheet.terms.movable]:
            parcel = sheet.parcels[other]
            is_alike = parcel.origin == own.origin and (parcel.target == own.target or draw > 0.8)
            if parcel.tour == PUT_OFF and (other == seed or (is_alike and draw > 0.2)):
                _loosen(sheet, other, was_put_off)
        return sheet.terms.put_off - before
    touch(sheet, number)
    tour, stops, kept = sheet.tours[number], sheet.stops[number], 0
    for position in range(tour.length):
        other = stops[position] >> 1
        parcel = sheet.parcels[other]
        if parcel.is_movable and parcel.tour != LOOSE:
            one, two = parcel.loaded_in, parcel.unloaded_in
            if draw < 0.15:
                goes = other == seed
            elif draw < 0.5:
                goes = one == first and two == last
            elif draw < 0.65:
                goes = one == first or two == first
            elif draw < 0.8:
                goes = one == last or two == last
            else:
                goes = one >= first or draw > 0.93
            if goes:
                _loosen(sheet, other, was_put_off)
        stops[kept], kept = stops[position], kept + (parcel.tour != LOOSE)
    tour.length, before = kept, tour.cost
    rebuild(sheet, number)
    return tour.cost - before


@inlined
def _related(sheet: VisitSheet, seed: int) -> int:
    """A random parcel; most often one that shares a place with the seed."""
    own, other = sheet.parcels[seed], seed
    wanted = 1 + below(sheet.clock, 2)
    for _ in range(12):
        other = sheet.movable[below(sheet.clock, sheet.terms.movable)]
        parcel = sheet.parcels[other]
        shared = int(parcel.origin == own.origin) + int(parcel.target == own.target)
        shared += int(parcel.origin == own.target) + int(parcel.target == own.origin)
        if shared >= wanted and parcel.tour != LOOSE:
            break
    return other


@inlined
def _sort_loose(sheet: VisitSheet) -> None:
    """Parcels with the same places stay together, in order of their due times or their loads."""
    salt, draw, now = sheet.clock.random, below(sheet.clock, 4), sheet.terms.now
    for index in range(sheet.terms.loose):
        number = sheet.loose[index]
        parcel = sheet.parcels[number]
        pair = scramble(salt + parcel.origin * 4096 + parcel.target) & 0xFFFFF
        spare = (parcel.due - now) * sheet.terms.per_period / 1000
        within = (spare, spare, parcel.load / 1000, -parcel.load / 1000)[draw]
        sort_in(sheet.keys, sheet.loose, index, pair + within / (2 + 2 * abs(within)), number)


@compiled
def recreate(sheet: VisitSheet, cut: float, blink: float, budget: float) -> bool:
    """Place the loose parcels, or put them off where that is cheaper. Give up once their cost is
    above the `budget`, or one that must go has no place."""
    terms, first, most = sheet.terms, 0, sheet.tours[below(sheet.clock, len(sheet.tours))].capacity
    _sort_loose(sheet)
    while first < terms.loose:
        bundle, price = next_bundle(sheet, first, most, cut), 0.0
        for number in sheet.loose[first : bundle.end]:
            price += sheet.parcels[number].price
        slots = cheapest_slots(sheet, bundle, min(price, budget), blink)
        if slots.tour != NONE:
            budget -= insert_bundle(sheet, bundle, slots)
        elif price < budget:
            budget, terms.put_off = budget - price, terms.put_off + price
            for number in sheet.loose[first : bundle.end]:
                sheet.parcels[number].tour = PUT_OFF
        elif budget < math.inf:
            return False
        first = bundle.end
    return True


@inlined
def _empty_from(sheet: VisitSheet, number: int) -> int:
    """A random position of a tour at which the vehicle is empty, and all further stops can move."""
    tour, found, count, height = sheet.tours[number], sheet.tours[number].length, 1, 0
    for position in range(tour.length - 1, -1, -1):
        stop = sheet.stops[number, position]
        if not sheet.parcels[stop >> 1].is_movable:
            break
        height += 2 * (stop & 1) - 1
        count += height == 0
        found = position if height == 0 and below(sheet.clock, count) == 0 else found
    return found


@compiled
def _swap_ends(sheet: VisitSheet, one: int, other: int, budget: float) -> bool:
    """Let two vehicles do each other's later trips."""
    first, second = sheet.tours[one], sheet.tours[other]
    cut, other_cut = _empty_from(sheet, one), _empty_from(sheet, other)
    lengths = cut + second.length - other_cut, other_cut + first.length - cut
    if one == other or first.capacity != second.capacity or max(lengths) > sheet.stops.shape[1]:
        return False
    touch(sheet, one)
    touch(sheet, other)
    for index in range(second.length - other_cut):
        sheet.stops[one, cut + index] = sheet.old_stops[other, other_cut + index]
    for index in range(first.length - cut):
        sheet.stops[other, other_cut + index] = sheet.old_stops[one, cut + index]
    (first.length, second.length), before = lengths, first.cost + second.cost
    rebuild(sheet, one)
    rebuild(sheet, other)
    return first.cost + second.cost - before < budget


@inlined
def _has_changed(sheet: VisitSheet) -> bool:
    """Whether a trial has done more than to change the order within visits."""
    for number in sheet.touched[: sheet.terms.touched]:
        if abs(sheet.tours[number].cost - sheet.old_tours[number].cost) > EPS:
            return True
    return False


@compiled
def settle(sheet: VisitSheet, keep: bool, was_put_off: IntArray) -> None:
    """End a trial: keep its edits, or undo them. The sum of the prices is the caller's to undo."""
    terms = sheet.terms
    for number in sheet.loose[: 0 if keep else terms.loose]:
        sheet.parcels[number].tour = PUT_OFF if was_put_off[number] else LOOSE
    for number in sheet.touched[: terms.touched]:
        tour = sheet.tours[number]
        if not keep:
            tour.length = sheet.old_tours[number].length
            for position in range(tour.length):
                sheet.stops[number, position] = sheet.old_stops[number, position]
            rebuild(sheet, number)
        tour.is_saved = 0
    terms.touched = terms.loose = 0


@compiled
def _try(sheet: VisitSheet, effort: VisitEffort, budget: float, was_put_off: IntArray) -> bool:
    """Edit the plan. Returns False if that costs more than `budget`, at the old waits."""
    clock, terms = sheet.clock, sheet.terms
    seed = sheet.movable[below(clock, terms.movable)]
    if uniform(clock) < _SWAP_RATE and sheet.parcels[seed].tour >= 0:
        return _swap_ends(sheet, sheet.parcels[seed].tour, below(clock, len(sheet.tours)), budget)
    other = seed
    for _ in range(1 + below(clock, _MOST_SEEDS)):
        if sheet.parcels[other].tour != LOOSE:
            budget -= _ruin_around(sheet, other, was_put_off)
        other = _related(sheet, seed)
    return recreate(sheet, (0.0, 0.0, 0.2, 1.0)[below(clock, 4)], effort.blink, budget)


@inlined
def _keep_best(sheet: VisitSheet) -> None:
    for number in range(len(sheet.tours)):
        sheet.best_lengths[number] = sheet.tours[number].length
        for position in range(sheet.tours[number].length):
            sheet.best_stops[number, position] = sheet.stops[number, position]


@compiled
def anneal(sheet: VisitSheet, effort: VisitEffort, was_put_off: IntArray) -> None:
    """Leave the best plan that is found in `best_stops`."""
    terms, visit_count, trials, done = sheet.terms, 1, 0, 0.0
    cost = least = learn_waits(sheet)
    _keep_best(sheet)
    for tour in sheet.tours:
        visit_count += tour.visit_count
    # A plan with few parcels has few variants, however much time there is.
    enough, scale = (
        30.0 * terms.movable * (terms.movable + 4),
        (cost - terms.lateness) / visit_count,
    )
    while done < 1.0 and terms.movable:
        cooling = (effort.cold / max(effort.hot, 1e-12)) ** done
        temperature, has_moved = effort.hot * scale * cooling, False
        for _ in range(_CHECK_EVERY):
            allowed, put_off = -temperature * math.log(uniform(sheet.clock)), terms.put_off
            keep = _try(sheet, effort, allowed + temperature, was_put_off) and _has_changed(sheet)
            tried = forecast(sheet, False) if keep else math.inf
            keep = tried < cost + allowed
            settle(sheet, keep, was_put_off)
            if keep:
                cost, has_moved = tried, True
            else:
                terms.put_off = put_off
            if cost < least - 1e-7:
                least = cost
                _keep_best(sheet)
        if has_moved:
            learn_waits(sheet)
        trials += _CHECK_EVERY
        done = max(progress(sheet.clock, trials, effort.planned, effort.watch), trials / enough)
