"""An answer in plain NumPy, for when the compiled one is not there in time."""

import numpy as np

from pdp_gym.ortec.messages import Nodes, Wave
from pdp_policies.common.errors import InputError

_WORTH = 0.8  # of its trip from the depot: the detour for which an order that could wait goes along


def _timetable(orders: Nodes, tour: list[int]) -> np.ndarray:
    """A column for each leg: its two ends, the earliest departure, the latest arrival, and the
    tour's load."""
    stops, opens, closes = [0, *tour, 0], orders.windows[:, 0], orders.windows[:, 1]
    legs, done, latest = orders.times[stops[:-1], stops[1:]], [opens[0]], [closes[0]]
    for stop, leg in zip(tour, legs, strict=False):
        done.append(max(done[-1] + leg, opens[stop]) + orders.services[stop])
    for stop, leg in zip(tour[::-1], legs[::-1], strict=False):
        latest.append(min(latest[-1] - leg - orders.services[stop], closes[stop]))
    load = np.full(len(legs), orders.loads[tour].sum())
    return np.array([stops[:-1], stops[1:], done, latest[::-1], load])


def is_valid(wave: Wave, tours: list[list[int]]) -> bool:
    """Whether the controller would accept these tours, of positions in the wave."""
    orders = wave.orders
    for tour in tours:
        before, after, done, latest, load = _timetable(orders, tour)
        arrival = done + orders.times[before.astype(int), after.astype(int)]
        if load[0] > orders.capacity or (arrival > latest + 1e-6).any():
            return False
    visits = np.bincount([stop for tour in tours for stop in tour], minlength=len(wave.ids))
    return bool(visits.max() <= 1 and visits[wave.must_go].all())


def quick_tours(wave: Wave) -> list[list[int]]:
    """Cheapest insertion, farthest first: of the orders that must go, and then of those that lie
    on their way."""
    orders, times = wave.orders, wave.orders.times
    tours, tables = [list[int]()], [_timetable(orders, [])]
    for order in (np.lexsort((-times[0, 1:], ~wave.must_go[1:])) + 1).tolist():
        before, after, done, latest, load = np.hstack(tables)
        before, after = before.astype(int), after.astype(int)
        start = np.maximum(done + times[before, order], orders.windows[order, 0])
        onward = start + orders.services[order] + times[order, after]
        fits = (start <= orders.windows[order, 1]) & (onward <= latest)
        fits &= load + orders.loads[order] <= orders.capacity
        detours = times[before, order] + times[order, after] - times[before, after]
        leg = int(np.where(fits, detours, np.inf).argmin())
        if wave.must_go[order] and not fits[leg]:
            raise InputError(f"no vehicle can serve request {wave.ids[order]}, which must go.")
        if wave.must_go[order] or (fits[leg] and detours[leg] < _WORTH * times[0, order]):
            number = 0
            while leg > len(tours[number]):
                leg, number = leg - len(tours[number]) - 1, number + 1
            tours[number].insert(leg, order)
            tables[number] = _timetable(orders, tours[number])
            if tours[-1]:
                tours, tables = [*tours, []], [*tables, _timetable(orders, [])]
    return tours[:-1]
