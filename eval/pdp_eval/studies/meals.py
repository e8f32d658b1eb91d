"""Grubhub's days of meal delivery (Reyes et al. 2018), at full staffing and with fewer couriers."""

import math
from typing import Any, cast

import numpy as np

from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import Outcomes, Scenario, scenarios
from pdp_eval.experiments.statistics import saving
from pdp_eval.reports.page import Picture, Report, legend, new_axes
from pdp_eval.reports.savings import MEAL_COLUMNS, SAVING_COLUMNS, meal_cells
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.options import StudyOptions
from pdp_gym import InputError, Instance, read_dataset
from pdp_gym.model.kinship import families
from pdp_policies import Portfolio, load

_DEVELOPED_ON = [f"Grubhub day {number}" for number in (0, 2, 4, 6, 8)]
_STAFFING = (1.0, 0.85, 0.7)
_PUBLISHED = ("Reyes et al., on all 240", 32.74, 1.93, 0.25)
_PLAIN, _FIXED, _LEARNED = "plain matching", "thrifty, untrained", "best"
Played = dict[str, Outcomes]


def bound_of(day: Instance) -> float:
    """The mean click-to-door if a courier always stood ready at the restaurant."""
    orders = day.requests
    hand_overs = (orders["pickup_service"] + orders["delivery_service"]) / 2
    way = np.hypot(*(orders[f"delivery_{axis}"] - orders[f"pickup_{axis}"] for axis in "xy"))
    cooking = np.maximum(orders["pickup_open"] - orders["call"], 0)
    return float(np.mean(cooking + hand_overs + np.ceil(way / day.fleet.speed)))


def _contenders() -> dict[str, tuple[Any, str]]:
    """Each with its router. The learned parts are added one by one."""
    best = cast(Portfolio, load("best")).members["meals"]
    return {
        "cheapest insertion": ("least-commitment", "insertion"),
        "matching, no new bundles": ("least-commitment", "matching:bundle=1"),
        _PLAIN: ("least-commitment", "matching"),
        "+ learned assignment": (best.changed(standby=None, holding=None), "matching"),
        "+ learned holding": (best.changed(standby=None), "matching"),
        _LEARNED: (best, "matching"),
        _FIXED: ("thrifty", "matching"),
    }


def _saving(played: Played, name: str, on: str) -> list[float]:
    """Of the score, in percent, with its interval."""
    scores = played[on].meals["score"], played[name].meals["score"]
    return [100 * value for value in saving(*scores, played[on].samples)]


def _table(title: str, played: Played, published: bool) -> Table:
    rows: list[list[Any]] = [
        [name, *meal_cells(own), *(Figure(value, ".1f") for value in _saving(played, name, _PLAIN))]
        for name, own in played.items()
    ]
    days = [scenario.day for scenario in played[_PLAIN].draws]
    others: list[Any] = [("the bound", float(np.mean(list(map(bound_of, days)))))]
    others += [_PUBLISHED] if published else []
    columns = ["Dispatcher", *MEAL_COLUMNS, *SAVING_COLUMNS]
    note = (
        f"Means over {len(days)} variants of {len(families(days))} days, which are the intervals' "
        "sample. Savings are of the score, on plain matching under least-commitment. best adds "
        "the learned standby moves."
    )
    rows += [[*row, *[None] * (len(columns) - len(row))] for row in others]
    return Table(title, columns, rows, note)


def _picture(by_staffing: dict[float, Played], which: str) -> Picture:
    canvas, (scores, times) = new_axes(2)
    names, shares = ["cheapest insertion", _PLAIN, _FIXED, _LEARNED], [100 * s for s in by_staffing]
    bound = np.mean([bound_of(scenario.day) for scenario in by_staffing[1.0][_PLAIN].draws])
    for axes, measure, label in (
        (scores, "score", "score: minutes, undelivered as 135"),
        (times, "click_to_door", "click-to-door of delivered orders, minutes"),
    ):
        for name in names:
            axes.plot(
                shares, [own[name].meals[measure].mean() for own in by_staffing.values()], "o-"
            )
        axes.plot(shares, [bound] * len(shares), "--", color="0.4")
        axes.set(xlabel="couriers at work, %", ylabel=label, xticks=shares)
        axes.invert_xaxis()
    legend(times, [*names, "the bound"])
    return Picture(f"Fewer couriers, on {which}", canvas)


def run(runner: ExperimentRunner, setting: StudyOptions) -> Report:
    days = read_dataset(setting.folder).days
    if not all(day.meals for day in days):
        raise InputError(f"{setting.folder} holds days that are not of meal delivery.")
    days = setting.pick(days, tuple(min(family, key=len) for family in families(days)))
    by_staffing: dict[float, Played] = {}
    for share in _STAFFING:
        paired = scenarios([day.staffed(share, setting.seed) for day in days], seed=setting.seed)
        by_staffing[share] = {
            name: runner.play(f"staffing {share}", paired, policy, router, name=name)
            for name, (policy, router) in _contenders().items()
        }
    report = Report(
        "Meal delivery on Grubhub's days",
        "best was trained on days 0, 2 and 4, and days 6 and 8 were looked at while it was made. "
        "So only the odd days are held out. The couriers who stay at home are drawn by the seed. A "
        "day's score is its mean click-to-door, with an undelivered order counted as 135 minutes.",
    )
    report.parts.append(_table("All days, all couriers", by_staffing[1.0], True))
    for which, is_seen in (("held-out days", False), ("development days", True)):

        def belongs(scenario: Scenario, wanted: bool = is_seen) -> bool:
            return (scenario.day.kin in _DEVELOPED_ON) == wanted

        part = {
            s: {n: own.where(belongs) for n, own in all_.items()} for s, all_ in by_staffing.items()
        }
        if part[1.0][_PLAIN].draws:
            report.parts += [_picture(part, which)] * (not is_seen)
            for share, played in part.items():
                report.parts.append(_table(f"{share:.0%} of the couriers, {which}", played, False))
                report.findings.append(
                    _finding(f"On {which} with {share:.0%} of the couriers", played)
                )
    return report


def _finding(where: str, played: Played) -> str:
    def against(name: str) -> str:
        share, low, high = _saving(played, _LEARNED, name)
        interval = "" if math.isnan(low) else f" (95% interval {low:z.1f} to {high:z.1f})"
        return f"{share:z.1f}% on {name}{interval}"

    score = played[_LEARNED].meals["score"].mean()
    return f"{where}, best scores {score:.2f}. It saves {against(_PLAIN)}, and {against(_FIXED)}."
