"""SISR beside PyVRP on Li and Lim's instances."""

from typing import Any

import numpy as np

from pdp_eval.benchmarks.timing import Bench
from pdp_eval.execution.progress import progress
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.options import find_set
from pdp_gym.audit.check import check
from pdp_gym.formats.detect import read
from pdp_gym.formats.solutions.sintef import read_solution
from pdp_gym.play.solve import solve
from pdp_policies.common.errors import InputError, missing_extra

_SECONDS = {"100": 2.0, "200": 4.0, "1000": 20.0}


def static(bench: Bench) -> Table:
    try:
        from pdp_eval.benchmarks.peers.pyvrp_day import solve_in_pyvrp
    except ImportError:
        raise missing_extra("This benchmark", "peers") from None
    folder = find_set("li-lim", bench.data)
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
                ours = solve(day, "sisr", seconds)
                if faults := check(day, ours):
                    raise AssertionError(f"{file}: {faults[0]}")
                plans["best known"].append((known.vehicles, known.distance))
                plans["sisr"].append((ours.vehicles, ours.distance))
                plans["PyVRP"].append(solve_in_pyvrp(day, seconds, 0, day.costs.vehicle))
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
