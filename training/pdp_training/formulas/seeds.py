"""What a search may vary on some days, and its first generation."""

from collections.abc import Sequence

from pdp_gym import Instance, Router
from pdp_policies import Formula, Part, Policy
from pdp_policies.formulas.inputs import INPUTS
from pdp_policies.formulas.simplifier import simplified
from pdp_policies.formulas.tree import Tree, nodes, replaced, size
from pdp_policies.portfolio.imitations import as_formula, imitated
from pdp_policies.rules.wave_observation import WAVE_OBSERVATION_NAMES
from pdp_training.formulas.terms import MOST_NODES, NEUTRAL, removals, with_tree

# The rules `prices` and `urgency` have an exponential. These formulas come close to them.
_LIKE_PRICES = (
    "0.1 * usual_trip + 0.1 * trip",
    "0.3 * usual_trip * (1.2 - intensity_around) + 0.1 * trip",
)
_LIKE_URGENCY = (
    "allowed + max(0.3 * allowed - (time_left - opens_in), 0) - 0.3 * age - 0.5 * opens_in"
)
_ONLY_WITH_CEILING = (
    "calls_near calls_near_next share_to_win outward busy_after_shift orders_waiting backlog"
)


def roles_for(day: Instance, base: Policy) -> list[str]:
    """The parts that matter on such a day. `base` is the best fixed rule there."""
    if day.waves:
        return ["holding"]
    return (
        ["waiting"] * (not day.meals) + ["standby", "assignment"] + ["holding"] * bool(base.holding)
    )


def inputs_for(role: str, day: Instance, router: Router) -> list[str]:
    """Those that can tell one decision from another on such a day."""
    idle = ["idle"] * (role == "waiting") + ["speed_factor"] * (not day.fleet.speeds)
    idle += ["more_orders"] * (router.name != "matching")
    if not (day.fleet.ceiling or day.waves):
        idle += _ONLY_WITH_CEILING.split()
    if role == "holding" and not day.waves:
        idle += [*WAVE_OBSERVATION_NAMES, "usual_trip", "waves_left"]
    return [name for name in INPUTS[role] if name not in idle]


def first_generation(base: Policy, day: Instance, router: Router) -> list[Policy]:
    """`base` in formulas, and then that with each other rule in the place of one of its parts."""
    variants = {role: _variants(role, base, day, router) for role in roles_for(day, base)}
    first = base
    for role, [(tree, parameters), *_] in variants.items():
        first = with_tree(first, role, tree, parameters)
    first = first.changed(waiting=as_formula("waiting", first.waiting) or first.waiting)
    return [first] + [
        with_tree(first, role, tree, parameters)
        for role, (_, *others) in variants.items()
        for tree, parameters in others
    ]


def _variants(
    role: str, base: Policy, day: Instance, router: Router
) -> list[tuple[Tree, dict[str, float]]]:
    """The formulas for a role, with their parameters. That of `base` comes first, if it has one."""
    own, inputs = getattr(base, role), inputs_for(role, day, router)
    rules = [] if role == "holding" and not day.waves else map(Part, imitated(role))
    parts = [as_formula(role, part) for part in [*[own] * bool(own), *rules]]
    found = [
        (tree, dict(part.parameters))
        for part in parts
        if part and part.formula
        for tree in _fitted(part.formula.tree, inputs)
    ]
    if role == "holding":
        texts = _LIKE_PRICES if day.waves else [_LIKE_URGENCY]
        found += [(Formula.parse(role, text).tree, {}) for text in texts]
    if role in NEUTRAL and not day.waves:
        found.insert(len(found) if own else 0, (NEUTRAL[role], {}))
    return [one for at, one in enumerate(found) if one not in found[:at]]


def _fitted(tree: Tree, inputs: Sequence[str]) -> list[Tree]:
    """Without the inputs that are 0 on these days. If it is still too large, each way of dropping
    one term that makes it fit."""
    for position, node in nodes(tree):
        if isinstance(node, str) and node not in inputs:
            tree = replaced(tree, position, 0.0)
    shorter = [simplified(tree)]
    while size(shorter[0]) > MOST_NODES:
        shorter = sorted((one.rest for one in removals(shorter[0])), key=size, reverse=True)
        shorter = [one for one in shorter if size(one) <= MOST_NODES][:3] or shorter
    return shorter
