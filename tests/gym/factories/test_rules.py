"""Docks, visits, last-in-first-out loading and orders in parts: by hand, and by `check`."""

import copy
import itertools
from dataclasses import replace

import gymnasium
import numpy as np
import pytest

import pdp_gym
from pdp_gym import Costs, Docks, Factories, Fleet, InputError, Vehicle, check, simulate
from pdp_policies import Part, load
from tests.gym.core.test_fleet_properties import ROUNDS
from tests.gym.core.test_properties import ROUTERS, policies, size_for
from tests.gym.dispatch.outside import Outside, assert_same_day, dispatcher_for
from tests.helpers import SETTINGS, constrained_day, day_of, random_day, request, with_options

SEARCH = "sisr:iterations=5"


def at_one_warehouse(docks):
    """Three full loads from 10 on the x axis, each with a service of 20 there."""
    orders = [request(10, 20 + n, (0, 35), load=1, pickup_service=20) for n in range(3)]
    return day_of(*orders, fleet=Fleet(capacity=1), docks=[Docks(docks, 10, 0, name="yard")])


def pickups(result):
    return [visit.start for route in result.routes for visit in route if visit.kind == "pickup"]


@pytest.mark.parametrize(
    ("docks", "starts", "late"), [(1, [10, 30, 50], 15), (2, [10, 10, 30], 0), (3, [10] * 3, 0)]
)
def test_vehicles_queue_for_docks_and_a_window_missed_by_that_counts_as_late(docks, starts, late):
    result = simulate(day := at_one_warehouse(docks))
    assert (pickups(result), result.lateness, check(day, result)) == (starts, late, [])


def test_a_vehicle_keeps_its_dock_for_a_service_that_follows_at_once():
    orders = [request(10, 20, (0, 20), load=load, pickup_service=5) for load in (1, 1, 2)]
    fleet = Fleet(vehicles=[Vehicle("a", capacity=2), Vehicle("b", (-1, 0), capacity=2)])
    day = day_of(*orders, fleet=fleet, docks=[Docks(1, 10)])
    assert pickups(simulate(day)) == [10, 15, 20]


def test_check_holds_a_plan_to_the_docks():
    one, three = at_one_warehouse(1), at_one_warehouse(3)
    assert "all 1 are in use until 30" in check(one, simulate(three))[0]
    assert "one is free for it at 10" in " ".join(check(three, simulate(one)))
    plan = simulate(one).to_dict()
    plan["routes"][1][0]["leave"] = 1  # it is then ready after the third, and goes before it
    assert "after a vehicle that was ready later" in " ".join(check(one, plan))


def test_sisr_foresees_a_queue_that_insertion_drives_into():
    days = pdp_gym.generate("fleet", 3, requests=60, vehicles=8)
    costs = []
    for day in days:
        yard = {"pickup_x": day.fleet.depot[0], "pickup_y": day.fleet.depot[1], "pickup_service": 6}
        day = day.replace(
            **yard, docks=[Docks(1, *day.fleet.depot)], costs=replace(day.costs, lateness=5)
        )
        costs.append([simulate(day, router=router).lateness for router in ("insertion", SEARCH)])
    assert np.sum(costs, 0)[1] < 0.7 * np.sum(costs, 0)[0]


def test_last_in_first_out_makes_a_detour():
    day = day_of(request(1, 3), request(2, 4), fleet=Fleet(open_routes=True, size=1, ceiling=True))
    stacked = day.replace(fleet=replace(day.fleet, lifo=True))
    assert (simulate(day).distance, simulate(stacked).distance) == (4, 5)
    assert "delivery of request 1 is blocked by request 2" in check(stacked, simulate(day))[0]


def test_an_order_in_parts_is_as_late_as_its_last_part():
    order = request(0, 10, due=(0, 5), load=25, pickup_service=5, id="A")
    fleet, costs = Fleet(capacity=10, size=1, ceiling=True), Costs(0, 0, lateness=1)
    day = day_of(order, fleet=fleet, windows="soft", costs=costs).split_orders()
    assert (day.ids, day.part_of) == (("A/1", "A/2", "A/3"), ("A",) * 3)
    assert day.requests[["load", "pickup_service"]].tolist() == [(10, 2), (10, 2), (5, 1)]
    result = simulate(day)
    assert (result.lateness, check(day, result)) == (5 + 50 - 5, [])
    assert "adds up to" in check(day.replace(part_of=()), result)[0]


def with_docks(day, seed):
    """At most of its places, where several orders are then picked up or delivered."""
    rng, requests = np.random.default_rng(seed), day.requests
    hubs = requests[rng.integers(len(day), size=2)]
    docks = {
        (x, y): Docks(int(rng.integers(1, 3)), x, y, int(place))
        for x, y, place in hubs[["pickup_x", "pickup_y", "pickup_place"]].tolist()
    }
    changes = {"docks": list(docks.values()), "fleet": replace(day.fleet, divert=False)}
    if day.fleet.ceiling or day.windows != "hard":
        moved = hubs[rng.integers(2, size=len(day))]
        for end, name in itertools.product(("pickup", "delivery"), ("x", "y", "place")):
            is_moved = np.arange(len(day)) % 3 != (end == "pickup")
            changes[f"{end}_{name}"] = np.where(
                is_moved, moved[f"pickup_{name}"], requests[f"{end}_{name}"]
            )
    return day.replace(**changes)


def stacked(day):
    return day.replace(fleet=replace(day.fleet, lifo=True))


@pytest.mark.parametrize("router", ROUTERS)
def test_any_day_with_docks_or_a_stack_passes_the_check(router):
    every_policy, method, queued = policies(0), pdp_gym.Router(router).method, 0
    for seed in range(ROUNDS):
        day = random_day(seed, SETTINGS[seed // 3 % len(SETTINGS)], size_for(router))
        day = with_options(day, seed, ["ceiling"] * (seed % 4 > 0) if method.refuses else None)
        day = with_docks(day, seed) if seed % 3 else day
        day = stacked(day) if seed % 3 < 2 and not method.refuses else day
        policy, past = every_policy[seed % len(every_policy)]
        result = simulate(day, policy, router, seed, history=past)
        assert check(day, result) == [], (seed, day.name)
        free = simulate(day.replace(docks=()), policy, router, seed, history=past)
        queued += free.routes != result.routes
    assert queued


@pytest.mark.parametrize("router", ["insertion", SEARCH])
def test_so_does_one_with_side_constraints_too(router):
    for seed in range(2 * ROUNDS):
        if not (day := constrained_day(seed)).waves:
            day = with_docks(day, seed) if seed % 3 else day
            day = stacked(day) if seed % 3 < 2 else day
            assert check(day, simulate(day, "least-commitment", router, seed)) == [], seed


def test_insertion_under_a_stack_finds_the_cheapest_route_that_keeps_it():
    def length(stops, places):
        return np.linalg.norm(
            np.diff([(0, 0), *(places[stop] for stop in stops)], axis=0), axis=1
        ).sum()

    def keeps_stack(stops):
        stack = []
        return all(stack.append(s) is None if s % 2 == 0 else stack.pop() == s - 1 for s in stops)

    for seed in range(10):
        places, route = np.random.default_rng(seed).uniform(-9, 9, (12, 2)), []
        for stop in range(0, 12, 2):
            ways = itertools.combinations_with_replacement(range(len(route) + 1), 2)
            tried = ([*route[:a], stop, *route[a:b], stop + 1, *route[b:]] for a, b in ways)
            route = min(filter(keeps_stack, tried), key=lambda stops: length(stops, places))
        orders = [request(tuple(places[at]), tuple(places[at + 1])) for at in range(0, 12, 2)]
        day = day_of(*orders, fleet=Fleet(open_routes=True, size=1, ceiling=True, lifo=True))
        assert simulate(day).distance == pytest.approx(length(route, places))


def factory_day(*orders, vehicles=1):
    fleet = Fleet(capacity=15, size=vehicles, ceiling=True, open_routes=True, lifo=True)
    settings = {"fleet": fleet, "windows": "soft", "costs": Costs(0, 1, lateness=100, overtime=0)}
    return day_of(*orders, **settings, docks=[Docks(1, 20, 0)], factories=Factories(30, 10))


@pytest.mark.parametrize("router", ["insertion", SEARCH])
def test_a_visit_is_paid_once_may_grow_until_the_arrival_and_counts_from_that(router):
    services = {"pickup_service": 4, "delivery_service": 4, "due": (0, 70)}
    day = factory_day(*(request(20, 25, call=call, **services) for call in (1, 15, 21)))
    [route] = simulate(day, router=router).routes
    assert [(v.kind, v.leave, v.arrive, v.start) for v in route if v.kind == "dock"] == [
        ("dock", 10, 30, 30),  # the third order is first shown at 30, as the vehicle arrives
        ("dock", 68, 73, 73),
        ("dock", 111, 116, 116),
        ("dock", 150, 155, 155),
    ]
    assert simulate(day, router=router).lateness == 3 + 3 + 85


def test_check_holds_a_plan_to_the_rules_of_visits():
    day = factory_day(request(20, 25, call=1, load=2), request(20, 25, call=15, load=2))
    plan = simulate(day).to_dict()
    assert check(day, plan) == []

    def faults(change):
        [route] = (changed := copy.deepcopy(plan))["routes"]
        change(route)
        return " ".join(check(day, changed))

    assert "is made in no visit" in faults(lambda route: route.pop(0))
    assert "when no plan is made" in faults(lambda route: route[0].update(leave=9))
    assert "with orders on board" in faults(lambda route: route[3].update(leave=70))
    assert "lasts 29" in faults(lambda route: route[0].update(end=59))
    assert "planned at 20, before its call" in " ".join(check(day.replace(call=[1, 21]), plan))
    apart = factory_day(request(20, 25, call=1, load=2), request(20, 25, call=35, load=2))
    assert check(apart.replace(part_of=["A", "A"]), simulate(apart)) == [
        "Order A is split, although a vehicle holds it."
    ]


def factory_policies():
    holding = load("queue-aware").changed(holding=Part("postponing", {"delay": 0, "delay_busy": 0}))
    return ["best", holding, "thrifty", "wait-first"]


@pytest.mark.parametrize("router", [r for r in ROUTERS if not pdp_gym.Router(r).method.refuses])
def test_a_factory_day_passes_the_check(router):
    for seed, policy in enumerate(factory_policies() * 2):
        count = 150 if "sisr" in router else 12
        day = pdp_gym.generate("factories", 1, seed, requests=count, vehicles=5, docks=1, places=4)[
            0
        ]
        day = (
            day.replace(cancel_rate=0.2, pickup_close=day.requests["delivery_close"])
            if seed > 4
            else day
        )
        day = day.replace(fleet=replace(day.fleet, lifo=seed != 4))
        result = simulate(day, policy, router, seed)
        assert (check(day, result), result.unserved) == ([], []), seed


def test_the_search_and_then_the_prices_pay_on_crowded_factory_days():
    days = pdp_gym.generate("factories", 2, requests=900, vehicles=25, docks=2)
    players = ("drive-first", "insertion"), ("drive-first", SEARCH), ("best", SEARCH)
    costs = [sum(r.cost for r in pdp_gym.simulate_many(days, *player)) for player in players]
    assert costs == sorted(costs, reverse=True)


def test_a_dispatcher_follows_the_queues_that_are_reported_to_it():
    dispatcher = dispatcher_for(day := at_one_warehouse(1))
    outside, turns = Outside(day, dispatcher), iter([30, 50, 70])
    send = outside.send
    outside.send = lambda v: send(v._replace(end=next(turns)) if v.kind == "pickup" else v)
    assert_same_day(outside.run(), simulate(day))


@pytest.mark.parametrize("name", ["Waiting", "Standby", "Assignment", "Holding", "Dispatch"])
def test_an_agent_can_play_factory_days_and_look_ahead(name):
    [both] = pdp_gym.generate("factories", 1, requests=30, vehicles=3, docks=1, places=3)
    days = [both.subset(range(first, 30, 2)).replace(name=f"day {first}") for first in range(2)]
    env, total = gymnasium.make(f"PDP{name}-v0", instances=days).unwrapped, 0
    env.action_space.seed(0)
    env.reset(seed=0)
    for step in itertools.count():
        env = env.fork(0) if step == 3 else env
        _, reward, done, _, info = env.step(env.action_space.sample())
        total += reward
        if done:
            break
    assert step > 3 and total < 0 < info["cost"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"docks": [Docks(1), Docks(2)]}, "given twice"),
        ({"docks": {(0, 0): 1}}, "list of Docks"),
        ({"docks": [Docks(1)], "fleet": Fleet(divert=True)}, "docks cannot go with diversion"),
        ({"factories": Factories()}, "need soft windows"),
        ({"part_of": ["A", "A"]}, "for each of the 1 requests"),
    ],
)
def test_what_cannot_be_played_is_refused_by_name(changes, cause):
    with pytest.raises(InputError, match=cause):
        day_of(request(1), **changes)
