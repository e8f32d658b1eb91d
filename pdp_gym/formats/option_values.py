"""Settings as people type them, on the command line or in the fleet file."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import time, timedelta
from typing import Any

from pdp_gym.formats.tables.datetimes import clock_minutes, doubt_of_minutes
from pdp_gym.formats.tables.header import TableHeader
from pdp_gym.formats.tables.pairs import split_span
from pdp_gym.formats.tables.suspects import SPEED_SUSPECTS
from pdp_gym.formats.tables.units import KMH, LOAD, duration, quantity
from pdp_gym.formats.tables.vocabulary import vocabulary_of
from pdp_gym.formats.text.numbers import NumberParser
from pdp_gym.model.arguments import Point, number, pair
from pdp_gym.model.fleet import Fleet
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.storage import checked


def choice(name: str, choices: Sequence[str], value: Any) -> str:
    if value not in choices:
        raise unknown(f"value for {name}", value, choices)
    return value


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


class TimesOfDay(tuple[Any, ...]):
    """A shift or speeds, with what `doubt_of_minutes` says of the way that they were written."""

    doubt = ""

    @classmethod
    def of(cls, values: Iterable[Any], written: Iterable[Any]) -> "TimesOfDay":
        times = cls(values)
        times.doubt = doubt_of_minutes(map(str, written))
        return times


class Capacity(float):
    """A number with the unit that was written after it."""

    unit = ""


def _time_of_day(value: Any) -> Any:
    if isinstance(value, int | float):
        return value
    text = value.isoformat() if isinstance(value, time) else str(value).strip()
    return float(text) if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text) else clock_minutes(text)


def shift(value: Any) -> TimesOfDay:
    parts = split_span(value.strip()) if isinstance(value, str) else value
    times = [_time_of_day(part) for part in parts] if isinstance(parts, list | tuple) else []
    if len(times) != 2 or None in times:
        raise InputError(f"the shift must be two times, as in 07:00-19:00, not {value!r}.")
    start, end = pair("the shift", times)
    if end + 1440 <= start:
        raise InputError(f"the shift {value!r} must end after it starts.")
    return TimesOfDay.of((start, end if end > start else end + 1440), parts)  # a night shift


def _speed_table(path: Any, options: Any) -> TimesOfDay:
    header = TableHeader(path, vocabulary_of("speeds"), options)
    header.find()
    if absent := [name for name in ("from", "factor") if name not in header.at]:
        raise header.lacks(absent)
    fields = header.read(SPEED_SUSPECTS)
    factors = fields.measures("factor", {})
    for name in ("from", "factor"):
        fields.require(name)
    fields.raise_faults("")
    if not len(fields):
        raise header.error("it has no rows.")
    with checked(fields.name):
        return speeds(zip(fields.texts("from").tolist(), factors.tolist(), strict=True), options)


def speeds(value: Any, options: Any) -> TimesOfDay:
    wanted = 'speeds are times with their factors, as in "07:30" = 0.6'
    if isinstance(value, str | os.PathLike):
        return _speed_table(value, options)
    given, periods = list(value.items() if isinstance(value, Mapping) else value), []
    for period in given:
        is_pair = isinstance(period, list | tuple) and len(period) == 2
        if not is_pair or (begin := _time_of_day(period[0])) is None:
            raise InputError(f"{wanted}, not {period!r}.")
        periods.append((begin, number(f"the speed factor at {period[0]}", period[1], 0.01, 100)))
    return TimesOfDay.of(Fleet(speeds=tuple(periods)).speeds, (begin for begin, _ in given))


def _measured(value: Any, known: dict[str, float]) -> tuple[Any, str]:
    """Text with a unit, such as `20 mph`, as both. Anything else is left for `number` to judge."""
    text, unit = quantity(value.strip(), known) if isinstance(value, str) else (value, "")
    return NumberParser([text]).parse(text) if unit else value, unit


def speed(value: Any) -> float:
    value, unit = _measured(value, KMH)
    return number("the speed", value, 1e-6) * KMH.get(unit, 1)


def capacity(value: Any) -> float:
    value, unit = _measured(value, LOAD)
    checked = Capacity(number("the capacity", value, 0, float("inf")))
    checked.unit = unit
    return checked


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
