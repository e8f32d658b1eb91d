"""A vehicle's capacity, speed and prices, with the units and currencies that people add."""

import math
import re

import numpy as np

from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.units import KM, KMH, bare
from pdp_policies.common.errors import InputError

_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0")
_UNLIMITED = ("unlimited", "inf", "infinity", "∞")
_CURRENCY = r"(?:[$€£¥₹]|EUR|USD|GBP|CHF)"


def read_figures(fields: TableReader) -> dict[str, np.ndarray]:
    """By the fields of `Vehicle`; NaN where a cell is empty."""
    number, kmh = fields.numerals.parse, fields.size("speed", KMH, 1)

    def speed(cell: str) -> float:
        found = re.fullmatch(r"(.*\d) ?([a-z/]+)", cell.casefold())
        if found and bare(found[2]) in KMH:
            return number(found[1]) * KMH[bare(found[2])] / 60
        return number(cell) * kmh / 60

    def price(cell: str) -> float:
        return number(re.sub(f"^{_CURRENCY} ?| ?{_CURRENCY}$", "", cell))

    # A price's header may as well name a currency, so no unit there is refused.
    per = fields.at["distance_cost"].unit if "distance_cost" in fields.at else ""
    km = KM["mile"] if per.endswith(("mile", "miles", "mi")) else KM.get(per, 1)
    parsers = {
        "capacity": lambda cell: math.inf if cell.casefold() in _UNLIMITED else number(cell),
        "speed": speed,
        "vehicle_cost": price,
        "distance_cost": lambda cell: price(cell) / km,
        "open_route": _yes_no,
    }
    empty = np.full(len(fields), np.nan)
    figures = {name: fields.complete(name, empty, parse) for name, parse in parsers.items()}
    fields.refuse(figures["speed"] <= 0, "the speed must be above 0.")
    return figures


def _yes_no(cell: str) -> float:
    if cell.casefold() not in _YES + _NO:
        raise InputError(f"{cell[:40]!r} is neither yes nor no.")
    return cell.casefold() in _YES
