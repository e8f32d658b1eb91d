"""Other readings of Mitrović-Minić and Laporte (2004) that would shorten our routes.

Tables 3 and 4 differ only in their mix of requests, so a reading must fit both.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import Scenario, scenarios
from pdp_eval.reports.tables import Figure, Table
from pdp_gym import Instance, simulate
from pdp_gym.model.presets import MITROVIC_END

_READINGS = ("As generated", "Without each vehicle's first leg", "Without windows past minute 600")
Column = tuple[int, int]
"""A table's number, and the size of its days."""


def causes_tried(
    runner: ExperimentRunner,
    days: Mapping[Column, Sequence[Instance]],
    published: Mapping[Column, tuple[float, float]],
    routers: Sequence[str],
    seed: int,
) -> tuple[Table, str]:
    """Drive-first's distance against the published one under each reading, and the finding."""
    gaps = {}
    for column, some in days.items():
        distances = [_distances(runner, f"table {column[0]}", some, r, seed) for r in routers]
        gaps[column] = 100 * (np.mean(distances, axis=0) / published[column][0] - 1)
    table = Table(
        "Other readings: drive-first's distance against the paper's, %",
        ["Table", "Requests", *_READINGS],
        [[*column, *(Figure(gap, ".1f") for gap in own)] for column, own in gaps.items()],
    )
    means = {
        number: np.mean([own for column, own in gaps.items() if column[0] == number], axis=0)
        for number, _ in gaps
    }
    readings = "; ".join(
        f"{name.lower()}, " + " and ".join(f"{own[index]:+.0f}%" for own in means.values())
        for index, name in enumerate(_READINGS)
    )
    tables = " and ".join(map(str, means))
    return table, f"Drive-first's mean distance against Tables {tables}: {readings}."


def _distances(
    runner: ExperimentRunner, name: str, days: Sequence[Instance], router: str, seed: int
) -> tuple[float, float, float]:
    def first_legs(scenario: Scenario) -> dict[str, float]:
        routes = simulate(scenario.day, "drive-first", router, scenario.seed).routes
        minutes = sum(route[0].arrive - route[0].leave for route in routes)
        return {"distance": minutes * scenario.day.fleet.speed}

    paired = scenarios(days, seed=seed)
    whole = runner.play(name, paired, "drive-first", router).mean("distance")
    legs = runner.measure(f"{name}, first legs", router, paired, first_legs, "drive-first")
    inside = [
        day.subset(np.flatnonzero(day.requests["delivery_close"] <= MITROVIC_END)) for day in days
    ]
    fewer = runner.play(
        f"{name}, within the day", scenarios(inside, seed=seed), "drive-first", router
    )
    return whole, whole - float(np.mean([row["distance"] for row in legs])), fewer.mean("distance")
