"""Files with a row per node: Li and Lim (2001), Sartori and Buriol (2020), and the dial-a-ride
files of Cordeau and Laporte (2003) and of Cordeau (2006), whose last node is the depot again."""

from typing import Any

import numpy as np

from pdp_gym.formats.drafts import Draft, named
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.text.words import BenchmarkText, TextRow
from pdp_gym.model.embedding import typical_speed
from pdp_gym.model.settings import MAX_PLACES, STATIC_COSTS, Costs, Fleet, TravelMatrix
from pdp_policies.common.errors import InputError
from pdp_policies.common.geography import to_plane
from pdp_policies.common.storage import checked

_LOAD, _OPEN, _CLOSE, _PICKUP, _DELIVERY = 3, 4, 5, 7, 8
_END = "{0}_place {0}_x {0}_y {1} {0}_open {0}_close {0}_service _ _"


def _pair_up(
    sheet: BenchmarkText, rows: list[TextRow], table: np.ndarray, settings: dict[str, Any]
) -> Draft:
    """`table` is in Li and Lim's columns, with the depot first."""
    for index, (row, node) in enumerate(zip(rows[1:], table[1:].tolist(), strict=True), 1):
        own, other = (_DELIVERY, _PICKUP) if node[_DELIVERY] else (_PICKUP, _DELIVERY)
        partner = sheet.whole(row, node[own], "a node's partner")
        if not 0 < partner < len(table):
            raise sheet.error(
                row, f"node {index}'s partner {partner} is missing. Is the file cut off?"
            )
        if table[partner, other] != index or node[other]:
            raise sheet.error(
                row, f"node {index} names {partner} as its partner, but not the reverse."
            )
        if table[partner, _LOAD] != -node[_LOAD]:
            raise sheet.error(row, f"the loads of nodes {index} and {partner} do not cancel out.")
    pickups = np.flatnonzero(table[1:, _DELIVERY]) + 1
    deliveries = table[pickups, _DELIVERY].astype(int)
    columns = named(_END.format("pickup", "load"), table[pickups])
    columns |= named(_END.format("delivery", "_"), table[deliveries])
    if "travel" not in settings:
        del columns["pickup_place"], columns["delivery_place"]
    settings = {"start": table[0, _OPEN], "costs": STATIC_COSTS} | settings
    settings["nodes"] = list(zip(pickups.tolist(), deliveries.tolist(), strict=True))
    return Draft(columns, pickups.tolist(), [rows[index].line for index in pickups], settings)


def read_li_lim(sheet: BenchmarkText, options: ReadOptions) -> Draft:
    """The speed in the heading is ignored: some published files say 0, and all mean 1."""
    heading, *rows = sheet.below_title()
    capacity, table = sheet.numbers(heading, 3)[1], sheet.nodes(rows, 9)
    settings = {"end": table[0, _CLOSE], "fleet": Fleet((table[0, 1], table[0, 2]), capacity)}
    return _pair_up(sheet, rows, table, settings)


def read_sartori(sheet: BenchmarkText, options: ReadOptions) -> Draft:
    size = sheet.setting("SIZE")
    if not 3 <= size <= MAX_PLACES:
        raise InputError(f"SIZE is {size:g}; it must be from 3 to the limit of {MAX_PLACES:,}.")
    first, second = sheet.find("NODES"), sheet.find("EDGES")
    rows, edges = sheet.rows[first + 1 : second], sheet.rows[second + 1 : sheet.find("EOF")]
    for name, part in (("NODES", rows), ("EDGES", edges)):
        if len(part) != size:
            raise InputError(f"SIZE is {size:g}, and {name} has {len(part)} rows.")
    table = sheet.nodes(rows, 9)
    times = np.array([sheet.numbers(row, len(rows)) for row in edges])
    origin = (table[0, 1], table[0, 2])
    table[:, 1], table[:, 2] = to_plane(table[:, 1], table[:, 2], origin)
    settings = {"end": sheet.setting("ROUTE-TIME"), "travel": TravelMatrix(times), "origin": origin}
    speed = typical_speed(table[:, 1:3], np.arange(len(rows)), times)
    fleet = Fleet(capacity=sheet.setting("CAPACITY"), speed=speed)
    return _pair_up(sheet, rows, table, settings | {"fleet": fleet})


def read_cordeau(sheet: BenchmarkText, options: ReadOptions) -> Draft:
    """Node 0 is the depot, and node i + n is the delivery of i. The cost is the distance."""
    heading, *rows = sheet.below_title()
    vehicles, stops, max_duration, capacity, max_ride = sheet.numbers(heading, 5)
    table, count = sheet.nodes(rows, 7), (len(rows) - 1) // 2
    if stops not in (2 * count, count) or not count:  # some copies count the requests
        cause = f"it names {stops:g} stops, and {len(rows) - 1} follow. Is the file cut off?"
        raise sheet.error(heading, cause)
    depot, end = table[0], table[0 if len(rows) % 2 else -1]
    if (depot[1:3] != end[1:3]).any():
        raise sheet.error(rows[-1], "a node after the deliveries must be the depot again.")
    size = sheet.whole(heading, vehicles, "the number of vehicles")
    with checked(f"{sheet.path}, line {heading.line}"):
        fleet = Fleet(tuple(depot[1:3]), capacity, 1, size, ceiling=True, max_duration=max_duration)
    pickups, partners = np.arange(1, count + 1), np.zeros((2 * count + 1, 2))
    partners[pickups, 1], partners[pickups + count, 0] = pickups + count, pickups
    table = np.hstack([table[: len(partners), [0, 1, 2, 4, 5, 6, 3]], partners])  # service last
    settings = {"end": end[-1], "fleet": fleet, "costs": Costs(vehicle=0)}
    draft = _pair_up(sheet, rows[: len(table)], table, settings)
    draft.columns["max_ride"] = np.full(count, max_ride)
    return draft
