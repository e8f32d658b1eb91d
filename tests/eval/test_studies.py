"""The quick version of each study, and the benchmarks' plumbing. No test judges a time."""

import functools
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import pdp_eval
from pdp_eval.experiments import runner
from pdp_eval.experiments.statistics import over_seeds
from pdp_eval.studies.karami import study as karami
from pdp_eval.studies.vonolfen.poisson_fit import region_p_value
from pdp_gym import InputError, Router
from pdp_gym.routers.insertion import INSERTION
from pdp_gym.routers.method import Method
from pdp_policies import load
from tests.eval import published
from tests.helpers import DATA, command, needs_data


def reproduce(study, folder, data=DATA, **options):
    return pdp_eval.reproduce(study, folder, data, quick=True, workers=1, **options)


def judge(study, folder):
    report = reproduce(study, folder)
    getattr(published, study.replace("-", "_"))(report, pd.read_csv(folder / "results.csv"))
    return report


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A copy of a study's folder, and its report. Each study is run once."""

    @functools.cache
    def run(study):
        folder = tmp_path_factory.mktemp(study)
        return folder, reproduce(study, folder)

    def copy(study, folder):
        shutil.copytree(run(study)[0], folder, dirs_exist_ok=True)
        return run(study)[1]

    return copy


@needs_data
@pytest.mark.parametrize(
    ("study", "numbers"),
    [
        ("vonolfen", {2, *range(4, 15)}),
        ("mitrovic", {1, 2, 3, 4, 5}),
        ("lau-liang", {1, 2, 3, 4, 5, 6}),
        ("gendreau", {1, 2, 3, 4, 5}),
        ("karami", {8, 9, 10, 11, 12, 13}),
        ("learning", set()),
        ("soft-waiting", set()),
    ],
)
def test_a_study_meets_published_figures_and_resumes(finished, tmp_path, study, numbers):
    report = finished(study, tmp_path)
    found = (re.match(r"(?:Tables?|Figure) (\d+)", part.title) for part in report.parts)
    assert {int(match[1]) for match in found if match} == numbers
    assert not re.search(r">nan<| nan\b", (tmp_path / "report.html").read_text())
    written = (tmp_path / "results.csv").stat().st_mtime_ns
    assert judge(study, tmp_path).findings == report.findings
    assert (tmp_path / "results.csv").stat().st_mtime_ns == written


@needs_data
@pytest.mark.parametrize(
    ("study", "column", "name"),
    [
        ("vonolfen", "policy", "variable"),
        ("mitrovic", "policy", "advanced-dynamic"),
        ("mitrovic", "router", "chain-tabu"),
        ("lau-liang", "router", "lau-tabu"),
        ("gendreau", "router", "adaptive-tabu"),
        ("karami", "policy", "least-commitment"),
        ("learning", "policy", "least-commitment"),
        ("soft-waiting", "policy", "least-commitment"),
    ],
)
def test_a_broken_policy_or_router_misses_them(
    finished, tmp_path, monkeypatch, study, column, name
):
    """The policy never waits, or the router never searches. Only its days are played again."""
    finished(study, tmp_path)
    rows = pd.read_csv(tmp_path / "results.csv", dtype=str)
    rows[rows[column].str.partition(":")[0] != name].to_csv(tmp_path / "results.csv", index=False)
    if column == "policy":
        monkeypatch.setattr(
            runner, "load", lambda policy: load("drive-first" if policy == name else policy)
        )
    else:
        sound, address = Router(name).method.function, Method.address.fget
        idle = property(lambda own: address(INSERTION if own.function is sound else own))
        monkeypatch.setattr(Method, "address", idle)
    with pytest.raises(AssertionError) as failure:
        judge(study, tmp_path)
    assert failure.traceback[-1].path.name == "published.py"


@needs_data
def test_rows_from_before_a_correction_are_set_aside(finished, tmp_path):
    findings = finished("soft-waiting", tmp_path).findings
    document, rows = json.loads((tmp_path / "study.json").read_text()), tmp_path / "results.csv"
    del document["settings"]["revision"]  # as the first release wrote it
    (tmp_path / "study.json").write_text(json.dumps(document))
    pd.read_csv(rows, dtype=str).assign(cost="1").to_csv(rows, index=False)
    old = rows.read_bytes()
    with pytest.raises(InputError, match="seed was 0, not 1"):
        reproduce("soft-waiting", tmp_path, seed=1)
    assert rows.read_bytes() == old
    *found, note = reproduce("soft-waiting", tmp_path).findings
    assert found == findings
    assert "revision-1" in note
    assert (tmp_path / "revision-1" / "results.csv").read_bytes() == old


@needs_data
def test_without_li_and_lims_routes_the_cvrplib_ones_are_paired(tmp_path):
    report = reproduce(
        "lau-liang", tmp_path / "out", shutil.copytree(DATA / "solomon", tmp_path / "s")
    )
    assert "use 52 vehicles" in report.findings[-2]  # the routes in the five .sol files
    assert "pdp-gym fetch li-lim" in report.findings[-1]


def test_karamis_findings_follow_the_figures():
    def finding(short, long):
        costs = {5: {(20, 5): [100], (20, 15): [short]}, 15: {(20, 15): [long]}}
        for grid in costs.values():
            grid |= {(90, window): [values[0] / 2] for (_, window), values in grid.items()}
        return karami._on_the_objective("so", costs)

    assert re.search(r"grows, it falls from 75 .* to 30 .* best in 2 of 2", finding(80, 40))
    assert re.search(r"grows, it rises from 75 .* to 150 .* best in 0 of 2", finding(80, 200))


def test_the_interval_over_seeds_leaves_out_the_differences_between_days():
    # Each day has a variance of 1, so the mean's is 1/6, with 4 degrees of freedom: t is 2.776.
    found = over_seeds(np.array([[1, 2, 3], [1001, 1002, 1003]]))
    assert found == pytest.approx((502, 2.776 / 6**0.5), abs=1e-3)


def test_a_study_without_its_files_says_how_to_get_them(tmp_path):
    assert (
        "pdp-gym fetch pankratz"
        in command("pdp-eval", "reproduce", "vonolfen", status=1, cwd=tmp_path).stderr
    )


def test_the_poisson_check_tells_poisson_counts_from_regular_ones():
    rates = np.ones(300)
    assert region_p_value(np.random.default_rng(0).poisson(rates), rates) > 0.05
    assert region_p_value(rates, rates) < 1e-9


def test_the_benchmarks_report_ratios_to_their_peers():
    pytest.importorskip("dvrpsim")
    done = command(
        "pdp-eval",
        "bench",
        "days",
        "workers",
        "env",
        "startup",
        "scale",
        "history",
        "--quick",
        "--json",
    )
    days, *others = json.loads(done.stdout)["benchmarks"]
    intensity = days["rows"][1]
    assert intensity["Ratio"] == pytest.approx(
        intensity["Per second"] / intensity["Peer per second"]
    )
    assert [len(table["rows"]) for table in others] == [2, 2, 1, 2, 2]
    assert others[-1]["rows"][0]["Largest error"] < 1e-6


@needs_data
def test_pyvrp_is_given_the_same_problem():
    pytest.importorskip("pyvrp")
    import pdp_gym
    from pdp_eval.benchmarks.peers.pyvrp_day import solve_in_pyvrp

    day = pdp_gym.read(DATA / "li-lim/100/lc101.txt").subset(slice(4))
    exact = pdp_gym.solve(day, "milp")
    assert solve_in_pyvrp(day, 0.5, 0, 1000) == pytest.approx(
        (exact.vehicles, exact.distance), abs=0.01
    )
