"""Mitrović-Minić and Laporte (2004), section 6.1: courier days in a square of 60 km."""

import numpy as np

from pdp_gym.model.arguments import whole
from pdp_gym.model.instance import Instance
from pdp_gym.model.presets import MITROVIC_DEPOT, MITROVIC_END, mitrovic_settings
from pdp_gym.model.settings import MAX_REQUESTS
from pdp_policies.common.errors import unknown

_SIDE = 60
_MIXES = {"narrow": {60: 0.2, 120: 0.3, 240: 0.5}, "wide": {120: 0.3, 240: 0.4, 360: 0.3}}
_STARTS = ("depot", "scattered")
_STEP = 15  # the longest that a request waits for the router


def mitrovic_day(
    rng: np.random.Generator,
    number: int,
    *,
    requests: int = 100,
    mix: str = "narrow",
    starts: str = "depot",
    vehicles: int | None = None,
) -> Instance:
    """`narrow` has 1, 2 and 4-hour requests, `wide` 2, 4 and 6-hour ones.

    Calls are uniform over the 600 minutes and a request's type does not depend on its call, so the
    day goes on until the longest type can be over. Places are drawn again until a vehicle that
    leaves the depot 15 minutes after the call can serve the request, as in the authors' files.
    """
    count = whole("The number of requests", requests, 1, MAX_REQUESTS)
    for name, value, known in (("mix", mix, _MIXES), ("starts", starts, _STARTS)):
        if value not in known:
            raise unknown(name, value, known)
    call = np.sort(rng.uniform(0, MITROVIC_END, count))
    allowed = rng.choice(list(_MIXES[mix]), count, p=list(_MIXES[mix].values()))
    places, redraw = np.zeros((count, 2, 2)), np.ones(count, bool)
    while redraw.any():
        places[redraw] = rng.uniform(0, _SIDE, (redraw.sum(), 2, 2))
        trip = np.linalg.norm(places[:, 0] - places[:, 1], axis=1)
        redraw = np.linalg.norm(places[:, 0] - MITROVIC_DEPOT, axis=1) + trip > allowed - _STEP
    names = ("pickup_x", "pickup_y", "delivery_x", "delivery_y")
    columns = dict(zip(names, places.reshape(-1, 4).T, strict=True))
    columns |= {"call": call, "pickup_open": call, "pickup_close": call + allowed - trip}
    columns |= {"delivery_open": call + trip, "delivery_close": call + allowed}
    homes = rng.uniform(0, _SIDE, (200, 2)).tolist() if starts == "scattered" else ()
    settings = mitrovic_settings(count, vehicles, homes)
    settings["end"] += max(_MIXES[mix])
    return Instance.from_arrays(columns, name=f"mitrovic-{count}-{number:03}", **settings)
