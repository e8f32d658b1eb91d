"""What later releases must keep: public names and stored files."""

import importlib
import json
import pickle
import shutil

import pytest

import pdp_eval
import pdp_gym
import pdp_policies
import pdp_training
from tests import released_runs
from tests.helpers import SAMPLES, random_day

STORED = SAMPLES / "version-1"
SECOND = SAMPLES / "version-2"
RELEASED = [
    (path, name, package)
    for folder in (STORED, SECOND)
    for path, names in json.loads((folder / "names.json").read_text()).items()
    for name, package in names.items()
]


@pytest.mark.parametrize("path", sorted({path for path, _, _ in RELEASED}))
def test_released_names_import_and_unpickle_from_where_they_did(path):
    for _, name, package in (entry for entry in RELEASED if entry[0] == path):
        public = getattr(importlib.import_module(package), name)
        assert getattr(importlib.import_module(path), name) is public
        assert pickle.loads(f"c{path}\n{name}\n.".encode()) is public


@pytest.mark.parametrize(
    "part",
    [
        "pdp_eval.experiment.Draw",
        "pdp_eval.experiment.Outcomes",
        "pdp_eval.experiments.laboratory.Draw",
        "pdp_eval.experiments.laboratory.Outcomes",
        "pdp_training.closing.Row",
        "pdp_training.closing.Verdict",
        "pdp_training.judging.Evidence",
    ],
)
def test_the_parts_of_a_released_comparison_or_training_result_unpickle(part):
    path, _, name = part.rpartition(".")
    assert isinstance(pickle.loads(f"c{path}\n{name}\n.".encode()), type)


@pytest.mark.parametrize(
    "name",
    [
        "pdp_policies",
        "pdp_gym",
        "pdp_gym.envs",
        "pdp_gym.routers",
        "pdp_policies.demand",
        "pdp_eval",
        "pdp_training",
    ],
)
def test_every_public_name_exists(name):
    module = importlib.import_module(name)
    for public in module.__all__:
        assert not isinstance(getattr(module, public), type(module))


def test_a_version_1_instance_and_portfolio_open_whole(tmp_path):
    day, portfolio = (
        pdp_gym.read(STORED / "instance.json"),
        pdp_policies.load(STORED / "portfolio.json"),
    )
    assert (
        pdp_gym.write(day, tmp_path / "i.json").read_text()
        == (STORED / "instance.json").read_text()
    )
    assert (
        portfolio.save(tmp_path / "p.json").read_text() == (STORED / "portfolio.json").read_text()
    )
    assert pdp_gym.simulate(day, portfolio).cost == pytest.approx(202.643517)
    assert pdp_gym.simulate(random_day(0), portfolio).cost == pytest.approx(9364.7695)


def test_a_version_1_run_resumes(tmp_path):
    run = shutil.copytree(STORED / "run", tmp_path / "run")
    resumed = pdp_training.train([pdp_gym.read(STORED / "instance.json")], out=run, resume=True)
    assert resumed.portfolio.members["north"].waiting.rule == "intensity"
    assert (run / "checkpoint.json").read_text().count('"step"') == 4


def test_version_1_results_are_read_and_not_played_again(tmp_path):
    out = shutil.copytree(STORED / "study", tmp_path / "study")
    found = pdp_eval.compare([pdp_gym.read(STORED / "instance.json")], ["variable"], out=out)
    assert (out / "results.csv").read_bytes() == (STORED / "study/results.csv").read_bytes()
    assert repr(found.baseline.mean("cost")) in (out / "results.csv").read_text()


@pytest.mark.parametrize("name", released_runs.RUNS)
def test_a_stopped_run_of_the_second_release_resumes(tmp_path, monkeypatch, caplog, name):
    monkeypatch.setattr("pdp_eval.reports.page.Picture.image", lambda picture: b"")
    run = shutil.copytree(SECOND / name, tmp_path / "run")

    def searches():
        return json.loads((run / "checkpoint.json").read_text())["searches"]

    [(search, stopped)] = searches().items()
    released_runs.train(name, run, resume=True)
    assert "takes other steps" not in caplog.text
    assert (len(stopped["log"]), len(searches()[search]["log"])) == (2, 3)
    assert searches()[search]["log"][:2] == stopped["log"]
    assert pdp_policies.load(run).members
    if (run / "result.json").exists():
        for search, vector in json.loads((run / "result.json").read_text()).items():
            assert searches()[search]["vector"] == pytest.approx(vector)


def test_a_dispatch_policy_of_the_second_release_opens_whole(tmp_path):
    stored = SECOND / "dispatch-policy.json"
    assert pdp_policies.load(stored).save(tmp_path / "p.json").read_text() == stored.read_text()


def test_a_comparison_of_the_second_release_goes_on_from_its_rows(tmp_path):
    out = shutil.copytree(SECOND / "comparison", tmp_path / "out")
    stored = (out / "results.csv").read_text().splitlines()
    released_runs.compare(out, runs=2)
    rows = (out / "results.csv").read_text().splitlines()
    assert (rows[: len(stored)], len(rows)) == (stored, 2 * len(stored) - 1)
