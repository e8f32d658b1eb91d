"""Run experiments, and keep their results."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from pdp_eval.execution.executor import Executor
from pdp_eval.execution.local import WorkItem
from pdp_eval.experiments.scenarios import Outcomes, Scenario, scenarios
from pdp_eval.experiments.store import ResultStore, Values
from pdp_gym.data.histories import HistoryLike, lineups_for
from pdp_gym.model.instance import Instance
from pdp_gym.play.solve import known_at_start, static_router
from pdp_gym.routers.registry import RouterLike, as_router
from pdp_policies.files.loading import PolicyLike, load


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
        lineups: dict[Instance, Any] = {}

        def compute(indices: list[int]) -> list[Values]:
            if not lineups:
                played = list(dict.fromkeys(scenario.day for scenario in days))
                lineups.update(zip(played, lineups_for(loaded, played, history, past), strict=True))
                self.executor.share(played)
            chosen = [days[index] for index in indices]
            items = [WorkItem(d.day, lineups[d.day], d.share, d.seed) for d in chosen]
            return Outcomes(chosen, self.executor.play(items, router)).rows()

        keys = [(experiment, name, router, *scenario.key.values()) for scenario in days]
        label = f"{experiment}: {name}, {router}"
        return Outcomes.of(days, self.store.fill(label, keys, compute, self.executor.width))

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
