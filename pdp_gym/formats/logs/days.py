"""Each order's day, and its times in minutes after that day's midnight."""

import re
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from pdp_gym.formats.logs.names import MOMENTS, TIMES
from pdp_gym.formats.logs.rollover import roll_over
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.tables.datetimes import DateParser
from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.time_columns import (
    DAY,
    EPOCH,
    MINUTE,
    TimeColumn,
    TimeReader,
    local,
    offsets,
)
from pdp_gym.formats.text.decoding import notices

_DAY = 1440
_SOON = 180 * MINUTE


class OrderTimes(NamedTuple):
    days: list[date | str]
    """Dates, or labels such as `3`."""
    codes: np.ndarray
    """Each row's index among them; -1 where it cannot be told."""
    times: dict[str, np.ndarray]
    """For the columns that the log has. NaN where a cell is empty."""
    is_clock: bool
    calendar: DateParser


def date_orders(fields: TableReader, options: ReadOptions) -> OrderTimes:
    reader, zone = TimeReader(fields, MOMENTS, options.dates, options.times), options.zone
    moments = {name: reader.read(name) for name in MOMENTS if name in fields.at}
    _tell_of_zones(fields, reader, moments, options)
    if zone:
        moments = {name: local(column, zone) for name, column in moments.items()}
    start, end = options.shift or (0, _DAY)
    # In a night shift, the small hours belong to the day before.
    turn = (start + end - _DAY) / 2 if end > _DAY > end - start and reader.is_clock else 0
    stamped = {name: column for name, column in moments.items() if not np.isnan(column.wall).all()}
    anchor = _anchor(stamped, len(fields), options)
    days, codes, midnight = _days(fields, reader.calendar, anchor.wall, turn, options)
    if any(not np.isnan(column.offset).all() for column in stamped.values()):
        if zone:
            _keep_lengths(stamped, anchor)
        else:
            _one_offset_a_day(stamped, codes, len(days))
    times, clocks = {}, {}
    for name, column in moments.items():
        times[name], clocks[name] = column.minutes, (column.minutes >= 0) & (column.minutes < _DAY)
        if zone and reader.in_utc(name) and clocks[name].any():
            rows = clocks[name] & ~np.isnan(midnight)
            fields.refuse(clocks[name] & ~rows, "a clock time in UTC needs its date.")
            times[name][rows] += offsets(zone, midnight[rows] + times[name][rows] * MINUTE) / MINUTE
        if turn:
            times[name] = times[name] + _DAY * (clocks[name] & (times[name] < turn))
        if name in stamped:
            since = (column.wall - midnight) / 1e6 / 60
            times[name] = np.where(np.isnan(column.wall), times[name], since)
    if reader.is_clock and any(mask.any() for mask in clocks.values()):
        guessed = roll_over(times, clocks)
        if guessed.any():
            notices.warning(
                f"{fields.name}, row {fields.lines[guessed.argmax()]}: a deadline is hours before "
                f"the call, so it is taken for the next day's ({guessed.sum():,} such in all)."
            )
    for name in ("pickup_until", "delivery_until") if reader.is_clock else ():
        if name in times and "called_at" in times:
            cause = (
                f"its {fields.headers[name]} is over half a day before its call. Check the dates."
            )
            fields.refuse(times["called_at"] - times[name] > _DAY / 2, cause)
    return OrderTimes(days, codes, times, reader.is_clock, reader.calendar)


def _tell_of_zones(
    fields: TableReader, reader: TimeReader, moments: dict[str, TimeColumn], options: ReadOptions
) -> None:
    marked = [column.offset[~np.isnan(column.offset)] for column in moments.values()]
    marked = [offset for offset in marked if len(offset)]
    if options.timezone and not marked and not any(map(reader.in_utc, moments)):
        notices.warning(
            f"{fields.name}: its times name no zone, so they are taken to be {options.timezone}'s "
            "already. If they are in UTC, add --times utc."
        )
    if marked and not options.timezone and not any(offset.any() for offset in marked):
        notices.warning(f"{fields.name}: its times are in UTC. --timezone NAME makes them local.")


def _anchor(stamped: dict[str, TimeColumn], count: int, options: ReadOptions) -> TimeColumn:
    """In each row, the timestamp that tells its day."""
    wall, offset = np.full(count, np.nan), np.full(count, np.nan)
    for name in TIMES:
        if column := stamped.get(name):
            rows = np.isnan(wall)
            if name == "called_at" and not options.shift and "pickup_until" in stamped:
                # Called just before midnight and due just after, it is not the next day's.
                ready = stamped["pickup_from"].wall if "pickup_from" in stamped else np.nan
                rows |= np.isnan(ready) & (wall > column.wall) & (wall - column.wall <= _SOON)
            np.copyto(wall, column.wall, where=rows)
            np.copyto(offset, column.offset, where=rows)
    return TimeColumn(wall, wall, offset)


def _days(
    fields: TableReader, calendar: DateParser, anchor: np.ndarray, turn: float, options: ReadOptions
) -> tuple[list[date | str], np.ndarray, np.ndarray]:
    """The days, each row's index among them, and the midnight from which its times count."""
    known: dict[date | str, int] = {}
    codes, stamped, zone = np.full(len(fields), -1), ~np.isnan(anchor), options.zone
    written = fields.filled("date")
    if "date" in fields.at:
        fields.require("date", ~stamped)
        rows = np.flatnonzero(written)
        days, found = fields.parse("date", rows, lambda cell: calendar.day(cell, zone), None)
        indices = [-1 if day is None else known.setdefault(day, len(known)) for day in days]
        codes[rows] = np.array(indices, int)[found]
    elif not stamped.any():
        codes[:] = known.setdefault("", 0)
    if len(rows := np.flatnonzero(stamped & ~written)):
        numbers = np.floor((anchor[rows] - turn * MINUTE) / DAY).astype(int).clip(-719162, 2932896)
        first = int(numbers.min())
        indices_by_day = np.zeros(numbers.max() - first + 1, int)
        for number in np.flatnonzero(np.bincount(numbers - first)).tolist():
            day = EPOCH.date() + timedelta(first + number)
            indices_by_day[number] = known.setdefault(day, len(known))
        codes[rows] = indices_by_day[numbers - first]
    if "date" not in fields.at and len(known) == 1:
        codes[:] = 0
    fields.refuse(codes < 0, "it has no date, and other rows have theirs in their timestamps.")
    since = [(d - EPOCH.date()).days * DAY if isinstance(d, date) else np.nan for d in known]
    midnight = np.array([*since, np.nan])[codes]
    if len(rows := np.flatnonzero(np.isnan(midnight) & stamped)):
        midnight[rows] = np.floor(anchor[rows] / DAY) * DAY
    return list(known), codes, midnight


def _keep_lengths(stamped: dict[str, TimeColumn], anchor: TimeColumn) -> None:
    """When the clocks change within an order's hours, count these on the clock of its call."""
    instant, offset = anchor.wall - anchor.offset, anchor.offset
    if call := stamped.get("called_at"):
        called = call.wall - call.offset
        near = np.abs(called - instant) <= _SOON
        instant, offset = np.where(near, called, instant), np.where(near, call.offset, offset)
    for column in stamped.values():
        near = np.abs(column.wall - column.offset - instant) <= _SOON
        column.wall[near] += (offset - column.offset)[near]


def _one_offset_a_day(stamped: dict[str, TimeColumn], codes: np.ndarray, count: int) -> None:
    """With no zone given, a day is on the clock of its first timestamp that names one."""
    first = np.full(len(codes), np.nan)
    for column in stamped.values():
        np.copyto(first, column.offset, where=np.isnan(first))
    rows, by_day = np.flatnonzero(~np.isnan(first)), np.zeros(count + 1)
    days, at = np.unique(codes[rows], return_index=True)
    by_day[days] = first[rows[at]]
    for column in stamped.values():
        column.wall[:] += np.nan_to_num(by_day[codes] - column.offset)


def in_order(days: list[date | str]) -> list[int]:
    """By date, or by number for labels such as `9` or `Day 10`; or else as the file has them."""
    indices = list(range(len(days)))
    if all(isinstance(day, date) for day in days):
        return sorted(indices, key=days.__getitem__)
    labels = list(map(str, days))
    if len({re.sub(r"[\d\W_]", "", label).casefold() for label in labels}) > 1:
        return indices
    numbers = [[float(n) for n in re.findall(r"(?:^-)?\d+", label)] for label in labels]
    return sorted(indices, key=numbers.__getitem__)
