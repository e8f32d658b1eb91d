"""Let a policy decide when the vehicles of a dvrpsim model leave."""

import functools
import logging
from collections.abc import Generator
from typing import Any

from pdp_policies.bridges.advisor import Advice, Advisor
from pdp_policies.common.errors import missing_extra
from pdp_policies.files.loading import PolicyLike

# dvrpsim routes at priority 5. Coming later puts a call before a departure at the same time.
_AFTER_ROUTING = 10


class DvrpsimAdapter:
    """A policy that times the departures of a dvrpsim model, whose `routing_callback` routes.

    The adapter adds the trips to the depot and to standby places, as visits with no orders: the
    router must keep the one that a vehicle is driving to.

    Args:
        model: With its locations and vehicles added. Locations need `x` and `y`, and vehicles their
            `travel_time`.
        policy: A policy, or its name, file or run folder.
        depot: One of the model's locations.
        **day: Other arguments of `Advisor`, such as `end`.
    """

    def __init__(self, model: Any, policy: PolicyLike, *, depot: Any, **day: Any) -> None:
        try:
            import dvrpsim
        except ImportError:
            raise missing_extra("The dvrpsim adapter", "peers") from None
        # dvrpsim sets the root logger to DEBUG, under which Numba prints pages as it compiles.
        logging.getLogger("numba").setLevel(logging.WARNING)
        self._dvrpsim, self._model, self._depot = dvrpsim, model, depot
        self._advisor = Advisor(policy, depot=(depot.x, depot.y), **day)
        self._open = bool(day.get("open_routes"))
        self._depart = {vehicle: vehicle.run for vehicle in model.vehicles}
        self._rank = {vehicle: rank for rank, vehicle in enumerate(model.vehicles)}
        self._turn = dict.fromkeys(model.vehicles, 0)
        self._standing: dict[Any, list[dict[str, Any]]] = {}
        """The stops for which each standing vehicle's departure is timed."""
        for vehicle in model.vehicles:
            vehicle.run = functools.partial(self._on_free, vehicle)
        self._follow("on_vehicle_service_finish", self._on_free)
        self._follow("on_order_request", self._on_call)

    def _follow(self, name: str, ours: Any) -> None:
        theirs = getattr(self._model, name)

        def both(subject: Any) -> None:
            theirs(subject)
            ours(subject)

        setattr(self._model, name, both)

    def run(self) -> None:
        """Run the model. Unlike `Model.run`, this lets exceptions through."""
        self._model.init()
        self._model.on_simulation_start()
        self._model.env.run()
        self._model.on_simulation_finish()

    def _on_call(self, order: Any) -> None:
        self._advisor.note_call(_stop(order, "pickup"), _stop(order, "delivery"))

    def _on_free(self, vehicle: Any) -> None:
        """At a service end, and whenever the router has passed over a standing vehicle."""
        stops = self._stops(vehicle)
        if stops == self._standing.get(vehicle) or not (stops or vehicle.previous_visits):
            return
        self._standing[vehicle] = stops
        self._turn[vehicle] += 1
        self._model.env.process(self._stand(vehicle, self._turn[vehicle]))

    def _until(self, vehicle: Any, time: float) -> Generator[Any, None, None]:
        # Rounded, since a clock that adds up delays can land a hair before a call.
        env, time = self._model.env, round(time, 9)
        yield env.timeout(max(time - env.now, 0), _AFTER_ROUTING + self._rank[vehicle])
        if env.now < time:
            yield env.timeout(time - env.now, _AFTER_ROUTING + self._rank[vehicle])

    def _stand(self, vehicle: Any, turn: int) -> Generator[Any, None, None]:
        ask_at: float | None = self._model.env.now
        while ask_at is not None:
            yield from self._until(vehicle, ask_at)
            if turn != self._turn[vehicle]:
                return
            advice = self._advise(vehicle)
            ask_at = advice.ask_again_at
        if advice.standby:
            place = self._depot
            if advice.standby["kind"] != "depot":
                name = f"standby {vehicle.id} {turn}"
                place = self._dvrpsim.Location(name, x=advice.standby["x"], y=advice.standby["y"])
                self._model.add_location(place)
            self._leave(vehicle, place)
        elif advice.leave_at is not None:
            if advice.wait:
                yield from self._until(vehicle, advice.leave_at)
            if turn == self._turn[vehicle]:
                self._leave(vehicle, None if vehicle.next_visits else self._depot)

    def _leave(self, vehicle: Any, by_way_of: Any) -> None:
        if by_way_of is not None:
            visit = self._dvrpsim.Visit()
            visit.location = by_way_of
            vehicle.next_visits = [visit]
        vehicle.next_visit.earliest_start_time = None
        del self._standing[vehicle]
        self._depart[vehicle]()

    def _stops(self, vehicle: Any) -> list[dict[str, Any]]:
        return [stop for visit in vehicle.next_visits for stop in _stops_of(visit)]

    def _advise(self, vehicle: Any) -> Advice:
        here = before = vehicle.current_location
        stops = []
        for visit in vehicle.next_visits:
            for stop in _stops_of(visit):
                stops.append({**stop, "travel": vehicle.travel_time(before, visit.location)})
                before = visit.location
        at_work = (v for v in self._model.vehicles if v.previous_visits or v.next_visits)
        load = sum(order.quantity for order in vehicle.carrying_orders)
        return self._advisor.advise(
            self._model.env.now,
            (here.x, here.y),
            stops,
            [self._describe(other) for other in at_work if other is not vehicle],
            vehicle=vehicle.id,
            load_share=load / vehicle.capacity if vehicle.capacity else 0.0,
            home_travel=0.0 if self._open else vehicle.travel_time(before, self._depot),
            has_left=bool(vehicle.previous_visits),
        )

    def _describe(self, vehicle: Any) -> dict[str, Any]:
        """Where another vehicle is next free, and when."""
        visit, left = vehicle.current_visit, len(self._stops(vehicle))
        if visit is None:
            visit, last = vehicle.next_visit, vehicle.previous_visit
            arrival = last.departure_time + vehicle.travel_time(last.location, visit.location)
            left -= len(_stops_of(visit))
        else:
            arrival = visit.arrival_time
        free_at = max(arrival, visit.earliest_service_start_time)
        free_at += sum(stop["service"] for stop in _stops_of(visit))
        place = {"x": visit.location.x, "y": visit.location.y}
        at_depot = visit.location is self._depot and not _stops_of(visit)
        return {**place, "free_at": free_at - 1e-9, "stops_left": left, "at_depot": at_depot}


def _stops_of(visit: Any) -> list[dict[str, Any]]:
    deliveries = [_stop(order, "delivery") for order in visit.delivery_list]
    return deliveries + [_stop(order, "pickup") for order in visit.pickup_list]


def _stop(order: Any, kind: str) -> dict[str, Any]:
    location = getattr(order, f"{kind}_location")
    stop = {"x": location.x, "y": location.y, "kind": kind, "id": order.id}
    stop["open"] = getattr(order, f"earliest_{kind}_start")
    stop["close"] = getattr(order, f"latest_{kind}_start")
    stop["service"] = getattr(order, f"{kind}_duration")
    return {name: value for name, value in stop.items() if value is not None}
