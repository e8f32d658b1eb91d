"""A table from OSRM or openrouteservice: seconds and metres, with null where there is no road."""

from typing import Any

import numpy as np

from pdp_gym.formats.roads.matrix import RawMatrix, same_places
from pdp_gym.formats.tables.units import KM, size_of
from pdp_gym.model.settings import MAX_PLACES
from pdp_policies.common.errors import InputError

_PARTS = {"durations": "times", "distances": "distances"}
_SLIP = 0.2  # km. Between two places on one stretch of road, OSRM can give less than 0.
_ASK_AGAIN = "Ask for the table again, without the parameters sources and destinations."


def read_osrm(reply: Any) -> dict[str, RawMatrix]:
    reply = reply if isinstance(reply, dict) else {}
    parts = [part for part in _PARTS if reply.get(part) is not None]
    if str(reply.get("code", "Ok")).lower() != "ok" or ("message" in reply and not parts):
        told = ": ".join(str(reply[key])[:300] for key in ("code", "message") if key in reply)
        raise InputError(f"this is an error reply from OSRM, and no table ({told}).")
    if "routes" in reply and not parts:
        raise InputError("this is a reply of OSRM's route service. Ask its table service.")
    if not parts:
        raise InputError('not an OSRM table: it has no "durations".')
    sources, targets = (_degrees(reply.get(end)) for end in ("sources", "destinations"))
    waypoints = reply.get("sources") or reply.get("destinations") or ()
    snaps = [one.get("distance") or one.get("snapped_distance") or 0 for one in waypoints]
    moved = np.nan_to_num(np.array(snaps, float)) / 1000
    unit = reply.get("metadata", {}).get("query", {}).get("units", "m")
    grids, sizes = {}, {"durations": 60, "distances": 1 / size_of(unit, KM, "units")}
    for part in parts:
        if len(reply[part]) > MAX_PLACES:
            raise InputError(f"more than the limit of {MAX_PLACES:,} places.")
        values = np.array(reply[part], dtype=float) / sizes[part]
        if part == "distances":
            values[(values < 0) & (values > -_SLIP) & (values != -1 / sizes[part])] = 0
        rows, columns = values.shape
        if rows != columns:
            raise InputError(
                f"it runs from {rows} sources to {columns} destinations, and a day needs the "
                f"road between any two places. {_ASK_AGAIN}"
            )
        if any(ends is not None and len(ends) != rows for ends in (sources, targets)):
            raise InputError(f"it has {rows} rows, and another number of sources or destinations.")
        if sources is not None and targets is not None:
            if (order := same_places(sources, targets)) is None:
                raise InputError(f"its destinations are not its sources. {_ASK_AGAIN}")
            values = np.ascontiguousarray(values[:, order])
        degrees = targets if sources is None else sources
        grids[_PARTS[part]] = RawMatrix(values, (), degrees, moved)
    return grids


def _degrees(waypoints: Any) -> np.ndarray | None:
    if not waypoints:
        return None
    places = [waypoint["location"][::-1] for waypoint in waypoints]
    degrees = np.array(places, dtype=float).reshape(len(places), 2)
    if not (np.abs(degrees) <= 180).all():
        raise InputError("a location is no longitude and latitude.")
    return degrees
