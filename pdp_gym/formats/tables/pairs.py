"""Cells that hold two values: a span of time, or a point."""

import re
from collections.abc import Callable, Sequence

from pdp_gym.formats.tables.column import cell_text
from pdp_gym.formats.tables.vocabulary import IN_PLANE, ON_MAP, ColumnMatch
from pdp_policies.common.errors import InputError

_TIME = r"(?:\d[\d./-]{5,9}[ T])?\d[\d:.h]*(?: ?[ap]\.?m\.?| ?h| ?uhr|Z|\+\d\d:\d\d)?"
_UNTIL = r"[-–—/~]|to|bis|till|until|and|(?<=:\d\d),"
SPAN = re.compile(rf"(?:\[|between |from |von )?({_TIME}) ?(?:{_UNTIL}) ?({_TIME})\]?", re.I)
_NUMBER = r"[-+]?\d+(?:\.\d+)?"
POINT = re.compile(
    rf"(?:(?:srid=\d+;)?(point) ?)?[(\[]? ?({_NUMBER})(?: ?[,;/] ?| )({_NUMBER}) ?[)\]]?", re.I
)
_ONE_HALF = re.compile(r"(1[0-2]|[1-9])(?::\d\d)?-(\d\d?)(?::\d\d)? ?([ap]\.?m\.?|uhr)", re.I)
"""As in 2:00-4:00 PM."""
_ANY_TIME = re.compile(r"asap|any ?(time)?|all ?day", re.IGNORECASE)


def split_span(cell: str) -> tuple[str, str]:
    """`09:00-11:00` as its two times. A word, such as `off`, stands for both."""
    if found := SPAN.fullmatch(cell[:100]):
        both = _ONE_HALF.fullmatch(f"{found[1]}-{found[2]}")
        half = both[3] if both and int(both[1]) % 12 < int(both[2]) % 12 else ""
        return found[1] + half, found[2]
    if re.search(r"\d", cell):
        raise InputError(f"{cell[:40]!r} must be two times, as in 07:00-19:00.")
    return ("", "") if _ANY_TIME.fullmatch(cell) else (cell, cell)


def _split_point(cell: str) -> tuple[str, str]:
    if not (found := POINT.fullmatch(cell[:100])):
        raise InputError(f"{cell[:40]!r} must be two coordinates, as in 52.1, 5.1.")
    return cell_text(float(found[2])), cell_text(float(found[3]))


def point_parts(
    place: ColumnMatch, start: str, header: str, cells: list[str]
) -> dict[str, ColumnMatch]:
    """Numbers with decimals that can be degrees are. Latitude comes first, but in WKT."""
    points = [found for cell in cells if (found := POINT.fullmatch(cell))]
    numbers = [number for found in points for number in found.groups()[1:]]
    exact = any(re.search(r"\.\d", number) for number in numbers)
    axes = ON_MAP if exact and max(abs(float(n)) for n in numbers) <= 180 else IN_PLANE
    if axes == ON_MAP and (points[0][1] or re.search(r"lo?ng?.*lat", header, re.IGNORECASE)):
        axes = ("lon", "lat")
    return parts(place, [start + axis for axis in axes], _split_point)


def parts(
    whole: ColumnMatch, columns: Sequence[str], split: Callable[[str], tuple[str, str]]
) -> dict[str, ColumnMatch]:
    """The two columns that one stands for, whose cells are `split` between them."""
    first, second = columns
    return {
        first: whole._replace(column=first, part=lambda cell: split(cell)[0]),
        second: whole._replace(column=second, part=lambda cell: split(cell)[1]),
    }
