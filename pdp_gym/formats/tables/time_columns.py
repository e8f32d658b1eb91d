"""Columns of times, as arrays: clock times, timestamps and plain numbers in any unit."""

import contextlib
import functools
import math
import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta, tzinfo
from typing import Any, NamedTuple

import numpy as np

from pdp_gym.formats.tables import datetimes
from pdp_gym.formats.tables.column import TextColumn, filled_in, no_values
from pdp_gym.formats.tables.datetimes import NO_DATE, UNIX_TIME, ZERO, DateParser, is_plain
from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.units import CLOCK, SECONDS, UNIX, UTC, in_minutes, words_of
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import checked

MINUTE, DAY = 60e6, 86_400e6
"""In microseconds. As floats these are whole numbers until the year 2255."""
EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_FIRST, _LAST = ((datetime(*day) - EPOCH) / _MICROSECOND for day in ((1970, 1, 3), (2099, 1, 1)))
_SPREADSHEET_START = (datetimes.SPREADSHEET_EPOCH - EPOCH) / _MICROSECOND
_FIRST_DAY = re.compile(r"(?=.*\b(0001|1753|1899|19[07]0)\b)[\d./-]+([ T]([0:.]+|12[0:]+ AM)Z?)?")
"""Midnight on the first day of a system's calendar."""
_NOTHING = (math.nan,) * 4


class TimeColumn(NamedTuple):
    """A column. Each filled cell has either `minutes` or `wall`. The arrays may be shared."""

    minutes: np.ndarray
    """After midnight."""
    wall: np.ndarray
    """Microseconds since 1970, on the clock as written."""
    offset: np.ndarray
    """Microseconds by which that clock is ahead of UTC, if this is known."""


def midnight_of(day: date | str) -> float:
    """As a `wall`; NaN for a label."""
    return (day - EPOCH.date()).days * DAY if isinstance(day, date) else math.nan


def offsets(zone: tzinfo, instants: np.ndarray) -> np.ndarray:
    """How far a zone is ahead of UTC at these instants. Clocks change on a quarter of an hour."""
    quarters, codes = np.unique(np.clip(instants, 0, 1e17) // (15 * MINUTE), return_inverse=True)
    ahead = (
        datetime.fromtimestamp(900 * quarter, zone).utcoffset() for quarter in quarters.tolist()
    )
    return np.array([(offset or timedelta()) / _MICROSECOND for offset in ahead], float)[codes]


def local(moments: TimeColumn, zone: tzinfo) -> TimeColumn:
    """On a zone's clock. A timestamp that names no zone is taken to be on it already."""
    rows = ~np.isnan(moments.offset)
    instants = moments.wall[rows] - moments.offset[rows]
    ahead = offsets(zone, instants)
    wall = filled_in(moments.wall, rows, instants + ahead)
    return TimeColumn(moments.minutes, wall, filled_in(moments.offset, rows, ahead))


class TimeReader:
    """Reads the columns of one table that hold times, as the `ReadOptions` say.

    A log's `--times utc` is not about a table `beside` it.
    """

    def __init__(
        self, fields: TableReader, names: Iterable[str], options: Any, beside: bool = False
    ) -> None:
        self._fields = fields
        self._in_utc = options.times == "utc" and not beside
        times = None if options.times == "utc" else options.times
        cells = {name: fields.examples([name]) for name in names if name in fields.at}
        dates = fields.examples([*(name for name in fields.at if name.endswith("date")), *cells])
        self.calendar = DateParser(dates, options.dates, options.zone)
        self.day = functools.partial(self.calendar.day, zone=options.zone)
        every = {c for column in cells.values() for c in column if not NO_DATE.fullmatch(c)}
        self._is_recent = any(re.search(r"\b20\d\d\b|^\d{10}|^\S{5}[/.]\d\d ", c) for c in every)
        zeros = set(filter(ZERO.fullmatch, every))
        # Among times that are written out, or Unix times, a 0 stands for no time.
        if zeros == every or any(is_plain(c) and not UNIX_TIME.fullmatch(c) for c in every - zeros):
            zeros = set()
        self._zeros, every = zeros, every - zeros
        plain = {name: set(filter(is_plain, every & {*column})) for name, column in cells.items()}
        plain = {name: column for name, column in plain.items() if column}
        written = len(set().union(*plain.values())) * 2 < len(every) or not every
        self._units = self._settle(plain, times, written)
        self.is_clock = written or times not in (None, "minutes") or {*self._units.values()} != {60}
        unsaid = not (self.is_clock or times or any(fields.at[name].unit for name in plain))
        self.doubt = datetimes.doubt_of_minutes(every) if unsaid else ""
        """What its plain numbers may well be, if not the minutes that they are read as."""
        self._moment = functools.cache(self._parts)

    def _settle(
        self, plain: dict[str, set[str]], times: str | None, written: bool
    ) -> dict[str, float | str]:
        """For each column whose plain numbers are times: their seconds, `clock` or `unix`."""
        fields, units = self._fields, dict[str, float | str]()
        for name, cells in plain.items():
            unit = fields.at[name].unit
            if unit in CLOCK:
                units[name] = "clock"
            elif times in (None, "clock", "hours") and all(map(UNIX_TIME.fullmatch, cells)):
                units[name] = "unix"
            elif times is None and written:
                continue  # among clock times, 30 (min) may well count from the call
            elif unit and unit not in (*UTC, *UNIX, "local") and (unit in SECONDS or not times):
                units[name] = fields.size(name, SECONDS, 60)
            elif times:
                units[name] = SECONDS.get(times, times)
        if (others := [name for name in plain if name not in units]) and not written:
            if odd := [name for name, unit in units.items() if unit != 60]:
                raise InputError(
                    f"{fields.name}: {fields.headers[others[0]]!r} holds plain numbers with no "
                    f"unit, unlike {fields.headers[odd[0]]!r}. Put its unit in its header, or "
                    "give --times."
                )
            with checked(fields.name):
                datetimes.check_minutes({cell for name in others for cell in plain[name]})
            units |= dict.fromkeys(others, 60)
        return units

    def in_utc(self, name: str) -> bool:
        """Whether a column's times are in UTC though its cells do not say so."""
        return self._in_utc or any(word in UTC for word in words_of(self._fields.headers[name]))

    def _parts(self, cell: str, unit: float | str | None = None) -> tuple[float, ...]:
        """A cell's minutes, wall and offset, or else its plain number."""
        if cell in self._zeros or NO_DATE.fullmatch(cell):
            return _NOTHING
        if is_plain(cell):
            if unit is None:
                raise InputError(
                    f"{cell!r} is a plain number among clock times. Write it as 08:30."
                )
            if unit != "clock":
                return (*_NOTHING[:3], self._fields.numerals.parse(cell))
            if cell.isdigit():
                digits = cell.zfill(3)
                cell = f"{digits[:-2]}:{digits[-2:]}"
                cell = f"{cell[:-5]}:{cell[-5:]}" if len(digits) > 4 else cell
            cell = cell.replace(",", ".")
        elif not self.is_clock:
            hint = f" If those are no minutes, give --times {self.doubt}." * bool(self.doubt)
            raise InputError(f"{cell[:40]!r} is no plain number, as other times are.{hint}")
        if self._is_recent and _FIRST_DAY.fullmatch(cell):
            return _NOTHING
        moment = self.calendar.moment(cell)
        if not isinstance(moment, datetime):
            return (moment, *_NOTHING[:3])
        try:
            ahead = moment.utcoffset()
        except ValueError:
            raise InputError(f"{cell[:40]!r} has no valid time zone.") from None
        wall = (moment.replace(tzinfo=None) - EPOCH) / _MICROSECOND
        return math.nan, wall, math.nan if ahead is None else ahead / _MICROSECOND, math.nan

    def read(self, name: str) -> TimeColumn:
        fields, unit = self._fields, self._units.get(name)
        column, absent = fields.columns[name], no_values(len(fields))
        numbers = absent if unit in (None, "clock") else fields.shortcut(name)
        stamps = (column.stamps or self._by_halves(column)) if self.is_clock else None
        minutes, (wall, offset) = absent, stamps or (absent, absent)
        if (left := column.filled & np.isnan(wall) & np.isnan(numbers)).any():
            rows = np.flatnonzero(left)
            parsed, codes = fields.parse(name, rows, lambda c: self._moment(c, unit), _NOTHING)
            parts = zip((minutes, wall, offset, numbers), np.array(parsed).T, strict=True)
            minutes, wall, offset, numbers = (
                values if np.isnan(part).all() else filled_in(values, left, part[codes])
                for values, part in parts
            )
        if unit not in (None, "clock"):
            minutes, wall, offset = own = TimeColumn(minutes.copy(), wall.copy(), offset.copy())
            with np.errstate(over="ignore"):
                self._count(name, numbers, unit, own)
        if self.in_utc(name):
            offset = np.where(np.isnan(offset) & ~np.isnan(wall), 0, offset)
        if (never := (wall > _LAST) | ((wall < _FIRST) & self._is_recent)).any():
            wall, offset = np.where(never, np.nan, [wall, offset])
        return TimeColumn(minutes, wall, offset)

    def _by_halves(self, column: TextColumn) -> tuple[np.ndarray, np.ndarray] | None:
        """Dates and times of day repeat, so each is parsed once. What fails is left for the closer
        look, which tells why."""
        if not (halves := column.halves()):
            return None

        def tried(half: TextColumn, whole: str) -> np.ndarray:
            cells, codes = half.distinct
            parts = np.full((len(cells), 2), np.nan)
            for index, cell in enumerate(cells):
                with contextlib.suppress(InputError, OverflowError):
                    parts[index] = self._moment(whole.format(cell))[1:3] if cell else np.nan
            return parts[codes].T

        since, offset = tried(halves[1], "1970-01-01 {}")
        wall = tried(halves[0], "{} 00:00")[0] + since
        return wall, np.where(np.isnan(wall), np.nan, offset)

    def _count(self, name: str, numbers: np.ndarray, unit: object, moments: TimeColumn) -> None:
        """Turn plain numbers into minutes, or into timestamps if they are that large."""
        seconds = unit if isinstance(unit, int | float) else 1
        plain, stamped = ~np.isnan(numbers), np.zeros(len(numbers), bool)
        plain &= ~np.isin(numbers, [float(zero.replace(",", ".")) for zero in self._zeros])
        for scale in (1, 1e3, 1e6, 1e9):
            if seconds <= 1 and seconds * scale >= 0.99:
                rows = (numbers >= 1e9 * scale) & (numbers < 1e10 * scale)
                moments.wall[rows] = (numbers[rows] * (1e6 / scale)).round()
                moments.offset[rows] = 0
                stamped |= rows
        if unit == "unix":
            header = self._fields.headers[name]
            cause = f"in the column {header}, it is no Unix time, as others are."
            self._fields.refuse(plain & ~stamped, cause)
        if seconds == 86400:  # a spreadsheet's fraction stands for a whole second
            stamped = (numbers >= 2) & (numbers < 1e5)
            numbers, seconds = (numbers * 86400).round(), 1
            moments.wall[stamped] = _SPREADSHEET_START + numbers[stamped] * 1e6
        rows = plain & ~stamped
        moments.minutes[rows] = in_minutes(numbers[rows], seconds)
