"""Days and tools that the tests share."""

import os
import signal
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pdp_gym
from pdp_gym import Costs, Fleet, Instance, TravelMatrix, Vehicle
from pdp_gym.model.refusals import RequestFaults
from pdp_policies import Network, Part, Policy

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "tests" / "samples"
DATA = Path(os.environ.get("PDP_GYM_DATA") or ROOT.parent / "shared" / "data").resolve()
needs_data = pytest.mark.skipif(
    not (DATA / "pankratz").is_dir(), reason="set PDP_GYM_DATA to a folder of the public sets"
)
SETTINGS = ("hard", "open", "scattered", "soft", "soft-end", "soft-open", "matrix", "soft-matrix")
PROGRAMS = {"pdp-gym": "pdp_gym.cli", "pdp-eval": "pdp_eval.cli", "pdp-train": "pdp_training.cli"}


def request(pickup, delivery=None, window=(0, 1000), due=(0, 1000), **fields):
    """A request between two places; a place that is one number lies on the x axis."""
    ends = {"pickup": (pickup, window), "delivery": (pickup if delivery is None else delivery, due)}
    for end, (place, (opens, closes)) in ends.items():
        x, y = place if isinstance(place, tuple) else (place, 0)
        fields |= {f"{end}_x": x, f"{end}_y": y, f"{end}_open": opens, f"{end}_close": closes}
    return fields


def day_of(*requests, end=1000, **settings):
    return Instance.from_records(requests, end=end, **settings)


def random_day(seed, setting="hard", count=12):
    """A small day in one of `SETTINGS`. Its matrix breaks the triangle inequality badly."""
    rng = np.random.default_rng(seed)
    soft, places = setting.startswith("soft"), rng.uniform(0, 30, (2 * count + 1, 2))
    if seed % 2:  # whole numbers make ties
        places = places.round(-1)
    times = np.linalg.norm(places[:, None] - places, axis=2)
    travel = None
    if "matrix" in setting:
        times = times * rng.uniform(0.2, 1.8, times.shape)
        travel = TravelMatrix(times, times * rng.uniform(0.5, 1.5, times.shape))
    pickups = np.arange(1, 2 * count, 2)
    call = rng.uniform(-60, 200, count).clip(0).round()
    service = rng.choice([0, 5], count)
    picked = call + times[0, pickups] + rng.choice([0, 10, 40], count)
    delivered = picked + service + times[pickups, pickups + 1] + rng.choice([0, 10, 40], count)
    columns = {"call": call, "load": rng.integers(0, 6, count)}
    for end, nodes, time in (("pickup", pickups, picked), ("delivery", pickups + 1, delivered)):
        columns |= {f"{end}_x": places[nodes, 0], f"{end}_y": places[nodes, 1]}
        columns |= {f"{end}_place": nodes, f"{end}_service": service}
        columns[f"{end}_open"] = np.floor(time - rng.choice([0, 20, 80], count))
        columns[f"{end}_close"] = np.ceil(time + rng.choice([0, 20, 80], count))
    scattered = setting in ("scattered", "soft-end")
    fleet = Fleet(
        tuple(places[0]),
        capacity=8,
        size=2 if soft or "open" in setting or scattered else 0,
        open_routes="open" in setting or (setting == "scattered" and seed % 2 == 0),
        starts=tuple(map(tuple, rng.uniform(-20, 50, (5, 2)))) if scattered else (),
        shifts=((0, 150), (50, 260)) if scattered else (),
    )
    costs = Costs(0, 0.5, 1, 2, 3) if soft else Costs(0 if fleet.size else 3000)
    windows = "hard" if not soft else "soft-end" if setting == "soft-end" else "soft"
    settings = {"fleet": fleet, "costs": costs, "windows": windows, "travel": travel}
    return Instance.from_arrays(columns, end=260 if soft else 500, name=setting, **settings)


OPTIONS = ("table", "ceiling", "delay", "speeds", "noise", "cancel", "divert")


def with_options(day, seed, options=None):
    """One of `random_day`'s with these of a real fleet's `OPTIONS`; by default a random mix."""
    rng, fleet = np.random.default_rng(seed), day.fleet
    options = [o for o in OPTIONS if rng.random() < 0.5] if options is None else options
    changes, costs = {}, replace(day.costs, unserved=5000, delay=0.3 * ("delay" in options))
    if "table" in options:
        vehicles = [_random_vehicle(day, rng, f"van {number}") for number in range(4)]
        fleet = replace(fleet, vehicles=vehicles, starts=(), shifts=())
    elif "ceiling" in options:
        fleet = replace(fleet, size=max(fleet.size, 3), ceiling=True)
    if "speeds" in options:  # an endless fleet must still reach every order
        slowest = 0.3 if fleet.ceiling or day.windows != "hard" else 1
        fleet = replace(fleet, speeds={t: rng.uniform(slowest, 2) for t in range(10, 400, 25)})
    if "cancel" in options:
        times = day.requests["call"] + rng.choice([0, 3, 10, 40, np.inf, np.inf], len(day))
        changes = {"cancelled_at": times, "cancel_rate": 0.2}
    divert, noise = "divert" in options and not day.travel, 0.4 * ("noise" in options)
    fleet = replace(fleet, divert=divert, noise=noise)
    return day.replace(fleet=fleet, costs=costs, name=f"{day.name} {' '.join(options)}", **changes)


def _random_vehicle(day, rng, id):
    def place(end):
        request = day.requests[rng.integers(len(day))]
        where = (request["pickup_x"], request["pickup_y"])
        return {end: where, f"{end}_place": int(request["pickup_place"])}

    begin = float(rng.choice([0, 0, 60]))
    fields = place("start") | [{}, place("end"), {"open_route": True}][rng.integers(3)]
    fields |= {"shift": (begin, begin + rng.choice([150, 400])), "capacity": rng.choice([4, 12])}
    fields |= {"speed": rng.choice([0.7, 1, 1.5]), "vehicle_cost": rng.choice([0, 40])}
    return Vehicle(id, distance_cost=rng.choice([0.5, 2]), **fields)


CONSTRAINTS = (
    "shifts",
    "break",
    "ride",
    "loads",
    "skills",
    "distance",
    "duration",
    "setup",
    "price",
    "windows",
)


def with_constraints(day, seed, chosen=None):
    """One of `with_options`'s with these of the `CONSTRAINTS`; by default a random mix. An endless
    fleet keeps those that it can have, and the orders that it can serve."""
    rng, count, fleet = np.random.default_rng([seed, 27]), len(day), day.fleet
    chosen = [name for name in CONSTRAINTS if rng.random() < 0.6] if chosen is None else chosen
    trips = day.travel_times("pickup", "delivery")

    def closed(end):
        shuts = day.requests[f"{end}_open"] + rng.choice([5, 20, np.nan], count)
        return {
            f"{end}_closed_from": shuts,
            f"{end}_closed_until": shuts + rng.choice([4, 25], count),
        }

    columns = {
        "ride": {"max_ride": np.ceil(trips) + rng.choice([0, 10, 25, np.inf], count)},
        "loads": {
            "load_volume": rng.integers(0, 4, count),
            "load_seats": rng.integers(0, 2, count),
        },
        "skills": {"skills": rng.choice(["", "", "cold", "cold lift"], count)}
        if fleet.vehicles
        else {},
        "setup": {f"{end}_setup": rng.choice([0, 3, 8], count) for end in ("pickup", "delivery")},
        "windows": {} if day.windows != "hard" else closed("pickup") | closed("delivery"),
        "price": {"unserved_cost": rng.choice([np.nan, 50, 9000], count)},
    }

    def limits():
        own = {
            "loads": {"capacities": {"volume": rng.choice([3, 5]), "seats": rng.choice([1, 2])}},
            "distance": {"max_distance": rng.choice([90, 160])},
            "duration": {"max_duration": rng.choice([70, 160])},
        }
        return {key: value for name in chosen for key, value in own.get(name, {}).items()}

    rows = []
    for own in fleet.vehicles:
        own = replace(own, **limits())
        if "skills" in chosen:
            own = replace(own, skills=rng.choice(["", "cold", "lift cold"]))
        (begin, until), shifts = own.shift, [own.shift]
        if "shifts" in chosen and rng.random() < 0.7:
            shifts = [(begin + 90 + rng.choice([0, 20]), until + 80), (begin, begin + 90)]
        for shift in shifts[:: rng.choice([1, -1])]:
            opens, rest = shift[0] + rng.choice([10, 45]), {}
            if "break" in chosen:
                rest = {"break_minutes": rng.choice([5, 20]), "break_from": opens}
                rest["break_until"] = opens + rng.choice([0, 8, 60])
            rows.append(replace(own, shift=shift, **rest))
    fleet = replace(fleet, vehicles=rows) if rows else replace(fleet, **limits())
    changes = {key: value for name in chosen for key, value in columns.get(name, {}).items()}
    name = f"{day.name}; {' '.join(chosen)}"
    capped = day.replace(fleet=replace(fleet, ceiling=True, size=fleet.size or 1), **changes)
    try:
        return capped.replace(fleet=fleet, name=name)
    except RequestFaults as error:
        kept = [index for index in range(count) if index not in error.faults]
        return capped.subset(kept).replace(fleet=fleet, name=name) if kept else capped


def constrained_day(seed):
    """A random mix of a setting, a real fleet's options and side constraints; some are in waves."""
    rng = np.random.default_rng(seed)
    options = [name for name in OPTIONS if rng.random() < (0.75 if name == "table" else 0.3)]
    day = with_options(random_day(seed, SETTINGS[(seed // 2 + seed) % 8], 14), seed, options)
    if seed % 11 != 7:
        return with_constraints(day, seed)
    chosen = [name for name in CONSTRAINTS[2:] if rng.random() < 0.6]
    return with_constraints(in_waves(day, 10 * (seed % 2)), seed, chosen)


def in_waves(day, lead=0.0):
    """One of `random_day`'s with its orders loaded at the depot, and a wave every 30."""
    depot = {"pickup_x": day.fleet.depot[0], "pickup_y": day.fleet.depot[1], "pickup_place": 0}
    windows = {"pickup_close": 1000, "delivery_close": day.requests["delivery_close"] + 120}
    fleet, waves = replace(day.fleet, divert=False), pdp_gym.Waves(30, lead)
    return day.replace(
        **depot, **windows, fleet=fleet, waves=waves, end=day.end + 150, name=f"{day.name} waves"
    )


def random_meals(seed, count=20):
    """A small day of meal delivery from three restaurants, in metres."""
    rng = np.random.default_rng(seed)
    kitchens, which = rng.integers(0, 3000, (3, 2)), rng.integers(3, size=count)
    call = rng.integers(0, 70, count)
    columns = {
        "call": call,
        "pickup_open": call + rng.integers(0, 20, count),
        "pickup_place": which,
    }
    columns |= {"pickup_x": kitchens[which, 0], "pickup_y": kitchens[which, 1]}
    columns |= {f"delivery_{axis}": rng.integers(0, 3000, count) for axis in "xy"}
    columns |= {f"{end}_close": call + 60 for end in ("pickup", "delivery")}
    couriers = [
        Vehicle(f"c{n}", tuple(rng.integers(0, 3000, 2)), shift=(20 * n, 20 * n + 60))
        for n in range(4)
    ]
    return Instance.from_arrays(
        columns | {"pickup_service": 4, "delivery_service": 4},
        [f"o{n}" for n in range(count)],
        end=200,
        fleet=Fleet(speed=320, open_routes=True, vehicles=couriers),
        costs=Costs(0, 0, unserved=135, delay=1),
        meals=pdp_gym.Meals(("r0", "r1", "r2")),
        cancel_rate=0.2 * (seed % 3 == 2),
        name="meals",
    )


def random_network(outputs, seed, hidden=(4,), **functions):
    blank = Network.zeros(outputs, hidden)
    vector = np.random.default_rng(seed).normal(0, 0.7, len(blank.vector()))
    return Network(blank.with_vector(vector).layers, **functions)


def random_learned(seed, history=None, standby=True, assignment=True):
    """A policy that waits, moves and assigns at whim."""
    weights = np.random.default_rng(seed).normal(0, 1, 3).tolist()
    return Policy(
        Part("neural", network=random_network(1, seed)),
        Part("neural", network=random_network(3, seed + 1)) if standby else None,
        Part("linear", dict(zip(("idle", "busy_added", "to_depot"), weights, strict=True)))
        if assignment
        else None,
        pdp_gym.history_of(history) if history else None,
    )


def driven(result):
    """The visits, as plain tuples."""
    return [[(v.kind, v.request, v.leave, v.start) for v in route] for route in result.routes]


def argv(program, *arguments):
    code = f"from {PROGRAMS[program]} import main; main()"
    return [sys.executable, "-c", code, *map(str, arguments)]


def start(program, *arguments):
    """Start a command that hears Ctrl-C, even if the tests run where it is ignored."""
    return subprocess.Popen(
        argv(program, *arguments),
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def command(program, *arguments, status=0, **options):
    """Run one of our commands as a user would; it must never show a traceback."""
    done = subprocess.run(argv(program, *arguments), capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def python(code, **environment):
    """Run code that may import the tests, in an empty folder."""
    path = os.pathsep.join(
        filter(None, [environment.pop("PYTHONPATH", ""), str(ROOT), os.environ.get("PYTHONPATH")])
    )
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [sys.executable, "-c", code],
            capture_output=True,
            text=True,
            cwd=folder,
            env=os.environ | environment | {"PYTHONPATH": path},
        )
    assert done.returncode == 0, done.stderr
    return done.stdout
