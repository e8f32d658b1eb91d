"""The fleet, the costs and the roads of a day."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from pdp_gym.model.arguments import LARGEST, Point, number, pair, whole
from pdp_policies.common.errors import InputError

WINDOWS = ("hard", "soft", "soft-end")
MAX_REQUESTS = 100_000
MAX_VEHICLES = 100_000
MAX_PLACES = 10_000


@dataclass(frozen=True)
class Fleet:
    """The vehicles.

    `size` vehicles are on duty from the start. Under hard windows more are opened when none of
    them can serve a request; under soft windows there are no more.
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

    def __post_init__(self) -> None:
        checked = {
            "depot": pair("the depot", self.depot),
            "capacity": number("the capacity", self.capacity, 0, math.inf),
            "speed": number("the speed", self.speed, 1e-9),
            "size": whole("the fleet size", self.size, 0, MAX_VEHICLES),
            "open_routes": bool(self.open_routes),
            "starts": tuple(pair("a start", start) for start in self.starts),
            "shifts": tuple(pair("a shift", shift) for shift in self.shifts),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if len(self.shifts) > self.size:
            raise InputError(f"there are {len(self.shifts)} shifts for {self.size} vehicles.")
        if any(until <= begin for begin, until in self.shifts):
            raise InputError("a shift must end after it starts.")


@dataclass(frozen=True)
class Costs:
    """The price of a vehicle used, and of a unit of each other quantity."""

    vehicle: float = 3000.0
    distance: float = 1.0
    travel_time: float = 0.0
    lateness: float = 1.0
    overtime: float = 1.0

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            object.__setattr__(self, name, number(f"the {name} cost", getattr(self, name), 0))


STATIC_COSTS = Costs(vehicle=1000.0)
SOFT_COSTS = Costs(vehicle=0.0, distance=0.0, travel_time=1.0)


@dataclass(frozen=True, eq=False)
class TravelMatrix:
    """Driving times between places, from row to column. Distances default to the times.

    Neither need be symmetric or keep the triangle inequality. The arrays are not copied.
    """

    times: np.ndarray
    distances: np.ndarray | None = None
    depot: int = 0

    def __post_init__(self) -> None:
        for name in ("times", "distances"):
            if name == "times" or self.distances is not None:
                object.__setattr__(self, name, _square(name, getattr(self, name)))
        if self.distances is not None and self.distances.shape != self.times.shape:
            raise InputError(
                f"the distance matrix has {len(self.distances)} places, "
                f"and the time matrix {len(self.times)}."
            )
        depot = whole("the depot's place in the matrix", self.depot, 0, len(self.times) - 1)
        object.__setattr__(self, "depot", depot)


def _square(name: str, values: Any) -> np.ndarray:
    if len(values) > MAX_PLACES:
        raise InputError(f"the matrix has {len(values):,} places; the limit is {MAX_PLACES:,}.")
    try:
        matrix = np.require(values, float, ["C", "W"])
    except (TypeError, ValueError):
        raise InputError(f"the matrix of {name} must be a square table of numbers.") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"the matrix of {name} must be square, and its shape is {matrix.shape}.")
    if not (matrix.min() >= 0 and matrix.max() <= LARGEST):
        row, column = np.argwhere(~((matrix >= 0) & (matrix <= LARGEST)))[0]
        raise InputError(
            f"the matrix of {name} holds {matrix[row, column]} from place {row} to place {column} "
            "(counted from 0). Every entry must be a finite number, 0 or more."
        )
    return matrix
