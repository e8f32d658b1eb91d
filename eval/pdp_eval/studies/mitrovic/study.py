"""Mitrović-Minić and Laporte (2004), section 6."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import scenarios
from pdp_eval.reports.page import Report
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.mitrovic.readings import causes_tried
from pdp_eval.studies.options import StudyOptions
from pdp_gym.data.splits import read_dataset
from pdp_gym.generators.registry import generate
from pdp_gym.model.instance import Instance

VARIANTS = (
    "insertion",
    *(
        f"insertion:period=15,order={order}{eligible}"
        for eligible in ("", ",due_within=120")
        for order in ("call", "slack", "deadline")
    ),
)
_POLICIES = (
    "drive-first",
    "wait-first",
    "dynamic",
    "advanced-dynamic",
    "intensity",
    "least-commitment",
)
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
# fmt: off
_PAPER: dict[int, dict[str, tuple[Cell, ...]]] = {
    1: {"drive-first": ((2823, 11.43), (6397, 22.71), (9209, 34.1), (15689, 54.7)),
        "wait-first": ((2564, 13.38), (6112, 25.59), (9247, 37.26), (14733, 55.96)),
        "dynamic": ((2587, 12.35), (6194, 23.67), (9325, 35.06), (15415, 55.35)),
        "advanced-dynamic": ((2620, 11.45), (6088, 22.82), (9026, 33.04), (14721, 52.25))},
    2: {"drive-first": ((2826, 11.21), (6403, 23.07), (9411, 34.46), (15604, 55.43)),
        "wait-first": ((2571, 13.06), (6119, 25.37), (9177, 37.63), (14876, 57.67)),
        "advanced-dynamic": ((2625, 11.42), (6179, 22.73), (9100, 33.37), (15417, 54.13))},
    3: {"drive-first": ((2641, 14.23), (6193, 25.31), (9597, 43.24), (14966, 55.64)),
        "wait-first": ((2454, 13.76), (5874, 25.95), (9035, 41.31), (14776, 58.11)),
        "advanced-dynamic": ((2518, 13.32), (5882, 24.92), (8824, 35.31), (14540, 53.69))},
    4: {"drive-first": ((2999, 12.20), (7019, 19.36), (10315, 23.68), (16755, 35.32)),
        "wait-first": ((2827, 11.42), (6782, 18.24), (10444, 25.76), (17159, 37.4)),
        "dynamic": ((2761, 10.92), (6734, 17.92), (10245, 24.68), (16884, 36.28)),
        "advanced-dynamic": ((2797, 11.20), (6596, 16.82), (10038, 23.07), (16358, 34.2))},
    # For 100 requests and then 500: CI, TS1, TS2.
    5: {"drive-first": ((2620, 13.78), (2487, 13.70), (2515, 13.77),
                        (9266, 40.70), (8477, 34.11), (8446, 36.30)),
        "advanced-dynamic": ((2506, 13.00), (2378, 13.30), (2366, 12.70),
                             (8775, 35.44), (8264, 34.20), (8176, 33.20))},
}
# fmt: on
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
        return {policy: cells[column] for policy, cells in _PAPER[table].items()}

    tables: dict[str, list[Block]] = {}
    for number, (title, options) in _TABLES.items():
        for column, size in enumerate(sizes):
            days, past = generated(size, **options)
            block = (
                str(size),
                means(f"table {number}", days, VARIANTS, _POLICIES, past),
                published(number, column),
            )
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
    causes, finding = causes_tried(
        runner,
        {(n, size): generated(size, **_TABLES[n][1])[0] for n in (3, 4) for size in sizes},
        {
            (n, size): published(n, _SIZES.index(size))["drive-first"]
            for n in (3, 4)
            for size in sizes
        },
        VARIANTS,
        setting.seed,
    )
    findings.append(finding)
    if setting.files:
        files, on_files = read_dataset(setting.files).days, dict[str, list[Block]]()
        for folder in _FILES:
            for column, size in enumerate(sizes):
                if days := [
                    d for d in files if d.name.lower().startswith(folder) and len(d) == size
                ]:
                    ours = means(folder, days[:count], VARIANTS, _POLICIES, days)
                    block = (str(size), ours, published(3, column))
                    on_files.setdefault(f"The authors' {folder} files, beside Table 3", []).append(
                        block
                    )
        findings += [_levels(title, blocks) for title, blocks in on_files.items()]
        findings += [_ranking("On the authors' files", on_files)] if on_files else []
        tables |= on_files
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
    return Report(
        "Waiting strategies: Mitrović-Minić and Laporte (2004), reproduced",
        lead,
        findings,
        [*parts, causes],
    )


def _table(title: str, blocks: list[Block]) -> Table:
    def cells(figures: dict[str, Cell], policy: str) -> list[Any]:
        if policy not in figures:
            return [None] * 3
        distance, vehicles = figures[policy]
        return [
            Figure(distance, ",.0f"),
            vehicles,
            Figure(100 * (1 - distance / figures["drive-first"][0]), ".1f"),
        ]

    rows = [
        [label, p, *cells(ours, p), *cells(theirs, p)]
        for label, ours, theirs in blocks
        for p in ours
    ]
    columns = ["Distance", "Vehicles", "Distance saved %"]
    return Table(
        title, ["Requests", "Policy", *columns, *(f"Paper: {c.lower()}" for c in columns)], rows
    )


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
