import json
import re

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import pdp_eval
import pdp_gym
import pdp_policies
from pdp_eval.execution.executor import Executor
from pdp_training import Config, Kind, Searched, Span, train
from pdp_training.data.task import Task
from pdp_training.search.optimizers import CMAES, SelfAdaptiveES
from pdp_training.search.spaces import RuleSpace
from tests.helpers import DATA, command, needs_data


@pytest.mark.parametrize("kind", [SelfAdaptiveES, CMAES])
def test_an_optimizer_finds_a_minimum_on_the_bounds_after_flat_generations(kind):
    rng, target = np.random.default_rng(0), np.array([0.2, 0.9, 0.0, 1.0])
    space, state = (
        RuleSpace(pdp_policies.load("depot"), "waiting", "intensity", (), rng),
        np.random.get_state()[1].copy(),
    )
    optimizer = kind(space, space.start, 16, rng)
    for generation in range(60):
        candidates = np.array(optimizer.ask())
        assert candidates.shape == (16, 4)
        assert 0 <= candidates.min() <= candidates.max() <= 1
        optimizer.tell((((candidates - target) ** 2).sum(1) * (generation >= 3)).tolist())
    assert optimizer.favourites()[0] == pytest.approx(target, abs=0.02)
    assert (np.random.get_state()[1] == state).all()


def test_a_generation_plays_a_random_half_and_no_day_is_its_own_history():
    days = pdp_gym.generate("C1", 6)
    task = Task("C1", days, Config(policies=("intensity",)).resolved(), Executor())
    halves = [frozenset(case.day for case in task.generation(number)) for number in range(5)]
    assert {len(half) for half in halves} == {3}
    assert len(set(halves)) > 1
    assert {case.share for case in task.generation(0)} == set(pdp_eval.PROTOCOL_SHARES)
    assert {case.day for case in task.selection} == set(days)
    for day in days:
        assert (
            task.histories[day].points.tolist()
            == pdp_gym.history_of(d for d in days if d is not day).points.tolist()
        )


def test_the_papers_protocol():
    task = Task("C1", pdp_gym.generate("C1", 5), Config(paper_protocol=True).resolved(), Executor())
    assert [(case.share, task.histories[case.day].days) for case in task.generation(0)] == [
        (0, 5)
    ] * 2
    assert (len(task.selection), task.router.name) == (5, "pfih")


def test_validation_days_are_never_learned_from():
    days = pdp_gym.generate("C1", 8)
    task = Task("all", days, Config(policies=("neural",), vary=3).resolved(), Executor())
    learned = {
        row[2:] for family in task.families for day in family for row in day.requests.tolist()
    }
    assert learned.isdisjoint(
        row[2:] for case in task.selection for row in case.day.requests.tolist()
    )


@pytest.mark.parametrize("optimizer", ["es", "cma"])
def test_the_result_depends_on_the_seed_but_not_on_the_workers_or_the_test_days(
    tmp_path, days, optimizer
):
    def trained(name, test=(), **options):
        train(
            pdp_gym.Dataset(tuple(days[:4]), test),
            out=tmp_path / name,
            optimizer=optimizer,
            generations=3,
            batch=2,
            vary=1,
            **options,
        )
        return [(tmp_path / name / f"{f}.json").read_text() for f in ("portfolio", "assignment")]

    assert (
        trained("a", workers=1) == trained("b", tuple(days[4:6]), workers=2) != trained("c", seed=1)
    )


def test_a_run_folder_holds_all_that_it_should(tmp_path, day_folder):
    done = command("pdp-train", day_folder, "--generations", 5, "--batch", 3, cwd=tmp_path)
    [run] = (tmp_path / "runs").iterdir()
    assert f"--logdir runs/{run.name}/tensorboard" in done.stdout
    assert re.findall(r"^\| (\w+) +\| +[\d,.]+ \|", done.stdout, re.M) == ["all"]
    assert "too few to tell" in done.stdout
    page = (run / "report.html").read_text()
    assert re.search(r">R2<.*>all<", page, re.S)
    assert ("Learning curves" in page, page.count("<img")) == (True, 2)
    assert pdp_policies.load(run / "stochastic.json").members["R2"].standby.rule == "pulls"
    assert (
        run / "command.txt"
    ).read_text() == f"pdp-train {day_folder} --generations 5 --batch 3\n"
    assert json.loads((run / "config.json").read_text())["config"]["population"] == 16
    assert set(pdp_policies.load(run).members) == {"C1", "R2"}
    logs = EventAccumulator(str(run / "tensorboard/intensity/C1")).Reload()
    wanted = {
        "cost/drive_first",
        "generation/mean_cost",
        "vehicles/best",
        "distance/best",
        "step_size/beta",
    }
    assert wanted <= set(logs.Tags()["scalars"])
    best = [event.value for event in logs.Scalars("cost/best")]
    assert (len(best), best) == (5, sorted(best, reverse=True))
    member = pdp_policies.load(run / "intensity.json").members["C1"]
    assert logs.Scalars("parameters/alpha")[-1].value == pytest.approx(
        member.waiting.parameters["alpha"]
    )


def test_direct_search_learns_all_three_decisions(tmp_path, days):
    options = {
        "standby": True,
        "assignment": True,
        "hidden": (3,),
        "generations": 4,
        "batch": 20,
        "vary": 2,
    }
    member = train(days, out=tmp_path, **options).portfolio.members["C1"]
    searches = json.loads((tmp_path / "checkpoint.json").read_text())["searches"]
    costs = [search["totals"][0] for search in searches.values()]
    assert list(searches) == ["neural-standby/all", "neural/all", "neural-assignment/all"]
    assert costs[0] >= costs[1] >= costs[2]
    assert (member.standby.network.outputs, member.assignment.rule) == (3, "linear")


@needs_data
def test_evolved_intensity_saves_on_the_test_protocol(tmp_path):
    found = train(DATA / "pankratz", out=tmp_path, policies=["intensity"]).held_out.to_dict()[
        "policies"
    ][-1]
    assert found["days"] == 2700
    assert found["relative_cost"] <= 0.975


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policies": ["intensity"], "optimizer": "ppo"}, "trains only"),
        ({"optimizer": "sac", "standby": True}, "discrete"),
        ({"optimizer": "adam"}, "Unknown optimizer"),
        ({"policies": ["intensity", "assignment"]}, "two runs"),
        ({"policies": ["variable"]}, "no parameter"),
        ({"policies": ["intensty"]}, "Did you mean 'intensity'"),
        ({"policies": [Kind("k", (Searched("waiting", "dynamic", {"a": Span(0, 1, 1)}),))]}, "'a'"),
        ({"generations": 0}, "at least 1"),
        ({"generation": 3}, "Did you mean 'generations'"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(pdp_gym.InputError, match=message):
        train(out=tmp_path / "run", **options)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("count", [1, 3, 6, 20])
@pytest.mark.parametrize("policies", [(), ("intensity",), ("neural",)])
def test_no_variant_has_a_pickup_in_its_own_history(policies, count):
    days = pdp_gym.generate("R1", count, requests=20)
    task = Task("R1", days, Config(policies=policies, vary=5, pooled=False).resolved(), Executor())
    assert len(task.histories) == 6 * count
    for day, history in task.histories.items():
        pickups = set(day.requests[["pickup_x", "pickup_y", "pickup_open"]].tolist())
        assert pickups.isdisjoint(map(tuple, history.points[:, 1:4].tolist()))
        assert len(history.points) > 0 or len(task.families) == 1
