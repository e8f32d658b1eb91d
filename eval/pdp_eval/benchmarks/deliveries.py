"""SISR beside PyVRP on static files of deliveries from one depot."""

from typing import Any

import numpy as np

from pdp_eval.benchmarks.timing import Bench
from pdp_eval.execution.progress import progress
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.options import find_set
from pdp_gym.audit.check import check
from pdp_gym.formats.detect import read
from pdp_gym.play.solve import solve
from pdp_policies.common.errors import InputError, missing_extra

# The set, its files, how many of them are taken, and the seconds for each.
_RUNS = (("ortec", "train/ORTEC*.txt", 10, 3.0), ("solomon", "*.txt", 10, 1.0))


def deliveries(bench: Bench) -> Table:
    try:
        from pdp_eval.benchmarks.peers.pyvrp_day import deliver_in_pyvrp
    except ImportError:
        raise missing_extra("This benchmark", "peers") from None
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
                ours = solve(day, "sisr", seconds)
                if faults := check(ours.instance, ours):
                    raise AssertionError(f"{file}: {faults[0]}")
                if (theirs := deliver_in_pyvrp(day, seconds, 0)) is not None:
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
