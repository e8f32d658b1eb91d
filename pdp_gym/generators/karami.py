"""Karami et al. (2020), section 5.2: days with a chosen dynamism and urgency."""

import numpy as np

from pdp_gym.model import measures
from pdp_gym.model.arguments import number as checked_number
from pdp_gym.model.arguments import whole
from pdp_gym.model.instance import ENDS, Instance
from pdp_gym.model.settings import MAX_REQUESTS, SOFT_COSTS, Fleet
from pdp_policies.common.errors import InputError

_SIDE, _SPEED, _SERVICE = 10.0, 50 / 60, 5.0
_TOLERANCE = 0.005


def karami_day(
    rng: np.random.Generator,
    kind: str,
    number: int,
    *,
    dynamism: float = 0.5,
    urgency: float = 25,
    requests: int = 180,
    vehicles: int = 10,
    minutes: float = 600,
) -> Instance:
    """A day whose `dynamism` is within 0.005 of the one asked for, and whose pickup windows all
    close `urgency` minutes after their call. Lateness counts from the end of service."""
    count = whole("The number of requests", requests, 2, MAX_REQUESTS)
    end, urgency = (
        checked_number("The minutes", minutes, 1),
        checked_number("The urgency", urgency, 0),
    )
    call = _calls(rng, count, end, checked_number("The dynamism", dynamism, 0, 1))
    places = rng.uniform(0, _SIDE, (2, count, 2))
    trip = np.linalg.norm(places[0] - places[1], axis=1) / _SPEED
    opens = call + rng.uniform(0, max(urgency - 2 * _SERVICE, 0), count)
    columns = {"call": call, "pickup_open": opens, "pickup_close": call + urgency}
    columns["delivery_open"] = opens + _SERVICE + trip + rng.uniform(0, 15, count)
    earliest_close = np.maximum(columns["delivery_open"], call + urgency + trip) + _SERVICE
    columns["delivery_close"] = earliest_close + rng.uniform(5, 45, count)
    for name, place in zip(ENDS, places, strict=True):
        columns |= {f"{name}_x": place[:, 0], f"{name}_y": place[:, 1]}
        columns[f"{name}_service"] = np.full(count, _SERVICE)
    return Instance.from_arrays(
        columns,
        end=end,
        fleet=Fleet((_SIDE / 2, _SIDE / 2), speed=_SPEED, size=vehicles),
        costs=SOFT_COSTS,
        windows="soft-end",
        name=f"karami-{100 * dynamism:.0f}-{urgency:g}-{number:03}",
    )


def _calls(rng: np.random.Generator, count: int, end: float, wanted: float) -> np.ndarray:
    """Gaps are one log-normal sample, whose spread is found by bisection: none gives even gaps."""
    for _ in range(200):
        noise, low, high = rng.normal(size=count - 1), 0.0, 30.0
        for _ in range(40):
            spread = (low + high) / 2
            gaps = np.exp(spread * (noise - noise.max()))
            span = end * (count - 1) / count * min(wanted * 10, 1)
            calls = np.append(0, gaps.cumsum()) * span / gaps.sum()
            reached = measures.dynamism(calls, end)
            if abs(reached - wanted) <= _TOLERANCE / 5:
                break
            low, high = (spread, high) if reached > wanted else (low, spread)
        if abs(reached - wanted) <= _TOLERANCE:
            return calls
    raise InputError(f"{count} calls are too few to reach a dynamism of {wanted:g}.")
