"""The units that headers and cells name."""

import re
import tomllib
from pathlib import Path
from typing import Any

from pdp_gym.formats.text.numbers import NumberParser
from pdp_policies.common.errors import InputError


def _sizes(units: dict[str, float]) -> dict[str, float]:
    return {word: size for words, size in units.items() for word in words.split()}


_UNITS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
SECONDS, KM, KMH = (_sizes(_UNITS[measure]) for measure in ("seconds", "km", "kmh"))
_LOADS = {kind: _sizes(units) for kind, units in _UNITS["load"].items()}
LOAD = {unit: size for units in _LOADS.values() for unit, size in units.items()}
_LOAD_KINDS = {word: kind for kind, units in _LOADS.items() for word in (kind, *units)}
UTC = ("utc", "gmt", "z", "zulu")
UNIX = ("unix", "epoch", "unixtime")
CLOCK = ("hhmm", "hmm", "hhmmss", "hmmss", "hms")
_REMARKS = "optional required planned estimated est approx avg average mean actual expected"
_WITH_UNIT = re.compile(r"([-+]?[\d.,]*\d) ?([^\W\d_]+)\.? ?")


def bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name[:200].casefold())


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).casefold())


def spaced(name: str) -> str:
    return " ".join(words_of(name))


def unit_in(remark: str, known: dict[str, float]) -> str:
    """The unit in a remark such as `in seconds, planned`; or else what might be an unknown one."""
    words = [word for word in words_of(remark) if word not in ("in", *_REMARKS.split())]
    if len(words) > 1 and "".join(words) not in (*known, *CLOCK, "mmss"):
        named = [word for word in words if word in known]
        if len(named) == 1 and not any(word.isdigit() for word in words):
            return named[0]
    return "".join(words)


def size_of(unit: str, known: dict[str, float], header: str, remedy: str = "") -> float:
    """How large a header's unit is, in the terms of `known`."""
    if unit not in known:
        examples = {id(SECONDS): "s, min, h or days", id(KM): "km, m or miles"}
        raise InputError(
            f"the column {header!r} is in {unit!r}, which is no unit that we know. "
            f"Name one of {examples.get(id(known), 'km/h, mph or m/s')} in its header.{remedy}"
        )
    return known[unit]


def quantity(cell: str, known: dict[str, float]) -> tuple[str, str]:
    """`1200 kg` as its number and its unit. A cell with no known unit is all number."""
    found = re.fullmatch(r"(.*?\d) ?([^\W\d_][\w/ .]*)", cell[:60])
    return (found[1], bare(found[2])) if found and bare(found[2]) in known else (cell, "")


def load_unit(header: str) -> str:
    """A load's unit in a header; or else its kind, such as `weight`, if the header tells that."""
    words = [word for word in words_of(header) if word in _LOAD_KINDS]
    return min(reversed(words), key=lambda word: word not in LOAD, default="")


def load_kind(unit: str) -> str:
    return _LOAD_KINDS.get(unit, "")


def ratio(unit: str, other: str, known: dict[str, float]) -> float:
    """How many of `other` make one `unit`; 1 if one of them is not named."""
    kinds = load_kind(unit), load_kind(other)
    if known is LOAD and all(kinds) and kinds[0] != kinds[1]:
        raise InputError(f"{unit} cannot be turned into {other}.")
    return known[unit] / known[other] if unit in known and other in known else 1


def in_minutes(value: Any, seconds: float) -> Any:
    """A value, or an array of them, whose unit is so many seconds long."""
    return value if seconds == 60 else value * seconds / 60


def duration(cell: str, unit: str, numerals: NumberParser) -> float:
    """Minutes, from `4`, `90 s`, `1h 30m`, `PT5M`, `0:02:30` or `0 days 00:02:30`."""
    text = cell.casefold()
    if found := re.fullmatch(
        r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?", text
    ):
        days, first, second, third = (float(x.replace(",", ".")) for x in found.groups("0"))
        if found[4] is None and unit == "mmss":
            return first + second / 60
        if found[4] is None and SECONDS.get(unit, 60) < 60:
            raise InputError(f"{cell[:40]!r} is no number of seconds.")
        return days * 1440 + first * 60 + second + third / 60
    text = re.sub(r"^(\d+ ?h ?[0-5]\d)$", r"\1m", text.removeprefix("pt"))
    parts = _WITH_UNIT.findall(text)
    if parts and not _WITH_UNIT.sub("", text) and all(word in SECONDS for _, word in parts):
        return sum(in_minutes(numerals.parse(value), SECONDS[word]) for value, word in parts)
    value = numerals.parse(cell)
    if unit in (*CLOCK, "mmss"):
        if value:
            raise InputError(f"{cell[:40]!r} is a plain number, and the header promises a colon.")
        return 0.0
    return in_minutes(value, SECONDS.get(unit, 60))
