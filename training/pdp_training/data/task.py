"""The days of one search: those to learn from, those to select on, and their histories."""

import itertools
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
from pdp_training.kinds import has_ceiling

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
        """Days from a random half of the training set. In a race on a fleet with a ceiling, gains
        are large beside the noise, and one batch is enough for any kind."""
        batches = 1 if self.config.racing and has_ceiling(self.families[0][0]) else batches
        rng = stream(self.config, self.name, "generation", number)
        half = rng.permutation(len(self.families))[: max(len(self.families) // 2, 1)]
        return self._cases(
            [self.families[i] for i in half], batches * int(self.config.batch or 1), rng, False
        )

    def race(self, policies: Sequence[Policy], cases: Sequence[Scenario]) -> list[float]:
        """Each policy's mean cost, all with the same luck. In a run that races, only the better
        half plays on after a third of the cases; the others count as the worst of those there."""
        first = -(-len(cases) // 3)
        if not self.config.racing or first == len(cases):
            return self.play(policies, cases)[:, 0].tolist()
        costs = self.heats(policies, cases, [first, len(cases)])
        early = np.array([own[:first].mean() for own in costs])
        late = np.array([own[first:].mean() if len(own) > first else np.nan for own in costs])
        late = np.where(np.isnan(late), np.nanmax(late), late)
        return (late + (early - late) * (first / len(cases))).tolist()

    def heats(
        self,
        policies: Sequence[Policy],
        cases: Sequence[Scenario],
        ends: Sequence[int],
        exempt: int = 0,
    ) -> list[np.ndarray]:
        """Each policy's cost on each case that it plays. After as many cases as each of the `ends`,
        the dearer half stops; but the first `exempt` policies play to the last."""
        costs, running = [np.zeros(0)] * len(policies), list(range(len(policies)))
        for start, end in itertools.pairwise(dict.fromkeys([0, *ends])):
            totals = self._totals([policies[index] for index in running], cases[start:end])
            for index, own in zip(running, totals, strict=True):
                costs[index] = np.append(costs[index], own[:, 0])
            others = sorted(running[exempt:], key=lambda index: costs[index].mean())
            running = running[:exempt] + others[: -(-len(others) // 2)]
        return costs

    def play(self, policies: Sequence[Policy], cases: Sequence[Scenario]) -> np.ndarray:
        """For each policy, its mean cost, vehicles and distance on the cases."""
        return self._totals(policies, cases).mean(1)

    def _totals(self, policies: Sequence[Policy], cases: Sequence[Scenario]) -> np.ndarray:
        items = [item for policy in policies for item in work_items(policy, cases, self.histories)]
        return self.executor.play(items, self.router)[:, :3].reshape(len(policies), len(cases), 3)
