"""A self-contained page that plays a day."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pdp_eval.reports.page import PAGES
from pdp_gym import InputError, Result
from pdp_policies.common.storage import PathLike, write_atomically

_MOST_DEPOTS = 10  # more are the couriers' homes, and would hide the map


def write_replay(path: PathLike, results: Mapping[str, Result]) -> Path:
    """Write a page that animates one day under one or two policies, side by side.

    Args:
        path: The HTML file to write.
        results: The played day, by the name of each policy.

    Returns:
        That path.
    """
    if len(results) not in (1, 2):
        raise InputError(f"A replay shows one or two policies, not {len(results)}.")
    day = next(iter(results.values())).instance
    requests = day.requests
    columns = [np.maximum(requests["call"], day.start)]
    columns += [requests[f"{end}_{axis}"] for end in ("pickup", "delivery") for axis in "xy"]
    index = {id: number for number, id in enumerate(day.ids)}

    def shift(row: int, route: list[Any]) -> dict[str, Any]:
        own, has_hours = day.vehicle(row), day.fleet.vehicles or row < len(day.fleet.shifts)
        visits = [
            [v.kind, index.get(v.request, -1), *(round(value, 4) for value in v[2:])] for v in route
        ]
        return {"home": own.start, "hours": own.shift if has_hours else None, "visits": visits}

    def vehicle(rows: list[int], routes: dict[int, list[Any]]) -> dict[str, Any]:
        shifts = [shift(row, routes.get(row, [])) for row in rows]
        return {"id": str(day.vehicle(rows[0]).id), "shifts": shifts}

    def run(name: str, result: Result) -> dict[str, Any]:
        routes = {row: visits for shifts in result.shifts for row, visits in shifts.items()}
        fleet = list(day.fleet.rows_by_id.values()) or [[row] for row in routes]
        reasons = result.reasons if day.is_constrained else {}
        summary = f"{result.vehicles} vehicles, distance {result.distance:,.0f}"
        for how in ("unserved", "cancelled"):
            summary += f", {count} {how}" if (count := len(getattr(result, how))) else ""
        return {
            "name": name,
            "summary": f"{summary}, cost {result.cost:,.0f}",
            "vehicles": [vehicle(rows, routes) for rows in fleet],
            "lost": [[index[id], *fate, reasons.get(id)] for id, fate in result.lost.items()],
        }

    ends = [route[-1].end for result in results.values() for route in result.routes]
    homes = {day.vehicle(number).start for number in range(len(day.fleet.vehicles))}
    data = {
        "start": day.start,
        "end": max([day.end, *ends]),
        "clock": day.clock,
        "depots": list(homes)
        if 0 < len(homes) <= _MOST_DEPOTS
        else [day.fleet.depot] * (not homes),
        "ids": list(map(str, day.ids)),
        "requests": np.column_stack(columns).round(4).tolist(),
        "runs": [run(*named) for named in results.items()],
    }
    return write_atomically(
        path, PAGES.get_template("replay.html").render(name=day.name, data=data)
    )
