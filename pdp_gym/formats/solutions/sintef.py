"""Solutions in SINTEF's format: one `Route n : node node ...` line per vehicle; or in that of
Cordeau and Laporte (2003), where each node is followed by its times in brackets."""

import re
from datetime import date
from pathlib import Path

from pdp_gym.audit.driving import driven
from pdp_gym.formats.text.decoding import decode
from pdp_gym.formats.text.words import BenchmarkText, TextRow
from pdp_gym.model.instance import ENDS, Instance
from pdp_gym.model.result import Result
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import PathLike, read_bytes, write_atomically


def _nodes(instance: Instance) -> list[int]:
    """The node of each stop. Without numbers of its own, request k has the nodes 2k - 1 and 2k."""
    return [node for pair in instance.nodes for node in pair] or [*range(1, 2 * len(instance) + 1)]


def read_routes(path: Path) -> list[list[int]]:
    text = decode(read_bytes(path), path)
    timed = (re.findall(r"(\d+)[\s,;\"]*\([^()]*\)", line) for line in text.splitlines())
    if routes := [[*filter(None, map(int, n))] for n in timed if len(n) > 1 and n[0] == "0"]:
        return routes
    sheet = BenchmarkText(text, path)
    for row in sheet.rows:
        if row.keyword == "ROUTE":
            nodes = sheet.numbers(TextRow(row.line, row.words[2:]))
            routes.append([sheet.whole(row, node, "a node") for node in nodes if node])
    if not routes:
        raise sheet.error(None, "not a solution: no line starts with Route.")
    return routes


def read_solution(path: PathLike, instance: Instance) -> Result:
    """Read a solution, and check it. An infeasible one is an `InputError`.

    Args:
        path: A file in SINTEF's format, or in Cordeau and Laporte's. Its times are not read.
        instance: The day that it solves.

    Returns:
        Its routes, driven as early as the limits allow, and their cost.
    """
    if instance.meals:
        raise InputError(f"{path}: a list of stops cannot describe a day of meal delivery.")
    stops = {node: stop for stop, node in enumerate(_nodes(instance))}
    loaded_first = bool(instance.nodes) and not any(pickup for pickup, _ in instance.nodes)
    routes = []
    for number, route in enumerate(read_routes(Path(path)), 1):
        if strangers := [node for node in route if node not in stops]:
            raise InputError(f"{path}, route {number}: {instance.name} has no node {strangers[0]}.")
        if instance.fleet.vehicles and number > instance.fleet.size:
            raise InputError(f"{path}, route {number}: the fleet has {number - 1} vehicles.")
        loading = [stops[node] - 1 for node in route if loaded_first]
        routes.append(loading + [stops[node] for node in route])
    result, faults = driven(instance, routes)
    if faults:
        raise InputError(
            "\n".join([f"{path} is not a feasible solution of {instance.name}:", *faults])
        )
    return result


def write_solution(path: PathLike, result: Result) -> Path:
    """Write the order of a result's stops, in SINTEF's format.

    Args:
        path: The file to write.
        result: A day as it was played or solved.

    Returns:
        That path.
    """
    instance, nodes = result.instance, _nodes(result.instance)
    index = {id: number for number, id in enumerate(instance.ids)}
    routes = {
        vehicle: [
            nodes[2 * index[v.request] + ENDS.index(v.kind)] for v in route if v.request is not None
        ]
        for shifts in result.shifts
        for vehicle, route in shifts.items()
    }
    lines = [f"Instance name : {' '.join(instance.name.split())}", "Authors       : pdp-gym"]
    lines += [f"Date          : {date.today()}", "Reference     : pdp-gym solve", "Solution"]
    # Where vehicles differ, a route's number says which one drives it.
    differ = instance.fleet.starts or instance.fleet.shifts or instance.fleet.vehicles
    vehicles = range(max(routes, default=-1) + 1) if differ else routes
    for number, vehicle in enumerate(vehicles, 1):
        listed = filter(None, routes.get(vehicle, ()))  # node 0 is the depot
        lines.append(f"Route {number} : {' '.join(map(str, listed))}")
    return write_atomically(path, "\n".join(lines) + "\n")
