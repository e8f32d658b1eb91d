"""What later releases must keep: public names and stored files."""

import importlib
import json
import shutil

import pytest

import pdp_eval
import pdp_gym
import pdp_policies
import pdp_training
from tests.helpers import ROOT, SAMPLES, random_day

STORED = SAMPLES / "version-1"
RELEASED = json.loads((STORED / "names.json").read_text())


@pytest.mark.parametrize("path", RELEASED)
def test_released_names_import_from_where_they_did(path):
    for name, package in RELEASED[path].items():
        assert getattr(importlib.import_module(path), name) is getattr(
            importlib.import_module(package), name
        )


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
def test_every_public_name_exists_and_is_in_the_reference(name):
    module, reference = (
        importlib.import_module(name),
        (ROOT / "docs/reference.md").read_text("utf-8"),
    )
    for public in module.__all__:
        assert not isinstance(getattr(module, public), type(module))
        assert f"`{public}" in reference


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
