"""Taxi trips between zones, as Enders et al. (2023) prepared them for Manhattan's mornings.

A folder holds `zones.csv`, and a file for each date in `trip_data`. They are read as one order log.
The trips are real. The fleet is our choice, and any option replaces a part of it.
"""

import dataclasses
import re
from pathlib import Path
from typing import Any

import numpy as np

from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.tables.sources import SURE_HEADER, open_table
from pdp_gym.formats.text.numbers import NumberParser
from pdp_gym.model.instance import Instance
from pdp_policies.common.errors import InputError

_TRIPS, _ZONES = "trip_data", "zones.csv"
_FIRST_CALL, _CABS_PER_ZONE = 8 * 60 + 30, 3
_FLEET: dict[str, Any] = {"shift": "08:20-10:45", "speed": 11, "capacity": 3, "open_routes": True}
_FLEET |= {"pickup_within": 6, "within": 60}
_COSTS = {"vehicle": 0, "distance": 0.5, "delay": 0.1, "unserved": 20}


def taxi_folder(path: Path) -> Path | None:
    """The folder of zones and trips that a path is, or whose trips it names."""
    whole = path.absolute()
    for folder in (whole, *(up.parent for up in (whole, whole.parent) if up.name == _TRIPS)):
        if (folder / _ZONES).is_file() and (folder / _TRIPS).is_dir():
            return folder
    return None


def _numbers(path: Path, names: list[str], options: ReadOptions) -> tuple[np.ndarray, Any]:
    """These columns of a file, and each row's line."""
    source = open_table(path, lambda words: SURE_HEADER * len({*names} & {*words}), options)
    header = list(source.header.words)
    if missing := [name for name in names if name not in header]:
        raise InputError(f"{path}, line {source.header.line}: there is no column {missing[0]}.")
    loaded, columns = source.load([header.index(name) for name in names]), []
    for row, cause in loaded.faults.items():
        raise InputError(f"{path}, line {loaded.lines[row]}: {cause}")
    for name in names:
        cells: list[Any] = loaded.columns[header.index(name)].texts()
        if not ("".join(cells).isdecimal() and all(cells)):
            parser = NumberParser(cells, options.decimal)
            for row, cell in enumerate(cells):
                try:
                    [cells[row]] = parser.parse_all([cell])
                except InputError as error:
                    raise InputError(f"{path}, line {loaded.lines[row]}: {name}: {error}") from None
        columns.append(np.array(cells, dtype=float))
    return np.array(columns), loaded.lines


def _trips(file: Path, zones: np.ndarray, options: ReadOptions) -> dict[str, Any]:
    """A file's rows, in the columns of an order log."""
    if not (date := re.search(r"\d{4}-\d\d-\d\d", file.name)):
        raise InputError(f"{file}: a file of trips needs its date in its name, as 2015-01-31.")
    numbers, lines = _numbers(file, ["pickup_time", "pickup_ID", "dropoff_ID"], options)
    seconds = (60 * _FIRST_CALL + numbers[0]).astype("timedelta64[s]")
    log = {"id": np.arange(1, len(lines) + 1), "called_at": np.datetime64(date[0]) + seconds}
    for end, given in zip(("pickup", "delivery"), numbers[1:], strict=True):
        for row in np.flatnonzero(~np.isin(given, np.arange(zones.shape[1]))):
            raise InputError(f"{file}, line {lines[row]}: {_ZONES} has no zone {given[row]:g}.")
        log[f"{end}_lat"], log[f"{end}_lon"] = zones[:, given.astype(int)]
    return log


def read_taxi_days(path: Path, options: ReadOptions) -> list[Instance]:
    """The days of a `taxi_folder`, or of one of its files. Zones count from 0, row by row."""
    import pyarrow

    from pdp_gym.formats.logs.orders import read_orders

    folder = taxi_folder(path)
    assert folder
    zones = _numbers(folder / _ZONES, ["latitude", "longitude"], options)[0]
    files = [path] if path.is_file() else sorted((folder / _TRIPS).glob("[!.]*.csv"))
    files = [file for file in files if (options.date or "") in file.name] or files
    if not files:
        raise InputError(f"{folder / _TRIPS}: there are no files of trips in this folder.")
    log = pyarrow.concat_tables([pyarrow.table(_trips(file, zones, options)) for file in files])
    cabs = np.arange(options.size or _CABS_PER_ZONE * zones.shape[1])
    starts = dict(zip(("start_lat", "start_lon"), zones[:, cabs % zones.shape[1]], strict=True))
    ours = _FLEET | {"vehicles": pyarrow.table({"id": cabs + 1, **starts})}
    ours["depot"] = tuple(zones.mean(1).round(5).tolist())
    unset = {name: value for name, value in ours.items() if getattr(options, name) is None}
    options = dataclasses.replace(options, **unset, costs=_COSTS | dict(options.costs))
    days = read_orders(log, options)
    return [dataclasses.replace(day, name=f"{folder.name} {day.date}") for day in days]
