"""Dates and times as people write them."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, tzinfo

from pdp_gym.formats.text.numbers import AmbiguityError
from pdp_policies.common.errors import InputError

_CLOCK = re.compile(
    r"(\d{1,2})(?:\s*[:h.]\s*([0-5]\d)(?:[:.]([0-5]\d(?:[.,]\d+)?))?)?\s*([ap]\.? ?m\.?|h|uhr)?",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})(?![\d:])\.?")
_DISGUISED_CLOCK = re.compile(r"([01]?\d|2[0-4])\.[0-5]\d|([01]\d|2[0-4])[0-5]\d")
SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_WEEK_AND_DAY = re.compile(r"w(eek)?[ _-]?\d+[ ,_-]*d(ay)?[ _-]?\d+", re.IGNORECASE)
_DATE_LIKE = re.compile(
    r"\d[-/.] ?\d\d?[-/.] ?\d|\d{8}T\d|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec).*\d\d",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[-+−]?[\d., ]+([eE][-+]?\d+)?")
_HAS_CLOCK = re.compile(r"\d[:h]\d|T\d|\d ?[ap]m|\s\d\d?\.\d\d$", re.IGNORECASE)
UNIX_TIME = re.compile(r"\d{10}((\d{3}){1,3}|[.,]\d+)?|\d{13}\.0+")


def clock_minutes(text: str) -> float | None:
    """Minutes after midnight for `8:05`, `08:05:30`, `8h05` or `8:05 PM`; otherwise None."""
    found = _CLOCK.fullmatch(text)
    if not found or not (found[2] or found[4]):
        return None
    hours, half = int(found[1]), (found[4] or "h")[0].lower()
    if hours > (12 if half in "ap" else 47):
        return None
    if half in "ap":
        hours = hours % 12 + 12 * (half == "p")
    return hours * 60 + int(found[2] or 0) + float((found[3] or "0").replace(",", ".")) / 60


def is_plain(cell: str) -> bool:
    """Whether a cell is a number, and no date or clock time."""
    dated = _NUMERIC_DATE.match(cell) or cell.count(".") == 2
    return bool(_PLAIN.fullmatch(cell)) and not dated


def plain_unit(cells: Iterable[str]) -> str | None:
    """What times that are all plain numbers count: `unix`, or None for minutes."""
    plain = set(cells)
    sample = min(plain)
    if all(map(UNIX_TIME.fullmatch, plain)):
        return "unix"
    if all(map(_DISGUISED_CLOCK.fullmatch, plain)) and ("." in sample or sample[0] == "0"):
        raise InputError(
            f"times such as {sample!r} could be clock times or minutes. "
            "Say which with --times clock or --times minutes."
        )
    if all(re.fullmatch(r"(0|[45]\d{4})([.,]\d+)?", cell) for cell in plain) and any(
        re.search(r"[.,]\d{4}", cell) for cell in plain
    ):
        raise InputError(
            f"times such as {sample!r} look like a spreadsheet's fractions of a day. "
            "Say so with --times days, or else give --times minutes."
        )
    return None


class DateParser:
    """Reads the dates and times of one file. What one cell leaves open, the others may settle."""

    def __init__(self, cells: Iterable[str], order: str | None) -> None:
        self._order = order or _date_order(cells)

    def moment(self, cell: str) -> float | datetime:
        """Minutes after midnight, or a timestamp."""
        minutes = clock_minutes(cell)
        if minutes is not None:
            return minutes
        stamp = self.timestamp(cell)
        if stamp is None or not _HAS_CLOCK.search(cell):
            raise InputError(f"{cell[:40]!r} is not a time. Write it as 08:30 or 2026-03-02 08:30.")
        if stamp.year <= 1900:  # how spreadsheets write a time with no date
            return stamp.hour * 60 + stamp.minute + stamp.second / 60
        return stamp

    def day(self, cell: str, zone: tzinfo | None = None) -> date | str:
        """A date; or the cell itself, for a label such as `Monday` or `3`."""
        if UNIX_TIME.fullmatch(cell):
            return datetime.fromtimestamp(int(cell[:10]), zone or UTC).date()
        if re.fullmatch(r"[345]\d{4}(\.0+)?", cell):
            return (SPREADSHEET_EPOCH + timedelta(float(cell))).date()
        if found := re.fullmatch(r"(\d{1,4})[.,]0+", cell):
            return found[1]
        if _WEEK_AND_DAY.fullmatch(cell):
            return cell
        if len(re.findall(r"\d+", cell)) < 2 and not re.fullmatch(r"\d{8}", cell):
            return cell
        stamp = self.timestamp(cell)
        if stamp is None:
            raise InputError(f"{cell[:40]!r} is not a date. Write it as 2026-03-02.")
        # Midnight in UTC is how databases write a date.
        moved = zone and stamp.tzinfo and (stamp.hour or stamp.minute)
        return (stamp.astimezone(zone) if moved else stamp).date()

    def timestamp(self, cell: str) -> datetime | None:
        try:
            if (found := _NUMERIC_DATE.search(cell)) is None:
                return _parse_freely(cell)
            first, second, third = int(found[1]), int(found[3]), int(found[4])
            if len(found[1]) < 4:
                order = self._order or ("dmy" if first == second or found[2] == "." else None)
                if order is None:
                    raise AmbiguityError(
                        f"in {cell!r} the day or the month could come first. "
                        "Say which with --dates dmy or --dates mdy."
                    )
                day, month = (first, second) if order == "dmy" else (second, first)
                first, second, third = third + 2000 * (third < 100), month, day
            midnight, rest = datetime(first, second, third), cell[found.end() :].strip(" ,Tt")
            if (minutes := clock_minutes(rest) if rest else 0) is not None:
                return midnight + timedelta(minutes=minutes)
            rest = re.sub(r" ?(UTC|GMT)$", "Z", rest) if rest[-5:-4].isdigit() else rest
            return _parse_freely(f"{midnight.date()} {rest}")
        except InputError:
            raise
        except (ValueError, ArithmeticError):
            return None


def kind_of(cells: list[str]) -> str:
    """What most of a column's first cells are: `stamps`, `clocks`, `dates`, `numbers` or `text`."""
    calendar, cells = DateParser((), "dmy"), cells[:: 1 + len(cells) // 20]

    def kind(cell: str) -> str:
        if is_plain(cell):
            return "stamps" if UNIX_TIME.fullmatch(cell) and "11" < cell < "22" else "numbers"
        if clock_minutes(cell) is not None:
            return "clocks"
        if len(cell) > 60 or not _DATE_LIKE.search(cell):
            return "text"
        stamp = calendar.timestamp(cell) or DateParser((), "mdy").timestamp(cell)
        if stamp is None:
            return "text"
        timed = _HAS_CLOCK.search(cell) and (stamp.hour or stamp.minute)
        return "clocks" if stamp.year <= 1900 else "stamps" if timed else "dates"

    kinds = list(map(kind, cells))
    if "stamps" in kinds:  # some may fall on midnight
        kinds = [found.replace("dates", "stamps") for found in kinds]
    return max(sorted(set(kinds)), key=kinds.count, default="text")


def _parse_freely(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        from dateutil import parser

        # With two defaults, a part of the date that the text lacks shows as a difference.
        defaults = datetime(2000, 1, 1), datetime(2004, 3, 3)
        one, other = (
            parser.parse(text[:80], default=default, tzinfos=_zone) for default in defaults
        )
        return one if one == other else None


def _zone(name: str | None, offset: int | None) -> int | None:
    return offset


def _date_order(cells: Iterable[str]) -> str | None:
    orders = set()
    for found in map(_NUMERIC_DATE.search, cells):
        if found and len(found[1]) < 4 and (int(found[1]) > 12) != (int(found[3]) > 12):
            orders.add("dmy" if int(found[1]) > 12 else "mdy")
    return orders.pop() if len(orders) == 1 else None
