"""Train a taxi policy in pdp-gym, and run it in SUMO against SUMO's own dispatchers.

    pip install '.[sumo]'
    python policies/examples/in_sumo.py [FOLDER] [SEEDS]

The town is a grid with other traffic. For an hour, rides are ordered mostly in one corner of it.
"""

import subprocess
import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import sumo
from scipy import stats

import pdp_gym
import pdp_training

TAXIS, RIDES, CARS, SIDE = 12, 80, 600, 6
CALLS_UNTIL, END = 60.0, 120.0  # minutes
COSTS = pdp_gym.Costs(vehicle=0, distance=0.2, delay=1, unserved=200)
THEIRS = ("greedy", "greedyClosest", "greedyShared", "routeExtension")
Ride = tuple[float, str, str]


def make_town(folder: Path) -> pdp_gym.SumoNetwork:
    folder.mkdir(parents=True, exist_ok=True)
    grid = ["--grid", "--grid.number", str(SIDE), "--grid.length", "400", "--sidewalks.guess"]
    program, path = Path(sumo.SUMO_HOME, "bin", "netgenerate"), folder / "town.net.xml"
    subprocess.run([program, *grid, "-o", path], check=True, capture_output=True)
    return pdp_gym.SumoNetwork(path, speed_share=0.7)


def rides_of(town: pdp_gym.SumoNetwork, seed: int) -> list[Ride]:
    """Edges are named for their junctions, from A0 in the south-west."""
    rng, edges = np.random.default_rng(seed), town.edges
    corner = [edge for edge in edges if edge[0] in "AB" and edge[1] in "01"]
    rides = []
    for second in np.sort(rng.integers(60, 60 * CALLS_UNTIL, RIDES)):
        origin = str(rng.choice(corner if rng.random() < 0.7 else edges))
        rides.append((second / 60, origin, str(rng.choice([e for e in edges if e != origin]))))
    return rides


def stands_of(town: pdp_gym.SumoNetwork) -> dict[str, str]:
    return {f"taxi{n}": town.edges[n * len(town.edges) // TAXIS] for n in range(TAXIS)}


def our_day(town: pdp_gym.SumoNetwork, seed: int) -> pdp_gym.Instance:
    records = [town.ride(*ride) for ride in rides_of(town, seed)]
    fleet = town.fleet([town.taxi(*stand) for stand in stands_of(town).items()])
    settings: dict[str, Any] = {"fleet": fleet, "travel": town.travel, "costs": COSTS}
    return pdp_gym.Instance.from_records(records, end=END, name=f"day {seed}", **settings)


def write_demand(town: pdp_gym.SumoNetwork, seed: int, path: Path) -> None:
    rng, entries = np.random.default_rng([seed, 1]), []
    for id, edge in stands_of(town).items():
        route = f'<route edges="{edge}"/>'
        entries.append((0.0, f'<vehicle id="{id}" type="taxi" depart="0">{route}</vehicle>'))
    for number, (call, origin, destination) in enumerate(rides_of(town, seed)):
        ride = f'<ride from="{origin}" to="{destination}" arrivalPos="200" lines="taxi"/>'
        person = f'<person id="p{number}" depart="{60 * call:.0f}" departPos="200">{ride}</person>'
        entries.append((60 * call, person))
    for number, second in enumerate(rng.integers(0, 60 * CALLS_UNTIL, CARS)):
        origin, destination = rng.choice(town.edges, 2, replace=False)
        trip = f'<trip id="car{number}" depart="{second}" from="{origin}" to="{destination}"/>'
        entries.append((second, trip))
    kind = '<vType id="taxi" vClass="taxi" personCapacity="4">'
    kind += '<param key="has.taxi.device" value="true"/></vType>'
    path.write_text(
        "\n".join(["<routes>", kind, *(text for _, text in sorted(entries)), "</routes>"])
    )


def in_sumo(town: pdp_gym.SumoNetwork, folder: Path, seed: int, dispatcher: Any) -> list[float]:
    """The mean wait, the mean minutes to the drop-off, the taxis' km and the rides served, all by
    SUMO's own count."""
    demand, trips = folder / "demand.rou.xml", folder / "trips.xml"
    write_demand(town, seed, demand)
    options: list[Any] = ["-n", folder / "town.net.xml", "-r", demand, "--seed", seed]
    options += ["--tripinfo-output", trips, "--tripinfo-output.write-unfinished"]
    options += ["--no-step-log", "--no-warnings", "--end", 60 * END]
    if dispatcher in THEIRS:
        options += ["--device.taxi.dispatch-algorithm", dispatcher]
        options += ["--device.taxi.dispatch-period", 1]  # as often as ours
        subprocess.run([Path(sumo.SUMO_HOME, "bin", "sumo"), *map(str, options)], check=True)
    else:
        pdp_gym.run_in_sumo(options, town, dispatcher, end=END, costs=COSTS)
    found = ElementTree.parse(trips)
    rides = [ride.attrib for ride in found.iter("ride") if float(ride.attrib["arrival"]) >= 0]
    wait, ride = (
        np.mean([float(r[name]) for r in rides]) / 60 for name in ("waitingTime", "duration")
    )
    taxis = [trip.attrib for trip in found.iter("tripinfo") if trip.attrib["vType"] == "taxi"]
    km = sum(float(taxi["routeLength"]) for taxi in taxis) / 1000
    return [float(wait), float(wait + ride), km, len(rides)]


def in_pdp_gym(town: pdp_gym.SumoNetwork, seed: int, policy: Any) -> list[float]:
    result = pdp_gym.simulate(day := our_day(town, seed), policy)
    calls = dict(zip(day.ids, day.requests["call"], strict=True))
    visits = [visit for route in result.routes for visit in route]
    waits = [visit.start - calls[visit.request or 0] for visit in visits if visit.kind == "pickup"]
    return [float(np.mean(waits)), result.delay / len(waits), result.distance, len(waits)]


def show(name: str, rows: Any) -> None:
    """Means over the seeds, with the half-widths of their 95% intervals."""
    halves = stats.t.ppf(0.975, len(rows) - 1) * stats.sem(rows)
    cells = (
        f"{mean:.2f} ± {half:.2f}" for mean, half in zip(np.mean(rows, 0), halves, strict=True)
    )
    print(f"{name:42}", *(f"{cell:>16}" for cell in cells), flush=True)


def main(folder: Path, seeds: range) -> None:
    town, run = make_town(folder), folder / "run"
    if not (run / "portfolio.json").exists():
        days = [our_day(town, seed) for seed in range(1000, 1100)]
        pdp_training.train(days, out=run, policies=("dispatch",), generations=20, batch=10)
    ours = {"drive-first": "drive-first", "trained": run}
    print(" " * 42, *(f"{name:>16}" for name in ("wait", "to the drop-off", "km", "served")))
    found = {}
    for name, dispatcher in ({name: name for name in THEIRS} | ours).items():
        found[name] = np.array([in_sumo(town, folder, seed, dispatcher) for seed in seeds])
        show(name, found[name])
    best = min(THEIRS, key=lambda name: found[name][:, 0].mean())
    show(f"trained less {best}", found["trained"] - found[best])
    show("trained less drive-first, in SUMO", found["trained"] - found["drive-first"])
    plain, trained = (np.array([in_pdp_gym(town, s, own) for s in seeds]) for own in ours.values())
    show("trained less drive-first, in pdp-gym", trained - plain)


if __name__ == "__main__":
    folder, seeds = [*sys.argv[1:], *["runs/sumo", "10"][len(sys.argv) - 1 :]]
    main(Path(folder), range(int(seeds)))
