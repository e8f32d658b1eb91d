"""How dynamic and how urgent a day is, after van Lon et al. (2016)."""

from collections.abc import Sequence

import numpy as np

from pdp_gym.model.instance import Instance
from pdp_policies.common.errors import InputError


def dynamism(calls: Instance | Sequence[float] | np.ndarray, horizon: float | None = None) -> float:
    """Measure how evenly calls are spread over time, as van Lon et al. (2016) do.

    Args:
        calls: A day, or the times of its calls.
        horizon: The length of time that they could fall in; for a day, by default its own.

    Returns:
        1 if they are evenly spread, and 0 if all come at once.
    """
    if isinstance(calls, Instance):
        horizon = horizon or calls.end - calls.start
        calls = np.maximum(calls.requests["call"], calls.start)
    if not horizon or horizon <= 0:
        raise InputError("Dynamism needs a horizon above 0.")
    even = horizon / max(len(calls), 1)
    deviation = total = most = 0.0
    shortfalls = np.maximum(even - np.diff(np.sort(calls)), 0.0)
    for shortfall, share in zip(shortfalls.tolist(), (shortfalls / even).tolist(), strict=True):
        carry = share * deviation
        deviation = shortfall + carry
        total, most = total + deviation, most + even + carry
    return 1 - total / most if most else 1.0


def urgency(instance: Instance) -> float:
    """Measure how soon a day's calls must be answered, as van Lon et al. (2016) do.

    Args:
        instance: The day.

    Returns:
        The mean time from a call to the close of its pickup window.
    """
    requests = instance.requests
    return float(np.mean(requests["pickup_close"] - np.maximum(requests["call"], instance.start)))
