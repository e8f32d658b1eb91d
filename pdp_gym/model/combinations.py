"""Settings that cannot go together."""

from typing import Any

import numpy as np

from pdp_gym.model.order_rules import NO_RULES
from pdp_gym.model.settings import Docks
from pdp_policies.common.errors import InputError

_MOST_WAVES = 100_000
_MOST_PAIRS = 1_000_000_000  # of an order and a vehicle; the time to play a day grows with them


SIDE_CONSTRAINTS = {
    "shifts": "several shifts for one vehicle",
    "break_minutes": "breaks",
    "max_ride": "max_ride",
    "loads": "loads of several kinds",
    "capacities": "loads of several kinds",
    "skills": "skills",
    "max_distance": "max_distance",
    "max_duration": "max_duration",
    "pickup_setup": "setup times",
    "delivery_setup": "setup times",
    "pickup_closed_from": "a second window",
    "delivery_closed_from": "a second window",
    "unserved_cost": "an order's own unserved_cost",
}
"""By the fields that set them: their names in messages."""
LIFO, FACTORIES = "last-in-first-out loading", "factory days"


def _side_constraints(day: Any) -> dict[str, bool]:
    fields = set(day.fleet.side_constraints)
    columns = zip(*day.order_rules, strict=True)
    for name, default, column in zip(NO_RULES._fields, NO_RULES, columns, strict=False):
        fields.update([name] * (column.count(default) < len(column)))
    found = {SIDE_CONSTRAINTS.get(field) for field in fields}
    return {name: name in found for name in SIDE_CONSTRAINTS.values()}


def features_of(day: Any) -> dict[str, Any]:
    """By their names in messages; each is true if the day has it."""
    fleet = day.fleet
    return {
        "a travel matrix": day.travel,
        "diversion": fleet.divert,
        "speeds by time of day": fleet.speeds,
        "random times": fleet.noise,
        "soft windows": day.windows != "hard",
        **_side_constraints(day),
        LIFO: fleet.lifo,
        "docks": day.docks,
        FACTORIES: day.factories,
        "waves": day.waves,
        "meals": day.meals,
    }


def check_combinations(day: Any) -> None:
    """`day` is an `Instance` in the making, whose module imports this one."""
    fleet, present = day.fleet, features_of(day)
    clashes = {
        "diversion": (["a travel matrix"], "it has no place between its places"),
        "a second window": (["soft windows"], "lateness would have no meaning between the two"),
        "docks": (["diversion"], "a vehicle that queues cannot be turned"),
        FACTORIES: (
            ["diversion", "speeds by time of day", "random times", *SIDE_CONSTRAINTS.values()],
            "their rules fix how vehicles drive",
        ),
        "waves": (
            ["diversion", "breaks", SIDE_CONSTRAINTS["shifts"], LIFO, "docks", FACTORIES],
            "a route that has left is final",
        ),
        "meals": (list(present)[:-1], "their rules fix how couriers drive"),
    }
    for name, (others, why) in clashes.items():
        for other in others:
            if present[name] and present[other]:
                raise InputError(f"{name} cannot go with {other}: {why}.")
    for vehicle in fleet.vehicles if day.travel else ():
        _check_places(vehicle, len(day.travel.times))
    if day.meals and not (
        fleet.ceiling and all(day.vehicle(v).open_route for v in range(fleet.size))
    ):
        raise InputError("meals need a table of couriers or a ceiling, and open routes.")
    if day.factories and not (day.windows == "soft" and fleet.ceiling):
        raise InputError("factory days need soft windows, and a table of vehicles or a ceiling.")
    _check_docks(day)
    if fleet.ceiling and len(day.requests) * fleet.size > _MOST_PAIRS:
        raise InputError(
            f"{len(day):,} orders times {fleet.size:,} vehicles is over the limit of "
            f"{_MOST_PAIRS:,}. Split the day by area."
        )
    if day.waves:
        _check_waves(day)
    if day.outlook and day.travel and day.outlook.column("place").max() >= len(day.travel.times):
        raise InputError(f"the outlook has a place beyond the matrix's {len(day.travel.times)}.")


def _check_places(vehicle: Any, places: int) -> None:
    for end in ("start", "end"):
        place = getattr(vehicle, f"{end}_place")
        if place is None and getattr(vehicle, end):
            raise InputError(f"vehicle {vehicle.id}: its {end} needs a place in the matrix.")
        if (place or 0) >= places:
            raise InputError(
                f"vehicle {vehicle.id}: its {end}'s place {place} is not among the {places}."
            )


def _check_docks(day: Any) -> None:
    seen = set()
    for docks in day.docks:
        if not isinstance(docks, Docks):
            raise InputError("docks must be a list of Docks, such as [Docks(2, x=0, y=0)].")
        if day.travel and (docks.place is None or docks.place >= len(day.travel.times)):
            raise InputError(f"the docks at {docks} need a place in the matrix.")
        if (key := docks.place if day.travel else (docks.x, docks.y)) in seen:
            raise InputError(f"the docks at {docks} are given twice.")
        seen.add(key)


def _check_waves(day: Any) -> None:
    if day.waves.period and (day.end - day.start) / day.waves.period > _MOST_WAVES:
        raise InputError(f"a period of {day.waves.period:g} makes over {_MOST_WAVES:,} waves.")
    names = ("x", "y", "place") if day.travel else ("x", "y")
    depot = (*day.fleet.depot, day.travel.depot if day.travel else 0)
    away = np.any(
        [day.requests[f"pickup_{n}"] != at for n, at in zip(names, depot, strict=False)], 0
    )
    if away.any():
        raise InputError(
            f"in waves, orders are loaded at the depot, and request {day.ids[away.argmax()]} "
            "is picked up elsewhere."
        )
