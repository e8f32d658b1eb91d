"""Each order's day, and its times in minutes after that day's midnight."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from pdp_gym.formats.building import check_plain_times
from pdp_gym.formats.logs.layout import DEADLINES, MOMENTS, OWN_DATES, TIMES
from pdp_gym.formats.logs.rollover import roll_over
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.tables import time_columns
from pdp_gym.formats.tables.column import filled_in, no_values
from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.time_columns import DAY, EPOCH, MINUTE, TimeColumn, TimeReader
from pdp_gym.formats.vehicles.shifts import turn_of_day
from pdp_gym.model.instance import ENDS

_HOUR, _SOON, _DAY, _YEAR = 60, 180, 1440, 366 * 1440  # minutes


@dataclass
class OrderTimes:
    reader: TimeReader
    days: list[date | str]
    """Dates, or labels such as `3`."""
    codes: np.ndarray
    """Each row's index among them; -1 where it cannot be told."""
    times: dict[str, np.ndarray]
    """For the columns that the log has. NaN where a cell is empty."""

    def get(self, name: str) -> np.ndarray:
        return self.times[name] if name in self.times else no_values(len(self.codes))

    def move(self, later: np.ndarray) -> None:
        """Put each order into the day that is so many days later, at the same moments."""
        rows = np.flatnonzero(later)
        pairs, which = np.unique([self.codes[rows], later[rows].astype(int)], False, True, axis=1)
        known, codes = {day: code for code, day in enumerate(self.days)}, []
        for code, days in pairs.T.tolist():
            day = self.days[code]
            day = day + timedelta(days) if isinstance(day, date) else day
            codes.append(known.setdefault(day, len(known)))
        self.days, self.codes[rows] = list(known), np.array(codes, int)[which.ravel()]
        self.times = {name: values - _DAY * later for name, values in self.times.items()}


def date_orders(fields: TableReader, options: ReadOptions, at_depot: bool) -> OrderTimes:
    reader, zone = TimeReader(fields, MOMENTS, options), options.zone
    check_plain_times(options, reader.is_clock, reader.doubt)
    moments = {}
    for name in (name for name in MOMENTS if name in fields.at):
        moments[name] = reader.read(name)
        del fields.columns[name]  # so that the next one has its memory
    _tell_of_zones(fields, reader, moments, options)
    if zone:
        moments = {name: time_columns.local(column, zone) for name, column in moments.items()}
    turn = turn_of_day(options.shift or (0, _DAY)) * reader.is_clock
    stamped = {name: column for name, column in moments.items() if not np.isnan(column.wall).all()}
    anchor = _anchor(stamped, len(fields), options, at_depot)
    days, codes, midnight = _days(fields, reader, anchor.wall, turn)
    walls = {name: column.wall for name, column in stamped.items()}
    if any(not np.isnan(column.offset).all() for column in stamped.values()):
        walls = _keep_lengths(stamped, anchor) if zone else _one_offset_a_day(stamped, codes)
    times, clocks = {}, {}
    for name, column in moments.items():
        times[name], clocks[name] = column.minutes, (column.minutes >= 0) & (column.minutes < _DAY)
        if zone and reader.in_utc(name) and clocks[name].any():
            rows = clocks[name] & ~np.isnan(midnight)
            fields.refuse(clocks[name] & ~rows, "a clock time in UTC needs its date.")
            instants = midnight[rows] + times[name][rows] * MINUTE
            ahead = time_columns.offsets(zone, instants) / MINUTE
            times[name] = filled_in(times[name], rows, times[name][rows] + ahead)
        if turn:
            times[name] = times[name] + _DAY * (clocks[name] & (times[name] < turn))
        if name in stamped:
            since = (walls[name] - midnight) / 1e6 / 60
            if name in (*DEADLINES, "cancelled_at"):  # a year ahead, or in 1970, it stands for none
                since[(since > _YEAR) | ((walls[name] < 2 * DAY) & (since < -_YEAR))] = np.nan
            np.copyto(since, times[name], where=np.isnan(column.wall))
            times[name] = since
    dated = OrderTimes(reader, days, codes, times)
    _use_own_dates(fields, dated, clocks)
    if reader.is_clock:
        _pass_midnight(fields, dated, clocks)
        if options.vehicle_table and not turn:
            _hand_to_night_shifts(fields, dated, options)
    return dated


def _pass_midnight(fields: TableReader, dated: OrderTimes, clocks: dict[str, np.ndarray]) -> None:
    if any(mask.any() for mask in clocks.values()):
        note = "a deadline is hours before the call, so it is taken for the next day's"
        fields.tell(roll_over(dated.times, dated.get, clocks), note)
    for name in (name for name in DEADLINES if name in dated.times):
        cause = f"its {fields.headers[name]} is over half a day before its call. Check the dates."
        fields.refuse(dated.get("called_at") - dated.times[name] > _DAY / 2, cause)


def _use_own_dates(fields: TableReader, dated: OrderTimes, clocks: dict[str, np.ndarray]) -> None:
    """Where the call and the stops have dates of their own, an order's day is its first stop's."""
    if not (own := [name for name in OWN_DATES if name in fields.at]):
        return
    today = np.array([*map(time_columns.midnight_of, dated.days), np.nan])[dated.codes]
    later = {}  # by how many days
    for name in own:
        midnight = fields.parsed(name, lambda c: time_columns.midnight_of(dated.reader.day(c)))
        later[name.removesuffix("_date")] = np.nan_to_num((midnight - today) / DAY)
    service = later.get("pickup", later.get("delivery", np.zeros(len(fields))))
    window = next((name for name in TIMES[:2] if name in clocks), "")
    if window and "pickup" not in later:
        if not clocks[window].any() and "call" in later:  # its timestamps tell the day
            service = np.nan_to_num(dated.times[window] // _DAY).clip(0)
        elif not clocks[window].any() or ("call" not in later and "date" in fields.at):
            service = np.zeros(len(fields))
    if all(((days == 0) | ((days == 1) & _is_overnight(dated))).all() for days in later.values()):
        return
    for name, is_clock in clocks.items():
        end = name.partition("_")[0]
        days = later.get(end, service) if end in ENDS else later.get("call", 0)
        dated.times[name] = dated.times[name] + _DAY * days * is_clock
    if (after := later.get("delivery", service) > service).any():
        opens = np.where(after, _DAY * later["delivery"], np.nan)
        dated.times["delivery_from"] = np.fmax(dated.get("delivery_from"), opens)
        clocks.setdefault("delivery_from", np.zeros(len(fields), bool))
    fields.refuse(service < later.get("call", 0), "it is to be served on a day before its call.")
    dated.move(service)


def _is_overnight(dated: OrderTimes) -> np.ndarray:
    """The orders that merely run past midnight: late in the day, with no window by daylight."""
    first = np.fmin.reduce([dated.get(name) % _DAY for name in TIMES if name != "called_at"])
    left = _DAY - np.fmax(dated.get("called_at"), dated.get("pickup_from"))
    is_by_night = (first < 2 * _SOON) | (first > _DAY - _SOON)
    return np.where(np.isnan(first), left <= _HOUR, is_by_night & (left <= _SOON))


def _hand_to_night_shifts(fields: TableReader, dated: OrderTimes, options: ReadOptions) -> None:
    """An order of the small hours that cannot wait for the morning is the night shift's."""
    assert options.vehicle_table
    roster, fleet = options.vehicle_table.roster, options.shift or (0, _DAY)
    eves = [day - timedelta(1) if isinstance(day, date) else day for day in dated.days]
    night = np.array([*(roster.hours(str(day), fleet)[1] for day in eves), 0])[dated.codes] - _DAY
    morning = np.array([*(roster.hours(str(day), fleet)[0] for day in dated.days), 0])[dated.codes]
    ready = np.fmax.reduce([dated.get(name) for name in TIMES if name not in DEADLINES])
    due = np.fmin(*map(dated.get, DEADLINES))
    due = np.where(np.isnan(due), ready + (options.pickup_within or options.within or np.nan), due)
    rows = (due < morning + _HOUR) | (np.isnan(due) & (ready > 0) & (ready + _SOON <= morning))
    rows &= (night > 0) & (np.nan_to_num(ready) < np.minimum(night, morning))
    fields.tell(rows, "it comes before the first shift, so it is of the night shift's day")
    dated.move(-1 * rows)


def _tell_of_zones(
    fields: TableReader, reader: TimeReader, moments: dict[str, TimeColumn], options: ReadOptions
) -> None:
    marked = [column.offset[~np.isnan(column.offset)] for column in moments.values()]
    marked = [offset for offset in marked if len(offset)]
    is_named = marked or reader.calendar.zones.names_local or any(map(reader.in_utc, moments))
    if options.timezone and not is_named:
        fields.note(
            f"its times name no zone, so they are taken to be {options.timezone}'s already. "
            "If they are in UTC, add --times utc."
        )
    if marked and not options.timezone and not any(offset.any() for offset in marked):
        fields.note("its times are in UTC. --timezone NAME makes them local.")


def _anchor(
    stamped: dict[str, TimeColumn], count: int, options: ReadOptions, at_depot: bool
) -> TimeColumn:
    """In each row, the timestamp that tells its day: when it is ready, or else its call."""
    wall, offset = np.full(count, np.nan), np.full(count, np.nan)
    call = stamped["called_at"].wall if "called_at" in stamped else no_values(count)
    closing = options.shift[1] if options.shift else np.inf
    if table := options.vehicle_table:
        closing = table.roster.last_end(closing)

    def take(name: str, rows: np.ndarray | bool = True) -> None:
        if column := stamped.get(name):
            rows = rows & np.isnan(wall)
            np.copyto(wall, column.wall, where=rows)
            np.copyto(offset, column.offset, where=rows)

    take("pickup_from")
    if at_depot and "delivery_from" in stamped:
        take("delivery_from", stamped["delivery_from"].wall - call > _SOON * MINUTE)
    if closing < _DAY:  # one that is called at the close of work is for the day on which it is due
        take("pickup_until", call % DAY > (closing - _HOUR) * MINUTE)
    for name in ("called_at", "pickup_until", "delivery_from", "delivery_until"):
        take(name)
    return TimeColumn(wall, wall, offset)


def _days(
    fields: TableReader, reader: TimeReader, anchor: np.ndarray, turn: float
) -> tuple[list[date | str], np.ndarray, np.ndarray]:
    """The days, each row's index among them, and the midnight from which its times count."""
    known: dict[date | str, int] = {}
    stamped, written = ~np.isnan(anchor), fields.filled("date")
    fields.require("date", ~stamped)
    codes = fields.parsed("date", lambda cell: known.setdefault(reader.day(cell), len(known)), -1)
    if "date" not in fields.at and not stamped.any():
        codes[:] = known.setdefault("", 0)
    if len(rows := np.flatnonzero(stamped & ~written)):
        numbers = np.floor((anchor[rows] - turn * MINUTE) / DAY).astype(int).clip(-719000, 2932000)
        first = int(numbers.min())
        indices_by_day = np.zeros(numbers.max() - first + 1, int)
        for number in np.flatnonzero(np.bincount(numbers - first)).tolist():
            day = EPOCH.date() + timedelta(first + number)
            indices_by_day[number] = known.setdefault(day, len(known))
        codes[rows] = indices_by_day[numbers - first]
    if "date" not in fields.at and len(known) == 1:
        codes[:] = 0
    fields.refuse(codes < 0, "it has no date, and other rows have theirs in their timestamps.")
    midnight = np.array([*map(time_columns.midnight_of, known), np.nan])[codes]
    if len(rows := np.flatnonzero(np.isnan(midnight) & stamped)):
        midnight[rows] = np.floor(anchor[rows] / DAY) * DAY
    return list(known), codes, midnight


def _keep_lengths(stamped: dict[str, TimeColumn], anchor: TimeColumn) -> dict[str, np.ndarray]:
    """When the clocks change within an order's hours, count these on the clock of its call."""
    instant, offset = anchor.wall - anchor.offset, anchor.offset
    if call := stamped.get("called_at"):
        called = call.wall - call.offset
        near = np.abs(called - instant) <= _SOON * MINUTE
        instant, offset = np.where(near, called, instant), np.where(near, call.offset, offset)
    walls = {}
    for name, (_, wall, own) in stamped.items():
        near = np.abs(wall - own - instant) <= _SOON * MINUTE
        walls[name] = np.where(near, wall + (offset - own), wall)
    return walls


def _one_offset_a_day(stamped: dict[str, TimeColumn], codes: np.ndarray) -> dict[str, np.ndarray]:
    """With no zone given, a day is on the clock of its first timestamp that names one."""
    first = np.full(len(codes), np.nan)
    for column in stamped.values():
        np.copyto(first, column.offset, where=np.isnan(first))
    rows, by_day = np.flatnonzero(~np.isnan(first)), np.zeros(codes.max() + 2)
    days, at = np.unique(codes[rows], return_index=True)
    by_day[days] = first[rows[at]]
    return {n: c.wall + np.nan_to_num(by_day[codes] - c.offset) for n, c in stamped.items()}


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
