"""A cancellation breaks no promise that was made to another customer."""

from collections import Counter

import numpy as np
import pytest

import pdp_gym
from pdp_gym import Costs, Fleet, TravelMatrix, check, simulate, simulate_many
from tests.gym.core.test_fleet_properties import mixed_day, policy_for
from tests.helpers import day_of, driven, request


def test_a_vehicle_passes_through_a_cancelled_orders_places_if_they_are_a_shortcut():
    times = np.full((5, 5), 50.0) * (1 - np.eye(5))
    times[0, 1] = times[1, 2] = times[2, 3] = times[3, 4] = times[4, 0] = 5
    orders = (
        request(1, 2, window=(20, 20), pickup_place=1, delivery_place=2),
        request(3, 4, window=(0, 50), pickup_place=3, delivery_place=4),
    )
    settings = {"travel": TravelMatrix(times), "costs": Costs(vehicle=0), "fleet": Fleet(size=1)}
    day = day_of(*orders, cancelled_at=[10, None], **settings)
    result = simulate(day, "least-commitment")  # straight from the depot, it would come at 60
    assert [visit[:2] for visit in driven(result)[0]] == [
        ("standby", None), ("standby", None), ("pickup", 2), ("delivery", 2), ("depot", None)
    ]  # fmt: skip
    assert (result.lateness, result.cancelled, result.distance) == (0, [1], 25)
    assert check(day, result) == []


def test_no_meal_is_picked_up_after_the_shift_when_its_bundle_loses_an_order():
    day = pdp_gym.generate("meals", 6, 2)[1].replace(cancel_rate=0.2).staffed(0.6)
    assert check(day, simulate(day, "wait-first", "matching", 21)) == []


@pytest.mark.parametrize(
    ("seed", "router"),
    [
        (53, "insertion:period=15,order=slack,due_within=30"),
        (1079, "local-search:patience=20,period=20"),
    ],
)
def test_nor_is_one_delivered_late(seed, router):
    day = mixed_day(seed, router)
    assert check(day, simulate(day, policy_for(seed), router, seed)) == []


def test_each_of_many_days_has_its_own_luck():
    days = pdp_gym.generate("fleet", 30)
    results = simulate_many(days, "wait-first")
    assert max(Counter(id for result in results for id in result.cancelled).values()) <= 8
    assert results[7].cost == simulate(days[7], "wait-first", seed=results[7].seed).cost
    assert check(days[7], results[7]) == []
    variants = simulate_many([days[0], days[1], days[1].staffed(0.5)], seed=3)
    assert 3 == variants[0].seed != variants[1].seed == variants[2].seed
