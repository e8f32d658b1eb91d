"""Days worked out on paper, and `check` on results that break each rule. Places lie on a line."""

import copy

import pytest

import pdp_gym
from pdp_gym import Costs, Fleet, InputError, Vehicle, check, simulate
from tests.helpers import day_of, random_meals, request

BREAK = {"break_minutes": 30, "break_from": 50, "break_until": 60}


def with_van(*requests, vans=None, costs=None, **own):
    fleet = Fleet(vehicles=vans or [Vehicle("van", **own)])
    return day_of(*requests, fleet=fleet, costs=costs or Costs(vehicle=100))


def starts(day, policy="drive-first", router="insertion"):
    result = simulate(day, policy, router)
    assert check(day, result) == []
    return [(v.kind, v.leave, v.start) for route in result.routes for v in route]


def test_a_ride_limit_delays_the_pickup():
    day = day_of(request(10, 20, due=(100, 200), max_ride=15, pickup_service=5))
    assert starts(day)[:2] == [("pickup", 70, 80), ("delivery", 85, 100)]


def test_the_slack_ends_with_the_ride_limit():
    day = day_of(request(10, 20, (0, 40), max_ride=15))
    assert starts(day, "wait-first")[:2] == [("pickup", 30, 40), ("delivery", 45, 55)]


def test_a_ride_waits_for_the_end_of_the_rush():
    # At half speed until 100, the 10 km take 12 minutes only from 96 on.
    day = day_of(
        request(0, 10, max_ride=12), fleet=Fleet(speeds={0: 0.5, 100: 1}, size=1, ceiling=True)
    )
    assert starts(day)[0][2] == pytest.approx(96)


def test_a_vehicle_leaves_late_and_returns_early_for_its_duration():
    day = with_van(request(10, 20, due=(300, 400)), max_duration=60)
    assert starts(day) == [("pickup", 260, 270), ("delivery", 270, 300), ("depot", 300, 320)]


def test_a_break_comes_at_the_first_chance():
    day = with_van(request(55, 70), **BREAK)
    assert starts(day)[:3] == [("pickup", 0, 55), ("break", 55, 55), ("delivery", 85, 100)]


def test_a_break_on_arrival_is_the_only_way():
    day = with_van(request(55, 70, (85, 85)), **BREAK)
    assert starts(day)[:3] == [("standby", 0, 55), ("break", 55, 55), ("pickup", 85, 85)]


def test_an_unused_vehicle_takes_no_break():
    vans = [Vehicle("used", **BREAK), Vehicle("idle", **BREAK)]
    assert [kind for kind, *_ in starts(with_van(request(5, 6), vans=vans))].count("break") == 1


def test_two_shifts_share_the_price_and_the_distance():
    vans = [Vehicle("van", shift=(500, 600), max_distance=70), Vehicle("van", shift=(0, 100))]
    orders = request(10, 20, due=(0, 99)), request(5, 15, call=500), request(15, 16, call=501)
    result = simulate(with_van(*orders, vans=vans))
    assert (result.vehicle_ids, result.distance, result.reasons) == (
        ["van"],
        70,
        {3: "max distance"},
    )
    assert result.cost == 100 + 70 + 10_000
    assert [list(shifts) for shifts in result.shifts] == [[1, 0]]


def test_the_dearer_order_is_served():
    orders = [request(x, x, (10, 10), unserved_cost=price) for x, price in ((10, 7), (-10, 900))]
    for router in ("insertion", "matching"):
        result = simulate(with_van(*orders), router=router)
        assert (result.unserved, result.cost) == ([1], 100 + 20 + 7)


def test_a_search_makes_room_for_an_order():
    # Insertion gives the first order to the near van, which alone can take the second.
    vans = [Vehicle("near", skills="lift"), Vehicle("far", start=(20, 0), vehicle_cost=500)]
    day = with_van(request(10, 10, (10, 10)), request(-10, -10, (10, 10), skills="lift"), vans=vans)
    assert simulate(day).unserved == [2]
    assert pdp_gym.solve(day).unserved == []


@pytest.mark.parametrize(
    ("order", "van", "reason"),
    [
        ({"skills": "cold"}, {"skills": "lift"}, "no skill"),
        ({"load_volume": 3}, {"capacities": {"volume": 2}}, "no room"),
        ({"max_ride": 9}, {}, "max ride"),
        ({}, {"max_distance": 39}, "max distance"),
        ({}, {"max_duration": 39}, "max duration"),
        ({"window": (55, 70), "pickup_service": 9}, BREAK, "break"),
        ({"window": (0, 12), "pickup_setup": 3}, {}, "too far"),
        ({"window": (0, 12), "max_ride": 99}, {"shift": (50, 90)}, "off duty"),
    ],
)
def test_an_unserved_order_says_why(order, van, reason):
    day = with_van(request(10, 20, **order), **van)
    for router in ("insertion", "matching", "sisr"):
        assert simulate(day, router=router).reasons == {1: reason}
    dispatcher = pdp_gym.Dispatcher(end=1000, fleet=day.fleet)
    assert dispatcher.quote(request(10, 20, **order)).reason == reason
    dispatcher.add_order(request(10, 20, **order))
    assert dispatcher.plan(0).reasons == {1: reason}


@pytest.mark.parametrize(
    ("order", "van", "fault"),
    [
        ({"skills": "cold"}, {}, "needs the skill cold"),
        ({"load_volume": 3}, {"capacities": {"volume": 2}}, "takes the volume to 3"),
        ({"max_ride": 9}, {}, "over its max_ride of 9"),
        ({}, {"max_distance": 39}, "over its max_distance"),
        ({}, {"max_duration": 39}, "over its max_duration"),
        ({}, BREAK, "takes no break"),
        ({"delivery_setup": 3}, {}, "starts at 20, not at 23"),
        ({"pickup_closed_from": 5, "pickup_closed_until": 15}, {}, "window closes at 5"),
    ],
)
def test_the_check_finds_each_rule_broken(order, van, fault):
    plain = simulate(with_van(request(10, 20)))
    assert fault in " ".join(check(with_van(request(10, 20, **order), **van), plain))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"start": 61, "end": 91}, "after its latest start"),
        ({"start": 49, "end": 79}, "before break_from"),
        ({"start": 54, "end": 84}, "before it is free"),
        ({"start": 56, "end": 86}, "leaves for the delivery"),
        ({"end": 70}, "lasts 15, not 30"),
        ({"x": 3}, "not where it stands"),
    ],
)
def test_the_check_finds_a_wrong_break(change, fault):
    day = with_van(request(55, 70), **BREAK)
    result = copy.deepcopy(simulate(day).to_dict())
    result["routes"][0][1] |= change
    assert fault in " ".join(check(day, result))


def test_the_check_finds_a_load_carried_between_shifts():
    vans = [Vehicle("van", shift=(0, 100)), Vehicle("van", shift=(500, 600))]
    order = request(10, 20, due=(550, 560))
    faults = check(with_van(order, vans=vans), simulate(with_van(order), "least-commitment"))
    assert "picked up and not delivered" in " ".join(faults)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: day_of(request(1, 9, max_ride=5)), "max_ride of 5"),
        (lambda: day_of(request(1, 9, max_ride=-1)), r"request 1\): max_ride must be at least 0"),
        (lambda: day_of(request(1, 9, skills=["cold"])), "needs the skill cold"),
        (lambda: day_of(request(1, 9), fleet=Fleet(max_distance=17)), "max_distance 17"),
        (lambda: day_of(request(1, 9), fleet=Fleet(max_duration=17)), "max_duration of 17"),
        (lambda: day_of(request(1, load_m3=2), fleet=Fleet(capacities={"m3": 1})), "its m3 of 2"),
        (lambda: with_van(request(1), capacities=dict.fromkeys(range(9), 1)), "9 further kinds"),
        (lambda: day_of(request(1, pickup_closed_from=3)), "must both be given"),
        (lambda: Vehicle(1, break_minutes=30), "break_from"),
        (lambda: Vehicle(1, break_from=30), "break_minutes"),
        (lambda: Fleet(vehicles=[Vehicle(1, shift=(0, 9)), Vehicle(1, shift=(8, 20))]), "overlap"),
        (lambda: random_meals(0).replace(max_ride=30), "meals cannot go with max_ride"),
        (lambda: simulate(with_van(request(1), **BREAK), router="milp"), "cannot plan for breaks"),
    ],
)
def test_what_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_a_fleet_without_them_is_shown_as_in_earlier_releases():
    """Run folders hold a digest of this text."""
    assert repr(Fleet(vehicles=[Vehicle(1)])).endswith(
        "end_place=None, open_route=None),), ceiling=True, divert=False, speeds=(), noise=0.0)"
    )
    assert "max_distance=5.0" in repr(Vehicle(1, max_distance=5))
