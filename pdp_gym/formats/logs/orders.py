"""From a table of orders to its days."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np

from pdp_gym.formats.building import build
from pdp_gym.formats.drafts import Draft
from pdp_gym.formats.logs.constraints import join_windows, read_constraints
from pdp_gym.formats.logs.days import date_orders, in_order
from pdp_gym.formats.logs.deadlines import fill_times, keep_promises, latest_midnight
from pdp_gym.formats.logs.joining import RowJoiner, collections, swap_ends
from pdp_gym.formats.logs.layout import LogLayout
from pdp_gym.formats.logs.places import OrderPlaces
from pdp_gym.formats.logs.questions import ask_about_calls, ask_about_units, suspects_of
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.tables.header import TableHeader
from pdp_gym.formats.tables.status import CANCELLED, marked
from pdp_gym.formats.tables.vocabulary import vocabulary_of
from pdp_gym.formats.text.files import naming
from pdp_gym.model.instance import ENDS, Instance
from pdp_policies.common.errors import InputError


def read_orders(given: Any, options: ReadOptions) -> list[Instance]:
    """The days of a file or a DataFrame, in order of date."""
    header = TableHeader(given, vocabulary_of("orders"), options)
    source = header.source
    with naming(source.name, *options.beside):
        log = _Log(LogLayout(header), options)
    return build(source.name, log.drafts(source.stem), options, log.refused, "row")


class _Log:
    """All rows as arrays of values. Days are made only of the rows that are asked for."""

    def __init__(self, layout: LogLayout, options: ReadOptions) -> None:
        ask_about_units(layout.header)
        ask_about_calls(layout.header)
        fields = self.fields = layout.header.read(suspects_of(layout.header))
        self.options, self.joiner, at_depot = options, RowJoiner(layout), layout.ends == ENDS[1:]
        fields.drop_totals(slice(-1, None))
        dated = self.dated = date_orders(fields, options, at_depot)
        join_windows(fields, dated)
        flags = {"status": None, "cancelled": True, "active": False}
        cancelled = np.any([marked(fields, name, CANCELLED, yes) for name, yes in flags.items()], 0)
        fields.leave_out(cancelled & np.isnan(dated.get("cancelled_at")), "marked as cancelled")
        self.values = {f"{end}_service": fields.durations(f"{end}_minutes", 0.0) for end in ENDS}
        self.values["load"], self.load_unit = fields.loads("load")
        self.values |= read_constraints(fields, options)
        self.collected = collections(fields)
        self.values["from_depot"] = at_depot & ~self.collected
        for columns in (dated.times, self.values) if self.collected.any() else ():
            swap_ends(columns, self.collected)
        keep_promises(fields, dated, options)
        self.located = OrderPlaces(fields, layout, options)
        fields.columns = {name: kept for name, kept in fields.columns.items() if name == "id"}
        sound, self.wanted = fields.sound(), self._wanted()
        asked = np.zeros(len(dated.days) + 1, bool)
        asked[self.wanted] = True
        self.rows = np.flatnonzero(asked[dated.codes] & sound)
        asked[-1] = True  # a row whose day is not known may be of any
        self.refused = fields.refusals(asked[dated.codes])
        lost = np.flatnonzero(~sound & (~fields.left_out | self.collected.any()))
        self.broken = defaultdict[int, set[Any]](set)
        """By day, the ids that have lost a row."""
        for code, id in zip(dated.codes[lost].tolist(), fields.ids(lost), strict=True):
            self.broken[code].add(id)
        self.end = latest_midnight(dated, sound)
        if layout.ends != ENDS and not self.collected.any():
            so = "pickups, so orders are loaded at" if at_depot else "deliveries, so orders go to"
            fields.note(f"it has no {so} the depot.")

    def _wanted(self) -> list[int]:
        days, wanted = self.dated.days, self.options.date
        order = in_order(days)
        if wanted is None or not self.fields.sound().any():
            return order

        def is_wanted(day: date | str) -> bool:
            if str(day) == wanted or (isinstance(day, str) and day.lstrip("0") == wanted):
                return True
            return day == self.dated.reader.calendar.day(wanted)

        used = np.bincount(self.dated.codes + 1, minlength=len(days) + 1)[1:]
        order = [code for code in order if used[code]]
        if not (found := [code for code in order if is_wanted(days[code])]):
            known = ", ".join(str(days[code]) for code in order[:30]) or "none"
            raise InputError(f"there is no day {wanted}. Its days: {known}.")
        return found

    def drafts(self, stem: str) -> Iterator[Draft]:
        codes = self.dated.codes[self.rows]
        rows = self.rows[np.argsort(codes, kind="stable")]
        bounds = np.append(0, np.bincount(codes, minlength=len(self.dated.days)).cumsum())
        for code in self.wanted:
            if bounds[code] < bounds[code + 1]:
                draft = self._draft(rows[bounds[code] : bounds[code + 1]], code, stem)
                if draft.ids:
                    yield draft

    def _draft(self, rows: np.ndarray, code: int, stem: str) -> Draft:
        located = self.located
        columns, ids, lines = located.columns(rows), self.fields.ids(rows), self.fields.lines[rows]
        if self.collected[rows].any():
            swap_ends(columns, self.collected[rows])
        columns |= {name: v[rows] for name, v in (self.values | self.dated.times).items()}
        day = str(self.dated.days[code])
        settings: dict[str, Any] = {"name": f"{stem} {day}".strip(), "date": day}
        settings |= {"fleet": located.fleet, "origin": located.origin, "travel": located.travel}
        settings |= {"start": 0, "end": self.end, "clock": self.dated.reader.is_clock}
        broken = self.broken[code] | self.broken[-1]
        is_whole = not broken and len(set(ids)) == len(ids)
        dropped = {} if is_whole else self.joiner.join(columns, ids, broken)
        self.refused += [(lines[row], ids[row], why) for row, why in dropped.items() if why]
        columns["load"] = np.where(np.isnan(columns["load"]), 1, columns["load"])
        fill_times(columns, settings, columns.pop("from_depot"), self.options)
        if (listed := self.options.place_table) and listed.docks:
            settings["docks"] = located.docks(columns, listed)
            if not settings["docks"]:
                self.fields.note(f"no order of {settings['name']} is at a place that has docks.")
        draft = Draft(columns, ids, lines, settings, located.layout, located.km, self.load_unit)
        return draft.without(dropped) if dropped else draft
