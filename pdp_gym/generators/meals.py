"""Made-up days of meal delivery, with a lunch and a dinner peak. Places are metres."""

import numpy as np

from pdp_gym.model.arguments import whole
from pdp_gym.model.fleet import MAX_VEHICLES, Vehicle
from pdp_gym.model.instance import Instance
from pdp_gym.model.presets import meal_requests, meal_settings
from pdp_gym.model.settings import MAX_REQUESTS, Meals

_OPEN, _LONGEST, _SHIFT = 840, 90, 210
_PEAKS = np.array([[190, 55, 0.35], [570, 85, 0.55], [420, 230, 0.1]])  # time, spread, share


def _busy_times(rng: np.random.Generator, count: int) -> np.ndarray:
    peak = _PEAKS[rng.choice(len(_PEAKS), count, p=_PEAKS[:, 2])]
    return np.sort(np.clip(rng.normal(peak[:, 0], peak[:, 1]), 0, _OPEN).round())


def meal_day(
    rng: np.random.Generator,
    number: int,
    *,
    requests: int = 400,
    couriers: int | None = None,
    restaurants: int | None = None,
) -> Instance:
    """Each day has a town of its own, whose area grows with the restaurants.

    By default there is a courier, with a shift of 210 minutes, for every six orders, and a
    restaurant for every five.
    """
    count = whole("The number of requests", requests, 1, MAX_REQUESTS)
    staff = whole("The number of couriers", couriers or -(-count // 6), 1, MAX_VEHICLES)
    places = whole("The number of restaurants", restaurants or -(-count // 5), 1, MAX_REQUESTS)
    radius = 2000 * max(places / 80, 1) ** 0.5
    streets = rng.normal(0, radius, (-(-places // 12), 2))
    kitchens = (
        streets[rng.integers(len(streets), size=places)] + rng.normal(0, 400, (places, 2))
    ).round()
    fame = rng.lognormal(0, 1, places)
    which, called = rng.choice(places, count, p=fame / fame.sum()), _busy_times(rng, count)
    columns = meal_requests(
        called=called,
        ready=called + np.minimum(rng.gamma(4, 4.2, count), 60).round(),
        kitchens=kitchens,
        which=which,
        doors=(kitchens[which] + rng.normal(0, 1700, (count, 2))).round(),
        services=(4, 4),
        longest=_LONGEST,
    )
    begins = np.clip(_busy_times(rng, staff) + 20 - _SHIFT / 2, 0, None) // 15 * 15
    begins[0], begins[-1] = 0, max(begins[-1], _OPEN + 30 - _SHIFT) * (staff > 1)
    starts = rng.normal(0, 1.5 * radius, (staff, 2)).round().tolist()
    table = tuple(
        Vehicle(f"c{index}", start, shift=(begin, begin + _SHIFT))
        for index, (start, begin) in enumerate(zip(starts, begins.tolist(), strict=True), 1)
    )
    settings = meal_settings(
        table, 320, _LONGEST, Meals(tuple(f"r{n}" for n in range(1, places + 1)))
    )
    ids = [f"o{index}" for index in range(1, count + 1)]
    return Instance.from_arrays(columns, ids, name=f"meals-{number:03}", **settings)
