"""Ruin and recreate (Christiaens and Vanden Berghe 2020) on a sheet, collecting prices.

A parcel is placed only if its price covers its detour. But a far village, or a whole tour, may pay
only for many parcels together. So a *bold* trial places them at a loss, and then drops those that
still do not pay.
"""

import math
from typing import NamedTuple

from pdp_gym.core.state.randomness import below, uniform
from pdp_gym.routers.sisr.waves.sheet import FAR, LOOSE, MUST, OUT, Sheet, unsigned
from pdp_gym.routers.sisr.waves.tours import (
    NO_PLACE,
    best_gap,
    cost_alone,
    drop_if_dear,
    empty_tour,
    leave_out,
    loosen,
    position_in,
    put,
    retime,
    settle,
    take_up,
    touch,
    write_down,
)
from pdp_gym.routers.steps.edits import sort_in
from pdp_gym.routers.steps.stopwatch import Watch, progress
from pdp_policies._jit import compiled, inlined

_BURST = 128  # trials between two looks at the clock
_LONGEST_STRING = 10.0
_SPLIT_RATE, _SPLIT_DEPTH = 0.5, 0.1
_WHOLE_TOUR_RATE, _NEW_TOUR_RATE, _BOLD_RATE = 0.01, 0.02, 0.25
_WAITING = 0.1  # of the time between two windows, this much counts as distance


class Effort(NamedTuple):
    """The router's options. Temperatures count in mean costs of a parcel."""

    trials: float
    watch: Watch
    removed: float
    blink: float
    hot: float
    cold: float


@compiled
def _find_neighbours(sheet: Sheet) -> None:
    parcels, keys = sheet.parcels, sheet.keys
    width = min(sheet.near.shape[1], sheet.terms.parcels)
    for index in range(sheet.terms.parcels):
        one, near, count = parcels[index], sheet.near[index], 0
        times_from, times_to = sheet.times_from[one.site], sheet.times_to[one.site]
        for number in range(sheet.terms.parcels):
            other = parcels[number]
            between = max(other.open - one.close, one.open - other.close, 0)
            key = min(times_from[other.site], times_to[other.site]) + _WAITING * between
            key = -1.0 if number == index else key
            if count < width or key < keys[width - 1]:
                sort_in(keys, near, min(count, width - 1), key, number)
                count = min(count + 1, width)


@inlined
def _cut_string(sheet: Sheet, number: int, index: int, longest: float) -> bool:
    """Loosen a run of parcels around one; half the time, with a stretch that is spared."""
    clock, gaps, size = sheet.clock, sheet.gaps[number], sheet.tours[number].length
    length, spared = min(int(uniform(clock) * min(size, longest) + 1), size), 0
    draw = uniform(clock)
    if draw < _WHOLE_TOUR_RATE:
        length = size
    elif 1 < length < size and draw < _SPLIT_RATE:
        spared = min(1 + int(-math.log(uniform(clock)) / _SPLIT_DEPTH), size - length)
    at = position_in(sheet, number, index)
    low, high = max(at - length - spared + 1, 1), min(at, size - length - spared + 1)
    first = low + below(clock, high - low + 1)
    resume, kept = first + (1 + below(clock, length - 1) if spared else length), first
    touch(sheet, number)
    for position in range(first, size + 1):
        parcel = gaps[unsigned(position)].parcel
        if position < resume or resume + spared <= position < first + length + spared:
            loosen(sheet, unsigned(parcel))
        else:
            gaps[unsigned(kept)].parcel, kept = parcel, kept + 1
    return retime(sheet, number, size - length)


@inlined
def _ruin(sheet: Sheet, removed: float) -> bool:
    """Loosen strings of the tours that pass a random parcel, and the left-out parcels near it."""
    terms, clock, feasible = sheet.terms, sheet.clock, True
    longest = min(_LONGEST_STRING, terms.placed / max(terms.used, 1))
    strings = int(uniform(clock) * max(4 * removed / (1 + longest) - 1, 0.0) + 1)
    near, width = sheet.near[below(clock, terms.parcels)], min(sheet.near.shape[1], terms.parcels)
    reach = 1 + int(uniform(clock) ** 2 * width) if terms.placed < terms.parcels else 0
    for rank in range(width):
        index = unsigned(near[rank])
        number = int(sheet.parcels[index].tour)
        if number == OUT and rank < reach:
            terms.value -= sheet.parcels[index].price
            loosen(sheet, index)
        elif strings and number >= 0 and not sheet.tours[number].saved:
            feasible &= _cut_string(sheet, number, index, longest)
            strings -= 1
        elif strings == 0 and rank >= reach:
            break
    return feasible


@inlined
def _sort_loose(sheet: Sheet) -> None:
    """Those that must go first; then by chance, load, distance from the depot, or windows."""
    draw, loose, keys = below(sheet.clock, 17), sheet.loose, sheet.keys
    for at in range(sheet.terms.loose):
        index = loose[at]
        parcel = sheet.parcels[unsigned(index)]
        if draw < 5:
            key = uniform(sheet.clock)
        elif draw < 8:
            key = -float(parcel.load)
        elif draw < 11:
            key = float(sheet.times_from[0, parcel.site]) * (-1.0 if draw < 10 else 1.0)
        elif draw < 13:
            key = float(parcel.close - parcel.open)
        else:
            key = float(parcel.open if draw < 15 else -parcel.close)
        key -= 4.0 * FAR * (parcel.price // (MUST // 2))
        sort_in(keys, loose, at, key, index)


@compiled
def _recreate(sheet: Sheet, blink: float, boldness: int, ceiling: int) -> bool:
    """Place the loose parcels, each at up to `boldness` beyond its price. Return whether the value
    stays below `ceiling`."""
    terms = sheet.terms
    _sort_loose(sheet)
    opens_tour = blink > 0.0 and uniform(sheet.clock) < _NEW_TOUR_RATE
    for at in range(terms.loose):
        index = unsigned(sheet.loose[at])
        parcel, alone = sheet.parcels[index], cost_alone(sheet, index)
        room = NO_PLACE if boldness else ceiling - terms.value
        bound = min(parcel.price + boldness + 1, room)
        number, position = OUT, 0
        if at or not opens_tour or alone >= bound:
            number, position = best_gap(sheet, index, min(bound, alone), blink)
        if number == OUT and alone < bound:
            number, position = empty_tour(sheet), 0
        if number == OUT:
            if parcel.price >= room:
                return False
            leave_out(sheet, index)
        elif not put(sheet, index, number, position):
            return False
    for back in range(terms.loose if boldness else 0):
        index = sheet.loose[terms.loose - 1 - back]
        parcel = sheet.parcels[index]
        if parcel.tour >= 0 and parcel.price < MUST // 2 and not drop_if_dear(sheet, index):
            return False
    return terms.value < ceiling


@compiled
def _complete(sheet: Sheet, boldness: int) -> None:
    """Place the parcels that are left out, greedily."""
    terms = sheet.terms
    before = terms.value, terms.used, terms.placed
    for index in range(terms.parcels):
        if sheet.parcels[index].tour == OUT:
            terms.value -= sheet.parcels[index].price
            loosen(sheet, index)
    settle(sheet, _recreate(sheet, float(0), boldness, 2**62), before)


@compiled
def _mean_cost(sheet: Sheet) -> float:
    """Of the driving, for each parcel that is placed."""
    total = 0.0
    for number in range(sheet.terms.tours):
        total += sheet.tours[number].value
    return max(total / max(sheet.terms.placed, 1), 1.0)


@compiled
def _burst(sheet: Sheet, effort: Effort, temperature: float, unit: float) -> None:
    """Some trials at one temperature. If `unit` is not 0, there are prices to collect, and it is
    the scale of boldness. A plan whose value is below `least` is written down."""
    terms, clock = sheet.terms, sheet.clock
    for _ in range(_BURST):
        before, boldness = (terms.value, terms.used, terms.placed), 0
        ceiling = terms.value + 1 + int(-temperature * math.log(uniform(clock)))
        if unit > 0.0 and uniform(clock) < _BOLD_RATE:
            boldness = int(unit / (4 * uniform(clock) ** 2 + 1e-3)) + 1
        keep = _ruin(sheet, effort.removed) and _recreate(sheet, effort.blink, boldness, ceiling)
        settle(sheet, keep, before)
        if terms.value < terms.least:
            write_down(sheet)


@compiled
def anneal(sheet: Sheet, effort: Effort) -> None:
    """Start from a plan for all parcels, cool it, and take up the best one that was met."""
    _find_neighbours(sheet)
    sheet.best[0] = LOOSE
    take_up(sheet)
    for attempt in range(2):  # on a matrix, dropping a parcel can spoil the first
        if sheet.terms.placed == 0:
            _complete(sheet, 0 if attempt else MUST // 4)
    write_down(sheet)
    unit, trials, has_prices = _mean_cost(sheet), 0, False
    for parcel in sheet.parcels:
        has_prices |= parcel.price < MUST // 2
    done = progress(sheet.clock, trials, effort.trials, effort.watch)
    while done < 1.0:
        cooling = (effort.cold / max(effort.hot, 1e-12)) ** done
        _burst(sheet, effort, min(effort.hot * unit * cooling, MUST), unit * has_prices)
        trials += _BURST
        done = progress(sheet.clock, trials, effort.trials, effort.watch)
    take_up(sheet)
