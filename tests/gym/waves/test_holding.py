"""Which orders leave with a wave: prices, and the rules that set them."""

import itertools
import math

import gymnasium
import numpy as np
import pytest

import pdp_eval
import pdp_gym
import pdp_gym.envs
import pdp_training
from pdp_gym import Costs, Fleet, Instance, TravelMatrix, Waves, check, simulate
from pdp_gym.play.wave import first_choices, first_wave
from pdp_policies import Outlook, Part, holding_rule, load

DAYS = pdp_gym.generate("waves", 12, requests=150, customers=60)


@holding_rule(parameters={"price": 0.0})
def flat(order, params):
    return params.price


def priced(price):
    return load("drive-first").changed(holding=Part(flat, {"price": price}))


def day_of(places, closes, **settings):
    x, y = np.transpose(places)
    columns = {"pickup_x": 0, "pickup_y": 0, "delivery_x": x, "delivery_y": y}
    columns |= {"delivery_close": closes, "load": 1}
    usual = {"end": 2000, "waves": Waves(500, 0, 500), "costs": Costs(vehicle=0)}
    return Instance.from_arrays(columns, **usual | settings)


def sent(day, policy, router="sisr"):
    return sorted(map(sorted, first_wave(day, load(policy), pdp_gym.Router(router))))


def mean_cost(days, policy, router="sisr:iterations=20"):
    results = pdp_gym.simulate_many(days, policy, router, workers=1)
    assert not any(check(result.instance, result) for result in results)
    return np.mean([result.cost for result in results])


def test_an_order_goes_only_if_its_price_covers_its_detour():
    day = day_of([(30, 0), (30, 40)], [100, 2000])  # 40 + 50 - 30
    assert (sent(day, priced(59)), sent(day, priced(61))) == ([[0]], [[0, 1]])


@pytest.mark.parametrize("seed", range(6))
def test_prices_are_collected_as_well_as_by_trying_every_plan(seed):
    rng = np.random.default_rng(seed)
    times, lengths = rng.integers(10, 60, (2, 7, 7)) * (1 - np.eye(7))
    closes = [100, 130, 2000, 2000, 2000, 2000]
    day = day_of(rng.random((6, 2)), closes, fleet=Fleet(capacity=3)).replace(
        delivery_place=range(1, 7), travel=TravelMatrix(times, lengths)
    )

    def cost(tour):
        legs = list(itertools.pairwise([0, *(order + 1 for order in tour), 0]))
        arrivals = np.cumsum([times[leg] for leg in legs])[:-1]
        in_time = (arrivals <= np.take(closes, tour)).all()
        return sum(lengths[leg] - 35 for leg in legs) + 35 if in_time else math.inf

    def least(left):
        if not left:
            return 0
        tours = (t for n in (1, 2, 3) for t in itertools.permutations(left, n) if min(left) in t)
        options = [cost(tour) + least(left - set(tour)) for tour in tours]
        return min(options + [least(left - {min(left)})] * (min(left) > 1))

    tours = first_wave(day, priced(35), pdp_gym.Router("sisr:iterations=3000"))
    assert sum(map(cost, tours)) == least(set(range(6)))


@pytest.mark.parametrize("router", ["insertion", "sisr", "tabu:iterations=5"])
def test_the_fixed_rules(router):
    day = day_of([(30, 0), (31, 0), (-90, 0)], [100, 2000, 2000], fleet=Fleet(capacity=2))
    found = [sent(day, rule, router) for rule in ("send-all", "keep-back", "send-due")]
    assert found == [[[0, 1], [2]], [[0, 1]], [[0]]]


def test_vehicles_that_are_back_are_used_before_new_ones_are_paid_for():
    day = day_of([(30, 0), (0, 30)], [100, 2000], costs=Costs(vehicle=1000)).replace(call=[0, 500])
    assert simulate(day, "send-all", "sisr").cost == 1000 + 60 + 60


def test_intensity_counts_the_deliveries_of_a_history_that_come_in_time():
    day = day_of([(100, 0), (-100, 0)], [2000, 2000])

    def near(call):
        history = pdp_gym.history_of([day_of([(101, 0)], 2000).replace(call=call)])
        return first_choices(day, load("drive-first").changed(history=history))[:, 2].tolist()

    assert near(400)[0] > 0.5 > near(400)[1]
    assert near(0) == [0, 0]


def test_what_is_shown_does_not_depend_on_units():
    day = DAYS[0]
    times = [n for n in day.requests.dtype.names if n.endswith(("call", "open", "close", "ice"))]
    quarter = day.replace(
        **{name: day.requests[name] / 4 for name in times},
        end=day.end / 4,
        travel=TravelMatrix(day.travel.times / 4),
        waves=Waves(900, 900, day.waves.last / 4),
        outlook=Outlook(day.outlook.orders / [4, 1, 1, 1, 4, 4, 4, 1], day.outlook.days),
    )
    shown, other = (first_choices(one, load("drive-first"))[:, 2:] for one in (day, quarter))
    assert shown.any()
    assert shown == pytest.approx(other)


def test_later_orders_change_nothing_that_has_left():
    day = DAYS[1]
    results = [
        simulate(one, "best", "sisr:iterations=30")
        for one in (day, day.subset(day.requests["call"] <= 7200))
    ]
    early = [
        sorted(
            (v.request, v.start)
            for r in result.routes
            for v in r
            if v.kind == "pickup" and v.start <= 10800
        )
        for result in results
    ]
    assert early[0] == early[1] != []


def test_best_beats_the_fixed_rules_on_days_of_another_town():
    costs = [mean_cost(DAYS, name) for name in ("best", "keep-back", "send-all")]
    assert costs == sorted(costs)


def test_prices_learned_from_hindsight_beat_those_that_they_start_from():
    policy = pdp_training.learn_prices(DAYS[:6], steps=25, planner="sisr:iterations=50")
    start = policy.changed(holding=Part("prices"))
    assert mean_cost(DAYS[6:], policy) < mean_cost(DAYS[6:], start)


def test_stock_ppo_learns_to_hold_orders():
    baselines = pytest.importorskip("stable_baselines3")
    days = pdp_gym.generate("waves", 60, requests=20, customers=20)
    # The depot stays open so long that an untrained agent's prices send everything.
    days = [day.replace(end=10 * day.end) for day in days]
    env = pdp_gym.envs.make_sb3_env(32, role="holding", instances=days[:30])
    settings = {"n_steps": 128, "batch_size": 1024, "learning_rate": 3e-3, "gamma": 1.0}
    model = baselines.PPO("MlpPolicy", env, seed=0, **settings)
    held_out = gymnasium.make("PDPHolding-v0", instances=days[30:])

    def costs():
        for index in range(30):
            seen, over = held_out.reset(options={"instance": index})[0], False
            while not over:
                seen, _, over, _, info = held_out.step(model.predict(seen, deterministic=True)[0])
            yield info["cost"]

    before = list(costs())
    model.learn(30_000)
    assert pdp_eval.saving(before, list(costs()), range(30)).low > 0.05
