"""What a `Dispatcher` costs: against `simulate`, for each plan of a large fleet, and in memory."""

import functools
import heapq
import itertools
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from pdp_eval.benchmarks.cities import taxi_days
from pdp_eval.benchmarks.timing import Bench
from pdp_eval.reports.tables import Figure, Table
from pdp_gym.dispatch.dispatcher import Dispatcher
from pdp_gym.generators.registry import generate
from pdp_gym.model.instance import FIELDS, Instance
from pdp_gym.model.settings import Fleet
from pdp_gym.play.simulate import simulate

_DAY = 1440.0
_Call = tuple[str, tuple[Any, ...]]


def _dispatcher(day: Instance, policy: str, **changes: Any) -> Dispatcher:
    names = "start", "end", "fleet", "costs", "windows", "group", "origin"
    return Dispatcher(policy, **{name: getattr(day, name) for name in names} | changes)


def _records(day: Instance, later: float = 0.0) -> Iterator[dict[str, float]]:
    """In the order of their calls."""
    for row in sorted(day.requests.tolist(), key=lambda row: row[0]):
        record = dict(zip(FIELDS, row, strict=True))
        yield record | {
            n: record[n] + later for n in FIELDS if n.endswith(("call", "open", "close"))
        }


def _drive(dispatcher: Dispatcher, records: Iterable[dict[str, float]]) -> Iterator[_Call]:
    """Make the calls of a day on which all goes as planned, and yield each."""
    events: list[tuple[float, int, _Call]] = []
    count, orders, wake = itertools.count(), iter(records), None
    order = next(orders, None)
    while order or events or wake is not None:
        times = order and order["call"], events[0][0] if events else None, wake
        now = min(time for time in times if isinstance(time, float))
        calls: list[_Call] = []
        while order and order["call"] <= now:
            calls.append(("add_order", (order,)))
            order = next(orders, None)
        while events and events[0][0] <= now:
            calls.append(heapq.heappop(events)[2])
        for name, arguments in calls:
            getattr(dispatcher, name)(*arguments)
        yield from calls
        plan = dispatcher.plan(now)
        yield "plan", (now,)
        wake = plan.call_again_at
        for visit in plan.departures:
            reports = ("arrived", visit.arrive), ("finished", visit.end)
            for name, at in reports[: 1 if visit.request is None else 2]:
                heapq.heappush(events, (at, next(count), (name, (visit.vehicle, at))))


def _repeat(make: Callable[[], Dispatcher], calls: list[_Call]) -> None:
    dispatcher = make()
    for name, arguments in calls:
        getattr(dispatcher, name)(*arguments)


def _against_simulate(bench: Bench, day: Instance, policy: str) -> list[Any]:
    make = functools.partial(_dispatcher, day, policy)
    calls = list(_drive(make(), _records(day)))
    works = {"live": lambda: _repeat(make, calls), "simulate": lambda: simulate(day, policy)}
    seconds = bench.seconds(works)
    what = f"{day.name}, {len(day):,} orders, {len(calls):,} calls, {policy}"
    return [what, "times as long as simulate", Figure(seconds["live"] / seconds["simulate"], ".1f")]


def _large_fleet(vehicles: int) -> list[Any]:
    day, seconds = generate("fleet", 1, requests=10 * vehicles, vehicles=vehicles)[0], []
    simulate(day.subset(slice(9)), "best")
    dispatcher = _dispatcher(day, "best")
    for name, arguments in list(_drive(_dispatcher(day, "best"), _records(day))):
        began = time.perf_counter()
        getattr(dispatcher, name)(*arguments)
        seconds += [time.perf_counter() - began] * (name == "plan")
    what = f"{vehicles:,} vehicles, {len(day):,} orders, best"
    return [
        what,
        "ms, within which 99 of 100 plans",
        Figure(1e3 * np.quantile(seconds, 0.99), ".2f"),
    ]


def _week(orders: int) -> list[Any]:
    day, peaks = generate("fleet", 1, requests=orders, vehicles=orders // 10)[0], [0] * 7
    fleet = Fleet(day.fleet.depot, speed=day.fleet.speed, size=orders // 10, ceiling=True)
    records = itertools.chain.from_iterable(_records(day, _DAY * n) for n in range(7))
    tracemalloc.start()
    for name, arguments in _drive(
        _dispatcher(day, "drive-first", end=8 * _DAY, fleet=fleet), records
    ):
        if name == "plan":
            number = min(int(arguments[0] // _DAY), 6)
            peaks[number] = max(peaks[number], tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    ratio = Figure(max(peaks[5:]) / max(peaks[1:3]), ".2f")
    return [f"A week of {orders:,} orders a day", "memory on days 6 and 7 over 2 and 3", ratio]


def dispatch(bench: Bench) -> Table:
    [day] = taxi_days(bench, 1)
    rows = [_against_simulate(bench, day, policy) for policy in ("drive-first", "best")]
    rows += [_large_fleet(100 if bench.quick else 1000), _week(200 if bench.quick else 2000)]
    note = "Under insertion, with no journal. Memory is the most that Python and NumPy hold."
    return Table("Live dispatch", ["Work", "Measure", "Value"], rows, note)
