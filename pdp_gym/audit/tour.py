"""One vehicle's day, held against the rules visit by visit."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

from pdp_gym.audit.luck import cancellation, factor, key_of
from pdp_gym.model.instance import ENDS, Instance

TOLERANCE = 1e-6


class Place(NamedTuple):
    x: float
    y: float
    row: int


class Orders:
    """A day's requests, under one seed's luck."""

    def __init__(self, day: Instance, seed: int = 0) -> None:
        self.day, self.seed = day, seed
        names = day.requests.dtype.names or ()
        self.requests = [dict(zip(names, row, strict=True)) for row in day.requests.tolist()]
        self.delay_from = day.delay_from.tolist()
        self.index = {id: index for index, id in enumerate(day.ids)}
        self.depot = Place(*day.fleet.depot, day.travel.depot if day.travel else 0)

    def place_of(self, index: int, end: str) -> Place:
        request = self.requests[index]
        return Place(request[f"{end}_x"], request[f"{end}_y"], int(request[f"{end}_place"]))

    def cancelled_at(self, index: int) -> float:
        return cancellation(self.day, self.seed, index)

    def luck(self, index: int, chance: str) -> float:
        return factor(self.day, self.seed, key_of(self.day.ids[index]), chance)


class Tour:
    def __init__(self, orders: Orders, number: int, served: set[tuple[int, str]]) -> None:
        self.orders, self.day, self.number, self._served = orders, orders.day, number, served
        self.vehicle = cast(Any, self.day.vehicle(number))
        self.here = Place._make([*self.vehicle.start, self.vehicle.start_place])
        self.home = Place._make([*self.vehicle.end, self.vehicle.end_place])
        self.free, self.until = self.vehicle.shift
        self.totals = dict.fromkeys(
            ("distance", "travel_time", "lateness", "overtime", "delay"), 0.0
        )
        self.faults: list[str] = []
        self._on_board: dict[int, float] = {}
        self._loading = False
        day = self.day
        # Taking a cancelled stop out of a route can lengthen it, if a matrix has such a shortcut.
        self._may_be_late = (
            day.windows != "hard"
            or day.fleet.noise
            or (day.travel and (day.cancelled_at or day.cancel_rate))
        )

    def leg(
        self, origin: Place, target: Place, leave: float, luck: float = 1.0
    ) -> tuple[float, float]:
        """The distance and the time."""
        fleet, speed = self.day.fleet, self.vehicle.speed
        if travel := self.day.travel:
            lengths = travel.times if travel.distances is None else travel.distances
            distance = float(lengths[origin.row, target.row])
            time = float(travel.times[origin.row, target.row]) * fleet.speed / speed
        else:
            distance = math.hypot(origin.x - target.x, origin.y - target.y)
            time = math.ceil(distance / speed) if self.day.meals else distance / speed
        return distance, float(
            fleet.arrival(leave, time * luck)
        ) - leave if fleet.speeds else time * luck

    def follow(self, route: Sequence[Mapping[str, Any]]) -> None:
        day = self.day
        for visit in route:
            kind = visit["kind"]
            if kind not in ENDS:
                self._move(visit, visit is route[0])
            elif visit["request"] in self.orders.index:
                self._serve(visit, self.orders.index[visit["request"]], visit is route[0])
            else:
                self.faults.append(f"there is no request {visit['request']}")
        for index in self._on_board:
            self.faults.append(f"request {day.ids[index]} is picked up and not delivered")
        if not self.vehicle.open_route and route[-1]["kind"] != "depot":
            self.faults.append("it does not return to the depot")
        if self._may_be_late and not day.meals:
            self.totals["overtime"] = max(self.free - self.until, 0)
        elif self.free > self.until + TOLERANCE and not day.meals:
            self.faults.append(f"it ends at {self.free:g}, after the day's end at {self.until:g}")

    def _drive(
        self,
        visit: Mapping[str, Any],
        what: str,
        ways: list[tuple[Place, Place, float]],
        opens: float,
        lead: float = 0.0,
    ) -> None:
        """Take the first of the ways (origin, target, luck) that fits the visit's times."""
        leave, start, options = visit["leave"], visit["start"], []
        for origin, target, luck in ways:
            distance, time = self.leg(origin, target, leave, luck)
            options.append((max(leave + time + lead, opens), distance, time, target))
        expected, distance, time, self.here = min(
            options, key=lambda o: abs(o[0] - start) > TOLERANCE
        )
        if visit["kind"] == "standby" and self.day.fleet.noise and start >= leave:
            expected, time = (
                start,
                start - leave,
            )  # it may be part of a leg to a stop that is not named
        self.totals["distance"] += distance
        self.totals["travel_time"] += time
        if leave < self.free - TOLERANCE:
            self.faults.append(
                f"it leaves for {what} at {leave:g}, before it is free at {self.free:g}"
            )
        if not abs(expected - start) <= TOLERANCE:
            self.faults.append(f"{what} starts at {start:g}, not at {expected:g}")
        self.free = start

    def _origins(self, is_first: bool) -> list[Place]:
        """A further vehicle starts at the depot if its own start is too far away."""
        return (
            [self.here, self.orders.depot]
            if is_first and self.number >= self.day.fleet.size
            else [self.here]
        )

    def _move(self, visit: Mapping[str, Any], is_first: bool) -> None:
        day, orders, luck, targets = self.day, self.orders, 1.0, [self.home]
        if visit["kind"] == "depot":
            key = key_of(self.vehicle.id) if day.fleet.vehicles else self.number
            luck = factor(day, orders.seed, key, "way home")
        elif not day.travel:
            targets = [Place(visit["x"], visit["y"], 0)]
        else:  # on a matrix, several places may lie at these coordinates
            stops = (orders.place_of(i, end) for i in range(len(day)) for end in ENDS)
            known = (self.home, *stops)
            targets = [place for place in known if place[:2] == (visit["x"], visit["y"])] or targets
        before = self.here
        ways = [(origin, target, luck) for origin in self._origins(is_first) for target in targets]
        self._drive(visit, f"a {visit['kind']} visit", ways, -math.inf)
        if (day.meals or day.waves) and self._on_board:
            if self.here[:2] != before[:2]:
                self.faults.append("it breaks off a trip with orders on board")
            self.here = before

    def _serve(self, visit: Mapping[str, Any], index: int, is_first: bool) -> None:
        day, orders, kind, start = self.day, self.orders, visit["kind"], visit["start"]
        request, what = orders.requests[index], f"the {kind} of request {visit['request']}"
        target, opens, decided = orders.place_of(index, kind), request[f"{kind}_open"], start
        service, lead = request[f"{kind}_service"] * orders.luck(index, f"{kind} service"), 0.0
        joins = self._loading and target == self.here
        if kind == "pickup" and (day.meals or day.waves) and self._on_board and not joins:
            self.faults.append(f"{what} comes in the middle of a trip")
        if kind == "pickup" and day.waves:
            decided = self._wave_of(start, request)
            opens = max(opens, decided + day.waves.lead)
        if day.meals:
            lead = 0.0 if kind == "pickup" and joins else service / 2
            if kind == "delivery" and self._loading:
                self.free += orders.requests[list(self._on_board)[-1]]["pickup_service"] / 2
            service = service / 2 if kind == "delivery" else 0.0
        luck = orders.luck(index, f"{kind} leg")
        self._drive(
            visit, what, [(origin, target, luck) for origin in self._origins(is_first)], opens, lead
        )
        self.free, self._loading = start + service, kind == "pickup"
        faults = self._keep_promises(index, kind, visit["leave"], start, service)
        if kind == "pickup":
            faults += self._load(index, start, decided)
        elif self._on_board.pop(index, None) is None:
            faults.append("comes without its pickup before it")
        else:
            self.totals["delay"] += max(start - orders.delay_from[index], 0)
        self.faults += [f"{what} {text}" for text in faults]

    def _wave_of(self, start: float, request: Mapping[str, float]) -> float:
        """When the last wave was decided that leaves by `start`."""
        day, waves = self.day, self.day.waves
        assert waves
        if not waves.period:
            return max(request["call"], day.start)
        last = min(start - waves.lead, day.end if waves.last is None else waves.last)
        return day.start + max((last - day.start + TOLERANCE) // waves.period, 0) * waves.period

    def _keep_promises(
        self, index: int, kind: str, leave: float, start: float, service: float
    ) -> list[str]:
        request, faults = self.orders.requests[index], []
        if (index, kind) in self._served:
            faults.append("is made twice")
        self._served.add((index, kind))
        if leave < request["call"] - TOLERANCE:
            faults.append(f"is set off for at {leave:g}, before its call at {request['call']:g}")
        late = start - request[f"{kind}_close"]
        if self._may_be_late:
            self.totals["lateness"] += max(late + service * (self.day.windows == "soft-end"), 0)
        elif late > TOLERANCE:
            faults.append(f"starts at {start:g}, after its window closes at {start - late:g}")
        return faults

    def _load(self, index: int, start: float, decided: float) -> list[str]:
        """`decided` is the moment after which a cancellation comes too late."""
        day, request, faults = self.day, self.orders.requests[index], []
        self._on_board[index] = request["load"]
        if (load := sum(self._on_board.values())) > self.vehicle.capacity + TOLERANCE:
            faults.append(f"takes the load to {load:g}, above the capacity")
        # A vehicle that comes to the depot late may be serving an earlier wave than it seems to.
        known_wave = not day.waves or start <= decided + day.waves.lead + TOLERANCE
        if known_wave and (cancelled := self.orders.cancelled_at(index)) < decided - TOLERANCE:
            faults.append(f"is made after its cancellation at {cancelled:g}")
        if day.waves and request["call"] > decided + TOLERANCE:
            faults.append(f"leaves with the wave of {decided:g}, before its call")
        if day.meals and start > self.until + TOLERANCE:
            faults.append(f"is at {start:g}, after the shift's end at {self.until:g}")
        return faults
