"""What a fleet learns: the worth of one more vehicle, and the default race."""

import json

import numpy as np
import pytest

import pdp_gym
from pdp_gym import Costs, Dataset, Fleet, InputError, Vehicle
from pdp_policies import load
from pdp_training import train
from pdp_training.budget import TimeLimit, fitted_config
from pdp_training.search.marginal_values import marginal_values
from tests.helpers import day_of, request


def searches(run):
    return json.loads((run / "checkpoint.json").read_text())["searches"]


def test_one_more_vehicle_is_worth_what_the_others_cannot_do():
    """The same three orders come at two places, and all cabs stand at the first."""
    calls = (200, 400, 600)
    orders = [request(x, call=t, window=(0, t + 5)) for x in (0, 5000) for t in calls]
    fleet = Fleet(vehicles=[Vehicle(n, (0, 0)) for n in range(3)], open_routes=True)
    result = pdp_gym.simulate(day_of(*orders, fleet=fleet, costs=Costs(0, 2, unserved=100)))
    values = marginal_values([result], np.array([[0.0, 0], [5000, 0]]))
    at = [round(time / 1000 * (len(values.rows) - 1)) for time in (100, 300, 500, 700)]
    # As driving time, which costs 2.
    assert values.rows[at].tolist() == [[0, 150], [0, 100], [0, 50], [0, 0]]


@pytest.fixture(scope="module")
def town():
    return pdp_gym.generate("fleet", 70, 5, pattern=5)


def test_the_default_run_spends_its_generations_where_they_gain(town, tmp_path):
    run = train(town, out=tmp_path, batch=3, population=6, vary=0)
    [row], lengths = run.verdict.rows, {k: len(s["log"]) for k, s in searches(tmp_path).items()}
    assert row.on_thrifty.low > 0
    assert row.fixed in ("proactive", "thrifty+forecast", "least-commitment+forecast")
    assert max(lengths, key=lengths.get) in ("forecast/fleet", "value/fleet")
    assert sorted(lengths.values())[-2:] in ([14, 40], [6, 40], [0, 40])
    assert "What one more vehicle is worth" in (tmp_path / "report.html").read_text()
    member = load(tmp_path).members["fleet"]
    assert member.history.forecast and not len(member.history.points)

    before = (tmp_path / "portfolio.json").read_bytes()
    (tmp_path / "portfolio.json").unlink()
    train(town, out=tmp_path, resume=True)
    assert (tmp_path / "portfolio.json").read_bytes() == before
    assert {name: len(state["log"]) for name, state in searches(tmp_path).items()} == lengths


def test_a_run_that_has_no_time_keeps_the_fixed_rule_also_when_resumed(town, tmp_path, caplog):
    run = train(town, out=tmp_path, minutes=0.001, vary=0)
    assert "Nothing is searched" in caplog.text
    assert run.verdict.rows[0].on_thrifty.low > 0
    train(town, out=tmp_path, resume=True)
    assert not any(state["log"] for state in searches(tmp_path).values())
    with pytest.raises(InputError, match="--minutes"):
        train(town, out=tmp_path / "other", minutes=0)


def test_larger_days_get_smaller_batches(town):
    def batch(days, **settings):
        return fitted_config(settings, Dataset.of(days), False, TimeLimit(None, 2)).batch

    city = pdp_gym.generate("fleet", 2, requests=1000, vehicles=100)
    assert batch(town) > batch(city) > batch(city, router="matching") > 1
    assert batch(city, batch=77) == 77
