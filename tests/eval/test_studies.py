"""The quick version of each study, and the benchmarks' plumbing. No test judges a time."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import pdp_eval
from pdp_eval.studies.poisson_fit import region_p_value
from tests.helpers import DATA, command, needs_data


@needs_data
@pytest.mark.parametrize(
    ("study", "numbers", "published"),
    [
        ("vonolfen", {2, *range(4, 15)}, "53,107"),
        ("mitrovic", {1, 2, 3, 4, 5}, "2,823"),
        ("lau-liang", {1, 2, 3, 4, 5, 6}, "16,643"),
        ("gendreau", {1, 2, 3, 4, 5}, "3,186"),
        ("karami", {8, 9, 10, 11, 12, 13}, "15% to 37%"),
        ("learning", set(), "53,107"),
        ("soft-waiting", set(), "trained neural"),
    ],
)
def test_a_study_has_its_tables_and_resumes(tmp_path, study, numbers, published):
    report = pdp_eval.reproduce(study, tmp_path, DATA, quick=True)
    found = (re.match(r"(?:Tables?|Figure) (\d+)", part.title) for part in report.parts)
    assert {int(match[1]) for match in found if match} == numbers
    page, results = (tmp_path / "report.html").read_text(), tmp_path / "results.csv"
    assert published in page
    assert not re.search(r">nan<| nan\b", page)
    assert pd.read_csv(results)["cost"].max() > 0
    written = results.stat().st_mtime_ns
    assert pdp_eval.reproduce(study, tmp_path, DATA, quick=True).findings == report.findings
    assert results.stat().st_mtime_ns == written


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
