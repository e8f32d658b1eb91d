"""The days of one search: those to learn from, those to select on, and their histories."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdp_eval.experiments.runner import Runner
from pdp_eval.experiments.trials import Trial
from pdp_gym.data.histories import histories_without_self, history_of
from pdp_gym.data.splits import Dataset
from pdp_gym.generators.registry import generate
from pdp_gym.model.instance import Instance, by_group
from pdp_gym.routers.registry import Router
from pdp_policies.demand.history import NO_HISTORY, History
from pdp_policies.portfolio.policy import Policy
from pdp_training.config import Config, stream
from pdp_training.judging import related
from pdp_training.variation import variant

POOLED = "all"
"""The name of a task for all classes, or for days of no class."""
_SELECTION_BATCHES = 5
_CURVE_BATCHES = 2  # a contest selects elsewhere, and only draws its learning curve from these
_BLIND_SHARE = 0.25
# Intensity takes time for each past call, and each further history takes time to bind.
_CONTEST_CALLS, _CONTEST_FOLDS = 600, 4


class Case(NamedTuple):
    day: Instance
    history: History
    share: float
    seed: int


def kept_history(history: History | None, config: Config) -> History:
    """What the config lets a policy keep of a history."""
    if history is None or config.history == "none":
        return NO_HISTORY
    if config.history == "aggregate":
        return history.aggregated()
    if not config.is_contest or len(history.points) <= _CONTEST_CALLS:
        return history
    share = len(history.points) / _CONTEST_CALLS
    points = history.points[((np.arange(_CONTEST_CALLS) + 0.5) * share).astype(int)]
    points[:, 4] *= share
    return dataclasses.replace(history, points=points)


def _histories_by_fold(days: Sequence[Instance]) -> dict[Instance, History | None]:
    """For each day, the history of its class without the fold that holds it and its relatives."""
    histories: dict[Instance, History | None] = {}
    for samples in map(related, by_group(days).values()):
        for fold in range(min(_CONTEST_FOLDS, len(samples))):
            own = {day for some in samples[fold::_CONTEST_FOLDS] for day in some}
            others = [day for some in samples for day in some if day not in own]
            past = history_of(others) if others else None
            histories |= {day: past for some in samples for day in some if day in own}
    return histories


class Task:
    """Training on the days of one class, or of all."""

    def __init__(self, name: str, days: Sequence[Instance], config: Config, runner: Runner) -> None:
        self.name, self.config, self.runner, self.router = (
            name,
            config,
            runner,
            Router(str(config.router)),
        )
        split, rng = Dataset.of(days, config.validation_share or 0), stream(config, name, "days")
        self.histories = self._histories(split)
        self.families = self._varied(split.train, rng)
        """Each training day with its variants."""
        chosen = self._varied(split.test, rng) or list(self.families)
        for day in generate(days=config.generated, seed=config.seed) if config.generated else ():
            self.families.append([day])
            self.histories[day] = NO_HISTORY
        runner.share(list(self.histories))
        batches = _CURVE_BATCHES if config.is_contest else _SELECTION_BATCHES
        self.selection = self._cases(chosen, batches * int(config.batch or 1), rng, True)

    def _varied(self, days: Sequence[Instance], rng: np.random.Generator) -> list[list[Instance]]:
        groups, config, families = by_group(days), self.config, []
        for day in days:
            families.append([day])
            for _ in range(config.vary or 0):
                families[-1].append(varied := variant(day, groups[day.group], rng))
                # Some go without a history, so that a pooled policy also suits days of no class.
                blind = config.pooled and rng.random() < _BLIND_SHARE
                self.histories.setdefault(varied, NO_HISTORY if blind else self.histories[day])
        return families

    def _histories(self, split: Dataset) -> dict[Instance, History]:
        whole = {group: history_of(days) for group, days in by_group(split.train).items()}
        found: dict[Instance, History | None] = {day: whole[day.group] for day in split.days}
        if not self.config.paper_protocol:
            without = _histories_by_fold if self.config.is_contest else histories_without_self
            found |= without(split.train)
        kept = {history: kept_history(history, self.config) for history in set(found.values())}
        return {day: kept[history] for day, history in found.items()}

    def _cases(
        self, families: Sequence[list[Instance]], count: int, rng: np.random.Generator, cover: bool
    ) -> list[Case]:
        """About `count` days, spread evenly over the families and the static shares."""
        shares = self.config.static_shares
        if self.config.is_contest and len(families) > count and (cover or shares == (0.0,)):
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
            cases.append(Case(day, self.histories[day], share, int(rng.integers(2**32))))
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
        trials, kinds = [], {(case.history, case.day.origin) for case in cases}
        for policy in policies:
            lineups = {kind: policy.bound("", *kind) for kind in kinds}
            trials += [
                Trial(c.day, lineups[c.history, c.day.origin], c.share, c.seed) for c in cases
            ]
        totals = self.runner.play(trials, self.router)[:, :3]
        return totals.reshape(len(policies), len(cases), 3).mean(1)
