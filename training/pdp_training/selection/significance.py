"""Paired differences between policies, and what they do and do not show."""

import bisect
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from scipy import stats

from pdp_eval.execution.executor import Executor
from pdp_eval.execution.local import WorkItem
from pdp_eval.execution.progress import progress
from pdp_eval.experiments.scenarios import Outcomes, Scenario, scenarios
from pdp_eval.experiments.statistics import Saving, saving
from pdp_gym.data.histories import HistoryLike, lineups_for
from pdp_gym.model.instance import Instance
from pdp_gym.routers.registry import Router
from pdp_policies.portfolio.policy import Policy
from pdp_training.config import Config, stream
from pdp_training.data.augmentation import variant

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


def resampled(days: Sequence[Instance], config: Config, count: int) -> list[Instance]:
    """More days like these, each made from the requests of a few of them, in turn."""
    rng = stream(config, "resampled", days[0].group)
    return [variant(days[index % len(days)], days, rng, earlier=0) for index in range(count)]


def play(
    policies: Mapping[str, Policy],
    days: Sequence[Scenario],
    config: Config,
    executor: Executor,
    shown: bool = False,
    history: HistoryLike = None,
) -> dict[str, Outcomes]:
    """Each policy, with its own history unless one is given, on the same scenarios."""
    played = list(dict.fromkeys(scenario.day for scenario in days))
    executor.share(played)
    router, outcomes = Router(str(config.router)), {}
    with progress("comparing policies", len(policies), shown) as advance:
        for name, policy in policies.items():
            lineups = dict(zip(played, lineups_for(policy, played, history), strict=True))
            items = [WorkItem(d.day, lineups[d.day], d.share, d.seed) for d in days]
            outcomes[name] = Outcomes(days, executor.play(items, router))
            advance(len(outcomes), "")
    return outcomes


def cheapest_first(outcomes: Mapping[str, Outcomes]) -> list[str]:
    """Of equals, the one listed first."""
    return sorted(outcomes, key=lambda name: float(f"{outcomes[name].mean('cost'):.10g}"))


def on_days(outcomes: Mapping[str, Outcomes], days: Iterable[Instance]) -> dict[str, Outcomes]:
    wanted = set(days)
    return {name: own.where(lambda one: one.day in wanted) for name, own in outcomes.items()}
