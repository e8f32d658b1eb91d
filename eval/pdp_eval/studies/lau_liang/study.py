"""Lau and Liang (2001), sections 5 and 6."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import Outcomes
from pdp_eval.reports.page import Report
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.options import StudyOptions, published_figures
from pdp_gym import Instance, Router, generate
from pdp_gym.data.catalogue import folder_of
from pdp_gym.formats.benchmarks.solomon import read_solomon
from pdp_gym.formats.detect import class_of
from pdp_gym.generators.lau_liang import pair_jobs

_CONSTRUCTIONS = ("shuffled-insertion", "partitioned-insertion", "sweep")
_SEARCHES = ("Tabu", "Tabu, best of 8", "SISR")
_PAPER = published_figures("lau_liang")
_CASES = _PAPER["cases"]


def run(runner: ExperimentRunner, setting: StudyOptions) -> Report:
    cases = setting.pick(list(_CASES), ["C101", "R103", "RC103", "R201", "RC201"])
    best_known = _best_known(setting.folder)
    paired = "best known" if best_known else "CVRPLIB"
    files = {name: setting.folder / f"{name}.txt" for name in cases}
    solutions = {name: best_known and best_known / f"l{name.lower()}.sol" for name in cases}
    sources = {name: read_solomon(files[name], solutions[name]) for name in cases}
    rng = np.random.default_rng(setting.seed)
    peaks = {
        name: [pair_jobs(rng, source)[1] for _ in range(100)] for name, source in sources.items()
    }
    by_class = {
        group: np.concatenate([peaks[name] for name in cases if class_of(name) == group])
        for group in _PAPER["peak_by_class"]
    }

    def day(name: str, capacity: float | None = None) -> Instance:
        if capacity is None:  # the class's mean peak, to the nearest 5; Solomon's for the C cases
            peak = by_class.get(class_of(name))
            capacity = sources[name].capacity if peak is None else 5 * round(peak.mean() / 5)
        options: dict[str, Any] = {"source": files[name], "solution": solutions[name]}
        (made,) = generate("lau-liang", 1, setting.seed, **options, capacity=sources[name].capacity)
        fleet = replace(made.fleet, capacity=capacity or made.requests["load"].max())
        return made.replace(fleet=fleet, name=name)

    days = [day(name) for name in cases]
    options = setting.pick({}, {"restarts": 10, "iterations": 50})
    tabu = str(Router("lau-tabu", **options))
    searches = tabu, str(Router(tabu, searches=8)), setting.pick("sisr", "sisr:iterations=200")
    routers = {name: name for name in _CONSTRUCTIONS} | dict(zip(_SEARCHES, searches, strict=True))
    solved = {
        name: runner.solve(f"{paired}: cases", days, router, setting.seed)
        for name, router in routers.items()
    }
    sensitivity = []
    for number, (group, levels) in enumerate(_PAPER["by_capacity"].items(), 3):
        names, rows = [name for name in _CASES if class_of(name) == group], list[list[Any]]()
        chosen = [name for name in names if name in cases]
        for capacity, published in levels.items():
            some = [day(name, int(capacity)) for name in chosen]
            found = runner.solve(f"{paired}: capacity {capacity}", some, tabu, setting.seed)
            rows.append([capacity if int(capacity) else "the largest load"])
            for name, vehicles in zip(chosen, found["vehicles"], strict=True):
                rows[-1] += [int(vehicles), published[names.index(name)]]
        columns = ["Capacity", *(label for name in chosen for label in (name, f"Paper: {name}"))]
        sensitivity.append(Table(f"Table {number}: vehicles by capacity, {group}", columns, rows))

    report = Report(
        "Static pickup and delivery: Lau and Liang (2001), reproduced",
        "The paper's instances are not public. Ours are paired by its generator along the "
        f"{paired} routes, so the cases have its names, but other pairs. A plan costs 1000 per "
        "vehicle plus the distance.",
        _findings(cases, solved),
    )
    used = sum(len(source.routes) for source in sources.values())
    report.findings.append(f"The routes that were paired use {used} vehicles.")
    if not best_known:
        report.findings.append(
            "CVRPLIB's routes minimise distance, with more vehicles than those that the paper "
            "paired. For the best known ones, run `pdp-gym fetch li-lim` first."
        )
    report.parts += [_searches(cases, solved), _table_1(peaks), _table_2(by_class), *sensitivity]
    report.parts.append(_constructions(cases, solved))
    return report


def _best_known(solomon: Path) -> Path | None:
    """The folder of Li and Lim's solutions: beside Solomon's set, or as fetched."""
    folders = (solomon.resolve().parent / "li-lim" / "100", folder_of("li-lim") / "100")
    return next((folder for folder in folders if (folder / "lc101.sol").exists()), None)


def _table_1(peaks: dict[str, list[float]]) -> Table:
    rows = [
        [name, float(np.mean(peaks[name])), value]
        for name, value in _PAPER["peak_by_case"].items()
        if name in peaks
    ]
    return Table("Table 1: mean peak load of 100 pairings", ["Case", "Peak load", "Paper"], rows)


def _table_2(by_class: dict[str, np.ndarray]) -> Table:
    theirs = _PAPER["peak_by_class"]
    rows = [[g, p.mean(), int(p.min()), int(p.max()), *theirs[g]] for g, p in by_class.items()]
    columns = ["Class", "Mean", "Least", "Most", "Paper: mean", "Paper: least", "Paper: most"]
    return Table("Table 2: peak loads by class", columns, rows)


def _constructions(cases: list[str], solved: dict[str, Outcomes]) -> Table:
    rows = []
    for index, name in enumerate(cases):
        ours = (Figure(solved[method]["cost"][index], ",.0f") for method in _CONSTRUCTIONS)
        rows.append([name, *ours, *_CASES[name][:3]])
    names = ["insertion", "partitioned", "sweep"]
    columns = ["Case", *map(str.capitalize, names), *(f"Paper: {name}" for name in names)]
    return Table("Table 5: constructions, the best of 100 runs", columns, rows)


def _searches(cases: list[str], solved: dict[str, Outcomes]) -> Table:
    rows: list[list[Any]] = [[name] for name in cases]
    for index, row in enumerate(rows):
        for own in (solved[method] for method in _SEARCHES):
            row += [int(own["vehicles"][index]), Figure(own["distance"][index], ",.1f")]
        row += [_CASES[row[0]][3], Figure(_CASES[row[0]][4], ",.1f")]
    columns = [
        f"{who}: {what}" for who in (*_SEARCHES, "Paper") for what in ("vehicles", "distance")
    ]
    note = "The paper's 4,325.2 for R103 is as printed. Its C cases are Nanry and Barnes's."
    return Table("Tables 6 and 7: tabu search", ["Case", *columns], rows, note)


def _findings(cases: list[str], solved: dict[str, Outcomes]) -> list[str]:
    ours = np.bincount(np.argmin([solved[m]["cost"] for m in _CONSTRUCTIONS], axis=0), minlength=3)
    theirs = np.bincount([np.argmin(_CASES[name][:3]) for name in cases], minlength=3)
    tabu, repeated, sisr = (int(solved[method]["vehicles"].sum()) for method in _SEARCHES)
    return [
        f"Of {len(cases)} cases, insertion builds the best plan in {ours[0]}, partitioned "
        f"insertion in {ours[1]} and sweep in {ours[2]}. In the paper's table: {theirs[0]}, "
        f"{theirs[1]} and {theirs[2]}.",
        f"The tabu search uses {tabu} vehicles in all, the best of 8 searches {repeated}, and "
        f"SISR {sisr}. The paper has {sum(_CASES[name][3] for name in cases)}, on its own "
        "pairings.",
    ]
