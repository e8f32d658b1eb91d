"""Run experiments, and keep their results."""

import contextlib
import functools
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from pdp_eval.execution.executor import Executor, WorkItem
from pdp_eval.experiments.scenarios import Outcomes, Scenario, scenarios
from pdp_eval.experiments.store import ResultStore, Values
from pdp_gym import Instance
from pdp_gym.data.histories import HistoryLike, lineups_for
from pdp_gym.play.solve import known_at_start, static_router
from pdp_gym.routers.registry import RouterLike, as_router
from pdp_policies import Policy, Portfolio
from pdp_policies.files.loading import PolicyLike, load


def work_items(
    policy: Policy | Portfolio,
    days: Sequence[Scenario],
    history: HistoryLike = None,
    past: Sequence[Instance] = (),
) -> list[WorkItem]:
    """The scenarios as an executor plays them. The histories are as for `lineups_for`."""
    played = list(dict.fromkeys(scenario.day for scenario in days))
    lineups = dict(zip(played, lineups_for(policy, played, history, past), strict=True))
    return [WorkItem(one.day, lineups[one.day], one.share, one.seed) for one in days]


class ExperimentRunner:
    """Runs experiments, and keeps their results in a store."""

    def __init__(self, executor: Executor, store: ResultStore) -> None:
        self.executor, self.store = executor, store

    def play(
        self,
        experiment: str,
        days: Sequence[Scenario],
        policy: PolicyLike,
        router: RouterLike = "insertion",
        *,
        name: str | None = None,
        past: Sequence[Instance] = (),
        history: HistoryLike = None,
    ) -> Outcomes:
        """Play the scenarios under a policy.

        A policy with no history of its own gets the `past` days of each day's class, never the
        day itself. `history` replaces any policy's own.
        """
        loaded, router, name = load(policy), as_router(router), name or str(policy)

        @functools.cache
        def items() -> list[WorkItem]:  # not needed if all rows are stored
            self.executor.share(scenario.day for scenario in days)
            return work_items(loaded, days, history, past)

        def compute(indices: list[int]) -> list[Values]:
            totals = self.executor.play([items()[index] for index in indices], router)
            return Outcomes([days[index] for index in indices], totals).rows()

        keys = [(experiment, name, router, *scenario.key.values()) for scenario in days]
        label = f"{experiment}: {name}, {router}"
        return Outcomes.of(days, self.store.fill(label, keys, compute, self.executor.width))

    def play_each(
        self, experiment: str, days: Sequence[Scenario], policies: Mapping[str, Any], **how: Any
    ) -> dict[str, Outcomes]:
        """`play` for each of some named policies, with the same keywords."""
        return {
            name: self.play(experiment, days, policy, name=name, **how)
            for name, policy in policies.items()
        }

    def solve(
        self, experiment: str, days: Sequence[Instance], method: str, seed: int = 0
    ) -> Outcomes:
        """Plan each day with all its requests known."""
        router = static_router(method, days[0])
        days = [day if day.is_simple else known_at_start(day) for day in days]
        known = scenarios(days, [1.0], 1, seed)
        return self.play(experiment, known, "drive-first", router, name="hindsight")

    def measure(
        self, experiment: str, method: str, days: Sequence[Scenario], function: Any, policy: str
    ) -> list[Values]:
        """`function(scenario)`, a mapping of numbers, for each one; on this machine's cores."""

        def compute(indices: list[int]) -> list[Values]:
            pool = ThreadPoolExecutor(self.executor.workers)
            try:
                return list(pool.map(function, [days[index] for index in indices]))
            finally:
                pool.shutdown(wait=False, cancel_futures=True)

        keys = [(experiment, policy, method, *scenario.key.values()) for scenario in days]
        return self.store.fill(f"{experiment}: {method}", keys, compute, self.executor.workers)


def open_executor(
    workers: int | None, cluster: str | None
) -> contextlib.AbstractContextManager[Executor]:
    """The cluster at an address, if one is given, and otherwise this machine."""
    if not cluster:
        return contextlib.nullcontext(Executor(workers))
    from pdp_eval.execution.cluster import Cluster

    return Cluster(cluster, workers)
