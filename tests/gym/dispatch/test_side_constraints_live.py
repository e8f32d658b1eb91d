"""Side constraints that reach a dispatcher in mid-day, and what people do about them."""

import numpy as np
import pytest

from pdp_gym import Costs, Dispatcher, Fleet, InputError, Vehicle, check, simulate
from pdp_gym.dispatch import day as reported_day
from pdp_gym.dispatch.service.messages import AddOrderMessage, AddVehicleMessage
from tests.gym.dispatch.outside import Outside, assert_same_day, dispatcher_for
from tests.helpers import day_of, request

BREAK = {"break_minutes": 30, "break_from": 50, "break_until": 60}


def with_vans(*vans, **options):
    return Dispatcher(end=1000, fleet=Fleet(vehicles=vans), costs=Costs(100), **options)


def test_a_quote_with_the_first_rule_changes_nothing():
    dispatcher = with_vans(Vehicle("van"))
    dispatcher.add_order(request(10, 20, due=(0, 20)))
    before = dispatcher.plan(0).routes
    assert dispatcher.quote(request(20, 30, due=(100, 200), max_ride=15))[:3] == ("van", 85, 100)
    assert dispatcher.plan(0).routes == before


def test_a_vehicle_with_the_skill_joins():
    dispatcher = with_vans(Vehicle("van"))
    dispatcher.add_order(request(10, 20, id="A", skills="cold", load_m3=2))
    assert dispatcher.plan(0).reasons == {"A": "no skill"}
    with pytest.raises(InputError, match="it needs the skill cold"):
        dispatcher.pin("A", "van", 1)
    dispatcher.add_vehicle({"id": "small", "skills": "cold", "capacity_m3": 1}, 5)
    dispatcher.add_vehicle({"id": "large", "skills": ["cold"], "capacity_m3": 2, **BREAK}, 5)
    route = dispatcher.plan(5).routes["large"]
    assert [(v.kind, v.start) for v in route] == [("pickup", 15), ("delivery", 25), ("break", 50)]


def test_a_further_shift_joins_and_is_not_paid_for():
    day = day_of(request(10, 20, due=(0, 99)), request(10, 20, call=500))
    dispatcher = with_vans(Vehicle("van", shift=(0, 100)))
    with pytest.raises(InputError, match="in the fleet already"):
        dispatcher.add_vehicle(Vehicle("van", shift=(90, 600)), 0)
    dispatcher.add_vehicle(Vehicle("van", shift=(400, 600)), 0)
    result = Outside(day, dispatcher).run()
    assert (result.cost, result.vehicle_ids, check(result.instance, result)) == (180, ["van"], [])


def test_a_journal_holds_them(tmp_path):
    first = with_vans(Vehicle("van"), journal=tmp_path / "day.jsonl")
    first.add_vehicle(Vehicle("cool", skills="cold", capacities={"m3": 3}, **BREAK), 0)
    first.add_order(request(10, 20, skills=["cold"], load_m3=2, pickup_setup=4))
    plan = first.plan(0)
    assert with_vans(Vehicle("van"), journal=tmp_path / "day.jsonl").last_plan == plan
    assert (plan.departures[0].vehicle, plan.departures[0].start) == ("cool", 14)


def test_messages_hold_them():
    record = '{"pickup_x": 1, "pickup_y": 0, "delivery_x": 2, "delivery_y": 0, "max_ride": 9, '
    message = AddOrderMessage.model_validate_json(f'{{"record": {record}"load_m3": 2}}}}')
    assert message.record.model_dump(exclude_unset=True).items() >= {
        ("load_m3", 2),
        ("max_ride", 9),
    }
    van = '{"time": 0, "vehicle": {"id": 1, "skills": ["a", 2], "capacities": {"m3": 3}}}'
    own = AddVehicleMessage.model_validate_json(van).vehicle
    assert own == Vehicle(1, skills="2 a", capacities={"m3": 3})


def test_a_router_that_cannot_keep_them_refuses_the_order():
    with pytest.raises(InputError, match=r"Order 1: .*cannot plan for max_ride"):
        with_vans(Vehicle("van"), router="adaptive-descent").add_order(request(1, max_ride=5))


def test_they_stay_with_their_orders_when_others_are_forgotten(monkeypatch):
    monkeypatch.setattr(reported_day, "FORGET_FROM", 64)
    rng = np.random.default_rng(0)
    orders = [
        request(*rng.uniform(0, 9, 2), (5 * n, 5 * n + 30), (5 * n, 5 * n + 60), call=5 * n)
        | {"max_ride": rng.uniform(5, 15), "skills": rng.choice(["", "a", "b"])}
        | {"pickup_setup": rng.uniform(0, 2), "unserved_cost": rng.uniform(9, 99)}
        for n in range(180)
    ]
    vans = [Vehicle(1, skills="a", **BREAK), Vehicle(2, skills="b")]
    day = day_of(*orders, fleet=Fleet(vehicles=vans))
    live = Outside(day, dispatcher_for(day, "least-commitment")).run()
    assert_same_day(live, simulate(day, "least-commitment"))
    assert live.instance.order_rules == day.order_rules
    assert check(live.instance, live) == []
