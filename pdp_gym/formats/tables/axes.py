"""Coordinates in a table's header."""

from collections.abc import Container, Sequence

ON_MAP, IN_PLANE = ("lat", "lon"), ("x", "y")
AXES = {
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "x": "x xcoord easting",
    "y": "y ycoord northing",
}
POINT = "coordinates coords coord point position gps geo geom geometry wkt latlon latlng lonlat"


def lacking(at: Container[str], starts: Sequence[str]) -> tuple[tuple[str, ...], list[str]]:
    """The axes of which most columns are there, after each of `starts`; and the columns absent."""
    absent = {
        axes: [start + axis for start in starts for axis in axes if start + axis not in at]
        for axes in (ON_MAP, IN_PLANE)
    }
    axes = min(absent, key=lambda axes: len(absent[axes]))
    return axes, absent[axes]
