"""Each class's member: its best fixed rule, unless a trained policy beats that on unseen days."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from pdp_eval.experiments.scenarios import Scenario
from pdp_gym import Dataset
from pdp_gym.data.histories import HistoryLike, history_of
from pdp_gym.model.instance import Instance, by_group
from pdp_policies import Policy
from pdp_training.config import stream
from pdp_training.data.histories import ClassDays, kept_history
from pdp_training.data.task import POOLED, Task
from pdp_training.kinds import Kind
from pdp_training.runs.folder import Run, RunFolder
from pdp_training.search.evolution import search
from pdp_training.search.spaces import KindSpace
from pdp_training.selection.fixed_rules import Ranking, fixed_policy
from pdp_training.selection.significance import (
    FEWEST_SAMPLES,
    Evidence,
    cheapest_first,
    play,
    sample,
)

# An 80% interval above 0 is a one-sided test at 10%. The searches start from the fixed rule, so a
# wrong choice costs little, and a stricter test would throw away most small gains.
LEVEL = 0.8
_CHOICE_BATCHES, _PILOT_DAYS = 40, 60


@dataclass(frozen=True)
class MemberChoice:
    """How a class's member was chosen."""

    fixed: str
    trained: Mapping[str, Policy]
    """By the name of the kind, or of two that are joined."""
    challenger: str | None = None
    """The trained policy that was cheapest on the validation days."""
    evidence: Evidence | None = None
    """Its saving on the fixed rule there."""
    samples_lacking: int = 0
    """How many more validation days it would take to tell the two apart."""

    @property
    def is_trained(self) -> bool:
        found = self.evidence
        return found is not None and found.samples >= FEWEST_SAMPLES and found.is_better

    @property
    def name(self) -> str:
        return str(self.challenger) if self.is_trained else self.fixed

    @property
    def policy(self) -> Policy:
        return self.trained[self.name] if self.is_trained else fixed_policy(self.fixed)


def choose_members(run: Run, ranking: Ranking) -> dict[str, MemberChoice]:
    """Search every kind of policy for each class, and choose among them and the fixed rule."""
    days, config, executor, folder = run
    split = Dataset.of(days, config.validation_share or 0)
    searched, unseen = by_group(split.train), by_group(split.test)
    searching = dataclasses.replace(config, validation_share=0.0)

    def found_on(name: str, some: Sequence[Instance], fixed: str) -> dict[str, Policy]:
        return _candidates(Task(name, some, searching, executor), fixed, folder)

    pooled = found_on(POOLED, split.train, ranking.finalists[0]) if config.pooled else None

    def choice_for(group: str) -> MemberChoice:
        own, fixed = searched[group], ranking.by_class[group]
        found = found_on(group or POOLED, own, fixed) if pooled is None else pooled
        history = kept_history(history_of(own), config)
        trained = {
            name: policy.changed(history=history) if policy.uses_history else policy
            for name, policy in found.items()
        }
        both = Dataset(tuple(own), tuple(unseen.get(group, ())))
        return _choose(MemberChoice(fixed, trained), both, run)

    choices = executor.each([partial(choice_for, group) for group in searched])
    return dict(zip(searched, choices, strict=True))


def _candidates(task: Task, fixed: str, folder: RunFolder) -> dict[str, Policy]:
    days, base = [family[0] for family in task.families], fixed_policy(fixed)
    kinds = [k for k in task.config.kinds if k.suits is None or all(map(k.suits, days))]

    def policy_of(kind: Kind) -> tuple[Kind, Policy]:
        return kind, search(task, KindSpace(base, kind), f"{kind.name}/{task.name}", folder)[0]

    found = task.executor.each([partial(policy_of, kind) for kind in kinds])
    candidates = {kind.name: policy for kind, policy in found}
    for addition, source in found:
        parts = {part.role: getattr(source, part.role) for part in addition.parts}
        for kind, policy in found if addition.joins else ():
            if not parts.keys() & {part.role for part in kind.parts}:
                candidates[f"{kind.name}+{addition.name}"] = policy.changed(**parts)
    return candidates


def _choose(choice: MemberChoice, days: Dataset, run: Run) -> MemberChoice:
    """`days.test` are the class's validation days."""
    if not days.test or not choice.trained:
        return dataclasses.replace(choice, samples_lacking=FEWEST_SAMPLES * bool(choice.trained))
    config, executor = run.config, run.executor
    count = _CHOICE_BATCHES * int(config.batch or 1)

    def best_of(
        trained: Mapping[str, Policy], drawn: Sequence[Scenario], history: HistoryLike = None
    ) -> tuple[str, Evidence]:
        [baseline] = play({"": fixed_policy(choice.fixed)}, drawn, config, executor).values()
        outcomes = play(trained, drawn, config, executor, history=history)
        best = cheapest_first(outcomes)[0]
        return best, Evidence.of(baseline, outcomes[best], LEVEL)

    name, evidence = best_of(choice.trained, sample(days.test, config, count))
    choice, pilot = dataclasses.replace(choice, challenger=name, evidence=evidence), evidence
    if choice.is_trained:
        return choice
    if evidence.samples < _PILOT_DAYS // 2:
        # A few days may never show the rare vehicle more or less, which makes most of the spread.
        source, rng = ClassDays(days.days, config), stream(config, "resampled", days.test[0].group)
        sources = itertools.islice(itertools.cycle(days.days), _PILOT_DAYS)
        histories = dict(source.variant_of(day, rng, earlier=0) for day in sources)
        drawn = [one._replace(family="") for one in sample(list(histories), config, count)]
        pilot = best_of({name: choice.trained[name]}, drawn, histories)[1]
    lacking = max(pilot.samples_needed() - evidence.samples, 0)
    return dataclasses.replace(choice, samples_lacking=lacking)
