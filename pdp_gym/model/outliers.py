"""Latitudes and longitudes that lie far from all others, and what has probably gone wrong."""

from typing import Any

import numpy as np

from pdp_gym.model.arguments import Point
from pdp_policies.common.errors import InputError
from pdp_policies.common.geography import to_plane

_NEAR, _FAR, _ABSURD = 50, 300, 3000  # km
_SAMPLE = 200


def _km_from(centre: Any, points: Any) -> Any:
    lat, lon = np.asarray(points, float).T
    return np.hypot(*to_plane(lat, lon, centre))


def centre_of(points: np.ndarray) -> tuple[Point, float] | None:
    """The point amid the most others, and how far those lie from it. Outliers move neither."""
    sample = points[:: 1 + len(points) // (10 * _SAMPLE)]
    sample = sample[np.isfinite(sample).all(1) & sample.any(1)]
    sample = sample[:: 1 + len(sample) // _SAMPLE]
    if not len(sample):
        return None
    tried = sample[:: 1 + len(sample) // 20]
    reaches = [np.sort(_km_from(point, sample))[(len(sample) - 1) // 2] for point in tried]
    best = int(np.argmin(reaches))
    return (float(tried[best, 0]), float(tried[best, 1])), float(reaches[best])


def suspects(points: np.ndarray, centre: Point) -> np.ndarray:
    """The rows that are worth a closer look."""
    away = np.abs(points[:, 0] - centre[0]) + np.abs(points[:, 1] - centre[1])
    return np.flatnonzero(away > _NEAR / 112)


def diagnose(points: np.ndarray, centre: Point, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """For each point its likely fault, as an index into `CAUSES` or else 0; and how far it is."""
    apart, (lat, lon) = _km_from(centre, points), points.T
    far = apart > max(_FAR, 20 * reach)

    def mended(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        then = _km_from(centre, np.column_stack([lat, lon]))
        return (np.abs(lat) <= 90) & (then < apart / 4) & (then < max(2 * _NEAR, 10 * reach))

    signs = [
        (lat == 0) & (lon == 0) & (apart > _NEAR),
        mended(lon, lat) & (apart > max(_NEAR, 5 * reach)),
        far & (mended(-lat, lon) | mended(lat, -lon) | mended(-lat, -lon)),
        far & ((lat == 0) | (lon == 0)),
        apart > max(_ABSURD, 50 * reach),
        far,
    ]
    return np.select(signs, list(range(1, len(signs) + 1))), apart


CAUSES = (
    "",
    "is at 0, 0, which usually means a missing address.",
    "has its latitude and longitude swapped: {lat:g}, {lon:g} is {km:,.0f} km away, "
    "and {lon:g}, {lat:g} is near.",
    "at {lat:g}, {lon:g} is {km:,.0f} km away. A minus sign seems to be wrong.",
    "at {lat:g}, {lon:g} is {km:,.0f} km away. The 0 usually means a missing address.",
    "at {lat:g}, {lon:g} is {km:,.0f} km away, far from all other places. Check its address.",
    "at {lat:g}, {lon:g} is {km:,.0f} km away, unlike the others.",
)
SWAPPED, MERELY_FAR = 2, 6


def in_words(cause: int, point: Any, apart: float) -> str:
    """It follows the name of the place, as in `the pickup`."""
    return CAUSES[cause].format(lat=point[0], lon=point[1], km=apart)


def likely_fault(point: Any, centre: Point) -> str:
    """What is wrong with one point, if anything is."""
    points = np.array([point], float)
    if not len(suspects(points, centre)):
        return ""
    [cause], [apart] = diagnose(points, centre, 0)
    return "" if cause == MERELY_FAR else in_words(cause, point, apart)


def check_depot(sample: np.ndarray, depot: Point) -> None:
    """If the depot is far from every order, the fault is not any one row's."""
    sample = sample[sample.any(1)]
    causes, apart = diagnose(sample, depot, 0)
    if len(sample) and ((causes > 0) & (causes < MERELY_FAR)).all():
        hint = "Check the depot, and the signs of the coordinates."
        if (causes == SWAPPED).mean() > 0.5:
            hint = "Latitude and longitude seem to be swapped, in the depot or in the columns."
        where = f"{depot[0]:g},{depot[1]:g} is {apart.min():,.0f} km"
        raise InputError(f"the depot {where} from the nearest order. {hint}")
