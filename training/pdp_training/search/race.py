"""Search several kinds of policy, and spend the generations on those that show a gain."""

import statistics
from functools import partial

import numpy as np

from pdp_policies import Policy
from pdp_training.data.task import Task
from pdp_training.kinds import FORMULA, Kind
from pdp_training.runs.folder import RunFolder
from pdp_training.search.evolution import search
from pdp_training.search.marginal_values import learn_values
from pdp_training.search.spaces import KindSpace

_STAGES = (0.15, 0.35, 1.0)  # they end at these shares of the generations
_FAR_BEHIND = 1.04  # times the fixed rule's cost: a kind that starts there is not searched
_RECENT = 3  # generations, whose costs say how a kind stands


def search_kinds(task: Task, base: Policy, folder: RunFolder) -> dict[str, Policy]:
    """A policy of each kind that suits the days, starting from the fixed rule `base`; and those
    that join two kinds. In a race, the dearer half of the kinds stops after each stage."""
    config, days = task.config, [family[0] for family in task.families]
    kinds = [kind for kind in config.kinds if kind.suits is None or all(map(kind.suits, days))]
    kinds = [kind for kind in kinds if kind is not FORMULA]
    spaces = {kind.name: KindSpace(_prepared(base, kind, task), kind) for kind in kinds}
    found: dict[str, Policy] = {}

    def go_on(name: str, until: int, share: float) -> float:
        """Returns the kind's cost on the selection days, as of that generation."""
        label = f"{name}/{task.name}"
        found[name] = search(task, spaces[name], label, folder, until, share)[0]
        curve = folder.curves[label]
        return statistics.fmean(curve.costs[:until][-_RECENT:] or [curve.start])

    is_race, running = config.racing and config.has_default_kinds and len(kinds) > 1, list(spaces)
    if is_race:
        limit = _FAR_BEHIND * task.play([base], task.selection)[0, 0]
        running = [name for name in running if go_on(name, 0, 0) <= limit] or running
    started, ends = set(running), _STAGES if is_race else _STAGES[-1:]
    lengths = np.diff([0, *ends])
    work = lengths @ np.ceil(len(running) / 2 ** np.arange(len(ends)))
    for end, length in zip(ends, lengths, strict=True):
        until = round(end * int(config.generations or 0))
        works = [partial(go_on, name, until, length / work) for name in running]
        costs = dict(zip(running, task.executor.each(works), strict=True))
        running = sorted(running, key=costs.__getitem__)[: -(-len(running) // 2)]
    found = {name: found[name] for name in spaces}
    return found | _joined([kind for kind in kinds if kind.name in started], found)


def _prepared(base: Policy, kind: Kind, task: Task) -> Policy:
    needs_values = any(part.definition.uses_values for part in kind.parts)
    return base.changed(values=learn_values(task, base)) if needs_values else base


def _joined(kinds: list[Kind], found: dict[str, Policy]) -> dict[str, Policy]:
    joined = {}
    for addition in (kind for kind in kinds if kind.joins):
        parts = {part.role: getattr(found[addition.name], part.role) for part in addition.parts}
        for kind in kinds:
            if not parts.keys() & {part.role for part in kind.parts}:
                joined[f"{kind.name}+{addition.name}"] = found[kind.name].changed(**parts)
    return joined
