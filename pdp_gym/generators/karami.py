"""Karami et al. (2020), section 5.2: days with a chosen dynamism and urgency."""

import numpy as np

from pdp_gym.model import measures
from pdp_gym.model.arguments import number as checked_number
from pdp_gym.model.arguments import whole
from pdp_gym.model.instance import ENDS, Instance
from pdp_gym.model.settings import MAX_REQUESTS, SOFT_COSTS, Fleet
from pdp_policies.common.errors import InputError, unknown

_SIDE, _SPEED, _SERVICE = 10.0, 50 / 60, 5.0
_SHORTEST_WINDOW = 10.0
_CALLS = ("all-day", "office-hours")
_TOLERANCE = 0.005


def karami_day(
    rng: np.random.Generator,
    number: int,
    *,
    dynamism: float = 0.5,
    urgency: float = 25,
    requests: int = 180,
    vehicles: int = 10,
    minutes: float = 600,
    calls: str = "all-day",
) -> Instance:
    """A day whose `dynamism` is within 0.005 of the one asked for, and whose pickup windows all
    close `urgency` minutes after their call. Lateness counts from the end of service.

    The paper takes its windows from the generator of van Lon et al. (2016), and so do we: a
    delivery window may lie anywhere in the rest of the day. With `calls="office-hours"` the calls
    also end as early as they do there, and the dynamism is that of those hours.
    """
    count = whole("The number of requests", requests, 2, MAX_REQUESTS)
    end = checked_number("The minutes", minutes, 1)
    urgency = checked_number("The urgency", urgency, 0)
    if calls not in _CALLS:
        raise unknown("calls", calls, _CALLS)
    until = end if calls == "all-day" else _office_hours(end, urgency)
    call = _calls(rng, count, until, checked_number("The dynamism", dynamism, 0, 1))
    places = rng.uniform(0, _SIDE, (2, count, 2))
    trip = np.linalg.norm(places[0] - places[1], axis=1) / _SPEED
    opens = call + rng.uniform(0, max(urgency - _SHORTEST_WINDOW, 0), count)
    columns = {"call": call, "pickup_open": opens, "pickup_close": call + urgency}
    last = end - _SERVICE - np.linalg.norm(places[1] - _SIDE / 2, axis=1) / _SPEED
    opens = _between(rng, opens + _SERVICE + trip, last - _SHORTEST_WINDOW)
    closes = np.maximum(opens + _SHORTEST_WINDOW, call + urgency + _SERVICE + trip)
    columns |= {"delivery_open": opens, "delivery_close": _between(rng, closes, last)}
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


def _office_hours(end: float, urgency: float) -> float:
    """The last call that leaves time for any pickup, its delivery and the way home."""
    diagonal = _SIDE * 2**0.5 / _SPEED
    last = end - max(urgency, diagonal / 2) - 1.5 * diagonal - 2 * _SERVICE
    if last <= 0:
        raise InputError(f"With office hours, the minutes must be above {end - last:.1f}.")
    return last


def _between(rng: np.random.Generator, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Uniform moments; `first`, for a request so late that `last` lies before it."""
    return rng.uniform(first, np.maximum(first, last))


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
