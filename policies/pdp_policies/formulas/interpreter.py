"""One compiled interpreter runs all formulas, so a new one compiles nothing.

A program is an array: the mask of the inputs that it reads, and then an `_Instruction` for each
operation and constant. They work on the rows of a scratch array, with a column for each case that
is computed at once. The registers are the first rows, and the inputs follow.
"""

from collections.abc import Sequence

import numpy as np

from pdp_policies._jit import FloatArray, Int32, dtype_of, inlined, part, record, record_at
from pdp_policies.formulas.tree import FUNCTIONS, Operation, Tree, names_in

LARGEST = 1e9
"""No rule passes on a greater cost or a lower price, so that routers can still add them up."""
REGISTERS = 9
"""Enough for any tree of up to 255 nodes."""
_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _MIN, _MAX, _LESS, _CONSTANT = range(len(FUNCTIONS) + 1)
_OPCODES = {symbol: opcode for opcode, symbol in enumerate(FUNCTIONS)}


@record
class _Instruction:
    opcode: Int32
    target: Int32  # a row, as are the operands
    left: Int32
    right: Int32
    constant: float


_WIDTH = dtype_of(_Instruction).itemsize // 8  # in floats


def mask_of(names: Sequence[str], wanted: Sequence[str]) -> int:
    """A bit for each of the `wanted` inputs, by its place in `names`."""
    return sum(1 << names.index(name) for name in wanted)


def _registers_needed(tree: Tree) -> int:
    """After Sethi and Ullman (1970)."""
    if not isinstance(tree, Operation):
        return 0 if isinstance(tree, str) else 1
    left, right = _registers_needed(tree.left), _registers_needed(tree.right)
    return max(left, right) + (left == right)


def assemble(tree: Tree, names: Sequence[str]) -> FloatArray:
    """The program of a formula whose inputs come in the order of `names`."""
    steps: list[tuple[int, int, int, int, float]] = []
    free = list(range(REGISTERS))

    def row_of(node: Tree) -> int:
        if isinstance(node, str):
            return REGISTERS + names.index(node)
        if not isinstance(node, Operation):
            steps.append((_CONSTANT, free[-1], 0, 0, node))
            return free.pop()
        if _registers_needed(node.right) > _registers_needed(node.left):
            right, left = row_of(node.right), row_of(node.left)
        else:
            left, right = row_of(node.left), row_of(node.right)
        target = free.pop()  # never an operand's row, so that the columns can go side by side
        steps.append((_OPCODES[node.symbol], target, left, right, 0.0))
        free.extend(row for row in (left, right) if row < REGISTERS)
        return target

    # The last instruction's target is the result, so even a lone name needs one.
    row_of(Operation("max", tree, tree) if isinstance(tree, str) else tree)
    packed = np.array(steps, dtype_of(_Instruction)).view(float)
    return np.append(float(mask_of(names, names_in(tree))), packed)


@inlined
def reads(program: FloatArray, mask: int) -> bool:
    """Whether the formula has any of these inputs. The others need not be computed."""
    return int(program[0]) & mask != 0


@inlined
def _value(opcode: int, a: float, b: float) -> float:
    if opcode == _ADD:
        return a + b
    if opcode == _SUBTRACT:
        return a - b
    if opcode == _MULTIPLY:
        return a * b
    if opcode == _DIVIDE:
        return a / b if b != 0.0 else 0.0
    if opcode == _MIN:
        return b if b < a else a
    if opcode == _MAX:
        return b if b > a else a
    return 1.0 if a < b else 0.0


@inlined
def _compute(opcode: int, step: _Instruction, work: FloatArray, columns: int) -> None:
    target = np.uint64(step.target * columns)  # no index counts from the end
    left, right = np.uint64(step.left * columns), np.uint64(step.right * columns)
    if columns == 2:  # the compiler would keep a loop, which takes longer than its two turns
        one = np.uint64(1)
        first = _value(opcode, work[left], work[right])
        work[target], work[target + one] = (
            first,
            _value(opcode, work[left + one], work[right + one]),
        )
        return
    for column in range(np.uint64(columns)):
        work[target + column] = _value(opcode, work[left + column], work[right + column])


@inlined
def run(program: FloatArray, work: FloatArray, columns: int) -> int:
    """Compute the formula in rows of so many columns; return where the result's row starts."""
    at, target = 1, 0
    while at < len(program):
        step = record_at(program, at, _Instruction)
        at, opcode, target = at + _WIDTH, step.opcode, step.target * columns
        # Each call has a constant opcode, so that no loop over the columns has a choice in it.
        if opcode == _ADD:
            _compute(_ADD, step, work, columns)
        elif opcode == _SUBTRACT:
            _compute(_SUBTRACT, step, work, columns)
        elif opcode == _MULTIPLY:
            _compute(_MULTIPLY, step, work, columns)
        elif opcode == _DIVIDE:
            _compute(_DIVIDE, step, work, columns)
        elif opcode == _MIN:
            _compute(_MIN, step, work, columns)
        elif opcode == _MAX:
            _compute(_MAX, step, work, columns)
        elif opcode == _LESS:
            _compute(_LESS, step, work, columns)
        else:
            row, constant = part(work, target, target + columns), step.constant
            for column in range(columns):
                row[column] = constant
    return int(target)
