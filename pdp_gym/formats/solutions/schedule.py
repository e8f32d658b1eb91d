"""Tables that spreadsheets open safely, and the driven schedule as one."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pdp_gym.model.result import Result
from pdp_policies.common.geography import to_degrees
from pdp_policies.common.storage import PathLike, write_atomically

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def as_text(cell: Any) -> Any:
    """Users' text with an apostrophe before it, if a spreadsheet would run it as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) and cell != "-" else cell


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    stream = io.StringIO()
    csv.writer(stream).writerows([as_text(cell) for cell in row] for row in rows)
    return stream.getvalue()


def write_schedule(path: PathLike, result: Result) -> Path:
    """Write a row per visit, and per lost order, in the day's own clock times and coordinates.

    Args:
        path: The CSV file to write.
        result: A day as it was played.

    Returns:
        That path.
    """
    day, times = result.instance, ("leave", "arrive", "start", "end")
    rows: list[list[Any]] = [["date", "vehicle", "kind", "request", *times]]
    rows[0] += ["lat", "lon"] if day.origin else ["x", "y"]
    rows[0] += ["shift", "reason"] * day.is_constrained
    shown = day.time if day.clock else float
    names = result.vehicle_ids if day.fleet.vehicles else range(1, result.vehicles + 1)
    for name, shifts in zip(names, result.shifts, strict=True):
        for row, visit in ((own, visit) for own in shifts for visit in shifts[own]):
            place = to_degrees(visit.x, visit.y, day.origin) if day.origin else (visit.x, visit.y)
            when = [shown(getattr(visit, time)) for time in times]
            where = [round(float(value), 6) for value in place]
            rows.append([day.date, name, visit.kind, visit.request, *when, *where])
            if day.is_constrained:
                rows[-1] += ["-".join(map(day.time, day.vehicle(row).shift or ())), ""]
    for id, (how, time) in result.lost.items():
        rows.append([day.date, "", how, id, "", "", shown(time), "", "", ""])
        rows[-1] += ["", result.reasons.get(id, "")] if day.is_constrained else []
    return write_atomically(path, csv_text(rows))
