"""The most valuable matching of rows to columns, where each row has only a few to choose from.

Rows enter one at a time along shortest augmenting paths (Jonker and Volgenant 1987). A row may stay
unmatched, which is worth 0.
"""

import math
from typing import Any, NamedTuple

from pdp_gym.core.state.world import NONE
from pdp_policies._jit import IntArray, Records, bundle, compiled, record


@record
class Edge:
    value: float
    column: int


@record
class Column:
    price: float  # what the best matching would lose without it, at least
    distance: float
    row: int  # matched to it, or NONE
    reached_from: int
    seen: int  # the search that last reached it
    settled: int


@record
class Choice:
    """A row."""

    profit: float  # its edge's value less that column's price
    column: int  # NONE if it is unmatched
    edges: int


@bundle
class AssignmentProblem(NamedTuple):
    rows: Records[Choice]
    edges: Any
    """A row of `Edge`s for each row."""
    columns: Records[Column]
    frontier: IntArray
    most_settled: float = math.inf
    """A search gives up after so many columns, and the matching may then fall short of the best."""


@compiled
def _augment(problem: AssignmentProblem, first: int) -> None:
    rows, columns, frontier = problem.rows, problem.columns, problem.frontier
    row, reach, count = first, 0.0, 0
    # The path ends at a free column, or where a row gives up its own.
    least, quitter, end = math.inf, NONE, NONE
    settled = 0
    while True:
        if reach + rows[row].profit < least:
            least, quitter = reach + rows[row].profit, row
        for edge in problem.edges[row, : rows[row].edges]:
            column = columns[edge.column]
            distance = reach + rows[row].profit + column.price - edge.value
            if column.seen != first:
                column.seen, column.settled, column.distance = first, 0, math.inf
                frontier[count], count = edge.column, count + 1
            if distance < column.distance and not column.settled:
                column.distance, column.reached_from = distance, row
        nearest, reach = NONE, least
        may_go_on, settled = settled < problem.most_settled, settled + 1
        for index in frontier[:count]:
            column = columns[index]
            if not column.settled and column.distance < reach and (may_go_on or column.row == NONE):
                nearest, reach = index, column.distance
        if nearest == NONE or columns[nearest].row == NONE:
            end = nearest
            break
        columns[nearest].settled, row = 1, columns[nearest].row
    rows[first].profit -= reach
    for index in frontier[:count]:
        column = columns[index]
        if column.settled:
            column.price += reach - column.distance
            rows[column.row].profit -= reach - column.distance
    if end == NONE:
        end, rows[quitter].column = rows[quitter].column, NONE
    while end != NONE:
        row = columns[end].row = columns[end].reached_from
        end, rows[row].column = rows[row].column, end


@compiled
def solve(problem: AssignmentProblem, count: int) -> None:
    """Match the first `count` rows."""
    for row in range(count):
        for edge in problem.edges[row, : problem.rows[row].edges]:
            column = problem.columns[edge.column]
            column.price, column.row, column.seen = 0.0, NONE, NONE
    for row in range(count):
        choice = problem.rows[row]
        choice.profit, choice.column = 0.0, NONE
        for edge in problem.edges[row, : choice.edges]:
            choice.profit = max(choice.profit, edge.value - problem.columns[edge.column].price)
        if choice.profit > 0.0:
            _augment(problem, row)
