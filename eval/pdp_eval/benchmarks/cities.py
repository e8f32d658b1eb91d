"""A city's days: Manhattan's beside RidePy, and how the time grows with the area."""

import dataclasses
import functools
from typing import Any

import numpy as np

from pdp_eval.benchmarks.timing import Bench, peer
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.options import find_set
from pdp_gym import Instance, Vehicle, generate, read_dataset, simulate, simulate_many
from pdp_gym.model.instance import ENDS

_MORNINGS = 5
_TOWN_SIDE, _TOWNS_ACROSS = 20.0, 3


def taxi_days(bench: Bench, count: int) -> tuple[Instance, ...]:
    """Manhattan's first mornings; or, without that set, generated days with as many vehicles."""
    if folder := find_set("manhattan", bench.data):
        files = sorted((folder / "trip_data").glob("*.csv"))[:count]
        return tuple(read_dataset(file).days[0] for file in files)
    return tuple(generate("fleet", count, requests=2000, vehicles=114))


def taxis(bench: Bench) -> Table:
    days = taxi_days(bench, 1 if bench.quick else _MORNINGS)

    def ours(policy: str) -> list[int]:
        results = simulate_many(days, policy, workers=1)
        return [len(r.instance) - len(r.unserved) - len(r.cancelled) for r in results]

    works: dict[str, Any] = {p: functools.partial(ours, p) for p in ("drive-first", "thrifty")}
    if ridepy := peer("ridepy_day:play_in_ridepy"):
        works["RidePy"] = lambda: list(map(ridepy, days))
    seconds, rows = bench.seconds(works), []
    for name, work in works.items():
        ratio = Figure(seconds["RidePy"] / seconds[name] if ridepy else None, ",.3g")
        served = Figure(float(np.mean(work())), ",.1f")
        rows.append([name, Figure(len(days) / seconds[name], ",.3g"), ratio, served])
    note = (
        f"From {days[0].name} on: {np.mean(list(map(len, days))):,.0f} trips a day, and the same "
        "cabs, windows and seats. RidePy inserts by driving time alone, and turns cabs in mid-leg."
    )
    columns = ["Simulator or policy", "Days per second", "Times RidePy's", "Trips served"]
    return Table("Taxi days on one core", columns, rows, note)


def towns_side_by_side(count: int, requests: int, vehicles: int) -> Instance:
    """One day of so many generated towns on a grid, each with its own orders and vehicles."""
    orders, fleet = [], list[Vehicle]()
    for number in range(count):
        [town] = generate("fleet", 1, number, requests=requests, vehicles=vehicles, pattern=number)
        north, east = (_TOWN_SIDE * steps for steps in divmod(number, _TOWNS_ACROSS))
        orders.append(town.requests.copy())
        for end in ENDS:
            orders[-1][f"{end}_x"] += east
            orders[-1][f"{end}_y"] += north
        for vehicle in town.fleet.vehicles:
            assert vehicle.start
            start = vehicle.start[0] + east, vehicle.start[1] + north
            fleet.append(dataclasses.replace(vehicle, id=len(fleet), start=start))
    joined, table = np.concatenate(orders), dataclasses.replace(town.fleet, vehicles=tuple(fleet))
    return town.replace(requests=joined, ids=tuple(range(len(joined))), fleet=table)


def area(bench: Bench) -> Table:
    requests, vehicles = (300, 20) if bench.quick else (1500, 100)
    days = {str(count): towns_side_by_side(count, requests, vehicles) for count in (1, 10)}
    rows = []
    for policy in ("drive-first", "thrifty"):
        works = {name: functools.partial(simulate, day, policy) for name, day in days.items()}
        one, ten = bench.seconds(works, rounds=15).values()
        rows.append([policy, Figure(one, ".3f"), Figure(ten, ".3f"), Figure(ten / one, ".1f")])
    note = f"A town has {requests:,} orders and {vehicles} vehicles; the router is insertion."
    return Table("Ten times the area", ["Policy", "One town, s", "Ten, s", "Ratio"], rows, note)
