"""Gendreau et al. (2006), Table 5: how long each kind of step takes at the peak of a day."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import Scenario
from pdp_eval.reports.tables import Figure, Table
from pdp_gym.core.schedule.plan import restore_plan, save_plan
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.world import NONE
from pdp_gym.play.simulate import simulate
from pdp_gym.routers.gendreau.constructions import CONSTRUCT, insert_approximately
from pdp_gym.routers.gendreau.ejection import search_chains
from pdp_gym.routers.gendreau.notes import no_notes
from pdp_gym.routers.gendreau.sectors import descend
from pdp_gym.routers.method import Method
from pdp_gym.routers.registry import Router
from pdp_policies._jit import Parameters

_PAPER_SECONDS = {"insertion": 0.02, "reconstruction": 0.15, "one iteration": 0.23, "descent": 7.7}
_PEAK = 120  # minutes into the day


class _Timed(Router):
    """Routes as insert+ does, and at the first call after the peak times each kind of step."""

    def __init__(self) -> None:
        super().__init__("insert+")
        self.seconds: dict[str, float] = {}

    @property
    def method(self) -> Method:
        return Method(lambda: self._route, in_python=True)

    def _route(self, routing: Routing, options: Parameters) -> None:
        world, plan = routing.world, routing.plan
        if world.clock.now >= _PEAK and not self.seconds:
            vehicles, notes = np.arange(world.clock.opened), no_notes()
            self._time(routing, "insertion", lambda: insert_approximately(routing))
            self._time(routing, "reconstruction", lambda: CONSTRUCT.run(routing, options))
            insert_approximately(routing)
            self._time(
                routing, "one iteration", lambda: search_chains(world, plan, vehicles, 1, notes)
            )
            self._time(routing, "descent", lambda: descend(world, plan))
        else:
            insert_approximately(routing)
        descend(world, plan)

    def _time(self, routing: Routing, name: str, step: Callable[[], Any]) -> None:
        saved, took = np.empty(len(routing.plan.links), np.int64), []
        save_plan(routing.world, routing.plan, saved)
        unplanned = routing.plan.links["vehicle"] == NONE
        for _ in range(3):
            began = time.perf_counter()
            step()
            took.append(time.perf_counter() - began)
            restore_plan(routing.world, routing.plan, saved)
            routing.plan.links["vehicle"][unplanned] = NONE
        self.seconds[name] = min(took)


def timing_table(runner: ExperimentRunner, days: Sequence[Scenario]) -> Table:
    def measure(scenario: Scenario) -> dict[str, float]:
        router = _Timed()
        simulate(scenario.day, "least-commitment", router)
        return router.seconds

    found = runner.measure("timing", "insert+", days, measure, "least-commitment")
    ours = {name: float(np.mean([row[name] for row in found])) for name in _PAPER_SECONDS}
    rows = [[n, Figure(1000 * ours[n], ",.3f"), round(1000 * _PAPER_SECONDS[n])] for n in ours]
    note = f"At the first call after minute {_PEAK} of the days of Table 3, called from Python."
    return Table("Table 5: computation times", ["Step", "Milliseconds", "Paper"], rows, note)
