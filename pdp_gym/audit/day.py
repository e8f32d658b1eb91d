"""What the check knows of a day under one seed, across its routes."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pdp_gym.audit.docks import DockUse
from pdp_gym.audit.noise import TOLERANCE, factor, key_of
from pdp_gym.model.instance import ENDS, FIELDS, Instance
from pdp_gym.model.order_rules import NO_RULES
from pdp_gym.model.settings import Docks


class Place(NamedTuple):
    x: float
    y: float
    row: int  # in the matrix


class AuditedDay:
    """A day's requests by their index. An `end` is `pickup` or `delivery`."""

    def __init__(self, day: Instance, seed: int = 0, cancelled: Iterable[Any] = ()) -> None:
        self.day, self.seed, self.listed_as_cancelled = day, seed, set(cancelled)
        self.requests = [dict(zip(FIELDS, row, strict=True)) for row in day.requests.tolist()]
        self.rules = day.order_rules or (NO_RULES,) * len(day)
        self.delay_from = day.delay_from.tolist()
        self.index = {id: index for index, id in enumerate(day.ids)}
        self.depot = Place(*day.fleet.depot, day.travel.depot if day.travel else 0)
        self.served = set[tuple[int, str]]()
        self.dock_uses: list[DockUse] = []
        self.late_deliveries: dict[int, float] = {}
        self.loaded_in: dict[int, tuple[int, float]] = {}
        """On factory days: each pickup's route, and the arrival for its visit."""
        self._docks = {own.place if day.travel else (own.x, own.y): own for own in day.docks}

    def docks_at(self, place: Place) -> Docks | None:
        return self._docks.get(place.row if self.day.travel else place[:2])

    def places_at(self, x: float, y: float) -> list[Place]:
        """Several places of a matrix may lie at the same coordinates."""
        if not self.day.travel:
            return [Place(x, y, 0)]
        known = [self.place_of(*stop) for stop in self.stops_at.get((x, y), [])]
        known += [Place(x, y, own.place or 0) for own in self.day.docks if (own.x, own.y) == (x, y)]
        return list(dict.fromkeys(known))

    def place_of(self, index: int, end: str) -> Place:
        request = self.requests[index]
        return Place(request[f"{end}_x"], request[f"{end}_y"], int(request[f"{end}_place"]))

    def is_same(self, one: Place | None, other: Place) -> bool:
        if one is None:
            return False
        return one.row == other.row if self.day.travel else one[:2] == other[:2]

    def factor(self, index: int, draw: str) -> float:
        """The random factor on a request's leg or service."""
        return factor(self.day, self.seed, key_of(self.day.ids[index]), draw)

    @functools.cached_property
    def stops_at(self) -> dict[tuple[float, float], list[tuple[int, str]]]:
        """The stops at each pair of coordinates."""
        stops = defaultdict(list)
        for index in range(len(self.day)):
            for end in ENDS:
                stops[self.place_of(index, end)[:2]].append((index, end))
        return stops

    def stops_beyond(self, origin: Place, point: Place, end: str) -> list[int]:
        """The requests to whose pickup, or delivery, the straight line passes through a point."""
        x, y = (self.day.requests[f"{end}_{axis}"] for axis in "xy")
        return np.flatnonzero(passes_through(origin, point, x, y)).tolist()

    @functools.cached_property
    def closing(self) -> float:
        """When the day and all its shifts have ended."""
        shifts = (self.day.vehicle(number).shift for number in range(self.day.fleet.size))
        return max([self.day.end, *(shift[1] for shift in shifts if shift)])

    def last_pickup(self, index: int, direct: bool) -> float:
        """The latest start of a pickup that keeps both windows, if the fastest vehicle then drives
        the `direct` line to the delivery; or else, if that trip takes no time."""
        day, request = self.day, self.requests[index]
        trip = 0.0
        if direct:
            length = math.dist(
                self.place_of(index, "pickup")[:2], self.place_of(index, "delivery")[:2]
            )
            trip = math.ceil(length / self._top_speed) if day.meals else length / self._top_speed
        service = request["pickup_service"]
        if day.meals:  # a hand-over comes in the middle of its service
            service = (service + request["delivery_service"]) / 2
        leave = float(day.fleet.arrival(request["delivery_close"], -trip))
        return min(request["pickup_close"], leave - service, self.closing)

    @functools.cached_property
    def _top_speed(self) -> float:
        fleet = self.day.fleet
        return max((own.speed or fleet.speed for own in fleet.vehicles), default=fleet.speed)


def passes_through(origin: Place, point: Place, x: Any, y: Any) -> Any:
    """Whether the straight line from `origin` to (x, y) does. They may be arrays."""
    by_point = math.dist(origin[:2], point[:2]) + np.hypot(x - point.x, y - point.y)
    return by_point <= np.hypot(x - origin.x, y - origin.y) + TOLERANCE
