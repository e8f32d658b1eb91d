"""What one more vehicle would have saved on simulated days, by place and time.

Each order has a price: what the fleet paid for it, in driving, in delay and in the worth of its
vehicle's time and place; or the cost of leaving it unserved. A further vehicle takes an order
whenever it can do that for less. Its worth follows by dynamic programming, backward through the
day. So the worth is low where other vehicles abound, however much each of them earns there (compare
Tang et al. 2019 and Shah et al. 2020).
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pdp_gym import Instance, Result, simulate_many
from pdp_gym.model.instance import ENDS
from pdp_gym.play.packing import distances_are_times
from pdp_policies import Part, Policy, ValueMap
from pdp_policies._jit import FloatArray
from pdp_policies.common.speeds import Speeds
from pdp_policies.demand.cells import find_centres, nearest_centres
from pdp_training.data.task import Task

_STEPS, _KEPT_ROWS = 144, 49
# Its empty moves cost this many times what they really do. Were they free to be the best ones, all
# places would be worth just the way between them, and the table would show no reason to move.
_RELUCTANCE = 2.0
_NEAR_MOVES = 10
_MOST_DAYS, _MOST_ORDERS = 100, 30_000  # that are played in a round


def learn_values(task: Task, policy: Policy) -> ValueMap:
    """From a task's days: played under the policy, and again with it reading the first result."""
    first = task.families[0][0]
    days = [day for day, *_ in task.families if day.origin == first.origin]
    count = min(max(_MOST_ORDERS // len(first), 2), _MOST_DAYS)
    days = days[:: -(-len(days) // count)]
    centres, maps = value_centres(days), []
    for seed in range(2):
        how: dict[str, Any] = {"history": task.histories, "workers": task.executor.workers}
        results = simulate_many(days, policy, task.router, task.config.seed + seed, **how)
        maps.append(marginal_values(results, centres))
        policy = policy.changed(standby=Part("value"), assignment=Part("value"), values=maps[-1])
    return replace(maps[0], rows=np.mean([one.rows for one in maps], 0).round(3))


def value_centres(days: Sequence[Instance]) -> FloatArray:
    """Cells that follow both ends of the orders, since vehicles come free at the deliveries."""
    places = np.vstack([_places(day.requests, end) for day in days for end in ENDS])
    return find_centres(places, np.ones(len(places)))


def _places(requests: Any, end: str) -> FloatArray:
    return np.column_stack([requests[f"{end}_x"], requests[f"{end}_y"]])


class _Orders:
    """The orders of some played days that were not cancelled, sorted by their calls."""

    def __init__(self, results: Sequence[Result], centres: FloatArray) -> None:
        each = [_played(result, number) for number, result in enumerate(results)]
        requests, days, paid, legs = (np.concatenate(column) for column in zip(*each, strict=True))
        order = np.argsort(requests["call"], kind="stable")
        self.requests, self.days, self.paid = requests[order], days[order], paid[order]
        self.times = legs[order, :, 2]
        """For the legs to its two stops: when their vehicle set off, and when it was free again."""
        self.cells = nearest_centres(legs[order, :, :2].reshape(-1, 2), centres).reshape(-1, 4)
        self.ends = nearest_centres(_places(self.requests, "delivery"), centres)


def _length_cost(day: Instance, distance_cost: Any, speed: Any) -> float:
    """Of a unit of straight line. A matrix without distances has its times in their place."""
    per_unit = day.fleet.speed if distances_are_times(day) else 1
    return distance_cost / per_unit + day.costs.travel_time / speed


def _played(result: Result, number: int) -> tuple[Any, ...]:
    """Each leg counts toward the order at its end."""
    day, costs = result.instance, result.instance.costs
    rows = {id: row for row, id in enumerate(day.ids)}
    paid, legs = np.zeros(len(day)), np.zeros((len(day), 4, 3))
    calls = day.requests["call"].tolist()
    for vehicle, route in zip(map(day.vehicle, result.vehicle_numbers), result.routes, strict=True):
        own: Any = vehicle
        rate = _length_cost(day, own.distance_cost, own.speed)
        (x, y), free = own.start, own.shift[0]
        for visit in route:
            if visit.request is not None and visit.kind in ENDS:
                row, end = rows[visit.request], ENDS.index(visit.kind)
                length = ((visit.x - x) ** 2 + (visit.y - y) ** 2) ** 0.5
                paid[row] += length * rate
                paid[row] += end * costs.delay * (visit.start - calls[row])
                legs[row, 2 * end] = x, y, max(free, calls[row])
                legs[row, 2 * end + 1] = visit.x, visit.y, visit.end
            x, y, free = visit.x, visit.y, visit.end
    paid[[rows[id] for id in result.unserved]] = costs.unserved
    kept = np.setdiff1d(np.arange(len(day)), [rows[id] for id in result.cancelled])
    return day.requests[kept], np.full(len(kept), number), paid[kept], legs[kept]


def marginal_values(results: Sequence[Result], centres: FloatArray) -> ValueMap:
    """The further vehicle has the fleet's own speed and prices, and stays until the day ends."""
    like, orders = results[0].instance, _Orders(results, centres)
    start, end = min(r.instance.start for r in results), max(r.instance.end for r in results)
    step, speeds, costs = (end - start) / _STEPS, Speeds(like.fleet.speeds), like.costs
    minute_cost = _length_cost(like, costs.distance, like.fleet.speed) * like.fleet.speed
    worth, here = np.zeros((_STEPS + 2, len(centres))), np.arange(len(centres))

    def worth_at(cells: Any, times: Any, first: int) -> Any:
        """Rows before `first` are not known yet."""
        position = np.clip((times - start) / step, first, _STEPS)
        row = position.astype(int)
        return worth[row, cells] + (position - row) * (worth[row + 1, cells] - worth[row, cells])

    def drives(places: FloatArray) -> FloatArray:
        return np.hypot(*(places[:, None] - centres).T).T / like.fleet.speed

    targets = drives(centres).argsort(1)[:, 1 : _NEAR_MOVES + 1]
    moves = np.take_along_axis(drives(centres), targets, 1)
    firsts = np.searchsorted(orders.requests["call"], start + step * np.arange(_STEPS + 1), "right")
    for row in reversed(range(_STEPS)):
        now, some = start + row * step, slice(firsts[row], firsts[row + 1])
        asked, factor = orders.requests[some], float(speeds.factor(now))
        held = worth_at(orders.cells[some], orders.times[some], row + 1)
        price = orders.paid[some] + held @ [1, -1, 1, -1]
        approach = drives(_places(asked, "pickup"))
        ride = np.hypot(*(_places(asked, "delivery") - _places(asked, "pickup")).T)[:, None]
        ride, own = ride / like.fleet.speed, asked[:, None]
        picked = np.maximum(own["call"] + approach / factor, own["pickup_open"])
        dropped = np.maximum(picked + own["pickup_service"] + ride / factor, own["delivery_open"])
        late = np.maximum(picked - own["pickup_close"], 0)
        late += np.maximum(dropped - own["delivery_close"], 0)
        cost = minute_cost * (approach + ride) + costs.delay * (dropped - own["call"])
        cost += costs.lateness * late if like.windows != "hard" else np.where(late, np.inf, 0)
        then = worth_at(orders.ends[some, None], dropped + own["delivery_service"], row + 1)
        gains = np.maximum(price[:, None] - cost + then - worth[row + 1], 0)
        # On each day it takes the first order of this step that pays, since it sees no later one.
        taken = np.zeros((len(results), len(centres)))
        which, cells = np.nonzero(gains[::-1])
        taken[orders.days[some][::-1][which], cells] = gains[::-1][which, cells]
        moved = worth_at(targets, now + moves / factor, row + 1) - _RELUCTANCE * minute_cost * moves
        worth[row] = np.maximum(worth[row + 1] + taken.mean(0), moved.max(1, initial=0))
    rows = worth_at(here, np.linspace(start, end, _KEPT_ROWS)[:, None], 0)
    return ValueMap(centres, rows / (minute_cost or costs.delay or 1.0), start, end, like.origin)
