"""Scores on the factory days, beside those of the three medal teams and of MOEA/D-ES."""

import csv
import io
import math
from collections import Counter
from pathlib import Path

import numpy as np

from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import Scenario
from pdp_eval.experiments.statistics import saving
from pdp_eval.reports.page import Picture, Report, legend, new_axes
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.options import StudyOptions, published_figures
from pdp_gym import InputError, Instance, Result, check, read_dataset, simulate
from pdp_gym.data.ortec import PUBLISHED
from pdp_gym.data.splits import factory_number
from pdp_gym.formats.text.decoding import decode
from pdp_policies.common.storage import checked, read_bytes

_SIZES = (50, 100, 300, 500, 1000, 2000, 3000, 4000)  # the orders of each group's eight days
_TEAMS = {"Gold": "gold", "Silver": "silver", "Bronze": "bronze", "MOEA/D-ES": "moead_es"}
_BEST, _FIXED, _ALONE = "best", "queue-aware", "the router alone"
_PLAYERS = {_BEST: _BEST, _FIXED: _FIXED, _ALONE: "drive-first"}
_FIRST_FINAL, _SEEDS, _BUSIEST = 49, 2, 4
_FULL, _BRIEF = "sisr:seconds=0.5", "sisr:iterations=20"
Scores = dict[str, np.ndarray]
"""By player, a score for each day; NaN where none is known."""


def _published(folder: Path, numbers: np.ndarray) -> Scores:
    """The public set has no such file."""
    if not (file := folder / PUBLISHED).is_file():
        return {}
    with checked(str(file)):
        rows = csv.DictReader(io.StringIO(decode(read_bytes(file), file)))
        table = {int(row["instance"]): row for row in rows}
        return {
            name: np.array([float(table.get(n, {}).get(column) or math.nan) for n in numbers])
            for name, column in _TEAMS.items()
        }


def _play(
    runner: ExperimentRunner, days: list[Instance], name: str, router: str, seeds: range
) -> np.ndarray:
    """Each day's mean over the seeds. Every plan is checked."""

    def measure(scenario: Scenario) -> dict[str, float]:
        result = simulate(scenario.day, _PLAYERS[name], router, scenario.seed)
        if faults := check(scenario.day, result):
            raise AssertionError(f"{scenario.label}: {faults[0]}")
        return {"cost": result.cost, "distance": result.distance, "lateness": result.lateness}

    played = [Scenario(day, day.name, 0.0, seed, seed) for seed in seeds for day in days]
    rows = runner.measure("factories", router, played, measure, name)
    return np.reshape([row["cost"] for row in rows], (len(seeds), -1)).mean(0)


def _figure(score: float) -> Figure:
    return Figure(None if math.isnan(score) else score, ",.0f")


def _by_group(title: str, numbers: np.ndarray, scores: Scores, note: str) -> Table:
    means, rows = {} if "Gold" in scores else published_figures("icaps"), []
    for group in np.unique((numbers - 1) // 8).tolist():
        own = (numbers - 1) // 8 == group
        values = [values[own].mean() for values in scores.values()]
        values += [published[group] for published in means.values()]
        rows.append([_SIZES[group], int(own.sum()), *map(_figure, values)])
    note += " The published means are those of all eight days." * bool(means)
    return Table(title, ["Orders", "Days", *scores, *means], rows, note)


def _against(name: str, theirs: np.ndarray, ours: np.ndarray, router: str) -> str:
    share, low, high = saving(theirs, ours, range(len(ours)))
    return (
        f"Under {router}, best scores {ours.mean():,.0f} and {name} {theirs.mean():,.0f}: "
        f"{share:.1%} less (95%: {low:.1%} to {high:.1%}), and less on "
        f"{(ours < theirs).sum()} of {len(ours)} days."
    )


def _queues(results: dict[str, Result]) -> Picture:
    """At the factories with the most visits."""
    day = next(iter(results.values())).instance
    visits = {
        name: [visit for route in result.routes for visit in route if visit.kind == "dock"]
        for name, result in results.items()
    }
    counts = Counter((visit.x, visit.y) for own in visits.values() for visit in own)
    busiest, names = counts.most_common(_BUSIEST), {(own.x, own.y): own.name for own in day.docks}
    canvas, panels = new_axes(_BUSIEST, sharey=True)
    for axes, (place, _) in zip(panels, busiest, strict=False):
        for own in visits.values():
            spans = np.reshape([(v.arrive, v.start) for v in own if (v.x, v.y) == place], (-1, 2))
            times = np.unique(np.append(spans, day.start))
            joined, left = (np.searchsorted(np.sort(end), times, "right") for end in spans.T)
            axes.step(times / 3600, joined - left, where="post", linewidth=1)
        axes.set_title(names[place][:8], parse_math=False)
        axes.set_xlabel("hour")
    panels[0].set_ylabel("vehicles in the queue")
    legend(panels[-1], list(results))
    return Picture("Queues at the busiest factories", canvas, f"On {day.name}, under {_BRIEF}.")


def run(runner: ExperimentRunner, setting: StudyOptions) -> Report:
    days = sorted(filter(factory_number, read_dataset(setting.folder).days), key=factory_number)
    if not (days := [day for day in days if factory_number(day) <= 8 * len(_SIZES)]):
        raise InputError(f"{setting.folder} has no factory day. Run `pdp-gym fetch icaps`.")
    days = days[: setting.pick(None, 2)]
    seeds = range(setting.seed, setting.seed + setting.pick(_SEEDS, 1))
    numbers, full = np.array(list(map(factory_number, days))), setting.pick(_FULL, _BRIEF)
    simulate(days[0], _BEST, "sisr:iterations=0")  # compiling is not on the clock
    brief = {name: _play(runner, days, name, _BRIEF, seeds) for name in _PLAYERS}
    scores = {_BEST: _play(runner, days, _BEST, full, seeds)} | _published(setting.folder, numbers)
    report = Report(
        "Factory days",
        f"{len(days)} days of the ICAPS 2021 competition (Hao et al. 2022), as means over "
        f"{len(seeds)} seeds. A score is the km per vehicle, plus 10,000 for each hour late. "
        "The teams had 600 s for a decision. Days below 48 were trained on, so the findings are "
        f"those of the days from {_FIRST_FINAL} on.",
    )
    if (final := numbers >= _FIRST_FINAL).any():
        for name in (name for name in _TEAMS if name in scores):
            report.findings.append(_against(name, scores[name][final], scores[_BEST][final], full))
        for name in (_ALONE, _FIXED):
            report.findings.append(_against(name, brief[name][final], brief[_BEST][final], _BRIEF))
    shown = {
        name: simulate(days[-1], _PLAYERS[name], _BRIEF, setting.seed) for name in (_ALONE, _BEST)
    }
    by_day = [
        [n, *(_figure(own[at]) for own in scores.values())] for at, n in enumerate(numbers.tolist())
    ]
    report.parts += [
        _by_group("Scores by group", numbers, scores, f"Under {full}."),
        _by_group(
            "What the prices add",
            numbers,
            brief | dict(list(scores.items())[1:2]),
            f"Under {_BRIEF}.",
        ),
        _queues(shown),
        Table("Day by day", ["Day", *scores], by_day, f"Under {full}."),
    ]
    return report
