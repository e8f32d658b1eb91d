"""Orders that take several rows: one for each item, or one for each stop."""

from collections.abc import Container, Sequence
from typing import Any, NamedTuple

import numpy as np

_NO_WHOLE_ORDER = (
    "another row has the same id, and the two are neither items of one order, nor its pickup and "
    "its delivery. A row must be a whole order, with an id of its own."
)


class RowKinds(NamedTuple):
    """What a log shows of its rows that share an id."""

    has_one_stop: bool
    has_items: bool
    """It has a column such as `item` or `sku`."""
    differ_unseen: bool
    """They differ in a column that is not read."""


def join_rows(
    values: dict[str, np.ndarray],
    ids: Sequence[Any],
    collected: np.ndarray,
    broken: Container[Any],
    kinds: RowKinds,
) -> dict[int, str]:
    """Put each order of one day into its first row. Returns the rows to drop, with any fault.

    `collected` marks the rows that are pickups, and `broken` holds the ids that have lost a row.
    """
    rows_of: dict[Any, list[int]] = {}
    for row, id in enumerate(ids):
        rows_of.setdefault(id, []).append(row)
    dropped, load = dict[int, str](), values["load"]
    for id, rows in rows_of.items():
        if id in broken:
            dropped |= dict.fromkeys(rows, "another row of this order is refused or cancelled.")
        if id in broken or len(rows) == 1:
            continue
        varying = {name for name, v in values.items() if len(np.unique(v[rows])) > 1}
        if varying <= {"load"} and (varying or kinds.has_items):
            load[rows[0]] = np.nan if np.isnan(load[rows]).all() else np.nansum(load[rows])
        elif (
            len(rows) == 2 and collected[rows].sum() == 1 and _is_one_trip(values, rows, collected)
        ):
            pickup, delivery = rows if collected[rows[0]] else rows[::-1]
            for name, v in values.items():
                if name.startswith(("pickup", "delivery")):
                    v[rows[0]] = v[pickup if name.startswith("pickup") else delivery]
                else:
                    v[rows[0]] = np.fmin(*(np.abs(v[rows]) if name == "load" else v[rows]))
        else:
            # A copy of a row, or another order under the same id, is the later row's fault alone.
            other = not kinds.has_one_stop and varying & {"called_at", "pickup_x", "pickup_y"}
            if not other and (varying or kinds.differ_unseen):
                dropped |= dict.fromkeys(rows, _NO_WHOLE_ORDER)
            continue
        dropped |= dict.fromkeys(rows[1:], "")
    return dropped


def _is_one_trip(values: dict[str, np.ndarray], rows: list[int], collected: np.ndarray) -> bool:
    """An exchange at one door, or of two loads, is not."""
    x, y = (
        np.where(collected[rows], values[f"pickup_{a}"][rows], values[f"delivery_{a}"][rows])
        for a in "xy"
    )
    return (x[0] != x[1] or y[0] != y[1]) and not np.ptp(np.abs(values["load"][rows])) > 0
