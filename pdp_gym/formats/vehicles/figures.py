"""A vehicle's capacity, speed and prices, with the units and currencies that people add."""

import math
import re

import numpy as np

from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.status import is_no, is_yes
from pdp_gym.formats.tables.units import KM, KMH, words_of
from pdp_gym.formats.text.numbers import AmbiguityError
from pdp_policies.common.errors import InputError

_UNLIMITED = ("unlimited", "inf", "infinity", "∞")
_CURRENCY = r"(?:[$€£¥₹]|EUR|USD|GBP|CHF)"
_OTHER_TERMS = r"h|hr|hour(ly|s)?|min(ute)?|(week|month|year)(ly)?|annual|cents?|ct|pence|100(km)?"


def read_figures(fields: TableReader) -> tuple[dict[str, np.ndarray], str]:
    """By the fields of `Vehicle`, with NaN where a cell is empty; and the capacity's unit."""
    for name, terms in (("vehicle_cost", "day"), ("distance_cost", "km")):
        header = fields.headers.get(name, "")
        if any(re.fullmatch(_OTHER_TERMS, word) for word in words_of(header)):
            raise AmbiguityError(
                f"{fields.name}: the column {header!r} is not in whole units of money per {terms}, "
                f'as {name} must be. Convert it and rename it, or give --ignore "{header}"'
            )

    def price(cell: str) -> float:
        return fields.numerals.parse(re.sub(f"^{_CURRENCY} ?| ?{_CURRENCY}$", "", cell))

    # A price's header may as well name a currency, so no unit there is refused.
    per = fields.at["distance_cost"].unit if "distance_cost" in fields.at else ""
    km = KM["mile"] if per.endswith(("mile", "miles", "mi")) else KM.get(per, 1)
    parsers = {"vehicle_cost": price, "distance_cost": lambda c: price(c) / km, "open_route": _flag}
    figures = {name: fields.parsed(name, parse) for name, parse in parsers.items()}
    kmh = fields.size("speed", KMH, 1)
    unit = fields.at["speed"].unit if kmh != 1 else "kmh"
    figures["speed"] = fields.measures("speed", KMH, unit) * kmh / 60
    fields.refuse(figures["speed"] <= 0, "the speed must be above 0.")
    unlimited = fields.blank("capacity", lambda cell: cell.casefold() in _UNLIMITED)
    capacities, unit = fields.loads("capacity")
    return figures | {"capacity": np.where(unlimited, math.inf, capacities)}, unit


def _flag(cell: str) -> float:
    if not (is_yes(cell) or is_no(cell)):
        raise InputError(f"{cell[:40]!r} is neither yes nor no.")
    return bool(is_yes(cell))
