"""How far a mean over fixed days moves with the router's seed."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats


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
