"""Speeds by time of day, for Python callers (Ichoua, Gendreau and Potvin 2003)."""

from collections.abc import Sequence
from typing import Any

import numpy as np


class Speeds:
    """From sorted pairs of a time and the factor on all speeds from then on; 1 before the first.

    An `effort` is a leg's time at a factor of 1. Times and efforts may be arrays.
    """

    def __init__(self, periods: Sequence[tuple[float, float]]) -> None:
        self._steady = not periods
        self._begins, self._factors = np.array([(periods[0][0] if periods else 0, 1.0), *periods]).T
        self._covered = np.append(0, np.cumsum(np.diff(self._begins) * self._factors[:-1]))

    def factor(self, time: Any) -> Any:
        return self._factors[np.searchsorted(self._begins[1:], time, "right")]

    def arrival(self, leave: Any, effort: Any) -> Any:
        if self._steady:
            return leave + effort
        period = np.searchsorted(self._begins[1:], leave, "right")
        goal = (
            self._covered[period] + (leave - self._begins[period]) * self._factors[period] + effort
        )
        period = np.searchsorted(self._covered[1:], goal, "right")
        return self._begins[period] + (goal - self._covered[period]) / self._factors[period]

    def departure(self, arrive: Any, effort: Any) -> Any:
        return self.arrival(arrive, -effort)
