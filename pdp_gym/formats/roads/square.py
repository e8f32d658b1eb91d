"""A matrix as a square of numbers, with or without names, below any title."""

import itertools
import math
import re
from typing import Any

import numpy as np

from pdp_gym.formats.roads.matrix import NO_ROAD, RawMatrix
from pdp_gym.formats.tables.column import NO_VALUE, UNCOMPUTED
from pdp_gym.formats.tables.rows import csv_rows, separator_of, xlsx_rows
from pdp_gym.formats.tables.units import KM, SECONDS, duration, in_minutes, unit_in, words_of
from pdp_gym.formats.text.decoding import folded, notices
from pdp_gym.formats.text.files import InputFile
from pdp_gym.formats.text.numbers import NumberParser
from pdp_gym.formats.text.words import TextRow, split_rows
from pdp_gym.model.settings import MAX_PLACES
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import checked

_IDIOMS = ("hour", "mile", "second", "days", "us", "ms", "mi", "ns", "mn", "std")


def read_square(file: InputFile, options: Any, asked: str) -> dict[str, RawMatrix]:
    rows = _rows(file, options.sheet)
    # Empty cells on the right are the sheet's; those within the square are gaps.
    ends = [max(i for i, word in enumerate(row.words) if word) + 1 for row in rows]
    width = max(ends[-3:], default=0)
    start = next((i for i, end in enumerate(ends) if end >= max(width - 1, 2)), len(rows))
    title = [word for row in rows[:start] for word in row.words if word]
    rows, ends = rows[start:], ends[start:]
    if ends and ends[0] == width + 1:  # the last place has gaps in the last rows
        width += 1
    if len(rows) < 2 or width > MAX_PLACES + 1:
        raise InputError(f"needs a square table of 2 to {MAX_PLACES:,} places.")
    rows = [
        TextRow(row.line, row.words[: max(width, end)]) for row, end in zip(rows, ends, strict=True)
    ]
    if len(rows) == width and ends[0] < width and not _is_number(rows[0].words[0]):
        rows[0] = TextRow(rows[0].line, rows[0].words[: ends[0]]) if rows[0].words[0] else rows[0]
    corner = rows[0].words[0]
    if len(rows) != width:
        _refuse_unmatched(rows)
    both = len(rows) == width and (len(rows[0].words) < width or _has_names(rows, file))
    if both and len(rows[0].words) == width:
        title.append(corner)
    header = rows.pop(0).words[-(width - both) :] if both or len(rows) == width + 1 else []
    skip = int(both or len(rows) == width - 1)
    if len(rows) != width - skip:
        raise InputError(
            f"{len(rows)} rows of {width} cells are no square. Is it cut off?"
            + " A list of pairs needs a header such as from,to,minutes." * (width < len(rows))
        )
    asked, unit = _unit(title, asked)
    numerals = NumberParser((word for row in rows for word in row.words[skip:]), options.decimal)
    values = np.zeros((len(rows), len(rows)))
    for index, row in enumerate(rows):
        with checked(f"{file.path}, row {row.line}"):
            cells = row.words
            if row is rows[-1] and len(cells) + 1 == width and _blank_before(rows, skip):
                cells = [*cells, ""]
            if len(cells) != width:
                raise InputError(f"it has {len(cells)} cells, and the others {width}.")
            values[index] = _numbers(cells[skip:], numerals, unit, asked)
    labels = [row.words[0] for row in rows] if skip else header
    keys = list(map(folded, labels))
    if len(set(keys)) < len(labels):
        raise InputError("two places have the same name.")
    if header and skip:
        columns = {folded(label): index for index, label in enumerate(header)}
        if set(columns) != set(keys):
            raise InputError("its rows and its columns name different places.")
        values = np.ascontiguousarray(values[:, [columns[label] for label in keys]])
    elif skip and not (values[1:, :-1].diagonal() > 0).any() and (values.diagonal() > 0).any():
        raise InputError("it has one row too few to be square. Is it cut off?")
    return {asked: RawMatrix(values, tuple(labels))}


def _refuse_unmatched(rows: list[TextRow]) -> None:
    """If both the rows and the columns have names, tell which one spoils the square."""
    top, side = {*rows[0].words[1:]} - NO_ROAD, {row.words[0] for row in rows[1:]} - NO_ROAD
    if any(not _is_number(name) for name in top & side) and (odd := sorted(top ^ side)):
        raise InputError(
            f"{odd[0]!r} has {'a column and no row' if odd[0] in top else 'a row and no column'}. "
            "If it is a total or a remark, delete it. If it is a place, the file may be cut off."
        )


def _rows(file: InputFile, sheet: str | None) -> list[TextRow]:
    if file.is_parquet:
        raise InputError("a matrix in Parquet needs the columns from, to and minutes.")
    if file.is_workbook:
        rows = xlsx_rows(file, len, sheet)
        if found := next((row for row in rows if UNCOMPUTED in row.words), None):
            raise InputError(f"{file.path}, row {found.line}: {NO_VALUE}")
        return rows
    if file.utf8.count(b"\n") > 2 * MAX_PLACES + 100:
        raise InputError(f"more rows than the limit of {MAX_PLACES:,} places.")
    rows = list(csv_rows(file, separator_of(file, _separator_score)))
    return list(split_rows(file.text)) if all(len(row.words) == 1 for row in rows) else rows


def _separator_score(cells: list[str]) -> int:
    """Commas are no separators where semicolons or tabs are left in the cells."""
    return 0 if any(";" in cell or "\t" in cell for cell in cells) else len(cells)


def _is_number(cell: str) -> bool:
    return TextRow(0, [cell or "-"]).is_numeric or bool(re.fullmatch(r"\d+:\d\d(:\d\d)?", cell))


def _blank_before(rows: list[TextRow], skip: int) -> bool:
    """Whether the diagonal is blank, so that the last row may well stop before its last cell."""
    return all(row.words[index + skip] in NO_ROAD for index, row in enumerate(rows[:-1]))


def _has_names(rows: list[TextRow], file: InputFile) -> bool:
    """Whether the first row and column of a square are names. An empty corner leaves that open."""
    corner, top = rows[0].words[0], rows[0].words[1:]
    side = [row.words[0] for row in rows[1:]]
    if _is_number(corner):
        return False
    diagonal = (row.words[index : index + 1] or [""] for index, row in enumerate(rows))
    if not all(cell in NO_ROAD for [cell] in diagonal):
        return True
    if not all(_is_number(cell) or cell in NO_ROAD for cell in top + side):
        return True
    if sorted(top) != sorted(side) or len(set(top)) < len(top) or not all(map(str.isdecimal, top)):
        return False
    first = np.array(list(map(float, top)))
    if len(first) > 1 and first[0] <= 1 and (np.diff(first) == 1).all():
        return True
    # Times from the first place keep the triangle inequality with the rest, and names do not.
    named = False
    for one, other in itertools.combinations(range(min(len(top), 30)), 2):
        cell = "".join(rows[one + 1].words[other + 1 : other + 2]).replace(",", ".")
        if re.fullmatch(r"\d+(\.\d+)?", cell):
            apart, around = abs(first[one] - first[other]), first[one] + first[other]
            named = named or not apart / 1.5 <= float(cell) <= around * 1.5
    named = named or (len(first) > 4 and bool((np.diff(first) > 0).all()))
    notices.warning(
        f"{file.path}: its first row and column are read as {'names' if named else 'entries'}. "
        "A word in the corner makes them names, and a 0 entries."
    )
    return named


def _unit(title: list[str], asked: str) -> tuple[str, str]:
    """What the title or the corner says that the entries are, and in which unit."""
    kinds = sorted({"times": SECONDS, "distances": KM}.items(), key=lambda kind: kind[0] != asked)
    for text in reversed(title):
        remarks = re.findall(r"[(\[]([^)\]]*)[)\]]", text[:200])
        words = words_of(text)
        said = [after for before, after in itertools.pairwise(words) if before == "in"]
        # One letter alone may be a place, and `rush hour` is no unit.
        said += [word for word in words[:1] + words[-1:] if len(word) > 1 and word not in _IDIOMS]
        said += words[-1:] * ("_" in text and len(words) == 2)
        for kind, known in kinds:
            for unit in [unit_in(remark, known) for remark in remarks] + said:
                if unit in known:
                    return kind, unit
    return asked, ""


def _numbers(cells: list[str], numerals: NumberParser, unit: str, kind: str) -> np.ndarray:
    size = KM.get(unit, 1)

    def parse(cell: str) -> float:
        return duration(cell, unit, numerals) if kind == "times" else numerals.parse(cell) * size

    try:
        values = np.array(numerals.parse_all(cells))
    except InputError:
        return np.array([math.nan if cell in NO_ROAD else parse(cell) for cell in cells])
    return in_minutes(values, SECONDS.get(unit, 60)) if kind == "times" else values * size
