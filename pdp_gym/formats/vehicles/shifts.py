"""When the rows of a vehicle table work: their shifts, and their days in a roster."""

import math
import re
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
_NO_SHIFT = re.compile(rf"\b({_OFF})\b|^(x?|free|rest)$")


class Roster:
    """Rows that are off duty are left out of the `fields`."""

    def __init__(self, fields: TableReader, options: Any) -> None:
        off = marked(fields, "status", _OFF, None)
        off |= marked(fields, "available", _OFF, False) | marked(fields, "off", _OFF, True)
        for name in SHIFT:
            off |= fields.blank(name, lambda cell: _NO_SHIFT.search(spaced(cell)))
        reader = TimeReader(fields, (*SHIFT, *BREAK_TIMES), options, beside=True)
        self.is_clock, self.doubt = reader.is_clock, reader.doubt
        times, dates = _times_and_dates(fields, reader, options.zone)
        self.times, self.breaks = times[:, :2], times[:, 2:]
        """Each row's `SHIFT` and its `BREAK_TIMES`; NaN where there is none."""
        is_after_midnight = self.is_clock & (self.breaks[:, :1] - self.breaks[:, 1:] > _DAY / 2)
        self.breaks[:, 1:] += _DAY * is_after_midnight
        fields.refuse(np.abs(self.times).max(1) > 1e9, "its shift lies too far from the day.")
        labels = set(dates) - {""}
        if all(name in fields.at for name in SHIFT):
            if fields.at[SHIFT[0]].part:  # in one cell a night may be long, but 9:00-5:00 is none
                begin, until = self.times.T
                until += _DAY * ((until < begin) & ((begin > _DAY / 2) | (begin - until < 120)))
            blank = np.isnan(self.times).all(1) & fields.sound()
            off |= blank & ~blank.all() & (fields.filled("date") | (len(labels) > 1))
        fields.leave_out(off, "off duty")
        # A table of one date serves for every day.
        is_dated = len(labels) > 1 or any(day[0].isalpha() and weekdays(day) for day in labels)
        self.dates = np.where(is_dated, dates, "").astype(str)
        """Each row's date, label or weekdays; empty for a row that holds on all days."""
        self._rows: dict[str, list[int]] = {}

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


def _times_and_dates(fields: TableReader, reader: TimeReader, zone: Any) -> tuple[Any, Any]:
    """A row with no date has that of its first timestamp. Times count from its midnight."""
    days = fields.parsed("date", reader.calendar.day, "")
    dates, midnight = np.array([*map(str, days)], object), np.array([*map(midnight_of, days)])
    times = np.full((len(fields), 5), np.nan)
    for side, name in enumerate((*SHIFT, *BREAK_TIMES)):
        if name in fields.at:
            column = reader.read(name)
            wall = local(column, zone).wall if zone else column.wall
            for row in np.flatnonzero(np.isnan(midnight) & ~np.isnan(wall)).tolist():
                midnight[row] = wall[row] // DAY * DAY
                dates[row] = dates[row] or str(EPOCH.date() + timedelta(wall[row] // DAY))
            times[:, side] = np.where(np.isnan(wall), column.minutes, (wall - midnight) / MINUTE)
    return times, dates
