"""The vehicles of a day, and how they drive."""

import functools
import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdp_gym.model.arguments import Point, number, pair, whole
from pdp_policies.common.errors import InputError
from pdp_policies.common.speeds import Speeds

MAX_VEHICLES = 100_000
_MOST_PERIODS = 1440


@dataclass(frozen=True)
class Vehicle:
    """A row of a vehicle table. None takes the fleet's value."""

    id: int | str
    start: Point | None = None
    """By default the depot."""
    end: Point | None = None
    """By default its start, unless routes are open."""
    shift: Point | None = None
    capacity: float | None = None
    speed: float | None = None
    """With a travel matrix, its times are multiplied by the fleet's speed over this."""
    vehicle_cost: float | None = None
    distance_cost: float | None = None
    start_place: int | None = None
    """Its start's row in the travel matrix."""
    end_place: int | None = None
    open_route: bool | None = None
    """Its route ends at its last stop. By default, if routes are open and it has no end."""

    def __post_init__(self) -> None:
        checks: dict[str, Callable[[str, Any], Any]] = {
            "id": lambda what, id: id if isinstance(id, str) else whole(what, id, -1e18, 1e18),
            **dict.fromkeys(("start", "end", "shift"), pair),
            "capacity": lambda what, value: number(what, value, 0, math.inf),
            "speed": lambda what, value: number(what, value, 1e-9),
            **dict.fromkeys(("vehicle_cost", "distance_cost"), functools.partial(number, least=0)),
            **dict.fromkeys(("start_place", "end_place"), whole),
            "open_route": lambda _, value: bool(value),
        }
        for name, check in checks.items():
            if (value := getattr(self, name)) is not None or name == "id":
                object.__setattr__(self, name, check(f"the {name.replace('_', ' ')}", value))
        if self.shift and self.shift[1] <= self.shift[0]:
            raise InputError("the shift must end after it starts.")
        if self.open_route and (self.end or self.end_place is not None):
            raise InputError("an open route has no end.")


@dataclass(frozen=True)
class Fleet:
    """The vehicles.

    `size` vehicles are on duty from the start. Under hard windows more are opened when none of
    them can serve a request; under soft windows, or with a `ceiling`, there are no more. A
    table of `vehicles` sets the size and the ceiling.
    """

    depot: Point = (0.0, 0.0)
    capacity: float = math.inf
    speed: float = 1.0
    """Distance per unit of time. With a travel matrix, only the policies' estimates use it."""
    size: int = 0
    open_routes: bool = False
    """Routes end at their last stop, not at the depot."""
    starts: tuple[Point, ...] = ()
    """Where the first vehicles start; the others start at the depot."""
    shifts: tuple[Point, ...] = ()
    """When the first vehicles work, from and until; the others work all day."""
    vehicles: tuple[Vehicle, ...] = ()
    ceiling: bool = False
    """An order that no vehicle can take waits, and in the end is unserved."""
    divert: bool = False
    """A vehicle on its way can be turned."""
    speeds: tuple[Point, ...] = ()
    """Times, each with the factor on all speeds from then on; or a mapping of them. Before the
    first, the factor is 1."""
    noise: float = 0.0
    """The standard deviation of a random factor, of mean 1, on each leg's and service's time."""

    def __post_init__(self) -> None:
        checked = {
            "depot": pair("the depot", self.depot),
            "capacity": number("the capacity", self.capacity, 0, math.inf),
            "speed": number("the speed", self.speed, 1e-9),
            "size": whole("the fleet size", self.size, 0, MAX_VEHICLES),
            "open_routes": bool(self.open_routes),
            "starts": tuple(pair("a start", start) for start in self.starts),
            "shifts": tuple(pair("a shift", shift) for shift in self.shifts),
            "vehicles": tuple(self.vehicles),
            "ceiling": bool(self.ceiling or self.vehicles),
            "divert": bool(self.divert),
            "speeds": _periods(self.speeds),
            "noise": number("the noise", self.noise, 0, 10),
        }
        vars(self).update(checked)
        if self.vehicles:
            self._check_table()
        if self.ceiling and not self.size:
            raise InputError("a ceiling needs a fleet: give its size, or a table of vehicles.")
        if len(self.shifts) > self.size:
            raise InputError(f"there are {len(self.shifts)} shifts for {self.size} vehicles.")
        if any(until <= begin for begin, until in self.shifts):
            raise InputError("a shift must end after it starts.")

    def _check_table(self) -> None:
        if not all(isinstance(vehicle, Vehicle) for vehicle in self.vehicles):
            raise InputError("a fleet's vehicles must each be a Vehicle.")
        if self.starts or self.shifts:
            raise InputError("with a table of vehicles, starts and shifts belong in that table.")
        id, count = Counter(vehicle.id for vehicle in self.vehicles).most_common(1)[0]
        if count > 1:
            raise InputError(f"{count} vehicles have the id {id}. Give each its own.")
        size = whole("the number of vehicles", len(self.vehicles), 1, MAX_VEHICLES)
        object.__setattr__(self, "size", size)

    def resized(self, count: int, seed: int = 0) -> "Fleet":
        """A fleet of `count` vehicles and no more: a seeded choice of these, or copies of them.

        At one seed, a larger fleet holds every vehicle of a smaller one.
        """
        count = whole("the number of vehicles", count, 1, MAX_VEHICLES)
        order = np.random.default_rng(whole("the seed", seed, 0, math.inf)).permutation(self.size)
        chosen = sorted(np.resize(order, count).tolist()) if self.size else []
        if self.vehicles:
            seen, vehicles = Counter[int](), []
            for index in chosen:
                seen[index] += 1
                own = self.vehicles[index]
                vehicles.append(
                    own if seen[index] == 1 else replace(own, id=f"{own.id}#{seen[index]}")
                )
            return replace(self, vehicles=tuple(vehicles))
        if not self.shifts:
            return replace(self, size=count, ceiling=True)
        # Those with a shift of their own come first, so a choice among them keeps that order.
        starts = [self.starts[i] if i < len(self.starts) else self.depot for i in chosen]
        shifts = tuple(self.shifts[i] for i in chosen if i < len(self.shifts))
        own_starts = tuple(starts) if self.starts else ()
        return replace(self, size=count, ceiling=True, shifts=shifts, starts=own_starts)

    def arrival(self, leave: Any, time: Any) -> Any:
        """When legs end that take `time` at a speed factor of 1. Both may be arrays."""
        return self._traffic.arrival(leave, time)

    @functools.cached_property
    def _traffic(self) -> Speeds:
        return Speeds(self.speeds)


def _periods(speeds: Any) -> tuple[Point, ...]:
    given = speeds.items() if isinstance(speeds, Mapping) else speeds
    periods = sorted(pair("a time with its speed factor", period) for period in given)
    for _, factor in periods:
        number("a speed factor", factor, 0.01, 100)
    if len({begin for begin, _ in periods}) < len(periods) or len(periods) > _MOST_PERIODS:
        raise InputError(f"speeds need different times, and at most {_MOST_PERIODS:,} of them.")
    return tuple(periods)
