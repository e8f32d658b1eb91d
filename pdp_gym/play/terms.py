"""From the side constraints of orders and vehicles to the records that compiled code reads."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdp_gym.core.state.constraints import OrderTerms, VehicleTerms
from pdp_gym.core.state.world import NONE
from pdp_gym.model.order_rules import Legend, OrderRules
from pdp_policies._jit import Records, new_records


def sizes_of(legend: Legend) -> dict[str, int]:
    """The fields of `Settings` that say how much of the records is in use."""
    return {"load_kinds": len(legend.kinds), "skill_words": -(-len(legend.skills) // 32)}


def _enter(records: Any, field: str, legend: Legend, skills: Any, amounts: Any) -> None:
    """Fill in each record's skills, and its loads or capacities."""
    bits = [
        (row, legend.skills.get(name, 0)) for row, own in enumerate(skills) for name in own or ()
    ]
    rows, numbers = np.array(bits, int).reshape(-1, 2).T
    np.bitwise_or.at(records["skills"], (rows, numbers // 32), (1 << numbers % 32).astype("u4"))
    column = records[field]
    for row, own in enumerate(amounts):
        for kind, amount in own or ():
            if kind in legend.kinds:  # else no vehicle has a bound on it
                column[row, legend.kinds[kind]] = amount


def order_terms(
    rules: Sequence[OrderRules], legend: Legend, unserved_cost: float
) -> Records[OrderTerms]:
    max_ride, prices, pickup_setup, delivery_setup, *closed, skills, loads = zip(
        *rules, strict=True
    )
    shuts, reopens = np.array(closed[::2]).T, np.array(closed[1::2]).T
    terms = new_records(
        OrderTerms,
        len(rules),
        max_ride=max_ride,
        ride=max_ride,
        unserved_cost=[unserved_cost if price is None else price for price in prices],
        pickup_setup=pickup_setup,
        delivery_setup=delivery_setup,
        closed_from=shuts,
        closed_until=reopens,
        shuts=shuts,
    )
    _enter(terms, "loads", legend, skills, loads)
    return terms


def vehicle_terms(vehicles: Sequence[Any], legend: Legend) -> Records[VehicleTerms]:
    """Of vehicles with every default filled in, each as if it worked one shift."""
    breaks = np.array([own.break_in(own.shift) or (0, 0, 0) for own in vehicles], float)
    limits = np.array([(own.max_distance, own.max_duration) for own in vehicles], float)
    limits[np.isnan(limits)] = math.inf
    terms = new_records(
        VehicleTerms,
        len(vehicles),
        max_distance=limits[:, 0],
        max_duration=limits[:, 1],
        break_minutes=breaks[:, 0],
        break_from=breaks[:, 1],
        break_until=breaks[:, 2],
        next_begin=math.inf,
        other_shift=NONE,
        capacities=math.inf,
    )
    skills, capacities = zip(*((own.skills, own.capacities) for own in vehicles), strict=True)
    _enter(terms, "capacities", legend, skills, capacities)
    return terms


def join_shifts(terms: Records[VehicleTerms], specs: Any, rows: Sequence[int]) -> None:
    """Make these rows, which are in order of time, the shifts of one vehicle."""
    for row, following in itertools.pairwise(rows):
        terms[row].other_shift, terms[row].next_begin = following, specs[following].begin
        terms[following].other_shift = rows[0]
