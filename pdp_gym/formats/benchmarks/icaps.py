"""The factory days of the ICAPS 2021 competition (Hao et al. 2022).

A day is a folder with a table of orders and one of vehicles. The folder above it holds the
factories and the roads between them. Times are seconds from midnight.
"""

import functools
import random
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pdp_gym.formats.benchmarks.columns import read_columns
from pdp_gym.formats.drafts import Draft
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.model.presets import FACTORY_DAY, factory_requests, factory_settings
from pdp_gym.model.settings import Docks, TravelMatrix
from pdp_policies.common.errors import InputError
from pdp_policies.common.geography import to_plane
from pdp_policies.common.storage import checked

FACTORIES, ROADS, _VEHICLES = "factory_info", "route_info", "vehicle_info"
ITEMS = {"q_standard": 1.0, "q_small": 0.5, "q_box": 0.25}
"""The columns that count an order's items, in the order of their numbers; and their pallets."""
_TIMES, _SERVICES = ("creation_time", "committed_completion_time"), ("load_time", "unload_time")
_PLACES = ("pickup_id", "delivery_id")
_Dated = tuple[Path, int]


class FactoryNetwork(NamedTuple):
    docks: tuple[Docks, ...]
    travel: TravelMatrix
    degrees: list[list[float]]
    """Each factory's latitude and longitude."""
    rows: dict[str, int]


def tables_in(folder: Path, start: str = "") -> list[Path]:
    found = sorted(folder.glob("[!.~]*.[cC][sS][vV]"))
    return [file for file in found if file.name.lower().startswith(start)]


def is_factory_day(folder: Path) -> bool:
    return bool(tables_in(folder, _VEHICLES))


def _rows_of(fields: TableReader, column: str, rows: dict[str, int]) -> np.ndarray:
    found, names = fields.parsed(column, lambda name: rows.get(name, -1), -1), fields.texts(column)
    fields.refuse(found < 0, lambda row: f"there is no factory {str(names[row])!r}.")
    return found


def read_network(folder: Path, decimal: str | None = None) -> FactoryNetwork:
    """All days that are read from the same files share one."""
    files = [next(iter(tables_in(folder, name)), None) for name in (FACTORIES, ROADS)]
    for name, file in zip((FACTORIES, ROADS), files, strict=True):
        if file is None:
            raise InputError(f"{folder}: factory days need {name}.csv here, and there is none.")
    factories, roads = ((file.resolve(), file.stat().st_mtime_ns) for file in files if file)
    return _network(factories, roads, decimal)


@functools.lru_cache(2)
def _network(factories: _Dated, roads: _Dated, decimal: str | None) -> FactoryNetwork:
    names, options = ["latitude", "longitude", "port_num"], ReadOptions(decimal=decimal)
    fields = read_columns(factories[0], names, options, "factory_id")
    degrees, counts = fields.coordinates("", (*names[:2],)), fields.measures("port_num", {})
    ids = fields.texts("id").tolist()
    rows = {id: row for row, id in enumerate(ids)}
    fields.refuse(~(counts >= 1) | (counts % 1 != 0), "port_num must be a whole number, 1 or more.")
    fields.raise_faults("")
    # Some share their coordinates. A millimetre tells them apart in a result.
    points = to_plane(degrees[:, 0], degrees[:, 1], tuple(degrees.mean(0)))
    x, y = np.round(points, 3) + 1e-6 * np.arange(len(ids))
    docks = tuple(map(Docks, counts.astype(int).tolist(), x, y, range(len(ids)), ids))
    names = ["start_factory_id", "end_factory_id", "time", "distance"]
    fields = read_columns(roads[0], names, options, large=["time"])
    origins, targets = (_rows_of(fields, name, rows) for name in names[:2])
    tables = np.full((2, len(ids), len(ids)), np.nan)
    tables[:, origins, targets] = [fields.measures(name, {}) for name in names[2:]]
    fields.raise_faults("")
    tables[:, range(len(ids)), range(len(ids))] = 0
    for origin, target in np.argwhere(np.isnan(tables[0]))[:1]:
        raise InputError(f"{roads[0]}: there is no road from {ids[origin]} to {ids[target]}.")
    with checked(str(roads[0])):
        return FactoryNetwork(docks, TravelMatrix(*tables), degrees.tolist(), rows)


def _seconds(cell: str) -> float:
    if not (time := re.fullmatch(r"(\d\d?):([0-5]\d):([0-5]\d)", cell)):
        raise InputError(f"{cell!r} is no time such as 08:30:00.")
    return 3600.0 * int(time[1]) + 60 * int(time[2]) + int(time[3])


def read_factory_orders(folder: Path, options: ReadOptions) -> TableReader:
    files = [file for file in tables_in(folder) if not file.name.lower().startswith(_VEHICLES)]
    if len(files) != 1:
        raise InputError(f"{folder}: a factory day has one table of orders, not {len(files)}.")
    names = ["demand", *ITEMS, *_TIMES, *_SERVICES, *_PLACES]
    return read_columns(files[0], names, options, "order_id", large=_SERVICES)


def read_factory_day(folder: Path, options: ReadOptions) -> Draft:
    """Vehicles start where the competition's simulator puts them, by Python's own generator."""
    network = read_network(folder.resolve().parent, options.decimal)
    orders = read_factory_orders(folder, options)
    called, due = (orders.parsed(name, _seconds) for name in _TIMES)
    due += FACTORY_DAY * (due < called)
    load, *services = (orders.measures(name, {}) for name in ("demand", *_SERVICES))
    places = [_rows_of(orders, name, network.rows) for name in _PLACES]
    orders.raise_faults("order")
    fleet = read_columns(tables_in(folder, _VEHICLES)[0], ["capacity"], options, "car_num")
    capacities, draw = fleet.measures("capacity", {}), random.Random(0)
    fleet.raise_faults("vehicle")
    starts = [draw.randint(0, len(network.docks) - 1) for _ in capacities]
    with checked(fleet.name):
        vehicles = zip(fleet.columns["id"].texts(), capacities, starts, strict=True)
        settings = factory_settings(network.docks, network.travel, vehicles)
    columns = factory_requests(network.docks, places, called, due, load, services)
    settings |= {"name": folder.resolve().name, "group": "factories"}
    return Draft(columns, orders.columns["id"].texts(), orders.lines, settings)
