"""The settings of published days, which their readers and their generators share."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pdp_gym.model.fleet import Vehicle
from pdp_gym.model.settings import SOFT_COSTS, Costs, Docks, Factories, Fleet, Meals, TravelMatrix

MITROVIC_DEPOT, MITROVIC_END = (20.0, 30.0), 600
GENDREAU_DEPOT, GENDREAU_SPEED = (2.0, 2.5), 0.5
FACTORY_DAY, FACTORY_SPEED = 86_400, 30 / 3600  # seconds; km a second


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


def meal_settings(
    couriers: tuple[Vehicle, ...], speed: float, longest: float, meals: Meals
) -> dict[str, Any]:
    """A day costs its click-to-door times, with an undelivered order at 1.5 times the longest."""
    return {
        "end": max(courier.shift[1] for courier in couriers if courier.shift) + longest,
        "fleet": Fleet(speed=speed, open_routes=True, vehicles=couriers),
        "costs": Costs(vehicle=0, distance=0, unserved=1.5 * longest, delay=1),
        "meals": meals,
        "group": "meals",
    }


def factory_settings(
    docks: tuple[Docks, ...], travel: TravelMatrix, vehicles: Iterable[tuple[str, float, int]]
) -> dict[str, Any]:
    """`docks` has every place, and `vehicles` each one's id, capacity and starting place. A day
    costs its km over the number of vehicles, and 10,000 for each hour of lateness."""
    table = tuple(
        Vehicle(id, (docks[at].x, docks[at].y), capacity=capacity, start_place=at)
        for id, capacity, at in vehicles
    )
    depot, per_km = (docks[0].x, docks[0].y), 1 / max(len(table), 1)
    return {
        "end": FACTORY_DAY,
        "fleet": Fleet(depot, speed=FACTORY_SPEED, open_routes=True, vehicles=table, lifo=True),
        "costs": Costs(0, per_km, lateness=10_000 / 3600, overtime=0, unserved=1e7),
        "windows": "soft",
        "travel": travel,
        "docks": docks,
        "factories": Factories(),
    }


def factory_requests(
    docks: tuple[Docks, ...], places: Any, called: Any, due: Any, load: Any, services: Any
) -> dict[str, Any]:
    """The fields of orders, as arrays or of one. `places` and `services` are pairs."""
    columns = {"call": called, "load": load, "delivery_close": due}
    columns["pickup_close"] = due + 30 * FACTORY_DAY  # only a delivery can be late
    points = np.array([(own.x, own.y) for own in docks])
    for end, place, service in zip(("pickup", "delivery"), places, services, strict=True):
        columns |= {f"{end}_x": points[place, 0], f"{end}_y": points[place, 1]}
        columns |= {f"{end}_place": place, f"{end}_service": service}
    return columns


def meal_requests(
    *,
    called: np.ndarray,
    ready: np.ndarray,
    kitchens: np.ndarray,
    which: np.ndarray,
    doors: np.ndarray,
    services: tuple[float, float],
    longest: float,
) -> dict[str, Any]:
    """The columns of orders from the restaurants `which`, to be delivered within `longest`."""
    columns = {"call": called, "pickup_open": ready, "pickup_place": which}
    # A meal that is ready too late is undelivered, and no fault of the file.
    columns |= {
        "pickup_close": np.maximum(called + longest, ready),
        "delivery_close": called + longest,
    }
    for end, places, service in zip(
        ("pickup", "delivery"), (kitchens[which], doors), services, strict=True
    ):
        columns |= {f"{end}_x": places[:, 0], f"{end}_y": places[:, 1]}
        columns[f"{end}_service"] = np.full(len(called), service)
    return columns
