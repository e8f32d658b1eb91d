"""Play many days on this machine's cores. `cluster.py` does the same on others'."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pdp_eval.execution.interleaving import Found
from pdp_gym import Instance, Router
from pdp_gym.model.arguments import worker_count
from pdp_gym.model.result import TOTALS
from pdp_gym.play.threads import play_all
from pdp_gym.play.workload import Workload
from pdp_policies.portfolio.policy import Lineup


class WorkItem(NamedTuple):
    """One day to play. The seed fixes which requests are static, and the router's choices."""

    day: Instance
    lineup: Lineup
    share: float
    seed: int


class Executor:
    """Where days are played. The results are the same everywhere."""

    def __init__(self, workers: int | None = None) -> None:
        self.workers = worker_count(workers)

    @property
    def width(self) -> int:
        """How many days can be played at once."""
        return self.workers

    def share(self, items: Iterable[Any]) -> None:
        """Send days or histories to other machines ahead of their use, all at once."""

    def play(self, items: Sequence[WorkItem], router: Router) -> np.ndarray:
        """A row of `TOTALS` for each item."""
        days, lineups, shares, seeds = zip(*items, strict=True)
        workload = Workload(days, lineups, router)
        workload.jobs["share"] = shares
        workload.jobs["seed"] = seeds
        play_all(workload, self.workers)
        return np.column_stack([workload.jobs[name] for name in TOTALS])

    def each(self, works: Sequence[Callable[[], Found]]) -> list[Found]:
        """The results of works that play days."""
        return [work() for work in works]
