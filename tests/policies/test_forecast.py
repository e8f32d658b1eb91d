"""The forecast of calls, and the rules that read it."""

import json
from dataclasses import replace

import numpy as np
import pytest

import pdp_gym
from pdp_gym import Costs, Fleet, TravelMatrix, Vehicle, check, history_of, simulate
from pdp_policies import Advisor, Forecast, History, InputError, Part, Policy, assignment_rule, load
from pdp_policies._jit import in_python
from pdp_policies.demand import calls_near, vehicles_near
from tests.gym.dispatch.outside import Outside, assert_same_day, dispatcher_for
from tests.helpers import SAMPLES, day_of, request

PRICES = Costs(0, unserved=100)


def expecting(*cells):
    """A history that expects so many calls at each x, evenly over a day of 1000."""
    places, calls = zip(*cells, strict=True)
    rows = np.tile(np.array(calls) / 2, (2, 1))
    forecast = Forecast([(x, 0) for x in places], rows, 0, 1000, response_time=10)
    return History(np.zeros((0, 4)), forecast=forecast)


def cabs(*places, **options):
    return Fleet(vehicles=[Vehicle(n, (x, 0)) for n, x in enumerate(places)], **options)


@pytest.fixture(scope="module")
def town():
    days = pdp_gym.generate("fleet", 50, 3, pattern=3)
    return history_of(days[:30]), days[30:]


def test_it_recovers_the_rates_that_made_the_calls():
    rng, days = np.random.default_rng(0), 50
    west = np.column_stack([rng.uniform(0, 50, 30 * days), rng.normal(0, 1, (30 * days, 2))])
    east = np.column_stack([rng.uniform(50, 100, 10 * days), rng.normal(40, 1, (10 * days, 2))])
    forecast = History(np.vstack([west, east])[:, [0, 1, 2, 0]], days, 0, 100).expected
    is_west, (morning, _, evening) = forecast.centres[:, 0] < 20, np.split(forecast.rows, 3)
    found = [half[:, side].sum() for half in (morning, evening) for side in (is_west, ~is_west)]
    assert found == pytest.approx([20, 0, 0, 20 / 3], abs=1)
    assert is_west.sum() > (~is_west).sum() > 5  # cells follow the demand


def test_a_policy_file_holds_the_forecast_and_no_order(town, tmp_path):
    history, days = town
    policy = load("proactive").changed(history=history)
    stored = json.loads(policy.save(tmp_path / "p.json").read_text())
    assert (stored["version"], stored["policy"]["history"]["points"]) == (3, [])
    centres = np.array(stored["policy"]["history"]["forecast"]["centres"])
    assert np.abs(history.points[:, None, 1:3] - centres).max(2).min() > 1e-3
    assert simulate(days[0], tmp_path / "p.json").routes == simulate(days[0], policy).routes


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("rows", [[1.0], [1.0]], "a number for each centre"),
        ("centres", [[0, 0]] * 49, "1 to 48 centres"),
        ("end", 0, "an end after its start"),
        ("response_time", -1, "not negative"),
    ],
)
def test_a_damaged_forecast_is_refused(tmp_path, field, value, cause):
    stored = json.loads((SAMPLES / "version-3/value.json").read_text())
    stored["policy"]["history"]["forecast"][field] = value
    (tmp_path / "p.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=f"p.json.*{cause}"):
        load(tmp_path / "p.json")


def test_a_stored_policy_with_values_is_written_as_it_was_read(tmp_path):
    stored = SAMPLES / "version-3/value.json"
    assert load(stored).save(tmp_path / "p.json").read_text() == stored.read_text()


def test_a_rule_sees_the_forecast_corrected_and_where_the_routes_end():
    shown = []

    def note(decision):
        shown.append(decision)
        return 0

    orders = [request(0, 30, call=100, delivery_service=5), request(500, call=200)]
    day = day_of(*orders, fleet=cabs(0, 500, open_routes=True), costs=PRICES)
    simulate(day, note, history=expecting((0, 100), (500, 100)))
    # By 100, each cell expects 10 calls; the first has had 1. The priors count as 100 and 40 calls.
    level = (100 + 1) / (100 + 20)
    levels = [level * (40 + calls) / (40 + level * 10) for calls in (1, 0)]
    assert shown[0].cells["level"].tolist() == pytest.approx(levels)
    assert calls_near(shown[0], 0.0, 0.0, 100.0, 600.0, 1.0) == pytest.approx(50 * levels[0])
    assert shown[0].fleet[["end_x", "end_at", "until"]].tolist() == [
        (30, 135, 1000),
        (500, 0, 1000),
    ]
    near = in_python(vehicles_near)
    assert [near(shown[0], 30, 0, time, 10, -1) for time in (135, 125)] == pytest.approx(
        [1, 0.5], abs=1e-4
    )


def test_an_offer_says_where_the_route_ends_with_and_without_the_order():
    @assignment_rule
    def only_from_20_to_7(offer, params):
        ends = offer.end_x_before == 20 and offer.end_x_after == 7
        return 0.0 if ends and offer.homeward == 13 and offer.vehicle == 1 else 1000.0

    day = day_of(request(5, 7, call=1), fleet=cabs(0, 20, 6), costs=PRICES)
    policy = Policy(Part("drive-first"), assignment=Part(only_from_20_to_7))
    assert (simulate(day).vehicle_ids, simulate(day, policy).vehicle_ids) == ([2], [1])


def test_idle_cabs_split_up_between_the_places_where_calls_are_expected():
    orders = [request(x, call=500, window=(0, 505)) for x in (-20, 20)]
    day = day_of(*orders, fleet=cabs(1, 2, open_routes=True), costs=PRICES)
    history = expecting((-20, 200), (20, 200))
    assert len(simulate(day, "thrifty", history=history).unserved) == 2
    assert simulate(day, "drive-first+forecast", history=history).unserved == []
    advisor = Advisor("proactive", depot=[0, 0], end=1000, open_routes=True, history=history)
    assert advisor.advise(0, [1, 0]).standby["x"] > 1
    busy = {"x": -20, "y": 0, "stops_left": 1, "route_end": [20, 0], "route_end_at": 2}
    assert advisor.advise(0, [1, 0], others=[busy]).standby["x"] < 1


def test_on_a_matrix_a_cab_goes_only_to_a_known_place_in_the_cell():
    xs = np.array([0, -20, 20])
    travel = TravelMatrix(np.abs(np.subtract.outer(xs, xs)).astype(float))

    def trip(start, end, **fields):
        return request(xs[start], xs[end], pickup_place=start, delivery_place=end, **fields)

    orders = [trip(1, 1, call=50), trip(2, 0, call=300), trip(2, 0, call=600, window=(0, 605))]
    fleet = Fleet(vehicles=[Vehicle(1, (0, 0), start_place=0)], open_routes=True)
    day = day_of(*orders, fleet=fleet, costs=PRICES, travel=travel)
    result = simulate(day, "proactive", history=expecting((-20, 1), (20, 400)))
    moves = [visit for visit in result.routes[0] if visit.kind == "standby"]
    assert (result.unserved, check(day, result)) == ([], [])
    assert {(visit.x, visit.leave > 300) for visit in moves} == {(20, True)}


@pytest.mark.parametrize("router", ["insertion", "matching"])
def test_the_forecast_saves_in_a_town(town, router):
    history, days = town
    thrifty, blind, seeing = (
        sum(r.cost for r in pdp_gym.simulate_many(days, policy, router, history=past))
        for policy, past in (("thrifty", None), ("proactive", None), ("proactive", history))
    )
    assert seeing < 0.96 * thrifty
    assert seeing < blind < thrifty


def test_a_dispatcher_reads_the_forecast_as_a_simulation_does(town):
    history, (day, *_) = town
    day = day.replace(fleet=replace(day.fleet, noise=0), cancel_rate=0)
    live = Outside(day, dispatcher_for(day, "proactive", "insertion", 3, history=history)).run()
    assert_same_day(live, simulate(day, "proactive", "insertion", 3, history=history))
