"""Knowing an order early changes when it can be planned, and nothing else about it."""

import json
import math
import pickle

import numpy as np
import pytest

import pdp_eval
import pdp_gym
from pdp_eval.experiments.folder import fingerprint
from pdp_gym import Costs, Fleet, InputError, check, simulate, solve, with_static_share
from pdp_gym.play.solve import known_at_start
from tests.gym.core.test_fleet_properties import mixed_day, policy_for
from tests.helpers import SAMPLES, day_of, in_waves, random_day, request

PRICED = {"costs": Costs(0, 1, delay=1), "fleet": Fleet(size=1, open_routes=True, ceiling=True)}
TWO = day_of(request(10, 20, call=5), request(30, 40, call=100), **PRICED)


def test_the_delay_counts_from_the_original_call_and_is_never_negative():
    assert simulate(TWO).delay == (25 - 5) + (120 - 100)
    result = simulate(TWO, static_share=1)
    assert [visit.start for visit in result.routes[0]] == [10, 20, 30, 40]
    assert (result.delay, result.cost) == (20 - 5, 40 + 15)


@pytest.mark.parametrize(
    ("call", "opens", "delay"), [(-30, 200, 10), (-30, -20, 20), (0, 200, 210), (50, 200, 160)]
)
@pytest.mark.parametrize("settings", [{}, PRICED])
def test_an_order_booked_in_advance_counts_from_when_it_is_ready(call, opens, delay, settings):
    day = day_of(request(10, 20, window=(opens, 1000), call=call), **settings)
    for result in simulate(day), simulate(day, static_share=1), solve(day, "insertion"):
        assert result.delay == delay
        assert check(result.instance, result) == []


@pytest.mark.parametrize("router", ["insertion", "sisr:iterations=20"])
def test_the_argument_and_the_function_give_the_same_day(router):
    for seed in range(36):
        day, policy = mixed_day(seed, router), policy_for(seed)
        copy = with_static_share(day, 0.5, seed)
        result = simulate(day, policy, router, seed, static_share=0.5)
        assert result.to_dict() == simulate(copy, policy, router, seed).to_dict(), seed
        assert (result.instance.requests == copy.requests).all()
        assert check(result.instance, result) == [], seed
        assert check(with_static_share(day, 1.0), result) == [], seed


def test_a_cancellation_by_rate_comes_at_the_same_time_at_every_share():
    day = day_of(request(10, 20, window=(900, 900), call=500), cancel_rate=1, **PRICED)
    (how, time), copy = simulate(day).lost[1], with_static_share(day, 1)
    assert how == "cancelled" and 500 < time < 900
    assert simulate(copy).lost == simulate(day, static_share=1).lost == {1: (how, time)}


def test_copies_keep_the_original_calls_until_the_calls_are_replaced():
    known = with_static_share(with_static_share(TWO, 0.5), 1)
    assert known.original_calls == known.replace(load=1).original_calls == (5, 100)
    assert known.subset([1]).delay_from.tolist() == [100]
    assert known.replace(call=7).delay_from.tolist() == [7, 7]
    assert known.replace(requests=known.requests).original_calls == ()
    assert known.replace(call=7, original_calls=[8, 9]).delay_from.tolist() == [8, 9]
    assert with_static_share(TWO, 0).original_calls == ()
    assert fingerprint([known]) == fingerprint([TWO.replace(call=0)])


@pytest.mark.parametrize(
    ("calls", "cause"),
    [([1], "each of the 2 requests"), (3, "each of the 2"), ([1, math.nan], "an original call")],
)
def test_bad_original_calls_are_refused(calls, cause):
    with pytest.raises(InputError, match=cause):
        TWO.replace(original_calls=calls)


def test_a_result_builds_its_instance_only_when_asked_and_pickles():
    result = simulate(TWO, static_share=1)
    assert result.to_dict()["delay"] == 15
    assert "instance" not in vars(result)
    assert pickle.loads(pickle.dumps(result)).instance.requests["call"].tolist() == [0, 0]
    assert simulate(TWO).instance is TWO


def test_hindsight_counts_the_delay_from_the_calls():
    """The vehicle waits at each pickup for its call: it delivers at 20 and at 110."""
    assert solve(TWO).delay == 15 + 10
    found = pdp_eval.compare([TWO], [], hindsight=True)
    assert found.hindsight.mean("cost") == 40 + 25


def test_hindsight_moves_no_order_s_delay():
    calls = np.arange(12) * 10.0 - 35
    day = random_day(3).replace(call=np.minimum(calls, random_day(3).requests["call"]))
    for each in day, day.replace(costs=Costs(delay=1)), in_waves(day, 10):
        assert (known_at_start(each).delay_from == each.delay_from).all()


def test_an_order_cancelled_before_the_start_is_cancelled_in_hindsight_too():
    assert solve(TWO.replace(call=[-9, 0], cancelled_at=[-5, None])).cancelled == [1]


@pytest.mark.parametrize(("day", "cost"), [(TWO, 40 + 25), (with_static_share(TWO, 1), 40 + 15)])
def test_the_exact_method_earns_nothing_by_delivering_before_a_call(day, cost):
    result = solve(day, "milp")
    assert (result.cost, result.bound, result.optimal) == (cost, pytest.approx(cost), True)


def test_only_a_day_with_original_calls_is_written_as_version_3(tmp_path):
    stored = SAMPLES / "version-3" / "static-share.json"
    day = pdp_gym.read(stored)
    assert (day.requests["call"].tolist(), day.original_calls) == ([0, 0], (5, 100))
    assert pdp_gym.write(day, tmp_path / "day.json").read_text() == stored.read_text()
    plain = random_day(0)
    for each, version in (plain, 1), (TWO, 2), (with_static_share(plain, 0.5), 3):
        file = pdp_gym.write(each, tmp_path / "day.json")
        assert json.loads(file.read_text())["version"] == version
        assert pdp_gym.read(file).original_calls == each.original_calls
