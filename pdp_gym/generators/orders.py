"""A made-up courier firm's order log, to try the walk-through on."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from pdp_gym.formats.solutions.schedule import csv_text
from pdp_gym.model.arguments import whole
from pdp_gym.model.instance import ENDS, Instance
from pdp_gym.model.settings import MAX_REQUESTS, Fleet
from pdp_policies.common.geography import to_degrees

DEPOT = (52.09, 5.12)
# Km east and north of the depot, the busiest time, and the share of the pickups.
_DISTRICTS = np.array(
    [[1, 0.5, 660, 0.4], [-4, 2, 560, 0.25], [3, -4, 900, 0.2], [5, 4, 780, 0.15]]
)


def orders_day(rng: np.random.Generator, number: int, *, requests: int = 60) -> Instance:
    """A day from 07:00 to 19:00, at 25 km/h, with room for 12 parcels."""
    count = whole("The number of requests", requests, 1, MAX_REQUESTS)
    district = _DISTRICTS[rng.choice(len(_DISTRICTS), count, p=_DISTRICTS[:, 3])]
    call = np.clip(rng.normal(district[:, 2], 80), 430, 990).round()
    order = call.argsort(kind="stable")
    district, call = district[order], call[order]
    pickup = np.clip(district[:, :2] + rng.normal(0, 1, (count, 2)), -7, 7)
    delivery = np.clip(rng.normal(0, 3, (count, 2)), -7, 7)
    ready = call + rng.choice([0, 15, 30, 60], count)
    columns = {"call": call, "load": rng.integers(1, 5, count), "pickup_close": ready + 30}
    columns["delivery_close"] = np.minimum(ready + rng.choice([90, 120, 180], count), 1140)
    for end, place in zip(ENDS, (pickup, delivery), strict=True):
        columns |= {f"{end}_x": place[:, 0], f"{end}_y": place[:, 1], f"{end}_open": ready}
        columns[f"{end}_service"] = np.full(count, 4)
    day = str(date(2026, 1, 4) + timedelta(number))
    return Instance.from_arrays(
        columns,
        [f"D{number:02}-{index:03}" for index in range(1, count + 1)],
        start=420,
        end=1140,
        fleet=Fleet(capacity=12, speed=25 / 60),
        name=f"orders {day}",
        date=day,
        origin=DEPOT,
        clock=True,
    )


def order_log(days: Sequence[Instance]) -> str:
    """Such days as the CSV of an order log."""
    per_end = ("lat", "lon", "from", "until", "minutes")
    rows: list[list[object]] = [
        ["id", "date", "called_at", *(f"{end}_{name}" for end in ENDS for name in per_end), "load"]
    ]
    for day in days:
        for id, request in zip(day.ids, day.requests, strict=True):
            row: list[object] = [id, day.date, day.time(request["call"])]
            for end in ENDS:
                degrees = to_degrees(request[f"{end}_x"], request[f"{end}_y"], DEPOT)
                row += [round(float(value), 5) for value in degrees]
                row += [day.time(request[f"{end}_open"]), day.time(request[f"{end}_close"])]
                row.append(int(request[f"{end}_service"]))
            rows.append([*row, int(request["load"])])
    return csv_text(rows)
