"""Lau and Liang (2001), section 5: pair the jobs of a Solomon solution, keeping it feasible."""

import itertools

import numpy as np

from pdp_gym.formats.benchmarks.solomon import Solomon, read_solomon, tenths
from pdp_gym.formats.detect import class_of
from pdp_gym.model.instance import ENDS, Instance
from pdp_gym.model.settings import STATIC_COSTS, Fleet, TravelMatrix
from pdp_policies.common.storage import PathLike

Pair = tuple[int, int, float]
"""The pickup's customer, the delivery's (the same one, for a dummy), and the load."""


def pair_jobs(rng: np.random.Generator, solomon: Solomon) -> tuple[list[Pair], float]:
    """Algorithm GENERATE: the pairs, and the highest load that the solution then carries."""
    pairs, highest = [], 0.0
    for route in solomon.routes:
        order, change = rng.permutation(len(route)).tolist(), np.zeros(len(route))
        for first, second in itertools.zip_longest(order[::2], order[1::2]):
            second = first if second is None else second
            load = solomon.customers[route[first], 2]  # either job's, as the order is random
            first, second = sorted((first, second))
            pairs.append((route[first], route[second], load))
            change[first] += load
            change[second] -= load
            if first == second:  # the dummy delivery follows at once
                dummy = first, load
        loads = change.cumsum()
        if len(route) % 2:
            loads[dummy[0]] += dummy[1]
        highest = max(highest, loads.max(initial=0))
    return pairs, float(highest)


def lau_liang_day(
    rng: np.random.Generator,
    number: int,
    *,
    source: PathLike,
    solution: PathLike | None = None,
    capacity: float | None = None,
) -> Instance:
    """`source` is a Solomon instance with its `.sol` beside it, or with another `solution`, such
    as the best known one of Li and Lim's version of it.

    The capacity is by default the highest load in that solution. Distances are cut to one decimal,
    as in CVRPLIB's solutions: otherwise those would not always be feasible.
    """
    solomon = read_solomon(source, solution)
    pairs, highest = pair_jobs(rng, solomon)
    customers, table = solomon.customers, np.array(pairs)
    columns = {"load": table[:, 2]}
    for end, nodes in zip(ENDS, table[:, :2].T.astype(int), strict=True):
        columns[f"{end}_place"] = nodes
        for name, column in (("x", 0), ("y", 1), ("open", 3), ("close", 4), ("service", 5)):
            columns[f"{end}_{name}"] = customers[nodes, column]
    dummy = table[:, 0] == table[:, 1]
    for name, value in (("open", 0), ("close", customers[0, 4]), ("service", 0)):
        columns[f"delivery_{name}"][dummy] = value
    delivery_nodes = np.where(dummy, len(customers) - 1 + dummy.cumsum(), table[:, 1])
    distances = np.linalg.norm(customers[:, None, :2] - customers[:, :2], axis=2)
    return Instance.from_arrays(
        columns,
        table[:, 0].astype(int).tolist(),
        end=customers[0, 4],
        fleet=Fleet((customers[0, 0], customers[0, 1]), highest if capacity is None else capacity),
        costs=STATIC_COSTS,
        travel=TravelMatrix(tenths(distances)),
        name=f"{solomon.name}-{number:03}",
        group=class_of(solomon.name),
        nodes=tuple(zip(table[:, 0], delivery_nodes, strict=True)),
    )
