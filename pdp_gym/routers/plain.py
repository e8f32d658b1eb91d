"""Routers in plain Python: a function from a `Situation` to routes."""

import functools
import inspect
import math
import operator
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pdp_gym.core.schedule.plan import (
    is_movable,
    open_stops,
    plan_cost,
    reset_vehicle,
    restore_plan,
    set_route,
)
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.world import World, leg, spec_of
from pdp_gym.routers.insertion import INSERTION
from pdp_gym.routers.method import Method
from pdp_gym.routers.steps.edits import snapshot
from pdp_policies._jit import FloatArray, FloatTable, IntArray, Parameters, compiled, in_python
from pdp_policies.common.errors import InputError

Routes = Sequence[Sequence[int]]


class OpenStop(NamedTuple):
    """A pickup or a delivery that no vehicle has left for.

    Attributes:
        x: Its x.
        y: Its y.
        open: The earliest start of service.
        close: The latest punctual start.
        service: How long that takes.
        load: Taken on; negative at a delivery.
    """

    x: float
    y: float
    open: float
    close: float
    service: float
    load: float


class FreeVehicle(NamedTuple):
    """A vehicle as it will be when it has served the stop that it is committed to.

    Attributes:
        start: Its place, as a stop's number for `Situation.legs`.
        end: Where its route ends. On an open route, the way there takes no time.
        x: The x of its start.
        y: Its y.
        ready: When it can leave.
        until: When its shift ends.
        load: What it has on board.
        capacity: The most that it carries.
        price: What it costs to use it at all; 0 once it has been used.
        bound: The stops that must stay with it, such as the deliveries of its load.
    """

    start: int
    end: int
    x: float
    y: float
    ready: float
    until: float
    load: float
    capacity: float
    price: float
    bound: tuple[int, ...]


class Situation:
    """What a router in plain Python is shown. It is valid during that call only.

    Request r has the stops 2r (pickup) and 2r + 1 (delivery).

    Attributes:
        now: The present time.
        soft_windows: Whether a stop may be late.
        vehicles: A `FreeVehicle` for each one in service.
        routes: The stops of each of those, with the new requests already at their cheapest places.
        new: The pickups of the new requests.
        stops: An `OpenStop` by the number of each stop in `routes`.
    """

    def __init__(self, routing: Routing) -> None:
        world, plan = self._world, self._plan = routing.world, routing.plan
        self.now = float(world.clock.now)
        self.soft_windows = bool(world.rules.soft)
        self.new = list(range(2 * world.clock.first_new, 2 * world.clock.known, 2))
        self.routes = [open_stops(plan, vehicle) for vehicle in range(world.clock.opened)]
        self.vehicles = [self._vehicle(*numbered) for numbered in enumerate(self.routes)]
        self.stops = {
            stop: OpenStop(*(float(getattr(world.stops[stop], name)) for name in OpenStop._fields))
            for stop in sorted(stop for route in self.routes for stop in route)
        }

    def _vehicle(self, index: int, stops: list[int]) -> FreeVehicle:
        spec, route = in_python(spec_of)(self._world, index), self._plan.routes[index]
        return FreeVehicle(
            start=int(route.head),
            end=int(route.tail),
            x=float(route.x),
            y=float(route.y),
            ready=float(max(route.ready, self.now)),
            until=float(self._world.stops[route.tail].close),
            load=float(route.load),
            capacity=float(spec.capacity),
            price=0.0 if route.used else float(spec.vehicle_cost),
            bound=tuple(stop for stop in stops if not in_python(is_movable)(self._plan, stop)),
        )

    def legs(self, stops: Sequence[int]) -> tuple[FloatArray, FloatArray]:
        """Price the drives between stops, at the fleet's own speed and prices, outside rush hours.

        Args:
            stops: Numbers of open stops, or of vehicles' starts and ends.

        Returns:
            The costs and the times, from each (row) to each (column).
        """
        known = {*self.stops, *(end for v in self.vehicles for end in (v.start, v.end))}
        if strangers := [stop for stop in stops if stop not in known]:
            raise InputError(f"{strangers[0]!r} is no open stop, nor a vehicle's start or end.")
        costs, times = np.empty((2, len(stops), len(stops)))
        _fill_legs(self._world, np.array(stops, np.int64), costs, times)
        return costs, times

    def cost_of(self, routes: Routes) -> float:
        """Price a plan exactly.

        Args:
            routes: The stops of each vehicle.

        Returns:
            What they would cost from now on; infinite if they break a rule.
        """
        if self._fault(routes):
            return math.inf
        saved, opened = snapshot(self._world, self._plan), self._world.clock.opened
        cost = math.inf if self._set(routes) else plan_cost(self._world, self._plan)
        restore_plan(self._world, self._plan, saved)
        self._world.clock.opened = opened
        return cost

    def _fault(self, routes: Any) -> str | None:
        try:
            listed = Counter(map(operator.index, (stop for route in routes for stop in route)))
            count = len(routes)
        except TypeError:
            return "they must be a list of stops' numbers for each vehicle"
        room = len(self.vehicles if self._world.rules.closed else self._plan.routes)
        if not len(self.vehicles) <= count <= room:
            return f"there are {count} routes for {len(self.vehicles)} vehicles"
        for stop in {*listed, *self.stops}:
            if listed[stop] != (stop in self.stops):
                return f"stop {stop} occurs {listed[stop]} times, not {int(stop in self.stops)}"
        for index, route in enumerate(routes):
            position = {stop: at for at, stop in enumerate(route)}
            for stop in self.vehicles[index].bound if index < len(self.vehicles) else ():
                if stop not in position:
                    return f"stop {stop} must stay with vehicle {index}"
            for stop in route:
                if stop % 2 == 0 and position.get(stop + 1, -1) < position[stop]:
                    return f"stop {stop} is not followed by its delivery in route {index}"
        return None

    def _set(self, routes: Routes) -> str | None:
        world, plan, fault = self._world, self._plan, None
        for vehicle, stops in enumerate(routes):
            if vehicle == world.clock.opened:
                world.clock.opened += 1
                reset_vehicle(world, plan, vehicle, False)
            if not set_route(world, plan, vehicle, np.array(stops, np.int64)):
                fault = fault or f"route {vehicle} misses a window, or is over its capacity"
        return fault


@compiled
def _fill_legs(world: World, stops: IntArray, costs: FloatTable, times: FloatTable) -> None:
    for row in range(len(stops)):
        for column in range(len(stops)):
            costs[row, column], times[row, column] = leg(world, stops[row], stops[column])


def _route(function: Any, names: list[str], routing: Routing, options: Parameters) -> None:
    INSERTION.run(routing, np.zeros(0))
    situation = Situation(routing)
    values = [int(value) if value.is_integer() else value for value in options.tolist()]
    routes = function(situation, **dict(zip(names, values, strict=True)))
    # Built anew, since the function may have changed the one that it was given.
    fresh = Situation(routing)
    if routes is not None and (fault := fresh._fault(routes) or fresh._set(routes)):
        raise InputError(
            f"The routes that {getattr(function, '__name__', 'the router')} returned at time "
            f"{fresh.now:g} cannot be driven: {fault}. Try them first with situation.cost_of."
        )


def plain_method(function: Callable[..., Routes | None]) -> Method:
    """The function's keyword-only arguments with a number as default are the router's options."""
    options = {
        name: parameter.default
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY and type(parameter.default) in (int, float)
    }
    each_day = functools.partial(functools.partial, _route, function, list(options))
    return Method(each_day, options, in_python=True, one_thread=True)
