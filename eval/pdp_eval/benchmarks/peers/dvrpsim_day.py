"""One of our hard-window days in dvrpsim, with cheapest insertion written in plain Python."""

import itertools
import math
from typing import Any, NamedTuple

from dvrpsim import Location, Model, Order, Vehicle
from dvrpsim.utils.logging import LoggingCallback

from pdp_gym.model.instance import ENDS, FIELDS, Instance
from pdp_policies import DvrpsimAdapter

_SLACK = 1e-7


class _Stop(NamedTuple):
    place: Any
    open: float
    close: float
    service: float
    load: float
    visit: dict[str, Any]


class _Silent(LoggingCallback):
    def _configure_logger(self) -> None:
        pass  # dvrpsim's own makes the root logger print everything

    def error(self, msg: str) -> None:
        raise RuntimeError(msg)  # dvrpsim would only log it


class _Van(Vehicle):
    pace = 1.0

    def travel_distance(self, origin: Any, destination: Any) -> float:
        return math.sqrt((origin.x - destination.x) ** 2 + (origin.y - destination.y) ** 2)

    def travel_time(self, origin: Any, destination: Any) -> float:
        return self.travel_distance(origin, destination) * self.pace


def _stop(order: Any, end: str) -> _Stop:
    place = getattr(order, f"{end}_location")
    window = getattr(order, f"earliest_{end}_start"), getattr(order, f"latest_{end}_start")
    load = order.quantity if end == "pickup" else -order.quantity
    visit = {"location": place.id, f"{end}_list": [order.id]}
    return _Stop(place, *window, getattr(order, f"{end}_duration"), load, visit)


def _stop_of(visit: Any) -> _Stop:
    for end in ENDS:
        if orders := getattr(visit, f"{end}_list"):
            return _stop(orders[0], end)
    return _Stop(visit.location, 0, math.inf, 0, 0, {"location": visit.location.id})


class DvrpsimDay(Model):
    """With no policy, vehicles drive first, as dvrpsim's do by themselves."""

    def __init__(self, day: Instance, policy: Any = None, **advisor: Any) -> None:
        super().__init__()
        self.day, self.new, self.used = day, list[Any](), list[Any]()
        self.depot = Location("depot", x=day.fleet.depot[0], y=day.fleet.depot[1])
        self.add_location(self.depot)
        for id, request in zip(day.ids, day.requests.tolist(), strict=True):
            fields = dict(zip(FIELDS, request, strict=True))
            order = Order(str(id))
            order.quantity, order.release_date = fields["load"], max(fields["call"], day.start)
            for end in ENDS:
                place = Location(f"{end} {id}", x=fields[f"{end}_x"], y=fields[f"{end}_y"])
                self.add_location(place)
                setattr(order, f"{end}_location", place)
                setattr(order, f"earliest_{end}_start", fields[f"{end}_open"])
                setattr(order, f"latest_{end}_start", fields[f"{end}_close"])
                setattr(order, f"{end}_duration", fields[f"{end}_service"])
            self.request_order(order, decision_point_on_request=True)
            van = _Van(f"van {id}")
            van.initial_location, van.capacity = self.depot, day.fleet.capacity
            van.pace = 1 / day.fleet.speed
            self.add_vehicle(van)
        self._runner: Any = self
        if policy is not None:
            advisor |= {"start": day.start, "end": day.end, "speed": day.fleet.speed}
            self._runner = DvrpsimAdapter(
                self, policy, depot=self.depot, group=day.group, **advisor
            )

    def _init_logger(self) -> None:
        self.log = _Silent(self)

    def on_order_request(self, order: Any) -> None:
        self.new.append(order)

    def routing_callback(self) -> dict[str, Any]:
        routes = {van: self._route(van) for van in self.used}
        changed = {}
        for order in self.new:
            pickup, delivery = (_stop(order, end) for end in ENDS)
            best: tuple[Any, ...] = (math.inf, None, 1, 1)
            for van, (route, _) in routes.items():
                best = self._cheapest(van, route, pickup, delivery, best)
            _, van, first, second = best
            if van is None:
                van = list(self.vehicles)[len(self.used)]
                self.used.append(van)
                routes[van] = self._route(van)
            route, committed = routes[van]
            route.insert(second, delivery)
            route.insert(first, pickup)
            changed[van.id] = {"next_visits": committed + [stop.visit for stop in route[1:]]}
        decided, self.new = {order.id: {"status": "accepted"} for order in self.new}, []
        # dvrpsim has interrupted every standing vehicle, and restarts only those that are named.
        standing = {
            van.id: {"next_visits": None} for van in self.used if van.is_idle and van.next_visits
        }
        return {"vehicles": standing | changed, "orders": decided}

    def _route(self, van: Any) -> tuple[list[_Stop], list[dict[str, Any]]]:
        """The stops, led by where the van is next free; and the visit that it is driving to."""
        ahead = list(map(_stop_of, van.next_visits))
        load = sum(o.quantity for o in van.carrying_orders)
        if van.is_en_route:
            head = ahead.pop(0)
            arrival = van.previous_visit.departure_time + van.travel_time(
                van.previous_location, head.place
            )
        else:
            head, arrival = _stop_of(van.current_visit), van.current_visit.arrival_time
        free = max(max(arrival, head.open) + head.service, self.env.now)
        load += 0 if van.is_idle else head.load
        return [head._replace(open=free, load=load), *ahead], [head.visit] * van.is_en_route

    def _cheapest(
        self, van: Any, route: list[_Stop], pickup: _Stop, delivery: _Stop, best: Any
    ) -> Any:
        time = van.travel_time
        if route[0].open + time(route[0].place, pickup.place) > pickup.close + _SLACK:
            return best
        stops = [*route, _Stop(self.depot, 0, self.day.end, 0, 0, {})]
        legs = [time(a.place, b.place) for a, b in itertools.pairwise(stops)]
        latest = [stop.close for stop in stops]
        for index in range(len(route) - 1, 0, -1):
            latest[index] = min(
                latest[index], latest[index + 1] - legs[index] - stops[index].service
            )
        free, load, room = route[0].open, route[0].load, van.capacity - pickup.load + _SLACK
        for first in range(1, len(stops)):
            inward = time(stops[first - 1].place, pickup.place)
            onward = time(pickup.place, stops[first].place)
            stop, start, on_board = pickup, max(free + inward, pickup.open), load
            detour = inward + onward - legs[first - 1]
            for second in range(first, len(stops)):
                if start > stop.close + _SLACK or on_board > room:
                    break
                there = time(stop.place, delivery.place)
                back = time(delivery.place, stops[second].place)
                served = max(start + stop.service + there, delivery.open)
                cost = detour + there + back - onward
                in_time = (
                    served <= min(delivery.close, latest[second] - back - delivery.service) + _SLACK
                )
                if in_time and cost < best[0] - 1e-9:
                    best = (cost, van, first, second)
                start, stop = max(start + stop.service + onward, stops[second].open), stops[second]
                on_board, onward = on_board + stop.load, legs[min(second, len(legs) - 1)]
            free = max(free + legs[first - 1], stops[first].open) + stops[first].service
            load += stops[first].load
        return best

    def play(self) -> tuple[float, list[list[float]]]:
        """The day's cost, and each used vehicle's departure times."""
        self._runner.run()
        if len(list(self.delivered_orders)) != len(self.day):
            raise RuntimeError(f"dvrpsim did not deliver all of {self.day.name}.")
        distance, departures = 0.0, []
        for van in self.used:
            places = [*(visit.location for visit in van.previous_visits), self.depot]
            distance += sum(map(van.travel_distance, places, places[1:]))
            departures.append([visit.departure_time for visit in van.previous_visits[:-1]])
        costs = self.day.costs
        return costs.vehicle * len(self.used) + costs.distance * distance, departures
