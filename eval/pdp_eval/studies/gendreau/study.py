"""Gendreau, Guertin, Potvin and Séguin (2006), section 6.3."""

from pathlib import Path
from typing import Any

import numpy as np

from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import Outcomes, Scenario
from pdp_eval.experiments.statistics import Estimate, over_seeds
from pdp_eval.reports.page import Picture, Report, legend, new_axes
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.gendreau.timing import timing_table
from pdp_eval.studies.options import StudyOptions, published_figures
from pdp_gym import InputError, Instance, Router, read_dataset
from pdp_gym.routers.gendreau.adaptive import PAPER_EFFORT

SCENARIOS = {
    "450_24": "450 minutes, 20 vehicles, 24 requests an hour",
    "240_24": "240 minutes, 10 vehicles, 24 requests an hour",
    "240_33": "240 minutes, 10 vehicles, 33 requests an hour",
}
_PAPER = published_figures("gendreau")
_METHODS = ("insertion", *_PAPER["means"]["450_24"], "sisr")
_PARTS = ("travel_time", "lateness", "overtime")
_DESCENT, _TABU = "adaptive-descent", "adaptive-tabu"
_LONG = "450_24"  # its days take the longest to play
_CURVE = "240_24"  # the scenario in which the paper's two searches differ most
ByEffort = dict[int, dict[str, Outcomes]]


def scenario_days(folder: Path) -> dict[str, list[Instance]]:
    """The authors' days by scenario, which is also their class."""
    days = sorted(read_dataset(folder).days, key=lambda day: day.name)
    found = {key: [d.replace(group=key) for d in days if d.name.endswith(key)] for key in SCENARIOS}
    if not all(found.values()):
        raise InputError(f"{folder}: this study needs Gendreau's files of all three scenarios.")
    return found


def run(runner: ExperimentRunner, setting: StudyOptions) -> Report:
    count = setting.pick(3, 2)
    seeds = range(count * setting.seed, count * (setting.seed + 1))
    days = {
        key: [
            Scenario(day, day.name, 0.0, run, seed)
            for day in some[: setting.pick(5, 1)]
            for run, seed in enumerate(seeds[: 2 if key == _LONG else None])
        ]
        for key, some in scenario_days(setting.folder).items()
    }

    def play(key: str, method: str, **options: float) -> Outcomes:
        if method in (_DESCENT, _TABU):
            options.setdefault("effort", setting.pick(Router(method).method.options["effort"], 10))
        elif method == "sisr" and setting.quick:
            options["iterations"] = 10
        return runner.play(key, days[key], "least-commitment", Router(method, **options))

    methods = [name for name in _METHODS if name != "construct+" or not setting.quick]  # it is slow
    played = {key: {method: play(key, method) for method in methods} for key in SCENARIOS}
    by_effort = {
        effort: {method: play(_CURVE, method, effort=effort) for method in (_DESCENT, _TABU)}
        for effort in setting.pick((50, 200, PAPER_EFFORT), (10, 30))
    }
    threads = {1: played["240_33"][_TABU]}
    if runner.executor.workers > 1:
        threads[runner.executor.workers] = play("240_33", _TABU, threads=runner.executor.workers)
    report = Report(
        "Ejection chains and adaptive memory: Gendreau et al. (2006), reproduced",
        "The authors' own days, under their least-commitment rule. Costs are minutes of travel, "
        f"lateness and overtime, as means over the router's seeds {seeds[0]} to {seeds[-1]} (the "
        "first two on the long days); ± gives the 95% interval for the seeds' noise. The paper's "
        "figures are of one run each. "
        "Insertion (which is exact) and sisr are not in the paper.",
    )
    for number, (key, title) in enumerate(SCENARIOS.items(), 1):
        means = _PAPER["means"][key]
        report.parts.append(_results(f"Table {number}: {title}", played[key], means))
        theirs = setting.pick(means[_TABU][3], _PAPER["first_day"][key])
        report.findings.append(f"{title}: {_against_the_paper(played[key], theirs)}")
    report.findings += [_tabu_or_descent(effort, pair) for effort, pair in by_effort.items()]
    rows: list[list[Any]] = [[f"ours, {width}", *_means(own)] for width, own in threads.items()]
    rows += [[f"paper, {width}", *four] for width, four in _PAPER["parallel"].items()]
    report.parts += [
        _effort_table(by_effort),
        _effort_picture(by_effort),
        Table(
            "Table 4: parallel search", ["Threads", "Travel", "Lateness", "Overtime", "Total"], rows
        ),
        timing_table(runner, days["240_33"][::count]),
    ]
    return report


def _costs(outcomes: Outcomes) -> np.ndarray:
    """A row per day, and a column per seed."""
    return outcomes["cost"].reshape(-1, outcomes.draws[-1].run + 1)


def _means(outcomes: Outcomes) -> list[Figure]:
    return [Figure(outcomes.mean(name), ",.0f") for name in (*_PARTS, "cost")]


def _against_the_paper(played: dict[str, Outcomes], theirs: int) -> str:
    costs = _costs(played[_TABU])
    by_seed = ", ".join(f"{cost:,.0f}" for cost in costs.mean(axis=0))
    return (
        f"adaptive-tabu costs {over_seeds(costs)} (by seed: {by_seed}), "
        f"{costs.mean() / theirs - 1:+.1%} against the paper's {theirs:,}. SISR costs "
        f"{over_seeds(_costs(played['sisr']))}."
    )


def _lead_of_tabu(pair: dict[str, Outcomes]) -> Estimate:
    return over_seeds(_costs(pair[_DESCENT]) - _costs(pair[_TABU]))


def _tabu_or_descent(effort: int, pair: dict[str, Outcomes]) -> str:
    lead = _lead_of_tabu(pair)
    verdict = "within" if abs(lead.mean) <= lead.margin else "beyond"
    return (
        f"At an effort of {effort:,}, on the days of Table 2, adaptive-tabu costs "
        f"{Estimate(abs(lead.mean), lead.margin)} {'less' if lead.mean > 0 else 'more'} than "
        f"adaptive-descent, which is {verdict} the noise between seeds."
    )


def _results(title: str, played: dict[str, Outcomes], published: dict[str, list[int]]) -> Table:
    rows = [
        [
            method,
            *(Figure(cost, ",.0f") for cost in _costs(own).mean(axis=1)),
            *_means(own),
            Figure(over_seeds(_costs(own)).margin, ",.0f"),
            *published.get(method, [None] * 4),
        ]
        for method, own in played.items()
    ]
    days = [f"Day {number}" for number in range(1, len(_costs(played["insert"])) + 1)]
    means = ["Travel", "Lateness", "Overtime", "Total"]
    columns = ["Method", *days, *means, "±", *(f"Paper: {name.lower()}" for name in means)]
    note = "The two adaptive searches differ in their default efforts: see cost against effort."
    return Table(title, columns, rows, note)


def _effort_table(by_effort: ByEffort) -> Table:
    rows = []
    for effort, pair in by_effort.items():
        estimates = [*(over_seeds(_costs(own)) for own in pair.values()), _lead_of_tabu(pair)]
        rows.append([effort, *(Figure(value, ",.0f") for some in estimates for value in some)])
    names = ("Descent", "Tabu", "Saved by tabu")
    columns = ["Effort", *(label for name in names for label in (name, f"{name}: ±"))]
    note = (
        f"{SCENARIOS[_CURVE]}. The effort is the restarts in a day. At the speed of Table 5, the "
        f"paper's computer makes about {PAPER_EFFORT:,} of the tabu search's."
    )
    return Table("Cost against effort", columns, rows, note)


def _effort_picture(by_effort: ByEffort) -> Picture:
    canvas, axes = new_axes()
    curves = {
        method: np.array([over_seeds(_costs(pair[method])) for pair in by_effort.values()]).T
        for method in (_DESCENT, _TABU)
    }
    for means, margins in curves.values():
        axes.plot(list(by_effort), means, "o-")
        axes.fill_between(list(by_effort), means - margins, means + margins, alpha=0.2)
    legend(axes, list(curves))
    axes.set(xscale="log", xlabel="restarts in a day", ylabel="cost, with its 95% interval")
    return Picture("Cost against effort, drawn", canvas)
