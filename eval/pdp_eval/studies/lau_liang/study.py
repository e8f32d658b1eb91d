"""Lau and Liang (2001), sections 5 and 6."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import Outcomes
from pdp_eval.reports.page import Report
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.options import StudyOptions
from pdp_gym.data.catalogue import folder_of
from pdp_gym.formats.benchmarks.solomon import read_solomon
from pdp_gym.formats.detect import class_of
from pdp_gym.generators.lau_liang import pair_jobs
from pdp_gym.generators.registry import generate
from pdp_gym.model.instance import Instance
from pdp_gym.routers.registry import Router

_CONSTRUCTIONS = ("shuffled-insertion", "partitioned-insertion", "sweep")
_SEARCHES = ("Tabu", "Tabu, best of 8", "SISR")
# fmt: off
# By case: the cost of the three constructions (Table 5); the tabu search's vehicles and distance.
_PAPER = {
    "C101": (10847, 10861, 13326, 10, 828.9), "C104": (10166, 10129, 10341, 9, 989.9),
    "C105": (10889, 10861, 12378, 10, 829.8), "C106": (10867, 10879, 12559, 10, 828.9),
    "C107": (10934, 10854, 11227, 10, 828.9), "C108": (10986, 10854, 12287, 10, 826.1),
    "C109": (11007, 11021, 11690, 10, 828.9), "R103": (16643, 16583, 18149, 13, 4325.2),
    "R104": (13250, 13240, 15792, 9, 1037.1), "R107": (13305, 13306, 16942, 10, 1214.6),
    "R108": (12224, 12250, 15814, 9, 964.9), "R109": (15530, 15482, 18949, 12, 1260.3),
    "R110": (14413, 13378, 16987, 10, 1390.5), "R111": (14429, 14389, 17913, 11, 1169.0),
    "RC103": (15562, 14604, 18215, 11, 1540.8), "RC104": (13426, 12293, 14821, 10, 1140.3),
    "RC107": (15578, 14513, 17055, 11, 1300.6), "R201": (5874, 5719, 7484, 4, 1306.0),
    "R204": (4081, 4207, 4671, 2, 1004.7), "R205": (5744, 5487, 5953, 3, 1267.9),
    "R207": (4322, 4250, 4654, 2, 996.3), "R208": (4140, 3971, 4466, 2, 865.1),
    "R210": (5596, 5658, 5925, 4, 1127.8), "RC201": (6927, 7039, 7694, 4, 1613.7),
    "RC202": (6116, 6032, 7776, 3, 1659.3), "RC203": (5633, 5704, 6197, 4, 1092.4),
    "RC207": (5716, 4514, 7445, 3, 1268.3),
}
_TABLE_1 = {"R103": 83, "R104": 91, "R107": 86, "R108": 91, "R109": 85, "R110": 89, "R111": 85}
_TABLE_2 = {"R1": (86.13, 46, 137), "RC1": (96.07, 60, 137), "R2": (205.55, 109, 353),
            "RC2": (211.38, 116, 333)}
# Tables 3 and 4: by class and capacity, the vehicles for each case. 0 is the largest load.
_SENSITIVITY: dict[str, dict[int, tuple[int, ...]]] = {
    "R1": {200: (13, 10, 10, 10, 11, 12, 11), 85: (14, 11, 11, 10, 11, 12, 11),
           60: (16, 13, 15, 14, 14, 15, 13), 0: (22, 19, 20, 19, 21, 21, 17)},
    "R2": {1000: (4, 2, 3, 3, 2, 3), 205: (4, 3, 3, 3, 2, 5), 155: (4, 3, 5, 4, 3, 5),
           95: (7, 5, 6, 4, 4, 5), 0: (13, 11, 12, 10, 11, 10)},
}
# fmt: on


def run(runner: ExperimentRunner, setting: StudyOptions) -> Report:
    cases = setting.pick(list(_PAPER), ["C101", "R103", "RC103", "R201", "RC201"])
    best_known = _best_known(setting.folder)
    paired = "best known" if best_known else "CVRPLIB"
    files = {name: setting.folder / f"{name}.txt" for name in cases}
    solutions = {name: best_known and best_known / f"l{name.lower()}.sol" for name in cases}
    sources = {name: read_solomon(files[name], solutions[name]) for name in cases}
    rng = np.random.default_rng(setting.seed)
    peaks = {
        name: [pair_jobs(rng, source)[1] for _ in range(100)] for name, source in sources.items()
    }
    by_class = {g: np.concatenate([peaks[n] for n in cases if class_of(n) == g]) for g in _TABLE_2}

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
    for number, (group, levels) in enumerate(_SENSITIVITY.items(), 3):
        names, rows = [name for name in _PAPER if class_of(name) == group], []
        chosen = [name for name in names if name in cases]
        for capacity, published in levels.items():
            some = [day(name, capacity) for name in chosen]
            found = runner.solve(f"{paired}: capacity {capacity}", some, tabu, setting.seed)
            pairs = zip(
                found["vehicles"], (published[names.index(name)] for name in chosen), strict=True
            )
            rows.append(
                [str(capacity or "the largest load"), *(int(v) for pair in pairs for v in pair)]
            )
        columns = ["Capacity", *(label for name in chosen for label in (name, f"Paper: {name}"))]
        sensitivity.append(Table(f"Table {number}: vehicles by capacity, {group}", columns, rows))

    report = Report(
        "Static pickup and delivery: Lau and Liang (2001), reproduced",
        "The paper's instances are not public. Ours are paired by its generator along the "
        f"{paired} routes, so the cases have its names, but other pairs. A plan costs 1000 per "
        "vehicle plus the distance.",
        _findings(cases, solved),
    )
    report.findings.append(
        f"The routes that were paired use {sum(len(source.routes) for source in sources.values())} "
        "vehicles."
    )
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
        for name, value in _TABLE_1.items()
        if name in peaks
    ]
    return Table("Table 1: mean peak load of 100 pairings", ["Case", "Peak load", "Paper"], rows)


def _table_2(by_class: dict[str, np.ndarray]) -> Table:
    rows = [
        [g, float(p.mean()), int(p.min()), int(p.max()), *_TABLE_2[g]] for g, p in by_class.items()
    ]
    columns = ["Class", "Mean", "Least", "Most", "Paper: mean", "Paper: least", "Paper: most"]
    return Table("Table 2: peak loads by class", columns, rows)


def _constructions(cases: list[str], solved: dict[str, Outcomes]) -> Table:
    rows = [
        [
            name,
            *(Figure(solved[method]["cost"][index], ",.0f") for method in _CONSTRUCTIONS),
            *_PAPER[name][:3],
        ]
        for index, name in enumerate(cases)
    ]
    names = ["insertion", "partitioned", "sweep"]
    columns = ["Case", *map(str.capitalize, names), *(f"Paper: {name}" for name in names)]
    return Table("Table 5: constructions, the best of 100 runs", columns, rows)


def _searches(cases: list[str], solved: dict[str, Outcomes]) -> Table:
    rows: list[list[Any]] = [[name] for name in cases]
    for index, row in enumerate(rows):
        for method in _SEARCHES:
            row += [
                int(solved[method]["vehicles"][index]),
                Figure(solved[method]["distance"][index], ",.1f"),
            ]
        row += [_PAPER[row[0]][3], Figure(_PAPER[row[0]][4], ",.1f")]
    columns = [
        f"{who}: {what}" for who in (*_SEARCHES, "Paper") for what in ("vehicles", "distance")
    ]
    note = "The paper's 4,325.2 for R103 is as printed. Its C cases are Nanry and Barnes's."
    return Table("Tables 6 and 7: tabu search", ["Case", *columns], rows, note)


def _findings(cases: list[str], solved: dict[str, Outcomes]) -> list[str]:
    ours = np.bincount(np.argmin([solved[m]["cost"] for m in _CONSTRUCTIONS], axis=0), minlength=3)
    theirs = np.bincount([np.argmin(_PAPER[name][:3]) for name in cases], minlength=3)
    tabu, repeated, sisr = (int(solved[method]["vehicles"].sum()) for method in _SEARCHES)
    return [
        f"Of {len(cases)} cases, insertion builds the best plan in {ours[0]}, partitioned "
        f"insertion in {ours[1]} and sweep in {ours[2]}. In the paper's table: {theirs[0]}, "
        f"{theirs[1]} and {theirs[2]}.",
        f"The tabu search uses {tabu} vehicles in all, the best of 8 searches {repeated}, and "
        f"SISR {sisr}. The paper has {sum(_PAPER[name][3] for name in cases)}, on its own "
        "pairings.",
    ]
