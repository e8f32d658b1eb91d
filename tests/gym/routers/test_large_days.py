"""Shortcuts that only large or long days take, and the limits beyond them."""

import math
from dataclasses import replace

import numpy as np
import pytest

import pdp_gym
from pdp_gym import InputError, TravelMatrix, routers, simulate
from pdp_gym.core.schedule.leg_by_leg import search_route
from pdp_policies import Advisor, Part, load, standby_rule
from pdp_policies.rules.assignment.scarcity import scarcity
from pdp_policies.rules.standby.hotspots import hotspots
from tests.helpers import driven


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


def as_matrix(day):
    """The same day on a matrix, where no bound is used."""
    vehicles, requests, count = day.fleet.vehicles, day.requests.copy(), len(day)
    x, y = (
        np.r_[
            requests[f"pickup_{axis}"],
            requests[f"delivery_{axis}"],
            [v.start[index] for v in vehicles],
        ]
        for index, axis in enumerate("xy")
    )
    apart = np.hypot(np.subtract.outer(x, x), np.subtract.outer(y, y))
    requests["pickup_place"], requests["delivery_place"] = np.arange(2 * count).reshape(2, -1)
    placed = [replace(v, start_place=2 * count + index) for index, v in enumerate(vehicles)]
    travel = TravelMatrix(apart / day.fleet.speed, apart, 2 * count)
    return day.replace(requests=requests, travel=travel, fleet=replace(day.fleet, vehicles=placed))


@pytest.mark.parametrize("windows", ["hard", "soft"])
def test_the_bounds_of_a_large_fleet_hide_no_better_insertion(windows):
    for day in pdp_gym.generate("fleet", 2, requests=400, vehicles=40, cancel_rate=0, noise=0):
        day = day.replace(windows=windows)
        ours, plain = (simulate(d, "least-commitment") for d in (day, as_matrix(day)))
        assert ours.cost == pytest.approx(plain.cost, rel=1e-9)


def eventful_day(kind):
    day = pdp_gym.generate("fleet", 1, requests=900, vehicles=70, divert=kind == "diverted")[0]
    if kind == "open":
        vehicles = [replace(own, open_route=True) for own in day.fleet.vehicles]
        return day.replace(
            fleet=replace(day.fleet, vehicles=vehicles, speeds=((500, 1.3), (700, 0.6)))
        )
    changes = {"soft": {"windows": "soft"}, "constrained": {"max_ride": 40}}
    return day.replace(**changes.get(kind, {}))


KINDS = ["plain", "diverted", "open", "soft", "constrained"]


@routers.compiled_router()
def every_vehicle(routing, options):
    """Fails unless the shortlist of a large fleet holds the cheapest of all its routes."""
    world, plan = routing.world, routing.plan
    for request in range(world.clock.first_new, world.clock.known):
        least = math.inf
        for vehicle in range(world.clock.opened):
            found = search_route(world, plan, vehicle, 2 * request, math.inf, 0.0, False)
            least = min(least, found.cost)
        if abs(routers.cheapest(world, plan, 2 * request, 0.0).cost - least) > 1e-8:
            raise ValueError("A bound hid the cheapest insertion.")
    routers.insert_new(routing)


@pytest.mark.parametrize("kind", KINDS)
def test_nor_do_they_after_surprises(kind):
    day = eventful_day(kind)
    assert driven(simulate(day, "thrifty", every_vehicle)) == driven(simulate(day, "thrifty"))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "parameters",
    [{}, {"time": 2, "standing": -0.5, "approach": 0.6, "outward": -0.4, "free_in": -0.3}],
)
def test_nor_do_those_on_the_assignment_term(parameters, kind):
    day = eventful_day(kind)
    unbounded = replace(scarcity, is_bounded=lambda params: False)
    ours, plain = (
        simulate(day, load("thrifty").changed(assignment=Part(rule, parameters)))
        for rule in (scarcity, unbounded)
    )
    assert driven(ours) == driven(plain)


_hotspots = hotspots.function


@standby_rule(parameters=hotspots.parameters)
def hotspots_by_full_sums(decision, params):
    decision.supply[:] = 0.0
    return _hotspots(decision, params)


@pytest.mark.parametrize("kind", ["plain", "diverted"])
@pytest.mark.parametrize("parameters", [{}, {"inertia": 0, "crowd": 3, "reach": 0.3}])
def test_the_supply_that_is_kept_changes_no_move(parameters, kind):
    ours, plain = (
        simulate(eventful_day(kind), load("thrifty").changed(standby=Part(rule, parameters)))
        for rule in (hotspots, hotspots_by_full_sums)
    )
    assert driven(ours) == driven(plain)


def test_hotspots_heads_for_the_site_that_its_formula_says():
    rng, moved = np.random.default_rng(0), 0
    for _ in range(20):
        places, others = rng.uniform(0, 30, (40, 2)), rng.uniform(0, 30, (150, 3))
        calls, here = rng.integers(40, size=120), rng.uniform(0, 30, 2)
        advisor = Advisor(load("thrifty"), depot=(0, 0), end=500, ceiling=True, open_routes=True)
        for time, place in enumerate(places[calls]):
            advisor.note_call({"x": place[0], "y": place[1]}, {"x": 0, "y": 0}, time / 10)
        shown = [{"x": x, "y": y, "free_at": free} for x, y, free in others]
        advice = advisor.advise(15, here, others=shown).standby

        def nearness(a, b):  # with a reach of 4
            return 1 / (1 + ((a[:, None] - b) ** 2).sum(2) / 16)

        recent = np.bincount(calls, np.exp(np.arange(120) / 500), 40)
        weights = np.sqrt(recent * np.bincount(calls, minlength=40))
        sites = np.argsort(-weights)[:24]
        soon = 1 / (1 + ((others[:, 2] - 15).clip(0) / 12) ** 2)
        shares = weights[sites] / (1 + nearness(places[sites], others[:, :2]) @ soon)
        ways = np.hypot(*(places[sites] - here).T)
        worth = nearness(places[sites], places[sites]) @ shares / (1 + 0.3 * ways / 5)
        best = worth.argmax()
        if worth[best] > 1.3 * (nearness(here[None], places[sites]) @ shares)[0]:
            goal = here + (places[sites][best] - here) * min(2.5 / ways[best], 1)
            assert [advice["x"], advice["y"]] == pytest.approx(goal)
            moved += 1
        else:
            assert advice is None
    assert moved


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


def test_a_citys_day_plays_under_matching_unless_it_is_on_a_matrix():
    day = pdp_gym.generate("fleet", 1, requests=4500, vehicles=3000)[0]
    result = simulate(day, router="matching")
    assert pdp_gym.check(day, result) == []
    assert len(result.unserved) <= len(simulate(day).unserved)
    vehicles = [replace(own, start_place=0) for own in day.fleet.vehicles]
    on_roads = {
        "travel": pdp_gym.TravelMatrix([[0]]),
        "fleet": replace(day.fleet, vehicles=vehicles),
    }
    with pytest.raises(InputError, match=r"matching takes up to 10,000,000 .* 4,500 times 3,000"):
        simulate(day.replace(**on_roads), router="matching")


def test_days_beyond_a_limit_are_refused():
    with pytest.raises(InputError, match="sisr takes up to 12,000 orders"):
        simulate(pdp_gym.generate("waves", 1, requests=14_000)[0], router="sisr")
    with pytest.raises(InputError, match="51,000 orders times 20,000 vehicles is over the limit"):
        pdp_gym.generate("fleet", 1, requests=51_000, vehicles=20_000)
