"""Paired days: the same files, static shares and draws for every policy."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pdp_eval.experiments.runner import Runner
from pdp_eval.experiments.store import Store, Values
from pdp_eval.experiments.trials import Trial
from pdp_gym.data.histories import HistoryLike, lineups_for
from pdp_gym.model.arguments import number, whole
from pdp_gym.model.instance import Instance
from pdp_gym.model.kinship import families
from pdp_gym.model.meal_measures import meal_measures
from pdp_gym.model.result import TOTALS
from pdp_gym.play.solve import known_at_start, static_router
from pdp_gym.routers.registry import RouterLike, as_router
from pdp_policies.common.errors import InputError
from pdp_policies.files.loading import PolicyLike, load

_MOST_DAYS = 10_000_000


class Draw(NamedTuple):
    """One day of an experiment: a file, and which of its requests are known at the start."""

    day: Instance
    label: str
    share: float
    run: int
    seed: int
    family: str = ""
    """The label of the first of the day's kin."""

    @property
    def sample(self) -> str:
        """Draws of one file, and of its kin, count as one in an interval."""
        return self.family or self.label


def draws(
    days: Sequence[Instance], shares: Sequence[float] = (0.0,), runs: int = 1, seed: int = 0
) -> list[Draw]:
    """Every day at every share, `runs` times. A draw does not depend on which others are made."""
    shares = list(dict.fromkeys(number("The static share", share, 0, 1) for share in shares))
    count = len(days) * len(shares) * whole("The number of runs", runs, 1)
    if not 0 < count <= _MOST_DAYS:
        raise InputError(f"An experiment needs 1 to {_MOST_DAYS:,} days, and this has {count:,}.")
    firsts = {day: family[0] for family in families(days) for day in family}
    seen, labels, made = Counter[str](), dict[Instance, str](), []
    for day in days:
        seen[day.name] += 1
        label = day.name if seen[day.name] == 1 else f"{day.name} ({seen[day.name]})"
        family = labels.setdefault(firsts[day], label)
        for share in shares:
            for run in range(runs):
                digest = hashlib.sha256(repr((seed, label, share, run)).encode()).digest()
                made.append(Draw(day, label, share, run, int.from_bytes(digest[:4]), family))
    return made


@dataclass(frozen=True)
class Outcomes:
    """A policy's totals on each draw."""

    draws: Sequence[Draw]
    table: np.ndarray
    """A row of `TOTALS` for each draw."""

    @classmethod
    def of(cls, draws: Sequence[Draw], rows: Sequence[Values]) -> "Outcomes":
        """From stored rows. Those of format version 1 lose no order, and hold no delay."""
        absent = dict.fromkeys(TOTALS[6:], np.nan) | {"unserved": 0.0, "cancelled": 0.0}
        return cls(draws, np.array([[(absent | row)[total] for total in TOTALS] for row in rows]))

    @property
    def totals(self) -> np.ndarray:
        """The columns that every kind of day has, from the cost to the overtime."""
        return self.table[:, :6]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.table[:, TOTALS.index(name)]

    def mean(self, name: str) -> float:
        return float(self[name].mean())

    @property
    def meals(self) -> dict[str, np.ndarray]:
        """Each draw's measures, if all are days of meal delivery."""
        if not all(draw.day.meals for draw in self.draws):
            return {}
        orders, prices = np.array([(len(d.day), d.day.costs.unserved) for d in self.draws]).T
        return meal_measures({name: self[name] for name in TOTALS}, orders, prices)

    def where(self, test: Any) -> "Outcomes":
        """The draws that pass a test."""
        chosen = [index for index, draw in enumerate(self.draws) if test(draw)]
        return Outcomes([self.draws[index] for index in chosen], self.table[chosen])


class Laboratory:
    """Runs experiments, and keeps their results in a store."""

    def __init__(self, runner: Runner, store: Store) -> None:
        self.runner, self.store = runner, store

    def play(
        self,
        experiment: str,
        days: Sequence[Draw],
        policy: PolicyLike,
        router: RouterLike = "insertion",
        *,
        name: str | None = None,
        past: Sequence[Instance] = (),
        history: HistoryLike = None,
    ) -> Outcomes:
        """Play the draws under a policy.

        A policy with no history of its own gets the `past` days of each day's class, never the
        day itself. `history` replaces any policy's own.
        """
        loaded, router, name = load(policy), as_router(router), name or str(policy)
        lineups: dict[Instance, Any] = {}

        def compute(indices: list[int]) -> list[Values]:
            if not lineups:
                played = list(dict.fromkeys(draw.day for draw in days))
                lineups.update(zip(played, lineups_for(loaded, played, history, past), strict=True))
                self.runner.share(played)
            chosen = [days[index] for index in indices]
            trials = [Trial(d.day, lineups[d.day], d.share, d.seed) for d in chosen]
            return [
                {name: value for name, value in zip(TOTALS, row, strict=True) if value == value}
                for row in self.runner.play(trials, router).tolist()
            ]

        keys = [(experiment, name, router, d.label, d.day.group, d.share, d.run) for d in days]
        rows = self.store.fill(f"{experiment}: {name}, {router}", keys, compute, self.runner.width)
        return Outcomes.of(days, rows)

    def solve(
        self, experiment: str, days: Sequence[Instance], method: str, seed: int = 0
    ) -> Outcomes:
        """Plan each day with all its requests known."""
        router = static_router(method, days[0])
        days = [day if day.is_simple else known_at_start(day) for day in days]
        return self.play(
            experiment, draws(days, [1.0], 1, seed), "drive-first", router, name="hindsight"
        )

    def measure(
        self, experiment: str, method: str, days: Sequence[Draw], function: Any, policy: str
    ) -> list[Values]:
        """`function(draw)`, a mapping of numbers, for each draw; on this machine's cores."""

        def compute(indices: list[int]) -> list[Values]:
            pool = ThreadPoolExecutor(self.runner.workers)
            try:
                return list(pool.map(function, [days[index] for index in indices]))
            finally:
                pool.shutdown(wait=False, cancel_futures=True)

        keys = [(experiment, policy, method, d.label, d.day.group, d.share, d.run) for d in days]
        return self.store.fill(f"{experiment}: {method}", keys, compute, self.runner.workers)
