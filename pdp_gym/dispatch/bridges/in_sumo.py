"""Let a dispatcher drive SUMO's taxis, through libsumo. Times are minutes, and distances km."""

import dataclasses
import importlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdp_gym.dispatch.dispatcher import Dispatcher
from pdp_gym.dispatch.plans import DispatchPlan, PlannedVisit
from pdp_gym.model.arguments import number, whole
from pdp_gym.model.fleet import Fleet, Vehicle
from pdp_gym.model.result import Result
from pdp_gym.model.settings import MAX_PLACES, TravelMatrix
from pdp_policies.common.errors import InputError, missing_extra
from pdp_policies.common.storage import PathLike, read_bytes
from pdp_policies.files.loading import PolicyLike

_NEW_RESERVATIONS, _ALL_TAXIS = 1, -1
_PARKED_UNTIL_CALLED = 3  # the flags of a stop: parking, and triggered


def _import(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise missing_extra("SUMO", "sumo") from None


class SumoNetwork:
    """A SUMO network as places and travel times, and the terms on which its rides are served.

    A place is the middle of an edge. Only the largest set of edges between which a taxi can drive
    both ways is kept.

    Args:
        path: A `.net.xml` file.
        speed_share: The share of the speed limit that taxis make in its traffic.
        pickup_within: The most minutes from a call to its pickup.
        within: The most minutes from a call to its drop-off.
        services: The minutes that a pickup and a drop-off take. The defaults are SUMO's.

    Attributes:
        edges: The edges' ids, by their rows in `travel`.
        travel: The matrix of the fastest ways.
        speed: The typical km in a straight line per minute, for a `Fleet`.
    """

    def __init__(
        self,
        path: PathLike,
        speed_share: float = 0.6,
        pickup_within: float = 30.0,
        within: float = 90.0,
        services: tuple[float, float] = (0.0, 1.0),
    ) -> None:
        from scipy.sparse import csgraph, csr_array

        sumolib, share = _import("sumolib"), number("The speed share", speed_share, 0.01, 10)
        self._limits = number("pickup_within", pickup_within, 0), number("within", within, 0)
        self._services = [number("A service time", minutes, 0) for minutes in services]
        read_bytes(path)
        edges = [edge for edge in sumolib.net.readNet(str(path)).getEdges() if edge.allows("taxi")]
        whole(f"{path}: the number of edges for taxis", len(edges), 2, MAX_PLACES)
        rows = {edge: row for row, edge in enumerate(edges)}
        turns = [
            (rows[a], rows[b]) for a in edges for b in a.getAllowedOutgoing("taxi") if b in rows
        ]
        origin, target = np.array(turns, int).reshape(-1, 2).T
        km = np.array([edge.getLength() for edge in edges]) / 1000
        minutes = km * 1000 / np.array([edge.getSpeed() for edge in edges]) / 60 / share
        graph = csr_array(
            ((minutes[origin] + minutes[target]) / 2, (origin, target)), (len(km),) * 2
        )
        parts = csgraph.connected_components(graph, connection="strong")[1]
        kept = np.flatnonzero(parts == np.bincount(parts).argmax())
        whole(f"{path}: the number of edges that lead to each other", len(kept), 2)
        times, before = csgraph.dijkstra(graph[kept][:, kept], return_predecessors=True)
        self.travel = TravelMatrix(times, _lengths(times, before, km[kept]))
        self.edges: list[str] = [edges[row].getID() for row in kept]
        self._rows = {id: row for row, id in enumerate(self.edges)}
        middle = sumolib.geomhelper.positionAtShapeOffset
        self._points = np.array([middle(edges[r].getShape(), 500 * km[r])[:2] for r in kept]) / 1000
        apart = np.linalg.norm(self._points - self._points[0], axis=1)
        self.speed = float(apart.sum() / times[0].sum())

    def _place(self, edge: str) -> tuple[tuple[float, float], int]:
        if edge not in self._rows:
            raise InputError(f"A taxi cannot drive both to and from the edge {edge!r}.")
        x, y = self._points[self._rows[edge]].tolist()
        return (x, y), self._rows[edge]

    def ride(self, call: float, origin: str, destination: str, persons: int = 1) -> dict[str, Any]:
        """A ride as a record for `Instance.from_records` or `Dispatcher.add_order`.

        Args:
            call: When it is ordered, in minutes.
            origin: The id of the edge where it begins.
            destination: That of the edge where it ends.
            persons: The seats that it takes.

        Returns:
            The record.
        """
        record: dict[str, Any] = {"call": call, "load": persons}
        ends = ("pickup", "delivery"), (origin, destination), self._limits, self._services
        for end, edge, limit, service in zip(*ends, strict=True):
            (x, y), row = self._place(edge)
            own = {"x": x, "y": y, "place": row, "close": call + limit, "service": service}
            record |= {f"{end}_{name}": value for name, value in own.items()}
        return record

    def taxi(self, id: str, edge: str, seats: int = 4) -> Vehicle:
        """A taxi as a row of a fleet's table.

        Args:
            id: Its name.
            edge: The id of the edge where it starts.
            seats: The most persons that it carries.

        Returns:
            A vehicle whose route ends at its last stop.
        """
        start, row = self._place(edge)
        return Vehicle(id, start, capacity=seats, start_place=row, open_route=True)

    def fleet(self, taxis: Sequence[Vehicle]) -> Fleet:
        """The fleet that `run_in_sumo` dispatches, for days to train on.

        Args:
            taxis: From `taxi`.

        Returns:
            A fleet of these and no others.
        """
        return Fleet(self._place(self.edges[0])[0], speed=self.speed, vehicles=tuple(taxis))


def _lengths(times: np.ndarray, before: np.ndarray, km: np.ndarray) -> np.ndarray:
    """Of the fastest ways, from each one's last edge but one."""
    lengths, origins = np.zeros_like(times), np.arange(len(times))
    for targets in times.argsort(axis=1).T[1:]:
        last = before[origins, targets]
        lengths[origins, targets] = lengths[origins, last] + (km[last] + km[targets]) / 2
    return lengths


@dataclasses.dataclass
class _Job:
    """What a taxi was last sent to do."""

    visit: PlannedVisit
    ends: float = math.inf
    """Once it has arrived."""


class _Taxis:
    """SUMO hears of a ride only when a taxi leaves for it, since it cannot take one back."""

    def __init__(self, sumo: Any, network: SumoNetwork, dispatcher: Dispatcher) -> None:
        self._sumo, self._network, self._dispatcher = sumo, network, dispatcher
        self._persons: dict[Any, str] = {}  # one of each open reservation
        self._jobs: dict[Any, _Job] = {}
        self._wake: float | None = -math.inf

    def step(self, now: float, has_news: bool) -> None:
        for ride in self._sumo.person.getTaxiReservations(_NEW_RESERVATIONS):
            record = self._network.ride(now, ride.fromEdge, ride.toEdge, len(ride.persons))
            self._dispatcher.add_order(record | {"id": ride.id})
            self._persons[ride.id], has_news = ride.persons[0], True
        while self._report(now) | has_news or (self._wake is not None and self._wake <= now):
            plan = self._dispatcher.plan(now)
            self._wake, has_news = plan.call_again_at, False
            for visit in plan.departures:
                self._send(visit, plan)

    def _has_arrived(self, visit: PlannedVisit) -> bool:
        taxis = self._sumo.vehicle
        if visit.request is None:
            is_there = taxis.getRoadID(visit.vehicle) == self._network.edges[visit.place]
            return is_there and taxis.isStopped(visit.vehicle)
        is_aboard = self._persons[visit.request] in taxis.getPersonIDList(visit.vehicle)
        return is_aboard == (visit.kind == "pickup")

    def _report(self, now: float) -> bool:
        """Returns whether a taxi has become free."""
        before = len(self._jobs)
        for taxi, job in list(self._jobs.items()):
            if job.ends == math.inf and self._has_arrived(job.visit):
                self._dispatcher.arrived(taxi, now)
                job.ends = now + job.visit.end - job.visit.start
            if job.ends <= now + 1e-9:
                if job.visit.request is not None:
                    self._dispatcher.finished(taxi, now)
                if job.visit.kind == "delivery":
                    del self._persons[job.visit.request]
                del self._jobs[taxi]
        return len(self._jobs) < before

    def _send(self, visit: PlannedVisit, plan: DispatchPlan) -> None:
        taxi, taxis = visit.vehicle, self._sumo.vehicle
        self._jobs[taxi] = _Job(visit)
        if self._has_arrived(visit):
            return
        if visit.request is None:
            edge = self._network.edges[visit.place]
            if taxis.isStopped(taxi):
                taxis.resume(taxi)
            while taxis.getStops(taxi, 1):
                taxis.replaceStop(taxi, 0, "")
            taxis.changeTarget(taxi, edge)
            lanes = (f"{edge}_{index}" for index in range(self._sumo.edge.getLaneNumber(edge)))
            lane = next(one for one in lanes if "taxi" in self._sumo.lane.getAllowed(one))
            middle, index = self._sumo.lane.getLength(lane) / 2, int(lane.rpartition("_")[2])
            taxis.setStop(taxi, edge, middle, index, flags=_PARKED_UNTIL_CALLED)
            return
        aboard = set(taxis.getPersonIDList(taxi))
        rides = [
            stop.request
            for stop in plan.routes[taxi]
            if stop.request == visit.request or self._persons[stop.request] in aboard
        ]
        taxis.dispatchTaxi(taxi, rides)


def run_in_sumo(
    options: Sequence[Any], network: SumoNetwork, policy: PolicyLike, **arguments: Any
) -> Result:
    """Run SUMO until the day's `end`, with a `Dispatcher` for its taxis.

    A taxi joins the fleet when it enters the network, and must stay in it. One with passengers does
    not wait, whatever the policy says.

    Args:
        options: SUMO's command line, without the program's name.
        network: The network that those options name.
        policy: As for `Dispatcher`.
        **arguments: The others of `Dispatcher`, in minutes and km, but for `fleet` and `travel`.

    Returns:
        The day as it was driven. Its km are the matrix's; SUMO's own outputs have the true ones.
    """
    sumo, end = _import("libsumo"), number("The end of the day", arguments.get("end"))
    sumo.start(["sumo", *map(str, options), "--device.taxi.dispatch-algorithm", "traci"])
    try:
        known, dispatcher, taxis = set[str](), None, None
        while (now := sumo.simulation.getTime() / 60) < end:
            new = [
                network.taxi(id, sumo.vehicle.getRoadID(id), sumo.vehicle.getPersonCapacity(id))
                for id in sumo.vehicle.getTaxiFleet(_ALL_TAXIS)
                if id not in known and sumo.vehicle.getRoadID(id)
            ]
            known.update(str(taxi.id) for taxi in new)
            if dispatcher:
                for taxi in new:
                    dispatcher.add_vehicle(taxi, now)
            elif new:
                fleet, travel = network.fleet(new), network.travel
                dispatcher = Dispatcher(policy, fleet=fleet, travel=travel, **arguments)
                taxis = _Taxis(sumo, network, dispatcher)
            if taxis:
                taxis.step(now, bool(new))
            sumo.simulationStep()
    finally:
        sumo.close()
    if dispatcher is None:
        raise InputError('No taxi has entered the network. Give a vType "has.taxi.device".')
    return dispatcher.result()
