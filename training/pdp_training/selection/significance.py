"""Paired differences between policies, and what they do and do not show."""

import bisect
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from scipy import stats

from pdp_eval import Saving, saving
from pdp_eval.execution.executor import Executor
from pdp_eval.execution.progress import progress
from pdp_eval.experiments.runner import work_items
from pdp_eval.experiments.scenarios import Outcomes, Scenario, scenarios
from pdp_gym import Instance, Router
from pdp_gym.data.histories import HistoryLike
from pdp_policies import Policy
from pdp_training.config import Config

FEWEST_SAMPLES = 5
"""With fewer, the spread of the differences is itself too uncertain to go by."""
RESOLUTION = 0.01
"""The saving that the days should be able to tell from none."""
_MOST_DRAWS = 20  # of one day: further ones say little more about it


class Evidence(NamedTuple):
    """What a policy saves on another, from this many unrelated days."""

    saving: Saving
    samples: int
    level: float

    @classmethod
    def of(cls, baseline: Outcomes, outcomes: Outcomes, level: float = 0.95) -> "Evidence":
        saved = saving(baseline["cost"], outcomes["cost"], outcomes.samples, level)
        return cls(saved, len(set(outcomes.samples)), level)

    @property
    def is_better(self) -> bool:
        return self.saving.low > 0

    def samples_needed(self) -> int:
        """How many would tell a saving of `RESOLUTION` from none, if differences spread as here."""
        share, _, high = self.saving
        if math.isnan(high):
            return FEWEST_SAMPLES
        spread = (high - share) / self._margin(self.samples)
        counts = range(FEWEST_SAMPLES, 10**6)
        too_few = bisect.bisect(counts, False, key=lambda n: spread * self._margin(n) <= RESOLUTION)
        return FEWEST_SAMPLES + too_few

    def _margin(self, samples: int) -> float:
        return float(stats.t.ppf((1 + self.level) / 2, samples - 1)) / math.sqrt(samples)


def sample(days: Sequence[Instance], config: Config, count: int) -> list[Scenario]:
    """Up to about `count` scenarios, and at least one of each day, spread over the shares."""
    shares = tuple(dict.fromkeys(config.static_shares))
    each = 1 if shares == (0.0,) else min(-(-count // len(days)), _MOST_DRAWS)
    runs = -(-each // len(shares))
    made, size = scenarios(days, shares, runs, config.seed), len(shares) * runs
    # A day's scenarios are ordered by share; each day takes an even spread, from its own offset.
    return [
        made[index * size + (index * 7 * runs + turn * size // each) % size]
        for index in range(len(days))
        for turn in range(each)
    ]


def play(
    policies: Mapping[str, Policy],
    days: Sequence[Scenario],
    config: Config,
    executor: Executor,
    shown: bool = False,
    history: HistoryLike = None,
) -> dict[str, Outcomes]:
    """Each policy, with its own history unless one is given, on the same scenarios."""
    executor.share(scenario.day for scenario in days)
    router, outcomes = Router(str(config.router)), {}
    with progress("comparing policies", len(policies), shown) as advance:
        for name, policy in policies.items():
            items = work_items(policy, days, history)
            outcomes[name] = Outcomes(days, executor.play(items, router))
            advance(len(outcomes), "")
    return outcomes


def cheapest_first(outcomes: Mapping[str, Outcomes]) -> list[str]:
    """Of equals, the one listed first."""
    return sorted(outcomes, key=lambda name: float(f"{outcomes[name].mean('cost'):.10g}"))


def on_days(outcomes: Mapping[str, Outcomes], days: Iterable[Instance]) -> dict[str, Outcomes]:
    wanted = set(days)
    return {name: own.where(lambda one: one.day in wanted) for name, own in outcomes.items()}
