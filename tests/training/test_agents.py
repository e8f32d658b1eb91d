"""An agent of the user's own, converted, against that agent's own answers."""

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers

import pdp_gym
import pdp_policies
from pdp_gym import InputError
from pdp_gym.envs import make_sb3_env
from pdp_training import policy_from_sb3

sb3 = pytest.importorskip("stable_baselines3")
torch = pytest.importorskip("torch")
vec_env = pytest.importorskip("stable_baselines3.common.vec_env")

DAY, *PAST = pdp_gym.generate("R2", 3, requests=20)


def made(name="Waiting", **options):
    return gymnasium.make(f"PDP{name}-v0", **{"instances": [DAY], "history": PAST} | options)


def normalised(env, **options):
    return vec_env.VecNormalize(vec_env.DummyVecEnv([lambda: env]), **options)


def agent(env, kind="PPO", shape=None, **options):
    """One that has met its environment, and has weights large enough to matter."""
    options |= {"n_steps": 32, "batch_size": 32, "n_epochs": 1} if kind == "PPO" else {}
    options |= {} if kind in ("PPO", "A2C") else {"buffer_size": 100}
    shape = {"net_arch": [16, 16]} | (shape or {})
    model = getattr(sb3, kind)("MlpPolicy", env, seed=0, policy_kwargs=shape, **options).learn(32)
    with torch.no_grad():
        for weights in model.policy.parameters():
            weights.normal_(0, 0.3)
    return model


def cost_under(model):
    """The first day's cost as the agent plays it in its own wrappers, with statistics at rest."""
    env, ended = model.get_env(), [False]
    env.training = False
    for one in getattr(env.unwrapped, "envs", ()):
        one.set_wrapper_attr("update_running_mean", False)
    seen = env.reset()
    while not ended[0]:
        seen, _, ended, infos = env.step(model.predict(seen, deterministic=True)[0])
    return pytest.approx(infos[0]["cost"], rel=1e-5)


def reloaded(model, folder):
    model.save(folder / "model.zip")
    return type(model).load(folder / "model.zip")


def rescaled(env):
    return wrappers.RescaleAction(env, np.float32(0), np.float32(4))


AGENTS = {
    "plain": lambda: agent(made()),
    "standby": lambda: agent(made("Standby")),
    "standby with other waits": lambda: agent(made("Standby", policy="variable"), "DQN"),
    "drifting": lambda: agent(made(policy="variable+drift"), "A2C"),
    "beside a portfolio": lambda: agent(made(policy="best")),
    "VecNormalize": lambda: agent(normalised(made())),
    "tight clip": lambda: agent(normalised(made(), clip_obs=0.7)),
    "tight clip, ReLU": lambda: agent(normalised(made(), clip_obs=0.7), "SAC"),
    "rewards only": lambda: agent(normalised(made(), norm_obs=False)),
    "native": lambda: agent(vec_env.VecNormalize(make_sb3_env(2, instances=[DAY], history=PAST))),
    "NormalizeObservation": lambda: agent(wrappers.NormalizeObservation(made())),
    "RescaleObservation": lambda: agent(
        wrappers.RescaleObservation(made(), np.float32(-1), np.float32(1))
    ),
    "RescaleAction": lambda: agent(rescaled(made())),
    "RescaleAction, squashed": lambda: agent(rescaled(made()), "TD3"),
    "squash_output": lambda: agent(made(), shape={"squash_output": True}, use_sde=True),
    "clipped mean": lambda: agent(made(), "SAC", {"clip_mean": 0.3}, use_sde=True),
}


@pytest.mark.parametrize("name", AGENTS)
def test_the_policy_plays_a_day_as_the_agent_does(name, tmp_path):
    model = AGENTS[name]()
    file = policy_from_sb3(model).save(tmp_path / "policy.json")
    assert pdp_gym.simulate(DAY, file).cost == cost_under(model)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("VecNormalize", "normalised"),
        ("tight clip, ReLU", "normalised"),
        ("NormalizeObservation", "normalised"),
        ("RescaleAction", "RescaleAction"),
    ],
)
def test_a_loaded_agent_is_refused_until_its_wrappers_are_given(name, cause, tmp_path):
    model = AGENTS[name]()
    loaded, env = reloaded(model, tmp_path), model.get_env()
    for options in ({}, {"env": made()}):
        with pytest.raises(InputError, match=cause):
            policy_from_sb3(loaded, PAST, **options)
    assert pdp_gym.simulate(DAY, policy_from_sb3(loaded, env=env)).cost == cost_under(model)
    if cause == "normalised":
        statistics = env if "Obs" not in name else env.envs[0].get_wrapper_attr("obs_rms")
        policy = policy_from_sb3(loaded, PAST, statistics=statistics)
        assert pdp_gym.simulate(DAY, policy).cost == cost_under(model)


def test_an_agent_that_was_loaded_onto_a_bare_environment_is_refused(tmp_path):
    AGENTS["VecNormalize"]().save(tmp_path / "model.zip")
    with pytest.raises(InputError, match="normalised"):
        policy_from_sb3(sb3.PPO.load(tmp_path / "model.zip", made()))


def test_a_history_cannot_be_left_out_if_the_agent_has_seen_one(tmp_path):
    model = agent(made())
    with pytest.raises(InputError, match="history="):
        policy_from_sb3(reloaded(model, tmp_path))
    policy = policy_from_sb3(reloaded(model, tmp_path), PAST)
    assert pdp_gym.simulate(DAY, policy).cost == cost_under(model)
    blind = agent(made(history=None))
    policy = policy_from_sb3(reloaded(blind, tmp_path))
    assert pdp_gym.simulate(DAY, policy).cost == cost_under(blind)


def test_each_class_keeps_the_history_that_the_agent_saw():
    other = pdp_gym.generate("C1", 2, requests=10)
    policy = policy_from_sb3(agent(made(instances=[*PAST, *other], history=None)))
    for group, days in (("R2", PAST), ("C1", other)):
        assert (policy.member(group).history.points == pdp_gym.history_of(days).points).all()


@pytest.mark.parametrize(
    ("wrap", "cause"),
    [
        (lambda env: wrappers.TransformObservation(env, np.sqrt, None), "TransformObservation"),
        (lambda env: wrappers.TransformAction(env, lambda a: a**3, None), "TransformAction"),
        (lambda env: wrappers.DelayObservation(env, 1), "DelayObservation"),
        (lambda env: wrappers.FrameStackObservation(env, 2), "Stacked frames"),
    ],
)
def test_what_cannot_be_folded_in_is_refused_by_name(wrap, cause):
    with pytest.raises(InputError, match=cause):
        policy_from_sb3(agent(wrap(made())))


def test_converting_leaves_the_training_as_it_was():
    model = AGENTS["VecNormalize"]()
    env = model.get_env()
    before = env.obs_rms.count, env.venv.envs[0].unwrapped.decision.now
    assert isinstance(policy_from_sb3(model), pdp_policies.Policy)
    assert (env.obs_rms.count, env.venv.envs[0].unwrapped.decision.now) == before
    assert env.training


def test_the_native_environment_monitors_its_episodes():
    model = sb3.PPO("MlpPolicy", make_sb3_env(2, instances=[DAY]), n_steps=128, n_epochs=1)
    assert model.learn(256).ep_info_buffer  # what rollout/ep_rew_mean is the mean of
    env, reference = model.get_env(), sb3.common.monitor.Monitor(made())
    env.reset()
    for _ in range(2):
        reference.reset()
        while not (step := reference.step([0.0]))[2]:
            assert "episode" not in env.step([[0.0], [1.0]])[3][0]
        found, wanted = env.step([[0.0], [1.0]])[3][0]["episode"], step[4]["episode"]
        assert (found["r"], found["l"]) == pytest.approx((wanted["r"], wanted["l"]))
