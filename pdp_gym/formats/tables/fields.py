"""A table's columns as arrays of values, with the first fault of each row that has one."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from pdp_gym.formats.tables import units
from pdp_gym.formats.tables.column import EMPTY, no_values
from pdp_gym.formats.tables.sources import TableSource
from pdp_gym.formats.tables.units import CLOCK, KM, LOAD, SECONDS, quantity
from pdp_gym.formats.tables.vocabulary import ON_MAP, ColumnMatch
from pdp_gym.formats.text.decoding import notices
from pdp_gym.formats.text.numbers import AmbiguityError, NumberParser
from pdp_gym.model.refusals import listing
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import checked

_LABELS = ("id", "date", "place", "status", "cancelled", "type", "skills")
_UNLIMITED = ("unlimited", "inf", "infinity", "∞")
_CURRENCY = r"(?:[$€£¥₹]|EUR|USD|GBP|CHF)"


class TableReader:
    """Loads the columns that were found. In all arrays NaN is an empty or a refused cell."""

    def __init__(
        self,
        source: TableSource,
        at: Mapping[str, ColumnMatch],
        decimal: str | None,
        others: Collection[int] = (),
    ) -> None:
        self.name, self.at = source.name, at
        self.headers = {name: source.header.words[found.position] for name, found in at.items()}
        table = source.load(sorted({*others, *(found.position for found in at.values())}))
        self.lines, self.faults = table.lines, table.faults
        self.left_out = np.zeros(len(self), bool)
        self.others = {index: table.columns[index].examples for index in others}
        """Cells of the unused columns at these positions."""
        self.columns = {name: table.columns[found.position] for name, found in at.items()}
        for name, found in at.items():
            if found.part:
                self.rewrite(name, found.part)
        cells = self.examples(name for name in at if not name.endswith(_LABELS))
        self.numerals = NumberParser((cell.strip("$€£¥₹ ") for cell in cells), decimal)

    def __len__(self) -> int:
        return len(self.lines)

    def examples(self, names: Iterable[str]) -> list[str]:
        return [cell for name in names if name in self.at for cell in self.columns[name].examples]

    def refuse(self, wrong: np.ndarray, cause: str | Callable[[int], str]) -> None:
        """Note the fault of the rows in a mask, unless they have one already."""
        for row in np.flatnonzero(wrong).tolist():
            self.faults.setdefault(row, cause(row) if callable(cause) else cause)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}: {cause}")

    def note(self, note: str) -> None:
        notices.warning(f"{self.name}: {note}")

    def tell(self, rows: np.ndarray, note: str) -> None:
        """One note for all the rows in a mask."""
        if rows.any():
            count = f"{rows.sum():,} of {len(rows):,} rows"
            notices.warning(f"{self.name}, row {self.lines[rows.argmax()]}: {note} ({count}).")

    def leave_out(self, rows: np.ndarray, why: str) -> None:
        self.left_out |= rows
        self.tell(rows, f"it is {why}, and left out")

    def drop_totals(self, among: Any = slice(None)) -> None:
        """Take out those of these rows whose id says that they sum up the others."""
        rows, is_total = np.arange(len(self))[among], np.zeros(len(self), bool)
        is_total[rows] = [str(id).casefold() in ("total", "sum") for id in self.ids(rows)]
        self.tell(is_total, "it is a total, and left out")
        if len(kept := np.flatnonzero(~is_total)) < len(self):
            self.columns = {name: column.take(kept) for name, column in self.columns.items()}
            faults = ((row, why) for row, why in self.faults.items() if not is_total[row])
            self.faults = {int(kept.searchsorted(row)): why for row, why in faults}
            self.lines, self.left_out = self.lines[kept], self.left_out[kept]

    def texts(self, name: str) -> np.ndarray:
        cells = self.columns[name].texts() if name in self.at else ""
        return np.where(self.filled(name), cells, "")

    def rewrite(self, name: str, change: Callable[[str], str]) -> None:
        """Change the text of each filled cell."""
        rows = np.arange(len(self))
        cells, codes = self.parse(name, rows, lambda c: c if c in EMPTY else change(c), "")
        self.columns[name] = self.columns[name].replaced(cells, codes)

    def blank(self, name: str, is_nothing: Callable[[str], object]) -> np.ndarray:
        """Empty the cells that are a word for nothing, and return their rows."""
        if (before := self.filled(name)).any():
            odd = np.flatnonzero(np.isnan(self.shortcut(name)) & before)
            if any(map(is_nothing, self.columns[name].take(odd).distinct[0])):
                self.rewrite(name, lambda cell: "" if is_nothing(cell) else cell)
        return before & ~self.filled(name)

    def blank_unlimited(self, name: str) -> np.ndarray:
        return self.blank(name, lambda cell: cell.casefold() in _UNLIMITED)

    def price(self, cell: str) -> float:
        return self.numerals.parse(re.sub(f"^{_CURRENCY} ?| ?{_CURRENCY}$", "", cell))

    def sound(self) -> np.ndarray:
        mask = ~self.left_out
        mask[list(self.faults)] = False
        return mask

    def filled(self, name: str) -> np.ndarray:
        return self.columns[name].filled if name in self.at else np.zeros(len(self), bool)

    def require(self, name: str, where: Any = True) -> None:
        if name in self.at:
            cause = f"in the column {self.headers[name]}, it is empty."
            self.refuse(~self.filled(name) & where, cause)

    def parse(
        self, name: str, rows: np.ndarray, parse: Callable[[str], Any], failed: Any
    ) -> tuple[list[Any], np.ndarray]:
        """The values of the distinct cells in these rows, and each row's index among them."""
        column = self.columns[name]
        cells, codes = (column if len(rows) == len(column) else column.take(rows)).distinct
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
        mark = "," if self.numerals.marks == {","} else "."
        return self.columns[name].numbers(mark) if name in self.at else no_values(len(self))

    def parsed(
        self, name: str, parse: Callable[[str], Any], empty: Any = math.nan, where: Any = None
    ) -> np.ndarray:
        """The value of each filled cell, or of each in a mask; `empty` for others and faults."""
        values = np.full(len(self), empty, object if empty == "" else None)
        if len(rows := np.flatnonzero(self.filled(name) if where is None else where)):
            found, codes = self.parse(name, rows, parse, empty)
            values[rows] = np.array(found, values.dtype)[codes]
        return values

    def complete(self, name: str, values: np.ndarray, parse: Callable[[str], float]) -> np.ndarray:
        """`values`, with each filled cell that has none yet parsed."""
        if not (left := np.isnan(values) & self.filled(name)).any():
            return values
        return np.where(left, self.parsed(name, parse, where=left), values)

    def measures(self, name: str, known: dict[str, float], unit: str = "") -> np.ndarray:
        """Numbers in `unit`, which is also that of the cells that name none of the `known`."""

        def parse(cell: str) -> float:
            number, own = quantity(cell, known)
            return self.numerals.parse(number) * units.ratio(own, unit, known)

        return self.complete(name, self.shortcut(name), parse)

    def converted(self, name: str, known: dict[str, float], unit: str) -> np.ndarray:
        """Numbers in the `unit` of size 1, from that which the header or a cell names."""
        size = self.size(name, known, 1)
        return self.measures(name, known, unit if size == 1 else self.at[name].unit) * size

    def loads(self, name: str) -> tuple[np.ndarray, str]:
        """Loads or capacities, and their unit: the header's, or else the first in a cell."""
        named = [units.load_unit(self.headers.get(name, ""))]
        named += [quantity(cell, LOAD)[1] for cell in self.examples([name]) if not cell.isdigit()]
        unit = next((unit for unit in named if unit in LOAD), named[0])
        return self.measures(name, LOAD, unit), unit

    def plane_unit(self) -> float | None:
        """In km, the unit that the headers name for x and y; None if they name none."""
        named = (one.unit for name, one in self.at.items() if name.split("_")[-1] in "xy")
        sizes = {KM[unit] for unit in named if unit in KM}
        if len(sizes) > 1:
            raise self.error("its x and y are in several units. Write all in one.")
        return sizes.pop() if sizes else None

    def size(self, name: str, known: dict[str, float], default: float) -> float:
        """The size of a column's unit."""
        unit = self.at[name].unit if name in self.at else ""
        with checked(self.name):
            return units.size_of(unit, known, self.headers[name]) if unit else default

    def durations(self, name: str, default: float = math.nan) -> np.ndarray:
        """In minutes, whatever the header or the cells count in."""
        if name not in self.at:
            return np.broadcast_to(default, len(self))
        unit, values = self.at[name].unit, no_values(len(self))
        plain = any(cell[-1].isdigit() and ":" not in cell for cell in self.examples([name]))
        if plain and unit not in (*CLOCK, "mmss"):
            with np.errstate(over="ignore"):
                values = units.in_minutes(self.shortcut(name), self.size(name, SECONDS, 60))
        values = self.complete(name, values, lambda cell: units.duration(cell, unit, self.numerals))
        return values if self.filled(name).all() else np.where(self.filled(name), values, default)

    def indices(self, name: str, known: Any, where: Any = True) -> np.ndarray:
        """Each named place's `index` in `known`, or -1. A place may well be called NA."""

        def parse(cell: str) -> int:
            return -1 if cell in EMPTY and cell not in known else known.index(cell)

        found = self.parsed(name, parse, -1, np.broadcast_to(where, len(self)))
        self.require(name, (found < 0) & where)
        return found

    def coordinates(self, start: str, axes: tuple[str, ...]) -> np.ndarray:
        """A row of two per row, from the columns `start` + each axis."""
        first, second = (self.measures(start + axis, {}) for axis in axes)

        def cause(row: int) -> str:
            lat, lon = first[row], second[row]
            axis, value = ("lat", lat) if abs(lat) > 90 else ("lon", lon)
            hint = " Its latitude and longitude may be swapped."
            hint *= bool(abs(lat) <= 180 and abs(lon) <= 90)
            return f"{start}{axis} is {value:g}, which is no place on Earth.{hint}"

        if axes == ON_MAP:
            self.refuse((np.abs(first) > 90) | (np.abs(second) > 180), cause)
        return np.column_stack([first, second])

    def ids(self, rows: np.ndarray) -> list[Any]:
        """Those rows' ids. With no such column they are counted from 1."""
        if "id" not in self.at:
            return (rows + 1).tolist()
        column = self.columns["id"]
        ids = column.take(rows).texts()
        for at in np.flatnonzero(~column.filled[rows]).tolist():
            ids[at] = f"row {self.lines[rows[at]]}"
        return ids

    def refusals(self, among: Any = True) -> list[tuple[int, Any, str]]:
        """The line, id and cause of each faulty row, or of those in a mask."""
        among = ~self.left_out & among
        rows = np.array(sorted(row for row in self.faults if among[row]), int)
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
