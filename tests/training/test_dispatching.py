"""PPO on scored candidates: its accounts, what it learns, and what it hands back."""

import json
import math
from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import pdp_gym
import pdp_training
import pdp_training.rl
from pdp_gym import Costs, Fleet, InputError, simulate
from pdp_gym.envs import make_sb3_env
from tests.helpers import ROOT, day_of, python, request

contrib = pytest.importorskip("sb3_contrib")
PPO = {"optimizer": "ppo", "assignment": True, "standby": True, "vary": 0, "batch": 2, "workers": 1}
DAYS = pdp_gym.generate("fleet", 6, requests=30, vehicles=3, pattern=11)


def test_a_vehicle_is_credited_with_its_own_orders_by_elapsed_time():
    from pdp_training.rl.credit import Estimates, Steps, settle

    # Vehicle 0 moves for 1. Vehicle 1 takes an order, and then vehicle 0 one that costs 4.
    steps = Steps(
        time=np.array([[0.0], [5], [10]]),
        vehicles=np.array([[[0, 0]], [[1, 0]], [[0, 1]]]),
        costs=np.array([[[0.0, 0]], [[2, 3]], [[4, 9]]]),
        prices=None,
        actor=np.array([[0], [1], [0]]),
        own_cost=np.array([[1.0], [2], [4]]),
        ended=np.array([[False], [False], [True]]),
    )
    silent = Estimates(np.zeros((3, 1, 2)), np.zeros((3, 1, 2)), np.full((3, 1, 2), 0.5))
    actions, pay, is_offer = np.zeros((3, 1), int), np.array([[0], [3], [9]]), steps.time > 0
    passed = is_offer[..., None] & np.array([False, True])
    targets = settle(steps, silent, actions, pay, is_offer, passed, horizon=10, trace=1)
    assert targets.advantage[:, 0] == pytest.approx([5 / math.e - 1, 0.5 + 5 * math.exp(-0.5), 2.5])
    assert targets.before[1, 0, 1] == pytest.approx(5 * math.exp(-0.5))


def trap(seed):
    """The van is cheaper for the first order, but it alone can carry the second."""
    rng = np.random.default_rng(seed)
    van = pdp_gym.Vehicle("van", (0, 0), capacity=5)
    bike = pdp_gym.Vehicle("bike", (0, 0), capacity=1, speed=0.9, distance_cost=1.1)
    fleet = Fleet(open_routes=True, vehicles=[van, bike])
    first = request(rng.uniform(-3, 3), -100, window=(100, 120), due=(0, 225), call=100, load=1)
    second = request(rng.uniform(-3, 3), 10, window=(130, 150), call=130, load=4)
    return day_of(first, second, fleet=fleet, costs=Costs(0, unserved=200), name=f"day {seed}")


def test_ppo_beats_the_best_rule_and_plays_without_torch(tmp_path):
    days = list(map(trap, range(30)))
    trained = pdp_training.train(days, out=tmp_path, **PPO | {"standby": False, "steps": 16_384})
    assert len(simulate(trap(99), "proactive", history=days).unserved) == 1
    assert simulate(trap(99), trained.portfolio).unserved == []
    [log] = (
        s["log"]
        for s in json.loads((tmp_path / "checkpoint.json").read_text())["searches"].values()
    )
    savings = [entry["scalars"]["saving/on_fixed_rule"] for entry in log]
    assert savings[0] == 0 and savings[-1] > 30
    [events] = tmp_path.glob("tensorboard/neural/all/events*")
    assert b"saving/on_fixed_rule" in events.read_bytes()
    pdp_gym.write(trap(99), tmp_path / "day.json")
    code = f"import sys, pdp_gym\nfolder = {str(tmp_path)!r}\n"
    code += "print(pdp_gym.simulate(folder + '/day.json', folder).unserved, 'torch' in sys.modules)"
    assert python(code).split() == ["[]", "False"]


def test_an_interrupted_run_resumes_and_an_agent_that_is_no_better_is_not_kept(
    tmp_path, monkeypatch
):
    from pdp_training.rl import dispatching

    def interrupt(agent, file):
        if agent.num_timesteps > 1024:
            raise KeyboardInterrupt
        save(agent, file)

    save, options = dispatching.save_agent, PPO | {"out": tmp_path, "steps": 2048}
    monkeypatch.setattr(dispatching, "_ROLLOUT_STEPS", 2)
    monkeypatch.setattr(dispatching, "_LEARNING_RATE", 10.0)  # which ruins it
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(dispatching, "save_agent", interrupt)
        pdp_training.train(DAYS, **options)
    member = pdp_training.train(DAYS, resume=True, **options).portfolio.members["fleet"]
    state = json.loads((tmp_path / "checkpoint.json").read_text())["searches"]["neural/all"]
    assert [entry["step"] for entry in state["log"]] == [0, 1024, 2048]
    assert member.standby is None or member.standby.rule != "scoring"


@pytest.mark.parametrize(
    ("name", "policy", "options"),
    [
        ("PDPDispatch-v0", "scoring", {"policy": "least-commitment"}),
        ("PDPStandby-v0", "MlpPolicy", {}),
    ],
)
def test_a_maskable_agent_becomes_a_policy_that_plays_as_it_does(name, policy, options):
    days = [day.replace(fleet=replace(day.fleet, noise=0), cancel_rate=0) for day in DAYS]
    env = gymnasium.make(name, instances=days[:1], history=days[1:], **options)
    kind = pdp_training.rl.ScoringPolicy if policy == "scoring" else policy
    model = contrib.MaskablePPO(kind, env, n_steps=64, learning_rate=0.05, seed=0).learn(128)
    converted = pdp_training.policy_from_sb3(model)
    observation, over = env.reset(options={"instance": 0})[0], False
    while not over:
        masks = env.unwrapped.action_masks()
        action = model.predict(observation, action_masks=masks, deterministic=True)[0]
        observation, _, over, _, info = env.step(action)
    assert simulate(days[0], converted).cost == pytest.approx(info["cost"])


def test_what_cannot_be_converted_or_trained_says_what_to_do(tmp_path):
    vec_env = pytest.importorskip("stable_baselines3.common.vec_env")
    env = make_sb3_env(2, role="dispatch", instances=DAYS)
    with pytest.raises(InputError, match="ScoringPolicy in place of MlpPolicy"):
        pdp_training.policy_from_sb3(contrib.MaskablePPO("MlpPolicy", env))
    scaled = contrib.MaskablePPO(pdp_training.rl.ScoringPolicy, vec_env.VecNormalize(env))
    with pytest.raises(InputError, match="under VecNormalize"):
        pdp_training.policy_from_sb3(scaled)
    with pytest.raises(InputError, match="--policy prices"):
        pdp_training.train(
            pdp_gym.generate("waves", 3, requests=20, customers=10), out=tmp_path, **PPO
        )


def test_the_notebook_runs(monkeypatch):
    monkeypatch.setenv("PDP_GYM_QUICK", "1")
    notebook = json.loads((ROOT / "training/examples/first_agent.ipynb").read_text("utf-8"))
    names = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert [row["Player"] for row in names["table"].records()][1] == "PPO"
    assert "the fixed rule" in Path("replay.html").read_text("utf-8")
