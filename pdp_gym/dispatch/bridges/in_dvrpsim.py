"""Let a dispatcher run a dvrpsim model."""

import dataclasses
import itertools
import logging
from collections.abc import Callable, Generator
from typing import Any

from pdp_gym.dispatch.dispatcher import Dispatcher
from pdp_gym.dispatch.plans import PlannedVisit
from pdp_gym.model.fleet import Fleet, Vehicle
from pdp_gym.model.instance import ENDS
from pdp_gym.model.result import Result
from pdp_policies.common.errors import InputError, missing_extra
from pdp_policies.files.loading import PolicyLike

_LAST = 10  # dvrpsim's own priorities are lower, so a plan follows all events of its time


def _record(order: Any) -> dict[str, Any]:
    record = {"id": order.id, "call": order.release_date, "load": order.quantity}
    for end in ENDS:
        place = getattr(order, f"{end}_location")
        record |= {f"{end}_x": place.x, f"{end}_y": place.y}
        record[f"{end}_open"] = getattr(order, f"earliest_{end}_start")
        record[f"{end}_close"] = getattr(order, f"latest_{end}_start")
        record[f"{end}_service"] = getattr(order, f"{end}_duration")
    return {name: value for name, value in record.items() if value is not None}


class _DispatchedModel:
    def __init__(self, dvrpsim: Any, model: Any, dispatcher: Dispatcher) -> None:
        self._dvrpsim, self._model, self._dispatcher = dvrpsim, model, dispatcher
        self._wake: float | None = None
        self._is_due, self._places = False, itertools.count(1)
        self._next: dict[Any, PlannedVisit] = {}
        """For a vehicle that still waits at the pickup of a cancelled order."""
        self._leaving: set[Any] = set()
        self._follow("on_order_request", lambda order: dispatcher.add_order(_record(order)))
        self._follow("on_order_cancellation", self._on_cancellation)
        self._follow("on_vehicle_arrival", self._on_arrival)
        self._follow("on_vehicle_service_finish", self._on_finish)
        model.request_for_routing = lambda: model.env.timeout(0)

    def _follow(self, name: str, ours: Callable[[Any], None]) -> None:
        theirs = getattr(self._model, name)

        def both(subject: Any) -> None:
            theirs(subject)
            ours(subject)
            self._ask_for_plan()

        setattr(self._model, name, both)

    def _on_cancellation(self, order: Any) -> None:
        self._dispatcher.cancel(order.id, self._model.env.now)
        for vehicle in self._model.vehicles:
            for visit in filter(None, [vehicle.current_visit, *vehicle.next_visits]):
                visit.pickup_list = [other for other in visit.pickup_list if other is not order]

    def _on_arrival(self, vehicle: Any) -> None:
        self._dispatcher.arrived(vehicle.id, self._model.env.now)

    def _on_finish(self, vehicle: Any) -> None:
        self._leaving.discard(vehicle)
        if vehicle.current_visit.pickup_list or vehicle.current_visit.delivery_list:
            self._dispatcher.finished(vehicle.id, self._model.env.now)

    def _ask_for_plan(self) -> None:
        if not self._is_due:
            self._is_due = True
            self._model.env.process(self._plan())

    def _wake_at(self, time: float) -> Generator[Any, None, None]:
        env = self._model.env
        while env.now < time == self._wake:  # a clock that adds up delays can land a hair early
            yield env.timeout(time - env.now, _LAST)
        if time == self._wake:
            self._wake = None
            self._ask_for_plan()

    def _plan(self) -> Generator[Any, None, None]:
        model = self._model
        yield model.env.timeout(0, _LAST)
        plan, self._is_due = self._dispatcher.plan(model.env.now), False
        for id in plan.unserved:
            if model.get_order_by_id(id).is_without_decision:
                model.get_order_by_id(id).reject()
        self._next |= {model.get_vehicle_by_id(v.vehicle): v for v in plan.departures}
        for vehicle in [vehicle for vehicle in self._next if vehicle not in self._leaving]:
            self._send(vehicle, self._next.pop(vehicle))
        is_new, self._wake = plan.call_again_at != self._wake, plan.call_again_at
        if is_new and self._wake is not None:
            model.env.process(self._wake_at(self._wake))

    def _send(self, vehicle: Any, planned: PlannedVisit) -> None:
        visit = self._dvrpsim.Visit()
        if planned.request is None:
            name = f"{planned.kind} of the dispatcher {next(self._places)}"
            visit.location = self._dvrpsim.Location(name, x=planned.x, y=planned.y)
            self._model.add_location(visit.location)
        else:
            order = self._model.get_order_by_id(planned.request)
            visit.location = getattr(order, f"{planned.kind}_location")
            setattr(visit, f"{planned.kind}_list", [] if order.is_canceled else [order])
            if order.is_without_decision:
                order.accept()
        vehicle.next_visits = [visit]
        self._leaving.add(vehicle)
        vehicle.run()


def run_in_dvrpsim(model: Any, policy: PolicyLike, **arguments: Any) -> Result:
    """Run a dvrpsim model to its end, with a `Dispatcher` in place of its `routing_callback`.

    The model's vehicles drive and serve in their own times. An order is accepted when a vehicle
    leaves for it, and rejected when it is unserved. Unlike `Model.run`, this lets errors through.

    Args:
        model: With its vehicles added and its orders requested. Locations need `x` and `y`.
        policy: As for `Dispatcher`.
        **arguments: The others of `Dispatcher`. The `fleet` gives the speed that plans assume, and
            whether routes are open; its vehicles are the model's.

    Returns:
        The day as it was driven.
    """
    try:
        import dvrpsim
    except ImportError:
        raise missing_extra("run_in_dvrpsim", "peers") from None
    # dvrpsim sets the root logger to DEBUG, under which Numba prints pages as it compiles.
    logging.getLogger("numba").setLevel(logging.WARNING)
    fleet = arguments.pop("fleet", Fleet())
    if fleet.divert or arguments.get("travel"):
        raise InputError("In dvrpsim, places are coordinates and no vehicle can be turned.")
    model.init()
    vehicles = [
        Vehicle(own.id, (own.initial_location.x, own.initial_location.y), capacity=own.capacity)
        for own in model.vehicles
    ]
    fleet = dataclasses.replace(fleet, vehicles=vehicles, starts=(), shifts=())
    dispatcher = Dispatcher(policy, fleet=fleet, **arguments)
    _DispatchedModel(dvrpsim, model, dispatcher)
    model.on_simulation_start()
    model.env.run()
    model.on_simulation_finish()
    return dispatcher.result()
