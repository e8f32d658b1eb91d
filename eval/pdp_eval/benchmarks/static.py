"""SISR beside PyVRP: on Li and Lim's instances, and on deliveries from one depot."""

from pathlib import Path
from typing import Any

import numpy as np

from pdp_eval.benchmarks.timing import Bench
from pdp_eval.execution.progress import progress
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.options import find_set
from pdp_gym import Instance, Result, check, read, read_solution, solve
from pdp_policies.common.errors import InputError, missing_extra

_SECONDS = {"100": 2.0, "200": 4.0, "1000": 20.0}
# The set, its files, how many of them are taken, and the seconds for each.
_RUNS = (("ortec", "train/ORTEC*.txt", 10, 3.0), ("solomon", "*.txt", 10, 1.0))


def _pyvrp() -> Any:
    try:
        from pdp_eval.benchmarks.peers import pyvrp_day
    except ImportError:
        raise missing_extra("This benchmark", "peers") from None
    return pyvrp_day


def _solved(file: Path, day: Instance, seconds: float) -> Result:
    result = solve(day, "sisr", seconds)
    if faults := check(result.instance, result):
        raise AssertionError(f"{file}: {faults[0]}")
    return result


def static(bench: Bench) -> Table:
    peer, folder = _pyvrp(), find_set("li-lim", bench.data)
    if folder is None or not (folder / "100").is_dir():
        raise InputError(
            "This benchmark needs the set li-lim. Run `pdp-gym fetch li-lim`, or give --data."
        )
    rows: list[list[Any]] = []
    for size, seconds in ({"100": 0.2} if bench.quick else _SECONDS).items():
        files = sorted((folder / size).glob("*.txt"))[:: 14 if bench.quick else 1]
        plans: dict[str, list[Any]] = {"best known": [], "sisr": [], "PyVRP": []}
        with progress(f"{size} locations", len(files)) as advance:
            for done, file in enumerate(files, 1):
                day = read(file)
                known = read_solution(file.with_suffix(".sol"), day)
                ours = _solved(file, day, seconds)
                plans["best known"].append((known.vehicles, known.distance))
                plans["sisr"].append((ours.vehicles, ours.distance))
                plans["PyVRP"].append(peer.solve_in_pyvrp(day, seconds, 0, day.costs.vehicle))
                advance(done, "")
        for name, found in plans.items():
            pairs = [
                (plan, best) for plan, best in zip(found, plans["best known"], strict=True) if plan
            ]
            vehicles, distance = np.reshape([plan for plan, _ in pairs], (-1, 2)).sum(0).tolist()
            equal = sum(plan[0] <= best[0] and plan[1] <= best[1] + 0.01 for plan, best in pairs)
            totals = len(pairs), int(vehicles), Figure(distance, ",.1f"), equal
            rows.append([size, Figure(seconds, "g"), name, *totals])
    columns = ["Locations", "Seconds each", "Solver", "Feasible", "Vehicles", "Distance"]
    note = "Totals are over the feasible plans."
    return Table("Static solving on one core", [*columns, "At the best known"], rows, note)


def deliveries(bench: Bench) -> Table:
    peer = _pyvrp()
    rows: list[list[Any]] = []
    for name, pattern, count, seconds in _RUNS:
        folder = find_set(name, bench.data)
        if not (files := sorted(folder.glob(pattern)) if folder else []):
            continue
        count, seconds = (1, 0.2) if bench.quick else (min(count, len(files)), seconds)
        pairs = []
        with progress(name, count) as advance:
            for done in range(count):
                day = read(file := files[(done + 1) * len(files) // count - 1])
                ours = _solved(file, day, seconds)
                if (theirs := peer.deliver_in_pyvrp(day, seconds, 0)) is not None:
                    pairs.append((ours.cost, theirs))
                advance(done + 1, "")
        costs = np.reshape(pairs, (-1, 2))
        own, other = costs.sum(0) / max(len(costs), 1)
        means = Figure(own, ",.1f"), Figure(other, ",.1f")
        gap = Figure(100 * (own / other - 1), ".2f") if other else ""
        wins = int((costs[:, 0] <= costs[:, 1] + 1e-6).sum())
        rows.append([name, Figure(seconds, "g"), len(costs), *means, gap, wins])
    if not rows:
        raise InputError(
            "This benchmark needs the set ortec or solomon. Run `pdp-gym fetch ortec`."
        )
    columns = ["Set", "Seconds each", "Files", "sisr", "PyVRP", "Gap %", "sisr no worse on"]
    note = "Mean driving time, over the files for which PyVRP's plan is feasible."
    return Table("Deliveries from a depot, on one core", columns, rows, note)
