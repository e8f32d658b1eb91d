"""Pankratz (2005): nodes, then requests that refer to them. A static file has no call times."""

import numpy as np

from pdp_gym.formats.drafts import Draft, named
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.text.words import BenchmarkText
from pdp_gym.model.instance import ENDS, Instance, check_size
from pdp_gym.model.settings import Fleet

_DEMAND = (
    "pickup_open pickup_close pickup_service delivery_open delivery_close delivery_service "
    "load call"
)


def read_pankratz(sheet: BenchmarkText, options: ReadOptions) -> Draft:
    count = sheet.setting("DIMENSION")
    check_size(int(count))
    first, second = sheet.find("NODE_COORD_SECTION"), sheet.find("DEMAND_SECTION")
    places = {}
    for row in sheet.rows[first + 1 : second]:
        node, *place = sheet.numbers(row, 3)
        if node in places:
            raise sheet.error(row, f"node {node:g} is listed twice.")
        places[node] = place
    if 0 not in places:
        raise sheet.error(None, "there is no node 0, the depot.")

    rows = sheet.rows[second + 1 : sheet.find("EOF")]
    if len(rows) != count:
        raise sheet.error(None, f"DIMENSION says {count:g} requests, and there are {len(rows)}.")
    width = 11 if any(len(row.words) > 10 for row in rows) else 10
    table, ids, nodes = [], [], []
    for row in rows:
        id, *numbers = sheet.numbers(row, width)
        for kind, node in zip(ENDS, numbers, strict=False):
            if node not in places:
                raise sheet.error(
                    row, f"request {id:g} has its {kind} at node {node:g}, which is not listed."
                )
        ids.append(sheet.whole(row, id, "a request's id"))
        nodes.append(numbers[:2])
        table.append([*places[numbers[0]], *places[numbers[1]], *numbers[2:], 0][:12])
    columns = named(f"pickup_x pickup_y delivery_x delivery_y {_DEMAND}", table)
    capacity, end = sheet.setting("CAPACITY"), sheet.setting("MAX_ROUTE_DURATION")
    settings = {"end": end, "fleet": Fleet((places[0][0], places[0][1]), capacity)}
    if len(np.unique(nodes)) == 2 * len(rows):
        settings["nodes"] = nodes
    return Draft(columns, ids, [row.line for row in rows], settings)


def pankratz_text(day: Instance) -> str:
    """A day in this format. It holds no settings but the depot, the capacity and the day's end."""
    nodes = day.nodes or [(2 * index + 1, 2 * index + 2) for index in range(len(day))]
    places, demands = {0: day.fleet.depot}, []
    for number, (request, pair) in enumerate(zip(day.requests, nodes, strict=True), 1):
        for end, node in zip(ENDS, pair, strict=True):
            places[node] = request[f"{end}_x"], request[f"{end}_y"]
        demands.append([number, *pair, *(request[name] for name in _DEMAND.split())])

    def line(*values: float) -> str:
        return "\t".join(f"{value:.15g}" for value in values)

    lines = [f"NAME:\t{day.name}", f"DIMENSION:\t{len(day)}"]
    lines += [f"CAPACITY:\t{line(day.fleet.capacity)}", f"MAX_ROUTE_DURATION:\t{line(day.end)}"]
    lines += ["NODE_COORD_SECTION:", *(line(node, *places[node]) for node in sorted(places))]
    lines += ["DEMAND_SECTION:", *(line(*demand) for demand in demands), "EOF", ""]
    return "\n".join(lines)
