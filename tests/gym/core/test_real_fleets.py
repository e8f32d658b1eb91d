"""The rules of a real fleet, on days worked out on paper."""

import copy
import csv
import math
from dataclasses import replace

import numpy as np
import pytest

import pdp_gym
from pdp_gym import Costs, Fleet, InputError, Vehicle, Waves, check, simulate
from pdp_policies import Advisor, Part, holding_rule, load
from tests.helpers import (
    SAMPLES,
    day_of,
    driven,
    in_waves,
    random_day,
    random_meals,
    request,
    with_options,
)

BY_DISTANCE = Costs(vehicle=0, unserved=500)


def one_van(*requests, costs=BY_DISTANCE, cancelled_at=(), **fleet):
    fleet = Fleet(size=1, ceiling=True, **fleet)
    return day_of(*requests, fleet=fleet, costs=costs, cancelled_at=cancelled_at)


def test_each_vehicle_has_its_own_start_end_speed_and_prices():
    vehicles = [
        Vehicle("van", (0, 0), vehicle_cost=100, distance_cost=1),
        Vehicle("bike", (30, 0), (40, 0), (50, 200), speed=0.5, vehicle_cost=7, distance_cost=2),
    ]
    day = day_of(request(20, 25), fleet=Fleet(vehicles=vehicles))
    result = simulate(day)  # the van would cost 100 + 50
    assert (result.vehicle_ids, result.cost) == (["bike"], 7 + 2 * (10 + 5 + 15))
    assert driven(result) == [
        [("pickup", 1, 50, 70), ("delivery", 1, 70, 80), ("depot", None, 170, 200)]
    ]


def test_an_order_that_no_vehicle_can_take_is_unserved_and_listed(tmp_path):
    day = one_van(
        request(10, window=(0, 10)), request(-10, window=(0, 12)), request(5, load=9), capacity=5
    )
    result = simulate(day)
    assert (result.unserved, result.cost) == ([2, 3], 20 + 2 * 500)
    assert result.to_dict()["unserved"] == [2, 3]
    with pdp_gym.write_schedule(tmp_path / "s.csv", result).open() as file:
        assert [row["request"] for row in csv.DictReader(file) if row["kind"] == "unserved"] == [
            "2",
            "3",
        ]


def test_a_waiting_order_is_served_once_a_cancellation_makes_room():
    orders = request(10, window=(40, 40)), request(-20, window=(35, 45), call=1)
    assert simulate(one_van(*orders), "least-commitment").unserved == [2]
    result = simulate(one_van(*orders, cancelled_at=[20, None]), "least-commitment")
    assert (result.cancelled, result.unserved, result.cost) == ([1], [], 40)
    assert driven(result)[0][0] == ("pickup", 2, 20, 40)


def test_the_wait_of_customers_is_priced_and_steers_the_router():
    orders = request(0, 30), request(0, -1), request(0, -1)
    result = simulate(one_van(*orders, costs=replace(BY_DISTANCE, delay=2)))
    assert (result.delay, result.cost) == (1 + 1 + 32, 62 + 2 * 34)


def test_speed_changes_in_mid_leg_and_slack_knows_of_the_rush_hour():
    day = one_van(request(30, window=(0, 100)), speeds={10: 0.5, 30: 1, 80: 0.25})
    assert simulate(day).routes[0][0].arrive == 10 + 20 + 10
    last = simulate(day, "wait-first").routes[0][0]  # the last 20 minutes cover 5
    assert (last.leave, last.start) == (55, 100)
    on_time = simulate(day.replace(pickup_open=90), "least-commitment").routes[0][0]
    assert (on_time.leave, on_time.arrive) == (52.5, 90)
    advisor = Advisor("least-commitment", depot=(0, 0), end=1000, speeds=day.fleet.speeds)
    advice = advisor.advise(0, (0, 0), [{"x": 30, "y": 0, "open": 90, "close": 100}])
    assert (advice.leave_at, advice.slack) == (52.5, 55)


def test_the_advisor_takes_a_vehicles_own_home_shift_and_speed():
    advisor = Advisor("wait-first+depot", depot=(0, 0), end=1000)
    own = {"home": (40, 0), "shift_end": 200, "speed": 0.5}
    assert advisor.advise(50, (30, 0), [{"x": 20, "y": 0}], **own).leave_at == 200 - 60
    assert advisor.advise(50, (30, 0), **own).standby == {"kind": "depot", "x": 40, "y": 0}


def test_random_times_have_the_mean_and_spread_asked_for_and_are_the_same_for_every_policy():
    day = one_van(request(10, pickup_service=4), noise=0.3)
    firsts = [simulate(day, seed=seed).routes[0][0] for seed in range(1500)]
    for times in (
        np.array([v.arrive / 10 for v in firsts]),
        np.array([(v.end - v.start) / 4 for v in firsts]),
    ):
        assert (times.mean(), times.std()) == pytest.approx((1, 0.3), abs=0.025)
    later = simulate(day, "wait-first", seed=7).routes[0][0]
    assert later.arrive - later.leave == pytest.approx(firsts[7].arrive)


def test_a_window_missed_by_bad_luck_is_served_late():
    day = one_van(request(10, window=(0, 10)), noise=0.3, open_routes=True)
    results = [simulate(day, seed=seed) for seed in range(10)]
    assert [r.lateness for r in results] == pytest.approx(
        [max(r.routes[0][0].arrive - 10, 0) for r in results]
    )
    assert 0 < sum(r.lateness > 0 for r in results) < 10
    assert not any(r.unserved for r in results)


@pytest.mark.parametrize(
    ("time", "divert", "distance", "cancelled"),
    [(4, False, 20, [1]), (4, True, 8, [1]), (12, False, 20, [1]), (16, False, 60, [])],
)
def test_a_cancellation_counts_until_the_pickup(time, divert, distance, cancelled):
    result = simulate(one_van(request(10, 30, window=(15, 50)), cancelled_at=[time], divert=divert))
    assert (result.distance, result.cancelled) == (distance, cancelled)


def test_a_rate_cancels_that_share_of_orders_that_wait_to_the_last():
    day = day_of(*[request(0, window=(900, 900))] * 400, cancel_rate=0.25)
    assert len(simulate(day).cancelled) == pytest.approx(100, abs=25)


def test_a_vehicle_is_turned_where_it_is():
    orders = request(100), request((30, 40), window=(0, 75), call=30)
    assert simulate(one_van(*orders)).unserved == [2]
    turned, reached = simulate(one_van(*orders, divert=True)).routes[0][:2]
    assert (turned.kind, turned.x, turned.arrive, reached.request, reached.start) == (
        "standby",
        30,
        30,
        2,
        70,
    )


def test_a_held_order_goes_once_company_makes_it_cheap():
    @holding_rule
    def worth_five(order, params):
        return 5.0

    day = one_van(request(20, window=(0, 300)), request(21, window=(0, 121), call=100))
    result = simulate(day, load("drive-first").changed(holding=Part(worth_five)))
    assert (result.routes[0][0].leave, result.cost) == (100, 42)


def test_a_wave_leaves_after_its_lead_and_is_final():
    orders = [request(0, 10, call=call) for call in (5, 20, 31)]
    result = simulate(day_of(*orders, waves=Waves(30, 4), costs=Costs(vehicle=0)))
    starts = {v.request: v.start for route in result.routes for v in route if v.kind == "delivery"}
    assert (starts, result.vehicles, result.cost) == ({1: 44, 2: 44, 3: 74}, 1, 40)


def test_staffing_keeps_a_seeded_share_and_smaller_shares_nest():
    day = pdp_gym.generate("fleet", 1, vehicles=20)[0]
    half, most = ({v.id for v in day.staffed(share, 3).fleet.vehicles} for share in (0.5, 0.85))
    assert (len(half), len(most), half < most) == (10, 17, True)
    assert half != {v.id for v in day.staffed(0.5, 4).fleet.vehicles}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"shift": (9, 8)}, "shift must end"),
        ({"speed": 0}, "speed must be at least"),
        ({"start": (1,)}, "two numbers"),
    ],
)
def test_a_bad_vehicle_is_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        Vehicle("a", **fields)


@pytest.mark.parametrize("name", ["fleet", "waves", "meals"])
def test_such_days_are_written_and_read_whole(name, tmp_path):
    stored = SAMPLES / "version-2" / f"{name}.json"
    day = pdp_gym.read(stored)
    assert pdp_gym.write(day, tmp_path / "day.json").read_text() == stored.read_text()
    assert simulate(day).to_dict() == simulate(STORED_DAYS[name]).to_dict()


STORED_DAYS = {
    "fleet": with_options(
        random_day(2, count=4), 1, ["table", "delay", "speeds", "noise", "cancel", "divert"]
    ),
    "waves": in_waves(random_day(2, count=4), 5),
    "meals": random_meals(0, 4),
}
TWO = request(10, 20, load=3), request(15, 20, load=3, call=5)
VAN = Vehicle("a", capacity=6)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"fleet": Fleet(vehicles=[replace(VAN, capacity=5)])}, "above the capacity"),
        ({"fleet": Fleet(vehicles=[replace(VAN, speed=0.9)])}, "starts at 10, not at"),
        ({"fleet": Fleet(vehicles=[replace(VAN, shift=(1, 1000))])}, "before it is free"),
        ({"fleet": Fleet(vehicles=[replace(VAN, shift=(0, 900))])}, "after the day's end"),
        ({"fleet": Fleet(vehicles=[replace(VAN, end=(1, 0))])}, "depot visit starts at"),
        ({"fleet": Fleet(vehicles=[replace(VAN, distance_cost=2)])}, "cost is given as"),
        ({"fleet": Fleet(vehicles=[replace(VAN, id="b")])}, "id is b"),
        ({"fleet": Fleet(vehicles=[VAN], speeds={5: 0.5})}, "starts at 10, not at 15"),
        ({"fleet": Fleet(vehicles=[VAN], noise=0.2)}, "starts at 10, not at"),
        ({"costs": Costs(delay=1)}, "cost is given as"),
        ({"cancelled_at": [None, 12]}, "after its cancellation at 12"),
    ],
)
def test_the_check_knows_each_rule(change, fault):
    day = day_of(*TWO, fleet=Fleet(vehicles=[VAN]))
    result = simulate(day).to_dict()
    assert check(day, result) == []
    assert fault in " ".join(check(day.replace(**change), result))


def test_the_check_accounts_for_every_order():
    day = one_van(request(10, window=(0, 10)), request(-10, window=(0, 12)))
    honest = simulate(day).to_dict()
    for change, fault in [
        ({"unserved": []}, "Request 2 is not served"),
        ({"unserved": [], "cancelled": [2]}, "never was"),
        ({"unserved": [1, 2]}, "Request 1 has 2 outcomes"),
        ({"vehicle_numbers": [1]}, "the fleet has 1 vehicles"),
        ({"delay": 0}, "delay is given as"),
    ]:
        assert fault in " ".join(check(day, copy.deepcopy(honest) | change))
    assert "Request 2 is not served." in check(day.replace(fleet=Fleet()), honest)
    assert math.isclose(honest["cost"], 520)
