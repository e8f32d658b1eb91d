"""A run's page: its verdict, how each member was chosen, the learning curves, and maps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure as Canvas

from pdp_eval import Comparison
from pdp_eval.reports.page import Picture, Report, shortened
from pdp_eval.reports.tables import Table
from pdp_gym import simulate_many
from pdp_gym.model.instance import Instance, by_group
from pdp_policies import Portfolio
from pdp_policies.portfolio.policy import ROLES
from pdp_training.config import Config
from pdp_training.reports.formulas import formula_parts
from pdp_training.reports.idle_map import CELLS, PERIODS, idle_map
from pdp_training.reports.value_map import draw_values
from pdp_training.reports.verdict import Verdict, in_percent
from pdp_training.runs.folder import Curve
from pdp_training.selection.candidates import LEVEL, MemberChoice
from pdp_training.selection.portfolios import Portfolios

_MOST_CLASSES, _MAPPED_DAYS, _ACROSS = 24, 20, 4
_LARGEST = 9  # cells, for a circle


def run_report(
    verdict: Verdict, held_out: Sequence[Comparison], found: Portfolios, curves: Mapping[str, Curve]
) -> Report:
    """The page but for its maps."""
    lead = "What the search found, and what it adds to the rules that need no training."
    report = Report("Training run", lead, list(verdict.remarks))
    if held_out:
        report.parts += [verdict.table(), *(one.table() for one in held_out)]
    if found.choices:
        report.parts.append(_choices(found.choices))
    report.parts += formula_parts(curves)
    if curves:
        report.parts.append(_curves(dict(sorted(curves.items()))))
    report.parts.append(_members(found.result))
    return report


def value_maps(portfolio: Portfolio, days: Sequence[Instance]) -> list[Picture]:
    """For each member that has learned what a free vehicle is worth: a map for each hour."""
    groups, pictures = by_group(days), []
    for group, policy in list(portfolio.members.items())[:_MOST_CLASSES]:
        if policy.values and group in groups:
            title = f"What one more vehicle is worth{f': {group}' if group else ''}"
            note = (
                "Each cell's worth above or below the mean of that time, which is in the title. "
                "The worth is what the rest of the day would cost less with one more free vehicle "
                "there, as driving time. A vehicle in a blue cell is one too many."
            )
            pictures.append(Picture(title, draw_values(policy.values, groups[group][0]), note))
    return pictures


def _choices(choices: Mapping[str, MemberChoice]) -> Table:
    rows = []
    for group, choice in choices.items():
        found = choice.evidence
        seen = (found.samples, in_percent(found.saving, 2)) if found else (0, None)
        rows.append([group or "all", choice.fixed, choice.challenger, *seen, choice.name])
    columns = ["Class", "Fixed rule", "Best trained policy", "Days", "Its saving, %", "Member"]
    note = (
        "On validation days, which no search has seen. A trained policy is the member if its "
        f"{LEVEL:.0%} interval, in brackets, lies above 0 and the days are not too few."
    )
    return Table("How each member was chosen", columns, rows, note)


def _members(portfolio: Portfolio) -> Table:
    rows = []
    for group, policy in [*portfolio.members.items(), ("fallback", portfolio.fallback)]:
        for role in (role for role in ROLES if getattr(policy, role)):
            part = getattr(policy, role)
            name = part.rule if isinstance(part.rule, str) else part.rule.function.__name__
            values = ", ".join(f"{key} {value:z.3g}" for key, value in part.parameters.items())
            rows.append([group or "all", role, str(part.formula or name), values])
    return Table("The members", ["Class", "Part", "Rule", "Parameters"], rows)


def _curves(curves: Mapping[str, Curve]) -> Picture:
    by_task: dict[str, dict[str, Curve]] = {}
    for search, curve in curves.items():
        kind, _, task = search.partition("/")
        by_task.setdefault(task, {})[kind] = curve
    kinds = list(dict.fromkeys(search.partition("/")[0] for search in curves))
    tasks = list(by_task)[:_MOST_CLASSES]
    across = min(len(tasks), _ACROSS)
    down = -(-len(tasks) // across)
    height = 0.9 + 2.2 * down
    canvas, lines = Canvas((11, height)), {}
    canvas.subplots_adjust(0.08, 0.55 / height, 0.99, 1 - 0.65 / height, 0.25, 0.4)
    for index, task in enumerate(tasks, 1):
        axes = canvas.add_subplot(down, across, index)
        axes.spines[["top", "right"]].set_visible(False)
        axes.locator_params(nbins=4)
        axes.axhline(0, color="0.3", linewidth=0.8)
        axes.set_title(shortened(task, 30), fontsize=10, parse_math=False, y=1)
        for kind, curve in by_task[task].items():
            savings = 100 * (1 - np.array(curve.costs) / (curve.start or 1))
            [lines[kind]] = axes.plot(curve.steps, savings, f"C{kinds.index(kind)}.-", markersize=3)
    canvas.legend(list(lines.values()), list(lines), loc="upper center", ncols=5, frameon=False)
    canvas.supxlabel("generation, or an agent's steps", fontsize=10)
    canvas.supylabel("saving on the search's start, %", fontsize=10, x=0.005)
    note = "Each search's current policy, on a small fixed sample of the days that it works with."
    return Picture("Learning curves", canvas, note)


def maps(
    portfolio: Portfolio, days: Sequence[Instance], config: Config, workers: int | None
) -> Picture:
    """Where the portfolio's vehicles wait and stand, in a row for each class."""
    groups = dict(list(by_group(days).items())[:_MOST_CLASSES])
    height = 2.3 * len(groups)
    canvas = Canvas((11, height))
    canvas.subplots_adjust(0.01, 0.05 / height, 0.99, 1 - 0.3 / height, 0.04, 0.2)
    for row, (group, own) in enumerate(groups.items()):
        own = [day for day in own if day.origin == own[0].origin][:_MAPPED_DAYS]
        results = simulate_many(own, portfolio, str(config.router), workers=workers)
        found = idle_map(results)
        used = found.times > 0
        # The depot at the end of the day would shrink all other circles to nothing.
        usual = np.quantile(found.times[used], 0.97) if used.any() else 1
        sizes = np.minimum(found.times / usual, _LARGEST) * (150 / CELLS) ** 2
        frame = np.vstack([*found.calls, np.column_stack([found.x[used], found.y[used]])])
        for period in range(PERIODS):
            axes: Any = canvas.add_subplot(len(groups), PERIODS, row * PERIODS + period + 1)
            axes.update_datalim(frame)  # the same for all periods
            axes.plot(*found.calls[period].T, ".", color="0.65", markersize=2, zorder=0)
            for idle, colour in enumerate(("C0", "C1")):
                circles = (a[idle, period][used[idle, period]] for a in (found.x, found.y, sizes))
                axes.scatter(*circles, colour, alpha=0.55, linewidths=0)
            axes.plot(*own[0].fleet.depot, "k+")
            times = " to ".join(own[0].time(round(t)) for t in found.times_of_day[period:][:2])
            title = f"{shortened(group, 30)}: {times}" if group else times
            axes.set_title(title, fontsize=9, parse_math=False, y=1)
            axes.set(xticks=[], yticks=[], xmargin=0.12, ymargin=0.12)
            axes.set_aspect("equal", "datalim")
    note = (
        "By time of day. A circle's area is the time that vehicles stand there, up to a limit: "
        "blue with stops ahead of them, orange with none. Grey dots are the pickups called then, "
        f"and the cross is the depot. From up to {_MAPPED_DAYS} days of each class."
    )
    return Picture("Where vehicles wait and stand", canvas, note)
