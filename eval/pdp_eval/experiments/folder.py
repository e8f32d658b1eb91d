"""A folder that holds one piece of work. It is never overwritten, nor used by two runs at once."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pdp_gym import InputError, Instance
from pdp_policies.common.storage import open_document, write_document


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder. The system drops the lock if the process dies."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(folder / ".lock", timeout=0).acquire()
    except Timeout:
        raise InputError(
            f"{folder} is in use by another run. Wait for it, or give another --out."
        ) from None
    with held:
        for leftover in folder.glob(".*.partial"):
            leftover.unlink()
        yield


def open_or_begin(file: Path, kind: str, version: int, body: dict[str, Any]) -> Any:
    """Open the document that says what a locked folder holds. An empty folder gets `body`."""
    folder = file.parent
    if all(path.name == ".lock" or path.suffix == ".partial" for path in folder.iterdir()):
        write_document(file, kind, version, as_plain(body))
    elif not file.exists():
        raise InputError(f"{folder} holds other files. Give a new or empty folder with --out.")
    return open_document(file, kind, version)


def as_plain(value: Any) -> Any:
    """A value as it would read back from JSON."""
    return json.loads(json.dumps(value, default=str))


def differences(stored: dict[str, Any], asked: dict[str, Any]) -> str:
    """The settings in which a run to be resumed differs from what is asked now, in words."""
    changed = {name: value for name, value in as_plain(asked).items() if stored.get(name) != value}
    return "; ".join(f"{name} was {stored.get(name)}, not {new}" for name, new in changed.items())


def fingerprint(days: Iterable[Instance]) -> str:
    """A digest of all that decides what these days cost."""
    digest = hashlib.sha256()
    seen = set()
    for day in days:
        fleet, costs = day.fleet, day.costs
        settings = [day.group, day.start, day.end, day.windows, fleet.depot, fleet.capacity]
        settings += [fleet.speed, fleet.size, fleet.open_routes, fleet.starts, fleet.shifts]
        settings += [costs.vehicle, costs.distance, costs.travel_time]
        settings += [costs.lateness, costs.overtime]
        if not day.is_simple:
            rules = fleet, costs, day.cancelled_at, day.cancel_rate, day.waves, day.meals
            settings += [repr(rules), day.ids]  # a request's random numbers go by its id
            settings += [repr(day.order_rules)] if day.order_rules else []
        if day.docks or day.factories or day.part_of:
            settings += [repr((day.docks, day.factories, day.part_of))]
        digest.update(json.dumps(settings).encode() + day.requests.view(float).round(6).tobytes())
        for matrix in (day.travel.times, day.travel.distances) if day.travel else ():
            if matrix is not None and id(matrix) not in seen:
                seen.add(id(matrix))
                digest.update(matrix.data)
    return digest.hexdigest()[:16]
