import json

import numpy as np
import pandas as pd
import pytest

import pdp_eval
import pdp_gym
from pdp_eval.experiments.scenarios import scenarios
from pdp_eval.studies.vonolfen.lookahead import LookAhead
from pdp_gym import Dataset, InputError
from pdp_policies import load
from tests.helpers import command, day_of, request


def test_the_json_lists_policies_in_the_order_asked(day_folder):
    options = [
        "--policy",
        "variable",
        "--policy",
        "drive-first",
        "--static-share",
        0,
        "--static-share",
        0.5,
    ]
    done = command(
        "pdp-eval", "compare", day_folder, *options, "--runs", 3, "--split", "all", "--json"
    )
    variable, baseline = json.loads(done.stdout)["policies"]
    assert (variable["policy"], variable["days"], baseline["relative_cost"]) == ("variable", 48, 1)
    assert variable["relative_cost"] == pytest.approx(variable["cost"] / baseline["cost"])
    assert variable["cost"] == pytest.approx(3000 * variable["vehicles"] + variable["distance"])


def test_every_policy_plays_the_same_days(days):
    found = pdp_eval.compare(days, {"again": lambda decision: 0}, static_shares=[0.5], runs=2)
    assert found.outcomes["again"].totals.tolist() == found.baseline.totals.tolist()
    assert len(set(found.baseline["cost"])) == 2 * len(days)
    scenario = found.baseline.draws[5]
    assert (
        pdp_gym.simulate(scenario.day, seed=scenario.seed, static_share=0.5).cost
        == found.baseline["cost"][5]
    )
    assert scenarios([scenario.day], [0.1, 0.5], 2)[3] == scenario


def test_a_history_holds_the_training_days_of_the_class_but_never_the_day(days):
    first, second, third = pdp_gym.generate("C1", 3)
    found = pdp_eval.compare(
        Dataset((first, second, days[-1]), (third,)), ["intensity"], split="all"
    )
    expected = [(first, [second]), (second, [first]), (days[-1], None), (third, [first, second])]
    assert found.outcomes["intensity"]["cost"].tolist() == [
        pdp_gym.simulate(d, "intensity", history=h).cost for d, h in expected
    ]


def test_an_interrupted_comparison_resumes_from_its_csv(tmp_path, days):
    asked, limit = [], 500

    def counting(decision):
        asked.append(1)
        if len(asked) > limit:
            raise KeyboardInterrupt
        return decision.slack / 2

    options = {"out": tmp_path / "out", "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        pdp_eval.compare(days, {"half": counting}, **options)
    assert len(days) < len(pd.read_csv(tmp_path / "out/results.csv")) < 2 * len(days)
    asked, limit = [], np.inf
    resumed, after_resuming = pdp_eval.compare(days, {"half": counting}, **options), len(asked)
    assert resumed.to_dict() == pdp_eval.compare(days, {"half": counting}).to_dict()
    assert after_resuming < len(asked) - after_resuming
    table = pd.read_csv(tmp_path / "out/results.csv")
    assert table.groupby("policy")["cost"].mean()["half"] == pytest.approx(
        resumed.outcomes["half"].mean("cost")
    )


def test_other_results_are_never_mixed_in(tmp_path, days):
    pdp_eval.compare(days, {"p": "depot"}, out=tmp_path / "out")
    for other_days, policy in ((days[:3], "depot"), (days, "location")):
        with pytest.raises(InputError, match="holds another study"):
            pdp_eval.compare(other_days, {"p": policy}, out=tmp_path / "out")
    with pytest.raises(InputError, match="holds other files"):
        pdp_eval.compare(days, ["depot"], out=tmp_path)


def test_looking_ahead_finds_the_wait_that_saves_a_vehicle():
    day = day_of(request(100), request(-10, window=(0, 60), call=50))
    base = load("least-commitment")
    assert pdp_gym.simulate(day, base).vehicles == 2
    assert LookAhead(day, [day.replace(name="yesterday")], base).play(0, 0)["vehicles"] == 1
