"""Put an order log's requests in the plane and, if there is one, in the travel matrix."""

from pathlib import Path
from typing import Any

import numpy as np

from pdp_gym.formats.matrices import Matrix, embed, typical_speed
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.text import notices
from pdp_gym.model.instance import ENDS
from pdp_gym.model.settings import Fleet, TravelMatrix
from pdp_policies.common.errors import InputError
from pdp_policies.common.geography import to_plane

_SPEED_ON_MAP, _SPEED_IN_PLANE = 30, 60  # km/h
_FARTHEST_SNAP = 0.5  # km


def locate(
    requests: list[dict[str, Any]],
    axes: tuple[str, ...],
    rows: int,
    path: Path,
    options: ReadOptions,
) -> dict[str, Any]:
    """Give each request its x, y and place, and return the settings that go with them."""
    roads, on_map = options.roads, axes == ("lat", "lon")
    points = np.array([[r.pop(f"{end}_{axis}") for axis in axes] for r in requests for end in ENDS])
    depot, origin, travel = options.depot, None, None
    speed = (_SPEED_ON_MAP if on_map else _SPEED_IN_PLANE) / 60
    depot_place = roads.index(options.depot_place) if roads and options.depot_place else 0
    if on_map and not depot and roads and roads.degrees is not None:
        depot = tuple(roads.degrees[depot_place])
    if axes and not depot:
        depot = tuple(np.median(points[::2], axis=0).round(5).tolist())
        notices.warning(
            f"{path}: no --depot given, so it is amid the pickups: {depot[0]},{depot[1]}."
        )
    if on_map:
        assert depot
        if abs(depot[0]) > 90 or abs(depot[1]) > 180:
            raise InputError(f"the depot {depot[0]:g},{depot[1]:g} is no latitude and longitude.")
        origin, depot = depot, (0.0, 0.0)
        points = np.column_stack(to_plane(points[:, 0], points[:, 1], origin))
    if roads:
        places = _places(requests, roads, rows, points, origin)
        if origin and roads.degrees is not None and not options.depot_place:
            depot_place = _nearest(roads, origin, np.zeros((1, 2)))[0]
        travel = TravelMatrix(roads.times, roads.distances, depot_place)
        if not axes:
            layout = embed(roads.times)
            points, depot = layout[places], tuple(layout[depot_place])
        speed = typical_speed(points, places, roads.times)
        for request, pair in zip(requests, places.reshape(-1, 2).tolist(), strict=True):
            request["pickup_place"], request["delivery_place"] = pair
    elif not options.speed:
        notices.warning(f"{path}: no --speed given, so it is {speed * 60:g} km/h.")
    for request, row in zip(requests, points.reshape(-1, 4).tolist(), strict=True):
        request["pickup_x"], request["pickup_y"], request["delivery_x"], request["delivery_y"] = row
    assert depot
    return {"fleet": Fleet(depot, speed=speed), "origin": origin, "travel": travel}


def _places(
    requests: list[dict[str, Any]], roads: Matrix, rows: int, points: np.ndarray, origin: Any
) -> np.ndarray:
    if all(f"{end}_place" in requests[0] for end in ENDS):
        return np.array([request[f"{end}_place"] for request in requests for end in ENDS])
    if origin and roads.degrees is not None:
        return _nearest(roads, origin, points)
    if len(roads.times) != 2 * rows + 1:
        raise InputError(
            f"the matrix has {len(roads.times)} places, and nothing says which is which. Add the "
            f"columns pickup_place and delivery_place, or give {2 * rows + 1} places: the depot, "
            "then each row's pickup and delivery."
        )
    return np.array([2 * request["number"] - 1 + end for request in requests for end in (0, 1)])


def _nearest(roads: Matrix, origin: Any, points: np.ndarray) -> np.ndarray:
    """The matrix's places that are nearest to the points; -1, which is refused, if none is near."""
    from scipy.spatial import KDTree

    assert roads.degrees is not None
    known = np.column_stack(to_plane(roads.degrees[:, 0], roads.degrees[:, 1], origin))
    apart, places = KDTree(known).query(points)
    return np.where(apart <= _FARTHEST_SNAP, places, -1)
