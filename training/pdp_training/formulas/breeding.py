"""New formulas from old ones, by DEAP's strongly typed genetic programming (Montana 1995).

A node is a time or a plain number, so no formula adds minutes to a count. DEAP draws from Python's
global generator: call these within `seeded`.
"""

import contextlib
import functools
import math
import random
import threading
from collections.abc import Iterator, Sequence
from types import SimpleNamespace
from typing import Any

from deap import base, gp, tools

from pdp_policies.formulas.inputs import INPUTS
from pdp_policies.formulas.interpreter import LARGEST
from pdp_policies.formulas.simplifier import simplified
from pdp_policies.formulas.tree import FUNCTIONS, Operation, Tree, replaced
from pdp_policies.formulas.tree import nodes as nodes_of
from pdp_training.formulas.terms import removals


class _Unit(type):
    def __hash__(cls) -> int:
        """DEAP's crossover picks from a set of types, whose order must not vary by process."""
        return len(cls.__name__)


Time, Number = _Unit("Time", (), {}), _Unit("Number", (), {})
_ALIKE = [(Number, Number, Number), (Time, Time, Time)]
_SIGNATURES = {
    **dict.fromkeys(("+", "-", "min", "max"), _ALIKE),
    "*": [(Number, Number, Number), (Number, Time, Time), (Time, Number, Time)],
    "/": [(Number, Number, Number), (Time, Number, Time), (Time, Time, Number)],
    "<": [(Number, Number, Number), (Time, Time, Number)],
}
"""The types of the left operand, the right one, and the result."""
_generator_lock = threading.Lock()


@contextlib.contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed Python's global generator, and afterwards leave it as it was."""
    with _generator_lock:
        state = random.getstate()
        random.seed(seed)
        try:
            yield
        finally:
            random.setstate(state)


class _TwoCosts(base.Fitness):
    weights = (-1.0, -1.0)


def best_fronts(costs: Sequence[tuple[float, float]], count: int) -> list[int]:
    """The indices that NSGA-II keeps: by Pareto front, and then those that are least crowded."""
    pool = [SimpleNamespace(at=at, fitness=_TwoCosts(pair)) for at, pair in enumerate(costs)]
    return [one.at for one in tools.selNSGA2(pool, count)]


def rounded(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")


def is_tunable(node: Tree) -> bool:
    """Whether it is a constant, and not one of those that stand for infinity."""
    return isinstance(node, float) and 0 < abs(node) < LARGEST


def tidied(tree: Tree) -> Tree:
    """Simplified, and with two digits to a constant."""
    tree = simplified(tree)
    for position, node in nodes_of(tree):
        if isinstance(node, float) and math.isfinite(rounded(node)):
            tree = replaced(tree, position, rounded(node))
    return simplified(tree)


def _constant(scale: float) -> float:
    return rounded(scale * 10 ** random.uniform(-1.3, 0.3))


class Breeder:
    """Varies the formulas of one role. `names` are the inputs that it brings in, and `usual_time`
    is the size of its constants that are times."""

    def __init__(self, role: str, names: Sequence[str], usual_time: float) -> None:
        self._types = {name: Time if one.is_time else Number for name, one in INPUTS[role].items()}
        self._scales = {Time: usual_time, Number: 1.0}
        self._set = gp.PrimitiveSetTyped(role, [], Number if role == "standby" else Time)
        for symbol, signatures in _SIGNATURES.items():
            for left, right, result in signatures:
                self._set.addPrimitive(FUNCTIONS[symbol], [left, right], result, symbol)
        for name in names:
            self._set.addTerminal(name, self._types[name], name)
        for unit, scale in self._scales.items():
            self._set.addEphemeralConstant(unit.__name__, functools.partial(_constant, scale), unit)

    def mutated(self, tree: Tree) -> Tree:
        """Most changes keep what the formula does, and add a little to it."""
        shares: dict[Any, int] = {
            self._add_term: 7,
            self._add_factor: 3,
            self._rescale: 3,
            gp.mutShrink: 2,
            functools.partial(gp.mutNodeReplacement, pset=self._set): 2,
            functools.partial(gp.mutUniform, expr=self._grown, pset=self._set): 2,
            functools.partial(gp.mutInsert, pset=self._set): 1,
        }
        nodes = self._typed(tree)
        random.choices(list(shares), list(shares.values()))[0](nodes)
        return self._plain(nodes)

    def crossed(self, tree: Tree, donor: Tree) -> Tree:
        return self._plain(gp.cxOnePoint(self._typed(tree), self._typed(donor))[0])

    def pruned(self, tree: Tree) -> Tree:
        """Without one of its terms, if it has any."""
        shorter = [one.rest for one in removals(tree) if self._set.ret in self._units(one.rest)]
        return random.choice(shorter or [tree])

    def _grown(self, type_: type, pset: Any = None) -> list[Any]:
        return gp.genFull(self._set, 0, 1, type_)

    def _add_term(self, nodes: Any) -> None:
        """x becomes x ± c * new, most often at the root."""
        where = nodes.searchSubtree(random.choice([0, random.randrange(len(nodes))]))
        unit = nodes[where.start].ret
        own = random.choice([unit, Number])
        factor = Time if own is not unit else Number
        term = [gp.Primitive("*", [factor, own], unit), self._new_constant(factor)]
        sign = gp.Primitive(random.choice("+-"), [unit, unit], unit)
        nodes[where] = [sign, *nodes[where], *term, *self._grown(own)]

    def _add_factor(self, nodes: Any) -> None:
        """x becomes x * (1 ± c * new)."""
        where = nodes.searchSubtree(random.randrange(len(nodes)))
        unit, one = nodes[where.start].ret, gp.Terminal(1.0, False, Number)
        sign, times = (gp.Primitive(s, [Number] * 2, Number) for s in (random.choice("+-"), "*"))
        factor = [sign, one, times, self._new_constant(Number), *self._grown(Number)]
        nodes[where] = [gp.Primitive("*", [unit, Number], unit), *nodes[where], *factor]

    def _rescale(self, nodes: Any) -> None:
        """A constant, or else any node, grows or shrinks up to fourfold."""
        constants = [at for at, node in enumerate(nodes) if _is_constant(node)]
        where = nodes.searchSubtree(random.choice(constants or range(len(nodes))))
        node, factor = nodes[where.start], 4 ** random.uniform(-1, 1)
        if constants:
            nodes[where.start] = gp.Terminal(rounded(node.value * factor), False, node.ret)
        else:
            times = gp.Primitive("*", [Number, node.ret], node.ret)
            nodes[where] = [times, gp.Terminal(rounded(factor), False, Number), *nodes[where]]

    def _new_constant(self, unit: _Unit) -> Any:
        return gp.Terminal(_constant(self._scales[unit]), False, unit)

    def _units(self, tree: Tree) -> list[_Unit]:
        """Those that it can have. A constant can have either."""
        if not isinstance(tree, Operation):
            return [self._types[tree]] if isinstance(tree, str) else [Number, Time]
        return [result for _, _, result in self._fitting(tree)]

    def _fitting(self, tree: Operation) -> list[tuple[_Unit, _Unit, _Unit]]:
        lefts, rights = self._units(tree.left), self._units(tree.right)
        return [one for one in _SIGNATURES[tree.symbol] if one[0] in lefts and one[1] in rights]

    def _typed(self, tree: Tree) -> Any:
        def prefix(node: Tree, unit: _Unit) -> list[Any]:
            if not isinstance(node, Operation):
                return [gp.Terminal(node, isinstance(node, str), unit)]
            left, right, _ = next(one for one in self._fitting(node) if one[2] is unit)
            operands = prefix(node.left, left) + prefix(node.right, right)
            return [gp.Primitive(node.symbol, [left, right], unit), *operands]

        return gp.PrimitiveTree(prefix(tree, self._set.ret))

    def _plain(self, nodes: Any) -> Tree:
        """Simplified, unless that would leave a constant in a unit other than the two."""
        stack: list[Tree] = []
        for node in reversed(nodes):
            stack.append(
                Operation(node.name, stack.pop(), stack.pop()) if node.arity else node.value
            )
        simple = tidied(stack[0])
        return simple if self._set.ret in self._units(simple) else stack[0]


def _is_constant(node: Any) -> bool:
    return node.arity == 0 and is_tunable(node.value)
