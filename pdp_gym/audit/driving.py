"""From the order of a route's stops to a schedule of it, for solutions that give no times."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdp_gym.audit.check import audit
from pdp_gym.audit.day import AuditedDay
from pdp_gym.audit.route import AuditedRoute
from pdp_gym.model.instance import ENDS, Instance
from pdp_gym.model.result import TOTALS, Result
from pdp_gym.model.visits import BREAK_VISIT, DEPOT_VISIT, STANDBY_VISIT, UNSERVED, VISIT

_ROUNDING = 1e-9
_MOST_PASSES = 200  # beyond one for each stop
Rows = list[tuple[Any, ...]]
"""As in the log."""


def driven(day: Instance, routes: Sequence[Sequence[int]]) -> tuple[Result, list[str]]:
    """The day on which each row of the fleet makes these stops, and its faults. A stop is twice its
    request's index, plus 1 for the delivery."""
    facts, log = AuditedDay(day), Rows()
    for number, stops in enumerate(routes):
        log += schedule(facts, number, stops)[0] if stops else []
    if day.fleet.ceiling:
        left_out = set(range(0, 2 * len(day), 2)) - {row[1] for row in log}
        log += [(UNSERVED, stop, *(day.end,) * 4, 0, 0) for stop in left_out]
    visits = np.array(log, VISIT)
    totals, faults = audit(day, Result(day, (0,) * len(TOTALS), visits).to_dict())
    return Result(day, tuple(totals.get(name) for name in TOTALS), visits), faults


def schedule(facts: AuditedDay, number: int, stops: Sequence[int]) -> tuple[Rows, bool]:
    """The earliest visits that keep the route's limits on time, and whether there are any. If not,
    the visits with no wait for a limit. The break is tried before and after each leg."""
    tour = AuditedRoute(facts, number)
    rest = tour.vehicle.break_in(tour.vehicle.shift)
    slots = range(2 * len(stops) + 1, -1, -1) if rest else [-1]
    for slot in slots:
        floors: dict[int, float] = {}
        for _ in range(len(stops) + _MOST_PASSES):
            before = dict(floors)
            rows, in_time = _drive(tour, stops, slot, floors)
            if not in_time:
                break
            if floors == before:
                return rows, True
    trials = (_drive(tour, stops, slot, {}) for slot in slots)
    return max(trials, key=lambda trial: trial[1])[0], False


def _drive(
    tour: AuditedRoute, stops: Sequence[int], slot: int, floors: dict[int, float]
) -> tuple[Rows, bool]:
    """Start no stop before its floor, and leave no earlier than that of DEPOT_VISIT. Raise the
    floors where a ride or the route is too long. Returns whether windows and break are kept."""
    facts, day, own = tour.facts, tour.day, tour.vehicle
    here, now, last, left = tour.here, tour.free, None, math.inf
    rows, in_time, picked, is_hard = Rows(), True, dict[int, float](), day.windows == "hard"

    def rest() -> None:
        nonlocal now, in_time
        minutes, opens, closes = own.break_in(own.shift)
        start = max(now, opens)
        now, in_time = start + minutes, in_time and start <= closes + _ROUNDING
        rows.append((tour.number, BREAK_VISIT, start, start, start, now, *here[:2]))

    def go(code: int, there: Any, leave: float, start: float = -math.inf, stay: float = 0) -> None:
        nonlocal here, now, left
        arrive = leave + tour.leg(here, there, leave)[1]
        start, left = max(start, arrive), min(left, leave)
        here, now = there, start + stay
        rows.append((tour.number, code, leave, arrive, start, now, *there[:2]))

    for index, stop in enumerate(stops):
        request, rules, end = facts.requests[stop // 2], facts.rules[stop // 2], ENDS[stop % 2]
        there = facts.place_of(stop // 2, end)
        if slot == 2 * index:
            rest()
        now = max(now, request["call"], floors.get(DEPOT_VISIT, now))
        if slot == 2 * index + 1:
            go(STANDBY_VISIT, there, now)
            rest()
            last = None
        setup = 0.0 if facts.is_same(last, there) else getattr(rules, f"{end}_setup")
        unforced = max(now + tour.leg(here, there, now)[1] + setup, request[f"{end}_open"])
        start, (shuts, reopens) = max(unforced, floors.get(stop, unforced)), rules.closed(end)
        if start > shuts + _ROUNDING:
            start, unforced = max(start, reopens), max(unforced, reopens)
        if start > unforced:  # it waits before it leaves
            now = float(day.fleet.arrival(start - setup, -tour.effort(here, there)))
        go(stop, there, now, start, request[f"{end}_service"])
        in_time &= not is_hard or start <= request[f"{end}_close"] + _ROUNDING
        last = there
        if end == "pickup":
            picked[stop] = now
        elif start - picked.get(stop - 1, start) > rules.max_ride + _ROUNDING:
            floors[stop - 1] = start - rules.max_ride - request["pickup_service"]
    done = now
    if slot == 2 * len(stops):
        rest()
    if not own.open_route:
        go(DEPOT_VISIT, tour.home, now)
        done = now
    if slot == 2 * len(stops) + 1:
        rest()
    if own.max_duration is not None and done - left > own.max_duration + _ROUNDING:
        floors[DEPOT_VISIT] = done - own.max_duration
    return rows, in_time and (not is_hard or done <= tour.until + _ROUNDING)
