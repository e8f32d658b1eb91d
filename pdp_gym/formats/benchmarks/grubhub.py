"""The meal-delivery days of Reyes et al. (2018): a folder of four tables."""

import re
from pathlib import Path

import numpy as np

from pdp_gym.formats.benchmarks.columns import read_columns
from pdp_gym.formats.drafts import Draft
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.tables.units import bare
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


def _couriers(path: Path, options: ReadOptions) -> tuple[Vehicle, ...]:
    names = ["x", "y", "on_time", "off_time"]
    fields, couriers = read_columns(path, names, options, "courier", large="xy"), []
    ids = fields.texts("id").tolist()
    x, y, begin, until = (fields.measures(name, {}) for name in names)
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
    kitchens = read_columns(files["restaurants"], ["x", "y"], options, "restaurant", large="xy")
    points = kitchens.coordinates("", ("x", "y"))
    kitchens.raise_faults("restaurant")
    known = {id: row for row, id in enumerate(kitchens.columns["id"].texts())}
    names = ["x", "y", "placement_time", "ready_time", "restaurant"]
    orders = read_columns(files["orders"], names, options, "order", large="xy")
    *doors, called, ready = (orders.measures(name, {}) for name in names[:-1])
    which = orders.parsed("restaurant", lambda name: known.get(name, -1), -1)
    named, listed = orders.texts("restaurant").tolist(), files["restaurants"].name
    orders.refuse(which < 0, lambda row: f"its restaurant {named[row]!r} is not in {listed}.")
    orders.raise_faults("order")
    couriers = _couriers(files["couriers"], options)
    columns = meal_requests(
        called=called,
        ready=ready,
        kitchens=points,
        which=which,
        doors=np.column_stack(doors),
        services=(pickup, dropoff),
        longest=longest,
    )
    with checked(given.name):
        settings = meal_settings(couriers, speed, longest, Meals(tuple(known), *pay))
    name = folder.resolve().name
    variant = _VARIANT.search(name)
    settings |= {"name": name, "kin": f"Grubhub day {variant[1]}" if variant else ""}
    return Draft(columns, orders.columns["id"].texts(), orders.lines, settings)
