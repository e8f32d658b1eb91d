"""The orders that a day in waves is expected to bring."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdp_policies._jit import FloatArray, dtype_of, inlined, record, record_at
from pdp_policies.common.errors import InputError


@record
class Expected:
    """An order of an outlook. All but `call` describe its delivery."""

    call: float
    x: float
    y: float
    place: float  # its row in the day's matrix; -1 if that is not known
    open: float
    close: float
    service: float
    load: float


COLUMNS = dtype_of(Expected).names or ()
_WIDTH = len(COLUMNS)


@dataclass(frozen=True, eq=False)
class Outlook:
    """Orders of past or imagined days in waves. None is an order of the day itself.

    Args:
        orders: A row for each: the call time, and the delivery's x, y, row in the matrix (or -1),
            opening and closing time, service time and load.
        days: How many days bring that many orders.
    """

    orders: FloatArray
    days: float = 1.0

    def __post_init__(self) -> None:
        orders = np.array(self.orders, dtype=float)
        if orders.ndim != 2 or orders.shape[1] != _WIDTH or not len(orders):
            raise InputError(f"an outlook needs rows of {', '.join(COLUMNS)}.")
        if not (np.abs(orders) < 1e13).all() or (orders[:, -2:] < 0).any():
            raise InputError("an outlook needs finite numbers, and no negative service or load.")
        if not 1e-9 < self.days < 1e13:
            raise InputError(f"an outlook must stand for more than 0 days, not {self.days}.")
        orders = orders[np.argsort(orders[:, 0], kind="stable")]
        orders.flags.writeable = False
        object.__setattr__(self, "orders", orders)

    def column(self, name: str) -> FloatArray:
        return self.orders[:, COLUMNS.index(name)]

    def thinned(self, most: int) -> "Outlook":
        """At most this many orders, evenly spaced in the order of calling."""
        share = len(self.orders) / most
        if share <= 1:
            return self
        return Outlook(self.orders[(np.arange(most) * share).astype(int)], self.days / share)

    @functools.cached_property
    def packed(self) -> FloatArray:
        """The array that `OpenOrder.outlook` refers to."""
        return np.append(self.days, self.orders)

    def to_data(self) -> dict[str, Any]:
        """The outlook as plain data; `Outlook(**data)` reads it."""
        return {"days": float(self.days), "orders": self.orders.tolist()}


@inlined
def expected_order(outlook: FloatArray, index: int) -> Expected:
    """Return the order at `index`: its call, x, y, place, open, close, service and load."""
    return record_at(outlook, 1 + _WIDTH * index, Expected)


@inlined
def outlook_days(outlook: FloatArray) -> float:
    """Return how many days its orders stand for."""
    return outlook[0] if len(outlook) else 1.0


@inlined
def called_by(outlook: FloatArray, time: float) -> int:
    """Return how many of its orders are called up to `time`. They come first."""
    low, high = 0, len(outlook) // _WIDTH
    while low < high:
        middle = (low + high) // 2
        if outlook[1 + _WIDTH * middle] <= time:
            low = middle + 1
        else:
            high = middle
    return low
