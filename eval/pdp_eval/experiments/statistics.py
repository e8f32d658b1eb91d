"""Tests and intervals for paired costs."""

import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats


class Saving(NamedTuple):
    """A saving, with its confidence interval.

    Attributes:
        share: Of the baseline's cost.
        low: The interval's lower end; NaN with only one cluster.
        high: Its upper end.
    """

    share: float
    low: float
    high: float

    @property
    def interval(self) -> list[float] | None:
        """As plain data."""
        return None if math.isnan(self.low) else [self.low, self.high]


def group_means(values: ArrayLike, groups: Sequence[Hashable]) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the size of each group, in order of first appearance."""
    numbers: dict[Hashable, int] = {}
    indices = [numbers.setdefault(group, len(numbers)) for group in groups]
    sizes = np.bincount(indices)
    return np.bincount(indices, np.asarray(values, dtype=float)) / sizes, sizes


def saving(
    baseline: ArrayLike, costs: ArrayLike, clusters: Sequence[Hashable], level: float = 0.95
) -> Saving:
    """Estimate 1 - mean cost / mean baseline.

    Days from one file are not independent, so the clusters are the sample: this is Student's
    interval for a ratio of cluster totals, with the variance by linearisation.

    Args:
        baseline: Its cost on each day.
        costs: Those of the other policy, on the same days.
        clusters: For each day, the file or date that it comes from.
        level: The interval's confidence.

    Returns:
        The saving and its interval.
    """
    (base, sizes), (own, _) = group_means(baseline, clusters), group_means(costs, clusters)
    base, own = base * sizes, own * sizes
    if not base.sum():
        return Saving(0.0, math.nan, math.nan)
    ratio = float(own.sum() / base.sum())
    if len(base) < 2:
        return Saving(1 - ratio, math.nan, math.nan)
    error = np.std(own - ratio * base, ddof=1) / math.sqrt(len(base)) / base.mean()
    margin = float(stats.t.ppf((1 + level) / 2, len(base) - 1) * error)
    return Saving(1 - ratio, 1 - ratio - margin, 1 - ratio + margin)


def friedman(samples: Sequence[ArrayLike]) -> tuple[float, float]:
    """Test whether policies differ, by Friedman's test.

    Args:
        samples: The costs of three or more policies, on the same days.

    Returns:
        The statistic and the p-value.
    """
    table = np.array(samples, dtype=float)
    if (table == table[0]).all():
        return 0.0, 1.0
    result = stats.friedmanchisquare(*table)
    return float(result.statistic), float(result.pvalue)


def hochberg(p_values: ArrayLike) -> np.ndarray:
    """Adjust for multiple tests, by Hochberg's (1988) step-up method.

    Args:
        p_values: One for each test.

    Returns:
        The adjusted values, in the same order.
    """
    values = np.asarray(p_values, dtype=float)
    order, adjusted = np.argsort(-values), np.empty(len(values))
    adjusted[order] = np.minimum.accumulate(values[order] * np.arange(1, len(values) + 1))
    return np.minimum(adjusted, 1.0)


def pairwise_wilcoxon(samples: Mapping[str, Any]) -> dict[tuple[str, str], float]:
    """Test each pair of policies, by Wilcoxon's two-sided signed-rank test.

    Args:
        samples: Each policy's costs on the same days, by its name.

    Returns:
        The p-value for each pair of names, adjusted by `hochberg`.
    """

    def test(one: str, other: str) -> float:
        differences = np.round(np.subtract(samples[one], samples[other]), 9)
        return float(stats.wilcoxon(differences).pvalue) if differences.any() else 1.0

    pairs = list(itertools.combinations(samples, 2))
    return dict(zip(pairs, hochberg([test(*pair) for pair in pairs]).tolist(), strict=True))


class Estimate(NamedTuple):
    mean: float
    margin: float
    """Half the width of the 95% interval."""

    def __str__(self) -> str:
        return f"{self.mean:z,.0f} ± {self.margin:,.0f}"


def over_seeds(costs: np.ndarray) -> Estimate:
    """The mean of a table with a row per day and a column per seed.

    The days are fixed, so only the variance within rows counts. Its degrees of freedom are
    Satterthwaite's, since days differ widely in it.
    """
    days, seeds = costs.shape
    variances = costs.var(axis=1, ddof=1) / seeds
    if variances.sum() < 1e-12:
        return Estimate(float(costs.mean()), 0.0)
    freedom = (seeds - 1) * variances.sum() ** 2 / (variances**2).sum()
    margin = stats.t.ppf(0.975, freedom) * math.sqrt(variances.sum()) / days
    return Estimate(float(costs.mean()), float(margin))
