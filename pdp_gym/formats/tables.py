"""CSV, TSV and xlsx files as rows of text cells."""

import csv
import io
import itertools
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from pdp_gym.formats.text import Row
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import MAX_FILE_BYTES

HEAD_ROWS = 50
MAX_ROWS = 2_000_000
_MOST_COLUMNS = 1000
Score = Callable[[list[str]], int]


def csv_rows(text: str, path: Path, score: Score) -> Iterator[Row]:
    """The rows that hold something, split at the separator under which a row scores highest."""
    head = text[:200_000].split("\n")[:HEAD_ROWS]

    def best(separator: str) -> int:
        return max(score([cell.strip(' "') for cell in line.split(separator)]) for line in head)

    separator = max(",;\t|", key=best)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            words = [cell.strip() for cell in cells]
            if any(words):
                yield Row(line, words)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}, row {line}: a quotation mark is not closed.") from None


def xlsx_rows(data: bytes, path: Path, score: Score) -> list[Row]:
    """The rows of the sheet that has the highest-scoring row near its top."""
    import openpyxl

    def rows(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if line > MAX_ROWS:
                raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} rows.")
            words = [_text(value) for value in values[:_MOST_COLUMNS]]
            if any(words):
                yield Row(line, words)

    def best(sheet: Any) -> int:
        return max((score(r.words) for r in itertools.islice(rows(sheet), HEAD_ROWS)), default=0)

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).filelist)
            > MAX_FILE_BYTES
        ):
            raise InputError(
                f"{path}: unpacked, larger than the limit of {MAX_FILE_BYTES // 10**6} MB."
            )
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            found = list(rows(max(book.worksheets, key=best)))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in openpyxl
        raise InputError(f"{path}: not a readable xlsx workbook ({error}).") from None
    width = max((len(row.words) for row in found), default=0)
    return [Row(row.line, row.words + [""] * (width - len(row.words))) for row in found]


def _text(value: Any) -> str:
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, float):
        # The extra 0 keeps 1.234 from being taken for a number with a thousands point.
        text = repr(value)
        return str(int(value)) if value.is_integer() else text + "0" * (text[-4:-3] == ".")
    return "" if value is None else str(value).replace("\u00a0", " ").strip()
