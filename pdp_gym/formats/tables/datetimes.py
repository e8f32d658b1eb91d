"""Dates and times as people write them."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, timedelta, tzinfo

from pdp_gym.formats.tables.pairs import POINT, SPAN
from pdp_gym.formats.tables.units import LOAD, quantity
from pdp_gym.formats.tables.zones import ZoneParser, split_zone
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
_MONTH = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_DATE_LIKE = re.compile(rf"\d[-/.] ?\d\d?[-/.] ?\d|\d{{8}}T\d|({_MONTH.pattern}).*\d\d", re.I)
_WEEKDAYS = (
    r"mo(n|nday|ntag)?", r"tu(e|es|esday)?|di(enstag)?", r"we(d|dnesday)?|mi(ttwoch)?",
    r"th(u|ur|urs|ursday)?|do(nnerstag)?", r"fr(i|iday|eitag)?", r"sa(t|turday|mstag)?",
    r"su(n|nday)?|so(nntag)?",
)  # fmt: skip
_WEEKS = {"daily": "mo-su", "weekday": "mo-fr", "weekend": "sa-su"}
_WITH_OFFSET = re.compile(r"(T\d\d:\d\d|:\d\d:\d\d)[\d.]*-\d\d:?\d*$| \d\d:\d\d-0\d:00$")
_DOTTED_CLOCK = re.compile(r"(?<=\s)\d\d?\.\d\d(\.\d\d)?\b")
_PLAIN = re.compile(r"[-+−]?[\d., ]+([eE][-+]?\d+)?")
_HAS_CLOCK = re.compile(r"\d[:h]\d|T\d|\d ?[ap]m|[ -]\d\d?\.\d\d(\.\d\d\b| |$)", re.IGNORECASE)
ZERO = re.compile(r"(0|-1|253402300799\d*)([.,]0+)?")
NO_DATE = re.compile(
    r"((0000|9999)-\d\d-|\d\d[./]\d\d[./](0000|9999)).*|-?infinity|never|-+", re.IGNORECASE
)
"""These and a `ZERO` are what databases write for no time."""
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


def check_minutes(plain: set[str]) -> None:
    """Refuse times that are all plain numbers, if they look like something other than minutes."""
    sample = min(plain)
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


def doubt_of_minutes(cells: Iterable[str]) -> str:
    """What plain times may well be, other than minutes after midnight: a value for `--times`."""
    plain = [cell for cell in cells if re.fullmatch(r"\d{1,9}([.,]\d+)?", cell)]
    values = [float(cell.replace(",", ".")) for cell in plain]
    if not any(values):
        return ""
    if max(values) <= 48 or max(values) > 4800:
        return "hours" if max(values) <= 48 else "seconds"
    signs = (
        any(cell.startswith("0") and len(cell) == 4 for cell in plain),
        all(value % 100 in (0, 15, 30, 45) for value in values),
        any(value % 15 for value in values),
        max(values) > 1440,
    )
    is_valid = all(value % 100 < 60 for value in values) and "0" not in plain
    return "clock" * (is_valid and sum(signs) > 1)


def weekdays(label: str) -> set[int]:
    """Those of an ISO date, or of a label such as `Tue` or `Mon-Fri, Sun`. Monday is 0."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d", label) and (day := any_timestamp(label)):
        return {day.weekday()}
    text, found = label[:100].casefold(), set[int]()
    text = re.sub(r" ?(-|–| to | bis ) ?", "-", _WEEKS.get(text.removesuffix("s"), text))
    for span in re.findall(r"[\w-]+", text.replace(".", "")):
        words = span.split("-")
        ends = [n for word in words for n, name in enumerate(_WEEKDAYS) if re.fullmatch(name, word)]
        if len(ends) < len(words):
            return set()
        found |= {(ends[0] + n) % 7 for n in range((ends[-1] - ends[0]) % 7 + 1)}
    return found


class DateParser:
    """Reads the dates and times of one file. What one cell leaves open, the others may settle."""

    def __init__(self, cells: Sequence[str], order: str | None, zone: tzinfo | None = None) -> None:
        self._order, self.zones = order or _date_order(cells), ZoneParser(cells, zone)

    def moment(self, cell: str) -> float | datetime:
        """Minutes after midnight, or a timestamp."""
        minutes = clock_minutes(cell)
        if minutes is not None:
            return minutes
        stamp = self.timestamp(cell)
        if stamp is None or not _HAS_CLOCK.search(cell):
            raise InputError(f"{cell[:40]!r} is not a time. Write it as 08:30 or 2026-03-02 08:30.")
        if 1899 <= stamp.year <= 1900:  # how spreadsheets write a time with no date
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
        if stamp is None or not 1 < stamp.year < 9999:
            raise InputError(f"{cell[:40]!r} is not a date. Write it as 2026-03-02.")
        # Midnight in UTC is how databases write a date.
        moved = zone and stamp.tzinfo and (stamp.hour or stamp.minute)
        return (stamp.astimezone(zone) if moved else stamp).date()

    def timestamp(self, cell: str) -> datetime | None:
        text, zone = split_zone(cell)
        try:
            stamp = self._wall_clock(text.strip())
        except InputError:
            raise
        except (ValueError, ArithmeticError):
            return None
        return stamp.replace(tzinfo=self.zones.parse(zone)) if stamp and zone else stamp

    def _wall_clock(self, text: str) -> datetime | None:
        if _MONTH.search(text) or not (found := _NUMERIC_DATE.search(text)):
            text = _DOTTED_CLOCK.sub(lambda clock: clock[0].replace(".", ":"), text)
            return _parse_freely(re.sub(r"(?<=\d{4}):(?=\d\d:)", " ", text))  # SAS, web servers
        first, second, third = int(found[1]), int(found[3]), int(found[4])
        if len(found[1]) < 4:
            order = self._order or ("dmy" if first == second or found[2] == "." else None)
            if order is None:
                raise AmbiguityError(
                    f"in {text!r} the day or the month could come first. "
                    "Say which with --dates dmy or --dates mdy."
                )
            day, month = (first, second) if order == "dmy" else (second, first)
            first, second, third = third + 2000 * (third < 100), month, day
        before = text[: found.start()] if _HAS_CLOCK.search(text[: found.start()]) else ""
        midnight = datetime(first, second, third)
        rest = (before + text[found.end() :]).strip("-, Tt")
        if (minutes := clock_minutes(rest) if rest else 0) is not None:
            return midnight + timedelta(minutes=minutes)
        return _parse_freely(f"{midnight.date()} {rest}")


def any_timestamp(cell: str) -> datetime | None:
    """A cell's date and time as written, where a guess will do. Of a span, its start."""
    cell = span[1] if (span := SPAN.fullmatch(cell[:100])) else cell
    if UNIX_TIME.fullmatch(cell):
        return datetime.fromtimestamp(int(cell[:10]), UTC).replace(tzinfo=None)
    if (minutes := clock_minutes(cell)) is not None:
        return SPREADSHEET_EPOCH + timedelta(minutes=minutes)
    if len(cell) > 80 or not _DATE_LIKE.search(cell):
        return None
    text = split_zone(cell)[0]
    stamp = DateParser((), "dmy").timestamp(text) or DateParser((), "mdy").timestamp(text)
    return stamp and stamp.replace(tzinfo=None)


def kind_of(cells: list[str]) -> str:
    """What most cells are: `stamps`, `clocks`, `dates`, `spans`, `points`, `numbers` or `text`."""
    cells = [c for c in cells if not (ZERO.fullmatch(c) or NO_DATE.fullmatch(c))] or cells

    def kind(cell: str) -> str:
        if POINT.fullmatch(cell) and not re.fullmatch(r"-?\d+([,/]\d+|[, ]\d{3}(\.\d+)?)", cell):
            return "points"
        if is_plain(quantity(cell, LOAD)[0]):
            return "stamps" if UNIX_TIME.fullmatch(cell) and "11" < cell < "22" else "numbers"
        if SPAN.fullmatch(cell[:100]) and not _WITH_OFFSET.search(cell):
            return "spans"
        if not (stamp := any_timestamp(cell)):
            return "text"
        timed = _HAS_CLOCK.search(cell) and (stamp.hour or stamp.minute)
        return "clocks" if stamp.year <= 1900 else "stamps" if timed else "dates"

    kinds = list(map(kind, cells[:: 1 + len(cells) // 20]))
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
        one, other = (parser.parse(text[:80], default=day, tzinfos=_no_zone) for day in defaults)
        return one if one == other else None


def _no_zone(name: str | None, offset: int | None) -> None:
    if name or offset:
        raise ValueError("a zone that split_zone did not find")


def _date_order(cells: Iterable[str]) -> str | None:
    orders = set()
    for found in map(_NUMERIC_DATE.search, cells):
        if found and len(found[1]) < 4 and (int(found[1]) > 12) != (int(found[3]) > 12):
            orders.add("dmy" if int(found[1]) > 12 else "mdy")
    return orders.pop() if len(orders) == 1 else None
