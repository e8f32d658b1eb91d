"""A dispatcher's vehicles: their ids, and what each was last told and has reported."""

import dataclasses
import math
from collections import Counter
from collections.abc import Container
from typing import Any

from pdp_gym.dispatch.orders import Id, PlacedOrder, checked_id
from pdp_gym.dispatch.plans import PlannedVisit
from pdp_gym.model.arguments import Point
from pdp_gym.model.fleet import BREAK, Vehicle
from pdp_gym.model.instance import Instance
from pdp_policies.common.errors import InputError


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
