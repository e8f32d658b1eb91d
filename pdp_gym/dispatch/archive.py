"""What a dispatcher must remember and no longer works on. It lies in a temporary database, which
SQLite keeps on disk once it outgrows a small cache."""

import json
import sqlite3
import weakref
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pdp_gym.dispatch.orders import Id, Lost, PlacedOrder
from pdp_gym.model.order_rules import NO_RULES, rules_of
from pdp_gym.model.visits import VISIT

_TABLES = """
PRAGMA cache_size = -512;
PRAGMA journal_mode = OFF;
CREATE TABLE events (id PRIMARY KEY) WITHOUT ROWID;
CREATE TABLE visits (rows);
CREATE TABLE orders (id PRIMARY KEY, serial, numbers, rules, part_of, how, lost_at) WITHOUT ROWID;
"""


class Archive:
    def __init__(self) -> None:
        self._base = sqlite3.connect("", check_same_thread=False)
        self._base.executescript(_TABLES)
        self._has_orders = False
        weakref.finalize(self, self._base.close)

    def has_event(self, id: Id) -> bool:
        return bool(self._base.execute("SELECT 1 FROM events WHERE id = ?", (id,)).fetchone())

    def add_event(self, id: Id) -> None:
        self._base.execute("INSERT INTO events VALUES (?)", (id,))

    def add_visits(self, log: np.ndarray) -> None:
        self._base.execute("INSERT INTO visits VALUES (?)", (log.tobytes(),))

    def visits(self) -> np.ndarray:
        found = self._base.execute("SELECT rows FROM visits ORDER BY rowid")
        return np.frombuffer(b"".join(rows for (rows,) in found), VISIT)

    def add_orders(self, orders: Iterable[tuple[PlacedOrder, Lost | None]]) -> None:
        def row(order: PlacedOrder, lost: Lost | None) -> tuple[Any, ...]:
            numbers = np.array([order.original_call, order.cancelled, order.reason, *order.request])
            rules = None if order.rules == NO_RULES else json.dumps(order.rules.to_fields())
            return (
                order.id,
                order.serial,
                numbers.astype(float).tobytes(),
                rules,
                order.part_of,
                *(lost or (None, None)),
            )

        rows = (row(*each) for each in orders)
        self._base.executemany("INSERT INTO orders VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
        self._has_orders = True

    def status(self, id: Id) -> str | None:
        """`done`, `unserved` or `cancelled`; None if the order is not here."""
        query = "SELECT coalesce(how, 'done') FROM orders WHERE id = ?"
        found = self._has_orders and self._base.execute(query, (id,)).fetchone()
        return found[0] if found else None

    def orders(self) -> Iterator[tuple[PlacedOrder, Lost | None]]:
        rows = self._base.execute("SELECT * FROM orders")
        for id, serial, numbers, rules, whole, how, time in rows:
            original_call, cancelled, reason, *request = np.frombuffer(numbers).tolist()
            order = PlacedOrder(id, serial, tuple(request), original_call, cancelled)
            order.rules = rules_of(json.loads(rules)) if rules else NO_RULES
            order.reason, order.part_of = int(reason), whole
            yield order, (how, time) if how else None
