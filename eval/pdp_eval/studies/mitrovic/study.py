"""Mitrović-Minić and Laporte (2004), section 6."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import scenarios
from pdp_eval.reports.page import Report
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.mitrovic.authors import beside_their_runs, likely_cause
from pdp_eval.studies.mitrovic.readings import causes_tried
from pdp_eval.studies.options import StudyOptions, published_figures
from pdp_gym import Instance, generate, read_dataset

VARIANTS = (
    "insertion",
    *(
        f"insertion:period=15,order={order}{eligible}"
        for eligible in ("", ",due_within=120")
        for order in ("call", "slack", "deadline")
    ),
)
_PAPER = published_figures("mitrovic")["tables"]
_POLICIES = (*_PAPER["1"], "intensity", "least-commitment")
_SIZES = (100, 300, 500, 1000)
_TABLES: dict[int, tuple[str, dict[str, Any]]] = {
    1: ("scattered starts, five vehicles at first", {"starts": "scattered", "vehicles": 5}),
    2: ("scattered starts, a larger fleet", {"starts": "scattered"}),
    3: ("one depot", {}),
    4: ("one depot, wider windows", {"mix": "wide"}),
}
_FILES = ("rnd6", "rnd8")  # one depot and one-hour requests, as in Table 3
_SEARCHES = {"CI": VARIANTS[2], "TS1": "chain-tabu:passes=2", "TS2": "chain-tabu:passes=5"}
Cell = tuple[float, float]
"""The mean distance and number of vehicles."""
Block = tuple[str, dict[str, Cell], dict[str, Cell]]
"""A label, our figures by policy, and the paper's."""


def run(runner: ExperimentRunner, setting: StudyOptions) -> Report:
    sizes, count = setting.pick(_SIZES, _SIZES[:1]), setting.pick(10, 4)

    def means(
        name: str,
        days: Sequence[Instance],
        routers: Sequence[str],
        policies: Sequence[str],
        past: Sequence[Instance],
    ) -> dict[str, Cell]:
        paired, found = scenarios(days, seed=setting.seed), {}
        for policy in policies:
            outcomes = [runner.play(name, paired, policy, router, past=past) for router in routers]
            distance, vehicles = (
                np.mean([o.mean(t) for o in outcomes]) for t in ("distance", "vehicles")
            )
            found[policy] = float(distance), float(vehicles)
        return found

    def generated(size: int, **options: Any) -> tuple[list[Instance], list[Instance]]:
        days = generate("mitrovic", count + 3, setting.seed, requests=size, **options)
        return days[:count], days[count:]

    def published(table: int, column: int) -> dict[str, Cell]:
        return {policy: cells[column] for policy, cells in _PAPER[str(table)].items()}

    tables: dict[str, list[Block]] = {}
    for number, (title, options) in _TABLES.items():
        for column, size in enumerate(sizes):
            days, past = generated(size, **options)
            ours = means(f"table {number}", days, VARIANTS, _POLICIES, past)
            block = (str(size), ours, published(number, column))
            tables.setdefault(f"Table {number}: {title}", []).append(block)
    for row, size in enumerate(setting.pick((100, 500), (100,))):
        days, past = generated(size)
        for column, (name, router) in enumerate(_SEARCHES.items()):
            ours = means("table 5", days, [router], [_POLICIES[0], *_POLICIES[3:]], past)
            block = (f"{size}, {name}", ours, published(5, 3 * row + column))
            tables.setdefault("Table 5: with tabu search", []).append(block)
    findings = [_levels(title, blocks) for title, blocks in tables.items()]
    four = dict(list(tables.items())[: len(_TABLES)])
    findings.append(_ranking("In Tables 1 to 4", four))
    findings.append(_ranking("In Table 5", {t: tables[t] for t in tables if t not in four}))
    columns = list(itertools.product((3, 4), sizes))
    tried = {(n, size): generated(size, **_TABLES[n][1])[0] for n, size in columns}
    theirs = {(n, size): published(n, _SIZES.index(size))["drive-first"] for n, size in columns}
    causes, finding = causes_tried(runner, tried, theirs, VARIANTS, setting.seed)
    gaps = {number: _gap(blocks) for number, blocks in enumerate(tables.values(), 1)}
    findings += [finding, likely_cause(gaps)]
    further = [causes]
    if setting.files:
        files, on_files = read_dataset(setting.files).days, dict[str, list[Block]]()
        for folder, (column, size) in itertools.product(_FILES, enumerate(sizes)):
            title = f"The authors' {folder} files, beside Table 3"
            if days := [d for d in files if d.name.lower().startswith(folder) and len(d) == size]:
                ours = means(folder, days[:count], VARIANTS, _POLICIES, days)
                on_files.setdefault(title, []).append((str(size), ours, published(3, column)))
        findings += [_levels(title, blocks) for title, blocks in on_files.items()]
        findings += [_ranking("On the authors' files", on_files)] if on_files else []
        tables |= on_files
        routers = (VARIANTS[0], _SEARCHES["TS2"])
        if runs := beside_their_runs(runner, files, sizes, routers, setting.seed):
            further.insert(0, runs[0])
            findings.append(runs[1])
    else:
        findings.append(
            "The authors' own files were not played: run `pdp-gym fetch mitrovic` first."
        )
    lead = (
        "The paper's own days are not public, so these come from its generator's description. "
        "Tables 1 to 4 are means over the seven insertion variants. Intensity has its default "
        "parameters, and other days of the same kind as its history."
    )
    parts: list[Any] = [_table(title, blocks) for title, blocks in tables.items()]
    title = "Waiting strategies: Mitrović-Minić and Laporte (2004), reproduced"
    return Report(title, lead, findings, [*parts, *further])


def _table(title: str, blocks: list[Block]) -> Table:
    def cells(figures: dict[str, Cell], policy: str) -> list[Any]:
        if policy not in figures:
            return [None] * 3
        distance, vehicles = figures[policy]
        saved = 100 * (1 - distance / figures["drive-first"][0])
        return [Figure(distance, ",.0f"), vehicles, Figure(saved, ".1f")]

    rows = [
        [label, p, *cells(ours, p), *cells(theirs, p)]
        for label, ours, theirs in blocks
        for p in ours
    ]
    columns = ["Distance", "Vehicles", "Distance saved %"]
    return Table(
        title, ["Requests", "Policy", *columns, *(f"Paper: {c.lower()}" for c in columns)], rows
    )


def _gap(blocks: list[Block]) -> float:
    """Drive-first's distance over the paper's, on average."""
    ratios = [ours["drive-first"][0] / theirs["drive-first"][0] for _, ours, theirs in blocks]
    return float(np.mean(ratios))


def _levels(title: str, blocks: list[Block]) -> str:
    gaps = np.array(
        [np.divide(ours[p], theirs[p]) - 1 for _, ours, theirs in blocks for p in theirs]
    )
    distances, vehicles = (
        f"{some.min():+.1%} to {some.max():+.1%} (mean {some.mean():+.1%})" for some in gaps.T
    )
    return f"{title}. Against the paper's, our distances are {distances}, and fleets {vehicles}."


def _ranking(where: str, tables: dict[str, list[Block]]) -> str:
    blocks = [block for some in tables.values() for block in some]

    def tally(rival: str, what: int) -> str:
        ours, theirs = (
            sum(figures["advanced-dynamic"][what] < figures[rival][what] for figures in side)
            for side in ([block[1] for block in blocks], [block[2] for block in blocks])
        )
        return f"{ours} of {len(blocks)} settings (paper: {theirs})"

    text = f"{where}, advanced-dynamic drives less than drive-first in {tally('drive-first', 0)}."
    if all("wait-first" in theirs for _, _, theirs in blocks):
        text += (
            f" It drives less than wait-first in {tally('wait-first', 0)}, and needs fewer "
            f"vehicles than wait-first in {tally('wait-first', 1)}."
        )
    return text
