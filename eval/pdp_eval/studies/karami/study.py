"""Karami, Vancroonenburg and Vanden Berghe (2020), section 5.3."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import Scenario, scenarios
from pdp_eval.reports.page import Picture, Report, legend, new_axes
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.karami.gaps import SOLVER_SECONDS, gap, local_gaps
from pdp_eval.studies.options import StudyOptions
from pdp_gym import generate

_DYNAMISM, _URGENCY = (20, 30, 40, 50, 70, 80, 90, 100), (5, 15, 25, 35, 45)
_LOCAL = {"requests": 8, "vehicles": 2, "minutes": 220}  # HiGHS closes most of these in time
_POLICY = "least-commitment"  # a driver is sent on only when the departure is due (section 4)
_TIMINGS = {0: "plans take effect at once", 1: "plans take effect a step later"}
Cell = tuple[int, int]
"""The dynamism and the urgency window."""
Grid = dict[Cell, list[float]]
ByPeriod = dict[int, Grid]


def run(runner: ExperimentRunner, setting: StudyOptions) -> Report:
    levels, urgencies = setting.pick(_DYNAMISM, (20, 90)), setting.pick(_URGENCY, (5, 25, 45))
    three = sorted({20, 50, 90} & set(levels))
    costs: dict[int, ByPeriod] = {lag: {} for lag in _TIMINGS}
    for cell in itertools.product(levels, urgencies):
        paired = _days(setting, setting.pick(5, 1), cell)
        for lag, period in itertools.product(_TIMINGS, range(cell[1], 0, -10)):
            played = runner.play(
                "objective", paired, _POLICY, f"local-search:period={period},lag={lag}"
            )
            costs[lag].setdefault(period, {})[cell] = played["cost"].tolist()
    objective = {lag: _longest_step(costs[lag]) for lag in _TIMINGS}
    cells = list(itertools.product(three, setting.pick(urgencies, (25,))))
    local, local_note = _local_gaps(runner, setting, cells)

    search = f"sisr:iterations={setting.pick(100, 3)}"
    hindsight = {
        cell: runner.solve("hindsight", [_days(setting, 1, cell)[0].day], search, setting.seed)
        for cell in cells
    }
    overall = {
        step: {cell: [gap(grid[cell][0], best.mean("cost"))] for cell, best in hindsight.items()}
        for step, grid in (("ET equal to the window", objective[0]), ("ET 5", costs[0][5]))
    }
    global_note = (
        f"On the first full day of each setting, against the hindsight plan of {search}. That is "
        "not proved optimal, so the true gaps are at least these."
    )

    report = Report(
        "Periodic re-optimisation: Karami et al. (2020), reproduced",
        "The paper's days are not public and its results are figures without numbers, so ours are "
        "held against its statements. Full days have 180 requests and 10 vehicles, which leave "
        "when their next window requires it. The step ET equals the urgency window unless it is "
        "varied. The paper's timing can be read in two ways. Its Algorithm 1, and its rule that ET "
        "be no longer than the window, imply that a step's plan takes effect at once (lag=0), and "
        "the figures here follow that. Its section 4.1 lets no vehicle leave before the step's "
        "computation ends (lag=1), and the objective is also given for that.",
        [
            *(_on_the_objective(_TIMINGS[lag], costs[lag]) for lag in _TIMINGS),
            _on_the_gaps(local, overall),
        ],
    )
    longest = overall["ET equal to the window"]
    report.parts += [
        *(
            _table(f"Figure 10, as a table: if {timing}", objective[lag], np.mean, "Mean cost.")
            for lag, timing in _TIMINGS.items()
        ),
        _boxes("Figure 8: local gaps", local, "local gap, %", local_note),
        _table("Figure 9a: median local gap, %", local, np.median, local_note),
        _table("Figure 9b: largest local gap, %", local, np.max, local_note),
        *(
            _lines(f"Figure 10: the objective if {timing}", objective[lag], "objective", "")
            for lag, timing in _TIMINGS.items()
        ),
        _lines("Figure 11: global dynamic gap", longest, "gap, %", global_note),
        *(
            _table(f"Figure 11, as a table: global gap, %, {step}", grid, np.mean, global_note)
            for step, grid in overall.items()
        ),
        _by_period("Figure 12: the objective by ET, at fixed urgency", costs[0], 1, urgencies[-3:]),
        _by_period("Figure 13: the objective by ET, at fixed dynamism", costs[0], 0, three),
    ]
    return report


def _days(setting: StudyOptions, count: int, cell: Cell, **size: int) -> list[Scenario]:
    options = {"dynamism": cell[0] / 100, "urgency": cell[1], "calls": "office-hours", **size}
    made = generate("karami", count, setting.seed, **options)
    return scenarios(made, seed=setting.seed)


def _longest_step(costs: ByPeriod) -> Grid:
    return {cell: costs[cell[1]][cell] for cell in costs[min(costs)]}


def _local_gaps(
    runner: ExperimentRunner, setting: StudyOptions, cells: list[Cell]
) -> tuple[Grid, str]:
    size = setting.pick(_LOCAL, _LOCAL | {"requests": 5, "minutes": 160})
    days = {d: cell for cell in cells for d in _days(setting, setting.pick(2, 1), cell, **size)}

    def measure(scenario: Scenario) -> dict[str, float]:
        return local_gaps(scenario, _POLICY, days[scenario][1])

    rows = runner.measure("local gap", "local-search", list(days), measure, _POLICY)
    grid: Grid = {}
    for cell, row in zip(days.values(), rows, strict=True):
        grid.setdefault(cell, []).extend(v for key, v in row.items() if key.startswith("gap"))
    proved = [value for row in rows for key, value in row.items() if key.startswith("proved")]
    note = "Days of {requests} requests, {vehicles} vehicles and {minutes} minutes. ".format(**size)
    return grid, (
        f"{note}HiGHS proved {sum(proved):.0f} of {len(proved)} optima within {SOLVER_SECONDS} "
        "seconds each; any other gaps are to its bound."
    )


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


def _trend(grid: Grid, axis: int) -> str:
    """How the mean moves along an axis, as the predicate of a sentence."""
    levels, unit = _levels(grid, axis), " minutes" if axis else "%"
    means = np.array([np.mean(_pooled(grid, axis, level)) for level in levels])
    falls = means[-1] < means[0]
    agreeing = np.sum((np.diff(means) < 0) == falls)
    return (
        f"{'falls' if falls else 'rises'} from {means[0]:,.0f} at {levels[0]}{unit} to "
        f"{means[-1]:,.0f} at {levels[-1]}{unit} (in {agreeing} of {len(levels) - 1} steps)"
    )


def _on_the_objective(timing: str, costs: ByPeriod) -> str:
    objective = _longest_step(costs)

    def best_period(cell: Cell) -> int:
        return min((np.mean(grid[cell]), p) for p, grid in costs.items() if cell in grid)[1]

    best = {cell: best_period(cell) for cell in objective if cell[1] > min(costs)}
    return (
        f"If {timing}: as dynamism rises, the objective {_trend(objective, 0)}. As the urgency "
        f"window grows, it {_trend(objective, 1)}; with ET fixed at 5, it {_trend(costs[5], 1)}. "
        "In the paper it falls with both. The longest step, which the paper finds best, is best in "
        f"{sum(period == cell[1] for cell, period in best.items())} of {len(best)} settings, and "
        f"the shortest in {sum(period == min(costs) for period in best.values())}."
    )


def _on_the_gaps(local: Grid, overall: dict[str, Grid]) -> str:
    steps = np.concatenate(list(local.values()))
    spans = " and ".join(
        f"{min(gaps):.0f}% to {max(gaps):.0f}% (mean {np.mean(gaps):.0f}%) with {step}"
        for step, grid in overall.items()
        for gaps in [np.concatenate(list(grid.values()))]
    )
    return (
        f"The local search's mean local gap is {steps.mean():z.1f}%, and "
        f"{np.mean(steps < 0.01):.0%} of its steps are proved optimal. Global gaps are {spans}. "
        "The paper reports 15% to 37% for its urgent days."
    )
