"""Taxi trips between zones, as Enders et al. (2023) prepared them for Manhattan's mornings.

A folder holds `zones.csv`, and a file for each date in `trip_data`. They are read as one order log.
The trips are real. The fleet is our choice, and any option replaces a part of it.
"""

import dataclasses
import re
from pathlib import Path
from typing import Any

import numpy as np

from pdp_gym.formats.benchmarks.columns import read_columns
from pdp_gym.formats.logs.orders import read_orders
from pdp_gym.formats.options import ReadOptions
from pdp_gym.model.instance import Instance
from pdp_policies.common.errors import InputError

_TRIPS, _CSV = "trip_data", ".[cC][sS][vV]"
_OF_A_TRIP = ["pickup_time", "pickup_ID", "dropoff_ID"]
_FIRST_CALL, _CABS_PER_ZONE = 8 * 60 + 30, 3
_FLEET: dict[str, Any] = {"shift": "08:20-10:45", "speed": 11, "capacity": 3, "open_routes": True}
_FLEET |= {"pickup_within": 6, "within": 60}
_COSTS = {"vehicle": 0, "distance": 0.5, "delay": 0.1, "unserved": 20}


def taxi_folder(path: Path) -> Path | None:
    """The folder of zones and trips that a path is, or whose trips it names."""
    whole = path.absolute()
    for folder in (whole, *(up.parent for up in (whole, whole.parent) if up.name == _TRIPS)):
        if (folder / _TRIPS).is_dir() and any(folder.glob(f"zones{_CSV}")):
            return folder
    return None


def _trips(file: Path, zones: np.ndarray, options: ReadOptions) -> dict[str, Any]:
    """A file's rows, in the columns of an order log."""
    if not (date := re.search(r"\d{4}-\d\d-\d\d", file.name)):
        raise InputError(f"{file}: a file of trips needs its date in its name, as 2015-01-31.")
    fields = read_columns(file, _OF_A_TRIP, options, large=_OF_A_TRIP[:1])
    seconds, *ends = (fields.measures(name, {}) for name in _OF_A_TRIP)
    for given in ends:
        for row in np.flatnonzero(~np.isin(given, np.arange(len(zones)))).tolist():
            fields.faults.setdefault(row, f"zones.csv has no zone {given[row]:g}.")
    fields.raise_faults("")
    calls = np.datetime64(date[0]) + (60 * _FIRST_CALL + seconds).astype("timedelta64[s]")
    log = {"id": np.arange(1, len(fields) + 1), "called_at": calls}
    for end, given in zip(("pickup", "delivery"), ends, strict=True):
        log[f"{end}_lat"], log[f"{end}_lon"] = zones[given.astype(int)].T
    return log


def read_taxi_days(path: Path, options: ReadOptions) -> list[Instance]:
    """The days of a `taxi_folder`, or of one of its files. Zones count from 0, row by row."""
    import pyarrow

    folder = taxi_folder(path)
    assert folder
    fields = read_columns(min(folder.glob(f"zones{_CSV}")), ["latitude", "longitude"], options)
    zones = fields.coordinates("", ("latitude", "longitude"))
    if not fields.headers["id"]:  # an unnamed first column numbers them
        is_moved = np.abs(fields.measures("id", {}) - np.arange(len(zones))) > 0
        fields.refuse(is_moved, "zone {} should be here: they count from 0, in order.".format)
    fields.raise_faults("")
    files = [path] if path.is_file() else sorted((folder / _TRIPS).glob(f"[!.]*{_CSV}"))
    files = [file for file in files if (options.date or "") in file.name] or files
    if not files:
        raise InputError(f"{folder / _TRIPS}: there are no files of trips in this folder.")
    log = pyarrow.concat_tables([pyarrow.table(_trips(file, zones, options)) for file in files])
    cabs = np.arange(options.size or _CABS_PER_ZONE * len(zones))
    starts = dict(zip(("start_lat", "start_lon"), zones[cabs % len(zones)].T, strict=True))
    ours = _FLEET | {"vehicles": pyarrow.table({"id": cabs + 1, **starts})}
    ours["depot"] = tuple(zones.mean(0).round(5).tolist())
    unset = {name: value for name, value in ours.items() if getattr(options, name) is None}
    options = dataclasses.replace(options, **unset, costs=_COSTS | dict(options.costs))
    days = read_orders(log, options)
    return [dataclasses.replace(day, name=f"{folder.name} {day.date}") for day in days]
