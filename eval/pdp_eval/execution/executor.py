"""Play many days, on this machine's cores or on a cluster, with the same results."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from pdp_eval.execution.interleaving import Found
from pdp_eval.execution.local import WorkItem, play_here
from pdp_gym.model.arguments import worker_count
from pdp_gym.model.instance import Instance
from pdp_gym.routers.registry import Router


class Executor:
    """Where days are played. As a context manager, it leaves the cluster at the end."""

    def __init__(self, workers: int | None = None, cluster: str | None = None) -> None:
        self.workers = worker_count(workers)
        self._cluster: Any = None
        if cluster:
            from pdp_eval.execution.cluster import Cluster

            self._cluster = Cluster(cluster)

    @property
    def width(self) -> int:
        """How many days can be played at once."""
        return self._cluster.threads() if self._cluster else self.workers

    def share(self, days: Sequence[Instance]) -> None:
        """Send days to the cluster ahead of their use, all at once."""
        if self._cluster:
            self._cluster.share(days)

    def play(self, items: Sequence[WorkItem], router: Router) -> np.ndarray:
        if self._cluster:
            return self._cluster.play(items, router)
        return play_here(items, router, self.workers)

    def each(self, works: Sequence[Callable[[], Found]]) -> list[Found]:
        """The results of works that play days. On a cluster they overlap, to keep it busy."""
        if self._cluster and len(works) > 1:
            return self._cluster.interleaver.each(works)
        return [work() for work in works]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        if self._cluster:
            self._cluster.close(hurry=error is not None)
