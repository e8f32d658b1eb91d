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
    """Write a page that plays one day under one or two named policies, side by side."""
    if len(results) not in (1, 2):
        raise InputError(f"A replay shows one or two policies, not {len(results)}.")
    day = next(iter(results.values())).instance
    requests = day.requests
    columns = [np.maximum(requests["call"], day.start)]
    columns += [requests[f"{end}_{axis}"] for end in ("pickup", "delivery") for axis in "xy"]
    index = {id: number for number, id in enumerate(day.ids)}

    def vehicle(number: int, route: list[Any]) -> dict[str, Any]:
        own = day.vehicle(number)
        visits = [
            [v.kind, index.get(v.request, -1), *(round(value, 4) for value in v[2:])] for v in route
        ]
        has_shift = day.fleet.vehicles or number < len(day.fleet.shifts)
        shift = own.shift if has_shift else None
        return {"id": str(own.id), "home": own.start, "shift": shift, "visits": visits}

    def run(name: str, result: Result) -> dict[str, Any]:
        routes = dict(zip(result.vehicle_numbers, result.routes, strict=True))
        numbers = range(day.fleet.size) if day.fleet.vehicles else routes
        summary = f"{result.vehicles} vehicles, distance {result.distance:,.0f}"
        for how in ("unserved", "cancelled"):
            summary += f", {count} {how}" if (count := len(getattr(result, how))) else ""
        return {
            "name": name,
            "summary": f"{summary}, cost {result.cost:,.0f}",
            "vehicles": [vehicle(number, routes.get(number, [])) for number in numbers],
            "lost": [[index[id], *fate] for id, fate in result.lost.items()],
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
