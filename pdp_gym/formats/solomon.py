"""Solomon's (1987) instances and their solutions, from which Lau and Liang make theirs."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from pdp_gym.formats.sintef import read_routes
from pdp_gym.formats.text import Sheet, decode
from pdp_policies.common.storage import PathLike, read_bytes


class Solomon(NamedTuple):
    name: str
    capacity: float
    customers: np.ndarray
    """Rows of x, y, load, open, close and service; the depot is first."""
    routes: list[list[int]]


def read_solomon(path: PathLike) -> Solomon:
    """An instance, with the solution in the `.sol` file beside it."""
    file = Path(path)
    sheet = Sheet(decode(read_bytes(file), file), file)
    rows = [row for row in sheet.rows[sheet.find("VEHICLE") :] if row.is_numeric]
    if len(rows) < 3:
        raise sheet.error(None, "there are no customers. Is the file cut off?")
    table = np.array([sheet.numbers(row, 7) for row in rows[1:]])
    routes = read_routes(file.with_suffix(".sol"))
    served = sorted(node for route in routes for node in route)
    if [0, *served] != table[:, 0].tolist():
        raise sheet.error(None, "its customers are not those that the .sol file visits once each.")
    return Solomon(file.stem, sheet.numbers(rows[0], 2)[1], table[:, 1:], routes)
