"""Random days that mix the side constraints with noise, cancellations and speeds by time of day."""

import itertools
import os
from dataclasses import replace

import gymnasium
import numpy as np
import pytest

import pdp_gym
from pdp_gym import Result, check, simulate
from pdp_gym.audit.check import audit
from pdp_gym.audit.day import AuditedDay
from pdp_gym.audit.driving import driven, schedule
from pdp_gym.model.result import TOTALS
from pdp_gym.model.visits import VISIT
from tests.helpers import (
    CONSTRAINTS,
    constrained_day,
    random_day,
    random_learned,
    with_constraints,
    with_options,
)

SEEDS = range(int(os.environ.get("PDP_GYM_FUZZ", 0)) or 120)


def test_no_policy_breaks_one():
    kinds = set()
    for seed in SEEDS:
        day = constrained_day(seed)
        for policy in ("wait-first", "least-commitment+drift", random_learned(seed)):
            result = simulate(day, policy, seed=seed)
            assert check(day, result) == [], (seed, day.name)
            kinds |= {*result.reasons.values(), *(v.kind for r in result.routes for v in r)}
    assert kinds >= {"break", "standby", "no skill", "max ride", "max distance", "max duration"}


def try_swaps(situation):
    routes = best = situation.routes
    for one, other in itertools.combinations(range(len(routes)), 2):
        swapped = list(routes)
        swapped[one], swapped[other] = routes[other], routes[one]
        best = min(best, swapped, key=situation.cost_of)
    return best


@pytest.mark.parametrize("name", [*pdp_gym.router_names(), try_swaps])
def test_a_router_keeps_them_or_refuses(name):
    router = pdp_gym.Router(name)
    if "iterations" in router.method.options:
        router = pdp_gym.Router(name, iterations=10)
    days = [day for day in map(constrained_day, SEEDS[: len(SEEDS) // 6]) if not day.waves]
    if name in ("milp", "adaptive-tabu", "adaptive-descent"):
        with pytest.raises(pdp_gym.InputError, match="cannot plan for max_ride"):
            simulate(random_day(0).replace(max_ride=500), router=router)
        return
    for day in days:
        assert check(day, simulate(day, "wait-first", router)) == [], day.name


def static_day(seed):
    options = ["table", *["speeds"] * (seed % 3 == 0)]
    day = with_options(random_day(seed, ("hard", "matrix")[seed % 4 == 1], 6), seed, options)
    day = day.replace(fleet=replace(day.fleet, vehicles=day.fleet.vehicles[:2]), call=0)
    return with_constraints(day, seed, [name for name in CONSTRAINTS if name != "price"])


def stops_by_row(day, result):
    routes = [[] for _ in range(day.fleet.size)]
    for row, visits in (each for shifts in result.shifts for each in shifts.items()):
        served = (visit for visit in visits if visit.request is not None)
        routes[row] = [2 * day.ids.index(v.request) + (v.kind == "delivery") for v in served]
    return routes


def test_insertion_finds_the_cheapest_of_all_places():
    found = missed = 0
    for seed in SEEDS[: len(SEEDS) // 3]:
        whole, served = static_day(seed), []
        routes = [[] for _ in range(whole.fleet.size)]
        for index in range(len(whole)):
            day, pickup, costs = whole.subset([*served, index]), 2 * len(served), []
            for row, stops in enumerate(routes):
                for i, j in itertools.combinations_with_replacement(range(len(stops) + 1), 2):
                    own = [*stops[:i], pickup, *stops[i:j], pickup + 1, *stops[j:]]
                    tried, faults = driven(day, [*routes[:row], own, *routes[row + 1 :]])
                    costs += [] if faults else [tried.cost]
            result = simulate(day)
            assert bool(result.unserved) == (not costs), (seed, index)
            if costs:
                served.append(index)
                routes = stops_by_row(day, result)
                assert driven(day, routes)[0].cost == pytest.approx(min(costs)), (seed, index)
            found, missed = found + bool(costs), missed + (not costs)
    assert min(found, missed) > 30


def test_the_slack_is_the_longest_wait_that_any_schedule_allows():
    tried = 0
    for seed in SEEDS:
        day, latest = static_day(seed), {}

        def note(decision, latest=latest):
            latest.setdefault(
                decision.vehicle, (decision.now + decision.slack, decision.stops_left)
            )
            return 0.0

        routes = stops_by_row(day, simulate(day, note))
        for row, (time, stops) in latest.items():
            for later in (-1e-6, 1e-4) if stops == len(routes[row]) else ():
                facts = AuditedDay(day)
                facts.requests[routes[row][0] // 2]["call"] = time + later
                assert schedule(facts, row, routes[row])[1] == (later < 0), (seed, row)
                tried += 1
    assert tried > 100


@pytest.mark.parametrize("name", ["Waiting", "Standby", "Assignment", "Holding"])
def test_no_agent_breaks_one(name):
    days = [day for day in map(constrained_day, range(30)) if day.fleet.vehicles and not day.waves]
    env = gymnasium.make(f"PDP{name}-v0", instances=days)
    env.action_space.seed(0)
    simulator = env.unwrapped._batch.simulator
    simulator.batch = simulator.batch._replace(log=np.zeros((1, 5000), VISIT))
    for index in range(len(days)):
        simulator.batch.controls[0].logged = 0
        env.reset(options={"instance": index, "seed": index})
        rewards, is_over = [], False
        while not is_over:
            _, reward, is_over, _, info = env.step(env.action_space.sample())
            rewards.append(reward)
        day, batch = days[index], simulator.batch
        played = Result(day, (0,) * len(TOTALS), batch.log[0, : batch.controls[0].logged], index)
        totals, faults = audit(day, played.to_dict())
        assert faults == [], day.name
        assert totals["cost"] == pytest.approx(info["cost"])
        assert np.isfinite(rewards).all()


def test_our_json_holds_them(tmp_path):
    for day in map(constrained_day, range(25)):
        back = pdp_gym.read(pdp_gym.write(day, tmp_path / "day.json"))
        assert (back.fleet, back.order_rules) == (day.fleet, day.order_rules)
