"""What the interpreter costs: days under a built-in rule, and under a formula that imitates it."""

import functools
import itertools
from dataclasses import replace

from pdp_eval.benchmarks.timing import Bench
from pdp_eval.execution.executor import Executor
from pdp_eval.experiments.runner import work_items
from pdp_eval.experiments.scenarios import scenarios
from pdp_eval.reports.tables import Figure, Table
from pdp_gym import Router, generate, history_of
from pdp_policies import Formula, Part, Policy, load
from pdp_policies.formulas.tree import FUNCTIONS, Operation, Tree, size
from pdp_policies.portfolio.imitations import as_formula

_NODES = 30
_RULES = (
    ("least-commitment", "waiting", False),
    ("variable", "waiting", False),
    ("intensity", "waiting", False),
    ("least-commitment+drift", "standby", False),
    ("thrifty", "standby", True),
    ("thrifty", "assignment", True),
    ("proactive", "standby", True),
    ("proactive", "assignment", True),
)
"""A policy, its part that becomes a formula, and whether it plays in a town with a tight fleet."""


def _padded(part: Part) -> Part:
    """With a term that is computed and then multiplied by 0, so that it has `_NODES` or more."""
    assert part.formula
    formula, steps = (
        part.formula,
        zip(itertools.cycle(FUNCTIONS), itertools.cycle(part.formula.inputs)),
    )
    filler: Tree = 2.0
    while formula.size < _NODES:
        symbol, name = next(steps)
        filler = Operation(symbol, filler, name)
        formula = Formula(
            formula.role, Operation("+", part.formula.tree, Operation("*", 0.0, filler))
        )
    return replace(part, formula=formula)


def formulas(bench: Bench) -> Table:
    town, rows = generate("fleet", 8 if bench.quick else 80), []
    plain = (
        bench.dataset.train,
        scenarios(bench.dataset.test, [0.0, 0.5], 1 if bench.quick else 10, 0),
    )
    tight = town[::2], scenarios(town[1::2], [0.0], 1, 0)
    for name, role, is_tight in _RULES:
        (past, days), rule = tight if is_tight else plain, load(name)
        rule = (rule if isinstance(rule, Policy) else rule.fallback).changed(
            history=history_of(past)
        )
        part = _padded(as_formula(role, getattr(rule, role)) or rule.waiting)
        works = {
            label: functools.partial(Executor(1).play, work_items(policy, days), Router())
            for label, policy in (("rule", rule), ("formula", rule.changed(**{role: part})))
        }
        built_in, written = (1e6 * seconds / len(days) for seconds in bench.seconds(works).values())
        nodes = size(part.formula.tree) if part.formula else 0
        times = [Figure(each, ",.0f") for each in (built_in, written)]
        rows.append([name, role, nodes, *times, written / built_in])
    columns = ["Policy", "Part", "Nodes", "µs a day", "With the formula", "Ratio"]
    note = (
        f"Under insertion, on one core: the last four in a generated town, and the others on "
        f"{bench.source}. A short formula is filled up to {_NODES} nodes with a term that it "
        "multiplies by 0."
    )
    return Table("Formulas against built-in rules", columns, rows, note)
