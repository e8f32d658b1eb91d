"""Further kinds of load: which columns are their capacities, and which their loads.

The fleet says which kinds there are. One of them, or one with no name, is the plain `capacity`.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from pdp_gym.formats.tables.sources import ColumnSample
from pdp_gym.formats.tables.units import LOAD, load_kind, load_unit, words_of
from pdp_gym.formats.tables.vocabulary import ColumnMatch

_OF_A_LOAD = {"load", "capacity", "cap", "max", "total", "vehicle", "in", "num", "n", "of"}
_NO_LOADS = "fuel|tank|batter|engine|kwh|cost|price|used|util"


def kind_in(header: str) -> str:
    """`volume` for `max volume`, `Capacity (m3)` or `load_volume_l`; empty for `capacity`."""
    unit = load_unit(header)
    words = [word for word in words_of(header) if word not in _OF_A_LOAD]
    named = [word for word in words if word not in LOAD]
    is_measure = load_kind(unit) in ("weight", "volume")
    return "_".join(named) or (load_kind(unit) if is_measure else unit)


def _key(kind: str) -> str:
    """The same for `seats` and `passengers`, and for `wheelchair` and `wheelchairs`."""
    return load_kind(kind) or kind.casefold().replace("_", "").removesuffix("s")


def further_capacities(
    free: Iterable[ColumnSample], found: Sequence[ColumnMatch]
) -> dict[str, str]:
    """By `capacity_NAME`, the header of each. `found` are the matches for `capacity`."""
    free, ranks = list(free), {one.position: one.rank for one in found}
    kinds = {column.index: kind_in(column.name) for column in free}
    plain = min(ranks, key=lambda at: (ranks[at], _key(kinds.get(at, "")) != "weight"), default=-1)
    seen, further = {_key(kinds.get(plain, ""))}, {}
    for column in free:
        words, kind = column.words.split(), kinds[column.index]
        is_named = "capacity" in (words[:1] + words[-1:]) and not re.search(_NO_LOADS, kind)
        is_known = _key(kind) == "wheelchair" or (load_kind(kind) and words[0] == "max")
        is_one = column.index in ranks or is_named or is_known or kind in ("volume", "pallets")
        has_numbers = column.kind == "numbers" or (column.cells and words[:1] == ["capacity"])
        if is_one and has_numbers and kind and _key(kind) not in seen:
            further[f"capacity_{kind}"] = column.name
            seen.add(_key(kind))
    return further


def further_loads(free: Iterable[ColumnSample], options: Any) -> dict[str, str]:
    """By `load_NAME`, the header of a log's column for each of the fleet's further capacities; and
    by `load`, that for its plain one, if the kind tells which it is."""
    table, found = options.vehicle_table, dict[str, str]()
    wanted = {_key(kind): f"load_{kind}" for kind in options.load_kinds}
    plain = _key(table.load_kind) if table else ""
    for column in sorted(free, key=lambda one: not one.words.startswith("load ")):
        key, is_named = _key(kind_in(column.name)), column.words.startswith("load ")
        if key in wanted and (is_named or column.kind == "numbers"):
            found.setdefault(wanted[key], column.name)
        elif key and key == plain and (is_named or (wanted and column.kind == "numbers")):
            found.setdefault("load", column.name)
    return found
