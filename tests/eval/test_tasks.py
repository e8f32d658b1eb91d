"""The named tasks, and their tables."""

import itertools
import json

import gymnasium
import numpy as np
import pytest

import pdp_eval
from pdp_eval.studies.tasks import study
from pdp_gym import InputError
from pdp_gym.envs.tasks import TASKS
from pdp_gym.model.kinship import families
from tests.helpers import DATA, needs_data


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[needs_data] * (name == "manhattan")) for name in TASKS]
)
def test_a_task_is_one_call_and_its_test_days_are_new(name, monkeypatch):
    monkeypatch.setenv("PDP_GYM_DATA", str(DATA))
    task = TASKS[name]
    assert gymnasium.spec(task.id).kwargs == {"task": name}
    assert len(families(task.days.days)) == len(task.days.train) + len(task.days.test)
    env = gymnasium.make(task.id, split="test", instances=task.days.test[:1])
    env.reset(seed=0)
    assert env.observation_space.contains(env.step(env.action_space.sample())[0])


def test_an_agent_that_plays_the_rule_gets_the_rules_row():
    def as_least_commitment(observation, info):
        return [0.0]

    rule, own = pdp_eval.score_task(
        "classes", [as_least_commitment, "least-commitment+drift"], days=6
    ).records()
    assert own["Cost"] == pytest.approx(rule["Cost"]) and (own["Days"], own["Seeds"]) == (6, 2)
    with pytest.raises(InputError, match="another task"):
        pdp_eval.score_task("town", "thrifty", router="tabu")


def test_a_rows_interval_over_seeds_is_students():
    rule = [{"cost": 100.0, "seconds": 0}] * 2
    played = [[{"cost": cost, "seconds": 0.002}] * 2 for cost in (89.0, 90.0, 91.0)]
    _, cost, saved, over_seeds, *_, milliseconds = study._row("agent", played, rule)
    assert (cost.value, saved.value, milliseconds.value) == pytest.approx((90, 10, 2))
    assert over_seeds.value == pytest.approx(4.303 / np.sqrt(3), abs=1e-3)


def test_every_player_that_applies_is_stored_with_its_time():
    wanted = {
        f"{task}-{method}-{seed}"
        for task, method, seed in itertools.product(TASKS, study.TRAINED, study.SEEDS)
        if (task, method) not in study.NOT_APPLICABLE
    }
    assert {file.stem for file in study.STORED.iterdir()} == wanted | {"seconds"}
    assert set(json.loads((study.STORED / "seconds.json").read_text("utf-8"))) == wanted


def test_the_towns_table_has_every_player(tmp_path):
    [table] = pdp_eval.reproduce("task-town", tmp_path, quick=True, workers=1).tables
    costs = {row["Player"].replace(":", ",").split(",")[0]: row["Cost"] for row in table.records()}
    assert list(costs) == [
        "random",
        "proactive",
        "ES",
        "CMA-ES",
        "stock PPO",
        "our PPO",
        "rollouts",
    ]
    assert costs["random"] > 1.2 * costs["proactive"]
