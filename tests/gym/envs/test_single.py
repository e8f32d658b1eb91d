import copy
import pickle
import re
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import pdp_gym
import pdp_policies
from pdp_gym import InputError
from pdp_policies import Network, Part, Policy
from tests.helpers import SETTINGS, day_of, python, random_day, random_learned, request

WAITING, STANDBY = "pdp_gym:PDPWaiting-v0", "pdp_gym:PDPStandby-v0"


def finish(env, act):
    """The observations, the sum of the rewards, and the last info."""
    seen, total = [], 0.0
    while True:
        observation, reward, ended, truncated, info = env.step(act(env.unwrapped))
        assert observation in env.observation_space
        assert not truncated
        seen.append(observation.tolist())
        total += reward
        if ended:
            return seen, total, info


def randomly(seed):
    rng = np.random.default_rng(seed)
    return lambda env: rng.uniform(-1.2, 1.2, 1) if env.action_space.shape else rng.integers(3)


@pytest.mark.parametrize("name", [WAITING, STANDBY, "PDPStandby-v1"])
def test_gymnasiums_checker_has_no_warning(name):
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*PDPStandby-v0 is out of date")
        check_env(gymnasium.make(name, render_mode="rgb_array").unwrapped)


@pytest.mark.parametrize(
    ("action", "wait"), [(-1, 0), (-0.5, 10), (0, 20), (0.25, 25), (1, 40), (7, 40)]
)
def test_what_an_action_means(action, wait):
    env = gymnasium.make(
        WAITING, instances=[day_of(request(10, 20, window=(30, 50), pickup_service=1))]
    )
    env.reset()
    env.step(np.float32([action]))
    assert env.unwrapped.decision.now == max(wait + 10, 30) + 1


@pytest.mark.parametrize("router", ["insertion", "tabu:iterations=10", "adaptive-tabu:effort=5"])
@pytest.mark.parametrize(
    "name", ["wait-first", "variable", "advanced-dynamic", "stochastic", "intensity"]
)
def test_a_policy_costs_what_the_compiled_loop_says(name, router):
    days, past = (
        [random_day(2 * seed, setting) for seed, setting in enumerate(SETTINGS)],
        [random_day(99)],
    )
    policy = pdp_policies.load(name).bound(history=pdp_gym.history_of(past))[0][0]
    env = gymnasium.make(WAITING, instances=days, router=router)
    for index, day in enumerate(days):
        env.reset(options={"instance": index, "static_share": 0.25, "seed": 4})
        _, total, info = finish(env, lambda env: env.action_for(policy(env.decision)))
        result = pdp_gym.simulate(day, policy, router, 4, static_share=0.25)
        assert (info["cost"], info["vehicles"], info["distance"]) == pytest.approx(
            (result.cost, result.vehicles, result.distance)
        )
        assert total == pytest.approx(-result.cost * env.unwrapped.reward_scale)


def test_the_standby_environment_costs_what_a_standby_rule_does(days):
    homeward = Network(((np.zeros((3, 21)), [0, 1, 0]),))
    env = gymnasium.make(STANDBY, instances=days[:1])
    for action, standby in ((0, None), (1, Part("neural", network=homeward))):
        env.reset()
        result = pdp_gym.simulate(days[0], Policy(Part("least-commitment"), standby))
        assert finish(env, lambda _, a=action: a)[2]["cost"] == result.cost


def test_the_policy_makes_the_other_decisions(days):
    policy = random_learned(0, days[1:2])
    env = gymnasium.make(WAITING, instances=days[:1], policy=policy)
    env.reset()
    assert finish(env, lambda env: env.action_for(policy(env.decision)))[2][
        "cost"
    ] == pytest.approx(pdp_gym.simulate(days[0], policy).cost)


def test_a_seed_fixes_the_episodes():
    def episodes(seed):
        env = gymnasium.make(WAITING, static_share=[0, 0.5])
        env.reset(seed=seed)
        first = finish(env, randomly(0))
        env.reset()
        return first, finish(env, randomly(0))

    first, second = episodes(1)
    assert (first, second) == episodes(1)
    assert first != second
    assert episodes(2)[0] not in (first, second)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize(
    ("name", "router"),
    [(WAITING, "sisr"), (WAITING, "adaptive-tabu:effort=5"), (STANDBY, "insertion")],
)
def test_a_copy_made_mid_day_goes_on_alike(clone, name, router):
    env, act = (
        gymnasium.make(name, instances=[random_day(0, "soft", 20)], router=router),
        randomly(1),
    )
    env.reset(seed=0)
    for _ in range(3):
        env.step(act(env.unwrapped))
    twin = clone(env)
    assert finish(twin, randomly(2)) == finish(env, randomly(2))


def test_a_pickle_goes_on_in_another_process(tmp_path):
    env = gymnasium.make(WAITING, router="pfih")
    env.reset(seed=0)
    env.step([0.0])
    (tmp_path / "env").write_bytes(pickle.dumps(env))
    code = f"import pickle\nenv = pickle.load(open({str(tmp_path / 'env')!r}, 'rb'))\n"
    code += "while not (step := env.step([0.0]))[2]: pass\nprint(step[4]['cost'])"
    assert float(python(code)) == finish(env, lambda _: [0.0])[2]["cost"]


def observations(day, past):
    env = gymnasium.make(WAITING, instances=[day], history=past)
    return [env.reset()[0].tolist(), *finish(env, lambda _: [-0.5])[0]]


def test_observations_are_free_of_units(days):
    def scaled(day):
        times = {
            name: day.requests[name] * 8
            for name in day.requests.dtype.names
            if re.search("call|open|close|service", name)
        }
        places = {
            name: day.requests[name] * 2
            for name in day.requests.dtype.names
            if name[-2:] in ("_x", "_y")
        }
        return day.replace(
            **times,
            **places,
            end=day.end * 8,
            fleet=pdp_gym.Fleet((100, 100), day.fleet.capacity, 0.25),
        )

    plain = observations(days[0], days[1:2])
    np.testing.assert_allclose(observations(scaled(days[0]), [scaled(days[1])]), plain, atol=1e-6)
    varying = np.ptp(plain, axis=0) > 0
    assert [
        name for name, v in zip(pdp_policies.OBSERVATION_NAMES, varying, strict=True) if not v
    ] in (["idle"], ["idle", "idle_at_depot"])


def test_observations_know_nothing_of_later_calls(days):
    day = days[0]
    whole, cut = (
        observations(d, days[1:2]) for d in (day, day.subset(day.requests["call"] <= 600))
    )
    early = [[row for row in rows if row[0] < 600 / day.end] for rows in (whole, cut)]
    assert early[0] == early[1] != []


def test_a_bad_action_is_refused_and_the_day_goes_on():
    env = gymnasium.make(WAITING)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0.0])
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    for action, message in (([np.nan], "NaN"), ([0, 1], "one number"), (None, "one number")):
        with pytest.raises(InputError, match=message):
            env.step(action)
    assert finish(env, randomly(0)) == finish(twin, randomly(0))
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0.0])


def test_the_picture_changes_with_the_day():
    env = gymnasium.make(WAITING, render_mode="rgb_array")
    env.reset(seed=0)
    morning = env.render()
    finish(env, randomly(0))
    assert morning.shape == (480, 480, 3)
    assert (morning != env.render()).mean() > 0.005
