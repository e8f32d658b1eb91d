"""Put a table's vehicles in a day's plane, and in its matrix."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pdp_gym.formats.roads.matrix import FARTHEST_SNAP, RoadMatrix
from pdp_gym.formats.roads.places import PlaceTable
from pdp_gym.formats.tables.vocabulary import ON_MAP
from pdp_gym.formats.vehicles.table import ENDS, VehicleTable
from pdp_gym.model.arguments import Point
from pdp_gym.model.fleet import Vehicle
from pdp_gym.model.outliers import likely_fault
from pdp_policies.common.errors import InputError
from pdp_policies.common.geography import to_plane

_DAY = 1440


class DayMap(NamedTuple):
    """Where a day is played."""

    origin: Point | None
    place_table: PlaceTable | None
    has_coordinates: bool
    """If not, its plane is only laid out from the matrix."""
    km: float
    """The size of the unit of x and y, where a table names none."""
    roads: RoadMatrix | None = None
    points: Any = None
    """The matrix's places in the plane; NaN for those that the day does not locate."""
    depot: int = 0

    def in_plane(self, point: Any, axes: tuple[str, ...], km: float | None = None) -> Point:
        if (axes == ON_MAP) != bool(self.origin):
            ours = "latitudes and longitudes" if self.origin else "x and y"
            raise InputError(f"is given by {' and '.join(axes)}, and the orders by {ours}.")
        if not self.origin:
            return float(point[0]) * (km or self.km), float(point[1]) * (km or self.km)
        if fault := likely_fault(tuple(point), self.origin):
            raise InputError(fault)
        x, y = to_plane(point[0], point[1], self.origin)
        return float(x), float(y)

    def locate(
        self, point: Point | None, name: str, table: VehicleTable
    ) -> tuple[Point | None, int | None]:
        """In the plane and in the matrix. An error's text follows the words `its start`."""
        roads, listed, place = self.roads, self.place_table, None
        known = name in (roads.names if roads else ()) or name in (listed or ())
        if name.casefold() == "depot" and not known:
            name = ""
        if roads and name and (roads.labels or not listed):
            if name not in roads.names:
                raise InputError(f"{name!r} is no place in the matrix.")
            place = roads.names.index(name)
        if not self.has_coordinates:
            if point and place is None:
                raise InputError("needs a place's name: the orders have no coordinates.")
            point = None
        elif point:
            point = self.in_plane(point, table.axes, table.km)
        elif listed and name in listed:
            point = self.in_plane(listed.points[listed.index(name)], listed.axes, listed.km)
        elif name and place is None:
            lacks = f"no place in {listed.name}" if listed else "a name, which needs --places"
            raise InputError(f"{name!r} is {lacks}.")
        if roads and point and place is None:
            place = self._place_at(point, name)
        if place is not None and not point:
            point = self._point_of(place)
        return point, place

    def _place_at(self, point: Point, name: str) -> int:
        assert self.roads
        if self.origin and self.roads.degrees is not None:
            place = int(self.roads.nearest(self.origin, np.array([point]))[0])
        elif self.place_table and name and not self.roads.labels:
            place = self.place_table.index(name)
        else:
            apart = np.nan_to_num(np.hypot(*(self.points - point).T), nan=np.inf)
            place = self.depot if apart[self.depot] == apart.min() else int(apart.argmin())
            place = place if apart[place] <= (0.02 if self.origin else 1e-9) else -1
        if place < 0:
            within = f" within {FARTHEST_SNAP * 1000:g} m" * (self.roads.degrees is not None)
            raise InputError(f"is at no place of the matrix{within}. Name one in a _place column.")
        return place

    def _point_of(self, place: int) -> Point:
        assert self.roads
        if self.origin and self.roads.degrees is not None:
            return self.in_plane(self.roads.degrees[place], ON_MAP)
        if np.isnan(self.points[place]).any():  # only policies' estimates use it
            known = np.flatnonzero(~np.isnan(self.points[:, 0]))
            place = known[self.roads.times[place, known].argmin()]
        return float(self.points[place, 0]), float(self.points[place, 1])


def place_vehicles(
    table: VehicleTable, shifts: Mapping[int, Point], whole_day: Point | None, day_map: DayMap
) -> tuple[Vehicle, ...]:
    """The rows in `shifts`. One that works the `whole_day` gets no shift of its own."""
    vehicles, faults = [], {}
    located: dict[Any, tuple[Point | None, int | None]] = {}
    for row, shift in shifts.items():
        own, changes = table.vehicles[row], dict[str, Any]()
        try:
            for end in ENDS:
                key = getattr(own, end), table.places[end][row]
                try:
                    located[key] = located.get(key) or day_map.locate(*key, table)
                except InputError as error:
                    raise InputError(f"its {end} {error}") from None
                changes[end], changes[f"{end}_place"] = located[key]
            closes = own.break_until
            if (
                table.roster.is_clock
                and closes is not None
                and closes < shift[0]
                and (own.break_from or 0) + _DAY < shift[1]
            ):
                changes["break_until"] = closes + _DAY  # in a night shift, after midnight
                changes["break_from"] = None if own.break_from is None else own.break_from + _DAY
            vehicles.append(replace(own, shift=None if shift == whole_day else shift, **changes))
        except InputError as error:
            faults[row] = str(error)
    table.refuse(faults)
    return tuple(vehicles)
