"""The environments on real fleets, and those that decide about orders."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import pdp_eval
import pdp_gym
import pdp_gym.envs
from pdp_gym import Costs, Fleet, InputError, simulate
from tests.helpers import day_of, in_waves, random_day, request

DAYS = pdp_gym.generate("fleet", 3, requests=40, vehicles=2)
NAMES = ["PDPWaiting-v0", "PDPStandby-v0", "PDPAssignment-v0", "PDPHolding-v0"]


def play(env, choose, **reset):
    observation, info = env.reset(**reset)
    total, over = 0.0, False
    while not over:
        observation, reward, over, _, info = env.step(choose(observation, info))
        assert env.observation_space.contains(observation)
        total += reward
    assert total == pytest.approx(-info["cost"] * env.unwrapped.reward_scale)
    return info


@pytest.mark.parametrize(("name", "usual"), list(zip(NAMES, [[0.0], 0, 0, [1.0]], strict=True)))
def test_the_usual_action_plays_the_day_of_simulate_and_info_lists_lost_orders(name, usual):
    env = gymnasium.make(name, instances=DAYS)
    check_env(env.unwrapped, skip_render_check=True)
    info = play(env, lambda *_: usual, options={"instance": 1, "seed": 5})
    result = simulate(DAYS[1], "least-commitment", seed=5)
    assert result.unserved
    assert (info["unserved"], info["cancelled"]) == (result.unserved, result.cancelled)
    assert (info["cost"], info["delay"]) == pytest.approx((result.cost, result.delay))


@pytest.mark.parametrize("name", NAMES)
def test_the_vector_environment_equals_single_ones(name):
    options = {"instances": DAYS, "extra_observations": True, "max_episode_steps": 37}
    native = gymnasium.make_vec(name, 2, **options)
    singles = gymnasium.make_vec(name, 2, vectorization_mode="sync", **options)
    assert np.array_equal(*(envs.reset(seed=[3, 4])[0] for envs in (native, singles)))
    native.action_space.seed(0)
    truncations = 0
    for _ in range(120):
        actions = native.action_space.sample()
        ours, theirs = native.step(actions), singles.step(actions)
        for mine, other in zip(ours[:4], theirs[:4], strict=True):
            assert np.array_equal(mine, other)
        assert np.array_equal(ours[4].get("action_mask"), theirs[4].get("action_mask"))
        truncations += (ours[2] | ours[3]).sum()
    assert truncations


def test_extra_observations_follow_the_released_ones():
    plain, extra = (
        gymnasium.make(NAMES[0], instances=DAYS, extra_observations=more) for more in (False, True)
    )
    first, second = plain.reset(seed=0)[0], extra.reset(seed=0)[0]
    assert (len(first), list(second[:21])) == (21, list(first))
    left = extra.unwrapped.decision.shift_end - extra.unwrapped.decision.now
    shown = dict(zip(extra.unwrapped.observation_names, second, strict=True))
    assert shown["shift_left"] == pytest.approx(left / (left + 180))


def test_an_agent_picks_a_vehicle_holds_or_turns_away():
    fleet = Fleet(size=2, ceiling=True, starts=[(0, 0), (-5, 0)], open_routes=True)
    day = day_of(request(10, window=(0, 35)), fleet=fleet, costs=Costs(0, unserved=99, delay=1))
    env = gymnasium.make("PDPAssignment-v0", instances=[day], candidates=3)
    assert env.reset()[1]["action_mask"].tolist() == [1, 1, 0, 1, 1]
    assert [play(env, lambda *_, a=action: a)["cost"] for action in (0, 1, 2, 4)] == [
        20,
        30,
        20,
        99,
    ]
    assert play(env, lambda *_: 3)["cost"] == 10 + 35  # held to the last moment, and then served
    with pytest.raises(InputError, match="0, 1, 2, 3 or 4"):
        env.step(5)


@pytest.mark.parametrize("router", ["insertion", "tabu:iterations=5", "sisr:iterations=5"])
def test_whatever_an_agent_does_an_endless_fleet_loses_only_what_it_turns_away(router):
    rng, days = (
        np.random.default_rng(0),
        [random_day(1), random_day(2, "matrix"), in_waves(random_day(3))],
    )
    for name, choose in (
        (NAMES[2], lambda *_: rng.integers(5)),
        (NAMES[3], lambda *_: rng.uniform(-2, 1, 1)),
    ):
        env = gymnasium.make(name, instances=days, router=router)
        assert not any(play(env, choose, seed=seed)["unserved"] for seed in range(9))


def test_reset_heeds_its_seed_beside_options():
    day = random_day(0, count=30)
    env = gymnasium.make("PDPWaiting-v0", instances=[day])
    for seed in (1, 2):
        cost = play(env, lambda *_: [-1.0], seed=seed, options={"static_share": 0.5})["cost"]
        assert cost == simulate(day, static_share=0.5, seed=seed).cost
    assert (
        len({play(env, lambda *_: [-1.0], options={"static_share": 0.5})["cost"] for _ in range(3)})
        == 3
    )


def test_ppo_given_a_gymnasium_vector_environment_is_told_the_way():
    baselines = pytest.importorskip("stable_baselines3")
    with pytest.raises(ValueError, match="make_sb3_env"):
        baselines.PPO("MlpPolicy", gymnasium.make_vec("PDPWaiting-v0", 2))


def test_stock_ppo_beats_the_cheapest_choice_on_a_tight_fleet():
    baselines = pytest.importorskip("stable_baselines3")
    days = pdp_gym.generate("fleet", 300, requests=60, vehicles=2, cancel_rate=0)
    # A long trip costs more than its order is worth, and keeps a vehicle from the next.
    days = [day.replace(costs=Costs(0, distance=0.5, unserved=8, delay=0.1)) for day in days]
    env = pdp_gym.envs.make_sb3_env(32, role="assignment", instances=days[:200], candidates=2)
    settings = {"n_steps": 64, "batch_size": 512, "learning_rate": 3e-3, "gamma": 0.9}
    model = baselines.PPO("MlpPolicy", env, seed=0, **settings).learn(40_000)
    held_out, costs = gymnasium.make("PDPAssignment-v0", instances=days[200:], candidates=2), []
    for choose in (lambda *_: 0, lambda seen, _: model.predict(seen, deterministic=True)[0]):
        costs.append([play(held_out, choose, options={"instance": i})["cost"] for i in range(100)])
    assert pdp_eval.saving(*costs, range(100)).low > 0.03
