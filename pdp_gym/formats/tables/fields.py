"""A table's columns as arrays of values, with the first fault of each row that has one."""

import math
from collections.abc import Callable, Container, Iterable, Mapping
from typing import Any

import numpy as np

from pdp_gym.formats.tables.column import EMPTY, TextColumn
from pdp_gym.formats.tables.header import ColumnMatch
from pdp_gym.formats.tables.sources import TableSource
from pdp_gym.formats.tables.units import CLOCK, SECONDS, duration, in_minutes, size_of
from pdp_gym.formats.text.numbers import AmbiguityError, NumberParser
from pdp_gym.model.refusals import listing
from pdp_policies.common.errors import InputError

_LABELS = ("id", "date", "place")


class TableReader:
    """Loads the columns that were found. In all arrays NaN is an empty or a refused cell."""

    def __init__(
        self, source: TableSource, at: Mapping[str, ColumnMatch], decimal: str | None
    ) -> None:
        self.name, self.at = source.name, at
        self.headers = {name: source.header.words[found.position] for name, found in at.items()}
        table = source.load(sorted({found.position for found in at.values()}))
        self.lines, self.faults = table.lines, table.faults
        self.columns = {name: table.columns[found.position] for name, found in at.items()}
        self._examples: dict[str, list[str]] = {}
        cells = self.examples(name for name in at if not name.endswith(_LABELS))
        self.numerals = NumberParser((cell.strip("$€£¥₹ ") for cell in cells), decimal)

    @classmethod
    def beside(
        cls, source: TableSource, at: Mapping[str, ColumnMatch], decimal: str | None
    ) -> "TableReader":
        """For a table that goes with a log, whose `--decimal ,` holds only if it has commas too."""
        cells = (cell for found in at.values() for cell in source.sample(found.position))
        return cls(source, at, decimal if any("," in cell for cell in cells) else None)

    def __len__(self) -> int:
        return len(self.lines)

    def examples(self, names: Iterable[str]) -> list[str]:
        names = [name for name in names if name in self.at]
        for name in set(names) - set(self._examples):
            self._examples[name] = self.columns[name].examples()
        return [cell for name in names for cell in self._examples[name]]

    def refuse(self, wrong: np.ndarray, cause: str | Callable[[int], str]) -> None:
        """Note the fault of the rows in a mask, unless they have one already."""
        for row in np.flatnonzero(wrong).tolist():
            if row not in self.faults:
                self.faults[row] = cause if isinstance(cause, str) else cause(row)

    def forget(self, names: Iterable[str]) -> None:
        """Free the text of columns that have been read."""
        for name in names:
            del self.columns[name]

    def blank(self, name: str, words: Container[str]) -> None:
        """Take these words too for empty cells."""
        odd = np.flatnonzero(np.isnan(self.shortcut(name)) & self.filled(name))
        if any(cell in words for cell in self.columns[name].take(odd).texts()):
            self.columns[name] = TextColumn(
                ["" if c in words else c for c in self.columns[name].texts()]
            )
            del self._examples[name]

    def sound(self) -> np.ndarray:
        mask = np.ones(len(self), bool)
        mask[list(self.faults)] = False
        return mask

    def filled(self, name: str) -> np.ndarray:
        return self.columns[name].filled() if name in self.at else np.zeros(len(self), bool)

    def require(self, name: str, where: Any = True) -> None:
        if name in self.at:
            cause = f"in the column {self.headers[name]}, it is empty."
            self.refuse(~self.filled(name) & where, cause)

    def parse(
        self, name: str, rows: np.ndarray, parse: Callable[[str], Any], failed: Any = math.nan
    ) -> tuple[list[Any], np.ndarray]:
        """The values of the distinct cells in these rows, and each row's index among them."""
        column = self.columns[name]
        cells, codes = (column if len(rows) == len(column) else column.take(rows)).distinct()
        values, causes = [], {}
        for code, cell in enumerate(cells):
            try:
                values.append(parse(cell))
            except (InputError, OverflowError) as error:
                causes[code] = f"in the column {self.headers[name]}, {error}"
                if isinstance(error, AmbiguityError):
                    line = self.lines[rows[np.argmax(codes == code)]]
                    raise InputError(f"{self.name}, row {line}: {causes[code]}") from None
                values.append(failed)
        if causes:
            for at in np.flatnonzero(np.isin(codes, list(causes))).tolist():
                self.faults.setdefault(int(rows[at]), causes[codes[at]])
        return values, codes

    def shortcut(self, name: str) -> np.ndarray:
        """The numbers that need no closer look."""
        return self.columns[name].numbers("," if self.numerals.marks == {","} else ".")

    def complete(self, name: str, values: np.ndarray, parse: Callable[[str], float]) -> np.ndarray:
        """`values`, with each filled cell that has none yet parsed."""
        rows = np.flatnonzero(np.isnan(values) & self.filled(name))
        if len(rows):
            parsed, codes = self.parse(name, rows, parse)
            values = values.copy()
            values[rows] = np.array(parsed, float)[codes]
        return values

    def numbers(self, name: str, default: float = math.nan) -> np.ndarray:
        if name not in self.at:
            return np.full(len(self), default)
        values = self.complete(name, self.shortcut(name), self.numerals.parse)
        return values if math.isnan(default) else np.where(self.filled(name), values, default)

    def size(self, name: str, known: dict[str, float], default: float) -> float:
        """The size of a column's unit."""
        unit = self.at[name].unit if name in self.at else ""
        try:
            return size_of(unit, known, self.headers[name]) if unit else default
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def durations(self, name: str, default: float = math.nan) -> np.ndarray:
        """In minutes, whatever the header or the cells count in."""
        if name not in self.at:
            return np.full(len(self), default)
        unit, values = self.at[name].unit, np.full(len(self), np.nan)
        plain = any(cell[-1].isdigit() and ":" not in cell for cell in self.examples([name]))
        if plain and unit not in (*CLOCK, "mmss"):
            with np.errstate(over="ignore"):
                values = in_minutes(self.shortcut(name), self.size(name, SECONDS, 60))
        values = self.complete(name, values, lambda cell: duration(cell, unit, self.numerals))
        return np.where(self.filled(name), values, default)

    def indices(self, name: str, known: Any, rows: np.ndarray | None = None) -> np.ndarray:
        """Each named place's `index` in `known`, or -1. A place may well be called NA."""

        def parse(cell: str) -> int:
            return -1 if cell in EMPTY and cell not in known else known.index(cell)

        rows, indices = np.arange(len(self)) if rows is None else rows, np.full(len(self), -1)
        values, codes = self.parse(name, rows, parse, -1)
        indices[rows] = np.array(values, int)[codes]
        return indices

    def coordinates(self, start: str, axes: tuple[str, ...]) -> np.ndarray:
        """A row of two per row, from the columns `start` + each axis."""
        points = np.column_stack([self.numbers(start + axis) for axis in axes])
        if axes == ("lat", "lon"):
            lat, lon = np.abs(points.T)
            hint = " Its latitude and longitude may be swapped."
            self.refuse(
                lat > 90,
                lambda row: (
                    f"{start}lat is {points[row, 0]:g}, which is no place on Earth."
                    + hint * bool(lat[row] <= 180 and lon[row] <= 90)
                ),
            )
            self.refuse(
                lon > 180,
                lambda row: f"{start}lon is {points[row, 1]:g}, which is no place on Earth.",
            )
        return points

    def ids(self, rows: np.ndarray) -> list[Any]:
        """Those rows' ids. With no such column they are counted from 1."""
        if "id" not in self.at:
            return (rows + 1).tolist()
        column: TextColumn = self.columns["id"]
        ids = column.take(rows).texts()
        for at in np.flatnonzero(~column.filled()[rows]).tolist():
            ids[at] = f"row {self.lines[rows[at]]}"
        return ids

    def refusals(self, among: Any = None) -> list[tuple[int, Any, str]]:
        """The line, id and cause of each faulty row, or of those in a mask."""
        rows = np.array(sorted(r for r in self.faults if among is None or among[r]), int)
        causes = [self.faults[row] for row in rows.tolist()]
        return list(zip(self.lines[rows].tolist(), self.ids(rows), causes, strict=True))

    def raise_faults(self, what: str) -> None:
        refuse_rows(self.name, what if "id" in self.at else "", self.refusals())


def refuse_rows(name: str, what: str, faults: Iterable[tuple[int, Any, str]]) -> None:
    """Raise one error for these lines, ids and causes, if there are any. Each row is a `what`."""
    lines = [
        f"{name}, row {line}{f' ({what} {id})' if what else ''}: {cause}"
        for line, id, cause in faults
    ]
    if lines:
        raise InputError(listing(lines).replace("requests are refused", "rows are refused", 1))
