"""The rules that need no training, and which of them is best on some days."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pdp_eval.execution.executor import Executor
from pdp_eval.experiments.scenarios import Outcomes, Scenario
from pdp_gym.model.instance import Instance, by_group
from pdp_policies import Policy, load
from pdp_training.config import Config, stream
from pdp_training.data.augmentation import variant
from pdp_training.data.histories import ClassDays
from pdp_training.kinds import has_ceiling
from pdp_training.selection.significance import Evidence, cheapest_first, on_days, play, sample

_WAITING = (
    "least-commitment", "variable", "drive-first", "wait-first", "dynamic", "advanced-dynamic",
    "depot", "max-distance", "location", "distance",
)  # fmt: skip
_ON_FORECAST = ("least-commitment+forecast", "thrifty+forecast", "proactive")
FIXED_RULES: list[tuple[Callable[[Instance], bool], Sequence[str]]] = [
    (
        lambda day: not (day.meals or day.waves or day.factories),
        [rule + then for then in ("", "+drift", "+depot") for rule in _WAITING],
    ),
    (lambda day: bool(day.meals), ["least-commitment", "drive-first"]),
    (has_ceiling, ["least-commitment+hotspots", "drive-first+hotspots", "thrifty"]),
    (has_ceiling, _ON_FORECAST),
    (lambda day: bool(day.waves), ["keep-back", "send-all", "send-due"]),
    (lambda day: bool(day.factories), ["queue-aware", "drive-first"]),
]
"""Names that `load` knows, each list with the days that it suits. Of equals, the first is taken."""
_FIRST_BATCHES, _FINAL_BATCHES = 3, 12
_BATCH_RANGE = 10, 50  # however short the search, all depends on this choice
_FINALISTS, _FINALISTS_PER_CLASS = 4, 2


@dataclass(frozen=True)
class Ranking:
    """The fixed rules on the training days."""

    finalists: list[str]
    """The best over all classes comes first."""
    by_class: dict[str, str]
    """The overall best, unless another is clearly better on the class's days."""


def fixed_policy(name: str) -> Policy:
    policy = load(name)
    return policy if isinstance(policy, Policy) else policy.fallback


def rank(
    days: Sequence[Instance], config: Config, executor: Executor, shown: bool = False
) -> Ranking:
    """All rules play a few scenarios of each class, and the leaders then play more. A forecast is
    that of the class's other days."""
    names = [name for suits, some in FIXED_RULES if all(map(suits, days)) for name in some]
    names = [name for name in names if config.forecast_rules or name not in _ON_FORECAST]
    names = names or [_WAITING[0]]  # for days of several kinds
    groups, batch = by_group(days), int(np.clip(config.batch or 1, *_BATCH_RANGE))

    past = functools.cache(lambda group: ClassDays(groups[group], config))

    def played(names: Sequence[str], batches: int) -> dict[str, Outcomes]:
        count = batches * batch
        thinned = (own[:: -(-len(own) // count)] for own in groups.values())
        drawn = [scenario for own in thinned for scenario in filled(own, config, count)]
        policies = {name: fixed_policy(name) for name in names}
        histories = {}
        if any(policy.uses_history for policy in policies.values()):
            histories = {one.day: past(one.day.group).history_for(one.day) for one in drawn}
        return play(policies, drawn, config, executor, shown, histories)

    outcomes = played(names, _FIRST_BATCHES)
    leaders = set(cheapest_first(outcomes)[:_FINALISTS])
    for real in groups.values():
        leaders.update(cheapest_first(on_days(outcomes, real))[:_FINALISTS_PER_CLASS])
    outcomes = played([name for name in names if name in leaders], _FINAL_BATCHES)
    overall, by_class, winners = cheapest_first(outcomes), {}, []
    for group, real in groups.items():
        own = on_days(outcomes, real)
        winners.append(best := cheapest_first(own)[0])
        # Many rules compete on few days, so one of them often leads by luck.
        clear = Evidence.of(own[overall[0]], own[best], 0.99).is_better
        by_class[group] = best if clear else overall[0]
    return Ranking(list(dict.fromkeys([*overall[:_FINALISTS], *winners])), by_class)


def filled(days: Sequence[Instance], config: Config, count: int) -> list[Scenario]:
    """Days that are played as they were give one scenario each, and on a few a rule wins by chance.
    Resampled days fill up, each counting as one with the day that it was made from."""
    drawn = sample(days, config, count)
    if set(config.static_shares) != {0.0}:
        return drawn
    rng = stream(config, "resampled", days[0].group)
    for index in range(count - len(days)):
        source = drawn[index % len(days)]
        drawn.append(source._replace(day=variant(source.day, days, rng, earlier=0)))
    return drawn
