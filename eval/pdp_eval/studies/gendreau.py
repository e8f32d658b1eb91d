"""Gendreau, Guertin, Potvin and Séguin (2006), section 6.3."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pdp_eval.experiments.laboratory import Draw, Laboratory, Outcomes, draws
from pdp_eval.reports.page import Report
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.setting import Setting
from pdp_gym.core.day import Routing
from pdp_gym.core.plan import restore_plan, save_plan
from pdp_gym.data.splits import read_dataset
from pdp_gym.model.instance import Instance
from pdp_gym.play.simulate import simulate
from pdp_gym.routers.gendreau.constructions import CONSTRUCT, insert_approximately
from pdp_gym.routers.gendreau.ejection import search_chains
from pdp_gym.routers.gendreau.notes import no_notes
from pdp_gym.routers.gendreau.sectors import descend
from pdp_gym.routers.method import Method
from pdp_gym.routers.registry import Router
from pdp_policies._jit import Parameters
from pdp_policies.common.errors import InputError

SCENARIOS = {
    "450_24": "450 minutes, 20 vehicles, 24 requests an hour",
    "240_24": "240 minutes, 10 vehicles, 24 requests an hour",
    "240_33": "240 minutes, 10 vehicles, 33 requests an hour",
}
_METHODS = (
    "insertion",
    "insert",
    "construct",
    "insert+",
    "construct+",
    "adaptive-descent",
    "adaptive-tabu",
    "sisr",
)
_PARTS = ("travel_time", "lateness", "overtime")
# The means of travel, lateness, overtime and their total.
_PAPER: dict[str, dict[str, tuple[int, ...]]] = {
    "450_24": {
        "insert": (923, 69, 46, 1038),
        "construct": (813, 84, 57, 954),
        "insert+": (681, 1, 1, 683),
        "construct+": (734, 8, 7, 749),
        "adaptive-descent": (639, 2, 1, 642),
        "adaptive-tabu": (635, 2, 1, 638),
    },
    "240_24": {
        "insert+": (363, 115, 80, 559),
        "adaptive-descent": (354, 88, 61, 503),
        "adaptive-tabu": (357, 78, 58, 493),
    },
    "240_33": {
        "insert+": (467, 2436, 480, 3383),
        "adaptive-descent": (445, 2322, 472, 3239),
        "adaptive-tabu": (452, 2267, 467, 3186),
    },
}
_PAPER_PARALLEL = {1: (452, 2267, 467, 3186), 8: (439, 2160, 449, 3048), 16: (433, 2125, 447, 3005)}
_PAPER_SECONDS = {"insertion": 0.02, "reconstruction": 0.15, "one iteration": 0.23, "descent": 7.7}
_PEAK = 120  # minutes into the day


def scenario_days(folder: Path) -> dict[str, list[Instance]]:
    """The authors' days by scenario, which is also their class."""
    days = sorted(read_dataset(folder).days, key=lambda day: day.name)
    found = {key: [d.replace(group=key) for d in days if d.name.endswith(key)] for key in SCENARIOS}
    if not all(found.values()):
        raise InputError(f"{folder}: this study needs Gendreau's files of all three scenarios.")
    return found


def run(lab: Laboratory, setting: Setting) -> Report:
    days = {
        key: draws(some[: setting.pick(5, 1)], seed=setting.seed)
        for key, some in scenario_days(setting.folder).items()
    }

    def play(key: str, method: str, *options: str) -> Outcomes:
        if setting.quick and method.startswith(("adaptive", "sisr")):
            options += ("iterations=20" if method == "sisr" else "effort=20",)
        router = f"{method}:{','.join(options)}".rstrip(":")
        return lab.play(key, days[key], "least-commitment", router)

    played = {key: {method: play(key, method) for method in _METHODS} for key in SCENARIOS}
    threads = {1: played["240_33"]["adaptive-tabu"]}
    if lab.runner.workers > 1:
        threads[lab.runner.workers] = play(
            "240_33", "adaptive-tabu", f"threads={lab.runner.workers}"
        )
    report = Report(
        "Ejection chains and adaptive memory: Gendreau et al. (2006), reproduced",
        "The authors' own days, under their least-commitment rule. Costs are minutes of travel, "
        "lateness and overtime. Insertion (which is exact) and sisr are not in the paper.",
    )
    for number, (key, title) in enumerate(SCENARIOS.items(), 1):
        report.parts.append(_results(f"Table {number}: {title}", played[key], _PAPER[key]))
        ours, published = played[key]["adaptive-tabu"].mean("cost"), _PAPER[key]["adaptive-tabu"][3]
        report.findings.append(
            f"{title}: adaptive-tabu costs {ours:,.0f}, {ours / published - 1:+.1%} against the "
            f"paper's {published:,}. SISR costs {played[key]['sisr'].mean('cost'):,.0f}."
        )
    rows: list[list[Any]] = [[f"ours, {count}", *_means(own)] for count, own in threads.items()]
    rows += [[f"paper, {count}", *means] for count, means in _PAPER_PARALLEL.items()]
    report.parts.append(
        Table(
            "Table 4: parallel search", ["Threads", "Travel", "Lateness", "Overtime", "Total"], rows
        )
    )
    report.parts.append(_timings(lab, days["240_33"]))
    return report


def _means(outcomes: Outcomes) -> list[Figure]:
    return [Figure(outcomes.mean(name), ",.0f") for name in (*_PARTS, "cost")]


def _results(
    title: str, played: dict[str, Outcomes], published: dict[str, tuple[int, ...]]
) -> Table:
    rows = [
        [
            method,
            *(Figure(cost, ",.0f") for cost in own["cost"]),
            *_means(own),
            *published.get(method, [None] * 4),
        ]
        for method, own in played.items()
    ]
    days = [f"Day {number}" for number in range(1, len(played["insert"].draws) + 1)]
    means = ["Travel", "Lateness", "Overtime", "Total"]
    return Table(
        title, ["Method", *days, *means, *(f"Paper: {name.lower()}" for name in means)], rows
    )


class _Timed(Router):
    """Routes as insert+ does, and at the first call after the peak times each kind of step."""

    def __init__(self) -> None:
        super().__init__("insert+")
        self.seconds: dict[str, float] = {}

    @property
    def method(self) -> Method:
        return Method(lambda: self._route, in_python=True)

    def _route(self, routing: Routing, options: Parameters) -> None:
        world, plan = routing.world, routing.plan
        if world.clock.now >= _PEAK and not self.seconds:
            vehicles, notes = np.arange(world.clock.opened), no_notes()
            self._time(routing, "insertion", lambda: insert_approximately(routing))
            self._time(routing, "reconstruction", lambda: CONSTRUCT.run(routing, options))
            insert_approximately(routing)
            self._time(
                routing, "one iteration", lambda: search_chains(world, plan, vehicles, 1, notes)
            )
            self._time(routing, "descent", lambda: descend(world, plan))
        else:
            insert_approximately(routing)
        descend(world, plan)

    def _time(self, routing: Routing, name: str, step: Callable[[], Any]) -> None:
        saved, took = np.empty(len(routing.plan.links), np.int64), []
        save_plan(routing.world, routing.plan, saved)
        for _ in range(3):
            began = time.perf_counter()
            step()
            took.append(time.perf_counter() - began)
            restore_plan(routing.world, routing.plan, saved)
        self.seconds[name] = min(took)


def _timings(lab: Laboratory, days: Sequence[Draw]) -> Table:
    def measure(draw: Draw) -> dict[str, float]:
        router = _Timed()
        simulate(draw.day, "least-commitment", router)
        return router.seconds

    found = lab.measure("timing", "insert+", days, measure, "least-commitment")
    rows = [
        [
            name,
            Figure(1000 * float(np.mean([row[name] for row in found])), ",.3f"),
            round(1000 * seconds),
        ]
        for name, seconds in _PAPER_SECONDS.items()
    ]
    note = f"At the first call after minute {_PEAK} of the days of Table 3, called from Python."
    return Table("Table 5: computation times", ["Step", "Milliseconds", "Paper"], rows, note)
