"""A dispatcher's vehicles: their ids, and what each was last told and has reported."""

import dataclasses
import math
from collections import Counter
from typing import Any

from pdp_gym.dispatch.orders import Id, checked_id
from pdp_gym.dispatch.plans import PlannedVisit
from pdp_gym.model.arguments import Point
from pdp_gym.model.fleet import Vehicle
from pdp_gym.model.instance import Instance
from pdp_policies.common.errors import InputError


@dataclasses.dataclass(slots=True)
class Errand:
    """A vehicle's last departure, and the times reported since."""

    visit: PlannedVisit
    sent: float
    seen: float
    """The time of its last known position."""
    position: Point | None = None
    arrived: float | None = None
    finished: float | None = None


class Roster:
    def __init__(self, day: Instance) -> None:
        self._day, fleet = day, day.fleet
        self.ids: list[Id] = [own.id for own in fleet.vehicles] or list(range(1, fleet.size + 1))
        self._indices = {id: index for index, id in enumerate(self.ids)}
        self.joined: list[Vehicle] = []
        self.removed: set[int] = set()
        self.errands: dict[Id, Errand] = {}

    def note_opened(self, count: int) -> None:
        """An endless fleet has had this many vehicles in its plan."""
        for index in range(len(self.ids), count):
            self._indices[index + 1] = index
            self.ids.append(index + 1)

    def find(self, id: Id) -> int | None:
        return self._indices.get(id)

    def index_of(self, id: Any) -> int:
        plain = id if type(id) in (int, str) else checked_id("a vehicle", id)
        if plain not in self._indices:
            raise InputError(f"There is no vehicle {ascii(plain)[:60]}.")
        return self._indices[plain]

    def join(self, vehicle: Vehicle) -> None:
        self._indices[vehicle.id] = len(self.ids)
        self.ids.append(vehicle.id)
        self.joined.append(vehicle)
        self.errands.pop(vehicle.id, None)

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

    def capacity(self, index: int) -> float:
        own = self.row(index).capacity
        return self._day.fleet.capacity if own is None else own

    def shift_end(self, index: int) -> float:
        return (self.row(index).shift or (-math.inf, self._day.end))[1]

    def table(self) -> list[Vehicle]:
        """All that have been in the fleet. One that has returned is listed again, as `id#2`."""
        rows, seen = [], Counter[Id]()
        for index, id in enumerate(self.ids):
            seen[id] += 1
            changes: dict[str, Any] = {"id": id if seen[id] == 1 else f"{id}#{seen[id]}"}
            if index in self.removed:
                changes |= {"end": None, "end_place": None, "open_route": True}
            rows.append(dataclasses.replace(self.row(index), **changes))
        return rows
