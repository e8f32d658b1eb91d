"""The authors' own runs on their Rnd8 files, and what their logs suggest about the tables."""

import itertools
from collections.abc import Mapping, Sequence

from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import scenarios
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.options import published_figures
from pdp_gym import Instance

_RUNS = published_figures("mitrovic")["runs"]
_FILES = 10  # of each size, as in the authors' means
_POLICIES = ("drive-first", "advanced-dynamic")


def beside_their_runs(
    runner: ExperimentRunner,
    files: Sequence[Instance],
    sizes: Sequence[int],
    routers: Sequence[str],
    seed: int,
) -> tuple[Table, str] | None:
    """Our distances beside the authors' on the same files, and the finding. None without those."""
    by_name, rows, gaps = {day.name.lower(): day for day in files}, [], []
    for size in sizes:
        names = [f"rnd8_10h_{size}_{number:03}" for number in range(_FILES)]
        theirs = _RUNS["route_km"].get(str(size))
        if not theirs or not by_name.keys() >= set(names):
            continue
        paired = scenarios([by_name[name] for name in names], seed=seed)
        for router, policy in itertools.product(routers, _POLICIES):
            ours = runner.play("the authors' runs", paired, policy, router).mean("distance")
            gaps.append(ours / theirs - 1)
            distances = Figure(ours, ",.0f"), Figure(theirs, ",.0f")
            rows.append([size, router, policy, *distances, Figure(100 * gaps[-1], ".1f")])
    if not rows:
        return None
    table = Table(
        "The authors' own runs, on the same rnd8 files",
        ["Requests", "Router", "Policy", "Distance", "Authors' routes", "Difference %"],
        rows,
        "Means over ten files. Their runs are for a companion paper, with that paper's method.",
    )
    spread = f"{min(gaps):+.1%} to {max(gaps):+.1%}"
    return table, f"Against the routes of the authors' own runs, our distances are {spread}."


def likely_cause(gaps: Mapping[int, float]) -> str:
    """The finding, from drive-first's mean distance over the paper's in each table."""
    ratio = _RUNS["ratio"]
    left = ", ".join(f"{gap / ratio['mean'] - 1:+.0%} in Table {n}" for n, gap in gaps.items())
    return (
        f"The authors' logs print two totals. In all {ratio['logs']}, the routes' length is "
        f"{ratio['least']:.2f} to {ratio['most']:.2f} times the simulator's running total. So "
        "Tables 1 to 3 and 5 probably print the running total; there are no logs of those tables "
        f"to confirm it. Divided by the mean ratio, drive-first's distance would be {left}."
    )
