"""What a reader found of one day, before it is checked."""

import dataclasses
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
        columns = {
            name: np.fromiter(values, object)[kept]
            if name == "skills"
            else np.asarray(values)[kept]
            for name, values in self.columns.items()
        }
        settings = dict(self.settings)
        if settings.get("nodes"):
            settings["nodes"] = [settings["nodes"][index] for index in kept]
        ids, rows = [self.ids[i] for i in kept], [self.rows[i] for i in kept]
        return dataclasses.replace(self, columns=columns, ids=ids, rows=rows, settings=settings)


def named(names: str, table: Any) -> dict[str, Any]:
    """A table's columns by their space-separated names; `_` skips one."""
    words = names.split()
    columns = np.array(table, dtype=float).reshape(-1, len(words)).T
    return {name: values for name, values in zip(words, columns, strict=True) if name != "_"}
