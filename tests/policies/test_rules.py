"""Each rule against its paper's definition, worked out by hand."""

import math

import numpy as np
import pytest

import pdp_gym
from pdp_policies import Advisor, History, Part, load, waiting_rule
from tests.helpers import day_of, request

# From x = 10: legs of 10 and 30, and 50 home. The first window allows a wait of 60.
STOPS = [{"x": 20, "y": 0, "open": 25, "close": 70}, {"x": 50, "y": 0, "close": 900}]


def wait(policy, stops=STOPS, place=(10, 0), others=(), time=0, **day):
    return Advisor(policy, depot=(0, 0), end=1000, **day).advise(time, place, stops, others).wait


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        ("drive-first", 0),
        ("wait-first", 60),
        ("least-commitment", 15),
        ("depot", 0),
        ("max-distance", 0),
        ("location", 20),
        ("distance", 60 * 10 / 90),
        ("variable", 0),  # 90 of driving is more than the slack
    ],
)
def test_the_general_rules(policy, expected):
    assert wait(policy) == pytest.approx(expected)


def test_the_rules_that_wait_only_in_some_places():
    assert wait("depot", place=(0, 0)) == 50
    assert wait("max-distance", place=(60, 0)) == 30
    assert wait("variable", [STOPS[0] | {"close": 190}, STOPS[1]]) == pytest.approx(180 * 10 / 90)


def test_intensity_follows_equations_1_and_2():
    history = History([[0, 9, 9, 0], [20, 10, 30, 0], [500, 10, 0, 400]], end=1000)
    here = 1 - (30 + 400) / 2 / 1000
    there = 1 - (400 - 25) / 1000  # at time 25, only the last call is still to come
    value = 0.2 * 25 / 1000 + 0.5 * here / (here + there) + 0.3 * 60 / 1000
    policy = load("intensity", alpha=0.2, beta=0.5, gamma=0.3, epsilon=0.1)
    assert wait(policy, history=history) == pytest.approx(60 * (value - 0.1) / 0.9, rel=1e-6)


def test_intensity_where_the_paper_is_silent():
    assert wait(load("intensity", alpha=0, beta=1, gamma=0, epsilon=0)) == 30
    assert wait(load("intensity", alpha=1, beta=1, gamma=1, epsilon=1)) == 0
    assert wait(load("intensity", alpha=0, beta=0, gamma=0, epsilon=0)) == 0


def test_a_long_history_is_thinned_with_little_error():
    rng = np.random.default_rng(0)
    points = np.column_stack(
        [rng.uniform(0, 1000, 50_000), rng.normal(0, 90, (50_000, 2)), np.zeros(50_000)]
    )
    here, there = (
        1 - np.hypot(p[:, 1] - x, p[:, 2]).mean() / 1000
        for x, t in ((10, 0), (20, 25))
        for p in [points[points[:, 0] > t]]
    )
    policy = load("intensity", alpha=0, beta=1, gamma=0, epsilon=0)
    assert wait(policy, history=History(points, 100, end=1000)) == pytest.approx(
        60 * here / (here + there), rel=1e-3
    )


def test_the_presets_are_the_papers_tables():
    assert load("intensity").members["R1"].params("waiting").tolist() == [
        0.486998,
        0.080907,
        0.747825,
        0.104138,
    ]
    assert wait("intensity", group="R2") == pytest.approx(60 * (0.06 - 0.023979) / (1 - 0.023979))


def test_stochastic_waits_only_if_all_three_conditions_hold():
    # Two days, each with one call in the vehicle's zone in the first of 15 periods.
    history = History([[5, 10, 0, 0], [9, 10, 0, 0], [900, 160, 150, 0]], 2, end=1000)
    chance = 1 - math.exp(-50 / (1000 / 15))

    def stochastic(others=(), **changes):
        values = {"alpha": 0, "delta": 0.2, "s": chance - 0.01, "beta": 0, "crowd": 0} | changes
        return wait(load("stochastic", **values), history=history, others=others)

    assert stochastic() == pytest.approx(50)
    assert stochastic(s=chance + 0.01) == 0
    assert stochastic(alpha=0.2) == 0  # a quarter of the diagonal is 53
    assert stochastic([(11, 1)]) == 0
    assert stochastic([(11, 1)], crowd=0.1) == stochastic([(90, 90)]) == pytest.approx(50)


def zoned(policy, *places, calls=None):
    """At each place, the share of the slack that is waited. Service takes 10."""
    shares, rule = {}, load(policy)

    def recording(decision):
        answer = rule(decision)
        shares[decision.x, decision.y] = answer / decision.slack
        return 0 if decision.now >= 5 else 5

    times = [(100 * n, 100 * n + 90) for n in range(1, len(places) + 1)]
    requests = [
        request(place, window=window, due=window, pickup_service=10, call=call)
        for place, window, call in zip(places, times, calls or [0] * len(places), strict=True)
    ]
    pdp_gym.simulate(day_of(*requests), recording)
    return [shares[place] for place in places[:-1]]


def test_dynamic_waits_only_between_zones():
    assert zoned("dynamic", (10, 10), (15, 15), (40, 40), (45, 42)) == [0, 1, 0]


def test_a_far_stop_splits_a_zone_and_a_near_one_joins_a_half():
    assert zoned("dynamic", (10, 10), (40, 40), (15, 15), calls=[0, 1, 0]) == [1, 1]
    assert zoned("dynamic", (10, 10), (3, 3), (19, 19), calls=[0, 1, 0]) == [0, 1]


def test_a_served_stop_keeps_its_part_in_the_base():
    assert zoned("dynamic", (10, 10), (18, 18), (26, 26), calls=[0, 0, 150]) == [0, 1]


def test_advanced_dynamic_waits_for_the_zones_share_of_the_time_spans():
    day = day_of(
        request((0, 0), window=(0, 0), due=(0, 10), pickup_service=10),
        request((30, 40), window=(0, 500), due=(0, 520), pickup_service=20),
        request((60, 80), window=(0, 500), due=(0, 530), pickup_service=30),
    )
    first, second, third = pdp_gym.simulate(day, "advanced-dynamic").routes[0][:6:2]
    span = second.end - second.start  # the three zones span 10, 20 and 30
    slack = 500 - (10 + second.arrive - second.leave + span + 50)
    assert second.leave - first.end == pytest.approx(slack * 10 / 60)
    assert third.leave - second.end == pytest.approx(slack * 50 / 60 * span / 50)


def test_a_users_rule_runs_compiled_and_like_the_same_callable(days):
    @waiting_rule(parameters={"share": 0.5})
    def part(decision, params):
        return params[0] * decision.slack

    compiled = pdp_gym.simulate(days[0], load(part, share=0.25))
    assert compiled.cost == pdp_gym.simulate(days[0], lambda decision: 0.25 * decision.slack).cost


@pytest.mark.parametrize("name", ["intensity", "stochastic"])
def test_a_floored_rule_contains_the_papers_rule_and_the_fixed_ones(days, name):
    def cost(policy, **values):
        return pdp_gym.simulate(days[0], load(policy, **values), history=days[1:2]).cost

    values = {"alpha": 0.1, "beta": 0.9} | ({"s": 0.1} if name == "stochastic" else {})
    same = {
        cost(name, **values): {"floor": 0},
        cost("least-commitment"): {"share": 0},
        cost("variable"): {"floor": 0, "spread": 1, "share": 0},
        cost("drive-first"): {"floor": 0, "share": 0},
    }
    assert [cost(f"floored-{name}", **values, **more) for more in same.values()] == list(same)
    assert len(same) == 4


def test_the_floor_holds_up_a_short_wait_and_the_share_scales_the_rest():
    # With only beta, Intensity waits for half the slack of 60. Least-commitment waits 15.
    half = {"alpha": 0, "beta": 1, "gamma": 0}
    assert wait(load("floored-intensity", **half, epsilon=0, share=0.4)) == 15 + 0.4 * 15
    assert wait(load("floored-intensity", **half, epsilon=1, floor=0.8)) == 12


def test_a_drifting_vehicle_takes_work_on_its_way_home():
    # Free at x = 100 at time 100. Only from 30 or nearer can the call at x = 50 be served in time.
    day = day_of(request(100), request(50, window=(0, 190), call=140))
    assert pdp_gym.simulate(day, "drive-first+depot").vehicles == 2
    [route] = pdp_gym.simulate(day, "drive-first+drift").routes
    steps = [visit.x for visit in route if visit.kind == "standby"]
    assert steps[:20] == pytest.approx(range(98, 58, -2))
    assert [visit.start for visit in route if visit.request == 2] == pytest.approx([150, 150])


def test_pulls_contain_drifting_and_staying(days):
    for day in days[::3]:
        for standby, values in (("+drift", {}), ("", {"home": 0})):
            policy = load("variable").changed(standby=Part("pulls", values))
            found = pdp_gym.simulate(day, policy, history=days[:1])
            assert found.cost == pdp_gym.simulate(day, "variable" + standby).cost


def test_pulls_lead_toward_the_calls_to_come_and_away_from_idle_vehicles():
    def stands(day, history=None, **values):
        policy = load("drive-first").changed(standby=Part("pulls", {"home": 0} | values))
        routes = pdp_gym.simulate(day, policy, history=history).routes
        return [[(v.x, v.y) for v in route if v.kind == "standby"][-1] for route in routes]

    north = History([[990, 0, 0, 0, 0.01], [990, 60, 150, 0, 5], [990, 150, 0, 0, 0.01]], end=1000)
    [place] = stands(day_of(request(60)), north, demand=1, inertia=0.1)
    assert place == pytest.approx((65, 145), abs=5)  # the centre of that zone
    pair = day_of(*(request((50, y), window=(0, 51)) for y in (-5, 5)))
    (_, low), (_, high) = sorted(stands(pair, apart=1, inertia=0.15), key=lambda place: place[1])
    # A push of 50 d / (d² + 50²) falls to 0.15 at a distance of 326.
    assert high - low == pytest.approx(326, abs=5)
