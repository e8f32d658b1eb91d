"""`pdp-train` and `pdp-eval reproduce` on days in waves."""

import csv
import shutil

import pytest

import pdp_eval
import pdp_gym
import pdp_training
from pdp_policies import load
from tests.helpers import SAMPLES


@pytest.mark.parametrize("optimizer", ["es", "cma"])
def test_a_default_run_searches_prices_against_the_rule_that_keeps_routes_back(optimizer, tmp_path):
    days = pdp_gym.generate("waves", 10, requests=25, customers=10)
    short = {"generations": 2, "population": 4, "batch": 1, "vary": 1, "workers": 1}
    trained = pdp_training.train(days, out=tmp_path, optimizer=optimizer, **short)
    assert trained.portfolio.fallback.holding.rule == "keep-back"
    assert any(load(tmp_path / "prices.json").member("waves").holding.parameters.values())


def test_the_study_plays_the_published_seed_beside_the_published_costs(tmp_path):
    (final := tmp_path / "ortec" / "final").mkdir(parents=True)
    rows = ["instance,seed,first,second,third,greedy"]
    for seed in (4, 5):
        shutil.copy(SAMPLES / "town.vrp", final / f"ORTEC-VRPTW-{seed}.txt")
        rows.append(f"ORTEC-VRPTW-{seed}.txt,{seed},1000,2000,3000,9000000")
    (final.parent / "published.csv").write_text("\n".join(rows))
    report = pdp_eval.reproduce("waves", tmp_path / "out", tmp_path, quick=True, workers=1)
    by_day = list(csv.DictReader(report.tables[1].csv().splitlines()))
    orders = [len(pdp_gym.read(SAMPLES / "town.vrp", day_seed=seed)) for seed in (4, 5)]
    assert [int(row["Orders"]) for row in by_day] == orders
    assert "cheaper on 0 of 2" in report.findings[0]
    assert "cheaper on 2 of 2" in report.findings[2]
