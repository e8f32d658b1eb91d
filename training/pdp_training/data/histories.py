"""The histories that training days and their variants are played with."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from pdp_gym import Instance
from pdp_gym.data.histories import PastDays, history_of
from pdp_policies import Policy
from pdp_policies.demand.history import NO_HISTORY, History
from pdp_training.config import Config
from pdp_training.data.augmentation import EARLIER_SHARE, variant

# Intensity takes time for each past call, and each further history takes time to bind.
_MOST_CALLS, _FEW_FOLDS, _FOLDS = 600, 4, 20
_FEW_DAYS = 16  # a quarter of fewer would be too little to draw a variant from


def given_history(policy: Policy, history: History, config: Config) -> Policy:
    """The policy with as much of a history as it reads, and as the config allows."""
    history = kept_history(history, config, policy.uses_forecast)
    return policy.changed(history=history if policy.uses_calls else history.only_forecast())


def kept_history(history: History | None, config: Config, forecast: bool = False) -> History:
    """What the config lets a policy keep of a history. A `forecast` is that of all its calls."""
    if history is None or config.history == "none":
        return NO_HISTORY
    if forecast:
        return dataclasses.replace(kept_history(history, config), forecast=history.expected)
    if config.history == "aggregate":
        return history.aggregated()
    if not config.starts_from_fixed_rule or len(history.points) <= _MOST_CALLS:
        return history
    share = len(history.points) / _MOST_CALLS
    points = history.points[((np.arange(_MOST_CALLS) + 0.5) * share).astype(int)]
    points[:, 4] *= share
    return dataclasses.replace(history, points=points)


class ClassDays:
    """The training days of one class. None of their orders is in the history of a day that has it,
    except under the paper's protocol."""

    def __init__(self, days: Sequence[Instance], config: Config) -> None:
        self._config, forecast = config, any(day.fleet.ceiling for day in days)
        self._kept = functools.cache(lambda made: kept_history(made, config, forecast))
        self._past = PastDays(days, _FEW_FOLDS if config.starts_from_fixed_rule else _FOLDS)
        self._donors = PastDays(days, 2 if len(days) < _FEW_DAYS else _FEW_FOLDS)

    @functools.cached_property
    def _whole(self) -> History:
        return self._kept(history_of(self._past.days))

    def history_for(self, day: Instance) -> History:
        if self._config.paper_protocol:
            return self._whole
        return self._kept(self._past.history_for(day))

    def variant_of(
        self, day: Instance, rng: np.random.Generator, earlier: float = EARLIER_SHARE
    ) -> tuple[Instance, History]:
        """A variant with its history. If it takes orders from other days, those are the days of its
        own half or quarter of the class, and the rest are its history."""
        config = self._config
        if not day.is_simple or config.paper_protocol or config.history == "none":
            return variant(day, self._past.days, rng, earlier), self.history_for(day)
        donors, history = self._donors.left_out(day), self._donors.history_for(day)
        return variant(day, donors, rng, earlier), self._kept(history)
