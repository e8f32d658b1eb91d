import json
import runpy

import pytest

import pdp_gym
import pdp_training
from tests.helpers import ROOT, day_of, python, request

pytest.importorskip("stable_baselines3")

# Least-commitment leaves at once for the far request, and so needs a second vehicle at time 200.
# One vehicle does if it waits that long: a quarter of its slack of 800, an action of 0.25 or more.
DAY = day_of(request(100), request(-10, window=(0, 210), call=200))


def test_ppo_learns_a_wait_that_is_not_the_default(tmp_path):
    assert pdp_gym.simulate(DAY, "least-commitment").vehicles == 2
    trained = pdp_training.train(
        [DAY], out=tmp_path, optimizer="ppo", steps=60_000, vary=0, static_shares=[0]
    )
    assert pdp_gym.simulate(DAY, trained.portfolio).vehicles == 1
    pdp_gym.write(DAY, tmp_path / "day.json")
    code = f"import sys, pdp_gym\nfolder = {str(tmp_path)!r}\n"
    code += "print(pdp_gym.simulate(folder + '/day.json', folder).vehicles, 'torch' in sys.modules)"
    assert python(code).split() == ["1", "False"]


@pytest.mark.parametrize(
    "options",
    [{"optimizer": "sac", "steps": 1200}, {"optimizer": "ppo", "steps": 10_000, "standby": True}],
)
def test_an_interrupted_agent_resumes(tmp_path, days, monkeypatch, options):
    from pdp_training.rl import agents
    from pdp_training.runs import tensorboard_log

    def interrupt(self, entry):
        if entry["step"]:
            raise KeyboardInterrupt

    monkeypatch.setattr(agents, "_ROUND", {"sac": 600, "ppo": 600})
    options = {**options, "out": tmp_path, "batch": 4, "vary": 0}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(tensorboard_log.TensorBoardLog, "add", interrupt)
        pdp_training.train(days, **options)
    before = json.loads((tmp_path / "checkpoint.json").read_text())["searches"]["neural/all"]["log"]
    member = pdp_training.train(days, resume=True, **options).portfolio.members["C1"]
    after = json.loads((tmp_path / "checkpoint.json").read_text())["searches"]["neural/all"]["log"]
    assert (after[:-1], after[-1]["step"]) == (before, 2 * before[-1]["step"])
    assert (member.standby is not None) == ("standby" in options)


def test_the_baseline_cancels_the_reference_policys_rewards_and_keeps_the_cost(days):
    from pdp_gym.envs import make_sb3_env
    from pdp_policies import load
    from pdp_training.rl.shaping import BaselineReward

    env, total, ended = (
        BaselineReward(make_sb3_env(1, instances=days[:1]), load("least-commitment"), "insertion"),
        0,
        [False],
    )
    env.reset()
    while not ended[0]:
        _, rewards, ended, infos = env.step([[0.0]])
        total += rewards[0]
    assert total == pytest.approx(0, abs=1e-4)
    assert infos[0]["cost"] == pdp_gym.simulate(days[0], "least-commitment").cost


def test_the_stock_example_runs(capsys):
    runpy.run_path(str(ROOT / "training/examples/stock_ppo.py"))
    assert "vehicles=" in capsys.readouterr().out
