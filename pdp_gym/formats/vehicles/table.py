"""Read a vehicle table, once for all days."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from pdp_gym.formats.tables.datetimes import is_plain, weekdays
from pdp_gym.formats.tables.fields import TableReader, refuse_rows
from pdp_gym.formats.tables.header import TableHeader
from pdp_gym.formats.tables.load_kinds import kind_in
from pdp_gym.formats.tables.sources import ColumnSample
from pdp_gym.formats.tables.status import is_no, is_yes, skills_in
from pdp_gym.formats.tables.suspects import BREAK, VEHICLE_SUSPECTS, Suspect
from pdp_gym.formats.tables.units import KM, KMH, bare, words_of
from pdp_gym.formats.tables.vocabulary import CERTAIN, ON_MAP, ColumnMatch, lacking, vocabulary_of
from pdp_gym.formats.text.decoding import notices
from pdp_gym.formats.text.numbers import AmbiguityError
from pdp_gym.formats.vehicles.shifts import BREAK_TIMES, SHIFT, Roster
from pdp_gym.model.arguments import Point
from pdp_gym.model.fleet import MAX_VEHICLES, Vehicle
from pdp_policies.common.errors import InputError

ENDS = ("start", "end")
_KINDS = "van|truck|car|lorry|bike|bus|taxi|cab|scooter"
_OTHER_TERMS = r"h|hr|hour(ly|s)?|min(ute)?|(week|month|year)(ly)?|annual|cents?|ct|pence|100(km)?"
_OF_A_COUNT = r"^(n|number|num|amount|units)( available)?$|vehicles|vans|count\b"


class VehicleTable:
    """Each vehicle as far as it can be read without knowing the day."""

    def __init__(self, given: Any, options: Any) -> None:
        """`options` are the `ReadOptions`, whose module imports this one."""
        header = TableHeader(given, vocabulary_of("vehicles"), options)
        self.axes = _find_columns(header)
        fields = header.read([*VEHICLE_SUSPECTS, *_suspects_by_cells(header)])
        fields.drop_totals()
        self.name, self.roster = fields.name, Roster(fields, options)
        values = _figures(fields)
        values["capacity"], self.load_unit = _capacities(fields, "capacity")
        self.load_kind = kind_in(fields.headers.get("capacity", ""))
        values |= _limits(fields, self.roster)
        kinds = {n[9:]: _capacities(fields, n) for n in fields.at if n.startswith("capacity_")}
        self.load_units = {kind: unit for kind, (_, unit) in kinds.items()}
        """Of the further kinds of load, by their names."""
        placed = (end for end in ENDS if self.axes and f"{end}_{self.axes[0]}" in fields.at)
        values |= {end: _points(fields, end, self.axes) for end in placed}
        self.vehicles, rows = _vehicles(fields, self.roster, values, kinds)
        """With the coordinates and capacities as written, and no shifts or places in a matrix."""
        self.roster.times, self.roster.dates = self.roster.times[rows], self.roster.dates[rows]
        self.lines, self.km = fields.lines[rows].tolist(), fields.plane_unit()
        self.places = {end: fields.texts(f"{end}_place")[rows].tolist() for end in ENDS}
        """The names of the starts, and those of the ends; empty where there is none."""
        self.unused = "; ".join(column.words for column in header.questionable())
        """The words in the headers of the columns that were not read."""

    def refuse(self, faults: dict[int, str]) -> None:
        rows = [(self.lines[row], self.vehicles[row].id, faults[row]) for row in sorted(faults)]
        refuse_rows(self.name, "vehicle", rows)

    def shifts(self, day: str, fleet: Point) -> dict[int, Point]:
        """`Roster.shifts`, checked."""
        if not (shifts := self.roster.shifts(day, fleet)):
            raise InputError(f"{self.name}: no vehicle works on {day or 'a day with no date'}.")
        self.refuse({row: why for row, s in shifts.items() if (why := self.roster.backward(*s))})
        return shifts

    def usual_start(self) -> Point | str | None:
        """The coordinates or the name of the place at which most vehicles start."""
        starts = zip(self.vehicles, self.places["start"], strict=True)
        counted = Counter(filter(None, (vehicle.start or name for vehicle, name in starts)))
        return counted.most_common(1)[0][0] if counted else None


def _vehicles(
    fields: TableReader, roster: Roster, values: dict[str, np.ndarray], kinds: dict[str, Any]
) -> tuple[list[Vehicle], np.ndarray]:
    """As many as each row's count says, and the row of each."""
    skills = skills_in(fields)
    counts = np.nan_to_num(fields.measures("count", {}), nan=1)
    fields.refuse((counts < 0) | (counts % 1 > 0), "its count must be a whole number, 0 or more.")
    counts *= fields.sound()
    if counts.sum() > MAX_VEHICLES or not (counts.any() or fields.faults):
        raise fields.error(f"it has {counts.sum():,.0f} vehicles, and needs 1 to {MAX_VEHICLES:,}.")
    ids, vehicles = _ids(fields, roster), []
    for row in np.flatnonzero(counts).tolist():
        own = {name: v[row].tolist() for name, v in values.items() if not np.isnan(v[row]).any()}
        own["capacities"] = {k: v[row] for k, (v, _) in kinds.items() if not np.isnan(v[row])}
        own["skills"] = skills[row]
        copies = (f"{ids[row]}#{number}" for number in range(2, int(counts[row]) + 1))
        try:
            vehicles += [Vehicle(id, **own) for id in (ids[row], *copies)]
            if why := roster.backward(*roster.times[row]):
                raise InputError(why)
        except InputError as error:
            fields.faults[row] = str(error)
    fields.raise_faults("vehicle")
    return vehicles, np.repeat(np.arange(len(fields)), counts.astype(int))


def _find_columns(header: TableHeader) -> tuple[str, ...]:
    """Returns the axes of the table's coordinates, if it has any."""
    named, found = bool(header.options.place_names), header.candidates(header.names)
    ids = (header.source.samples[one.position] for one in found if one.column == "id")
    # Names may repeat in a roster, unless another column tells the rows apart.
    may_repeat = any(one.column in ("date", "shift", *SHIFT) for one in found)
    may_repeat &= not any(sample.is_unique for sample in ids)

    def fits(one: ColumnMatch, sample: ColumnSample) -> bool:
        match one.column:
            case "id":
                return may_repeat or sample.is_unique
            case "date":
                return sample.kind == "dates" or sample.mostly(weekdays)
            case "shift" | "break":
                return sample.kind == "spans"
            case "capacity" | "count" | "break_minutes" | "max_distance":
                return sample.kind == "numbers"
            case "start_place" | "end_place" | "shift_from" | "shift_until":
                is_time = sample.is_time or (sample.kind == "numbers" and not named)
                return is_time == (one.column in SHIFT)
        return True

    header.find(fits)
    for end in ENDS:
        header.split_points(f"{end}_")
    at = header.at
    if not set(at) - {"date"}:
        remedy = " Is it a table of vehicles? If so, map one with --column."
        raise header.lacks(["id", "start_lat", "start_lon", "shift_from"], remedy)
    _ask_about_header(header)
    if at.keys().isdisjoint(BREAK_TIMES):  # a length alone is asked about
        at.pop("break_minutes", None)
    placed = [e for e in ENDS if any(n.startswith(f"{e}_") and n != f"{e}_place" for n in at)]
    axes, missing = lacking(at, [f"{end}_" for end in placed])
    if missing:
        raise header.lacks(missing)
    for name in (f"{end}_place" for end in placed):
        if not named and name in at and at[name].rank > CERTAIN:
            del at[name]
    return axes if placed else ()


def _ask_about_header(header: TableHeader) -> None:
    """A first row such as `van` may be a vehicle, in a table that has no header."""
    ids, line = header.sample("id"), header.source.header.line
    is_guessed = all(one.rank > CERTAIN for one in header.at.values())
    if ids and line and is_guessed and re.fullmatch(_KINDS, ids.words):
        said = f"{header.source.name}: row {line} ({ids.name}) is taken for the header"
        remedy = "If it is a vehicle, add a row of headers above it, such as id"
        is_second = [*map(bare, ids.cells[:1])] == [f"{ids.words}2"]  # Van, Van 2, Van 3
        if is_second or any(re.fullmatch(_KINDS, cell.casefold()) for cell in ids.cells):
            raise AmbiguityError(f"{said}. {remedy}; if not, give {header.hint('id', ids.name)}")
        notices.warning(f"{said}. {remedy}.")


def _suspects_by_cells(header: TableHeader) -> Iterator[Suspect]:
    """Unused columns that only their cells give away."""
    has_start = any(name.startswith("start_") for name in header.at)
    if header.at.keys().isdisjoint(BREAK_TIMES):
        yield Suspect("a break without break_from and break_until", "break_alone", BREAK)
    yield Suspect("a break's length", "break_minutes", BREAK, instead=True)
    for column in header.questionable():
        cells, kind = column.cells, column.kind
        if column.mostly(weekdays) and (kind != "dates" or 1 < len(set(cells)) < len(cells)):
            yield Suspect("the days of a roster", "date", column.index, ".")
        is_named = kind == "text" and column.mostly(header.options.place_names.__contains__)
        if not has_start and (is_named or kind == "points"):
            yield Suspect("where a vehicle starts", "start_place", column.index, ".")
        in_turn = cells[:3] == ["1", "2", "3"][: len(cells)] or all(len(c) > 1 for c in cells)
        is_id = len(cells) > 1 and column.is_unique and in_turn
        if re.search(_OF_A_COUNT, column.words) and not is_id:
            yield Suspect("a number of vehicles", "count", column.index, r"(?!1$)\d\d?$")


def _ids(fields: TableReader, roster: Roster) -> list[Any]:
    """Rows of one name are one vehicle if their shifts take turns, and else a kind of vehicle."""
    ids, rows_of = fields.ids(np.arange(len(fields))), dict[Any, list[int]]()
    for row in np.flatnonzero(fields.sound()).tolist():
        rows_of.setdefault((ids[row], roster.dates[row]), []).append(row)

    def take_turns(rows: list[int]) -> bool:
        shifts = sorted(roster.times[rows].tolist())
        return all(first[0] < first[1] <= then[0] for first, then in itertools.pairwise(shifts))

    shared = [rows for rows in rows_of.values() if len(rows) > 1]
    if shared and fields.at["id"].rank > CERTAIN and not any(map(take_turns, shared)):
        return list(range(1, len(ids) + 1))
    cause = "an earlier vehicle has the same id. Give each its own, or shifts that do not overlap."
    fields.faults |= {row: cause for rows in shared if not take_turns(rows) for row in rows[1:]}
    return ids


def _points(fields: TableReader, end: str, axes: tuple[str, ...]) -> np.ndarray:
    points = fields.coordinates(f"{end}_", axes)
    for axis, other in (axes, axes[::-1]):
        fields.require(f"{end}_{axis}", fields.filled(f"{end}_{other}"))
    if axes == ON_MAP:
        cause = f"its {end} is at 0, 0, which usually means a missing address."
        fields.refuse((points == 0).all(1), cause)
    return points


def _figures(fields: TableReader) -> dict[str, np.ndarray]:
    """The speed and the prices, by the fields of `Vehicle`; NaN if empty."""
    for name, terms in (("vehicle_cost", "day"), ("distance_cost", "km")):
        header = fields.headers.get(name, "")
        if any(re.fullmatch(_OTHER_TERMS, word) for word in words_of(header)):
            raise AmbiguityError(
                f"{fields.name}: the column {header!r} is not in whole units of money per {terms}, "
                f'as {name} must be. Convert it and rename it, or give --ignore "{header}"'
            )
    price = fields.price
    # A price's header may as well name a currency, so no unit there is refused.
    per = fields.at["distance_cost"].unit if "distance_cost" in fields.at else ""
    km = KM["mile"] if per.endswith(("mile", "miles", "mi")) else KM.get(per, 1)
    parsers = {"vehicle_cost": price, "distance_cost": lambda c: price(c) / km, "open_route": _flag}
    figures = {name: fields.parsed(name, parse) for name, parse in parsers.items()}
    figures["speed"] = fields.converted("speed", KMH, "kmh") / 60
    fields.refuse(figures["speed"] <= 0, "the speed must be above 0.")
    return figures


def _capacities(fields: TableReader, name: str) -> tuple[np.ndarray, str]:
    unlimited = fields.blank_unlimited(name)
    capacities, unit = fields.loads(name)
    return np.where(unlimited, np.inf, capacities), unit


def _limits(fields: TableReader, roster: Roster) -> dict[str, np.ndarray]:
    """The distance, the duration and the break, by the fields of `Vehicle`."""
    for name in ("max_distance", "max_duration"):
        fields.blank_unlimited(name)
    longest, minutes = fields.durations("max_duration"), fields.durations("break_minutes")
    is_short = roster.is_clock and 0 < np.fmax.reduce(longest, initial=0) <= 14
    is_bare = is_short and all(map(is_plain, fields.examples(["max_duration"])))
    if is_bare and not fields.at["max_duration"].unit:
        raise AmbiguityError(
            f"{fields.name}: the column {fields.headers['max_duration']!r} could be in hours "
            "or in minutes. Name the unit in its header, as in max_duration (h)."
        )
    opens, closes, ends = roster.breaks.T
    # With no length, the break lasts from the first time to the last.
    ends = np.where(np.isnan(ends) & np.isnan(minutes), closes, ends)
    minutes = np.where(np.isnan(minutes), ends - opens, minutes)
    fields.refuse((minutes < 0) | (ends - minutes < opens - 1e-9), "its break ends too early.")
    return {
        "max_distance": fields.converted("max_distance", KM, "km"),
        "max_duration": longest,
        "break_minutes": minutes,
        "break_from": opens,
        "break_until": np.fmin(closes, np.where(ends - minutes < opens, opens, ends - minutes)),
    }


def _flag(cell: str) -> float:
    if not (is_yes(cell) or is_no(cell)):
        raise InputError(f"{cell[:40]!r} is neither yes nor no.")
    return bool(is_yes(cell))
