"""What a reader found of one day, before it is checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass
class Draft:
    """The arguments of `Instance.from_arrays`, and each request's row in the file."""

    columns: dict[str, Any]
    ids: Sequence[int | str]
    rows: Sequence[int] | np.ndarray
    settings: dict[str, Any]
    layout: np.ndarray | None = None
    """Each of the matrix's places in the plane, if only the matrix says where they are."""
    km: float = 1
    """The size of the unit in which the file wrote x and y."""
    load_unit: str = ""

    def without(self, indices: Any) -> "Draft":
        kept = [index for index in range(len(self.ids)) if index not in indices]

        def left(values: Any) -> Any:
            return values[kept] if isinstance(values, np.ndarray) else [values[i] for i in kept]

        columns = {name: left(values) for name, values in self.columns.items()}
        nodes = {"nodes": left(self.settings["nodes"])} if self.settings.get("nodes") else {}
        own = columns, left(self.ids), left(self.rows), self.settings | nodes
        return Draft(*own, self.layout, self.km, self.load_unit)


def named(names: str, table: Any) -> dict[str, Any]:
    """A table's columns by their space-separated names; `_` skips one."""
    words = names.split()
    columns = np.array(table, dtype=float).reshape(-1, len(words)).T
    return {name: values for name, values in zip(words, columns, strict=True) if name != "_"}
