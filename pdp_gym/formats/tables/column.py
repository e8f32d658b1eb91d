"""A column of text cells. Each distinct cell is parsed once, however often it occurs."""

import functools
import re
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np

_WHOLE = re.compile("[0-9]{1,15}")
_NULL_WORDS = "NULL (null) NaN NA N/A n.a. <NA> #N/A None NaT nil"
EMPTY = frozenset(
    {"", "\\N"}
    | {
        spell(word)
        for word in _NULL_WORDS.split()
        for spell in (str, str.lower, str.upper, str.title, str.capitalize)
    }
)
"""What databases, R, pandas and spreadsheets write for no value."""
UNCOMPUTED = "\0"
"""Stands for a formula whose value the workbook does not hold. No text can have it."""
NO_VALUE = (
    "the cell is a formula with no stored value. Open the workbook in a spreadsheet and save it."
)


def no_values(count: int) -> np.ndarray:
    """So many NaN, which take no memory and cannot be changed."""
    return np.broadcast_to(np.nan, count)


def filled_in(others: np.ndarray, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`values` in the rows of a mask, and `others` elsewhere."""
    if rows.all():
        return values
    merged = others.copy()
    merged[rows] = values
    return merged


class TextColumn:
    """A short column. A long one is an `ArrowColumn`, whose shortcuts read plain cells in bulk."""

    def __init__(self, cells: Any) -> None:
        self.cells = cells

    def __len__(self) -> int:
        return len(self.cells)

    def texts(self) -> list[str]:
        return self.cells

    def take(self, rows: np.ndarray) -> "TextColumn":
        return TextColumn([self.cells[row] for row in rows.tolist()])

    def replaced(self, cells: list[str], codes: np.ndarray) -> "TextColumn":
        """A column as long as this one, in which each row has one of these cells."""
        return TextColumn(cells).take(codes)

    @functools.cached_property
    def filled(self) -> np.ndarray:
        return np.array([cell not in EMPTY for cell in self.cells], dtype=bool)

    @functools.cached_property
    def distinct(self) -> tuple[list[str], np.ndarray]:
        """The distinct cells in order of appearance, and each row's index among them."""
        seen: dict[str, int] = {}
        codes = [seen.setdefault(cell, len(seen)) for cell in self.texts()]
        return list(seen), np.array(codes, dtype=np.intp)

    @functools.cached_property
    def examples(self) -> list[str]:
        """Cells that show how the column writes its numbers and dates."""
        return [cell for cell in self.distinct[0] if cell not in EMPTY]

    def numbers(self, decimal: str) -> np.ndarray:
        """A shortcut: the plain numbers, and NaN for cells that need a closer look."""
        is_whole = all(map(_WHOLE.fullmatch, self.cells))
        return np.array(self.cells, float) if is_whole else no_values(len(self))

    @functools.cached_property
    def stamps(self) -> tuple[np.ndarray, np.ndarray] | None:
        """A shortcut: the `wall` and `offset` of a `TimeColumn`, for the ISO timestamps."""
        return None

    def halves(self) -> "tuple[TextColumn, TextColumn] | None":
        """A shortcut: the date and the time of day, in the cells that hold both; else empty."""
        return None


@dataclass
class RawTable:
    """Some columns of a table, by their position."""

    columns: dict[int, TextColumn]
    lines: np.ndarray
    """Each row's number in the file."""
    faults: dict[int, str] = field(default_factory=dict)
    """Why a row cannot be read, by its index."""


def cell_text(value: Any) -> str:
    """A typed cell, as text that can be read in only one way."""
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value.replace(tzinfo=None)) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(round(value.total_seconds())), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        return (value + timedelta(seconds=0.5 * (value.year < 9999))).isoformat(" ", "seconds")
    if isinstance(value, float):
        # The extra 0 keeps 1.234 from being taken for a number with a thousands point.
        text = repr(float(value))
        return str(int(value)) if value.is_integer() else text + "0" * (text[-4:-3] == ".")
    return "" if value is None else str(value).replace("\u00a0", " ").strip()
