"""A made-up city courier with a tight, mixed fleet, rush hours, and surprises."""

from typing import Any

import numpy as np

from pdp_gym.model.arguments import whole
from pdp_gym.model.fleet import MAX_VEHICLES, Fleet, Vehicle
from pdp_gym.model.instance import ENDS, Instance
from pdp_gym.model.settings import MAX_REQUESTS, Costs

_START, _END, _SIDE = 420, 1140, 10.0
_DISTRICTS = 5
_RUSH_HOURS = {450: 0.7, 540: 1.0, 960: 0.65, 1080: 1.0}


def fleet_day(
    rng: np.random.Generator,
    number: int,
    *,
    requests: int = 150,
    vehicles: int = 10,
    noise: float = 0.15,
    cancel_rate: float = 0.05,
    rush_hours: bool = True,
    divert: bool = False,
    pattern: int = 0,
) -> Instance:
    """A day from 07:00 to 19:00 in a town 20 km across, whose districts peak at different times.

    Vans (30 km/h) and cargo bikes (20 km/h, cheaper, smaller) start from two depots, on an early, a
    late or a whole shift. `pattern` picks the town.
    """
    count = whole("The number of requests", requests, 1, MAX_REQUESTS)
    town = np.random.default_rng([whole("The pattern", pattern), *b"fleet"])
    centres = town.uniform(-0.7, 0.7, (_DISTRICTS, 2)) * _SIDE
    peaks = town.permutation(np.linspace(520, 960, _DISTRICTS))
    shares = town.dirichlet([4] * _DISTRICTS)
    depots = [tuple(depot) for depot in town.uniform(-0.6, 0.6, (2, 2)) * _SIDE]
    district = rng.choice(_DISTRICTS, count, p=shares)
    call = np.clip(rng.normal(peaks[district], 75), _START, _END - 110).round(1)
    order = call.argsort(kind="stable")
    district, call = district[order], call[order]
    pickup = np.clip(centres[district] + rng.normal(0, 1.2, (count, 2)), -_SIDE, _SIDE)
    delivery = np.clip(pickup + rng.normal(0, 3.5, (count, 2)), -_SIDE, _SIDE)
    ready = call + rng.choice([0, 0, 10, 20], count)
    columns = {"call": call, "load": rng.integers(1, 4, count), "pickup_close": ready + 20}
    columns["delivery_close"] = ready + rng.choice([50, 70, 90], count)
    for end, place in zip(ENDS, (pickup, delivery), strict=True):
        columns |= {f"{end}_x": place[:, 0], f"{end}_y": place[:, 1], f"{end}_open": ready}
        columns[f"{end}_service"] = np.full(count, 3)
    size = whole("The number of vehicles", vehicles, 1, MAX_VEHICLES)
    table = tuple(_vehicle(index, depots) for index in range(size))
    speeds = tuple(_RUSH_HOURS.items()) if rush_hours else ()
    return Instance.from_arrays(
        columns,
        start=_START,
        end=_END,
        fleet=Fleet(depots[0], 10, 0.5, vehicles=table, speeds=speeds, noise=noise, divert=divert),
        costs=Costs(vehicle=0, distance=0.5, unserved=50, delay=0.1),
        cancel_rate=cancel_rate,
        name=f"fleet-{number:03}",
        group="fleet",
        clock=True,
    )


def _vehicle(index: int, depots: list[Any]) -> Vehicle:
    shift = [(_START, _END), (_START, 840), (_START, _END), (720, _END), (_START, _END)][index % 5]
    if index % 3 == 2:
        bike: dict[str, Any] = {"capacity": 4, "speed": 1 / 3, "distance_cost": 0.2}
        return Vehicle(f"bike-{index + 1}", depots[index % 2], shift=shift, **bike)
    return Vehicle(f"van-{index + 1}", depots[index % 2], shift=shift)
