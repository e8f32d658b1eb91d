"""Karami, Vancroonenburg and Vanden Berghe (2020), section 5.3."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pdp_eval.experiments.laboratory import Draw, Laboratory, draws
from pdp_eval.reports.page import Picture, Report, legend, new_axes
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.setting import Setting
from pdp_gym.core.day import Routing
from pdp_gym.core.plan import refresh_all, restore_plan, save_plan
from pdp_gym.generators.registry import generate
from pdp_gym.play.simulate import simulate
from pdp_gym.play.solve import solve
from pdp_gym.routers.karami.local_search import LOCAL_SEARCH
from pdp_gym.routers.karami.milp import ExactSearch
from pdp_gym.routers.method import Method
from pdp_gym.routers.registry import Router
from pdp_policies._jit import Parameters

_DYNAMISM, _URGENCY = (20, 30, 40, 50, 70, 80, 90, 100), (5, 15, 25, 35, 45)
# Sizes at which HiGHS closes most programmes within seconds.
_LOCAL = {"requests": 10, "vehicles": 2, "minutes": 200}
_GLOBAL = {"requests": 5, "vehicles": 2, "minutes": 100}
_SOLVER_SECONDS = 5
Grid = dict[tuple[int, int], list[float]]
"""Values by dynamism and urgency."""


class _Audited(Router):
    """The local search, with each step's plan held against the MILP for the same open stops."""

    def __init__(self, period: float) -> None:
        super().__init__("local-search", period=period)
        self.gaps: dict[str, float] = {}

    @property
    def method(self) -> Method:
        return Method(
            lambda: self._route, LOCAL_SEARCH.options, LOCAL_SEARCH.buffering, in_python=True
        )

    def _route(self, routing: Routing, options: Parameters) -> None:
        LOCAL_SEARCH.run(routing, options)
        world, plan = routing.world, routing.plan
        if world.clock.known > world.clock.first_new:
            saved, cost, exact = (
                np.empty(len(plan.links), np.int64),
                refresh_all(world, plan),
                ExactSearch(),
            )
            save_plan(world, plan, saved)
            exact.improve(routing, _SOLVER_SECONDS)
            restore_plan(world, plan, saved)
            step = len(self.gaps) // 2
            self.gaps |= {
                f"gap {step}": _gap(cost, exact.bound),
                f"proved {step}": float(exact.is_optimal),
            }


def _gap(cost: float, bound: float) -> float:
    return round(max(100 * (cost - bound) / cost, 0.0), 3)


def run(lab: Laboratory, setting: Setting) -> Report:
    levels, urgencies = setting.pick(_DYNAMISM, (20, 90)), setting.pick(_URGENCY, (5, 25))

    def days(count: int, dynamism: int, urgency: int, **size: int) -> list[Draw]:
        made = generate(
            "karami", count, setting.seed, dynamism=dynamism / 100, urgency=urgency, **size
        )
        return draws(made, seed=setting.seed)

    def gaps(
        name: str, chosen: Sequence[int], size: dict[str, int], measure: Callable[[Draw, int], Any]
    ) -> tuple[Grid, str]:
        cells = {
            d: cell
            for cell in itertools.product(chosen, urgencies)
            for d in days(setting.pick(3, 1), *cell, **size)
        }
        rows = lab.measure(
            name, "local-search", list(cells), lambda d: measure(d, cells[d][1]), "drive-first"
        )
        grid: Grid = {}
        for cell, row in zip(cells.values(), rows, strict=True):
            grid.setdefault(cell, []).extend(v for key, v in row.items() if key.startswith("gap"))
        proved = [value for row in rows for key, value in row.items() if key.startswith("proved")]
        note = (
            "Days of {requests} requests, {vehicles} vehicles and {minutes} minutes. ".format(
                **size
            )
            + f"HiGHS proved {sum(proved):.0f} of {len(proved)} optima; the other gaps are to its "
            "bound."
        )
        return grid, note

    costs: dict[int, Grid] = {}  # by ET
    for cell in itertools.product(levels, urgencies):
        paired = days(setting.pick(5, 1), *cell)
        for period in range(cell[1], 0, -10):
            played = lab.play("objective", paired, "drive-first", f"local-search:period={period}")
            costs.setdefault(period, {})[cell] = played["cost"].tolist()
    objective = {cell: costs[cell[1]][cell] for cell in itertools.product(levels, urgencies)}
    local, local_note = gaps(
        "local gap", [d for d in (20, 50, 90) if d in levels], _LOCAL, _local_gaps
    )
    overall, global_note = gaps("global gap", levels, _GLOBAL, _global_gap)

    report = Report(
        "Periodic re-optimisation: Karami et al. (2020), reproduced",
        "The paper's days are not public and its results are figures without numbers, so ours are "
        "held against its statements. Full days have 180 requests and 10 vehicles. The step ET "
        "equals the urgency window unless it is varied, and a step's plan takes effect when the "
        "step ends.",
        _findings(objective, costs, local, overall),
    )
    report.parts += [
        _table("Figure 10, as a table: mean objective", objective, np.mean, ""),
        _boxes("Figure 8: local gaps", local, "local gap, %", local_note),
        _table("Figure 9a: median local gap, %", local, np.median, local_note),
        _table("Figure 9b: largest local gap, %", local, np.max, local_note),
        _lines("Figure 10: objective", objective, "objective", ""),
        _lines("Figure 11: global dynamic gap", overall, "gap, %", global_note),
        _table("Figure 11, as a table: mean global gap, %", overall, np.mean, global_note),
        _by_period("Figure 12: the objective by ET, at fixed urgency", costs, 1, urgencies[-3:]),
        _by_period(
            "Figure 13: the objective by ET, at fixed dynamism",
            costs,
            0,
            [d for d in (20, 50, 90) if d in levels],
        ),
    ]
    return report


def _local_gaps(draw: Draw, urgency: int) -> dict[str, float]:
    router = _Audited(urgency)
    simulate(draw.day, "drive-first", router, draw.seed)
    return router.gaps


def _global_gap(draw: Draw, urgency: int) -> dict[str, float]:
    cost = simulate(draw.day, "drive-first", f"local-search:period={urgency}", draw.seed).cost
    exact = solve(draw.day, "milp", _SOLVER_SECONDS)
    return {"cost": cost, "gap 0": _gap(cost, exact.bound or 0.0), "proved 0": float(exact.optimal)}


_AXES = ("dynamism, %", "urgency window, minutes")


def _levels(grid: Grid, axis: int) -> list[int]:
    return sorted({cell[axis] for cell in grid})


def _pooled(grid: Grid, axis: int, level: int) -> list[float]:
    return [value for cell, values in grid.items() if cell[axis] == level for value in values]


def _table(title: str, grid: Grid, summary: Any, note: str) -> Table:
    rows = [
        [d, *(Figure(float(summary(grid[d, u])), ",.1f") for u in _levels(grid, 1))]
        for d in _levels(grid, 0)
    ]
    return Table(title, ["Dynamism %", *(f"Window {u} min" for u in _levels(grid, 1))], rows, note)


def _boxes(title: str, grid: Grid, label: str, note: str) -> Picture:
    canvas, panels = new_axes(2, sharey=True)
    for axes, axis in zip(panels, (1, 0), strict=True):
        levels = _levels(grid, axis)
        axes.boxplot(
            [_pooled(grid, axis, level) for level in levels], tick_labels=levels, showmeans=True
        )
        axes.set(xlabel=_AXES[axis], ylabel=label)
    return Picture(title, canvas, note)


def _lines(title: str, grid: Grid, label: str, note: str) -> Picture:
    canvas, panels = new_axes(2, sharey=True)
    for axis, axes in enumerate(panels):
        for other in _levels(grid, 1 - axis):
            cells = sorted(cell for cell in grid if cell[1 - axis] == other)
            axes.plot([cell[axis] for cell in cells], [np.mean(grid[cell]) for cell in cells], "o-")
        legend(axes, [f"{level}{'%' if axis else ' min'}" for level in _levels(grid, 1 - axis)])
        axes.set(xlabel=_AXES[axis], ylabel=label)
    return Picture(title, canvas, note)


def _by_period(title: str, costs: dict[int, Grid], axis: int, fixed: Sequence[int]) -> Picture:
    canvas, panels = new_axes(len(fixed), sharey=True)
    for axes, level in zip(panels, fixed, strict=True):
        cells = sorted({cell for grid in costs.values() for cell in grid if cell[axis] == level})
        for cell in cells:
            periods = sorted(period for period in costs if cell in costs[period])
            axes.plot(periods, [np.mean(costs[period][cell]) for period in periods], "o-")
        axes.set(title=f"{_AXES[axis]}: {level}", xlabel="ET, minutes")
    panels[0].set(ylabel="objective")
    legend(panels[-1], [f"{cell[1 - axis]}{'%' if axis else ' min'}" for cell in cells])
    return Picture(title, canvas)


def _findings(objective: Grid, costs: dict[int, Grid], local: Grid, overall: Grid) -> list[str]:
    def ends(grid: Grid, axis: int) -> str:
        levels, unit = _levels(grid, axis), " minutes" if axis else "%"
        return " to ".join(
            f"{np.mean(_pooled(grid, axis, v)):,.0f} at {v}{unit}" for v in (levels[0], levels[-1])
        )

    varied = [cell for cell in objective if cell[1] > 5]
    longest = sum(
        np.mean(objective[c]) <= min(np.mean(g[c]) for g in costs.values() if c in g)
        for c in varied
    )
    local_gaps, means = np.concatenate(list(local.values())), [np.mean(v) for v in overall.values()]
    return [
        "The paper finds that the objective falls as dynamism rises. Ours goes from "
        f"{ends(objective, 0)}.",
        "It finds that the objective falls as the urgency window grows. With ET equal to the "
        f"window, ours goes from {ends(objective, 1)}; with ET fixed at 5, from "
        f"{ends(costs[5], 1)}.",
        f"It finds the longest step, equal to the window, best. Here that holds in {longest} of "
        f"{len(varied)} settings. Under its own timing rule a call waits between one and two steps "
        "before any vehicle may leave for it, so with such a step every pickup is late.",
        f"The local search's mean local gap is {local_gaps.mean():.1f}%, and "
        f"{np.mean(local_gaps < 0.01):.0%} of its steps are optimal. Mean global gaps range from "
        f"{min(means):.0f}% to {max(means):.0f}%; the paper reports 15% to 37% for its urgent "
        "days.",
    ]
