"""Put an order log's requests in the plane and, if there is one, in the travel matrix."""

from typing import Any

import numpy as np

from pdp_gym.formats.logs.layout import LogLayout
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.roads.matrix import FARTHEST_SNAP, RoadMatrix
from pdp_gym.formats.roads.places import PlaceTable
from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.vocabulary import ON_MAP
from pdp_gym.formats.text.decoding import notices
from pdp_gym.model import outliers
from pdp_gym.model.arguments import Point
from pdp_gym.model.embedding import embed, typical_speed
from pdp_gym.model.instance import ENDS
from pdp_gym.model.settings import Docks, Fleet, TravelMatrix
from pdp_policies.common.errors import InputError
from pdp_policies.common.geography import to_plane

_SPEED_ON_MAP, _SPEED_IN_PLANE = 30, 60  # km/h
_FEW_NAMES = 5
_NONE_NEAR = f"no place is within {FARTHEST_SNAP * 1000:g} m of"


class OrderPlaces:
    """Where a log's orders are. Only the days that are asked for are projected to the plane."""

    def __init__(self, fields: TableReader, layout: LogLayout, options: ReadOptions) -> None:
        roads, listed, ends = options.roads, options.place_table, layout.ends
        axes = layout.axes or (listed.axes if listed else ())
        on_map = axes == ON_MAP
        self.km = 1 if on_map else fields.plane_unit() or (listed.km if listed else None) or 1
        self._points = {e: _read_points(fields, e, axes, self.km, options) for e in ends if axes}
        """Per end; none for the one that is at the depot."""
        self._places = _named_places(fields, ends, roads, listed) if roads else {}
        self.travel: TravelMatrix | None = None
        self.layout: np.ndarray | None = None
        depot = _depot_of(options, axes, self.km)
        if depot and on_map and (abs(depot[0]) > 90 or abs(depot[1]) > 180):
            raise InputError(f"the depot {depot[0]:g},{depot[1]:g} is no latitude and longitude.")
        if on_map:
            _refuse_outliers(fields, self._points, depot)
        if not (sound := fields.sound()).any():
            return
        if axes and not depot:
            depot = tuple(np.median(self._points[ends[0]][sound], axis=0).round(5).tolist())
            amid = "pickups" if ends[0] == "pickup" else "deliveries"
            fields.note(f"no --depot given, so it is amid the {amid}: {depot[0]},{depot[1]}.")
        self.origin = depot if on_map else None
        speed, table = _SPEED_ON_MAP if on_map else _SPEED_IN_PLANE, options.vehicle_table
        self.fleet = Fleet((0.0, 0.0) if on_map or not depot else depot, speed=speed / 60)
        if roads:
            self._put_on(roads, fields, ends, options)
        elif not options.speed and not (table and all(v.speed for v in table.vehicles)):
            fields.note(f"no --speed given, so it is {speed} km/h.")

    def _in_plane(self, end: str, rows: np.ndarray) -> np.ndarray:
        if end not in self._points:
            return np.tile(self.fleet.depot, (len(rows), 1))
        x, y = self._points[end].take(rows, 0).T
        return np.column_stack(to_plane(x, y, self.origin) if self.origin else (x, y))

    def columns(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        columns = {f"{end}_place": places[rows] for end, places in self._places.items()}
        for end in ENDS:
            columns[f"{end}_x"], columns[f"{end}_y"] = self._in_plane(end, rows).T
        return columns

    def docks(self, columns: dict[str, np.ndarray], listed: PlaceTable) -> list[Docks]:
        """Of the listed places that these orders are at."""
        found: dict[Any, Docks] = {}
        for row, (count, name) in listed.docks.items():
            x, y = listed.points[row] * (listed.km or self.km)
            x, y = to_plane(x, y, self.origin) if self.origin else (x, y)
            for end in ENDS:
                apart = np.hypot(columns[f"{end}_x"] - x, columns[f"{end}_y"] - y)
                if (is_there := apart < 1e-9).any():  # a projection may round another way
                    columns[f"{end}_x"][is_there], columns[f"{end}_y"][is_there] = x, y
                    place = int(columns[f"{end}_place"][is_there][0]) if self.travel else None
                    found.setdefault(
                        (x, y) if place is None else place, Docks(count, x, y, place, name)
                    )
        return list(found.values())

    def _put_on(
        self, roads: RoadMatrix, fields: TableReader, ends: tuple[str, ...], options: ReadOptions
    ) -> None:
        depot = _depot_place(roads, options, self.origin)
        places = self._places or self._unnamed_places(roads, fields, ends)
        if not len(rows := np.flatnonzero(fields.sound())):
            return
        self._places = {end: places.get(end, np.full(len(fields), depot)) for end in ENDS}
        visited = np.column_stack([self._places[end][rows] for end in ENDS]).ravel()
        if not self._points:
            self.layout = _layout(roads, np.append(visited, depot))
            self._points = {end: self.layout[places[end]] for end in ends}
            self.fleet = Fleet(options.depot or tuple(self.layout[depot]))
        path = np.hstack([self._in_plane(end, rows) for end in ENDS]).reshape(-1, 2)
        self.fleet = Fleet(self.fleet.depot, speed=typical_speed(path, visited, roads.times))
        self.travel = TravelMatrix(roads.times, roads.distances, depot)

    def _unnamed_places(
        self, roads: RoadMatrix, fields: TableReader, ends: tuple[str, ...]
    ) -> dict[str, np.ndarray]:
        """The nearest ones, if the matrix says where its places are; or else each in turn."""
        if self.origin and roads.degrees is not None:
            rows, places = np.flatnonzero(fields.sound()), {}
            for end in ends:
                places[end] = np.zeros(len(fields), int)
                places[end][rows] = roads.nearest(self.origin, self._in_plane(end, rows))
                fields.refuse(places[end] < 0, f"in {roads.name}, {_NONE_NEAR} the {end}.")
            if all((places[end][rows] < 0).all() for end in ends):
                raise InputError(f"{roads.name}: {_NONE_NEAR} any order.")
            return places
        if len(roads.times) != (needed := len(ends) * len(fields) + 1):
            raise InputError(
                f"the matrix has {len(roads.times)} places, and nothing says which is which. Add "
                f"{' and '.join(f'{end}_place' for end in ends)} to the columns, or give "
                f"{needed} places: the depot, then each row's {' and '.join(ends)}."
            )
        return {end: np.arange(first, needed, len(ends)) for first, end in enumerate(ends, 1)}


def _read_points(
    fields: TableReader, end: str, axes: tuple[str, ...], km: float, options: ReadOptions
) -> np.ndarray:
    """An order's own coordinates win over those of the place that it names, unless that has
    docks."""
    listed = options.place_table
    points, place = fields.coordinates(f"{end}_", axes) * km, f"{end}_place"
    unplaced = ~(fields.filled(f"{end}_{axes[0]}") | fields.filled(f"{end}_{axes[1]}"))
    by_name = np.zeros(len(fields), bool)
    if listed and listed.axes != axes:
        raise InputError(
            f"{listed.name}: its places have {' and '.join(listed.axes)}, "
            f"and the orders {' and '.join(axes)}."
        )
    if listed and place in fields.at:
        if listed.docks:
            unplaced |= fields.parsed(
                place, lambda n: n in listed and listed.index(n) in listed.docks, False
            )
        rows = fields.indices(place, listed, unplaced)
        by_name = rows >= 0
        points[by_name] = listed.points[rows[by_name]] * (listed.km or km)
    for axis in axes:
        fields.require(f"{end}_{axis}", ~by_name)
    return points


def _refuse_outliers(
    fields: TableReader, points: dict[str, np.ndarray], depot: Point | None
) -> None:
    """Refuse the rows whose latitude and longitude cannot be meant, and tell of those far away."""
    step = 1 + len(fields) // 1000
    sample = np.stack([column[::step] for column in points.values()], 1).reshape(-1, 2)
    sample = sample[(np.abs(sample) <= (90, 180)).all(1)]
    if depot:
        outliers.check_depot(sample, depot)
    # With nothing but zeros and no depot, any centre that is far from 0, 0 will do.
    centre, reach = outliers.centre_of(sample) or ((45.0, 90.0), 0)
    if depot and outliers.likely_fault(centre, depot):  # most rows are the wrong ones
        centre, reach = depot, 0
    for end, column in points.items():
        rows = outliers.suspects(column, centre)
        causes, apart = outliers.diagnose(column[rows], centre, reach)
        for at in np.flatnonzero((causes > 0) & (causes < outliers.MERELY_FAR)):
            cause = outliers.in_words(causes[at], column[rows[at]], apart[at])
            fields.faults.setdefault(int(rows[at]), f"the {end} {cause}")
        if len(far := np.flatnonzero(causes == outliers.MERELY_FAR)):
            row, [id] = rows[far[0]], fields.ids(rows[far[:1]])
            note = f"the {end} {outliers.in_words(outliers.MERELY_FAR, column[row], apart[far[0]])}"
            note += f" So are {len(far) - 1:,} more." * (len(far) > 1)
            notices.warning(f"{fields.name}, row {fields.lines[row]} (request {id}): {note}")


def _depot_of(options: ReadOptions, axes: tuple[str, ...], km: float) -> Point | None:
    """The depot, if the options, the matrix, the places or the vehicles tell where it is."""
    roads, listed, table = options.roads, options.place_table, options.vehicle_table

    def point(row: Any, own: float | None = None) -> Point:
        return float(row[0]) * (own or km), float(row[1]) * (own or km)

    if options.depot or not axes:
        return options.depot and point(options.depot)
    name = options.depot_place
    if listed and name and (name in listed or not roads):
        return point(listed.points[listed.index(name)], listed.km)
    if roads and axes == ON_MAP and roads.degrees is not None:
        return point(roads.degrees[roads.names.index(name) if name else 0])
    if listed and roads and not name and not roads.labels:
        return point(listed.points[0], listed.km)
    start = table.usual_start() if table else None
    if table and isinstance(start, tuple) and table.axes == axes and not (listed and roads):
        return point(start, table.km)
    for label in (name or roads.labels[0] if roads and roads.labels else None, start, "depot"):
        if listed and isinstance(label, str) and label in listed:
            return point(listed.points[listed.index(label)], listed.km)
    return None


def _named_places(
    fields: TableReader, ends: tuple[str, ...], roads: RoadMatrix, listed: PlaceTable | None
) -> dict[str, np.ndarray]:
    """Each end's rows in the matrix, if the log names them."""
    if not all(f"{end}_place" in fields.at for end in ends):
        return {}
    names: Any = roads.names
    if listed and not roads.labels:
        if roads.degrees is not None and listed.axes == ON_MAP:
            return {}
        if len(listed.points) != len(roads.times):
            raise InputError(
                f"{roads.name}: its {len(roads.times)} places have no names, so they must be "
                f"those of {listed.name} in order, which has {len(listed.points)}."
            )
        names = listed
    used = fields.examples(f"{end}_place" for end in ends)
    if len(set(used)) > 1 and len(fields) > 1 and not any(name in names for name in used):
        theirs = ", ".join(roads.labels[:_FEW_NAMES]) or f"0 to {len(roads.times) - 1}"
        raise InputError(
            f"{roads.name}: it has no place {used[0]!r}, nor any other that the orders name. "
            f"Its places: {theirs}{', ...' * (len(roads.labels) > _FEW_NAMES)}."
        )
    return {end: fields.indices(f"{end}_place", names) for end in ends}


def _depot_place(roads: RoadMatrix, options: ReadOptions, origin: Any) -> int:
    name, listed = options.depot_place, options.place_table
    if name and not (listed and not roads.labels):
        return roads.names.index(name)
    if origin and roads.degrees is not None:
        if (place := int(roads.nearest(origin, np.zeros((1, 2)))[0])) < 0:
            raise InputError(f"{roads.name}: {_NONE_NEAR} the depot.")
        return place
    return listed.index(name) if name and listed else 0


def _layout(roads: RoadMatrix, used: np.ndarray) -> np.ndarray:
    """The stand-ins in the gaps of unused places must not bend the layout of the others."""
    kept = np.ones(len(roads.times), bool)
    for _, missing in roads.gaps:
        kept &= ~(missing.any(0) | missing.any(1))
    kept[used] = True
    if kept.all():
        return embed(roads.times)
    rows = np.flatnonzero(kept)
    nearest = roads.times[:, rows].argmin(1)
    nearest[rows] = np.arange(len(rows))
    return embed(roads.times[np.ix_(rows, rows)])[nearest]
