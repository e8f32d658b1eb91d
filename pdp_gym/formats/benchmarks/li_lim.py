"""Li and Lim (2001), and Sartori and Buriol (2020): one row per node, naming its partner."""

from typing import Any

import numpy as np

from pdp_gym.formats.drafts import Draft, named
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.text.words import BenchmarkText, TextRow
from pdp_gym.model.embedding import typical_speed
from pdp_gym.model.settings import MAX_PLACES, STATIC_COSTS, Fleet, TravelMatrix
from pdp_policies.common.geography import to_plane
from pdp_policies.common.storage import checked

_ID, _LOAD, _OPEN, _CLOSE, _SERVICE, _PICKUP, _DELIVERY = 0, 3, 4, 5, 6, 7, 8
_END = "{0}_place {0}_x {0}_y {1} {0}_open {0}_close {0}_service _ _"


def _pair_up(
    sheet: BenchmarkText, rows: list[TextRow], table: np.ndarray, settings: dict[str, Any]
) -> Draft:
    for index, (row, node) in enumerate(zip(rows, table.tolist(), strict=True)):
        if node[_ID] != index:
            raise sheet.error(row, f"node {index} should be here, not node {node[_ID]:g}.")
        own, other = (_DELIVERY, _PICKUP) if node[_DELIVERY] else (_PICKUP, _DELIVERY)
        partner = sheet.whole(row, node[own], "a node's partner")
        if index and not 0 < partner < len(table):
            raise sheet.error(
                row, f"node {index}'s partner {partner} is missing. Is the file cut off?"
            )
        if index and (table[partner, other] != index or node[other]):
            raise sheet.error(
                row, f"node {index} names {partner} as its partner, but not the reverse."
            )
        if index and table[partner, _LOAD] != -node[_LOAD]:
            raise sheet.error(row, f"the loads of nodes {index} and {partner} do not cancel out.")
    pickups = np.flatnonzero(table[1:, _DELIVERY]) + 1
    deliveries = table[pickups, _DELIVERY].astype(int)
    columns = named(_END.format("pickup", "load"), table[pickups])
    columns |= named(_END.format("delivery", "_"), table[deliveries])
    if "travel" not in settings:
        del columns["pickup_place"], columns["delivery_place"]
    settings |= {"start": table[0, _OPEN], "costs": STATIC_COSTS}
    settings["nodes"] = list(zip(pickups.tolist(), deliveries.tolist(), strict=True))
    return Draft(columns, pickups.tolist(), [rows[index].line for index in pickups], settings)


def read_li_lim(sheet: BenchmarkText, options: ReadOptions) -> Draft:
    """The speed in the heading is ignored: some published files say 0, and all mean 1."""
    top = next(at for at, row in enumerate(sheet.rows) if row.is_numeric and len(row.words) == 3)
    capacity, rows = sheet.numbers(sheet.rows[top], 3)[1], sheet.rows[top + 1 :]
    table = np.array([sheet.numbers(row, 9) for row in rows])
    with checked(str(sheet.path)):
        settings = {"end": table[0, _CLOSE], "fleet": Fleet((table[0, 1], table[0, 2]), capacity)}
    return _pair_up(sheet, rows, table, settings)


def read_sartori(sheet: BenchmarkText, options: ReadOptions) -> Draft:
    size = sheet.setting("SIZE")
    if not 3 <= size <= MAX_PLACES:
        raise sheet.error(
            None, f"SIZE is {size:g}; it must be from 3 to the limit of {MAX_PLACES:,}."
        )
    first, second = sheet.find("NODES"), sheet.find("EDGES")
    rows, edges = sheet.rows[first + 1 : second], sheet.rows[second + 1 : sheet.find("EOF")]
    for name, part in (("NODES", rows), ("EDGES", edges)):
        if len(part) != size:
            raise sheet.error(None, f"SIZE is {size:g}, and {name} has {len(part)} rows.")
    table = np.array([sheet.numbers(row, 9) for row in rows])
    times = np.array([sheet.numbers(row, len(rows)) for row in edges])
    origin = (table[0, 1], table[0, 2])
    table[:, 1], table[:, 2] = to_plane(table[:, 1], table[:, 2], origin)
    capacity, end = sheet.setting("CAPACITY"), sheet.setting("ROUTE-TIME")
    with checked(str(sheet.path)):
        travel = TravelMatrix(times)
        speed = typical_speed(table[:, 1:3], np.arange(len(rows)), times)
        fleet = Fleet(capacity=capacity, speed=speed)
    settings = {"end": end, "fleet": fleet, "travel": travel, "origin": origin}
    return _pair_up(sheet, rows, table, settings)
