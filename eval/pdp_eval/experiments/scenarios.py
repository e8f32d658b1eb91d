"""Paired days: the same files, static shares and scenarios for every policy."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pdp_eval.experiments.store import Values
from pdp_gym import InputError, Instance
from pdp_gym.model.arguments import number, whole
from pdp_gym.model.kinship import families
from pdp_gym.model.meal_measures import meal_measures
from pdp_gym.model.result import TOTALS

_MOST_DAYS = 10_000_000


class Scenario(NamedTuple):
    """One day of an experiment: a file, and which of its requests are known at the start."""

    day: Instance
    label: str
    share: float
    run: int
    seed: int
    family: str = ""
    """The label of the first of the day's kin."""

    @property
    def key(self) -> dict[str, Any]:
        """The columns by which a table of results tells it from the others."""
        day, group = self.label, self.day.group
        return {"day": day, "class": group, "static_share": self.share, "run": self.run}

    @property
    def sample(self) -> str:
        """Scenarios of one file, and of its kin, count as one in an interval."""
        return self.family or self.label


Draw = Scenario  # its name in a pickled `Comparison` of an earlier release


def scenarios(
    days: Sequence[Instance], shares: Sequence[float] = (0.0,), runs: int = 1, seed: int = 0
) -> list[Scenario]:
    """Every day at every share, `runs` times. None depends on which others are made."""
    shares = list(dict.fromkeys(number("The static share", share, 0, 1) for share in shares))
    count = len(days) * len(shares) * whole("The number of runs", runs, 1)
    if not 0 < count <= _MOST_DAYS:
        raise InputError(f"An experiment needs 1 to {_MOST_DAYS:,} days, and this has {count:,}.")
    firsts = {day: family[0] for family in families(days) for day in family}
    seen, labels, made = Counter[str](), dict[Instance, str](), []
    for day in days:
        seen[day.name] += 1
        label = day.name if seen[day.name] == 1 else f"{day.name} ({seen[day.name]})"
        family = labels.setdefault(firsts[day], label)
        for share in shares:
            for run in range(runs):
                digest = hashlib.sha256(repr((seed, label, share, run)).encode()).digest()
                made.append(Scenario(day, label, share, run, int.from_bytes(digest[:4]), family))
    return made


@dataclass(frozen=True)
class Outcomes:
    """A policy's totals on each scenario."""

    draws: Sequence[Scenario]
    table: np.ndarray
    """A row of `TOTALS` for each scenario."""

    @classmethod
    def of(cls, scenarios: Sequence[Scenario], rows: Sequence[Values]) -> "Outcomes":
        """From stored rows. Those of format version 1 lose no order, and hold no delay."""
        absent = dict.fromkeys(TOTALS[6:], np.nan) | {"unserved": 0.0, "cancelled": 0.0}
        return cls(
            scenarios, np.array([[(absent | row)[total] for total in TOTALS] for row in rows])
        )

    @property
    def totals(self) -> np.ndarray:
        """The columns that every kind of day has, from the cost to the overtime."""
        return self.table[:, :6]

    @property
    def samples(self) -> list[str]:
        return [scenario.sample for scenario in self.draws]

    def rows(self) -> list[Values]:
        """Each scenario's totals by name, without those that its day lacks."""
        named = (zip(TOTALS, row, strict=True) for row in self.table.tolist())
        return [{name: value for name, value in row if value == value} for row in named]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.table[:, TOTALS.index(name)]

    def mean(self, name: str) -> float:
        return float(self[name].mean())

    @property
    def meals(self) -> dict[str, np.ndarray]:
        """Each scenario's measures, if all are days of meal delivery."""
        if not all(scenario.day.meals for scenario in self.draws):
            return {}
        orders, prices = np.array([(len(d.day), d.day.costs.unserved) for d in self.draws]).T
        return meal_measures({name: self[name] for name in TOTALS}, orders, prices)

    def where(self, test: Any) -> "Outcomes":
        """The scenarios that pass a test."""
        chosen = [index for index, scenario in enumerate(self.draws) if test(scenario)]
        return Outcomes([self.draws[index] for index in chosen], self.table[chosen])

    def of_classes(self, *groups: str) -> "Outcomes":
        return self.where(lambda scenario: scenario.day.group in groups)
