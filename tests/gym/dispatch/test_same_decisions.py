"""Told a day's events, a dispatcher makes the visits that `simulate` makes."""

import dataclasses
import tracemalloc

import numpy as np
import pytest

import pdp_gym
from pdp_gym import Costs, Dispatcher, Fleet, Router, check, simulate
from pdp_gym.dispatch import day as reported_day
from tests.gym.dispatch.outside import Outside, assert_same_day, dispatcher_for, records_of
from tests.helpers import (
    OPTIONS,
    SETTINGS,
    constrained_day,
    in_waves,
    random_day,
    random_learned,
    random_meals,
    request,
    with_options,
)

CERTAIN = [option for option in OPTIONS if option != "noise"]


def assert_same(day, policy, router="insertion"):
    live = Outside(day, dispatcher_for(day, policy, router, 3)).run()
    assert_same_day(live, simulate(day, policy, router, 3))
    assert check(live.instance, live) == []


def without_seconds(name):
    options = Router(name).method.options
    few = {key: 0 if key == "seconds" else 3 for key in options.keys() & {"seconds", "iterations"}}
    return Router(name, **few)


@pytest.mark.parametrize("setting", SETTINGS)
def test_every_kind_of_fleet(setting):
    for seed in range(12):
        options = [option for bit, option in enumerate(CERTAIN) if (seed * 11) >> bit & 1]
        day = with_options(random_day(seed, setting), seed, options).replace(cancel_rate=0)
        policy = (random_learned(seed), "best", "dynamic+drift")[seed % 3]
        assert_same(day, policy, "insertion:period=10" if seed % 4 == 3 else "insertion")


@pytest.mark.parametrize("seed", range(3))
def test_meals_and_waves(seed):
    assert_same(random_meals(seed).replace(cancel_rate=0), "best")
    assert_same(in_waves(random_day(seed), lead=5), "best")


@pytest.mark.parametrize("name", [name for name in pdp_gym.router_names() if name != "milp"])
def test_every_router(name):
    assert_same(random_day(2, "soft"), "dynamic+drift", without_seconds(name))


def test_a_policy_in_python():
    assert_same(random_day(1), lambda decision: decision.slack / (1 + len(decision.fleet)))


def repeated(day, times=25):
    """The day's orders again and again, in the order of their calls."""
    requests = np.tile(day.requests, times)
    for name in ("call", "pickup_open", "pickup_close", "delivery_open", "delivery_close"):
        requests[name] += np.arange(times).repeat(len(day)) * 120
    requests = requests[requests["call"].argsort(kind="stable")]
    return day.replace(requests=requests, ids=range(len(requests)), end=day.end + 120 * times)


def long_waves():
    day = repeated(random_day(0))
    depot = dict(zip(("pickup_x", "pickup_y"), day.fleet.depot, strict=True))
    closes = dict.fromkeys(("pickup_close", "delivery_close"), day.requests["delivery_close"] + 120)
    return day.replace(**depot, **closes, waves=pdp_gym.Waves(30, 5), end=day.end + 150)


@pytest.mark.parametrize(
    ("setting", "options", "policy", "router"),
    [
        ("hard", [], "dynamic+drift", "insertion"),
        ("hard", ["cancel"], "dynamic+drift", "insertion:period=30"),
        ("open", ["ceiling", "divert", "delay"], "best", "insertion"),
        ("matrix", ["ceiling", "cancel"], "wait-first+hotspots", "insertion"),
        ("soft", [], "dynamic+drift", "sisr:iterations=3"),
        ("waves", [], "best", "insertion"),
    ],
)
def test_forgetting_finished_orders_changes_no_decision(
    setting, options, policy, router, monkeypatch
):
    monkeypatch.setattr(reported_day, "FORGET_FROM", 64)
    day = long_waves() if setting == "waves" else repeated(random_day(0, setting))
    day = with_options(day, 0, options).replace(cancel_rate=0)
    dispatcher = dispatcher_for(day, policy, router)
    live = Outside(day, dispatcher).run()
    assert dispatcher._day.engine.control.forgotten > 0
    assert_same_day(live, simulate(day, policy, router))
    assert {dispatcher.status(id) for id in set(day.ids) - set(live.lost)} == {"done"}
    with pytest.raises(pdp_gym.InputError, match="an earlier order has this id"):
        dispatcher.add_order(records_of(day)[0])


def test_memory_stays_level():
    fleet = Fleet(size=2, ceiling=True, open_routes=True)
    dispatcher, sizes = Dispatcher(end=1e6, fleet=fleet, costs=Costs(0)), []

    def serve(first, last):
        for number in range(first, last):
            time = 10.0 * number
            order = request(1, 2, (time, time + 9), (time, time + 9), call=time)
            dispatcher.add_order(order, event_id=number)
            for _ in range(2):
                (visit,) = dispatcher.plan(time).departures
                dispatcher.arrived(visit.vehicle, time := visit.arrive)
                dispatcher.finished(visit.vehicle, time)
        sizes.append(tracemalloc.get_traced_memory()[0])

    tracemalloc.start()
    try:
        serve(0, 3000)
        serve(3000, 3000 + 2 * 2045)  # to the same point between two times of forgetting
    finally:
        tracemalloc.stop()
    assert sizes[1] < 1.05 * sizes[0]
    assert len(dispatcher.result().instance) == 7090


def test_side_constraints():
    for seed in range(40):
        day = constrained_day(seed)
        day = day.replace(cancel_rate=0, fleet=dataclasses.replace(day.fleet, noise=0))
        assert_same(day, ("wait-first", "best", "dynamic+drift")[seed % 3])
