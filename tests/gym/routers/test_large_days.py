"""Shortcuts that only large or long days take, and the limits beyond them."""

import numpy as np
import pytest

import pdp_gym
from pdp_gym import InputError, TravelMatrix, simulate


def test_the_bounds_under_soft_windows_hide_no_better_insertion():
    """On a matrix, no bound is used."""
    for seed, day in enumerate(pdp_gym.generate("gendreau", 3, rate=33)):
        requests, count = day.requests.copy(), len(day)
        x, y = (
            np.r_[day.fleet.depot[index], requests[f"pickup_{axis}"], requests[f"delivery_{axis}"]]
            for index, axis in enumerate("xy")
        )
        apart = np.hypot(np.subtract.outer(x, x), np.subtract.outer(y, y))
        requests["pickup_place"], requests["delivery_place"] = 1 + np.arange(2 * count).reshape(
            2, -1
        )
        twin = day.replace(requests=requests, travel=TravelMatrix(apart / day.fleet.speed, apart))
        ours, plain = (simulate(d, "least-commitment", static_share=seed / 3) for d in (day, twin))
        assert ours.lateness > 100
        assert ours.cost == pytest.approx(plain.cost, rel=1e-9)


def test_tabu_loses_nothing_by_its_patience_on_dynamic_days():
    days = pdp_gym.generate("classes", 1)
    costs = [
        sum(result.cost for result in pdp_gym.simulate_many(days, router=router))
        for router in ("tabu", "tabu:patience=1")
    ]
    assert costs[0] == pytest.approx(costs[1], rel=1e-4)


def test_sisr_cuts_the_fleet_of_a_large_plan():
    day = pdp_gym.generate("R1", 1, requests=210)[0]
    plan = pdp_gym.solve(day, "sisr:iterations=10")
    assert pdp_gym.check(plan.instance, plan) == []
    assert plan.vehicles < 0.9 * pdp_gym.solve(day, "insertion").vehicles


def test_matching_tries_the_nearest_of_a_large_fleet():
    day = pdp_gym.generate("fleet", 1, requests=300, vehicles=100)[0]
    few, all_ = (simulate(day, "least-commitment", f"matching:candidates={n}") for n in (7, 16))
    assert pdp_gym.check(day, few) == []
    assert len(few.unserved) <= len(all_.unserved) + 2
    assert few.cost != all_.cost
    assert few.distance < 1.25 * all_.distance


def test_days_beyond_a_limit_are_refused():
    with pytest.raises(InputError, match=r"matching takes up to 10,000,000 .* 11,000 times 1,000"):
        simulate(pdp_gym.generate("fleet", 1, requests=11_000, vehicles=1000)[0], router="matching")
    with pytest.raises(InputError, match="sisr takes up to 12,000 orders"):
        simulate(pdp_gym.generate("waves", 1, requests=14_000)[0], router="sisr")
    with pytest.raises(InputError, match="21,000 orders times 10,000 vehicles is over the limit"):
        pdp_gym.generate("fleet", 1, requests=21_000, vehicles=10_000)
