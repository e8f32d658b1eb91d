"""Check a driven day against the rules. It shares no code with the core, on purpose."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from pdp_gym.model.instance import Instance
from pdp_gym.model.result import TOTALS, Result

_TOLERANCE = 1e-6


def check(instance: Instance, result: Result | Mapping[str, Any]) -> list[str]:
    """Every way in which a result breaks the day's rules or misstates its totals; empty if none.

    `result` may also be the plain data that `--json` prints.
    """
    data = result.to_dict() if isinstance(result, Result) else result
    ledger = Ledger(instance)
    ledger.follow(data)
    for name in TOTALS:
        actual = ledger.totals[name]
        if name in data and not math.isclose(data[name], actual, rel_tol=1e-9, abs_tol=1e-4):
            ledger.faults.append(f"The {name} is given as {data[name]}, and adds up to {actual}.")
    return ledger.faults


class Place(NamedTuple):
    x: float
    y: float
    row: int


class Ledger:
    """Follows routes visit by visit, adding up their totals and noting their faults."""

    def __init__(self, instance: Instance) -> None:
        self.day, self.faults = instance, list[str]()
        self.totals: dict[str, Any] = dict.fromkeys(TOTALS, 0)
        self.depot = Place(*instance.fleet.depot, instance.travel.depot if instance.travel else 0)
        names = instance.requests.dtype.names or ()
        self._requests = [dict(zip(names, row, strict=True)) for row in instance.requests.tolist()]
        self._index = {id: index for index, id in enumerate(instance.ids)}
        self._served: set[tuple[int, str]] = set()

    def start_of(self, vehicle: int) -> Place:
        starts = self.day.fleet.starts
        return Place(*starts[vehicle], 0) if vehicle < len(starts) else self.depot

    def shift_of(self, vehicle: int) -> tuple[float, float]:
        shifts = self.day.fleet.shifts
        return shifts[vehicle] if vehicle < len(shifts) else (self.day.start, self.day.end)

    def place_of(self, index: int, end: str) -> Place:
        request = self._requests[index]
        return Place(request[f"{end}_x"], request[f"{end}_y"], int(request[f"{end}_place"]))

    def leg(self, origin: Place, target: Place) -> tuple[float, float]:
        """The distance and the time."""
        if travel := self.day.travel:
            lengths = travel.times if travel.distances is None else travel.distances
            return float(lengths[origin.row, target.row]), float(
                travel.times[origin.row, target.row]
            )
        distance = math.hypot(origin.x - target.x, origin.y - target.y)
        return distance, distance / self.day.fleet.speed

    def follow(self, result: Mapping[str, Any]) -> None:
        day, routes, totals = self.day, result["routes"], self.totals
        for vehicle, route in zip(
            result.get("vehicle_numbers", range(len(routes))), routes, strict=True
        ):
            if day.windows != "hard" and vehicle >= day.fleet.size:
                self.faults.append(f"Route {vehicle + 1}: the fleet has {day.fleet.size} vehicles.")
            if route:
                totals["vehicles"] += 1
                self._follow_route(vehicle, route)
        for index, id in enumerate(day.ids):
            if not {(index, "pickup"), (index, "delivery")} <= self._served:
                self.faults.append(f"Request {id} is not served.")
        prices = {"vehicles": day.costs.vehicle} | {n: getattr(day.costs, n) for n in TOTALS[2:]}
        totals["cost"] = sum(price * totals[name] for name, price in prices.items())

    def _follow_route(self, vehicle: int, route: list[Mapping[str, Any]]) -> None:
        day, on_board = self.day, dict[int, float]()
        here, (free, until) = self.start_of(vehicle), self.shift_of(vehicle)

        def fault(text: str) -> None:
            self.faults.append(f"Route {vehicle + 1}: {text}.")

        for visit in route:
            kind, leave, start = visit["kind"], visit["leave"], visit["start"]
            is_stop = kind in ("pickup", "delivery")
            what = f"the {kind} of request {visit['request']}" if is_stop else f"a {kind} visit"
            if is_stop and visit["request"] not in self._index:
                fault(f"there is no request {visit['request']}")
                continue
            index = self._index[visit["request"]] if is_stop else -1
            opens = self._requests[index][f"{kind}_open"] if is_stop else -math.inf
            # A further vehicle starts at the depot if its own start is too far away, and on a
            # matrix several places may lie at a standby's coordinates: take what fits the times.
            origins = (
                [here, self.depot] if visit is route[0] and vehicle >= day.fleet.size else [here]
            )
            targets = [self.place_of(index, kind)] if is_stop else self._standing_places(visit)
            error, distance, time, here = min(
                (
                    (abs(max(leave + self.leg(a, b)[1], opens) - start), *self.leg(a, b), b)
                    for a in origins
                    for b in targets
                ),
                key=lambda option: option[0] > _TOLERANCE,
            )
            self.totals["distance"] += distance
            self.totals["travel_time"] += time
            if leave < free - _TOLERANCE:
                fault(f"it leaves for {what} at {leave:g}, before it is free at {free:g}")
            if not error <= _TOLERANCE:
                fault(f"{what} starts at {start:g}, not at {max(leave + time, opens):g}")
            free = start
            if is_stop:
                free += self._requests[index][f"{kind}_service"]
                for text in self._serve(index, kind, leave, start, on_board):
                    fault(f"{what} {text}")
        for index in on_board:
            fault(f"request {day.ids[index]} is picked up and not delivered")
        if not day.fleet.open_routes and route[-1]["kind"] != "depot":
            fault("it does not return to the depot")
        if free > until + _TOLERANCE and day.windows == "hard":
            fault(f"it ends at {free:g}, after the day's end at {until:g}")
        elif day.windows != "hard":
            self.totals["overtime"] += max(free - until, 0)

    def _standing_places(self, visit: Mapping[str, Any]) -> list[Place]:
        if visit["kind"] == "depot":
            return [self.depot]
        if not self.day.travel:
            return [Place(visit["x"], visit["y"], 0)]
        stops = (
            self.place_of(i, end) for i in range(len(self.day)) for end in ("pickup", "delivery")
        )
        matching = [
            place for place in (self.depot, *stops) if place[:2] == (visit["x"], visit["y"])
        ]
        return matching or [self.depot]

    def _serve(
        self, index: int, kind: str, leave: float, start: float, on_board: dict[int, float]
    ) -> list[str]:
        request, faults = self._requests[index], []
        if (index, kind) in self._served:
            faults.append("is made twice")
        self._served.add((index, kind))
        if leave < request["call"] - _TOLERANCE:
            faults.append(f"is set off for at {leave:g}, before its call at {request['call']:g}")
        late = start - request[f"{kind}_close"]
        if self.day.windows == "hard" and late > _TOLERANCE:
            faults.append(f"starts at {start:g}, after its window closes at {start - late:g}")
        elif self.day.windows != "hard":
            late += request[f"{kind}_service"] if self.day.windows == "soft-end" else 0
            self.totals["lateness"] += max(late, 0)
        if kind == "pickup":
            on_board[index] = request["load"]
            if sum(on_board.values()) > self.day.fleet.capacity + _TOLERANCE:
                faults.append(f"takes the load to {sum(on_board.values()):g}, above the capacity")
        elif on_board.pop(index, None) is None:
            faults.append("comes without its pickup before it")
        return faults
