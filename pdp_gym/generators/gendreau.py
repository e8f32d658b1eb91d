"""Gendreau et al. (2006), sections 5 and 6.1: days with soft windows in a square of 5 km."""

from typing import Any

import numpy as np

from pdp_gym.model.arguments import number as checked_number
from pdp_gym.model.arguments import whole
from pdp_gym.model.instance import Instance
from pdp_gym.model.presets import GENDREAU_DEPOT, GENDREAU_SPEED, gendreau_settings
from pdp_policies.common.errors import InputError, unknown

_SIDE, _SERVICE, _NOTICE = 5.0, 5.0, 30.0
# Calls a minute. At 24 an hour they are the paper's. At 33 it prints 0.75, 1.10, 0.25, 0.40 and
# 0.10, but the authors' files peak after lunch, with 0.45, 0.82, 0.22 and 0.95 in the first four
# periods. The last of these is what remains of 1.10 once the late calls are turned down.
_RATES = {24: (0.55, 0.70, 0.10, 0.40, 0.10), 33: (0.45, 0.82, 0.22, 1.10, 0.10)}
_PERIOD_ENDS = np.cumsum([0, 2, 2, 1, 2, 2]) / 9
# The paper gives only the range, 0.01 to 0.13, and says that activity falls off around one region.
_ACTIVITY = (
    (0.01, 0.02, 0.04, 0.03, 0.01),
    (0.03, 0.08, 0.13, 0.09, 0.03),
    (0.03, 0.09, 0.13, 0.10, 0.03),
    (0.01, 0.04, 0.05, 0.04, 0.01),
)


def gendreau_day(
    rng: np.random.Generator,
    number: int,
    *,
    minutes: float = 240,
    rate: int = 24,
    vehicles: int | None = None,
    activity: Any = _ACTIVITY,
) -> Instance:
    """`rate` picks the Poisson intensities of the five periods: 24 or 33 requests an hour.

    `activity` holds the zones' weights in rows from south to north: one matrix, or one per period.
    """
    end = checked_number("The minutes", minutes, 60, 100_000)
    if whole("The rate", rate) not in _RATES:
        raise unknown("rate", rate, map(str, _RATES))
    try:
        weights = np.broadcast_to(np.array(activity, dtype=float), (5, *np.shape(activity)[-2:]))
        if weights.ndim != 3 or weights.min() < 0 or not (weights.sum((1, 2)) > 0).all():
            raise ValueError
    except (TypeError, ValueError):
        raise InputError("The activity must be a matrix of weights, or five of them.") from None
    requests = []
    for period, intensity in enumerate(_RATES[rate]):
        begin, finish = end * _PERIOD_ENDS[period : period + 2]
        for call in np.sort(rng.uniform(begin, finish, rng.poisson(intensity * (finish - begin)))):
            if request := _request(rng, call, end, weights[period]):
                requests.append(request)
    name = f"gendreau-{end:g}-{rate}-{number:03}"
    return Instance.from_records(requests, name=name, **gendreau_settings(end, vehicles))


def _request(
    rng: np.random.Generator, call: float, end: float, weights: np.ndarray
) -> dict[str, float]:
    """A request, or nothing if it comes too late to be accepted."""
    rows, columns = np.divmod(
        rng.choice(weights.size, 2, p=weights.ravel() / weights.sum()), weights.shape[1]
    )
    places = (np.column_stack([columns, rows]) + rng.random((2, 2))) * _SIDE / weights.shape[::-1]
    trip = _SERVICE + float(np.linalg.norm(places[0] - places[1])) / GENDREAU_SPEED
    last = (
        end - trip - _SERVICE - float(np.linalg.norm(places[1] - GENDREAU_DEPOT)) / GENDREAU_SPEED
    )
    request, first = {"call": call}, call
    for name, place, widths in (
        ("pickup", places[0], (0.1, 0.8)),
        ("delivery", places[1], (0.3, 1.0)),
    ):
        if last < first:
            return {}
        early = rng.random() < rng.uniform(0.6, 1.0)
        opens = first + (last - first) * (rng.random() + (not early)) / 2
        # As in the authors' own days, no window closes after the last useful moment.
        closes = min(opens + rng.uniform(*widths) * (end - call), last)
        request |= {f"{name}_x": place[0], f"{name}_y": place[1], f"{name}_service": _SERVICE}
        request |= {f"{name}_open": opens, f"{name}_close": closes}
        first, last = opens + trip, last + trip
    return request if request["pickup_close"] - call >= _NOTICE else {}
