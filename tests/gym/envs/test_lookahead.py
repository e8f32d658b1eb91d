"""Forks and rollouts see the history, and nothing of the day's real future."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded

import pdp_gym
from pdp_gym import Costs, Fleet, InputError, TravelMatrix
from pdp_gym.envs import RolloutPolicy
from pdp_policies import load
from tests.helpers import day_of, random_day, request, with_options

NAMES = ["PDPWaiting-v0", "PDPStandby-v0", "PDPAssignment-v0", "PDPHolding-v0"]
USUAL = dict(zip(NAMES, [0.0, 0, 0, 1.0], strict=True))  # as least-commitment acts
DAY, OTHER, *PAST = pdp_gym.generate("fleet", 6, requests=70, vehicles=3, pattern=11)


def now_of(env):
    return env._batch.simulator.batch.clocks[0].now


def started(name, day, steps, history=PAST, seed=3, **options):
    env = gymnasium.make(name, instances=[day], history=history, **options).unwrapped
    env.reset(options={"seed": seed})
    for _ in range(steps):
        env.step(USUAL[name])
    return env


def played_on(env, action):
    steps = [env.step(action)]
    while not steps[-1][2]:
        steps.append(env.step(action))
    return [(seen.tolist(), reward) for seen, reward, *_ in steps], steps[-1][4]


@pytest.mark.parametrize("name", NAMES)
def test_two_days_that_agree_up_to_now_give_the_same_fork(name):
    env = started(name, DAY, 20)
    now = now_of(env)
    # The other day has other calls to come, in front of the rest, and cancels all that it can.
    kept, later = DAY.subset(DAY.requests["call"] <= now), OTHER.requests[::2]
    later = later[later["call"] > now]
    twin = DAY.replace(
        requests=np.concatenate([later, kept.requests]),
        ids=(*(f"other {n}" for n in range(len(later))), *kept.ids),
        cancelled_at=[*later["call"] + 1, *[now + 0.01] * len(kept)],
    )
    envs = env, started(name, twin, 20)
    first, second = (played_on(one.fork(seed=5), USUAL[name]) for one in envs)
    assert first[0] == second[0]
    assert first[1]["unserved"] == second[1]["unserved"]
    assert np.array_equal(*(one.rollouts(3) for one in envs))
    assert first[0] != played_on(env.fork(seed=6), USUAL[name])[0]
    untouched = played_on(started(name, DAY, 20), USUAL[name])[0]
    assert played_on(env, USUAL[name])[0] == untouched != first[0]


def test_a_fork_draws_whole_past_orders_and_can_be_pickled_and_forked():
    env = started(NAMES[2], DAY, 20)
    fork, now = env.fork(), now_of(env)
    known = DAY.requests[DAY.requests["call"] <= now].tolist()
    requests = fork.instance.requests.tolist()
    assert requests[: len(known)] == known and len(requests) > len(known) + 10
    assert set(requests[len(known) :]) <= {row for day in PAST for row in day.requests.tolist()}
    assert min(row[0] for row in requests[len(known) :]) > now
    saved = pickle.dumps(fork)
    assert DAY.requests[-1].tobytes() not in saved
    again = pickle.loads(saved)
    assert played_on(again.fork(4), 0)[0] == played_on(env.fork(4), 0)[0]
    assert played_on(again, 0)[0] == played_on(fork, 0)[0]


def test_a_leg_under_way_is_drawn_anew_given_that_it_has_not_ended():
    fleet = Fleet(size=1, ceiling=True, open_routes=True, noise=0.5)
    settings = {"fleet": fleet, "costs": Costs(0, distance=0, travel_time=1, unserved=0)}
    day = day_of(request(100), request(100, call=120), **settings)
    past = [day_of(request(5), **settings)]
    slow = [s for s in range(30) if pdp_gym.simulate(day, seed=s).routes[0][0].arrive > 120][:2]
    costs = [started(NAMES[2], day, 1, past, seed).rollouts(600, actions=[0]) for seed in slow]
    assert costs[0] == costs[1]
    spread = np.sqrt(np.log1p(0.5**2))
    times = 100 * np.random.default_rng(0).lognormal(-(spread**2) / 2, spread, 10**5)
    assert costs[0] == pytest.approx(times[times > 120].mean(), rel=0.04)


def test_a_known_order_is_cancelled_as_often_as_its_age_leaves_room_for():
    settings = {"fleet": Fleet(size=1, ceiling=True), "costs": Costs(0, unserved=0)}
    late = request(10, window=(400, 400))
    day = day_of(late, request(0, call=200), cancel_rate=0.5, **settings)
    seed = next(s for s in range(30) if not pdp_gym.simulate(day, seed=s).cancelled)
    env = started(NAMES[2], day, 1, [day_of(request(5), **settings)], seed)
    # Half of its time has passed: 1/4 of all orders is cancelled later, of the 3/4 that are left.
    cancelled = [np.isfinite([*env.fork(n).instance.cancelled_at, np.inf][0]) for n in range(300)]
    assert np.mean(cancelled) == pytest.approx(1 / 3, abs=0.07)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("options", [["table", "noise", "cancel", "divert", "delay"], []])
def test_a_rollout_is_a_fork_that_the_policy_plays_on(name, options):
    day, *past = (with_options(random_day(seed, count=25), 0, options) for seed in (2, 4, 6))
    env = started(name, day, 3, past, static_share=0.2)
    actions = [0, 1] if name in NAMES[1:3] else [-1.0, 1.0]
    for action, cost in zip(actions, env.rollouts(1, seed=7, actions=actions), strict=True):
        fork = env.fork(seed=7)
        fork.step(action)
        usual = fork.action_for if name == NAMES[0] else None
        over = False
        while not over:
            rule = usual and usual(load("least-commitment")(fork.decision))
            *_, over, _, info = fork.step(rule if usual else USUAL[name])
        assert info["cost"] == pytest.approx(cost)


def test_rollouts_keep_the_near_vehicle_for_the_call_that_always_comes():
    fleet = Fleet(size=2, ceiling=True, starts=[(0, 0), (-30, 0)], open_routes=True)
    settings = {"fleet": fleet, "costs": Costs(0, unserved=500)}
    first = request(-10, -60, window=(0, 25), call=1)
    day, past = (day_of(first, request(x, call=5, window=(5, 20)), **settings) for x in (9, 10))
    env = started(NAMES[2], day, 0, [past.subset([1])], candidates=2)
    assert env.rollouts(4)[:2].tolist() == [10 + 50 + 500, 20 + 50 + 10]
    assert RolloutPolicy(4)(env) == 1
    assert RolloutPolicy(4, horizon=0.001)(env) == 0


def test_waves_draw_from_their_outlook_and_vector_environments_fork_too():
    days = pdp_gym.generate("waves", 2, requests=60, customers=30)
    envs = gymnasium.make_vec(NAMES[3], 3, instances=days)
    envs.reset(seed=0)
    assert envs.rollouts(2).shape == (3, 3)
    fork = envs.fork()
    for slot in range(3):
        assert 0.5 < len(fork.episode(slot)[0]) / len(envs.episode(slot)[0]) < 2
    twin = copy.deepcopy(fork)
    for _ in range(80):
        assert np.array_equal(fork.step(np.ones(3))[1], twin.step(np.ones(3))[1])


def test_what_cannot_be_forked_says_why():
    env = gymnasium.make(NAMES[0], instances=[DAY]).unwrapped
    with pytest.raises(ResetNeeded):
        env.fork()
    env.reset()
    with pytest.raises(InputError, match="whole past days, and there are none"):
        env.fork()
    day = random_day(0, "matrix")
    other = random_day(2, "matrix")
    with pytest.raises(InputError, match="another travel matrix"):
        started(NAMES[0], day, 0, [other]).fork()
    same = other.subset([0]).replace(
        travel=TravelMatrix(day.travel.times.copy()), pickup_close=400, delivery_close=450
    )
    assert np.isfinite(started(NAMES[0], day, 0, [same]).rollouts(2)).all()
    with pytest.raises(InputError, match="An action must be at most 5"):
        started(NAMES[2], DAY, 0).rollouts(actions=[6])
