"""What must hold for every mix of a real fleet's options, under every router."""

import itertools
import math
import os
from dataclasses import replace

import numpy as np
import pytest

import pdp_gym
from pdp_gym import InputError, check, simulate
from pdp_gym.model.combinations import features_of
from pdp_policies import Part, holding_rule, load
from tests.gym.core.test_properties import ROUTERS, placements, planned, route_cost, size_for
from tests.helpers import (
    SETTINGS,
    driven,
    in_waves,
    random_day,
    random_learned,
    random_meals,
    with_options,
)

ROUNDS = int(os.environ.get("PDP_GYM_FUZZ", 48))


@holding_rule
def whim(order, params):
    return (order.x + order.now) % 40


def policy_for(seed):
    names = ["drive-first", "wait-first", "least-commitment+drift", "variable+depot", "dynamic"]
    if seed % 7 < len(names):
        return load(names[seed % 7])
    return random_learned(seed, [random_day(1000)]).changed(
        holding=Part(whim) if seed % 2 else None
    )


def mixed_day(seed, router):
    """None if the router refuses it."""
    day = with_options(random_day(seed, SETTINGS[seed % len(SETTINGS)], size_for(router)), seed)
    if seed % 9 == 7:
        day = in_waves(day, 10 * (seed % 2))
    elif seed % 9 == 8:
        day = random_meals(seed // 9)
    refused = any(features_of(day)[name] for name in pdp_gym.Router(router).method.refuses)
    return None if refused else day


@pytest.mark.parametrize("router", ROUTERS)
def test_the_checker_accepts_every_mix_of_options(router):
    lost = 0
    for seed in range(ROUNDS):
        if day := mixed_day(seed, router):
            result = simulate(day, policy_for(seed), router, seed)
            assert check(day, result) == [], (day.name, seed)
            lost += len(result.lost)
    assert lost


@pytest.mark.parametrize("router", ROUTERS)
def test_changing_what_comes_after_a_time_changes_nothing_before_it(router):
    def before(result, moment):
        routes = zip(result.vehicle_numbers, result.routes, strict=True)
        visits = [(number, visit) for number, route in routes for visit in route]
        done = [(n, v) for n, v in visits if v.start < moment and v.kind != "standby"]
        return done, sorted((n, v.leave) for n, v in visits if v.leave < moment)

    for seed in range(0, ROUNDS, 2 if router != "insertion" else 1):
        if day := mixed_day(seed + 1, router):
            moment = np.median(day.requests["call"]) + 0.25
            short = day.subset(day.requests["call"] <= moment)
            times = np.array(short.cancelled_at or [math.inf] * len(short))
            if not day.cancel_rate:  # which would apply to those that have no time
                times[times > moment] = moment + 1
            else:
                times[(times > moment) & (times < math.inf)] += 5
            short = short.replace(cancelled_at=times)
            whole, cut = (simulate(d, policy_for(seed), router, seed) for d in (day, short))
            assert before(whole, moment) == before(cut, moment), (day.name, seed)


@pytest.mark.parametrize("router", ROUTERS)
def test_a_delay_is_unknown_until_it_happens(router):
    """A request's luck goes by its id, so renaming it changes how long its pickup takes."""
    compared = 0
    for seed in range(6):
        day = random_day(seed, ("hard", "soft", "matrix")[seed % 3], size_for(router))
        day = with_options(day, seed, ["noise", *["table", "divert"][: seed % 3]])
        first = simulate(day, policy_for(seed), router, seed)
        pickups = sorted(
            (v for r in first.routes for v in r if v.kind == "pickup"), key=lambda v: v.leave
        )
        if (
            day.fleet.divert or not pickups
        ):  # where a vehicle has got to is known, and shows its luck
            continue
        chosen = pickups[len(pickups) // 2]
        renamed = day.replace(ids=[-id if id == chosen.request else id for id in day.ids])
        second = simulate(renamed, policy_for(seed), router, seed)
        twin = next(v for r in second.routes for v in r if v.request == -chosen.request)
        moment = min(chosen.arrive, twin.arrive)
        left = [
            sorted(
                (v.leave, n, v.x, v.y)
                for n, r in zip(o.vehicle_numbers, o.routes, strict=True)
                for v in r
                if v.leave < moment
            )
            for o in (first, second)
        ]
        assert left[0] == left[1]
        compared += chosen.arrive != twin.arrive
    assert compared


@pytest.mark.parametrize("setting", SETTINGS)
def test_any_sequence_of_waits_keeps_every_window_in_changing_traffic(setting):
    rng = np.random.default_rng(0)
    for seed in range(15):
        day = with_options(random_day(seed, setting), seed, ["speeds", "table"][: 1 + seed % 2])
        result = simulate(day, lambda d: rng.choice([0, d.slack, d.slack, rng.uniform(0, 30)]))
        assert check(day, result) == []


@pytest.mark.parametrize("setting", SETTINGS)
def test_insertion_equals_brute_force(setting):
    for seed in range(8):
        options = ["table", *["speeds"] * (seed % 2), *["delay"] * (seed % 3 > 0)]
        day = with_options(random_day(seed, setting, 9).replace(call=0), seed, options)
        results = [simulate(day.subset(slice(count))) for count in range(1, len(day) + 1)]
        for index, (before, after) in enumerate(itertools.pairwise(results), 1):
            if before.unserved:  # on a matrix, a later order can open a way for it
                break
            routes = {vehicle: [] for vehicle in range(day.fleet.size)} | planned(before)
            least = min(
                route_cost(day, vehicle, option) - route_cost(day, vehicle, stops)
                for vehicle, stops in routes.items()
                for option in placements(stops, index)
            )
            now = sum(route_cost(day, *route) for route in planned(after).items())
            then = sum(route_cost(day, *route) for route in routes.items())
            if least == math.inf:
                assert after.unserved == [index + 1]
            else:
                assert now - then == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize("setting", SETTINGS)
def test_a_speed_factor_of_one_changes_nothing(setting):
    """So the long way and the short way through the core agree."""
    for seed in range(0, 20, 2):
        day, policy = random_day(seed, setting), policy_for(seed % 5)
        long = simulate(day.replace(fleet=replace(day.fleet, speeds={50: 1.0})), policy)
        short = simulate(day, policy)
        assert (long.cost, long.delay) == pytest.approx((short.cost, short.delay))
        assert [len(route) for route in driven(long)] == [len(route) for route in driven(short)]


def test_a_combination_that_cannot_work_is_refused_by_name():
    with pytest.raises(InputError, match="milp cannot plan for speeds by time of day"):
        simulate(with_options(random_day(0), 0, ["speeds"]), router="milp")
    day = random_day(0, "matrix")
    with pytest.raises(InputError, match="diversion cannot go with a travel matrix"):
        day.replace(fleet=replace(day.fleet, divert=True))
    with pytest.raises(InputError, match="a ceiling needs a fleet"):
        pdp_gym.Fleet(ceiling=True)
