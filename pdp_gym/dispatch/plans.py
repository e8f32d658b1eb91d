"""What a dispatcher answers."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pdp_gym.dispatch.orders import Id, PlacedOrder
from pdp_gym.model.instance import ENDS
from pdp_gym.model.visits import REASONS, VISIT_KINDS

MOST_UNSERVED = 10_000


class PlannedVisit(NamedTuple):
    """A place that a vehicle is to drive to. Times that have not been reported are estimates.

    Attributes:
        vehicle: Its id.
        kind: `pickup`, `delivery`, `depot`, `standby` or `dock`, as in a `Visit`; in a route, also
            `break`.
        request: The id of the order, or None.
        x: The place's x.
        y: Its y.
        place: Its row in the travel matrix; 0 without one.
        leave: When the vehicle sets off.
        arrive: When it gets there.
        start: The start of service.
        end: Its end.
        late: By how much it misses its window.
    """

    vehicle: Id
    kind: str
    request: Id | None
    x: float
    y: float
    place: int
    leave: float
    arrive: float
    start: float
    end: float
    late: float


class Quote(NamedTuple):
    """What would become of an order that was placed now. All but `reason`, or only that, is set.

    Attributes:
        vehicle: The id of the one that would take it.
        pickup: When the pickup would start, if the vehicle made no further wait.
        delivery: When the delivery would.
        cost: What it would add to the plan's cost.
        reason: Why no vehicle can take it.
    """

    vehicle: Id | None = None
    pickup: float | None = None
    delivery: float | None = None
    cost: float | None = None
    reason: str | None = None


def visits_of(
    rows: Iterable[list[float]], orders: Sequence[PlacedOrder], vehicles: Sequence[Id]
) -> list[PlannedVisit]:
    """From rows with the columns of `listing.COLUMNS`."""
    visits = []
    for row in rows:
        own: list[Any] = row
        index, code = int(row[0]), int(row[1])
        if code >= 0:
            kind, request = ENDS[code % 2], orders[code // 2].id
        else:
            kind, request = VISIT_KINDS[code], None
        own[:2] = vehicles[index] if index < len(vehicles) else index + 1, kind, request
        own[5] = int(own[5])
        visits.append(tuple.__new__(PlannedVisit, own))
    return visits


class DispatchPlan:
    """A dispatcher's answer at one time. Later events do not change it.

    Attributes:
        time: The time for which it was made.
        departures: The legs that begin now, and count as begun.
        call_again_at: When to ask again if nothing happens, or None.
    """

    def __init__(
        self,
        time: float,
        departures: list[PlannedVisit],
        call_again_at: float | None,
        table: tuple[np.ndarray, int],
        names: tuple[Sequence[PlacedOrder], Sequence[Id], int],
        others: tuple[dict[Id, str], list[tuple[Id, str]], int],
    ) -> None:
        """The rest is read only when it is asked for. The lists in `names` and `others` may grow,
        and come with their present lengths."""
        self.time, self.departures, self.call_again_at = time, departures, call_again_at
        self._table, self._names, self._others = table, names, others

    @functools.cached_property
    def routes(self) -> dict[Id, list[PlannedVisit]]:
        """By vehicle id, the pickups, deliveries and breaks that remain, from the one under way."""
        (rows, stops), (orders, vehicles, count) = self._table, self._names
        routes: dict[Id, list[PlannedVisit]] = {id: [] for id in vehicles[:count]}
        for visit in visits_of(rows[:stops].tolist(), orders, vehicles):
            routes.setdefault(visit.vehicle, []).append(visit)
        for route in routes.values() if len(routes) < count else ():  # of several shifts
            route.sort(key=lambda visit: visit.start)
        return routes

    @functools.cached_property
    def _held(self) -> dict[Id, str]:
        (rows, stops), orders = self._table, self._names[0]
        listed = rows[stops:, :2].astype(int).tolist()
        return {orders[t].id: REASONS[why] for t, why in listed if why > 0} | self._others[0]

    @property
    def _unserved(self) -> dict[Id, str]:
        _, lost, count = self._others
        return dict(lost[max(count - MOST_UNSERVED, 0) : count])

    @property
    def held(self) -> list[Id]:
        """The orders that are in no route, and may yet be served."""
        return list(self._held)

    @property
    def unserved(self) -> list[Id]:
        """The orders that can no longer be served: the latest 10,000."""
        return list(self._unserved)

    @functools.cached_property
    def reasons(self) -> dict[Id, str]:
        """For each held or unserved order: `too far`, `no room`, `off duty`, `no skill`, `max
        ride`, `max distance`, `max duration`, `break`, `declined`, `too dear` if the policy holds
        it, or `not due` if its call or the router's period is still ahead."""
        return self._held | self._unserved

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain data, as the protocols send it. Ids are never keys, since JSON would
        turn the numbers among them into text."""

        def listed(orders: dict[Id, str]) -> list[dict[str, Any]]:
            return [{"order": id, "reason": reason} for id, reason in orders.items()]

        return {
            "time": self.time,
            "departures": [visit._asdict() for visit in self.departures],
            "routes": [
                {"vehicle": id, "stops": [visit._asdict() for visit in stops]}
                for id, stops in self.routes.items()
            ],
            "held": listed(self._held),
            "unserved": listed(self._unserved),
            "call_again_at": self.call_again_at,
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DispatchPlan) and self.to_dict() == other.to_dict()

    def __repr__(self) -> str:
        counts = f"{len(self.departures)} departures, {len(self._held)} held"
        return f"<DispatchPlan at {self.time:g}: {counts}, {len(self._unserved)} unserved>"
