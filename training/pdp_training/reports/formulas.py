"""A run's formulas on its page, from the findings of `selection/formulas.py`."""

import math
from collections.abc import Mapping
from typing import Any

from pdp_eval import Saving
from pdp_eval.reports.page import Picture, new_axes
from pdp_eval.reports.tables import Figure, Table
from pdp_policies import Policy
from pdp_policies.formulas.inputs import INPUTS
from pdp_training.reports.verdict import in_percent
from pdp_training.runs.folder import Curve

_MARKERS = {"first generation": "s", "evolved": "o", "tuned": "D"}
_SHOWN_EXCESS = 0.1  # the plot ends this far above the least cost


def formula_parts(curves: Mapping[str, Curve]) -> list[Table | Picture]:
    """For each class that has any, and then what the names in the chosen formulas mean."""
    parts: list[Table | Picture] = []
    findings = {k.partition("/")[2]: v.findings for k, v in sorted(curves.items()) if v.findings}
    meanings: dict[tuple[str, str], str] = {}
    for name, found in findings.items():
        days = "validation days" if found["validated"] else "days that the search has seen"
        label = f": {name}" * (len(findings) > 1)
        parts += [_terms(found, label, days), _plot(found, label, days), _all(found, label, days)]
        for role, formula in Policy.from_data(found["policy"]).formulas.items():
            meanings |= {(role, used): str(INPUTS[role][used]) for used in formula.inputs}
    rows = [[*key, meaning] for key, meaning in sorted(meanings.items())]
    return parts + [Table("The formulas' inputs", ["Part", "Name", "Meaning"], rows)] * bool(rows)


def _percent(saving: list[float | None]) -> str:
    return in_percent(Saving(*(math.nan if value is None else value for value in saving)), 2)


def _terms(found: Mapping[str, Any], label: str, days: str) -> Table:
    rows = [
        [role * (level == 0), _percent(saving), "· " * level + text]
        for role, level, text, saving in found["terms"]
    ]
    note = (
        "A part's row has its whole formula, and the rows below it have its terms. Each saving, "
        f"with its 95% interval, is on the same policy without that term or part, on {days}. "
        "A term with more dots lies within the one above it."
    )
    columns = ["Part", "It saves, %", "Formula or term"]
    return Table(f"The chosen formulas, and what each term is worth{label}", columns, rows, note)


def _plot(found: Mapping[str, Any], label: str, days: str) -> Picture:
    (canvas, axes), candidates = new_axes(), found["candidates"]
    least = min(found["fixed_cost"], *(one["cost"] for one in candidates))
    near = [one for one in candidates if one["cost"] <= least + _SHOWN_EXCESS * abs(least)]
    axes.axhline(found["fixed_cost"], color="0.3", linewidth=0.8, label="best fixed rule")
    for stage, marker in _MARKERS.items():
        if points := [(one["size"], one["cost"]) for one in near if one["stage"] == stage]:
            axes.plot(*zip(*points, strict=True), marker, label=stage)
    [chosen] = (one for one in candidates if one["chosen"])
    ring = {"markersize": 15, "fillstyle": "none", "label": "chosen"}
    axes.plot(chosen["size"], chosen["cost"], "ko", **ring)
    axes.set(xlabel="nodes in all formulas", ylabel="mean cost of a day")
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    note = (
        f"On {days}. Policies that cost over {_SHOWN_EXCESS:.0%} more than the best are left out."
    )
    return Picture(f"Cost against size{label}", canvas, note)


def _all(found: Mapping[str, Any], label: str, days: str) -> Table:
    rows = []
    for one in sorted(found["candidates"], key=lambda one: one["size"]):
        stage = one["stage"] + ", chosen" * one["chosen"]
        head = [stage, one["size"], Figure(one["cost"], ",.1f"), _percent(one["saving"])]
        for role, text in one["formulas"].items():
            rows.append([*head, role, text])
            head = ["", None, None, ""]
    columns = ["Stage", "Nodes", "Cost", "Saving, %", "Part", "Formula"]
    note = f"On {days}. The saving is on the best fixed rule, with its 95% interval."
    return Table(f"The formulas that were compared{label}", columns, rows, note)
