"""Karami et al. (2020), section 5.1: how far the local search is from the optimum at each step."""

import numpy as np

from pdp_eval.experiments.scenarios import Scenario
from pdp_gym.core.schedule.plan import refresh_all, restore_plan, save_plan
from pdp_gym.core.state.engine import Routing
from pdp_gym.play.simulate import simulate
from pdp_gym.routers.karami.local_search import LOCAL_SEARCH
from pdp_gym.routers.karami.milp import ExactSearch
from pdp_gym.routers.method import Method
from pdp_gym.routers.registry import Router
from pdp_policies._jit import Parameters

SOLVER_SECONDS = 2


def gap(cost: float, reference: float) -> float:
    """In percent of the cost. It is negative if the reference is the dearer."""
    return 100 * (cost - reference) / cost


class _Audited(Router):
    """The local search, with each step's plan held against the MILP for the same open stops."""

    def __init__(self, period: float) -> None:
        super().__init__("local-search", period=period, lag=0)
        self.gaps: dict[str, float] = {}

    @property
    def method(self) -> Method:
        return Method(
            lambda: self._route, LOCAL_SEARCH.options, LOCAL_SEARCH.buffering, in_python=True
        )

    def _route(self, routing: Routing, options: Parameters) -> None:
        LOCAL_SEARCH.run(routing, options)
        world, plan = routing.world, routing.plan
        if world.clock.known > world.clock.first_new:
            saved, exact = np.empty(len(plan.links), np.int64), ExactSearch()
            cost, step = refresh_all(world, plan), len(self.gaps) // 2
            save_plan(world, plan, saved)
            exact.improve(routing, SOLVER_SECONDS)
            restore_plan(world, plan, saved)
            self.gaps[f"gap {step}"] = round(gap(cost, exact.bound), 3)
            self.gaps[f"proved {step}"] = float(exact.is_optimal)


def local_gaps(scenario: Scenario, policy: str, period: float) -> dict[str, float]:
    """For each step with new requests: the gap to the solver's bound, and whether that is proved
    to be the optimum."""
    router = _Audited(period)
    simulate(scenario.day, policy, router, scenario.seed)
    return router.gaps
