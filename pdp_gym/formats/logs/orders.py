"""From a table of orders to its days."""

import math
import re
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np

from pdp_gym.formats.drafts import Draft, build
from pdp_gym.formats.logs.days import date_orders, in_order
from pdp_gym.formats.logs.deadlines import fill_times, keep_promises, latest_midnight
from pdp_gym.formats.logs.joining import join_rows
from pdp_gym.formats.logs.layout import LogLayout, find_layout
from pdp_gym.formats.logs.names import COLLECTION, DELIVERY, VOCABULARY
from pdp_gym.formats.logs.places import OrderPlaces, locate
from pdp_gym.formats.logs.questions import row_kinds, suspects_of
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.tables.header import TableHeader
from pdp_gym.formats.tables.status import CANCELLED, marked
from pdp_gym.formats.text.decoding import notices
from pdp_gym.model.instance import ENDS, Instance
from pdp_policies.common.errors import InputError


def read_orders(given: Any, options: ReadOptions) -> list[Instance]:
    """The days of a file or a DataFrame, in order of date."""
    header = TableHeader(given, VOCABULARY, options)
    # Read first, so that a fault of theirs is told once, and as theirs.
    source, beside = header.source, [options.roads, options.place_table, options.vehicle_table]
    try:
        log = _Log(find_layout(header), options)
    except InputError as error:
        if str(error).startswith(tuple(file.name for file in (source, *beside) if file)):
            raise
        raise type(error)(f"{source.name}: {error}") from None
    return build(source.name, log.drafts(source.stem), options, log.refused, "row")


class _Log:
    """All rows as arrays of values. Days are made only of the rows that are asked for."""

    def __init__(self, layout: LogLayout, options: ReadOptions) -> None:
        fields = self.fields = layout.header.read(suspects_of(layout))
        self.options, self.kinds = options, row_kinds(layout)
        dated = self.dated = date_orders(fields, options, layout.ends == ENDS[1:])
        cancelled = marked(fields, "status", CANCELLED, None)
        cancelled |= marked(fields, "cancelled", CANCELLED, True) | marked(
            fields, "active", CANCELLED, False
        )
        fields.leave_out(cancelled & np.isnan(dated.get("cancelled_at")), "marked as cancelled")
        self.values = {f"{end}_service": fields.durations(f"{end}_minutes", 0.0) for end in ENDS}
        self.values["load"], self.load_unit = fields.loads("load")
        self.collected = self._collections()
        self.from_depot = ~self.collected & (layout.ends == ENDS[1:])
        keep_promises(fields, dated, options)
        fields.forget(name for name in dated.times if name in fields.at)
        self.located = locate(fields, layout, options)
        fields.forget(set(fields.columns) - {"id"})
        sound, self.wanted = fields.sound(), self._wanted()
        asked = np.zeros(len(dated.days) + 1, bool)
        asked[self.wanted] = True
        self.rows = np.flatnonzero(asked[dated.codes] & sound)
        asked[-1] = True  # a row whose day is not known may be of any
        self.refused = fields.refusals(asked[dated.codes])
        lost = np.flatnonzero(~sound & (~fields.left_out | self.collected.any()))
        self.broken: dict[int, set[Any]] = {}
        for code, id in zip(dated.codes[lost].tolist(), fields.ids(lost), strict=True):
            self.broken.setdefault(code, set()).add(id)
        self.end = latest_midnight(dated, sound)
        if layout.ends != ENDS and not self.collected.any():
            lacks, so = (
                ("pickups", "loaded at")
                if self.from_depot[:1].all()
                else ("deliveries", "brought to")
            )
            notices.warning(f"{fields.name}: it has no {lacks}, so orders are {so} the depot.")

    def _collections(self) -> np.ndarray:
        """The rows whose stop is a pickup. Their times become the pickup's."""
        fields, times = self.fields, self.dated.times

        def is_collection(cell: str) -> float:
            if not re.fullmatch(f"{COLLECTION}|{DELIVERY}", cell, re.IGNORECASE):
                return math.nan
            return bool(re.fullmatch(COLLECTION, cell, re.IGNORECASE))

        kinds = fields.complete("stop_type", np.full(len(fields), np.nan), is_collection)
        if (rows := kinds == 1).any():
            fields.refuse(
                np.isnan(kinds), f"its {fields.headers['stop_type']} is no pickup or delivery."
            )
            fields.tell(rows, "a pickup goes to the depot, unless a delivery has its id")
            times |= {
                f"{end}_{side}": self.dated.get(f"{end}_{side}")
                for end in ENDS
                for side in ("from", "until")
            }
            _swap_ends(times, rows)
            _swap_ends(self.values, rows)
        return rows

    def _wanted(self) -> list[int]:
        days, wanted = self.dated.days, self.options.date
        order = in_order(days)
        if wanted is None or not self.located:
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
            if self.located and bounds[code] < bounds[code + 1]:
                draft = self._draft(rows[bounds[code] : bounds[code + 1]], self.located, code, stem)
                yield from [draft] * bool(draft.ids)

    def _draft(self, rows: np.ndarray, located: OrderPlaces, code: int, stem: str) -> Draft:
        columns, ids, lines = located.columns(rows), self.fields.ids(rows), self.fields.lines[rows]
        _swap_ends(columns, self.collected[rows])
        columns |= {name: v[rows] for name, v in (self.values | self.dated.times).items()}
        day = str(self.dated.days[code])
        settings = located.settings | {"name": f"{stem} {day}".strip(), "date": day}
        settings |= {"start": 0, "end": self.end, "clock": self.dated.reader.is_clock}
        dropped, from_depot = {}, self.from_depot[rows]
        broken = self.broken.get(code, set()) | self.broken.get(-1, set())
        if broken or len(set(ids)) < len(ids):
            before = columns["pickup_x"].copy(), columns["pickup_y"].copy()
            dropped = join_rows(columns, ids, self.collected[rows], broken, self.kinds)
            from_depot &= (columns["pickup_x"] == before[0]) & (columns["pickup_y"] == before[1])
            self.refused += [(lines[row], ids[row], why) for row, why in dropped.items() if why]
        columns["load"] = np.where(np.isnan(columns["load"]), 1, columns["load"])
        fill_times(columns, settings, from_depot, self.options)
        draft = Draft(columns, ids, lines, settings, located.layout, located.km, self.load_unit)
        return draft.without(dropped) if dropped else draft


def _swap_ends(columns: dict[str, np.ndarray], rows: np.ndarray) -> None:
    for name in [name for name in columns if name.startswith("pickup_") and rows.any()]:
        pickup, delivery = columns[name], columns[other := name.replace("pickup", "delivery")]
        columns[name], columns[other] = np.where(rows, [delivery, pickup], [pickup, delivery])
