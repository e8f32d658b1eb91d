"""Put a table's vehicles in a day's plane, and in its matrix."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pdp_gym.formats.drafts import Draft
from pdp_gym.formats.roads.matrix import FARTHEST_SNAP, RawMatrix, RoadMatrix
from pdp_gym.formats.tables.vocabulary import ON_MAP
from pdp_gym.formats.vehicles.table import ENDS
from pdp_gym.model.arguments import Point
from pdp_gym.model.fleet import Fleet, Vehicle
from pdp_gym.model.outliers import likely_fault
from pdp_policies.common.errors import InputError
from pdp_policies.common.geography import to_plane

_DAY = 1440


class _DayMap:
    """Where a day is played."""

    def __init__(self, draft: Draft, options: Any) -> None:
        settings, columns, layout = draft.settings, draft.columns, draft.layout
        self.table, self.place_table = options.vehicle_table, options.place_table
        self.origin, self.km, self.roads = settings.get("origin"), draft.km, options.roads
        self.has_coordinates = layout is None
        """If not, its plane is only laid out from the matrix."""
        if not (travel := settings.get("travel")):
            return
        self.roads, self.depot = self.roads or RoadMatrix(RawMatrix(travel.times)), travel.depot
        self.points = np.full((len(travel.times), 2), np.nan) if layout is None else layout.copy()
        """The matrix's places in the plane; NaN for those that the day does not locate."""
        for end in ("pickup", "delivery"):
            places = np.asarray(columns[f"{end}_place"], float)
            inside = (places >= 0) & (places < len(self.points))
            found = np.column_stack([columns[f"{end}_x"], columns[f"{end}_y"]])
            self.points[places[inside].astype(int)] = found[inside]
        self.points[travel.depot] = settings.get("fleet", Fleet()).depot
        if not (self.origin or options.speed) and any(v.speed for v in self.table.vehicles):
            raise InputError(
                f"{self.table.name}: a vehicle's speed scales the matrix's times, so give the "
                "speed that those are for with --speed."
            )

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

    def locate(self, point: Point | None, name: str) -> tuple[Point | None, int | None]:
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
            point = self.in_plane(point, self.table.axes, self.table.km)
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
        if self.origin and self.roads.degrees is not None:
            return self.in_plane(self.roads.degrees[place], ON_MAP)
        if np.isnan(self.points[place]).any():  # only policies' estimates use it
            known = np.flatnonzero(~np.isnan(self.points[:, 0]))
            place = known[self.roads.times[place, known].argmin()]
        return float(self.points[place, 0]), float(self.points[place, 1])


def place_vehicles(
    draft: Draft, options: Any, shifts: Mapping[int, Point], whole_day: Point | None, scale: float
) -> tuple[Vehicle, ...]:
    """The rows in `shifts`, with their capacities times `scale`, and only the skills and further
    capacities for which the orders have a column. One that works the `whole_day` gets no shift."""
    table, locate = options.vehicle_table, functools.cache(_DayMap(draft, options).locate)
    vehicles, faults, columns = [], {}, draft.columns
    for row, shift in shifts.items():
        own = table.vehicles[row]
        changes = _night_break(own, shift) if table.roster.is_clock else {}
        changes["capacity"] = own.capacity and own.capacity * scale
        changes["capacities"] = {k: v for k, v in own.capacities or () if f"load_{k}" in columns}
        changes["skills"] = own.skills if "skills" in columns else None
        try:
            for end in ENDS:
                try:
                    found = locate(getattr(own, end), table.places[end][row])
                except InputError as error:
                    raise InputError(f"its {end} {error}") from None
                changes[end], changes[f"{end}_place"] = found
            vehicles.append(replace(own, shift=None if shift == whole_day else shift, **changes))
        except InputError as error:
            faults[row] = str(error)
    table.refuse(faults)
    return tuple(vehicles)


def _night_break(vehicle: Vehicle, shift: Point) -> dict[str, Any]:
    """The window of a break that comes after midnight in this shift, if it does."""
    opens, closes = vehicle.break_from, vehicle.break_until
    if closes is None or closes >= shift[0] or (opens or 0) + _DAY >= shift[1]:
        return {}
    return {"break_from": None if opens is None else opens + _DAY, "break_until": closes + _DAY}
