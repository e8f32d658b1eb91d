"""Check the plain data that other simulators send."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.geography import Point, to_plane
from pdp_policies.common.speeds import Speeds

_STOP_FIELDS = ("x", "y", "lat", "lon", "open", "close", "service", "travel", "kind", "id")


class GivenStop(NamedTuple):
    x: float
    y: float
    open: float
    close: float
    service: float
    travel: float | None
    is_pickup: bool
    id: Any


def finite(name: str, value: Any, least: float = -1e12) -> float:
    plain: Any = value
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not least <= plain <= 1e12:
        bound = "" if least < 0 else f" of at least {least:g}"
        raise InputError(f"{name} must be a finite number{bound}, not {str(value)[:40]}.")
    return float(value)


def entries(name: str, value: Any) -> Sequence[Any]:
    if isinstance(value, str) or not isinstance(value, Sequence):
        raise InputError(f"{name} must be a list.")
    return value


def place_of(name: str, value: Any, origin: Point | None) -> Point:
    """From `[x, y]`, or a mapping with `x` and `y`, or with `lat` and `lon`."""
    if isinstance(value, Mapping) and "lat" in value:
        if origin is None:
            raise InputError(f"{name} has a latitude, so the depot needs lat and lon too.")
        degrees = finite(f"{name}: lat", value["lat"]), finite(f"{name}: lon", value.get("lon"))
        x, y = to_plane(*degrees, origin)
        return float(x), float(y)
    if isinstance(value, Mapping):
        value = value.get("x"), value.get("y")
    if not hasattr(value, "__len__") or len(value) != 2:
        raise InputError(f"{name} must be [x, y], or have x and y, or lat and lon.")
    return finite(f"{name}: x", value[0]), finite(f"{name}: y", value[1])


def stop_of(name: str, value: Any, origin: Point | None, day: Point) -> GivenStop:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a mapping with a place and a window.")
    for field in value:
        if field not in _STOP_FIELDS:
            raise unknown(f"field of {name}", field, _STOP_FIELDS)
    opens = finite(f"{name}: open", value.get("open", day[0]))
    closes = finite(f"{name}: close", value.get("close", max(day[1], opens)))
    if closes < opens:
        raise InputError(f"{name}: the window closes at {closes:g}, before it opens at {opens:g}.")
    kind = value.get("kind", "delivery")
    if kind not in ("pickup", "delivery"):
        raise unknown(f"kind of {name}", kind, ("pickup", "delivery"))
    return GivenStop(
        *place_of(name, value, origin),
        opens,
        closes,
        finite(f"{name}: service", value.get("service", 0), 0),
        finite(f"{name}: travel", value["travel"], 0) if "travel" in value else None,
        kind == "pickup",
        str(value.get("id")),
    )


def apart(a: Sequence[Any], b: Sequence[Any]) -> float:
    """The straight-line distance between two things that begin with x and y."""
    return math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2)


class Own(NamedTuple):
    """What may differ from vehicle to vehicle."""

    home: Point
    until: float
    pace: float
    is_open: bool


def periods_of(speeds: Any) -> list[tuple[float, float]]:
    """From pairs of a time and a factor, or a mapping of them. JSON's keys are text."""
    if isinstance(speeds, Mapping):
        speeds = [(float(time) if isinstance(time, str) else time, f) for time, f in speeds.items()]
    pairs = [entries("each of speeds", pair) for pair in entries("speeds", speeds)]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError("each of speeds must be a time and a factor.")
    return sorted(
        (finite("a time of speeds", t), finite("a speed factor", f, 0.01)) for t, f in pairs
    )


def timetable(
    speeds: Speeds, now: float, route: list[GivenStop], efforts: list[float], until: float
) -> tuple[float, list[float]]:
    """The longest wait that makes nothing late, or later than it must be; and each leg's time when
    leaving now. The last leg is the way home."""
    ends = [(stop.open, stop.close, stop.service) for stop in route] + [(-math.inf, until, 0.0)]
    time, legs, limits = now, [], []
    for (opens, closes, service), effort in zip(ends, efforts, strict=True):
        legs.append(float(speeds.arrival(time, effort)) - time)
        start = max(time + legs[-1], opens)
        limits.append(max(closes, start))
        time = start + service
    latest = math.inf
    for limit, (_, _, service), effort in zip(limits[::-1], ends[::-1], efforts[::-1], strict=True):
        latest = float(speeds.departure(min(latest - service, limit), effort))
    return max(latest - now, 0.0), legs
