"""Latitude and longitude to km in a plane and back: the azimuthal equidistant projection.

Distances from the origin are exact on the sphere. Within 100 km of it, all others are within
0.005%.
"""

from typing import Any

import numpy as np

Point = tuple[float, float]
EARTH_RADIUS = 6371.0088


def to_plane(latitude: Any, longitude: Any, origin: Point) -> tuple[Any, Any]:
    """Km east and north of `origin`, for numbers or arrays."""
    lat, lat0 = np.radians(latitude), np.radians(origin[0])
    turn = np.radians(np.subtract(longitude, origin[1]))
    sin_lat, cos_lat, cos_turn = np.sin(lat), np.cos(lat), np.cos(turn)
    east = cos_lat * np.sin(turn)
    north = np.cos(lat0) * sin_lat - np.sin(lat0) * cos_lat * cos_turn
    up = np.sin(lat0) * sin_lat + np.cos(lat0) * cos_lat * cos_turn
    scale = EARTH_RADIUS / np.sinc(np.arctan2(np.hypot(east, north), up) / np.pi)
    return east * scale, north * scale


def to_degrees(x: Any, y: Any, origin: Point) -> tuple[Any, Any]:
    """The latitude and longitude of the places `x` km east and `y` km north of `origin`."""
    lat0, arc = np.radians(origin[0]), np.hypot(x, y) / EARTH_RADIUS
    scale = np.sinc(arc / np.pi) / EARTH_RADIUS
    east, north, up = x * scale, y * scale, np.cos(arc)
    latitude = np.arcsin(np.clip(up * np.sin(lat0) + north * np.cos(lat0), -1, 1))
    turn = np.arctan2(east, up * np.cos(lat0) - north * np.sin(lat0))
    return np.degrees(latitude), (origin[1] + np.degrees(turn) + 180) % 360 - 180
