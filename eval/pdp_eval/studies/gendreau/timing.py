"""Gendreau et al. (2006), Table 5: how long each kind of step takes at the peak of a day."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import Scenario
from pdp_eval.reports.tables import Figure, Table
from pdp_gym import simulate
from pdp_gym.routers import NONE, Routing, restore_plan, save_plan
from pdp_gym.routers.gendreau.constructions import CONSTRUCT, insert_approximately
from pdp_gym.routers.gendreau.ejection import search_chains
from pdp_gym.routers.gendreau.notes import no_notes
from pdp_gym.routers.gendreau.sectors import descend
from pdp_gym.routers.method import Method
from pdp_policies import Parameters

_PAPER_SECONDS = {"insertion": 0.02, "reconstruction": 0.15, "one iteration": 0.23, "descent": 7.7}
_PEAK = 120  # minutes into the day


def _seconds(routing: Routing, step: Callable[[], Any]) -> float:
    """The shortest of three tries. The plan is left as it was."""
    saved, took = np.empty(len(routing.plan.links), np.int64), []
    save_plan(routing.world, routing.plan, saved)
    unplanned = routing.plan.links["vehicle"] == NONE
    for _ in range(3):
        began = time.perf_counter()
        step()
        took.append(time.perf_counter() - began)
        restore_plan(routing.world, routing.plan, saved)
        routing.plan.links["vehicle"][unplanned] = NONE
    return min(took)


def _measure(scenario: Scenario) -> dict[str, float]:
    """Route as insert+ does, and at the first call after the peak time each kind of step."""
    seconds: dict[str, float] = {}

    def route(routing: Routing, options: Parameters) -> None:
        world, plan = routing.world, routing.plan
        if world.clock.now >= _PEAK and not seconds:
            vehicles, notes = np.arange(world.clock.opened), no_notes()
            seconds["insertion"] = _seconds(routing, lambda: insert_approximately(routing))
            seconds["reconstruction"] = _seconds(routing, lambda: CONSTRUCT.run(routing, options))
            insert_approximately(routing)
            iteration = partial(search_chains, world, plan, vehicles, 1, notes)
            seconds["one iteration"] = _seconds(routing, iteration)
            seconds["descent"] = _seconds(routing, lambda: descend(world, plan))
        else:
            insert_approximately(routing)
        descend(world, plan)

    simulate(scenario.day, "least-commitment", Method(lambda: route, in_python=True))
    return seconds


def timing_table(runner: ExperimentRunner, days: Sequence[Scenario]) -> Table:
    found = runner.measure("timing", "insert+", days, _measure, "least-commitment")
    ours = {name: float(np.mean([row[name] for row in found])) for name in _PAPER_SECONDS}
    rows = [[n, Figure(1000 * ours[n], ",.3f"), round(1000 * _PAPER_SECONDS[n])] for n in ours]
    note = f"At the first call after minute {_PEAK} of the days of Table 3, called from Python."
    return Table("Table 5: computation times", ["Step", "Milliseconds", "Paper"], rows, note)
