"""Karami et al. (2020), section 5.1: how far the local search is from the optimum at each step."""

import numpy as np

from pdp_eval.experiments.scenarios import Scenario
from pdp_gym import Router, simulate
from pdp_gym.routers import Routing, refresh_all, restore_plan, save_plan
from pdp_gym.routers.karami.local_search import LOCAL_SEARCH
from pdp_gym.routers.karami.milp import ExactSearch
from pdp_gym.routers.method import Method
from pdp_policies import Parameters

SOLVER_SECONDS = 2


def gap(cost: float, reference: float) -> float:
    """In percent of the cost. It is negative if the reference is the dearer."""
    return 100 * (cost - reference) / cost


def local_gaps(scenario: Scenario, policy: str, period: float) -> dict[str, float]:
    """For each step with new requests: the gap to the bound of the MILP for the same open stops,
    and whether that is proved to be the optimum."""
    gaps: dict[str, float] = {}

    def route(routing: Routing, options: Parameters) -> None:
        LOCAL_SEARCH.run(routing, options)
        world, plan = routing.world, routing.plan
        if world.clock.known > world.clock.first_new:
            saved, exact = np.empty(len(plan.links), np.int64), ExactSearch()
            cost, step = refresh_all(world, plan), len(gaps) // 2
            save_plan(world, plan, saved)
            exact.improve(routing, SOLVER_SECONDS)
            restore_plan(world, plan, saved)
            gaps[f"gap {step}"] = round(gap(cost, exact.bound), 3)
            gaps[f"proved {step}"] = float(exact.is_optimal)

    method = Method(lambda: route, LOCAL_SEARCH.options, LOCAL_SEARCH.buffering, in_python=True)
    simulate(scenario.day, policy, Router(method, period=period, lag=0), scenario.seed)
    return gaps
