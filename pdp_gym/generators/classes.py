"""Days of six classes in the manner of Solomon's: clustered, random or mixed; tight or wide.

The days of a class share a demand pattern: where customers are, and when each area is busy.
"""

import numpy as np

from pdp_gym.generators.call_times import make_dynamic
from pdp_gym.model.arguments import whole
from pdp_gym.model.instance import Instance
from pdp_gym.model.settings import MAX_REQUESTS, Fleet

# The share of clustered customers; the day's length; the service time; the capacity; and the range
# of window widths, as shares of the day.
_CLASSES = {
    "C1": (1.0, 1200, 80, 200, (0.05, 0.25)),
    "C2": (1.0, 3200, 80, 700, (0.08, 0.35)),
    "R1": (0.0, 260, 10, 200, (0.06, 0.30)),
    "R2": (0.0, 1000, 10, 1000, (0.12, 0.45)),
    "RC1": (0.5, 300, 10, 200, (0.10, 0.30)),
    "RC2": (0.5, 900, 10, 1000, (0.12, 0.45)),
}
_AREAS = 8


def class_day(
    kind: str,
    rng: np.random.Generator,
    number: int,
    *,
    requests: int = 50,
    urgency: float = 1.0,
    pattern: int = 0,
) -> Instance:
    """A day whose calls follow Pankratz's rule. Another `pattern` gives the class another town."""
    count = whole("The number of requests", requests, 1, MAX_REQUESTS)
    clustered, end, service, capacity, widths = _CLASSES[kind]
    town = np.random.default_rng([whole("The pattern", pattern), *kind.encode()])
    turn = 2 * np.pi * (np.arange(_AREAS) + town.random(_AREAS)) / _AREAS
    centres = town.uniform(14, 34, (_AREAS, 1)) * np.column_stack([np.cos(turn), np.sin(turn)])
    busiest, weights = town.uniform(0.15, 0.85, _AREAS), town.dirichlet(np.full(_AREAS, 4.0))

    area, in_cluster = rng.choice(_AREAS, count, p=weights), rng.random((count, 1)) < clustered
    scattered = rng.uniform(-32, 32, (count, 2))
    nearest = np.linalg.norm(scattered[:, None] - centres, axis=2).argmin(1)
    area = np.where(in_cluster[:, 0], area, nearest)
    pickup = np.where(in_cluster, centres[area] + rng.normal(0, 3.5, (count, 2)), scattered)
    delivery = pickup + rng.normal(0, 1, (count, 2)) * np.where(in_cluster, 5, 13)
    pickup, delivery = (np.clip(place, -38, 38).round(1) for place in (pickup, delivery))

    # The windows lie around a pair of service times that a vehicle from the depot can keep.
    out, trip, back = (np.linalg.norm(v, axis=1) for v in (pickup, delivery - pickup, delivery))
    room = end - out - trip - back - 2 * service - 2
    picked = out + room * np.clip(rng.normal(busiest[area], 0.2), 0.02, 0.98)
    delivered = picked + service + trip + (out + room - picked) * rng.beta(1, 2.5, count)
    columns: dict[str, np.ndarray] = {"load": rng.integers(5, 41, count)}
    for name, place, time in (("pickup", pickup, picked), ("delivery", delivery, delivered)):
        width, before = end * rng.uniform(*widths, count), rng.random(count)
        columns |= {
            f"{name}_x": (place[:, 0] + 50).round(1),
            f"{name}_y": (place[:, 1] + 50).round(1),
            f"{name}_open": np.floor(np.maximum(time - before * width, 0)),
            f"{name}_close": np.ceil(np.minimum(time + (1 - before) * width, end)),
            f"{name}_service": np.full(count, service),
        }
    name, fleet = f"{kind.lower()}-{number:03}", Fleet((50, 50), capacity)
    return make_dynamic(
        Instance.from_arrays(columns, end=end, fleet=fleet, name=name, group=kind), urgency
    )
