"""The costs, roads and docks of a day, and the rules of waves, meals and factories."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from pdp_gym.model.arguments import LARGEST, number, whole
from pdp_gym.model.fleet import MAX_VEHICLES as MAX_VEHICLES
from pdp_gym.model.fleet import Fleet as Fleet
from pdp_policies.common.errors import InputError

WINDOWS = ("hard", "soft", "soft-end")
MAX_REQUESTS = 100_000
MAX_PLACES = 10_000


@dataclass(frozen=True)
class Costs:
    """The prices whose sum is a day's cost.

    Args:
        vehicle: Per vehicle that leaves its start, however often it returns.
        distance: Per unit of distance.
        travel_time: Per unit of driving time.
        lateness: Per unit of time by which a stop misses its window.
        overtime: Per unit of time by which a vehicle's last return misses the end of its shift.
        unserved: Per order that no vehicle serves.
        delay: Per unit of time from a call to the start of its delivery. See `Instance.delay_from`.
    """

    vehicle: float = 3000.0
    distance: float = 1.0
    travel_time: float = 0.0
    lateness: float = 1.0
    overtime: float = 1.0
    unserved: float = 10_000.0
    delay: float = 0.0

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            object.__setattr__(self, name, number(f"the {name} cost", getattr(self, name), 0))


STATIC_COSTS = Costs(vehicle=1000.0)
SOFT_COSTS = Costs(vehicle=0.0, distance=0.0, travel_time=1.0)


@dataclass(frozen=True)
class Waves:
    """Orders are loaded at the depot, and vehicles leave in waves. A route that has left is final.

    Args:
        period: The time between waves, from the start of the day. With 0, orders are sent once they
            are known, and a route leaves when its orders are ready.
        lead: The time from deciding a wave to its leaving.
        last: No wave is decided after this time; by default the end of the day.
    """

    period: float = 0.0
    lead: float = 0.0
    last: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "period", number("the waves' period", self.period, 0))
        object.__setattr__(self, "lead", number("the waves' lead", self.lead, 0))
        if self.last is not None:
            object.__setattr__(self, "last", number("the last wave", self.last))


@dataclass(frozen=True)
class Meals:
    """The rules of meal delivery (Reyes et al. 2018), and the couriers' pay.

    Legs take whole minutes. A trip is one pickup of any number of orders of one restaurant, and
    then their drop-offs. An order changes hands in the middle of a service, and windows apply to
    that moment. A shift limits the pickups, and not the drop-offs.

    Args:
        restaurants: Their ids, by a request's `pickup_place`.
        pay_per_order: What a courier earns for a delivery.
        pay_per_hour: What a courier earns at least, over the whole shift.
    """

    restaurants: tuple[str, ...] = ()
    pay_per_order: float = 10.0
    pay_per_hour: float = 15.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "restaurants", tuple(map(str, self.restaurants)))
        for name in ("pay_per_order", "pay_per_hour"):
            object.__setattr__(self, name, number(name.replace("_", " "), getattr(self, name), 0))


@dataclass(frozen=True)
class Docks:
    """The docks of one place. A service there needs one, and vehicles queue for them in the order
    in which they are ready. A vehicle keeps its dock for a service that follows at once.

    Args:
        count: How many vehicles can be served at a time.
        x: The place's x, as in the requests.
        y: Its y.
        place: Its row in the travel matrix. With a matrix, this alone identifies it.
        name: For messages and reports.
    """

    count: int
    x: float = 0.0
    y: float = 0.0
    place: int | None = None
    name: str = ""

    def __post_init__(self) -> None:
        vars(self).update(
            count=whole("the number of docks", self.count, 1, LARGEST),
            x=number("the docks' x", self.x),
            y=number("the docks' y", self.y),
            place=None if self.place is None else whole("the docks' place", self.place),
            name=str(self.name),
        )

    def __str__(self) -> str:
        at = f"({self.x:g}, {self.y:g})" if self.place is None else f"place {self.place}"
        return self.name or at


@dataclass(frozen=True)
class Factories:
    """The rules of the ICAPS 2021 competition's days (Hao et al. 2022).

    A vehicle is sent to a place, and makes a visit there: it unloads, and then loads. What it does
    may change until it arrives, and windows apply to that arrival. It never waits by choice. Its
    next place is fixed as soon as it arrives, unless it will be empty and has no overdue order.

    Args:
        visit_time: For how long a visit holds a dock, beyond its services.
        period: Plans are made only at its multiples after the start of the day. An order may be
            held, but not once it is due.
    """

    visit_time: float = 1800.0
    period: float = 600.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "visit_time", number("the time of a visit", self.visit_time, 0))
        object.__setattr__(self, "period", number("the decision period", self.period, 1e-3))


@dataclass(frozen=True, eq=False)
class TravelMatrix:
    """Roads between places. They need not be symmetric or keep the triangle inequality.

    Args:
        times: Driving times, from row to column. The array is not copied.
        distances: Lengths, in the same form; by default the times.
        depot: The depot's row.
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
