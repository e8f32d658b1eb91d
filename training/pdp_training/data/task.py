"""The days of one search: those to learn from, those to select on, and their histories."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pdp_eval.execution.executor import Executor
from pdp_eval.execution.local import WorkItem
from pdp_gym.data.histories import lineups_for
from pdp_gym.data.splits import Dataset
from pdp_gym.generators.registry import generate
from pdp_gym.model.instance import Instance, by_group
from pdp_gym.routers.registry import Router
from pdp_policies.demand.history import NO_HISTORY, History
from pdp_policies.portfolio.policy import Policy
from pdp_training.config import Config, stream
from pdp_training.data.augmentation import variant
from pdp_training.data.histories import ClassDays

POOLED = "all"
"""The name of a task for all classes, or for days of no class."""
_SELECTION_BATCHES = 5
_CURVE_BATCHES = 2  # a search from the fixed rule uses these only for its learning curve
_BLIND_SHARE = 0.25


class Case(NamedTuple):
    day: Instance
    share: float
    seed: int


class Task:
    """Training on the days of one class, or of all."""

    def __init__(
        self, name: str, days: Sequence[Instance], config: Config, executor: Executor
    ) -> None:
        self.name, self.config, self.executor = name, config, executor
        self.router = Router(str(config.router))
        split, rng = Dataset.of(days, config.validation_share or 0), stream(config, name, "days")
        classes = {group: ClassDays(own, config) for group, own in by_group(split.train).items()}
        validation = by_group(split.test)
        self.histories = {day: classes[day.group].history_for(day) for day in split.days}

        def for_training(day: Instance) -> tuple[Instance, History]:
            return classes[day.group].variant_of(day, rng)

        def for_validation(day: Instance) -> tuple[Instance, History]:
            return variant(day, validation[day.group], rng), self.histories[day]

        self.families = [self._family(day, for_training, rng) for day in split.train]
        """Each training day with its variants."""
        chosen = [self._family(day, for_validation, rng) for day in split.test] or [*self.families]
        for day in generate(days=config.generated, seed=config.seed) if config.generated else ():
            self.families.append([day])
            self.histories[day] = NO_HISTORY
        executor.share(list(self.histories))
        batches = _CURVE_BATCHES if config.starts_from_fixed_rule else _SELECTION_BATCHES
        self.selection = self._cases(chosen, batches * int(config.batch or 1), rng, True)

    def _family(
        self,
        day: Instance,
        vary: Callable[[Instance], tuple[Instance, History]],
        rng: np.random.Generator,
    ) -> list[Instance]:
        family = [day]
        for _ in range(self.config.vary or 0):
            varied, history = vary(day)
            # Some go without a history, so that a pooled policy also suits days of no class.
            blind = self.config.pooled and rng.random() < _BLIND_SHARE
            self.histories.setdefault(varied, NO_HISTORY if blind else history)
            family.append(varied)
        return family

    def _cases(
        self, families: Sequence[list[Instance]], count: int, rng: np.random.Generator, cover: bool
    ) -> list[Case]:
        """About `count` days, spread evenly over the families and the static shares."""
        shares = self.config.static_shares
        if (
            self.config.starts_from_fixed_rule
            and len(families) > count
            and (cover or shares == (0.0,))
        ):
            families = [families[index] for index in rng.permutation(len(families))[:count]]
        if self.config.paper_protocol or (shares == (0.0,) and max(map(len, families)) == 1):
            count = len(families)  # further draws would be the same days
        elif cover:
            count = max(count, len(families))
        cases, offset = [], int(rng.integers(len(shares)))
        for index in range(count):
            turn, which = divmod(index, len(families))
            day = families[which][rng.integers(len(families[which]))]
            share = shares[(turn + which + offset) % len(shares)]
            cases.append(Case(day, share, int(rng.integers(2**32))))
        return cases

    def generation(self, number: int, batches: int = 1) -> list[Case]:
        """Days from a random half of the training set."""
        rng = stream(self.config, self.name, "generation", number)
        half = rng.permutation(len(self.families))[: max(len(self.families) // 2, 1)]
        return self._cases(
            [self.families[i] for i in half], batches * int(self.config.batch or 1), rng, False
        )

    def play(self, policies: Sequence[Policy], cases: Sequence[Case]) -> np.ndarray:
        """For each policy, its mean cost, vehicles and distance on the cases."""
        days, items = [case.day for case in cases], []
        for policy in policies:
            lineups = lineups_for(policy, days, self.histories)
            items += [
                WorkItem(case.day, lineup, case.share, case.seed)
                for case, lineup in zip(cases, lineups, strict=True)
            ]
        totals = self.executor.play(items, self.router)[:, :3]
        return totals.reshape(len(policies), len(cases), 3).mean(1)
