"""A dispatcher's vehicles: who may join, and what each was last told and has reported."""

import dataclasses
import math
from collections import Counter
from collections.abc import Container, Mapping
from typing import Any

from pdp_gym.dispatch.day import ReportedDay, with_table
from pdp_gym.dispatch.orders import Id, PlacedOrder, checked_id
from pdp_gym.dispatch.plans import PlannedVisit
from pdp_gym.model.arguments import Point, whole
from pdp_gym.model.fleet import BREAK, MAX_VEHICLES, Vehicle
from pdp_gym.model.instance import Instance
from pdp_gym.play.workload import check_router
from pdp_gym.routers.registry import Router
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import checked


@dataclasses.dataclass(slots=True)
class Errand:
    """A vehicle's last departure, and the times reported since."""

    visit: PlannedVisit
    sent: float
    seen: float
    """The time of its last known position."""
    row: int
    position: Point | None = None
    arrived: float | None = None
    finished: float | None = None


def _vehicle_of(fields: Mapping[str, Any]) -> Vehicle:
    own = dict(fields)
    kinds = {n[9:]: own.pop(n) for n in fields if isinstance(n, str) and n[:9] == "capacity_"}
    if kinds:
        own["capacities"] = dict(own.get("capacities") or ()) | kinds
    return Vehicle(**own)


class Roster:
    """A row is one shift of a vehicle, and a vehicle to the engine."""

    def __init__(self, day: Instance) -> None:
        self._day, fleet = day, day.fleet
        self.ids: list[Id] = [own.id for own in fleet.vehicles] or list(range(1, fleet.size + 1))
        self._rows = {id: [index] for index, id in enumerate(self.ids)}
        self._rows |= {id: list(rows) for id, rows in fleet.rows_by_id.items()}
        self._labels: dict[int, Id] = {}  # of the rows of vehicles that have left and returned
        self._returns = Counter[Id]()
        self.joined: list[Vehicle] = []
        self.removed: set[int] = set()
        self.errands: dict[Id, Errand] = {}

    def note_opened(self, count: int) -> None:
        """An endless fleet has had this many vehicles in its plan."""
        for index in range(len(self.ids), count):
            self._rows[index + 1] = [index]
            self.ids.append(index + 1)

    def find(self, id: Id) -> list[int]:
        return self._rows.get(id, [])

    def rows_of(self, id: Any) -> list[int]:
        """In the order of their shifts."""
        plain = id if type(id) in (int, str) else checked_id("a vehicle", id)
        if plain not in self._rows:
            raise InputError(f"There is no vehicle {ascii(plain)[:60]}.")
        return self._rows[plain]

    def row_at(self, id: Any, time: float) -> int:
        """Of the vehicle's first shift that is not over at this time; or else of its last."""
        rows = self.rows_of(id)
        return next((row for row in rows if self.shift_end(row) > time), rows[-1])

    def need_ceiling(self, what: str) -> None:
        if not self._day.fleet.ceiling:
            raise InputError(
                f"{what} only if the fleet has a table of vehicles, or a size and ceiling=True."
            )

    def newcomer(
        self, given: Vehicle | Mapping[str, Any], time: float, router: Router, live: ReportedDay
    ) -> Vehicle:
        """The vehicle as it would join at this time, unless it is refused."""
        self.need_ceiling("A vehicle can join")
        with checked("The new vehicle"):
            own = given if isinstance(given, Vehicle) else _vehicle_of(given)
            begin, until = own.shift or (self._day.start, self._day.end)
            own = dataclasses.replace(own, shift=(max(begin, time), until))
            check_router(router, with_table(self._day, [own]))
            live.legend.check(own.skills or (), dict(own.capacities or ()))
            whole("the number of vehicles", len(self.ids) + 1, 1, MAX_VEHICLES)
        earlier = self.find(checked_id("a vehicle", own.id))
        if earlier and earlier[0] not in self.removed:
            return self._further_shift(own, self.row(earlier[-1]), router)
        if not all(map(live.has_left, earlier)):
            raise InputError(
                f"Vehicle {own.id} cannot join again until a plan has seen it leave, with "
                "nothing on board."
            )
        return own

    def _further_shift(self, own: Vehicle, before: Vehicle, router: Router) -> Vehicle:
        """With the price and the distance of the vehicle's shift `before`."""
        if not (own.shift and before.shift and before.shift[1] <= own.shift[0]):
            raise InputError(
                f"Vehicle {own.id} is in the fleet already. A further shift of it must begin after "
                "its last one ends."
            )
        with checked("The new shift"):
            both = with_table(self._day, [before, own])
            check_router(router, both)
            if both.fleet.vehicles[0] != before:
                raise InputError("its vehicle_cost and max_distance must be those of the vehicle.")
        return both.fleet.vehicles[1]

    def join(self, vehicle: Vehicle) -> list[int]:
        """As a new vehicle, or as a further shift of one in the fleet. Returns all its rows."""
        id, row = vehicle.id, len(self.ids)
        earlier = [each for each in self.find(id) if each not in self.removed]
        if self.find(id) and not earlier:
            self._returns[id] += 1
            self.errands.pop(id, None)
        if self._returns[id]:
            self._labels[row] = f"{id}#{self._returns[id] + 1}"
        self._rows[id] = [*earlier, row]
        self.ids.append(id)
        self.joined.append(vehicle)
        return self._rows[id]

    def row(self, index: int) -> Vehicle:
        """The vehicle as a row of a table."""
        fleet = self._day.fleet
        if fleet.ceiling and index >= fleet.size:
            return self.joined[index - fleet.size]
        if fleet.vehicles:
            return fleet.vehicles[index]
        own = self._day.vehicle(index)
        end: dict[str, Any] = {} if own.open_route else {"end": own.end, "end_place": own.end_place}
        return Vehicle(own.id, own.start, shift=own.shift, start_place=own.start_place, **end)

    def _errand_of(self, id: Any) -> Errand | None:
        return self.errands.get(self.ids[self.rows_of(id)[0]])

    def under_way(self, id: Any, time: float, verb: str) -> Errand:
        """Of a vehicle that reports from its way, or from its end."""
        errand = self._errand_of(id)
        if errand is None or errand.arrived is not None:
            raise InputError(f"Vehicle {id} cannot have {verb}: it is not on its way.")
        if time < errand.sent:
            raise InputError(
                f"Vehicle {id} cannot have {verb} at {time:g}, before it was sent at "
                f"{errand.sent:g}."
            )
        return errand

    def in_service(self, id: Any, time: float) -> Errand:
        """Of a vehicle that reports the end of a service."""
        errand = self._errand_of(id)
        is_served = errand and (errand.visit.request is not None or errand.visit.kind == "dock")
        if errand is None or not is_served or errand.finished is not None:
            raise InputError(f"Vehicle {id} has no pickup or delivery to finish.")
        if errand.arrived is None or time < errand.arrived:
            of = "" if errand.visit.request is None else f" of order {errand.visit.request}"
            raise InputError(
                f"Vehicle {id} cannot have finished at {time:g}: it had not arrived at the "
                f"{errand.visit.kind}{of}."
            )
        return errand

    def positions(self, live: ReportedDay) -> dict[Id, Point]:
        found = {}
        for index, id in enumerate(self.ids[: live.opened]):
            errand = self.errands.get(id)
            if index != (errand.row if errand else self.find(id)[0]):
                continue
            if errand and errand.arrived is not None:
                found[id] = errand.visit.x, errand.visit.y
            else:
                found[id] = (errand and errand.position) or live.last_stood(index)
        return found

    def cannot_take(self, index: int, order: PlacedOrder) -> str:
        """Why a vehicle could not carry an order even alone; empty if it could."""
        own, fleet = self.row(index), self._day.fleet
        capacities = dict(fleet.capacities or ()) | dict(own.capacities or ())
        loads = [
            ("load", order.request[1], fleet.capacity if own.capacity is None else own.capacity)
        ]
        loads += [(kind, load, capacities.get(kind, load)) for kind, load in order.rules.loads]
        faults = [
            f"its {k} {x:g} is above the capacity {most:g}" for k, x, most in loads if x > most
        ]
        lacking = (skill for skill in order.rules.skills if skill not in (own.skills or ()))
        return [*faults, *(f"it needs the skill {skill}" for skill in lacking), ""][0]

    def shift_end(self, index: int) -> float:
        return (self.row(index).shift or (-math.inf, self._day.end))[1]

    def table(self, rested: Container[int]) -> list[Vehicle]:
        """All that have been in the fleet. One that has returned is listed again, as `id#2`. One
        that was removed keeps its break only if it is among the `rested`."""
        rows = []
        for index, id in enumerate(self.ids):
            changes: dict[str, Any] = {"id": self._labels.get(index, id)}
            if index in self.removed:
                changes |= {"end": None, "end_place": None, "open_route": True}
                changes |= {} if index in rested else dict.fromkeys(BREAK)
            rows.append(dataclasses.replace(self.row(index), **changes))
        return rows
