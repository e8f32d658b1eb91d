"""A formula as a tree, what it computes, and how it is written."""

import operator
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple


class Operation(NamedTuple):
    """A function of `FUNCTIONS` with its two operands."""

    symbol: str
    left: "Tree"
    right: "Tree"


Tree = float | str | Operation
"""A constant, an input's name, or an operation."""
Position = tuple[int, ...]
"""The way from the root to a node: 0 for the left operand, and 1 for the right."""

FUNCTIONS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: a / b if b != 0 else 0.0,
    "min": min,
    "max": max,
    "<": lambda a, b: float(a < b),
}
"""The definitions, which the interpreter and the exported files follow bit for bit."""
_BINDING = {"<": 1, "+": 2, "-": 2, "*": 3, "/": 3}
_SIGN, _ATOM = 4, 5


def evaluate(tree: Tree, inputs: Mapping[str, float]) -> float:
    if isinstance(tree, Operation):
        return FUNCTIONS[tree.symbol](evaluate(tree.left, inputs), evaluate(tree.right, inputs))
    return float(inputs[tree]) if isinstance(tree, str) else tree


def nodes(tree: Tree, position: Position = ()) -> Iterator[tuple[Position, Tree]]:
    """Each node with all below it, parents before their operands."""
    yield position, tree
    if isinstance(tree, Operation):
        yield from nodes(tree.left, (*position, 0))
        yield from nodes(tree.right, (*position, 1))


def size(tree: Tree) -> int:
    """The number of constants, names and operations."""
    return 1 + size(tree.left) + size(tree.right) if isinstance(tree, Operation) else 1


def depth(tree: Tree) -> int:
    return 1 + max(depth(tree.left), depth(tree.right)) if isinstance(tree, Operation) else 0


def names_in(tree: Tree) -> list[str]:
    """In the order of their first use."""
    return list(dict.fromkeys(node for _, node in nodes(tree) if isinstance(node, str)))


def replaced(tree: Tree, position: Position, new: Tree) -> Tree:
    if not position:
        return new
    assert isinstance(tree, Operation)
    if position[0]:
        return tree._replace(right=replaced(tree.right, position[1:], new))
    return tree._replace(left=replaced(tree.left, position[1:], new))


def _plain_number(value: float) -> str:
    return repr(value + 0.0).removesuffix(".0")


def written(
    tree: Tree,
    calls: Mapping[str, str] | None = None,
    number: Callable[[float], str] = _plain_number,
) -> str:
    """The text that `parse` reads as this very tree, with no needless brackets.

    For another language, `calls` names the function that stands for a symbol, and `number` writes
    a constant.
    """
    functions = {"min": "min", "max": "max", **(calls or {})}

    def write(node: Tree, least: int) -> str:
        """`node`, in brackets unless it binds at least this tightly."""
        if not isinstance(node, Operation):
            return node if isinstance(node, str) else number(node)
        symbol, left, right = node
        if symbol in functions:
            return f"{functions[symbol]}({write(left, 0)}, {write(right, 0)})"
        if symbol == "-" and left == 0 and not isinstance(right, float):
            binding, text = _SIGN, f"-{write(right, _ATOM)}"
        else:
            binding = _BINDING[symbol]
            text = f"{write(left, binding + (symbol == '<'))} {symbol} {write(right, binding + 1)}"
        return text if binding >= least else f"({text})"

    return write(tree, 0)
