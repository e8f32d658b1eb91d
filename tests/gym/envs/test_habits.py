"""Tables, the details of a step, and what RL libraries do with environments."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import pdp_gym
from pdp_gym import Costs, Fleet, InputError
from pdp_gym.envs import (
    ORDER_COLUMNS,
    VEHICLE_COLUMNS,
    AssignmentEnv,
    WaitingVectorEnv,
    make_pettingzoo_env,
    make_sb3_env,
)
from tests.helpers import day_of, request

DAYS = pdp_gym.generate("fleet", 4, requests=30, vehicles=3, pattern=11)
NAMES = ["PDPWaiting-v0", "PDPStandby-v0", "PDPAssignment-v0", "PDPHolding-v0"]


def test_the_tables_hold_the_vehicles_and_the_open_orders():
    fleet = Fleet(size=2, capacity=4, ceiling=True, starts=[(0, 0), (-50, 0)], open_routes=True)
    orders = request(100, 200, load=1), request((0, 30), window=(0, 80), call=10)
    day = day_of(*orders, request(70, call=500), fleet=fleet, costs=Costs(0, unserved=99))
    env = gymnasium.make(NAMES[2], instances=[day], observation="dict", max_orders=3)
    env.reset()
    seen, _, _, _, info = env.step(0)
    assert (info["elapsed"], info["cost_parts"]["distance"]) == (10, 100)
    assert (seen["vehicle_mask"].tolist(), seen["order_mask"].tolist()) == ([1, 1], [1, 1, 0])
    assert seen["order_vehicle"].tolist() == [-1, 0, -1]
    vehicles = dict(zip(VEHICLE_COLUMNS, seen["vehicles"].T, strict=True))
    orders = dict(zip(ORDER_COLUMNS, seen["orders"].T, strict=True))
    # In tenths of the day, which are 100 long.
    assert vehicles["x"] == pytest.approx([1, -0.5]) and vehicles["end_x"][0] == 2
    assert vehicles["free_in"] == pytest.approx([0.9, 0]) and vehicles["load"][0] == 0.25
    assert orders["is_asked"].tolist() == [1, 0, 0] and orders["pickup_is_fixed"][1]
    assert (orders["pickup_y"][0], orders["pickup_closes_in"][0]) == pytest.approx((0.3, 0.7))


@pytest.mark.parametrize("name", NAMES)
def test_the_parts_add_up_to_each_reward_and_to_the_day(name):
    env = gymnasium.make(name, instances=DAYS, observation="dict").unwrapped
    check_env(env, skip_render_check=True)
    env.reset(seed=0)
    env.action_space.seed(0)
    steps, over = [], False
    while not over:
        seen, reward, over, _, info = env.step(env.action_space.sample())
        assert env.observation_space.contains(seen) and info["elapsed"] >= 0
        assert sum(info["cost_parts"].values()) == pytest.approx(
            -reward / env.reward_scale, abs=1e-9
        )
        steps.append(info["cost_parts"] | {"elapsed": info["elapsed"]})
    total = {name: sum(step[name] for step in steps) for name in steps[0]}
    assert total["unserved"] == 50 * len(info["unserved"]) and 400 < total["elapsed"] < 800
    assert (total["delay"], total["planned"]) == pytest.approx((info["delay"] / 10, 0), abs=1e-9)


def test_stable_baselines_gets_the_tables_and_details_of_single_environments():
    baselines = pytest.importorskip("stable_baselines3")
    options = {"instances": DAYS, "observation": "dict", "max_orders": 8}
    ours = make_sb3_env(2, role="assignment", **options)
    theirs = baselines.common.vec_env.DummyVecEnv([lambda: AssignmentEnv(**options)] * 2)
    theirs._seeds = ours.seed(3)
    assert data_equivalence(ours.reset(), dict(theirs.reset()), exact=True)
    for actions in np.random.default_rng(0).integers(3, size=(70, 2)):
        mine, other = ours.step(actions), theirs.step(actions)
        assert data_equivalence(mine[0], dict(other[0]), exact=True)
        for name in ("elapsed", "cost_parts", "terminal_observation"):
            assert data_equivalence(mine[3][1].get(name), other[3][1].get(name), exact=True)
    baselines.PPO("MultiInputPolicy", ours, n_steps=8, batch_size=16, n_epochs=1).learn(16)


def days_played(envs, slot):
    played = set()
    for _ in range(12):
        envs.reset()
        played.add(envs.episode(slot)[:2])
    return played


def test_a_curriculum_takes_effect_or_raises():
    pytest.importorskip("stable_baselines3")
    envs = make_sb3_env(3, instances=DAYS)
    envs.seed(0), envs.reset()
    envs.set_attr("static_share", 0.5, indices=[0, 1])
    envs.set_attr("instances", DAYS[1:2], indices=0)
    envs.env_method("set_curriculum", instances=[2, 3], indices=[1])
    assert days_played(envs.native, 0) == {(DAYS[1], 0.5)}
    assert days_played(envs.native, 1) == {(DAYS[2], 0.5), (DAYS[3], 0.5)}
    assert {share for _, share in days_played(envs.native, 2)} == {0}
    assert envs.get_attr("static_share") == [(0.5,), (0.5,), (0.0,)]
    for attempt, cause in (
        (lambda: envs.set_attr("router", "tabu"), "would have no effect"),
        (lambda: envs.set_attr("static_share", 2), "at most 1"),
        (lambda: envs.set_attr("instances", pdp_gym.generate("C1", 1)), "none of the instances"),
        (lambda: envs.env_method("reset", indices=[0]), "cannot take indices"),
    ):
        with pytest.raises(InputError, match=cause):
            attempt()


def test_gymnasium_sets_a_curriculum_as_in_its_own_vector_environment():
    pair = [gymnasium.make_vec(NAMES[0], 2, mode, instances=DAYS) for mode in (None, "sync")]
    for envs in pair:
        envs.set_attr("instances", [[3], [0, 1]])
        envs.set_attr("static_share", 0.3)
    assert pair[0].get_attr("instances") == pair[1].get_attr("instances") == ([DAYS[3]], DAYS[:2])
    assert np.array_equal(*(envs.reset(seed=[1, 2])[0] for envs in pair))


def test_an_environment_is_built_from_one_config():
    env = AssignmentEnv({"instances": DAYS, "candidates": 2, "max_episode_steps": 2})
    assert (env.action_space.n, env.instances) == (4, DAYS)
    env.reset()
    assert [env.step(0)[3] for _ in range(2)] == [False, True]
    assert WaitingVectorEnv({"num_envs": 3, "instances": DAYS}).reset()[0].shape == (3, 21)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("days", [DAYS, pdp_gym.generate("R1", 2, requests=20)])
@pytest.mark.parametrize("name", [NAMES[0], "PDPStandby-v1"])
def test_pettingzoo_accepts_vehicles_as_agents(name, days):
    checks = pytest.importorskip("pettingzoo.test")
    checks.api_test(make_pettingzoo_env(name, instances=days), num_cycles=300)
    checks.seed_test(lambda: make_pettingzoo_env(name, instances=days), num_cycles=50)


def test_the_vehicle_that_is_asked_acts_and_each_is_paid_the_whole_day():
    pytest.importorskip("pettingzoo")
    env, paid = make_pettingzoo_env(instances=DAYS), {}
    env.reset(options={"instance": 1, "seed": 5})
    for agent in env.agent_iter():
        _, reward, terminated, _, info = env.last()
        paid[agent] = paid.get(agent, 0) + reward
        assert terminated or agent == f"vehicle_{env.env.decision.vehicle}"
        env.step(None if terminated else [-1.0])
    assert len(paid) == 3 and info["cost"] == pytest.approx(pdp_gym.simulate(DAYS[1], seed=5).cost)
    assert list(paid.values()) == pytest.approx([-info["cost"] * env.env.reward_scale] * 3)
    with pytest.raises(InputError, match="asks about orders"):
        make_pettingzoo_env(NAMES[2])
