"""A self-contained page that plays a day."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pdp_eval.reports.page import PAGES
from pdp_gym.model.result import Result
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import PathLike, write_atomically


def write_replay(path: PathLike, results: Mapping[str, Result]) -> Path:
    """Write a page that plays one day under one or two named policies, side by side."""
    if len(results) not in (1, 2):
        raise InputError(f"A replay shows one or two policies, not {len(results)}.")
    day = next(iter(results.values())).instance
    requests, starts = day.requests, day.fleet.starts
    columns = [np.maximum(requests["call"], day.start)]
    columns += [requests[f"{end}_{axis}"] for end in ("pickup", "delivery") for axis in "xy"]
    index = {id: number for number, id in enumerate(day.ids)}

    def vehicle(number: int, route: list[Any]) -> dict[str, Any]:
        home = starts[number] if number < len(starts) else day.fleet.depot
        visits = [
            [v.kind, index.get(v.request, -1), *(round(value, 4) for value in v[2:])] for v in route
        ]
        return {"home": home, "visits": visits}

    runs = [
        {
            "name": name,
            "summary": f"{r.vehicles} vehicles, distance {r.distance:,.0f}, cost {r.cost:,.0f}",
            "vehicles": list(map(vehicle, r.vehicle_numbers, r.routes)),
        }
        for name, r in results.items()
    ]
    data = {
        "start": day.start,
        "end": max(day.end, *(route[-1].end for r in results.values() for route in r.routes)),
        "clock": day.clock,
        "depot": day.fleet.depot,
        "ids": list(map(str, day.ids)),
        "requests": np.column_stack(columns).round(4).tolist(),
        "runs": runs,
    }
    return write_atomically(
        path, PAGES.get_template("replay.html").render(name=day.name, data=data)
    )
