"""What an environment tells on request: the parts of a step's cost, and the state as tables."""

from typing import Any

import numpy as np
from gymnasium import spaces

from pdp_gym.core.state.engine import Engine, Status, cost_so_far
from pdp_gym.core.state.world import NONE, OrderState, World, spec_of
from pdp_gym.envs.buffers import Candidate
from pdp_policies._jit import FloatArray, IntArray, Records, deferred, inlined

ACCOUNTS, TABLES = "step accounts", "state tables"
COST_PARTS = (
    "vehicles", "distance", "travel_time", "lateness", "overtime", "delay", "unserved",
    "surcharge", "planned",
)  # fmt: skip
ACCOUNT_SIZE = 1 + len(COST_PARTS)
"""The time, and then the parts of the cost."""
VEHICLE_COLUMNS = (
    "is_asked", "x", "y", "free_in", "end_x", "end_y", "stops_left", "load", "at_depot",
    "shift_starts_in", "shift_ends_in", "speed",
)  # fmt: skip
ORDER_COLUMNS = (
    "is_asked", "pickup_x", "pickup_y", "pickup_opens_in", "pickup_closes_in", "delivery_x",
    "delivery_y", "delivery_opens_in", "delivery_closes_in", "service", "load", "age",
    "pickup_is_fixed",
)  # fmt: skip
_VEHICLE_WIDTH, _ORDER_WIDTH = len(VEHICLE_COLUMNS) + 1, len(ORDER_COLUMNS) + 2
_LIMIT = 10.0


@deferred(ACCOUNTS)
def account_step(engine: Engine, cost: float, is_first: bool, account: FloatArray) -> None:
    """The second half of `account` holds the totals so far, and the first what this step added.
    `cost` is what has been rewarded. A day's `is_first` observation only starts the clock."""
    rules, totals = engine.world.rules, engine.totals
    parts = (
        rules.vehicle_cost * totals.vehicles,
        rules.distance_cost * totals.distance,
        rules.time_cost * totals.travel_time,
        rules.lateness_cost * totals.lateness,
        rules.overtime_cost * totals.overtime,
        rules.delay_cost * totals.delay,
        rules.unserved_cost * totals.unserved,
    )
    spent, named = cost_so_far(engine), 0.0
    for part in parts:
        named += part
    values = (engine.world.clock.now,) + parts + (spent - named, cost - spent)
    for index in range(ACCOUNT_SIZE):
        if not is_first:
            account[index] = values[index] - account[ACCOUNT_SIZE + index]
        account[ACCOUNT_SIZE + index] = 0.0 if is_first and index else values[index]


@inlined
def _tenths(world: World, duration: float) -> float:
    """A duration in tenths of the day."""
    return min(max(duration * 10 / (world.rules.end - world.rules.start), -_LIMIT), _LIMIT)


@inlined
def _put_place(world: World, x: float, y: float, row: FloatArray, at: int) -> None:
    rules = world.rules
    row[at] = _tenths(world, (x - rules.depot_x) * rules.pace)
    row[at + 1] = _tenths(world, (y - rules.depot_y) * rules.pace)


@inlined
def _put_vehicle(engine: Engine, vehicle: int, row: FloatArray) -> None:
    world, route, now = engine.world, engine.plan.routes[vehicle], engine.world.clock.now
    spec, last = spec_of(world, vehicle), world.stops[engine.plan.links[route.tail].previous]
    row[0] = engine.control.status != Status.ASK_ORDER and vehicle == engine.control.asking
    _put_place(world, route.x, route.y, row, 1)
    row[3] = _tenths(world, max(route.ready - now, 0.0))
    _put_place(world, last.x, last.y, row, 4)
    row[6] = min(route.length / 10, _LIMIT)
    row[7] = min(route.load / spec.capacity, _LIMIT) if route.load > 0.0 else 0.0
    row[8] = vehicle < engine.control.enrolled and engine.fleet[vehicle].at_depot != 0
    row[9], row[10] = _tenths(world, spec.begin - now), _tenths(world, spec.until - now)
    row[11], row[12] = min(spec.speed / world.rules.speed, _LIMIT), 1.0


@inlined
def _put_order(engine: Engine, request: int, row: FloatArray) -> None:
    world, links, now = engine.world, engine.plan.links, engine.world.clock.now
    first, second = world.stops[2 * request], world.stops[2 * request + 1]
    is_asking = engine.control.status == Status.ASK_ORDER
    row[0] = is_asking and request == world.pool[engine.control.cursor - 1]
    for stop, at in ((first, 1), (second, 5)):
        _put_place(world, stop.x, stop.y, row, at)
        row[at + 2], row[at + 3] = _tenths(world, stop.open - now), _tenths(world, stop.close - now)
    row[9] = _tenths(world, first.service + second.service)
    capacity = spec_of(world, world.rules.specs).capacity
    row[10] = min(first.load / capacity, _LIMIT) if first.load > 0.0 else 0.0
    row[11] = _tenths(world, now - world.orders[request].called)
    row[12] = links[2 * request].vehicle != links[2 * request + 1].vehicle
    row[13], row[14] = 1.0, links[2 * request + 1].vehicle + 1


@deferred(TABLES)
def show_tables(
    engine: Engine, candidates: Records[Candidate], mask: IntArray, vehicles: int, out: FloatArray
) -> None:
    """Write the candidates' vehicles, the vehicles' rows and the orders' rows. A row ends with its
    mask. A vehicle is written as its index plus 1, so that 0 pads everything."""
    world, links = engine.world, engine.plan.links
    for index in range(len(out)):
        out[index] = 0.0
    if engine.control.status == Status.DONE:
        return
    for index in range(len(candidates)):
        out[index] = (candidates[index].vehicle + 1) * mask[index]
    for vehicle in range(min(world.clock.opened, vehicles)):
        _put_vehicle(engine, vehicle, out[len(candidates) + vehicle * _VEHICLE_WIDTH :])
    at = len(candidates) + vehicles * _VEHICLE_WIDTH
    for planned in range(2):  # so that a table that is too short loses the oldest planned ones
        for request in range(world.clock.known - 1, -1, -1):
            has_vehicle = links[2 * request + 1].vehicle != NONE
            is_open = has_vehicle or world.orders[request].state <= OrderState.HELD
            if is_open and has_vehicle == planned and at < len(out):
                _put_order(engine, request, out[at:])
                at += _ORDER_WIDTH


class Tables:
    """Turns what `show_tables` wrote into `Dict` observations."""

    def __init__(self, vehicles: int, orders: int, candidates: int) -> None:
        self.vehicles, self._orders, self._candidates = vehicles, orders, candidates
        self.size = candidates + vehicles * _VEHICLE_WIDTH + orders * _ORDER_WIDTH

    def space(self, summary: spaces.Box) -> spaces.Dict:
        def table(*shape: int) -> spaces.Box:
            return spaces.Box(-_LIMIT, _LIMIT, shape, np.float32)

        def rows(count: int) -> spaces.Box:
            return spaces.Box(-1, self.vehicles - 1, (count,), np.int64)

        parts: dict[str, Any] = {
            "summary": summary,
            "vehicles": table(self.vehicles, len(VEHICLE_COLUMNS)),
            "vehicle_mask": spaces.MultiBinary(self.vehicles),
            "orders": table(self._orders, len(ORDER_COLUMNS)),
            "order_mask": spaces.MultiBinary(self._orders),
            "order_vehicle": rows(self._orders),
        }
        if self._candidates:
            parts["candidate_vehicle"] = rows(self._candidates)
        return spaces.Dict(parts)

    def observation(self, summary: np.ndarray, written: np.ndarray) -> dict[str, np.ndarray]:
        """Of one environment, or of a row each."""
        ends = self._candidates, self._candidates + self.vehicles * _VEHICLE_WIDTH
        candidates, vehicles, orders = np.split(written, ends, axis=-1)
        vehicles = vehicles.reshape(*summary.shape[:-1], self.vehicles, _VEHICLE_WIDTH)
        orders = orders.reshape(*summary.shape[:-1], self._orders, _ORDER_WIDTH)

        def rows(numbers: np.ndarray) -> np.ndarray:
            return np.where(numbers <= self.vehicles, numbers - 1, -1).astype(np.int64)

        parts = {
            "summary": summary.copy(),
            "vehicles": vehicles[..., :-1].astype(np.float32),
            "vehicle_mask": vehicles[..., -1].astype(np.int8),
            "orders": orders[..., :-2].astype(np.float32),
            "order_mask": orders[..., -2].astype(np.int8),
            "order_vehicle": rows(orders[..., -1]),
        }
        return parts | ({"candidate_vehicle": rows(candidates)} if self._candidates else {})
