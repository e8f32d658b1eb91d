"""When the rows of a vehicle table work: their shifts, and their days in a roster."""

import math
import re
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

import numpy as np

from pdp_gym.formats.tables.datetimes import weekdays
from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.status import CANCELLED, OFF_DUTY, marked
from pdp_gym.formats.tables.time_columns import DAY, EPOCH, MINUTE, TimeReader, local, midnight_of
from pdp_gym.formats.tables.units import spaced
from pdp_gym.model.arguments import Point

SHIFT = ("shift_from", "shift_until")
BREAK_TIMES = ("break_from", "break_until", "break_end")
_DAY, _LONGEST_NIGHT = 1440, 15 * 60
_OFF = f"{OFF_DUTY}|{CANCELLED}"


@dataclass(frozen=True, eq=False)
class Roster:
    times: np.ndarray
    """Each row's from and until; NaN where there is none."""
    breaks: np.ndarray
    """Each row's `BREAK_TIMES`."""
    is_clock: bool
    doubt: str
    """As a `TimeReader` has it."""
    dates: np.ndarray
    """Each row's date, label or weekdays; empty for a row that holds on all days."""
    _rows: dict[str, list[int]] = field(default_factory=dict, init=False)

    def rows_on(self, day: str) -> list[int]:
        if day not in self._rows:
            named = (label for label in set(self.dates) if not label[:1].isdigit())
            labels = {"", day, *(label for label in named if weekdays(label) & weekdays(day))}
            if len(set(self.dates)) == 1 and not weekdays(day):  # as for a log with no dates
                labels.add(self.dates[0])
            self._rows[day] = np.flatnonzero(np.isin(self.dates, [*labels])).tolist()
        return self._rows[day]

    def shifts(self, day: str, fleet: Point) -> dict[int, Point]:
        """The rows that hold on a day, with their shifts. `fleet` fills empty cells."""
        turn, shifts = turn_of_day(fleet) * self.is_clock, {}
        for row in self.rows_on(day):
            begin, until = self.times[row].tolist()
            later = _DAY * (0 <= (until if math.isnan(begin) else begin) < turn)
            begin = fleet[0] if math.isnan(begin) else begin + later
            until = fleet[1] if math.isnan(until) else until + later
            shifts[row] = begin, until + _DAY * (self.is_clock and _is_night(begin, until))
        return shifts

    def hours(self, day: str, fleet: Point) -> Point:
        """When a day's first shift starts, and its last one ends."""
        shifts = self.shifts(day, fleet).values()
        return min((s[0] for s in shifts), default=_DAY), max((s[1] for s in shifts), default=0)

    def last_end(self, default: float) -> float:
        """When the last shift of any day ends; `default` stands for empty cells."""
        begin, until = self.times.T
        return float(np.nan_to_num(until + _DAY * (until < begin), nan=default).max())

    def backward(self, begin: float, until: float) -> str:
        """Why a shift cannot be, if it ends too early."""
        if not until <= begin or (self.is_clock and _is_night(begin, until)):
            return ""
        begins, ends, later = (
            "{:02}:{:02}".format(*divmod(round(time), 60)) if self.is_clock else f"{time:g}"
            for time in (begin, until, until + _DAY)
        )
        hint = f" If that is on the next day, write {later}." * self.is_clock
        return f"the shift ends at {ends}, and must end after it starts at {begins}.{hint}"


def turn_of_day(shift: Point) -> float:
    """In a night shift, the small hours up to this time belong to the day before."""
    return (sum(shift) - _DAY) / 2 if shift[1] > _DAY >= shift[1] - shift[0] else 0


def _is_night(begin: float, until: float) -> bool:
    return until < begin < until + _DAY <= begin + _LONGEST_NIGHT


def read_roster(fields: TableReader, options: Any) -> Roster:
    """Rows that are off duty are left out."""
    off = marked(fields, "status", _OFF, None)
    off |= marked(fields, "available", _OFF, False) | marked(fields, "off", _OFF, True)
    for name in SHIFT:
        off |= fields.blank(
            name, lambda cell: re.search(rf"\b({_OFF})\b|^(x?|free|rest)$", spaced(cell))
        )
    reader = TimeReader(fields, (*SHIFT, *BREAK_TIMES), options, beside=True)
    times, midnight = np.full((len(fields), 5), np.nan), np.full(len(fields), np.nan)
    dates = np.full(len(fields), "", object)
    if len(filled := np.flatnonzero(fields.filled("date"))):
        days, codes = fields.parse("date", filled, reader.calendar.day, "")
        dates[filled] = np.array(list(map(str, days)), object)[codes]
        midnight[filled] = np.array(list(map(midnight_of, days)))[codes]
    for side, name in enumerate((*SHIFT, *BREAK_TIMES)):
        if name in fields.at:
            column = reader.read(name)
            wall = local(column, options.zone).wall if options.zone else column.wall
            for row in np.flatnonzero(np.isnan(midnight) & ~np.isnan(wall)).tolist():
                midnight[row] = wall[row] // DAY * DAY
                dates[row] = dates[row] or str(EPOCH.date() + timedelta(wall[row] // DAY))
            times[:, side] = np.where(np.isnan(wall), column.minutes, (wall - midnight) / MINUTE)
    times, breaks = times[:, :2], times[:, 2:]
    breaks[:, 1:] += _DAY * (reader.is_clock & (breaks[:, :1] - breaks[:, 1:] > _DAY / 2))
    fields.refuse(np.abs(times).max(1) > 1e9, "its shift lies too far from the day.")
    labels = set(dates) - {""}
    if all(name in fields.at for name in SHIFT):
        if fields.at[SHIFT[0]].part:  # in one cell a night may be long, but 9:00-5:00 is none
            begin, until = times.T
            until += _DAY * ((until < begin) & ((begin > _DAY / 2) | (begin - until < 120)))
        blank = np.isnan(times).all(1) & fields.sound()
        off |= blank & ~blank.all() & (fields.filled("date") | (len(labels) > 1))
    fields.leave_out(off, "off duty")
    # A table of one date serves for every day.
    is_dated = len(labels) > 1 or any(label[0].isalpha() and weekdays(label) for label in labels)
    dates = np.where(is_dated, dates, "").astype(str)
    return Roster(times, breaks, reader.is_clock, reader.doubt, dates)
