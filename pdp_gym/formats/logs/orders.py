"""From a table of orders to its days."""

import math
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np

from pdp_gym.formats.drafts import Draft, build
from pdp_gym.formats.logs.days import OrderTimes, date_orders, in_order
from pdp_gym.formats.logs.layout import LogLayout, find_layout, header_of
from pdp_gym.formats.logs.names import TIMES
from pdp_gym.formats.logs.places import OrderPlaces, locate
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.overrides import working_day
from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.sources import open_table
from pdp_gym.formats.text.decoding import notices
from pdp_gym.model.instance import ENDS, Instance
from pdp_policies.common.errors import InputError

_FIELDS = {
    "called_at": "call",
    **{f"{end}_from": f"{end}_open" for end in ENDS},
    **{f"{end}_until": f"{end}_close" for end in ENDS},
}
_DAY, _LONGEST_TRIP, _QUEUE = 1440, 720, 120


def read_orders(given: Any, options: ReadOptions) -> list[Instance]:
    """The days of a `InputFile` or a DataFrame, in order of date."""
    source = open_table(given, header_of(options).score)
    # Read first, so that a fault of theirs is told once, and as theirs.
    beside = [options.roads, options.place_table, options.vehicle_table]
    try:
        layout = find_layout(source, options)
        log = _Log(TableReader(source, layout.at, options.decimal), layout, options)
    except InputError as error:
        if str(error).startswith(tuple(file.name for file in (source, *beside) if file)):
            raise
        raise type(error)(f"{source.name}: {error}") from None
    return build(source.name, log.drafts(source.stem), options, log.refused, "row")


class _Log:
    """All rows as arrays of values. Days are made only of the rows that are asked for."""

    def __init__(self, fields: TableReader, layout: LogLayout, options: ReadOptions) -> None:
        self.fields, self.options, self.at_depot = fields, options, layout.ends != ENDS
        self.dated = date_orders(fields, options)
        fields.forget(self.dated.times)
        self.values = {"load": fields.numbers("load", 1.0)}
        for end in ENDS:
            self.values[f"{end}_service"] = fields.durations(f"{end}_minutes", 0.0)
        self.located = locate(fields, layout, options)
        fields.forget(set(fields.columns) - {"id"})
        sound, codes = fields.sound(), self.dated.codes
        self.wanted = self._wanted(self.dated)
        asked = np.zeros(len(self.dated.days) + 1, bool)
        asked[self.wanted] = True
        self.rows = np.flatnonzero(asked[codes] & sound)
        asked[-1] = True  # a row whose day is not known may be of any
        self.refused = fields.refusals(asked[codes])
        self.end = self._keep_promises(sound)
        if self.at_depot:
            notices.warning(f"{fields.name}: it has no pickups, so orders are loaded at the depot.")

    def _wanted(self, dated: OrderTimes) -> list[int]:
        order, wanted = in_order(dated.days), self.options.date
        if wanted is None or not self.located:
            return order

        def is_wanted(day: date | str) -> bool:
            if str(day) == wanted or (isinstance(day, str) and day.lstrip("0") == wanted):
                return True
            return day == dated.calendar.day(wanted)

        if not (found := [code for code in order if is_wanted(dated.days[code])]):
            known = ", ".join(str(dated.days[code]) for code in order[:30]) or "none"
            raise InputError(f"there is no day {wanted}. Its days: {known}.")
        return found

    def _keep_promises(self, sound: np.ndarray) -> float:
        """Give deadlines to orders that have none. Returns the midnight after the latest time."""
        times, options = self.dated.times, self.options
        start = options.shift[0] if options.shift else 0.0
        promises = {"pickup_until": options.pickup_within, "delivery_until": options.within}
        for name, promise in promises.items():
            if promise is not None:
                if "called_at" not in times:
                    notices.warning(
                        f"{self.fields.name}: no column is called_at, so the {promise:g} minutes "
                        "count from the start of the day."
                    )
                due = np.nan_to_num(times.get("called_at", np.full(len(sound), start)), nan=start)
                own = times.get(name, math.nan)
                times[name] = np.where(np.isnan(own), due + promise, own)
        known = [times[name] for name in TIMES if name in times]
        latest = max((np.fmax.reduce(t, where=sound, initial=1) for t in known), default=1)
        return _DAY * math.ceil(min(latest, 1e11) / _DAY)

    def drafts(self, stem: str) -> Iterator[Draft]:
        codes = self.dated.codes[self.rows]
        rows = self.rows[np.argsort(codes, kind="stable")]
        bounds = np.append(0, np.bincount(codes, minlength=len(self.dated.days)).cumsum())
        for code in self.wanted:
            if self.located and bounds[code] < bounds[code + 1]:
                day = str(self.dated.days[code])
                named = {"name": f"{stem} {day}".strip(), "date": day}
                yield self._draft(rows[bounds[code] : bounds[code + 1]], self.located, named)

    def _draft(self, rows: np.ndarray, located: OrderPlaces, named: dict[str, str]) -> Draft:
        columns = located.columns(rows) | {n: values[rows] for n, values in self.values.items()}
        times = {name: values[rows] for name, values in self.dated.times.items()}
        settings: dict[str, Any] = located.settings | named | {"start": 0, "end": self.end}
        settings["clock"] = self.dated.is_clock
        start = working_day(self.options, settings)[0]

        def fill(name: str, default: Any) -> None:
            own = times.get(name, np.full(len(rows), math.nan))
            columns[_FIELDS[name]] = np.where(np.isnan(own), default, own)

        fill("called_at", start)
        fill("pickup_from", columns["call"] if self.at_depot else start)
        fill("delivery_from", start)
        if not self.options.shift and _runs_past_midnight(columns, settings, self.options):
            settings["end"] += _DAY
        end = working_day(self.options, settings)[1]
        fill("pickup_until", np.fmax(end, columns["call"]) if self.at_depot else end)
        fill("delivery_until", end)
        if "cancelled_at" in times:
            columns["cancelled_at"] = times["cancelled_at"]
        ids, lines = self.fields.ids(rows), self.fields.lines[rows]
        return Draft(columns, ids, lines, settings, located.layout)


def _runs_past_midnight(
    columns: dict[str, np.ndarray], settings: dict[str, Any], options: ReadOptions
) -> bool:
    """Whether an order late in the day cannot be done by its end, even by a vehicle of its own."""
    end, fleet, travel = settings["end"], settings["fleet"], settings["travel"]
    ready = np.maximum(columns["call"], columns["pickup_open"])
    late = np.maximum(ready, columns["delivery_open"]) > end - _LONGEST_TRIP
    if not late.any():
        return False
    speed = options.speed / 60 if options.speed else fleet.speed
    slowest = min([1, *(factor for _, factor in options.speeds or ())])

    def leg(origin: str, target: str) -> Any:
        if travel:
            a, b = (columns.get(f"{stop}_place", travel.depot) for stop in (origin, target))
            return travel.times[a, b] / slowest
        (x, y), (to_x, to_y) = (
            (columns[f"{stop}_x"], columns[f"{stop}_y"]) if stop in ENDS else fleet.depot
            for stop in (origin, target)
        )
        return np.hypot(to_x - x, to_y - y) / speed / slowest

    with np.errstate(over="ignore", invalid="ignore"):
        waves = (options.waves or 0) + (options.wave_lead or 0)
        time = np.maximum(columns["call"] + leg("depot", "pickup"), columns["pickup_open"]) + waves
        time = time + columns["pickup_service"] + leg("pickup", "delivery")
        time = np.maximum(time, columns["delivery_open"]) + columns["delivery_service"]
        time = time + (0 if options.open_routes else leg("delivery", "depot"))
    # In a fleet that ends, an order may have to wait for a vehicle.
    ends = options.ceiling or options.staffing or options.vehicles is not None
    return bool((late & (time + _QUEUE * bool(ends) > end + 1e-9)).any())
