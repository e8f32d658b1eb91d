"""Each class's member: its best fixed rule, unless a trained policy beats that on unseen days."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from pdp_eval.experiments.scenarios import Scenario
from pdp_gym import Dataset
from pdp_gym.data.histories import HistoryLike, history_of
from pdp_gym.model.instance import Instance, by_group
from pdp_policies import Policy
from pdp_training.config import Config, stream
from pdp_training.data.histories import ClassDays, given_history
from pdp_training.data.task import POOLED, Task
from pdp_training.kinds import FORMULA
from pdp_training.runs.folder import Run
from pdp_training.search.race import search_kinds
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
    baseline: Policy | None = None
    """The fixed rule with its forecast, if it reads one."""

    @property
    def fixed_policy(self) -> Policy:
        return self.baseline or fixed_policy(self.fixed)

    @property
    def is_trained(self) -> bool:
        found = self.evidence
        return found is not None and found.samples >= FEWEST_SAMPLES and found.is_better

    @property
    def name(self) -> str:
        return str(self.challenger) if self.is_trained else self.fixed

    @property
    def policy(self) -> Policy:
        return self.trained[self.name] if self.is_trained else self.fixed_policy


def choose_members(
    run: Run, ranking: Ranking, search: Callable[..., dict[str, Policy]] = search_kinds
) -> dict[str, MemberChoice]:
    """Search every kind of policy for each class, and choose among them and the fixed rule."""
    days, config, executor, folder = run
    split = Dataset.of(days, config.validation_share or 0)
    searched, unseen = by_group(split.train), by_group(split.test)
    searching = dataclasses.replace(config, validation_share=0.0)
    evolves = FORMULA.name in config.policies

    def found_on(name: str, some: Dataset, fixed: str) -> dict[str, Policy]:
        task, base = Task(name, some.train, searching, executor), fixed_policy(fixed)
        found = search(task, base, folder)
        if evolves:
            from pdp_training.selection.formulas import best_formulas  # it needs an extra

            found["formula"] = best_formulas(task, base, some, folder)
        return found

    def choice_for(group: str) -> MemberChoice:
        own, fixed = searched[group], ranking.by_class[group]
        both = Dataset(tuple(own), tuple(unseen.get(group, ())))
        found = found_on(group or POOLED, both, fixed) if pooled is None else pooled
        choice = _with_history(MemberChoice(fixed, found), own, config)
        # Once the choice is made, the validation days can improve a forecast too.
        return _with_history(_choose(choice, both, run), both.days, config, only_forecasts=True)

    searches = 2 if evolves and len(config.kinds) > 1 else 1
    with folder.one_bar(searches * (1 if config.pooled else len(searched))):
        pooled = found_on(POOLED, split, ranking.finalists[0]) if config.pooled else None
        choices = executor.each([functools.partial(choice_for, group) for group in searched])
    return dict(zip(searched, choices, strict=True))


def _with_history(
    choice: MemberChoice, days: Sequence[Instance], config: Config, only_forecasts: bool = False
) -> MemberChoice:
    past = functools.cache(lambda: history_of(days))

    def given(policy: Policy) -> Policy:
        is_due = policy.uses_forecast if only_forecasts else policy.uses_history
        return given_history(policy, past(), config) if is_due else policy

    trained = {name: given(policy) for name, policy in choice.trained.items()}
    return dataclasses.replace(choice, baseline=given(choice.fixed_policy), trained=trained)


def _choose(choice: MemberChoice, days: Dataset, run: Run) -> MemberChoice:
    """`days.test` are the class's validation days."""
    if not days.test or not choice.trained:
        return dataclasses.replace(choice, samples_lacking=FEWEST_SAMPLES * bool(choice.trained))
    config, executor = run.config, run.executor
    count = _CHOICE_BATCHES * int(config.batch or 1)

    def best_of(
        trained: Mapping[str, Policy], drawn: Sequence[Scenario], history: HistoryLike = None
    ) -> tuple[str, Evidence]:
        [baseline] = play(
            {"": choice.fixed_policy}, drawn, config, executor, history=history
        ).values()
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
