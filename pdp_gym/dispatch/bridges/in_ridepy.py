"""Let a dispatcher run a RidePy fleet. RidePy's own dispatchers each see one vehicle, at a call;
this one takes the place of `FleetState.simulate`, so that it can also wait, hold and stand by."""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

from pdp_gym.dispatch.dispatcher import Dispatcher
from pdp_gym.dispatch.plans import PlannedVisit
from pdp_gym.model.fleet import Fleet, Vehicle
from pdp_gym.model.instance import ENDS
from pdp_policies.common.errors import InputError, missing_extra
from pdp_policies.files.loading import PolicyLike

Event = dict[str, Any]
_WINDOWS = [f"{end}_timewindow_{bound}" for end in ENDS for bound in ("min", "max")]


def _record(request: Any) -> dict[str, Any]:
    record = {"id": request.request_id, "call": request.creation_timestamp, "load": 1}
    for end, (x, y) in zip(ENDS, (request.origin, request.destination), strict=True):
        opens, closes = (getattr(request, f"{end}_timewindow_{bound}") for bound in ("min", "max"))
        record |= {f"{end}_x": x, f"{end}_y": y, f"{end}_open": opens}
        record |= {f"{end}_close": closes} if closes < math.inf else {}
    return record


def _about(request: Any, kind: str, now: float) -> Event:
    fields = {name: getattr(request, name) for name in ("origin", "destination", *_WINDOWS)}
    event = {
        "event_type": f"Request{kind}Event",
        "timestamp": now,
        "request_id": request.request_id,
    }
    return event if kind == "Rejection" else event | fields


class _DispatchedFleet:
    def __init__(self, types: Any, state: Any, dispatcher: Dispatcher) -> None:
        self._types, self._state, self._dispatcher = types, state, dispatcher
        self._open: dict[Any, Any] = {}
        self._due: list[tuple[float, int, str, PlannedVisit]] = []
        self._count = itertools.count()

    def _states(self, kind: str, code: int, now: float) -> Iterator[Event]:
        for id, vehicle in self._state.fleet.items():
            where = {"vehicle_id": id, "location": vehicle.stoplist[0].location, "request_id": code}
            yield {"event_type": f"VehicleState{kind}Event", "timestamp": now, **where}

    def _send(self, visit: PlannedVisit, now: float) -> None:
        types, vehicle, place = self._types, self._state.fleet[visit.vehicle], (visit.x, visit.y)
        vehicle.fast_forward_time(now)
        here = vehicle.stoplist[0]
        arrival = now + self._state.space.t(here.location, place)
        request = types.InternalRequest(-1, now, place)
        stop = types.Stop(place, request, types.StopAction.internal, arrival)
        stop.occupancy_after_servicing = here.occupancy_after_servicing
        if visit.request is not None:
            is_pickup, stop.request = visit.kind == "pickup", self._open[visit.request]
            stop.action = types.StopAction.pickup if is_pickup else types.StopAction.dropoff
            stop.occupancy_after_servicing += 1 if is_pickup else -1
            stop.time_window_min = getattr(stop.request, f"{visit.kind}_timewindow_min")
            stop.time_window_max = getattr(stop.request, f"{visit.kind}_timewindow_max")
            if not is_pickup:
                del self._open[visit.request]
        vehicle.stoplist.append(stop)
        for time, report in ((arrival, "arrived"), (stop.estimated_departure_time, "finished")):
            heapq.heappush(self._due, (time, next(self._count), report, visit))

    def _report(self, now: float) -> Iterator[Event]:
        while self._due and self._due[0][0] <= now:
            _, _, report, visit = heapq.heappop(self._due)
            if report == "arrived" or visit.request is not None:
                getattr(self._dispatcher, report)(visit.vehicle, now)
            if report == "finished":
                yield from self._state.fleet[visit.vehicle].fast_forward_time(now)

    def events(self, requests: Iterator[Any], end: float) -> Iterator[Event]:
        now, wake = 0.0, math.inf
        request = next(requests, None)
        yield from self._states("Begin", -100, now)
        while True:
            call = request.creation_timestamp if request else math.inf
            call = call if call <= end else math.inf
            if (time := min(call, wake, self._due[0][0] if self._due else math.inf)) == math.inf:
                break
            now = self._state.t = time
            yield from self._report(now)
            while request and request.creation_timestamp <= min(now, end):
                self._dispatcher.add_order(_record(request))
                self._open[request.request_id] = request
                yield _about(request, "Submission", now)
                request = next(requests, None)
            plan = self._dispatcher.plan(now)
            wake = math.inf if plan.call_again_at is None else plan.call_again_at
            for id in filter(self._open.__contains__, plan.unserved):
                yield _about(self._open.pop(id), "Rejection", now)
            for visit in plan.departures:
                if visit.kind == "pickup":
                    yield _about(self._open[visit.request], "Acceptance", now)
                self._send(visit, now)
        yield from self._states("End", -200, now)


def run_in_ridepy(
    state: Any, requests: Iterable[Any], policy: PolicyLike, **arguments: Any
) -> Iterator[Event]:
    """Simulate a RidePy fleet with a `Dispatcher` in place of its own.

    A request is accepted when a vehicle leaves for it, and rejected when it is unserved.

    Args:
        state: A `FleetState` of the Python `VehicleState`, in a space of the plane that has a
            `velocity`. Its vehicles drive in that space's times.
        requests: `TransportationRequest`s in the order of their creation, up to the day's `end`.
        policy: As for `Dispatcher`.
        **arguments: The others of `Dispatcher`, but for `fleet`.

    Returns:
        The events, as `FleetState.simulate` yields them.
    """
    try:
        from ridepy import data_structures, vehicle_state
    except ImportError:
        raise missing_extra("run_in_ridepy", "ridepy") from None
    is_python = all(isinstance(own, vehicle_state.VehicleState) for own in state.fleet.values())
    if not is_python or state.space.n_dim != 2:
        raise InputError("run_in_ridepy needs the Python VehicleState, in a space of the plane.")
    vehicles = tuple(
        Vehicle(id, tuple(own.stoplist[0].location), capacity=own.seat_capacity)
        for id, own in state.fleet.items()
    )
    fleet = Fleet(speed=state.space.velocity, vehicles=vehicles, open_routes=True)
    dispatcher = Dispatcher(policy, fleet=fleet, **arguments)
    dispatched = _DispatchedFleet(data_structures, state, dispatcher)
    return dispatched.events(iter(requests), arguments["end"])
