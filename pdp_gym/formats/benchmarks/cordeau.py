"""The dial-a-ride files of Cordeau and Laporte (2003), and Cordeau's (2006) with a second depot."""

import numpy as np

from pdp_gym.formats.drafts import Draft, named
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.text.words import BenchmarkText
from pdp_gym.model.settings import Costs, Fleet
from pdp_policies.common.storage import checked

_END = "_ {0}_x {0}_y {0}_service {1} {0}_open {0}_close"
_LOAD, _OPEN, _CLOSE = 4, 5, 6


def read_cordeau(sheet: BenchmarkText, options: ReadOptions) -> Draft:
    """Node 0 is the depot, and node i + n is the delivery of i. The cost is the distance."""
    heading, *rows = sheet.rows[next(at for at, row in enumerate(sheet.rows) if row.is_numeric) :]
    vehicles, stops, max_duration, capacity, max_ride = sheet.numbers(heading, 5)
    table, count = np.array([sheet.numbers(row, 7) for row in rows]), (len(rows) - 1) // 2
    if stops not in (2 * count, count) or not count:  # some copies count the requests
        cause = f"it names {stops:g} stops, and {len(rows) - 1} follow. Is the file cut off?"
        raise sheet.error(heading, cause)
    for node, row in enumerate(rows):
        if table[node, 0] != node:
            raise sheet.error(row, f"node {node} should be here, not node {table[node, 0]:g}.")
        if count < node <= 2 * count and table[node, _LOAD] != -table[node - count, _LOAD]:
            cause = f"the loads of nodes {node - count} and {node} do not cancel out."
            raise sheet.error(row, cause)
    depot, end = table[0], table[0 if len(rows) % 2 else -1]
    if (depot[1:3] != end[1:3]).any():
        raise sheet.error(rows[-1], "a node after the deliveries must be the depot again.")
    columns = named(_END.format("pickup", "load"), table[1 : count + 1])
    columns |= named(_END.format("delivery", "_"), table[count + 1 : 2 * count + 1])
    size = sheet.whole(heading, vehicles, "the number of vehicles")
    with checked(f"{sheet.path}, line {heading.line}"):
        fleet = Fleet(
            (depot[1], depot[2]), capacity, 1, size, ceiling=True, max_duration=max_duration
        )
    ids = range(1, count + 1)
    settings = {
        "start": depot[_OPEN],
        "end": end[_CLOSE],
        "fleet": fleet,
        "costs": Costs(vehicle=0),
    }
    settings["nodes"] = [(id, id + count) for id in ids]
    columns["max_ride"] = np.full(count, max_ride)
    return Draft(columns, ids, [rows[id].line for id in ids], settings)
