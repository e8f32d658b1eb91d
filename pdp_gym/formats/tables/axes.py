"""Coordinates in a table's header, and what to say if a header lacks columns."""

from collections.abc import Container, Iterable, Mapping, Sequence

from pdp_gym.formats.tables.header import ColumnMatch
from pdp_gym.formats.tables.sources import TableSource
from pdp_gym.formats.text.decoding import notices

ON_MAP, IN_PLANE = ("lat", "lon"), ("x", "y")
AXES = {
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "x": "x xcoord easting",
    "y": "y ycoord northing",
}


def lacking(at: Container[str], starts: Sequence[str]) -> tuple[tuple[str, ...], list[str]]:
    """The axes of which most columns are there, after each of `starts`; and the columns absent."""
    absent = {
        axes: [start + axis for start in starts for axis in axes if start + axis not in at]
        for axes in (ON_MAP, IN_PLANE)
    }
    axes = min(absent, key=lambda axes: len(absent[axes]))
    return axes, absent[axes]


def closest_row(source: TableSource, absent: Iterable[str]) -> str:
    row = source.header
    cells = ", ".join(filter(None, row.words))
    where = f"The closest to a header is row {row.line}, which has" if row.line else "It has"
    return (
        f"there is no column for {', '.join(absent)}. "
        f"{where}: {cells[:1000] or 'nothing'}{'...' * (len(cells) > 1000)}."
    )


def unused(source: TableSource, at: Mapping[str, ColumnMatch]) -> dict[int, str]:
    taken = {found.position for found in at.values()}
    return {i: name for i, name in enumerate(source.header.words) if i not in taken}


def tell_unused(source: TableSource, at: Mapping[str, ColumnMatch], remedy: str = "") -> None:
    if names := list(filter(None, unused(source, at).values())):
        notices.warning(f"{source.name}: columns not used: {', '.join(names)}.{remedy}")
