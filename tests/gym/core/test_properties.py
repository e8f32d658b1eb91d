"""What must hold for every router, policy and setting."""

import itertools
import json
import math
from dataclasses import replace

import gymnasium
import numpy as np
import pytest

import pdp_gym
import pdp_policies
from pdp_gym import check, simulate, simulate_many
from pdp_gym.audit.day import AuditedDay
from pdp_gym.audit.route import AuditedRoute
from pdp_policies import Part, load
from tests.helpers import SETTINGS, driven, python, random_day, random_learned

LIGHT = {
    "tabu": "tabu:iterations=25",
    "sisr": "sisr:iterations=50",
    "adaptive-tabu": "adaptive-tabu:effort=10,threads=2,initial=1",
    "adaptive-descent": "adaptive-descent:effort=10",
    "local-search": "local-search:patience=20,period=20",
    "milp": "milp:seconds=30",
}
ROUTERS = [LIGHT.get(name, name) for name in pdp_gym.router_names()]
ROUTERS += ["insertion:period=15,order=slack,due_within=30", "tabu:iterations=10,period=40,lag=1"]


def policies(seed):
    past = [random_day(seed + 1000)]
    named = [*pdp_policies.names(), "wait-first+depot"]
    return [(name, past) for name in named] + [(random_learned(seed), past)]


def size_for(router):
    return 3 if router.startswith("milp") else 14


@pytest.mark.parametrize("router", ROUTERS)
def test_the_checker_accepts_every_policy_in_every_setting(router):
    for setting in SETTINGS:
        for seed, (policy, past) in enumerate(policies(0)):
            day = random_day(seed, setting, size_for(router))
            result = simulate(day, policy, router, seed, history=past)
            assert check(day, result) == [], (setting, policy, seed)


@pytest.mark.parametrize("setting", SETTINGS)
def test_any_sequence_of_waits_stays_feasible(setting):
    rng = np.random.default_rng(0)
    for seed in range(25):
        day = random_day(seed, setting)
        result = simulate(day, lambda d: rng.choice([-1, 0, d.slack, 1e9, rng.uniform(0, 30)]))
        assert check(day, result) == []


@pytest.mark.parametrize("router", ROUTERS)
def test_dropping_later_calls_changes_nothing_driven_before(router):
    def before(result, moment):
        routes = zip(result.vehicle_numbers, driven(result), strict=True)
        return sorted(
            (visit[2], number, repr(visit))
            for number, r in routes
            for visit in r
            if visit[2] <= moment
        )

    for seed, (policy, past) in enumerate(policies(1)):
        day = random_day(seed, SETTINGS[seed % len(SETTINGS)], size_for(router))
        moment = np.median(day.requests["call"])
        short = day.subset(day.requests["call"] <= moment)
        whole, cut = (simulate(d, policy, router, history=past) for d in (day, short))
        assert before(whole, moment) == before(cut, moment), (day.name, policy)


def route_cost(day, vehicle, stops):
    """The cost of a route driven as early as can be, from the rules alone."""
    if not stops:
        return 0.0
    tour, costs, load, late = AuditedRoute(AuditedDay(day), vehicle), day.costs, 0, 0.0
    here, now, until, cost = tour.here, tour.free, tour.until, tour.vehicle.vehicle_cost
    for index, end in [*stops, *[(None, "depot")] * (not tour.vehicle.open_route)]:
        there = tour.home if index is None else tour.facts.place_of(index, end)
        distance, time = tour.leg(here, there, now)
        cost, now, here = (
            cost + tour.vehicle.distance_cost * distance + costs.travel_time * time,
            now + time,
            there,
        )
        if index is not None:
            fields = day.requests[index]
            start = max(now, fields[f"{end}_open"])
            now = start + fields[f"{end}_service"]
            late += max((now if day.windows == "soft-end" else start) - fields[f"{end}_close"], 0)
            cost += costs.delay * start * (end == "delivery")
            load += fields["load"] * (1 if end == "pickup" else -1)
            if load > tour.vehicle.capacity:
                return math.inf
    over = max(now - until, 0)
    if day.windows == "hard":
        return cost if late + over < 1e-9 else math.inf
    return cost + costs.lateness * late + costs.overtime * over


def placements(stops, index):
    for first, second in itertools.combinations_with_replacement(range(len(stops) + 1), 2):
        yield [
            *stops[:first],
            (index, "pickup"),
            *stops[first:second],
            (index, "delivery"),
            *stops[second:],
        ]


def planned(result):
    stops = ([(v.request - 1, v.kind) for v in route if v.request] for route in result.routes)
    return dict(zip(result.vehicle_numbers, stops, strict=True))


@pytest.mark.parametrize("setting", SETTINGS)
def test_insertion_equals_brute_force(setting):
    compared = 0
    for seed in range(12):
        day = random_day(seed, setting, 10).replace(call=0)
        day = day.replace(fleet=replace(day.fleet, starts=day.fleet.starts[: day.fleet.size]))
        results = [simulate(day.subset(slice(count))) for count in range(1, len(day) + 1)]
        for index, (before, after) in enumerate(itertools.pairwise(results), 1):
            routes = dict.fromkeys(range(day.fleet.size), []) | planned(before)  # noqa: RUF024
            least = min(
                route_cost(day, vehicle, option) - route_cost(day, vehicle, stops)
                for vehicle, stops in routes.items()
                for option in placements(stops, index)
            )
            if least == math.inf:
                assert after.vehicles == before.vehicles + 1
            else:
                assert after.cost - before.cost == pytest.approx(least, abs=1e-6)
                compared += 1
    assert compared > 50


@pytest.mark.parametrize("setting", [name for name in SETTINGS if name != "scattered"])
def test_the_milp_equals_brute_force_and_no_heuristic_beats_it(setting):
    for seed in range(3):
        day = random_day(seed, setting, 3).replace(call=0)
        plans = [[[] for _ in range(day.fleet.size if day.windows != "hard" else 3)]]
        for index in range(len(day)):
            plans = [
                [*plan[:vehicle], option, *plan[vehicle + 1 :]]
                for plan in plans
                for vehicle, stops in enumerate(plan)
                for option in placements(stops, index)
            ]
        least = min(sum(route_cost(day, *route) for route in enumerate(plan)) for plan in plans)
        exact = pdp_gym.solve(day, "milp")
        assert exact.optimal
        assert (exact.cost, exact.bound) == pytest.approx((least, least), abs=1e-3)
        for router in ROUTERS[:-3]:
            assert pdp_gym.solve(day, router).cost >= exact.bound - 1e-6, router


def both_ways():
    """Played compiled here, and uncompiled in another process."""
    cases = [("insertion", policy) for policy in policies(2)]
    cases += [(router, policies(3)[-1]) for router in ROUTERS[1:]]
    return [
        simulate(
            day,
            policy,
            router.replace("effort=10", "effort=2"),
            seed,
            history=past,
            static_share=0.3,
        ).to_dict()
        for seed, (router, (policy, past)) in enumerate(cases)
        for day in [random_day(seed, SETTINGS[seed % len(SETTINGS)], min(size_for(router), 6))]
    ]


def fleets_both_ways():
    """A fleet that is large enough for a board, and environments that keep no forecast."""
    [day] = pdp_gym.generate("fleet", 1, requests=8, vehicles=34)
    days = pdp_gym.generate("fleet", 2, requests=10, vehicles=3)
    envs = gymnasium.make_vec("PDPAssignment-v0", 2, instances=days)
    envs.reset(seed=0)
    rewards = [envs.step(np.zeros(2))[1].tolist() for _ in range(12)]
    resting = Part("hotspots", {"pause": 20})
    return [simulate(day, load("thrifty").changed(standby=resting)).to_dict(), rewards]


@pytest.mark.parametrize("runs", [both_ways, fleets_both_ways])
def test_compiled_and_uncompiled_runs_agree(runs):
    code = f"import json, {__name__} as t; print(json.dumps(t.{runs.__name__}()))"
    rounded = {"parse_float": lambda text: round(float(text), 6)}
    plain = json.loads(python(code, NUMBA_DISABLE_JIT="1").splitlines()[-1], **rounded)
    assert plain == json.loads(json.dumps(runs()), **rounded)


def test_workers_and_neighbours_do_not_change_a_result():
    mixed = [random_day(seed, SETTINGS[seed % len(SETTINGS)], 5 + seed) for seed in range(24)]
    options = {"policy": "advanced-dynamic+depot", "router": "tabu", "seed": 3, "static_share": 0.5}
    alone = [driven(simulate(day, **options)) for day in mixed]
    for workers in (1, 2):
        assert list(map(driven, simulate_many(mixed, workers=workers, **options))) == alone


def test_a_callable_with_state_sees_the_days_in_order(days):
    def costs(workers):
        rng = np.random.default_rng(0)
        results = simulate_many(days, lambda d: rng.uniform(0, d.slack), workers=workers)
        return [result.cost for result in results]

    assert costs(2) == costs(1)


def test_a_static_share_is_the_same_drawn_beforehand(days):
    drawn = pdp_gym.with_static_share(days[0], 0.4, seed=5)
    assert (drawn.requests["call"] != days[0].requests["call"]).sum() == 20
    assert driven(simulate(drawn)) == driven(simulate(days[0], seed=5, static_share=0.4))


def test_every_request_is_as_likely_to_be_static():
    day = random_day(0, "soft", 10).replace(call=5)
    static = [
        pdp_gym.with_static_share(day, 0.3, seed).requests["call"] == 0 for seed in range(1500)
    ]
    assert np.mean(static, axis=0) == pytest.approx(0.3, abs=0.04)
