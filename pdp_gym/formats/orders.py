"""Order logs: one row per request, and any number of days."""

import itertools
import math
import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta, tzinfo
from pathlib import Path
from typing import Any

from pdp_gym.formats.columns import Header
from pdp_gym.formats.drafts import Draft, build
from pdp_gym.formats.moments import Calendar, clock_minutes
from pdp_gym.formats.numerals import Numerals
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.places import locate
from pdp_gym.formats.tables import HEAD_ROWS, MAX_ROWS
from pdp_gym.formats.text import Row, notices
from pdp_gym.model.instance import ENDS, Instance
from pdp_policies.common.errors import InputError

# A timestamp's day is that of the first of these: an order may be booked the day before.
_TIMES = {
    "pickup_from": "pickup_open",
    "pickup_until": "pickup_close",
    "called_at": "call",
    "delivery_from": "delivery_open",
    "delivery_until": "delivery_close",
}
_DAY = 1440


def read_orders(rows: Iterable[Row], path: Path, options: ReadOptions) -> list[Instance]:
    """The days of a table, in order of date."""
    try:
        log = _Log(list(itertools.islice(rows, MAX_ROWS + 1)), path, options)
        drafts = log.drafts()
    except InputError as error:
        raise (
            error if str(error).startswith(str(path)) else InputError(f"{path}: {error}")
        ) from None
    return build(path, drafts, options, log.refused, "row")


class _Log:
    def __init__(self, rows: list[Row], path: Path, options: ReadOptions) -> None:
        if len(rows) > MAX_ROWS:
            raise InputError(f"more than the limit of {MAX_ROWS:,} rows.")
        self.path, self.options, header = path, options, Header(options.columns)
        top = max(rows[:HEAD_ROWS], key=lambda row: header.score(row.words), default=Row(1, []))
        self.names, self.at = top.words, header.positions(top.words)
        self.axes = self._find_axes()
        self.rows = [
            row
            for row in rows
            if row.line > top.line and row.words != top.words and not _is_comment(row)
        ]
        unused = [name for i, name in enumerate(self.names) if name and i not in self.at.values()]
        if unused:
            notices.warning(f"{path}: columns not used: {', '.join(unused)}. --column maps one.")
        numeric = (c for c in self.at if c not in ("id", "date") and not c.endswith("place"))
        self.numerals = Numerals(self._cells(*numeric), options.decimal)
        self.calendar = Calendar(
            self._cells("date"), self._cells(*_TIMES), options.dates, options.times
        )
        self.refused: list[tuple[int, Any, str]] = []
        self._zones: dict[date | str, tzinfo] = {}

    def _find_axes(self) -> tuple[str, ...]:
        pairs = (("lat", "lon"), ("x", "y"))
        missing = [
            [f"{e}_{a}" for e in ENDS for a in axes if f"{e}_{a}" not in self.at] for axes in pairs
        ]
        if not all(missing):
            return pairs[missing.index([])]
        if self.options.matrix and len(self.at) >= 2 and min(map(len, missing)) == 4:
            return ()
        if len(self.at) < 2:
            raise InputError(
                "not in a known format. It is no benchmark file, and it has no header row with "
                "columns such as pickup_lat or pickup_x. --column maps other names."
            )
        absent = min(missing, key=len)
        raise InputError(
            f"there is no column for {', '.join(absent)}. The file has: {', '.join(self.names)}. "
            f"Map one with --column {absent[0]}=NAME."
        )

    def _cell(self, row: Row, column: str) -> str:
        index = self.at.get(column, len(row.words))
        return row.words[index] if index < len(row.words) else ""

    def _cells(self, *columns: str) -> Iterable[str]:
        return (
            self._cell(row, column) for column in columns if column in self.at for row in self.rows
        )

    def _read(self, row: Row, column: str, parse: Any, default: Any = None) -> Any:
        cell = self._cell(row, column)
        try:
            if not cell and default is None:
                raise InputError("it is empty.")
            return parse(cell) if cell else default
        except InputError as error:
            message = f"in the column {self.names[self.at[column]]}, {error}"
            if "Say which" in message:  # the same doubt hangs over the whole file
                raise _Ambiguous(f"{self.path}, row {row.line}: {message}") from None
            raise InputError(message) from None

    def _duration(self, cell: str) -> float:
        if ":" in cell and (minutes := clock_minutes(cell)) is not None:
            return minutes
        return self.numerals.parse(re.sub(r"\s*min(ute)?s?\.?$", "", cell, flags=re.IGNORECASE))

    def _day_and_times(self, row: Row) -> tuple[date | str, dict[str, float]]:
        def moment(cell: str) -> Any:
            return self.calendar.moment(cell, self.numerals)

        moments = {
            name: self._read(row, column, moment, math.nan) for column, name in _TIMES.items()
        }
        stamps = [value for value in moments.values() if isinstance(value, datetime)]
        start, end = self.options.shift or (0, _DAY)
        # In a night shift, the small hours belong to the day before.
        turn = (
            (start + end - _DAY) / 2 if end > _DAY > end - start and self.calendar.is_clock else 0
        )
        day: date | str = ""
        if "date" in self.at and (self._cell(row, "date") or not stamps):
            day = self._read(row, "date", self.calendar.day)
        elif stamps:
            day = (stamps[0] - timedelta(minutes=turn)).date()
        times = {}
        for name, value in moments.items():
            if isinstance(value, datetime):
                if value.tzinfo:
                    value = value.astimezone(self._zones.setdefault(day, value.tzinfo))
                midnight = datetime.combine(
                    day if isinstance(day, date) else stamps[0].date(), time()
                )
                times[name] = (value.replace(tzinfo=None) - midnight).total_seconds() / 60
            else:
                times[name] = value + _DAY * (0 <= value < turn)
        return day, times

    def _request(self, row: Row) -> dict[str, Any]:
        request = {"load": self._read(row, "load", self.numerals.parse, 1.0)}
        for end in ENDS:
            request[f"{end}_service"] = self._read(row, f"{end}_minutes", self._duration, 0.0)
            for axis in self.axes:
                column = f"{end}_{axis}"
                value = request[column] = self._read(row, column, self.numerals.parse)
                if abs(value) > {"lat": 90, "lon": 180}.get(axis, math.inf):
                    raise InputError(f"{column} is {value:g}, which is no place on Earth.")
            if self.options.roads and f"{end}_place" in self.at:
                request[f"{end}_place"] = self._read(row, f"{end}_place", self.options.roads.index)
        return request

    def _requests(self) -> list[dict[str, Any]]:
        requests, needed = [], max(self.at.values()) + 1
        for number, row in enumerate(self.rows, 1):
            id = self._cell(row, "id") or (f"row {row.line}" if "id" in self.at else number)
            day = None
            try:
                if len(row.words) < needed or any(row.words[len(self.names) :]):
                    raise InputError(
                        f"it has {len(row.words)} cells, and the header {len(self.names)}. The row "
                        "may be cut off, or hold a separator or decimal comma without quotes."
                    )
                day, times = self._day_and_times(row)
                where = {"id": id, "row": row.line, "number": number, "day": day}
                requests.append(times | self._request(row) | where)
            except _Ambiguous:
                raise
            except (InputError, OverflowError) as error:
                if day is None or self._is_wanted(day):
                    self.refused.append((row.line, id, str(error)))
        return requests

    def _is_wanted(self, day: date | str) -> bool:
        wanted = self.options.date
        return wanted is None or str(day) == wanted or day == self.calendar.day(wanted)

    def drafts(self) -> list[Draft]:
        requests = self._requests()
        if not requests:
            return []
        settings = locate(requests, self.axes, len(self.rows), self.path, self.options)
        latest = max((r[n] for r in requests for n in _TIMES.values() if r[n] == r[n]), default=0)
        days_long = math.ceil(min(max(latest, 1), 1e11) / _DAY)
        start, end = self.options.shift or (0, _DAY * days_long)
        days: dict[date | str, list[dict[str, Any]]] = {}
        for request in requests:
            for name in _TIMES.values():
                if math.isnan(request[name]):
                    request[name] = end if name.endswith("close") else start
            days.setdefault(request["day"], []).append(request)
        order = sorted(days) if all(isinstance(day, date) for day in days) else list(days)
        if not any(map(self._is_wanted, order)):
            known = ", ".join(map(str, order[:30])) or "none"
            raise InputError(f"there is no day {self.options.date}. Its days: {known}.")
        settings |= {"start": start, "end": end, "clock": self.calendar.is_clock}
        return [self._draft(str(day), days[day], settings) for day in order if self._is_wanted(day)]

    def _draft(self, day: str, requests: list[dict[str, Any]], settings: dict[str, Any]) -> Draft:
        columns = {name: [request[name] for request in requests] for name in requests[0]}
        ids, rows = columns.pop("id"), columns.pop("row")
        del columns["day"], columns["number"]
        name = f"{self.path.stem} {day}".strip()
        return Draft(columns, ids, rows, {**settings, "name": name, "date": day})


class _Ambiguous(InputError):
    """A doubt that only the user can settle."""


def _is_comment(row: Row) -> bool:
    return row.words[0].startswith("#") and sum(map(bool, row.words)) <= 2
