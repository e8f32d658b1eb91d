"""Logs in which a row need not be a whole order: it may be one item, or one stop."""

import re
from collections import defaultdict
from collections.abc import Container, Sequence
from typing import Any

import numpy as np

from pdp_gym.formats.logs.layout import STOP_TYPE, LogLayout
from pdp_gym.formats.tables.fields import TableReader

Columns = dict[str, np.ndarray]
_ITEMS = r"\b(item|line|sku|product|article|artikel|pos(ition)?|barcode|parcel (id|no))\b"
_NO_WHOLE_ORDER = (
    "another row has the same id, and the two are neither items of one order, nor its pickup and "
    "its delivery. A row must be a whole order, with an id of its own."
)


def collections(fields: TableReader) -> np.ndarray:
    """The rows whose one stop is a pickup."""

    def is_pickup(cell: str) -> float:
        found = STOP_TYPE.fullmatch(cell)
        return bool(found["pickup"]) if found else np.nan

    kinds = fields.parsed("stop_type", is_pickup)
    if (kinds == 1).any():
        fields.refuse(np.isnan(kinds), f"its {fields.headers['stop_type']} is no kind of stop.")
    fields.tell(kinds == 1, "a pickup goes to the depot, unless a delivery has its id")
    return kinds == 1


def swap_ends(columns: Columns, rows: np.ndarray) -> None:
    """In these rows, exchange what is of the pickup with what is of the delivery."""
    for side in {name.partition("_")[2] for name in columns if name.startswith(("pick", "deliv"))}:
        names = f"pickup_{side}", f"delivery_{side}"
        both = np.array([columns.get(name, np.full(len(rows), np.nan)) for name in names])
        columns |= zip(names, np.where(rows, both[::-1], both), strict=True)


class RowJoiner:
    """Puts the rows that share an id together. The unused columns show what they may be."""

    def __init__(self, layout: LogLayout) -> None:
        unused, rows = layout.header.unused(), layout.header.source.first_rows
        used = [one.position for one in layout.header.at.values()]
        as_read = {tuple(cell for index, cell in enumerate(row) if index in used) for row in rows}
        self._differ_unread = len(as_read) < len(set(map(tuple, rows)))
        self._has_items = any(re.search(_ITEMS, column.words) for column in unused)
        self._has_both_ends = len(layout.ends) == 2

    def join(self, columns: Columns, ids: Sequence[Any], broken: Container[Any]) -> dict[int, str]:
        """Put each order of one day into its first row. Returns the rows to drop, with any fault.

        `broken` holds the ids that have lost a row already.
        """
        rows_of, dropped = defaultdict(list), dict[int, str]()
        for row, id in enumerate(ids):
            rows_of[id].append(row)
        for id, rows in rows_of.items():
            if id in broken:
                dropped |= dict.fromkeys(rows, "another row of this order is refused or cancelled.")
            elif len(rows) > 1:
                dropped |= self._join_order(columns, rows)
        return dropped

    def _join_order(self, columns: Columns, rows: list[int]) -> dict[int, str]:
        varying = {name for name, values in columns.items() if len(np.unique(values[rows])) > 1}
        kinds = {name for name in columns if name.startswith("load")}
        if "skills" in columns:  # an order needs those of all its rows
            columns["skills"][rows[0]] = " ".join(columns["skills"][rows])
            varying.discard("skills")
        if varying <= kinds and (varying or self._has_items):
            for loads in (columns[name] for name in kinds):
                loads[rows[0]] = np.nan if np.isnan(loads[rows]).all() else np.nansum(loads[rows])
            return dict.fromkeys(rows[1:], "")
        if len(rows) == 2 and "from_depot" in varying and _join_stops(columns, *rows):
            return {rows[1]: ""}
        # A copy of a row, or another order under the same id, is the later row's fault alone.
        is_another = self._has_both_ends and varying & {"called_at", "pickup_x", "pickup_y"}
        is_copy = not (varying or self._differ_unread)
        return {} if is_another or is_copy else dict.fromkeys(rows, _NO_WHOLE_ORDER)


def _join_stops(columns: Columns, first: int, second: int) -> bool:
    """Not if they are an exchange at one door, or of two loads."""
    pickup, delivery = (second, first) if columns["from_depot"][first] else (first, second)
    loads = np.abs(columns["load"][[first, second]])
    is_one_door = all(
        columns[f"pickup_{a}"][pickup] == columns[f"delivery_{a}"][delivery] for a in "xy"
    )
    if is_one_door or np.ptp(loads) > 0:
        return False
    for name, values in columns.items():
        stop = {"pickup": pickup, "delivery": delivery}.get(name.partition("_")[0])
        if name.startswith("load"):
            values[first] = np.fmin(*np.abs(values[[first, second]]))
        elif name != "skills":
            values[first] = np.fmin(values[first], values[second]) if stop is None else values[stop]
    return True
