"""Where a table comes from. Its header and first rows are at hand before the rest is loaded."""

import functools
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from pdp_gym.formats.tables.column import (
    EMPTY,
    NO_VALUE,
    UNCOMPUTED,
    RawTable,
    TextColumn,
    cell_text,
)
from pdp_gym.formats.tables.datetimes import any_timestamp, kind_of
from pdp_gym.formats.tables.rows import HEAD_ROWS, Score, csv_rows, separator_of, xlsx_rows
from pdp_gym.formats.tables.units import spaced
from pdp_gym.formats.text import files
from pdp_gym.formats.text.decoding import count_lines, is_utf8
from pdp_gym.formats.text.files import InputFile, check_count
from pdp_gym.formats.text.words import TextRow

_SAMPLE_ROWS = 1000
_KINDS = "A table can be CSV, TSV, xlsx, Parquet or gzipped CSV."
SURE_HEADER = 6
"""The score of two certain names. A row with less may be data that has a word of ours."""
# Below these, importing pyarrow costs more than it saves.
LARGE_BYTES, LARGE_ROWS = 1_500_000, 20_000
_Fetch = Callable[[int, int | None], TextColumn]
"""Gives the column at a position, or its first rows."""


class ColumnSample:
    """A column's header and its first cells, by which its meaning is judged."""

    def __init__(self, index: int, name: str, rows: list[list[str]]) -> None:
        self.index, self.name, self.words, self._rows = index, name, spaced(name), rows
        self.cells = [row[index] for row in rows if index < len(row) and row[index] not in EMPTY]
        self.kind = kind_of(self.cells)
        self.is_time = self.kind in ("stamps", "clocks")
        self.is_unique = len(set(self.cells)) == len(self.cells)

    def mostly(self, holds: Callable[[str], object]) -> bool:
        return 2 * sum(bool(holds(cell)) for cell in self.cells) > len(self.cells)

    @functools.cached_property
    def moments(self) -> list[datetime | None]:
        return [any_timestamp("".join(row[self.index :][:1])) for row in self._rows[:50]]

    def moments_with(self, other: "ColumnSample") -> list[tuple[datetime, datetime]]:
        """The dates or times of both, in the rows that have both."""
        return [(a, b) for a, b in zip(self.moments, other.moments, strict=True) if a and b]


@dataclass
class TableSource:
    name: str
    """For messages."""
    stem: str
    header: TextRow
    first_rows: list[list[str]]
    load: Callable[[Sequence[int]], RawTable]
    """Reads the columns at these positions. It can be called once."""

    @functools.cached_property
    def samples(self) -> list[ColumnSample]:
        return [ColumnSample(i, name, self.first_rows) for i, name in enumerate(self.header.words)]


def open_table(given: Any, score: Score, options: Any, beside: bool = False) -> TableSource:
    """A path, a file or a DataFrame. The header is the row near the top that scores highest.

    For a table `beside` a log, the encoding in the `ReadOptions` holds only if it is no UTF-8.
    """
    if files.is_frame(given):
        return _from_frame(given)
    file = given if isinstance(given, InputFile) else InputFile(given, _KINDS)
    if file is not given and not (beside and is_utf8(file.data)):
        file.encoding = options.encoding
    if file.is_parquet:
        return _from_parquet(file)
    separator = "" if file.is_workbook else separator_of(file, score)
    if separator:
        rows = csv_rows(file, separator)
    else:
        rows = iter(xlsx_rows(file, score, options.sheet, beside))
    head = list(itertools.islice(rows, HEAD_ROWS + _SAMPLE_ROWS))
    header = _header(head[:HEAD_ROWS], score)

    def load(wanted: Sequence[int]) -> RawTable:
        nonlocal rows
        rest, rows, found = rows, iter(()), None

        def read(some: Iterable[TextRow]) -> RawTable:
            return _from_rows(_below(header, some), header, wanted, file.path)

        if separator and len(file.utf8) > LARGE_BYTES:
            from pdp_gym.formats.tables.large_csv import split

            check_count((lines := count_lines(file.utf8)) // 2, file.path)
            found = split(file.utf8, lines, separator, header, wanted, read)
            check_count(len(found.lines) if found else 0, file.path)
        file.release()
        return found or read(itertools.chain(head, rest))

    first_rows = [row.words for row in _below(header, head)]
    return TableSource(str(file.path), file.plain_path.stem, header, first_rows, load)


def _header(head: list[TextRow], score: Score) -> TextRow:
    best = max(head, key=lambda row: score(row.words), default=TextRow(1, []))
    if not score(best.words):
        return max(head, key=lambda row: len(row.words), default=best)
    if score(best.words) < SURE_HEADER:
        # In `type,base` over `van,depot`, the second row scores higher, and the first is as wide.
        at, width = head.index(best), sum(map(bool, best.words))
        is_like_data = any(score(row.words) for row in head[at + 1 :])
        for index, row in enumerate(head[:at]):
            is_wide = sum(bool(re.match(r"[^\W\d]", word)) for word in row.words) >= width
            is_no_title = width > 1 and (score(row.words) or best.line - row.line == at - index)
            if is_wide and (is_like_data or is_no_title):
                return row
    return best


def _below(header: TextRow, rows: Iterable[TextRow]) -> Iterator[TextRow]:
    """The rows of data: not empty, no comment, and not the header again."""
    for row in rows:
        words = row.words
        if words[0].startswith("#") and sum(word not in EMPTY for word in words) <= 2:
            continue
        if row.line > header.line and words != header.words and not EMPTY.issuperset(words):
            yield row


def _from_rows(
    rows: Iterator[TextRow], header: TextRow, wanted: Sequence[int], path: Path
) -> RawTable:
    width, needed = len(header.words), max(wanted) + 1
    pieces: dict[int, Any] = {index: [] for index in wanted}
    lines: list[int] = []
    faults, large = {}, False
    while chunk := list(itertools.islice(rows, LARGE_ROWS)):
        if not large and (large := len(chunk) == LARGE_ROWS):
            from pdp_gym.formats.tables.arrow import GrowingColumn

            pieces = {index: GrowingColumn() for index in wanted}
        for at, (_, words) in enumerate(chunk, len(lines)):
            if len(words) != width and (len(words) < needed or any(words[width:])):
                faults[at] = (
                    f"it has {len(words)} cells, and the header {width}. The row may be cut off, "
                    "or hold a separator or decimal comma without quotes."
                )
                words += [""] * (needed - len(words))
        for index, piece in pieces.items():
            cells = [row.words[index] for row in chunk]
            if UNCOMPUTED in cells:
                for at in (at for at, cell in enumerate(cells) if cell == UNCOMPUTED):
                    cells[at] = ""
                    cause = f"in the column {header.words[index]}, {NO_VALUE}"
                    faults.setdefault(len(lines) + at, cause)
            piece.extend(cells)
        lines += [row.line for row in chunk]
        check_count(len(lines), path)
    columns = {i: pieces[i].done() if large else TextColumn(pieces[i]) for i in wanted}
    return RawTable(columns, np.array(lines, int), faults)


def _typed(labels: Iterable[Any], fetch: _Fetch, file: InputFile | None = None) -> TableSource:
    """A Parquet `file`, or else a DataFrame. Rows are counted from 1."""
    names = [cell_text(label) for label in labels]
    sampled = (fetch(index, _SAMPLE_ROWS).texts() for index in range(len(names)))

    def load(wanted: Sequence[int]) -> RawTable:
        columns = {index: fetch(index, None) for index in wanted}
        filled = np.any([column.filled for column in columns.values()], axis=0)
        if not filled.all():
            others = [fetch(index, None).filled for index in range(len(names))]
            filled = np.any(others, axis=0)
            columns = {i: column.take(np.flatnonzero(filled)) for i, column in columns.items()}
        return RawTable(columns, np.flatnonzero(filled) + 1)

    name, stem = (str(file.path), file.plain_path.stem) if file else ("DataFrame", "orders")
    first_rows = list(map(list, zip(*sampled, strict=True)))
    return TableSource(name, stem, TextRow(0, names), first_rows, load)


def _from_parquet(file: InputFile) -> TableSource:
    import pyarrow as pa
    from pyarrow import parquet

    from pdp_gym.formats.tables.arrow import column_of

    with files.undamaged(file.path, "Parquet file"):
        stored = parquet.ParquetFile(pa.BufferReader(file.data))
        names, facts = stored.schema_arrow.names, stored.metadata
        size = sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups))
    check_count(facts.num_rows, file.path)
    files.check_unpacked(size, file.path)

    def fetch(index: int, rows: int | None) -> TextColumn:
        name, twin = names[index], names[:index].count(names[index])
        with files.undamaged(file.path, "Parquet file"):
            if rows and facts.num_rows:
                batch = next(stored.iter_batches(rows, columns=[name], use_threads=False))
                return TextColumn(column_of(batch[twin], batch.field(twin)).texts())
            whole = stored.read([name], use_threads=False)
            return column_of(whole[twin], whole.field(twin))

    return _typed(names, fetch, file)


def _from_frame(frame: Any) -> TableSource:
    import pyarrow as pa

    from pdp_gym.formats.tables.arrow import column_of

    table = frame if files.is_pandas(frame) else pa.table(frame)
    check_count(len(table), "DataFrame")
    if isinstance(table, pa.Table):
        return _typed(table.column_names, lambda i, n: column_of(table[i][:n], table.field(i)))
    if levels := [name for name in frame.index.names if name and name not in frame.columns]:
        frame = frame.reset_index(levels)

    def fetch(index: int, rows: int | None) -> TextColumn:
        series = frame.iloc[:rows, index]
        # pyarrow would put datetime objects of several zones into the first one's.
        if series.dtype != object or (len(series) and isinstance(series.iloc[0], str)):
            try:
                return column_of(pa.array(series, from_pandas=True))
            except (pa.ArrowException, OverflowError, UnicodeError):
                pass  # cells of several types
        cells = zip(series.tolist(), series.isna().tolist(), strict=True)
        return TextColumn(["" if absent else cell_text(value) for value, absent in cells])

    return _typed(frame.columns, fetch)
