"""The accounts of a driven day: what became of each order, and what it all cost."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from pdp_gym.audit.tour import Orders, Tour
from pdp_gym.model.instance import Instance

_PRICED = ("travel_time", "lateness", "overtime", "delay")


class Ledger:
    """Follows routes visit by visit, adding up their totals and noting their faults."""

    def __init__(self, instance: Instance) -> None:
        self.day, self.faults = instance, list[str]()
        self.totals: dict[str, Any] = dict.fromkeys(("cost", "vehicles", "distance", *_PRICED), 0)

    def follow(self, result: Mapping[str, Any]) -> None:
        day, routes, totals = self.day, result["routes"], self.totals
        numbers = list(result.get("vehicle_numbers", range(len(routes))))
        orders, served = Orders(day, result.get("seed", 0)), set[tuple[int, str]]()
        if len(set(numbers)) < len(numbers):
            self.faults.append("A vehicle drives two routes.")
        for at, (number, route) in enumerate(zip(numbers, routes, strict=True)):
            if (day.windows != "hard" or day.fleet.ceiling) and number >= day.fleet.size:
                self.faults.append(f"Route {number + 1}: the fleet has {day.fleet.size} vehicles.")
                if day.fleet.vehicles:
                    continue
            tour = Tour(orders, number, served)
            if (
                "vehicle_ids" in result
                and result["vehicle_ids"][at] != tour.vehicle.id
                and day.fleet.vehicles
            ):
                tour.faults.append(f"its vehicle's id is {tour.vehicle.id}")
            if route:
                tour.follow(route)
                totals["vehicles"] += 1
                totals["cost"] += (
                    tour.vehicle.vehicle_cost + tour.vehicle.distance_cost * tour.totals["distance"]
                )
            for name, value in tour.totals.items():
                totals[name] += value
            self.faults += [f"Route {number + 1}: {text}." for text in tour.faults]
        self._account(orders, served, result)
        totals["cost"] += sum(getattr(day.costs, name) * totals[name] for name in _PRICED)
        totals["cost"] += day.costs.unserved * len(result.get("unserved", ()))

    def _account(
        self, orders: Orders, served: set[tuple[int, str]], result: Mapping[str, Any]
    ) -> None:
        day = self.day
        lost = {how: Counter(result.get(how, ())) for how in ("unserved", "cancelled")}
        for id in {*lost["unserved"], *lost["cancelled"]} - set(orders.index):
            self.faults.append(f"There is no request {id} to be lost.")
        may_lose = day.fleet.ceiling or (day.waves and day.windows != "hard")
        for index, id in enumerate(day.ids):
            delivered = {(index, "pickup"), (index, "delivery")} <= served
            outcomes = delivered + lost["unserved"][id] + lost["cancelled"][id]
            if outcomes == 0 or (lost["unserved"][id] and not may_lose):
                self.faults.append(f"Request {id} is not served.")
            elif outcomes > 1:
                self.faults.append(f"Request {id} has {outcomes} outcomes.")
            elif lost["cancelled"][id] and orders.cancelled_at(index) == math.inf:
                self.faults.append(f"Request {id} is listed as cancelled, and never was.")
