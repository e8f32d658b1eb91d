"""Dates and times as people write them."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta

from pdp_gym.formats.numerals import Numerals
from pdp_policies.common.errors import InputError

_CLOCK = re.compile(
    r"(\d{1,2})(?:\s*[:h.]\s*([0-5]\d)(?:[:.]([0-5]\d(?:[.,]\d+)?))?)?\s*([ap]\.? ?m\.?|h|uhr)?",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})(?![\d:])\.?")
_DISGUISED_CLOCK = re.compile(r"([01]?\d|2[0-4])\.[0-5]\d|([01]\d|2[0-4])[0-5]\d")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_UNIX_TIMES = 1e9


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


class Calendar:
    """Reads the dates and times of one file. What one cell leaves open, the others may settle."""

    def __init__(
        self, dates: Iterable[str], times: Iterable[str], order: str | None, unit: str | None
    ) -> None:
        cells = {cell for cell in times if cell}
        self._order = order or _date_order({*dates, *cells})
        plain = {cell for cell in cells if re.fullmatch(r"[-+−]?[\d., ]+([eE][-+]?\d+)?", cell)}
        plain -= {cell for cell in plain if _NUMERIC_DATE.match(cell) or cell.count(".") == 2}
        self._plain, self._unit = plain, unit
        self.is_clock = len(plain) * 2 < len(cells) or not cells or unit not in (None, "minutes")
        if plain and not unit and not self.is_clock:
            self._settle_unit()

    def _settle_unit(self) -> None:
        sample = min(self._plain)
        if all(re.fullmatch(r"\d{10}(\d{3}|\.\d+)?", cell) for cell in self._plain):
            self._unit, self.is_clock = "seconds", True
        elif all(map(_DISGUISED_CLOCK.fullmatch, self._plain)) and (
            "." in sample or sample[0] == "0"
        ):
            raise InputError(
                f"times such as {sample!r} could be clock times or minutes. "
                "Say which with --times clock or --times minutes."
            )
        elif all(re.fullmatch(r"(0|[45]\d{4})([.,]\d+)?", cell) for cell in self._plain) and any(
            re.search(r"[.,]\d{4}", cell) for cell in self._plain
        ):
            raise InputError(
                f"times such as {sample!r} look like a spreadsheet's fractions of a day. "
                "Say so with --times days, or else give --times minutes."
            )

    def moment(self, cell: str, numerals: Numerals) -> float | datetime:
        """Minutes after midnight, or a timestamp."""
        if cell in self._plain:
            if self._unit == "clock":
                cell = f"{cell[:-2]}:{cell[-2:]}" if cell.isdigit() else cell.replace(",", ".")
            elif self._unit or not self.is_clock:
                return self._from_number(numerals.parse(cell))
            else:
                raise InputError(
                    f"{cell!r} is a plain number among clock times. Write it as 08:30."
                )
        if not self.is_clock:
            raise InputError(f"{cell[:40]!r} is no plain number, as the file's other times are.")
        minutes = clock_minutes(cell)
        if minutes is not None:
            return minutes
        stamp = self._timestamp(cell)
        if stamp is None or not re.search(r"\d[:h]\d|T\d|\d ?[ap]m|\s\d\d?\.\d\d$", cell, re.I):
            raise InputError(f"{cell[:40]!r} is not a time. Write it as 08:30 or 2026-03-02 08:30.")
        if stamp.year <= 1900:  # how spreadsheets write a time with no date
            return stamp.hour * 60 + stamp.minute + stamp.second / 60
        return stamp

    def _from_number(self, value: float) -> float | datetime:
        if self._unit == "seconds" and _UNIX_TIMES <= value < 1e4 * _UNIX_TIMES:
            return datetime.fromtimestamp(value / 1000 if value > 1e11 else value, UTC)
        if self._unit == "days" and 2 <= value < 1e5:
            return _SPREADSHEET_EPOCH + timedelta(seconds=round(value * 86400))
        if self._unit == "days" and abs(value) < 2:
            return round(value * 86400) / 60
        return value / 60 if self._unit == "seconds" else value

    def day(self, cell: str) -> date | str:
        """A date; or the cell itself, for a label such as `Monday` or `3`."""
        if re.fullmatch(r"[345]\d{4}(\.0+)?", cell):
            return (_SPREADSHEET_EPOCH + timedelta(float(cell))).date()
        if len(re.findall(r"\d+", cell)) < 2 and not re.fullmatch(r"\d{8}", cell):
            return cell
        stamp = self._timestamp(cell)
        if stamp is None:
            raise InputError(f"{cell[:40]!r} is not a date. Write it as 2026-03-02.")
        return stamp.date()

    def _timestamp(self, cell: str) -> datetime | None:
        try:
            if (found := _NUMERIC_DATE.search(cell)) is None:
                return _parse_freely(cell)
            first, second, third = int(found[1]), int(found[3]), int(found[4])
            if len(found[1]) < 4:
                order = self._order or ("dmy" if first == second or found[2] == "." else None)
                if order is None:
                    raise InputError(
                        f"in {cell!r} the day or the month could come first. "
                        "Say which with --dates dmy or --dates mdy."
                    )
                day, month = (first, second) if order == "dmy" else (second, first)
                first, second, third = third + 2000 * (third < 100), month, day
            midnight, rest = datetime(first, second, third), cell[found.end() :].strip(" ,Tt")
            if (minutes := clock_minutes(rest) if rest else 0) is not None:
                return midnight + timedelta(minutes=minutes)
            return _parse_freely(f"{midnight.date()} {rest}")
        except InputError:
            raise
        except (ValueError, OverflowError):
            return None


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
