"""The meal-delivery days of Reyes et al. (2018): a folder of four tables."""

import re
from pathlib import Path

import numpy as np

from pdp_gym.formats.benchmarks.columns import read_columns
from pdp_gym.formats.drafts import Draft
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.units import bare
from pdp_gym.formats.text.numbers import AmbiguityError
from pdp_gym.model.fleet import Vehicle
from pdp_gym.model.presets import meal_requests, meal_settings
from pdp_gym.model.settings import Meals
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import checked

_VARIANT = re.compile(r"(\d+)[or]\d+t\d+s\d+p\d+", re.IGNORECASE)
_TABLES = ("orders", "restaurants", "couriers", "instance_parameters")
_PARAMETERS = """meters_per_minute pickup_service_minutes dropoff_service_minutes
    maximum_click_to_door pay_per_order guaranteed_pay_per_hour"""
_SUFFIXES = (".txt", ".csv", ".tsv", ".xlsx")


def _files(folder: Path) -> dict[str, Path]:
    """By table. Of two with one name, the text file."""
    found = [file for file in folder.iterdir() if file.suffix.lower() in _SUFFIXES]
    found.sort(key=lambda file: -_SUFFIXES.index(file.suffix.lower()))
    return {table: file for file in found for table in _TABLES if bare(file.stem) == bare(table)}


def is_meal_day(folder: Path) -> bool:
    """Also one that lacks a table, so that the reader can say which."""
    files = _files(folder)
    return len(files) >= 3 or "instance_parameters" in files


def _located(path: Path, id: str, others: list[str], options: ReadOptions) -> TableReader:
    """A table whose rows each have an id and a place."""
    fields = read_columns(path, ["x", "y", *others], options, id)
    fields.leave_out_totals(np.arange(len(fields)))
    codes = fields.columns["id"].distinct[1]
    is_repeated = np.unique(codes, return_index=True)[1][codes] != np.arange(len(fields))
    fields.refuse(is_repeated, "each row needs an id of its own.")
    if not fields.numerals.marks and (dotted := [c for c in fields.examples("xy") if "." in c]):
        raise AmbiguityError(
            f"{path}: {dotted[0]!r} metres could have a decimal point or a thousands point. "
            "Say which mark is the decimal one with --decimal."
        )
    return fields


def _couriers(path: Path, options: ReadOptions) -> tuple[Vehicle, ...]:
    fields, couriers = _located(path, "courier", ["on_time", "off_time"], options), []
    ids = fields.texts("id").tolist()
    x, y, begin, until = (fields.measures(name, {}) for name in ("x", "y", "on_time", "off_time"))
    for row in np.flatnonzero(fields.sound()).tolist():
        try:
            couriers.append(Vehicle(ids[row], (x[row], y[row]), shift=(begin[row], until[row])))
        except InputError as error:
            fields.faults[row] = str(error)
    fields.raise_faults("courier")
    return tuple(couriers)


def read_meal_day(folder: Path, options: ReadOptions) -> Draft:
    """`instance_characteristics.txt` sums up the whole day, and is not read."""
    files = _files(folder)
    if missing := [table for table in _TABLES if table not in files]:
        raise InputError(f"{folder}: a day of meal delivery needs {missing[0]}.txt, and has none.")
    given = read_columns(files["instance_parameters"], names := _PARAMETERS.split(), options)
    speed, pickup, dropoff, longest, *pay = (given.measures(name, {})[0] for name in names)
    given.raise_faults("")
    kitchens = _located(files["restaurants"], "restaurant", [], options)
    points = kitchens.coordinates("", ("x", "y"))[kitchens.sound()]
    kitchens.raise_faults("restaurant")
    known = {id: row for row, id in enumerate(kitchens.ids(np.flatnonzero(kitchens.sound())))}
    times = ["placement_time", "ready_time"]
    orders = _located(files["orders"], "order", [*times, "restaurant"], options)
    called, ready = (orders.measures(name, {}) for name in times)
    doors = orders.coordinates("", ("x", "y"))
    which = orders.parsed("restaurant", lambda name: known.get(name, -1), -1)
    named, listed = orders.texts("restaurant").tolist(), files["restaurants"].name
    orders.refuse(which < 0, lambda row: f"its restaurant {named[row]!r} is not in {listed}.")
    orders.raise_faults("order")
    rows, couriers = np.flatnonzero(orders.sound()), _couriers(files["couriers"], options)
    columns = meal_requests(
        called=called[rows],
        ready=ready[rows],
        kitchens=points,
        which=which[rows],
        doors=doors[rows],
        services=(pickup, dropoff),
        longest=longest,
    )
    with checked(given.name):
        settings = meal_settings(couriers, speed, longest, Meals(tuple(known), *pay))
    name = folder.resolve().name
    variant = _VARIANT.search(name)
    settings |= {"name": name, "kin": f"Grubhub day {variant[1]}" if variant else ""}
    return Draft(columns, orders.ids(rows), orders.lines[rows], settings)
