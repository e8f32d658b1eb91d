"""A formula's terms, and a policy with other formulas."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pdp_policies import Formula, Part, Policy
from pdp_policies.formulas.simplifier import simplified
from pdp_policies.formulas.tree import Operation, Position, Tree, names_in, nodes, replaced, written

MOST_NODES = 40
"""Of each formula that a search makes."""
NEUTRAL: dict[str, Tree] = {
    "standby": "is_here",
    "assignment": 0.0,
    "holding": Operation("*", 1e300, 1e300),
}
"""What a policy does that lacks this part."""
_RANKING = ("standby", "assignment")  # only differences between their values count


def tree_of(policy: Policy, role: str) -> Tree:
    return policy.formulas[role].tree if role in policy.formulas else NEUTRAL[role]


def size_of(policy: Policy) -> int:
    """The nodes of all its formulas."""
    return sum(formula.size for formula in policy.formulas.values())


def with_tree(
    policy: Policy, role: str, tree: Tree, parameters: Mapping[str, float] | None = None
) -> Policy:
    """By default the part keeps its parameters. It goes if its formula can change nothing."""
    if role in _RANKING:
        tree = _without_offset(tree)
    if tree == NEUTRAL.get(role) or (role in _RANKING and not names_in(tree)):
        return policy.changed(**{role: None})
    if parameters is None:
        parameters = getattr(policy, role).parameters if role in policy.formulas else {}
    return policy.changed(**{role: Part("formula", parameters, formula=Formula(role, tree))})


def _without_offset(tree: Tree) -> Tree:
    if isinstance(tree, Operation) and _is_sum(tree):
        if isinstance(tree.right, float):
            return _without_offset(tree.left)
        if isinstance(tree.left, float) and tree.symbol == "+":
            return tree.right
        return tree._replace(left=_without_offset(tree.left))
    return tree


class Removal(NamedTuple):
    text: str
    position: Position
    rest: Tree
    """The formula without it."""


def removals(tree: Tree) -> Iterator[Removal]:
    """Each term of a sum, at any depth, and each bound that a minimum or maximum puts on its first
    operand. They come as the formula is read. A constant is no term."""
    found = dict(nodes(tree))
    for position, node in found.items():
        is_term = position and _is_sum(found[position[:-1]])
        if is_term and not (isinstance(node, float) or _is_sum(node)):
            yield Removal(written(node), position, simplified(replaced(tree, position, 0.0)))
        if isinstance(node, Operation) and node.symbol in ("min", "max"):
            side = int(isinstance(node.left, float))
            kept, bound = node[1 + side], node[2 - side]
            rest = simplified(replaced(tree, position, kept))
            yield Removal(f"the bound {written(bound)}", (*position, 1 - side), rest)


def _is_sum(tree: Tree) -> bool:
    return isinstance(tree, Operation) and tree.symbol in ("+", "-")
