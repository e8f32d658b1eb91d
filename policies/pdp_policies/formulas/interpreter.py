"""One compiled interpreter runs all formulas, so a new one compiles nothing.

A program is an array: the mask of the inputs that it reads, and then an `_Instruction` for each
operation and constant. They work on the rows of a scratch array, with a column for each case that
is computed at once. The registers are the first rows, and the inputs follow.
"""

from collections.abc import Sequence

import numpy as np

from pdp_policies._jit import FloatArray, inlined, record, record_at
from pdp_policies.formulas.tree import FUNCTIONS, Operation, Tree, names_in

LARGEST = 1e9
"""No rule passes on a greater cost or a lower price, so that routers can still add them up."""
REGISTERS = 9
"""Enough for any tree of up to 255 nodes."""
_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _MIN, _MAX, _LESS, _CONSTANT = range(len(FUNCTIONS) + 1)
_OPCODES = {symbol: opcode for opcode, symbol in enumerate(FUNCTIONS)}
_WIDTH = 4


@record
class _Instruction:
    opcode: float
    target: float  # a row, as are the operands
    left: float  # or the constant
    right: float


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
    program: list[float] = [mask_of(names, names_in(tree))]
    free = list(range(REGISTERS))

    def row_of(node: Tree) -> int:
        if isinstance(node, str):
            return REGISTERS + names.index(node)
        if not isinstance(node, Operation):
            program.extend((_CONSTANT, free[-1], node, 0))
            return free.pop()
        if _registers_needed(node.right) > _registers_needed(node.left):
            right, left = row_of(node.right), row_of(node.left)
        else:
            left, right = row_of(node.left), row_of(node.right)
        target = free.pop()  # never an operand's row, so that the columns can go side by side
        program.extend((_OPCODES[node.symbol], target, left, right))
        free.extend(row for row in (left, right) if row < REGISTERS)
        return target

    # The last instruction's target is the result, so even a lone name needs one.
    row_of(Operation("max", tree, tree) if isinstance(tree, str) else tree)
    return np.array(program, dtype=float)


@inlined
def reads(program: FloatArray, mask: int) -> bool:
    """Whether the formula has any of these inputs. The others need not be computed."""
    return int(program[0]) & mask != 0


@inlined
def run(program: FloatArray, work: FloatArray, columns: int) -> int:
    """Compute the formula in rows of so many columns; return where the result's row starts."""
    width, target = np.uint64(columns), np.uint64(0)  # no index counts from the end
    for at in range(1, len(program), _WIDTH):
        step = record_at(program, at, _Instruction)
        opcode, target = int(step.opcode), np.uint64(int(step.target) * columns)
        if opcode == _CONSTANT:
            constant = step.left
            for column in range(width):
                work[target + column] = constant
            continue
        left, right = np.uint64(int(step.left) * columns), np.uint64(int(step.right) * columns)
        if opcode == _ADD:
            for column in range(width):
                work[target + column] = work[left + column] + work[right + column]
        elif opcode == _SUBTRACT:
            for column in range(width):
                work[target + column] = work[left + column] - work[right + column]
        elif opcode == _MULTIPLY:
            for column in range(width):
                work[target + column] = work[left + column] * work[right + column]
        elif opcode == _DIVIDE:
            for column in range(width):
                a, b = work[left + column], work[right + column]
                work[target + column] = a / b if b != 0.0 else 0.0
        elif opcode == _MIN:
            for column in range(width):
                a, b = work[left + column], work[right + column]
                work[target + column] = b if b < a else a
        elif opcode == _MAX:
            for column in range(width):
                a, b = work[left + column], work[right + column]
                work[target + column] = b if b > a else a
        elif opcode == _LESS:
            for column in range(width):
                work[target + column] = 1.0 if work[left + column] < work[right + column] else 0.0
    return int(target)
