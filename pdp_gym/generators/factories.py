"""Days of pallets between factories, under the rules of the ICAPS 2021 competition."""

import numpy as np

from pdp_gym.model.arguments import whole
from pdp_gym.model.instance import Instance
from pdp_gym.model.presets import FACTORY_DAY, FACTORY_SPEED, factory_requests, factory_settings
from pdp_gym.model.settings import Docks, TravelMatrix

_CAPACITY, _PER_PALLET, _ALLOWED = 15, 240, 4 * 3600


def factory_day(
    rng: np.random.Generator,
    number: int,
    *,
    requests: int = 300,
    vehicles: int = 15,
    places: int = 12,
    docks: int = 3,
) -> Instance:
    """A few of the `places` send and get most of the orders. Most orders are under a pallet, and a
    few are more than a vehicle holds. Times are seconds."""
    count = whole("The number of requests", requests, 1, 20_000)
    places = whole("The number of places", places, 2, 1000)
    points = (rng.normal(0, 4, (places, 2)) * rng.choice([0.3, 1], (places, 1))).round(3)
    km = (1.3 * np.linalg.norm(points[:, None] - points, axis=2)).round(1)
    sites = tuple(Docks(docks, x, y, at, f"factory {at + 1}") for at, (x, y) in enumerate(points))
    shares = np.outer(*(rng.permutation(0.7 ** np.arange(places)) for _ in range(2)))
    np.fill_diagonal(shares, 0)
    pairs = np.divmod(rng.choice(shares.size, count, p=shares.ravel() / shares.sum()), places)
    called = np.sort(rng.integers(FACTORY_DAY, size=count))
    loads = np.ceil(4 * rng.lognormal(-0.7, 1.3, count).clip(0, 1.5 * _CAPACITY)) / 4
    starts = rng.integers(places, size=whole("The number of vehicles", vehicles, 1, 10_000))
    fleet = [(f"V{row + 1}", _CAPACITY, int(at)) for row, at in enumerate(starts)]
    settings = factory_settings(sites, TravelMatrix((km / FACTORY_SPEED).round(), km), fleet)
    services = (_PER_PALLET * loads,) * 2
    columns = factory_requests(sites, pairs, called, called + _ALLOWED, loads, services)
    names = {"name": f"factories-{number:03}", "group": "factories"}
    return Instance.from_arrays(columns, **settings, **names).split_orders()
