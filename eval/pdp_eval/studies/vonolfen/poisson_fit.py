"""Do calls per region follow the Poisson rates of the training days? (Vonolfen and Affenzeller
2014, section 7.2)"""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from pdp_eval.reports.tables import Table
from pdp_gym import Dataset, Instance
from pdp_gym.data.histories import histories_by_class, history_of

_PUBLISHED = {"train": (0.86, 97.02), "test": (0.55, 82.11)}


def region_p_value(counts: np.ndarray, rates: np.ndarray) -> float:
    """Chi-squared on how many days have 0, 1, and more calls, given each day's rate."""
    if not rates.any():
        return float(not counts.any())
    chances = np.array(
        [stats.poisson.pmf(0, rates), stats.poisson.pmf(1, rates), stats.poisson.sf(1, rates)]
    )
    observed, expected = np.bincount(np.minimum(counts, 2).astype(int), minlength=3), chances.sum(1)
    if expected[2] < 1:
        observed, expected = (
            np.array([cells[0], cells[1:].sum()]) for cells in (observed, expected)
        )
    return float(stats.chisquare(observed, expected).pvalue)


def _regions(days: Sequence[Instance], dataset: Dataset) -> tuple[np.ndarray, np.ndarray]:
    histories, counts, rates = histories_by_class(dataset.train), [], []
    for day in days:
        history = histories.get(day.group) or histories[None]
        counts.append(history.counts(history_of([day]).points, periods=1).ravel())
        rates.append(history.counts(history.points, periods=1).ravel() / history.days)
    return np.array(counts).T, np.array(rates).T


def poisson_table(dataset: Dataset) -> Table:
    rows = []
    for split, published in _PUBLISHED.items():
        counts, rates = _regions(dataset.split(split), dataset)
        p_values = np.array([region_p_value(*region) for region in zip(counts, rates, strict=True)])
        with_calls = p_values[counts.any(1) | rates.any(1)]
        accepted = [100 * float(np.mean(some >= 0.05)) for some in (p_values, with_calls)]
        rows.append(
            [split, float(p_values.mean()), published[0], accepted[0], published[1], accepted[1]]
        )
    return Table(
        "Section 7.2: goodness of fit of the Poisson rates",
        ["Days", "Mean p", "Paper: p", "Regions accepted %", "Paper: %", "Of those with calls %"],
        rows,
        "The paper does not give its test in full. Ours takes each of the 225 regions, and "
        "compares the numbers of days with 0, 1 and more calls there to those that the rates of "
        "each day's class predict. A region with no rate passes if it has no call.",
    )
