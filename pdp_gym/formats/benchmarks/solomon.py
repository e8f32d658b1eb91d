"""Solomon's (1987) instances and their solutions, from which Lau and Liang make theirs."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from pdp_gym.formats.solutions.sintef import read_routes
from pdp_gym.formats.text.decoding import decode
from pdp_gym.formats.text.words import BenchmarkText
from pdp_policies.common.storage import PathLike, read_bytes


class Solomon(NamedTuple):
    name: str
    capacity: float
    customers: np.ndarray
    """Rows of x, y, load, open, close and service; the depot is first."""
    routes: list[list[int]]


def tenths(distances: np.ndarray) -> np.ndarray:
    """Distances cut to one decimal, as in CVRPLIB's solutions."""
    return np.floor(10 * distances + 1e-9) / 10


def solomon_table(sheet: BenchmarkText) -> tuple[float, np.ndarray, list[int]]:
    """The capacity, the rows of the depot and the customers, and the line of each."""
    rows = [row for row in sheet.rows[sheet.find("VEHICLE") :] if row.is_numeric]
    if len(rows) < 3:
        raise sheet.error(None, "there are no customers. Is the file cut off?")
    table = sheet.nodes(rows[1:], 7)
    return sheet.numbers(rows[0], 2)[1], table, [row.line for row in rows[1:]]


def read_solomon(path: PathLike, solution: PathLike | None = None) -> Solomon:
    """An instance with a solution, which is by default in the `.sol` file beside it.

    A `solution` of Li and Lim's (2001) version of the instance will do. The dummy nodes that they
    add after the customers are left out.
    """
    file = Path(path)
    sheet = BenchmarkText(decode(read_bytes(file), file), file)
    capacity, table, _ = solomon_table(sheet)
    solved = Path(solution or file.with_suffix(".sol"))
    routes = read_routes(solved)
    if solution:
        routes = [[node for node in route if node < len(table)] for route in routes]
    served = sorted(node for route in routes for node in route)
    if [0, *served] != table[:, 0].tolist():
        raise sheet.error(None, f"its customers are not those that {solved.name} visits once each.")
    return Solomon(file.stem, capacity, table[:, 1:], routes)
