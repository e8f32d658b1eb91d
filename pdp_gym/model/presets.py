"""The settings of published days, which their readers and their generators share."""

from typing import Any

import numpy as np

from pdp_gym.model.settings import SOFT_COSTS, Costs, Fleet

MITROVIC_DEPOT, MITROVIC_END = (20.0, 30.0), 600
GENDREAU_DEPOT, GENDREAU_SPEED = (2.0, 2.5), 0.5


def mitrovic_settings(
    requests: int, vehicles: int | None = None, starts: Any = ()
) -> dict[str, Any]:
    """Open routes that cost their length. The default initial fleet is the paper's larger one."""
    if vehicles is None:
        vehicles = round(float(np.interp(requests, [100, 300, 500, 1000], [20, 40, 60, 80])))
    fleet = Fleet(MITROVIC_DEPOT, size=vehicles, open_routes=True, starts=tuple(starts))
    return {"end": MITROVIC_END, "fleet": fleet, "costs": Costs(vehicle=0)}


def gendreau_settings(minutes: float, vehicles: int | None = None) -> dict[str, Any]:
    """The paper's days of 450 minutes have 20 vehicles, and those of 240 have 10."""
    size = (20 if minutes > 240 else 10) if vehicles is None else vehicles
    fleet = Fleet(GENDREAU_DEPOT, speed=GENDREAU_SPEED, size=size)
    return {"end": minutes, "fleet": fleet, "costs": SOFT_COSTS, "windows": "soft"}
