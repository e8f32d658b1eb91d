"""The meal-delivery days of Reyes et al. (2018): a folder of four tables."""

import re
from pathlib import Path

import numpy as np

from pdp_gym.formats.drafts import Draft
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.tables.sources import SURE_HEADER, open_table
from pdp_gym.formats.text.numbers import NumberParser
from pdp_gym.model.fleet import Vehicle
from pdp_gym.model.presets import meal_requests, meal_settings
from pdp_gym.model.settings import Meals
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import checked

_VARIANT = re.compile(r"(\d+)[or]\d+t\d+s\d+p\d+", re.IGNORECASE)
_TABLES = {
    "orders": "order x y placement_time restaurant ready_time",
    "restaurants": "restaurant x y",
    "couriers": "courier x y on_time off_time",
    "instance_parameters": "meters_per_minute pickup_service_minutes dropoff_service_minutes "
    "maximum_click_to_door pay_per_order guaranteed_pay_per_hour",
}
_SUFFIXES = (".txt", ".csv", ".tsv", ".xlsx")


def _plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")


def _files(folder: Path) -> dict[str, Path]:
    """By table. Of two with one name, the text file."""
    found = [file for file in folder.iterdir() if file.suffix.lower() in _SUFFIXES]
    found.sort(key=lambda file: -_SUFFIXES.index(file.suffix.lower()))
    return {_plain(file.stem): file for file in found if _plain(file.stem) in _TABLES}


def is_meal_day(folder: Path) -> bool:
    """Also one that lacks a table, so that the reader can say which."""
    files = _files(folder)
    return len(files) >= 3 or "instance_parameters" in files


class _Rows:
    """The columns of one of the `_TABLES`, of which the first holds its ids."""

    def __init__(self, folder: Path, table: str, options: ReadOptions) -> None:
        if not (path := _files(folder).get(table)):
            raise InputError(f"{folder}: a day of meal delivery needs {table}.txt, and has none.")
        self.path, self._decimal, names = path, options.decimal, _TABLES[table].split()
        source = open_table(
            path, lambda words: SURE_HEADER * len({*names} & {*map(_plain, words)}), options
        )
        header = list(map(_plain, source.header.words))
        if missing := [name for name in names if name not in header]:
            raise InputError(f"{path}, line {source.header.line}: there is no column {missing[0]}.")
        loaded = source.load([header.index(name) for name in names])
        self.lines: list[int] = loaded.lines.tolist()
        self.texts = {name: loaded.columns[header.index(name)].texts() for name in names}
        self.ids = self.texts[names[0]]
        if not self.lines:
            raise InputError(f"{path}: there are no rows below the header.")
        for index, cause in loaded.faults.items():
            raise self.error(index, cause)

    def error(self, index: int, cause: object) -> InputError:
        return InputError(f"{self.path}, line {self.lines[index]} ({self.ids[index]}): {cause}")

    def numbers(self, name: str) -> np.ndarray:
        cells = self.texts[name]
        if "".join(cells).isdecimal() and all(cells):
            return np.array(cells, dtype=float)
        numerals, values = NumberParser(cells, self._decimal), []
        for index, cell in enumerate(cells):
            if not cell:
                raise self.error(index, f"{name} is empty. Is the file cut off?")
            try:
                values += numerals.parse_all([cell])
            except InputError as error:
                raise self.error(index, f"{name}: {error}") from None
        return np.array(values)

    def index(self) -> dict[str, int]:
        first: dict[str, int] = {}
        for index, id in enumerate(self.ids):
            if not id or first.setdefault(id, index) != index:
                raise self.error(index, "each row needs an id of its own.")
        return first


def _couriers(rows: _Rows) -> tuple[Vehicle, ...]:
    columns = [rows.numbers(name).tolist() for name in ("x", "y", "on_time", "off_time")]
    couriers = []
    for (id, index), x, y, begin, until in zip(rows.index().items(), *columns, strict=True):
        try:
            couriers.append(Vehicle(id, (x, y), shift=(begin, until)))
        except InputError as error:
            raise rows.error(index, error) from None
    return tuple(couriers)


def read_meal_day(folder: Path, options: ReadOptions) -> Draft:
    """`instance_characteristics.txt` sums up the whole day, and is not read."""
    given = _Rows(folder, "instance_parameters", options)
    parameters = [given.numbers(name)[0] for name in given.texts]
    speed, pickup, dropoff, longest, per_order, per_hour = parameters
    kitchens, orders = _Rows(folder, "restaurants", options), _Rows(folder, "orders", options)
    couriers = _couriers(_Rows(folder, "couriers", options))
    known, places = kitchens.index(), []
    for index, name in enumerate(orders.texts["restaurant"]):
        if name not in known:
            raise orders.error(index, f"its restaurant {name!r} is not in {kitchens.path.name}.")
        places.append(known[name])
    columns = meal_requests(
        called=orders.numbers("placement_time"),
        ready=orders.numbers("ready_time"),
        kitchens=np.column_stack([kitchens.numbers(axis) for axis in "xy"]),
        which=np.array(places),
        doors=np.column_stack([orders.numbers(axis) for axis in "xy"]),
        services=(pickup, dropoff),
        longest=longest,
    )
    with checked(str(given.path)):
        settings = meal_settings(couriers, speed, longest, Meals(tuple(known), per_order, per_hour))
    name = folder.resolve().name
    variant = _VARIANT.search(name)
    settings |= {"name": name, "kin": f"Grubhub day {variant[1]}" if variant else ""}
    return Draft(columns, list(orders.index()), orders.lines, settings)
