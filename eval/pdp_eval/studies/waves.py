"""The final days of the EURO Meets NeurIPS 2022 competition, beside the published costs."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import Scenario, scenarios
from pdp_eval.experiments.statistics import saving
from pdp_eval.reports.page import Report
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.options import StudyOptions
from pdp_gym import InputError, Result, check, read, simulate, solve
from pdp_gym.data.ortec import PUBLISHED, day_seed, is_contest_file, published

_TEAMS = {"greedy": "Greedy baseline", "second": "Second place", "first": "Winner"}
_BEST, _HINDSIGHT, _FIXED = "best", "hindsight", "keep-back"
Costs = dict[str, np.ndarray]


def _final_files(folder: Path) -> list[Path]:
    inner = folder / "final" if (folder / "final").is_dir() else folder
    files = sorted(filter(is_contest_file, inner.iterdir() if inner.is_dir() else [inner]))
    if not files:
        raise InputError(f"{inner} has no file of the competition. Run `pdp-gym fetch ortec`.")
    return files


def _play(
    runner: ExperimentRunner, days: list[Scenario], name: str, policy: Any, router: str
) -> Costs:
    """With no policy, in hindsight. Each plan is checked."""

    def result_of(scenario: Scenario, router: str) -> Result:
        if policy is None:
            return solve(scenario.day, router, seed=scenario.seed)
        return simulate(scenario.day, policy, router, scenario.seed)

    def measure(scenario: Scenario) -> dict[str, float]:
        result_of(scenario, "sisr:iterations=0")  # compiling is not on the clock
        started, result = time.perf_counter(), result_of(scenario, router)
        seconds = time.perf_counter() - started
        if faults := check(result.instance, result):
            raise AssertionError(f"{scenario.label}: {faults[0]}")
        return {"cost": result.cost, "vehicles": result.vehicles, "seconds": seconds}

    rows = runner.measure("final", router, days, measure, name)
    return {key: np.array([row[key] for row in rows]) for key in ("cost", "seconds")}


def run(runner: ExperimentRunner, setting: StudyOptions) -> Report:
    files = _final_files(setting.folder)[: setting.pick(None, 2)]
    days = scenarios([read(file, day_seed=day_seed(file)) for file in files], seed=setting.seed)
    brief, full = (f"sisr:iterations={setting.pick(100, 5)}", setting.pick("sisr:seconds=3", ""))
    entries = {
        _BEST: (_BEST, full or brief),
        "best, briefly": (_BEST, brief),
        _FIXED: (_FIXED, full or brief),
        "keep-back, briefly": (_FIXED, brief),
        "send-all": ("send-all", brief),
        "send-due": ("send-due", brief),
        _HINDSIGHT: (None, f"sisr:iterations={setting.pick(1000, 20)}"),
    }
    played = {name: _play(runner, days, name, *entry) for name, entry in entries.items()}
    costs = {name: own["cost"] for name, own in played.items()}
    report = Report(
        "Dispatch waves",
        f"{len(days)} final days of the EURO Meets NeurIPS 2022 competition (Kool et al. 2023). "
        "The cost is the driving time in seconds. The teams had 120 s a wave. The hindsight plan "
        "knows all orders, but sends none before its wave; it is the best that `solve` found, and "
        "no bound.",
    )
    if all(known := [published(file) for file in files]):
        costs |= {name: np.array([getattr(k, key) for k in known]) for key, name in _TEAMS.items()}
    else:
        report.findings.append(
            f"There is no {PUBLISHED} for these files, so the days are drawn from other seeds than "
            "the competition's, and no published cost is shown."
        )
    for name in (name for name in (*reversed(_TEAMS.values()), _FIXED) if name in costs):
        share, low, high = saving(costs[name], costs[_BEST], [scenario.label for scenario in days])
        report.findings.append(
            f"Against {name}, best saves {share:.2%} (95%: {low:.2%} to {high:.2%}), and is "
            f"cheaper on {(costs[_BEST] < costs[name]).sum()} of {len(days)} days."
        )
    routers = {name: router for name, (_, router) in entries.items()}
    report.parts += [_means(costs, played, routers), _by_day(days, costs, played[_BEST]["seconds"])]
    return report


def _gap(cost: float, hindsight: float) -> Figure:
    return Figure(100 * (cost / hindsight - 1), ".2f")


def _means(costs: Costs, played: dict[str, Costs], routers: dict[str, str]) -> Table:
    rows = [
        [
            *(name, routers.get(name, "published"), Figure(own.mean(), ",.0f")),
            _gap(own.mean(), costs[_HINDSIGHT].mean()),
            Figure(played[name]["seconds"].mean(), ".1f") if name in played else "",
        ]
        for name, own in sorted(costs.items(), key=lambda item: item[1].mean())
    ]
    return Table("Means", ["Policy", "Router", "Cost", "Over hindsight %", "Seconds a day"], rows)


def _by_day(days: list[Scenario], costs: Costs, seconds: np.ndarray) -> Table:
    names, rows = [name for name in (*_TEAMS.values(), _BEST, _HINDSIGHT) if name in costs], []
    for index, scenario in enumerate(days):
        day, waves = scenario.day, scenario.day.waves
        assert waves and waves.last is not None
        count = round((waves.last - day.start) / waves.period) + 1
        rows.append(
            [
                *(day.name.removeprefix("ORTEC-VRPTW-ASYM-"), len(day), count),
                *(Figure(costs[name][index], ",.0f") for name in names),
                _gap(costs[_BEST][index], costs[_HINDSIGHT][index]),
                Figure(seconds[index] / count, ".2f"),
            ]
        )
    columns = ["Day", "Orders", "Waves", *names, "best over hindsight %", "Seconds a wave"]
    return Table("Day by day", columns, rows)
