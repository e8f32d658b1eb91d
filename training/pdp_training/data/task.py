"""The days of one search: those to learn from, those to select on, and their histories."""

from collections.abc import Sequence

import numpy as np

from pdp_eval.execution.executor import Executor
from pdp_eval.experiments.runner import work_items
from pdp_eval.experiments.scenarios import Scenario
from pdp_gym import Dataset, Router, generate
from pdp_gym.model.instance import Instance, by_group
from pdp_policies import Policy
from pdp_policies.demand.history import NO_HISTORY
from pdp_training.config import Config, stream
from pdp_training.data.augmentation import variant
from pdp_training.data.histories import ClassDays

POOLED = "all"
"""The name of a task for all classes, or for days of no class."""
_SELECTION_BATCHES = 5
_CURVE_BATCHES = 2  # a search from the fixed rule uses these only for its learning curve
_BLIND_SHARE = 0.25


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

        def family(day: Instance, for_training: bool) -> list[Instance]:
            members = [day]
            for _ in range(config.vary or 0):
                if for_training:
                    varied, history = classes[day.group].variant_of(day, rng)
                else:
                    varied, history = variant(day, validation[day.group], rng), self.histories[day]
                # Some go without a history, so that a pooled policy also suits days of no class.
                blind = config.pooled and rng.random() < _BLIND_SHARE
                self.histories.setdefault(varied, NO_HISTORY if blind else history)
                members.append(varied)
            return members

        self.families = [family(day, for_training=True) for day in split.train]
        """Each training day with its variants."""
        chosen = [family(day, for_training=False) for day in split.test] or [*self.families]
        for day in generate(days=config.generated, seed=config.seed) if config.generated else ():
            self.families.append([day])
            self.histories[day] = NO_HISTORY
        executor.share(self.histories)
        batches = _CURVE_BATCHES if config.starts_from_fixed_rule else _SELECTION_BATCHES
        self.selection = self._cases(chosen, batches * int(config.batch or 1), rng, True)

    def _cases(
        self, families: Sequence[list[Instance]], count: int, rng: np.random.Generator, cover: bool
    ) -> list[Scenario]:
        """About `count` days, spread evenly over the families and the static shares."""
        shares = self.config.static_shares
        all_dynamic = shares == (0.0,)
        if self.config.starts_from_fixed_rule and len(families) > count and (cover or all_dynamic):
            families = [families[index] for index in rng.permutation(len(families))[:count]]
        if self.config.paper_protocol or (all_dynamic and max(map(len, families)) == 1):
            count = len(families)  # further draws would be the same days
        elif cover:
            count = max(count, len(families))
        cases, offset = [], int(rng.integers(len(shares)))
        for index in range(count):
            turn, which = divmod(index, len(families))
            day = families[which][rng.integers(len(families[which]))]
            share = shares[(turn + which + offset) % len(shares)]
            cases.append(Scenario(day, day.name, share, turn, int(rng.integers(2**32))))
        return cases

    def generation(self, number: int, batches: int = 1) -> list[Scenario]:
        """Days from a random half of the training set."""
        rng = stream(self.config, self.name, "generation", number)
        half = rng.permutation(len(self.families))[: max(len(self.families) // 2, 1)]
        return self._cases(
            [self.families[i] for i in half], batches * int(self.config.batch or 1), rng, False
        )

    def play(self, policies: Sequence[Policy], cases: Sequence[Scenario]) -> np.ndarray:
        """For each policy, its mean cost, vehicles and distance on the cases."""
        items = [item for policy in policies for item in work_items(policy, cases, self.histories)]
        totals = self.executor.play(items, self.router)[:, :3]
        return totals.reshape(len(policies), len(cases), 3).mean(1)
