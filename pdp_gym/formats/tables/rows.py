"""CSV, TSV and xlsx files as rows of text cells."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Container, Iterator
from pathlib import Path
from typing import Any

from pdp_gym.formats.tables.column import UNCOMPUTED, cell_text
from pdp_gym.formats.tables.units import bare
from pdp_gym.formats.text.decoding import notices
from pdp_gym.formats.text.files import MAX_ROWS, InputFile, check_count, check_unpacked, undamaged
from pdp_gym.formats.text.words import FENCE, TextRow
from pdp_policies.common.errors import InputError, unknown

HEAD_ROWS = 50
_MOST_COLUMNS = 1000
Score = Callable[[list[str]], int]


def separator_of(file: InputFile, score: Score) -> str:
    """The one under which a row near the top scores highest; failing that, splits most."""
    head = file.head.split("\n")[:HEAD_ROWS]

    def best(separator: str) -> tuple[int, int]:
        rows = ([cell.strip(' "') for cell in line.split(separator)] for line in head)
        return max(map(score, rows)), sum(separator in line for line in head)

    return max(",;\t|", key=best)


def csv_rows(file: InputFile, separator: str) -> Iterator[TextRow]:
    """The rows that hold something."""
    lines = io.TextIOWrapper(io.BytesIO(file.utf8), "utf-8")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            words = list(map(str.strip, cells))
            if any(words) and not words[0].startswith(FENCE):
                yield TextRow(line, words)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{file.path}, row {line}: a quotation mark is not closed.") from None


def xlsx_rows(
    file: InputFile, score: Score, wanted: str | None, beside: bool = True
) -> list[TextRow]:
    """The rows of the sheet that has the highest-scoring row near its top, or of the one wanted."""
    import openpyxl

    data, path = file.data, file.path

    def sheets(data_only: bool) -> Any:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
        for sheet in book.worksheets:
            sheet.reset_dimensions()
        return book.worksheets

    def rows(sheet: Any, lacking: Container[tuple[int, int]] = ()) -> Iterator[TextRow]:
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            check_count(line, path)
            cells = enumerate(values[:_MOST_COLUMNS])
            words = [UNCOMPUTED if (line, at) in lacking else cell_text(cell) for at, cell in cells]
            if any(words):
                yield TextRow(line, words)

    def best(sheet: Any) -> int:
        head = itertools.islice(rows(sheet), HEAD_ROWS)
        return max((score(row.words) for row in head), default=0)

    with undamaged(path, "xlsx workbook"), warnings.catch_warnings(action="ignore"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        check_unpacked(sum(part.file_size for part in archive.filelist), path)
        stored, lacking = sheets(True), set()
        sheet = _choose_sheet({sheet: best(sheet) for sheet in stored}, wanted, path, beside)
        if _holds(archive, "worksheets/", rb"<(\w+:)?f[ >/]"):
            stale = _holds(archive, "workbook.xml", rb'fullCalcOnLoad="(1|true)"')
            lacking = _uncomputed(sheet, sheets(False)[stored.index(sheet)], stale)
        found = list(rows(sheet, lacking))
    width = max((len(row.words) for row in found), default=0)
    return [TextRow(row.line, row.words + [""] * (width - len(row.words))) for row in found]


def _choose_sheet(scores: dict[Any, int], wanted: str | None, path: Path, beside: bool) -> Any:
    """One workbook can hold a log and the tables `beside` it, so only its best sheets compete."""
    rivals = [sheet for sheet, score in scores.items() if 2 * score > max(scores.values())]
    for sheet in rivals if beside else scores:
        if wanted and bare(sheet.title) == bare(wanted):
            return sheet
    if wanted and not beside:
        raise unknown(f"sheet in {path}:", wanted, (sheet.title for sheet in scores))
    shown = [sheet for sheet in rivals if sheet.sheet_state == "visible"] or rivals or [*scores]
    chosen = max(shown, key=scores.__getitem__)
    others = [sheet.title for sheet in shown if sheet is not chosen and scores[sheet]]
    if others:
        notices.warning(
            f"{path}: the sheet {chosen.title!r} is read, and not {', '.join(map(repr, others))}. "
            f'--sheet "{others[0]}" reads that one.'
        )
    elif chosen.sheet_state != "visible":
        notices.warning(f"{path}: the hidden sheet {chosen.title!r} is read, as no other fits.")
    return chosen


def _holds(archive: zipfile.ZipFile, part: str, pattern: bytes) -> bool:
    names = (name for name in archive.namelist() if part in name)
    return any(re.search(pattern, archive.read(name)) for name in names)


def _uncomputed(stored: Any, written: Any, stale: bool) -> set[tuple[int, int]]:
    """Where formulas have no value. Some writers store 0 for all, and mark the book stale."""
    empty, every = set(), set()
    rows = zip(stored.iter_rows(), written.iter_rows(), strict=True)
    for line, (values, formulas) in enumerate(itertools.islice(rows, MAX_ROWS), 1):
        for index, (value, formula) in enumerate(zip(values, formulas, strict=True)):
            if formula.data_type == "f" and index < _MOST_COLUMNS:
                every.add((line, index))
                stale = stale and value.value == 0
                if value.value is None and value.data_type != "str":  # not a computed ""
                    empty.add((line, index))
    return every if stale else empty
