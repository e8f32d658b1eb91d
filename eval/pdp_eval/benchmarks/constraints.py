"""What side constraints cost: crowded days with all of them, against the same days with none."""

import functools
from dataclasses import replace

import numpy as np

from pdp_eval.benchmarks.timing import Bench
from pdp_eval.reports.tables import Figure, Table
from pdp_gym.generators.registry import generate
from pdp_gym.model.fleet import Fleet, Vehicle
from pdp_gym.model.instance import ENDS, Instance
from pdp_gym.model.settings import Costs
from pdp_gym.play.simulate import simulate


def _town(orders: int, vehicles: int, window: float, notice: float) -> Instance:
    """Vehicles that are alike, so that the day without constraints has the fastest kernel."""
    rng = np.random.default_rng(0)
    opens = np.sort(rng.uniform(0, 540, orders))
    columns = {f"{end}_{axis}": rng.uniform(0, 10, orders) for end in ENDS for axis in "xy"}
    columns |= {"call": np.maximum(opens - notice, 0), "pickup_open": opens}
    columns |= {"pickup_close": opens + window, "delivery_close": opens + window + 60}
    vans = tuple(Vehicle(id, start=tuple(rng.uniform(0, 10, 2))) for id in range(vehicles))
    return Instance.from_arrays(
        columns | dict.fromkeys(("load", "pickup_service", "delivery_service"), 1),
        end=720,
        fleet=Fleet(capacity=6, speed=0.5, vehicles=vans),
        costs=Costs(vehicle=50, unserved=100),
    )


def _with_all(day: Instance) -> Instance:
    rng, count, rows = np.random.default_rng(1), len(day), []
    for number, own in enumerate(day.fleet.vehicles):
        begin, until = own.shift or (day.start, day.end)
        middle = (begin + until) / 2
        own = replace(own, skills="cold" if number % 3 else None, max_distance=300)
        own = replace(own, capacities={"volume": 10, "seats": 4})
        for shift in ((begin, middle), (middle, until)) if number % 2 else ((begin, until),):
            length = shift[1] - shift[0]
            opens = shift[0] + 0.35 * length
            own = replace(own, break_minutes=30, break_from=opens, break_until=opens + 90)
            rows.append(replace(own, shift=shift, max_duration=0.9 * length))
    return day.replace(
        fleet=replace(day.fleet, vehicles=tuple(rows)),
        max_ride=1.5 * day.travel_times("pickup", "delivery") + 15,
        skills=rng.choice(["", "", "", "cold"], count),
        load_volume=rng.integers(1, 4, count),
        load_seats=rng.integers(0, 2, count),
        pickup_setup=1.0,
        delivery_setup=1.0,
        unserved_cost=rng.choice([50.0, 100, 200], count),
    )


def constraints(bench: Bench) -> Table:
    orders, vehicles = (150, 6) if bench.quick else (1500, 60)
    days = {
        "A generated fleet": generate("fleet", 1, requests=orders, vehicles=vehicles)[0],
        "Calls for now": _town(orders, vehicles, 20, 0),
        "Too few vehicles": _town(orders, vehicles * 2 // 5, 30, 0),
        "Booked two hours ahead": _town(orders * 2 // 5, vehicles // 3, 60, 120),
        "All known at the start": _town(orders * 2 // 5, vehicles // 3, 60, 540),
    }
    rows = []
    for name, day in days.items():
        both, ratios = {"none": day, "all": _with_all(day)}, []
        for router in ("insertion", "matching"):
            play = functools.partial(simulate, policy="least-commitment", router=router)
            seconds = bench.seconds({k: functools.partial(play, own) for k, own in both.items()}, 5)
            ratios.append(Figure(seconds["all"] / seconds["none"], ".1f"))
        rows.append([name, len(day), day.fleet.count, *ratios])
    note = "Times as long as the same day with none, under least-commitment."
    return Table(
        "Side constraints", ["Day", "Orders", "Vehicles", "insertion", "matching"], rows, note
    )
