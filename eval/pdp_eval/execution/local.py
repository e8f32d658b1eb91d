"""Days to play, and their totals on this machine."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdp_gym.model.instance import Instance
from pdp_gym.model.result import TOTALS
from pdp_gym.play.threads import play_all
from pdp_gym.play.workload import Workload
from pdp_gym.routers.registry import Router
from pdp_policies.portfolio.policy import Lineup


class WorkItem(NamedTuple):
    """One day to play. The seed fixes which requests are static, and the router's choices."""

    day: Instance
    lineup: Lineup
    share: float
    seed: int


def play_here(items: Sequence[WorkItem], router: Router, workers: int | None) -> np.ndarray:
    """A row of `TOTALS` for each item."""
    days, lineups, shares, seeds = zip(*items, strict=True)
    workload = Workload(days, lineups, router)
    workload.jobs["share"] = shares
    workload.jobs["seed"] = seeds
    play_all(workload, workers)
    return np.column_stack([workload.jobs[name] for name in TOTALS])
