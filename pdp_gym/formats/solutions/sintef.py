"""Solutions in SINTEF's format: one `Route n : node node ...` line per vehicle."""

from datetime import date
from pathlib import Path

import numpy as np

from pdp_gym.audit.check import audit
from pdp_gym.audit.day import AuditedDay
from pdp_gym.audit.route import AuditedRoute
from pdp_gym.formats.text.decoding import decode
from pdp_gym.formats.text.words import BenchmarkText, TextRow
from pdp_gym.model.instance import ENDS, Instance
from pdp_gym.model.result import TOTALS, Result
from pdp_gym.model.visits import DEPOT_VISIT, UNSERVED, VISIT
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import PathLike, read_bytes, write_atomically


def _nodes(instance: Instance) -> list[int]:
    """The node of each stop. Without numbers of its own, request k has the nodes 2k - 1 and 2k."""
    return [node for pair in instance.nodes for node in pair] or [*range(1, 2 * len(instance) + 1)]


def read_routes(path: Path) -> list[list[int]]:
    sheet, routes = BenchmarkText(decode(read_bytes(path), path), path), []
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
        path: A file in SINTEF's format.
        instance: The day that it solves.

    Returns:
        Its routes, driven as early as can be, and their cost.
    """
    if instance.meals:
        raise InputError(f"{path}: a list of stops cannot describe a day of meal delivery.")
    stops = {node: stop for stop, node in enumerate(_nodes(instance))}
    orders, log = AuditedDay(instance), []
    loaded_first = bool(instance.nodes) and not any(pickup for pickup, _ in instance.nodes)
    for vehicle, route in enumerate(read_routes(Path(path))):
        if strangers := [node for node in route if node not in stops]:
            raise InputError(
                f"{path}, route {vehicle + 1}: {instance.name} has no node {strangers[0]}."
            )
        if instance.fleet.vehicles and vehicle >= instance.fleet.size:
            raise InputError(f"{path}, route {vehicle + 1}: the fleet has {vehicle} vehicles.")
        tour = AuditedRoute(orders, vehicle)
        here, now = tour.here, tour.free
        homeward = [DEPOT_VISIT] if route and not tour.vehicle.open_route else []
        loading = [stops[node] - 1 for node in route if loaded_first]
        for stop in loading + [stops[node] for node in route] + homeward:
            request, end = instance.requests[stop // 2], ENDS[stop % 2]
            there = tour.home if stop < 0 else orders.place_of(stop // 2, end)
            leave = now if stop < 0 else max(now, request["call"])
            start = now = arrive = leave + tour.leg(here, there, leave)[1]
            if stop >= 0:
                start = max(arrive, request[f"{end}_open"])
                now = start + request[f"{end}_service"]
            log.append((vehicle, stop, leave, arrive, start, now, there.x, there.y))
            here = there
    if instance.fleet.ceiling:
        left_out = set(range(0, 2 * len(instance), 2)) - {row[1] for row in log}
        log += [(UNSERVED, stop, *(instance.end,) * 4, 0, 0) for stop in left_out]
    visits = np.array(log, VISIT)
    totals, faults = audit(instance, Result(instance, (0,) * len(TOTALS), visits).to_dict())
    if faults:
        raise InputError(
            "\n".join([f"{path} is not a feasible solution of {instance.name}:", *faults])
        )
    return Result(instance, tuple(totals.get(name) for name in TOTALS), visits)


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
        for vehicle, route in zip(result.vehicle_numbers, result.routes, strict=True)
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
