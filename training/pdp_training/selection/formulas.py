"""Choose among a search's formulas on validation days, and measure what each term is worth."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pdp_eval.experiments.scenarios import Outcomes
from pdp_gym import Dataset
from pdp_gym.data.histories import history_of
from pdp_gym.model.instance import by_group
from pdp_policies import Policy
from pdp_policies.formulas.interpreter import LARGEST
from pdp_policies.formulas.tree import nodes, written
from pdp_training.data.histories import kept_history
from pdp_training.data.task import Task
from pdp_training.formulas.breeding import tidied
from pdp_training.formulas.population import NODE_COST
from pdp_training.formulas.search import evolve_formulas
from pdp_training.formulas.terms import removals, size_of, with_tree
from pdp_training.runs.folder import RunFolder
from pdp_training.selection.fixed_rules import filled
from pdp_training.selection.significance import Evidence, play

_BATCHES, _FEW_CASES = 16, 12
_LEVEL = 0.8  # on a few days, the mean alone would often pick a formula that was merely lucky


def best_formulas(task: Task, base: Policy, days: Dataset, folder: RunFolder) -> Policy:
    """Search from the fixed rule `base`, and choose on `days.test`. The search's curve gets the
    findings, for the report."""
    name, candidates = f"formula/{task.name}", evolve_formulas(task, base, folder)
    if "findings" not in (state := folder.state(name)):
        state["findings"] = _findings(task, base, candidates, days)
    folder.curves[name] = folder.curves[name]._replace(findings=state["findings"])
    return Policy.from_data(state["findings"]["policy"])


def _findings(
    task: Task,
    base: Policy,
    candidates: Sequence[tuple[str, Policy]],
    days: Dataset,
) -> dict[str, Any]:
    """As plain data: the chosen `policy`; the `candidates`, each with its stage, size, cost,
    saving on `base` and formulas; and the `terms` of the chosen formulas.

    The one whose saving has the highest lower bound is chosen, with a small price on each node.
    Without validation days, the days that the learning curves use stand in.
    """
    config, batch = task.config, int(task.config.batch or 1)
    drawn, history, searched = [], dict(task.histories), by_group(days.train)
    for group, own in by_group(days.test).items():
        past = kept_history(history_of(searched.get(group, days.train)), config, forecast=True)
        drawn += (cases := filled(own, config, -(-_BATCHES * batch * len(own) // len(days.test))))
        history |= {case.day: past for case in cases}

    cases = drawn or task.selection
    brief = 2 if len(cases) > 2 * batch else 1

    @functools.cache
    def played(policy: Policy, stride: int = 1) -> Outcomes:
        return play({"": policy}, cases[::stride], config, task.executor, history=history)[""]

    def acts_alike(one: Policy, other: Policy) -> bool:
        """On every day. A few days show most differences, so those come first."""
        strides = (max(len(cases) // _FEW_CASES, 1), 1)
        return all(
            np.array_equal(played(one, s)["cost"], played(other, s)["cost"]) for s in strides
        )

    distinct: dict[str, tuple[str, Policy]] = {}
    for stage, policy in candidates:
        policy = _readable(policy, has_waves=bool(task.families[0][0].waves))
        distinct.setdefault(repr(policy.to_data()), (stage, policy))
    stages, fixed = {policy: stage for stage, policy in distinct.values()}, played(base)

    def merit(policy: Policy) -> float:
        share, low, _ = Evidence.of(fixed, played(policy), _LEVEL).saving
        return (share if math.isnan(low) else low) - NODE_COST * size_of(policy)

    best = max(stages, key=merit)
    chosen = _pruned(best, acts_alike)
    stages[chosen] = stages.pop(best)
    rows = [
        {
            "stage": stage,
            "size": size_of(policy),
            "cost": played(policy).mean("cost"),
            "saving": _saving(fixed, played(policy)),
            "formulas": {role: str(formula) for role, formula in policy.formulas.items()},
            "chosen": policy is chosen,
        }
        for policy, stage in stages.items()
    ]
    whole = played(chosen, brief)
    terms = [
        [role, level, text, _saving(played(without, brief), whole)]
        for role in chosen.formulas
        for level, text, without in _without_terms(chosen, role)
    ]
    return {
        "policy": chosen.to_data(),
        "candidates": rows,
        "terms": terms,
        "fixed_cost": fixed.mean("cost"),
        "validated": bool(drawn),
    }


def _readable(policy: Policy, has_waves: bool) -> Policy:
    """Outside waves, a holding formula that grew from an infinite price stands for none at all."""
    for role, formula in policy.formulas.items():
        policy = with_tree(policy, role, tidied(formula.tree))
        sizes = (abs(node) for _, node in nodes(formula.tree) if isinstance(node, float))
        if role == "holding" and not has_waves and max(sizes, default=0) >= LARGEST:
            policy = policy.changed(holding=None)
    return policy


def _pruned(policy: Policy, acts_alike: Callable[[Policy, Policy], bool]) -> Policy:
    """Without the terms that make no difference."""
    for role in policy.formulas:
        for level, _, without in _without_terms(policy, role):
            if level and acts_alike(policy, without):
                return _pruned(without, acts_alike)
    return policy


def _without_terms(policy: Policy, role: str) -> list[tuple[int, str, Policy]]:
    """How deep each term lies among the others, its text, and the policy without it. The whole
    formula comes first: without it, no vehicle waits and no order is held."""
    tree = policy.formulas[role].tree
    whole = policy.changed(**{role: None}) if role != "waiting" else with_tree(policy, role, 0.0)
    found, terms = list(removals(tree)), [(0, written(tree), whole)]
    for text, position, rest in found:
        level = sum(position[: len(other.position)] == other.position for other in found)
        terms.append((level, text, with_tree(policy, role, rest)))
    return terms


def _saving(baseline: Outcomes, outcomes: Outcomes) -> list[float | None]:
    """The share saved, and its 95% interval. JSON has no NaN."""
    return [
        None if math.isnan(value) else float(value)
        for value in Evidence.of(baseline, outcomes).saving
    ]
