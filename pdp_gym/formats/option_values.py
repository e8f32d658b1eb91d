"""Settings as people type them, on the command line or in the fleet file."""

import difflib
import re
from collections.abc import Mapping
from datetime import time, timedelta, timezone, tzinfo
from typing import Any

from pdp_gym.formats.tables.datetimes import clock_minutes
from pdp_gym.formats.tables.units import duration
from pdp_gym.formats.text.numbers import NumberParser
from pdp_gym.model.arguments import Point, number, pair
from pdp_gym.model.fleet import Fleet
from pdp_policies.common.errors import InputError


def depot(value: Any) -> Point:
    if isinstance(value, str):
        text = value.strip("()[] ")
        parts = (
            re.split(r"\s*;\s*|,\s+|\s+", text) if re.search(r"[;\s]", text) else text.split(",")
        )
        try:
            value = [float(part.replace(",", ".")) for part in parts if part != ","]
        except ValueError:
            raise InputError(
                f"the depot must be two numbers, as in 48.3,14.29, not {value!r}."
            ) from None
    return pair("the depot", value)


def _time_of_day(value: Any) -> Any:
    if isinstance(value, int | float):
        return value
    text = value.isoformat() if isinstance(value, time) else str(value).strip()
    return float(text) if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text) else clock_minutes(text)


def shift(value: Any) -> Point:
    parts = re.split("[-–]", value) if isinstance(value, str) else value
    times = [_time_of_day(part) for part in parts] if isinstance(parts, list | tuple) else []
    if len(times) != 2 or None in times:
        raise InputError(f"the shift must be two times, as in 07:00-19:00, not {value!r}.")
    start, end = pair("the shift", times)
    if end == start or end + 1440 <= start:
        raise InputError(f"the shift {value!r} must end after it starts.")
    return start, end if end > start else end + 1440  # a night shift


def speeds(value: Any) -> tuple[Point, ...]:
    periods = []
    for period in value.items() if isinstance(value, Mapping) else value:
        is_pair = isinstance(period, list | tuple) and len(period) == 2
        if not is_pair or (begin := _time_of_day(period[0])) is None:
            raise InputError(
                f'speeds are times with their factors, as in "07:30" = 0.6, not {period!r}.'
            )
        periods.append((begin, number(f"the speed factor at {period[0]}", period[1], 0.01, 100)))
    return Fleet(speeds=tuple(periods)).speeds


def minutes(name: str, value: Any, least: float = 0) -> float:
    """A number of minutes; also as text, such as `90 s` or `1h30`."""
    if isinstance(value, str):
        try:
            value = duration(value.strip(), "", NumberParser([value]))
        except InputError:
            raise InputError(f"{name} must be a number of minutes, not {value!r}.") from None
    if isinstance(value, timedelta):
        value = value.total_seconds() / 60
    return number(name, value, least, 1e9)


def zone(name: str) -> tzinfo:
    """A zone by its name in any case, or an offset such as `+02:00`."""
    if found := re.fullmatch(r"(?:UTC|GMT)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", name, re.I):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(offset if found[1] == "+" else -offset)
    import zoneinfo

    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        known = {key.casefold(): key for key in sorted(zoneinfo.available_timezones())}
        wanted = name.strip().casefold().replace(" ", "_")
        if wanted in known:
            return zoneinfo.ZoneInfo(known[wanted])
        close = [key for key in known if key.endswith(f"/{wanted}")]
        close += difflib.get_close_matches(wanted, known, 1, 0.8)
        hint = f"Did you mean {known[close[0]]!r}?" if close else "Name one such as Europe/Vienna."
        raise InputError(f"Unknown time zone {name!r}. {hint}") from None
