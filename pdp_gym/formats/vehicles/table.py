"""Read a vehicle table, once for all days."""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

from pdp_gym.formats import option_values
from pdp_gym.formats.tables.axes import ON_MAP, closest_row, lacking, tell_unused
from pdp_gym.formats.tables.datetimes import kind_of
from pdp_gym.formats.tables.fields import TableReader, refuse_rows
from pdp_gym.formats.tables.header import LIKELY, ColumnFinder, ColumnMatch
from pdp_gym.formats.tables.sources import TableSource, open_beside
from pdp_gym.formats.tables.time_columns import DAY, EPOCH, MINUTE, TimeReader, local
from pdp_gym.formats.tables.units import bare
from pdp_gym.formats.vehicles.figures import read_figures
from pdp_gym.formats.vehicles.names import ENDS, SHIFT, TIMES_IF_CLOCKS, VOCABULARY
from pdp_gym.model.arguments import Point
from pdp_gym.model.fleet import MAX_VEHICLES, Vehicle
from pdp_policies.common.errors import InputError

_HEADER = ColumnFinder(VOCABULARY)
_DAY, _LONGEST_NIGHT = 1440, 15 * 60


@dataclass(frozen=True, eq=False)
class VehicleTable:
    """Each row as far as it can be read without knowing the day."""

    name: str
    lines: list[int]
    vehicles: list[Vehicle]
    """With the coordinates as written, and no shifts or places in a matrix."""
    axes: tuple[str, ...]
    places: dict[str, list[str]]
    """The names of the starts, and those of the ends; empty where there is none."""
    times: np.ndarray
    """Each shift's from and until; NaN where there is none."""
    is_clock: bool
    dates: list[str]
    """For a roster of several days, each row's; else empty."""

    def refuse(self, faults: dict[int, str]) -> None:
        rows = [(self.lines[row], self.vehicles[row].id, faults[row]) for row in sorted(faults)]
        refuse_rows(self.name, "vehicle", rows)

    def shifts(self, day: str, fleet: Point) -> dict[int, Point]:
        """The rows of those that work on a day, with their shifts. `fleet` fills empty cells."""
        # In a night shift, the small hours belong to the day before.
        night = self.is_clock and fleet[1] > _DAY > fleet[1] - fleet[0]
        turn = (sum(fleet) - _DAY) / 2 if night else 0
        shifts, faults = {}, {}
        for row, (begin, until) in enumerate(self.times.tolist()):
            if self.dates and self.dates[row] not in ("", day):
                continue
            later = _DAY * (0 <= (until if math.isnan(begin) else begin) < turn)
            begin = fleet[0] if math.isnan(begin) else begin + later
            until = fleet[1] if math.isnan(until) else until + later
            until += _DAY * (self.is_clock and _is_night(begin, until))
            if until <= begin:
                faults[row] = _backward(begin, until, self.is_clock)
            shifts[row] = begin, until
        self.refuse(faults)
        if not shifts:
            raise InputError(f"{self.name}: no vehicle works on {day or 'a day with no date'}.")
        return shifts

    def usual_start(self) -> Point | str | None:
        """The coordinates or the name of the place at which most vehicles start."""
        starts = zip(self.vehicles, self.places["start"], strict=True)
        counted = Counter(filter(None, (vehicle.start or name for vehicle, name in starts)))
        return counted.most_common(1)[0][0] if counted else None


def _is_night(begin: float, until: float) -> bool:
    return until < begin < until + _DAY <= begin + _LONGEST_NIGHT


def _backward(begin: float, until: float, is_clock: bool) -> str:
    def shown(time: float) -> str:
        return "{:02}:{:02}".format(*divmod(round(time), 60)) if is_clock else f"{time:g}"

    hint = f" If that is on the next day, write {shown(until + _DAY)}." * is_clock
    return (
        f"the shift ends at {shown(until)}, and must end after it starts at {shown(begin)}.{hint}"
    )


def read_vehicles(given: Any, options: Any) -> VehicleTable:
    """`options` are the `ReadOptions`, whose module imports this one."""
    source = open_beside(given, _HEADER.score, options.encoding)
    try:
        at, axes = _columns(source, named=bool(options.matrix) or options.places is not None)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    tell_unused(source, at)
    fields = TableReader.beside(source, at, options.decimal)
    if not 0 < len(fields) <= MAX_VEHICLES:
        raise InputError(
            f"{source.name}: it has {len(fields):,} vehicles, and needs 1 to {MAX_VEHICLES:,}."
        )
    rows = np.arange(len(fields))
    times, is_clock, dates = _shifts(fields, options)
    values = read_figures(fields)
    places = {}
    for end in ENDS:
        filled, column = fields.filled(f"{end}_place"), fields.columns.get(f"{end}_place")
        places[end] = np.where(filled, column.texts() if column else "", "").tolist()
        if axes and f"{end}_{axes[0]}" in at:
            values[end] = _points(fields, end, axes)
    ids, vehicles, seen = fields.ids(rows), [], set()
    for row, id in enumerate(ids):
        own = {name: v[row].tolist() for name, v in values.items() if not np.isnan(v[row]).any()}
        try:
            vehicles.append(Vehicle(id, **own))
            if (key := (id, dates[row] if dates else "")) in seen:
                raise InputError("an earlier vehicle has the same id. Give each its own.")
            seen.add(key)
        except InputError as error:
            fields.faults.setdefault(row, str(error))
    for row, (begin, until) in enumerate(times.tolist()):
        if until <= begin and not (is_clock and _is_night(begin, until)):
            fields.faults.setdefault(row, _backward(begin, until, is_clock))
    fields.raise_faults("vehicle")
    lines = fields.lines.tolist()
    return VehicleTable(source.name, lines, vehicles, axes, places, times, is_clock, dates)


def _columns(source: TableSource, named: bool) -> tuple[dict[str, ColumnMatch], tuple[str, ...]]:
    header = list(source.header.words)
    for index, name in enumerate(header):
        if bare(name) in TIMES_IF_CLOCKS and kind_of(source.sample(index)) in ("clocks", "stamps"):
            header[index] = TIMES_IF_CLOCKS[bare(name)]

    def fits(found: ColumnMatch) -> bool:
        cells = source.sample(found.position)
        return found.column != "id" or len(set(cells)) == len(cells) or "date" in map(bare, header)

    at = _HEADER.positions(header, fits)
    if "shift" in at and any(name in at for name in SHIFT):
        del at["shift"]  # the shift's name
    if not set(at) - {"date"}:
        raise InputError(
            f"{closest_row(source, ['id', 'start_lat', 'start_lon', 'shift_from'])} "
            "Is it a table of vehicles?"
        )
    placed = [e for e in ENDS if any(n.startswith(f"{e}_") and n != f"{e}_place" for n in at)]
    axes, absent = lacking(at, [f"{end}_" for end in placed])
    if absent:
        raise InputError(closest_row(source, absent))
    for end in placed:
        if not named and at.get(f"{end}_place", ColumnMatch("", 0, "")).rank >= LIKELY:
            del at[f"{end}_place"]
    return at, axes if placed else ()


def _points(fields: TableReader, end: str, axes: tuple[str, ...]) -> np.ndarray:
    points = fields.coordinates(f"{end}_", axes)
    for axis, other in (axes, axes[::-1]):
        fields.require(f"{end}_{axis}", fields.filled(f"{end}_{other}"))
    if axes == ON_MAP:
        cause = f"its {end} is at 0, 0, which usually means a missing address."
        fields.refuse((points == 0).all(1), cause)
    return points


def _shifts(fields: TableReader, options: Any) -> tuple[np.ndarray, bool, list[str]]:
    """The shifts' times, whether those are clock times, and a roster's dates."""
    rows, times = np.arange(len(fields)), np.full((len(fields), 2), np.nan)
    reader = TimeReader.beside(fields, SHIFT, options.dates, options.times)
    dates, midnight = [""] * len(rows), np.full(len(rows), np.nan)
    if "date" in fields.at:
        filled = np.flatnonzero(fields.filled("date"))
        days, codes = fields.parse("date", filled, reader.calendar.day, "")
        for row, code in zip(filled.tolist(), codes.tolist(), strict=True):
            dates[row] = str(days[code])
            if isinstance(days[code], date):
                midnight[row] = (days[code] - EPOCH.date()).days * DAY
    for side, name in enumerate(SHIFT):
        if name in fields.at:
            moments = reader.read(name)
            wall = local(moments, options.zone).wall if options.zone else moments.wall
            for row in np.flatnonzero(np.isnan(midnight) & ~np.isnan(wall)).tolist():
                midnight[row] = wall[row] // DAY * DAY
                dates[row] = dates[row] or str(EPOCH.date() + timedelta(wall[row] // DAY))
            times[:, side] = np.where(np.isnan(wall), moments.minutes, (wall - midnight) / MINUTE)
    if "shift" in fields.at:
        filled = np.flatnonzero(fields.filled("shift"))
        shifts, codes = fields.parse("shift", filled, option_values.shift, (math.nan, math.nan))
        times[filled] = np.array(shifts, float).reshape(-1, 2)[codes]
    fields.refuse(np.abs(times).max(1) > 1e9, "its shift lies too far from the day.")
    unsaid = not (options.times or any(fields.at[n].unit for n in SHIFT if n in fields.at))
    if unsaid and not reader.is_clock and 0 < np.fmax.reduce(times, None) <= 24:
        raise InputError(
            f"{fields.name}: its shifts could be in hours or in minutes. Write them as 08:00, or "
            "name the unit in the header, as in shift_from (h)."
        )
    is_roster = len(set(dates) - {""}) > 1
    return times, reader.is_clock, dates if is_roster else []
