"""Days of a grocer who delivers in hourly waves, as in the EURO Meets NeurIPS 2022 competition."""

import numpy as np

from pdp_gym.model.arguments import whole
from pdp_gym.model.instance import Instance
from pdp_gym.model.towns import HOUR, Town

_CAPACITY, _END, _WAVES = 145, 45_000, 7


def made_up_town(rng: np.random.Generator, customers: int, per_wave: int) -> Town:
    """Villages around a depot, with road times in whole seconds that differ by direction. Most
    windows last two hours, and some five."""
    villages = rng.normal(rng.normal(0, 700, 2), 800, (12, 2)).clip(-2200, 2200)
    village = rng.choice(len(villages), customers, p=rng.dirichlet(np.ones(len(villages))))
    places = np.vstack([[0, 0], villages[village] + rng.normal(0, 130, (customers, 2))]).round()
    straight = np.linalg.norm(places[:, None] - places, axis=2)
    leaving, entering = rng.uniform(20, 90, (2, customers + 1))
    times = (straight + 12 * np.sqrt(straight) + leaving[:, None] + entering).round()
    np.fill_diagonal(times, 0)
    opens = 1.5 * HOUR + HOUR * (rng.permutation(customers + 1) % _WAVES)
    windows = np.column_stack([opens, opens + HOUR * rng.choice([2, 2, 2, 5], customers + 1)])
    loads = np.minimum(rng.geometric(0.22, customers + 1) + 2, 40)
    services = 60 * (4 + loads * 2 // 3 + rng.integers(0, 4, customers + 1))
    windows[0], loads[0], services[0] = (0, _END), 0, 0
    return Town(places, loads, windows.clip(0, _END), services, times, _CAPACITY, per_wave=per_wave)


def waves_day(
    rng: np.random.Generator, number: int, *, requests: int = 500, customers: int = 200
) -> Instance:
    """A day of about `requests` orders in seven waves, in a town of its own with that many
    `customers`. Times are seconds, and driving time is the only cost."""
    count = whole("The number of requests", requests, 1, 20_000)
    # Three in ten of the orders that are drawn come too late for their windows.
    town = made_up_town(rng, whole("The number of customers", customers, 10, 2000), -(-count // 5))
    return town.day(rng, name=f"waves-{number:03}", group="waves")
