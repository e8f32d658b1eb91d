"""Where and when the vehicles of played days stood still."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pdp_gym import Result

PERIODS, CELLS = 4, 16


class IdleMap(NamedTuple):
    times: np.ndarray
    """The mean time per day: by whether the vehicle is idle, period, row and column."""
    x: np.ndarray
    """Laid out as `times`: the mean place of those stays."""
    y: np.ndarray
    times_of_day: np.ndarray
    """The bounds of the periods."""
    calls: list[np.ndarray]
    """For each period, the places of the pickups that were called in it."""


def idle_map(results: Sequence[Result]) -> IdleMap:
    """From a vehicle's first departure to the end of the day, all time but driving and service."""
    days = [result.instance for result in results]
    names = ("call", "pickup_x", "pickup_y")
    calls = np.vstack([np.column_stack([day.requests[name] for name in names]) for day in days])
    bounds = np.linspace(min(d.start for d in days), max(d.end for d in days), PERIODS + 1)
    stays = np.reshape([stay for result in results for stay in _stays(result)], (-1, 5))
    places = np.vstack([stays[:, :2], calls[:, 1:]])
    low, size = places.min(0), np.maximum(np.ptp(places, axis=0), 1e-6) / CELLS
    column, row = np.minimum((stays[:, :2] - low) / size, CELLS - 1).astype(int).T
    sums = np.zeros((2, PERIODS, CELLS, CELLS, 3))
    weighted = np.column_stack([np.ones(len(stays)), stays[:, :2]])
    for period in range(PERIODS):
        begin, end = stays[:, 2:4].clip(*bounds[period : period + 2]).T
        cells = stays[:, 4].astype(int), row, column
        np.add.at(sums[:, period], cells, (end - begin)[:, None] * weighted)
    x, y = (sums[..., axis] / np.maximum(sums[..., 0], 1e-300) for axis in (1, 2))
    times = sums[..., 0] / len(days)
    periods = np.searchsorted(bounds[1:-1], calls[:, 0], "right")
    return IdleMap(times, x, y, bounds, [calls[periods == n, 1:] for n in range(PERIODS)])


def _stays(result: Result) -> Iterator[tuple[float, float, float, float, bool]]:
    """The place, beginning and end of each, and whether the vehicle was idle."""
    day = result.instance
    calls = dict(zip(day.ids, day.requests["call"].tolist(), strict=True))
    for route in result.routes:
        # When the vehicle got the stops that follow is not logged: at the earliest, at their call.
        busy_from, leave = np.inf, day.end
        for visit in reversed(route):
            if leave > visit.end:
                turn = min(max(busy_from, visit.end), leave)
                yield visit.x, visit.y, visit.end, turn, True
                yield visit.x, visit.y, turn, leave, False
            if visit.start > visit.arrive:
                yield visit.x, visit.y, visit.arrive, visit.start, False
            busy_from = np.inf if visit.request is None else min(busy_from, calls[visit.request])
            leave = visit.leave
