"""A formula with the same values and no more nodes, apart from rounding. Inputs are finite."""

import functools
import math

from pdp_policies.formulas.tree import FUNCTIONS, Operation, Tree, size

_Terms = dict[Tree, float]
"""A sum, as each term's coefficient. The constant term is that of 1."""


def simplified(tree: Tree) -> Tree:
    """Fold constants, gather like terms, and drop what has no effect."""
    if not isinstance(tree, Operation):
        return tree
    tree = Operation(tree.symbol, simplified(tree.left), simplified(tree.right))
    symbol, left, right = tree
    if isinstance(left, float) and isinstance(right, float):
        value = FUNCTIONS[symbol](left, right)
        return value + 0.0 if math.isfinite(value) else tree
    if symbol == "<":
        return 0.0 if left == right else tree
    if symbol in ("min", "max"):
        return _extreme(tree)
    if symbol == "/" and 0.0 in (left, right):
        return 0.0
    forms = [_terms(tree, spread) for spread in (False, True)]
    return min([*(_sum(terms) for terms in forms if _is_finite(terms)), tree], key=size)


def _extreme(tree: Operation) -> Tree:
    """Nested minima, or maxima, with each operand once and one constant at most."""

    def operands(node: Tree) -> list[Tree]:
        if isinstance(node, Operation) and node.symbol == tree.symbol:
            return operands(node.left) + operands(node.right)
        return [node]

    found = list(dict.fromkeys(operands(tree)))
    constants = [one for one in found if isinstance(one, float)]
    kept: list[Tree] = [one for one in found if not isinstance(one, float)]
    if constants:
        kept.append(functools.reduce(FUNCTIONS[tree.symbol], constants))
    return functools.reduce(functools.partial(Operation, tree.symbol), kept)


def _terms(tree: Tree, spread: bool) -> _Terms:
    """With `spread`, a constant factor goes into the sum that it multiplies."""
    if isinstance(tree, Operation) and tree.symbol in ("+", "-"):
        terms, sign = _terms(tree.left, spread), 1.0 if tree.symbol == "+" else -1.0
        for term, coefficient in _terms(tree.right, spread).items():
            terms[term] = terms.get(term, 0.0) + sign * coefficient
        return terms
    factor, rest = _factored(tree)
    if spread and isinstance(rest, Operation) and rest.symbol in ("+", "-"):
        return {term: factor * value for term, value in _terms(rest, spread).items()}
    return {rest: factor}


def _factored(tree: Tree) -> tuple[float, Tree]:
    """A constant, and the rest of a product or a quotient."""
    if isinstance(tree, float):
        return tree, 1.0
    if isinstance(tree, str) or tree.symbol not in ("*", "/"):
        return 1.0, tree
    (first, left), (second, right) = _factored(tree.left), _factored(tree.right)
    factor = FUNCTIONS[tree.symbol](first, second)
    if right == 1.0 or (left == 1.0 and tree.symbol == "*"):
        return factor, left if right == 1.0 else right
    return factor, Operation(tree.symbol, left, right)


def _is_finite(terms: _Terms) -> bool:
    return all(map(math.isfinite, terms.values()))


def _scaled(factor: float, term: Tree) -> Tree:
    """The factor goes first, so that a product needs no brackets."""
    if factor == 1.0 or term == 1.0:
        return term if factor == 1.0 else factor
    if isinstance(term, Operation) and term.symbol in ("*", "/"):
        return term._replace(left=_scaled(factor, term.left))
    return Operation("*", factor, term)


def _sum(terms: _Terms) -> Tree:
    """It starts with a term that is added, if there is one."""
    kept = [(term, factor) for term, factor in terms.items() if factor != 0.0]
    if not kept:
        return 0.0
    term, factor = kept.pop(next((at for at, one in enumerate(kept) if one[1] > 0), 0))
    tree = _scaled(factor, term)
    for term, factor in kept:
        tree = Operation("+" if factor > 0 else "-", tree, _scaled(abs(factor), term))
    return tree
