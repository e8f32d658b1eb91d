"""Where a table comes from. Its header and first rows are at hand before the rest is loaded."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pdp_gym.formats.tables.column import EMPTY, RawTable, TextColumn, cell_text
from pdp_gym.formats.tables.rows import (
    HEAD_ROWS,
    NO_VALUE,
    UNCOMPUTED,
    Score,
    check_count,
    csv_rows,
    separator_of,
    split_line,
    xlsx_rows,
)
from pdp_gym.formats.text.decoding import count_lines
from pdp_gym.formats.text.files import InputFile, check_unpacked, is_frame
from pdp_gym.formats.text.words import TextRow
from pdp_policies.common.errors import InputError

_SAMPLE_ROWS = 1000
# Below these, importing pyarrow costs more than it saves.
LARGE_BYTES, LARGE_ROWS = 1_500_000, 20_000


@dataclass
class TableSource:
    name: str
    """For messages."""
    stem: str
    header: TextRow
    first_rows: list[list[str]]
    load: Callable[[Sequence[int]], RawTable]
    """Reads the columns at these positions. It can be called once."""

    def sample(self, index: int) -> list[str]:
        """The first filled cells of a column."""
        cells = (row[index] for row in self.first_rows if index < len(row))
        return [cell for cell in cells if cell not in EMPTY]


def open_table(given: Any, score: Score, sampled: int = _SAMPLE_ROWS) -> TableSource:
    """A path, a file or a DataFrame. The header is the row near the top that scores highest."""
    if is_frame(given):
        return _from_frame(given)
    file = given if isinstance(given, InputFile) else InputFile(given)
    if kind := file.foreign_kind:
        raise InputError(
            f"{file.path}: this is {kind}. A table can be CSV, TSV, xlsx, Parquet or gzipped CSV."
        )
    if file.is_parquet:
        return _from_parquet(file)
    separator = "" if file.is_workbook else separator_of(file, score)
    rows = csv_rows(file, separator) if separator else iter(xlsx_rows(file.data, file.path, score))
    head = list(itertools.islice(rows, HEAD_ROWS + sampled))
    header = _header(head[:HEAD_ROWS], score)

    def load(wanted: Sequence[int]) -> RawTable:
        nonlocal rows
        rest, rows, found = rows, iter(()), None
        if separator and len(file.utf8) > LARGE_BYTES:
            from pdp_gym.formats.tables.large_csv import merged, split

            check_count((lines := count_lines(file.utf8)) // 2, file.path)
            found = split(file.utf8, lines, separator, header, wanted)
        file.release()
        if found:
            table, odd = found
            check_count(len(table.lines), file.path)
            others = (TextRow(line, split_line(text, separator)) for line, text in odd)
            other = _from_rows(_below(header, others), header, wanted, file.path)
            return merged(table, other) if len(other.lines) else table
        return _from_rows(_below(header, itertools.chain(head, rest)), header, wanted, file.path)

    first_rows = [row.words for row in _below(header, head)]
    return TableSource(str(file.path), file.plain_path.stem, header, first_rows, load)


def _header(head: list[TextRow], score: Score) -> TextRow:
    best = max(head, key=lambda row: score(row.words), default=TextRow(1, []))
    return best if score(best.words) else max(head, key=lambda row: len(row.words), default=best)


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
    pieces: dict[int, list[Any]] = {index: [] for index in wanted}
    lines: list[int] = []
    faults, large = {}, False
    while chunk := list(itertools.islice(rows, LARGE_ROWS)):
        large = large or len(chunk) == LARGE_ROWS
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
            if large:
                from pdp_gym.formats.tables.arrow import strings

                piece.append(strings(cells))
            else:
                piece.extend(cells)
        lines += [row.line for row in chunk]
        check_count(len(lines), path)
    if large:
        import pyarrow as pa

        from pdp_gym.formats.tables.arrow import ArrowColumn

        joined: dict[int, TextColumn] = {
            index: ArrowColumn(pa.concat_arrays(pieces.pop(index))) for index in wanted
        }
        return RawTable(joined, np.array(lines), faults)
    return RawTable(
        {i: TextColumn(cells) for i, cells in pieces.items()}, np.array(lines, int), faults
    )


def _typed(
    name: str, stem: str, labels: Iterable[Any], fetch: Callable[[int, int | None], TextColumn]
) -> TableSource:
    """`fetch` gives a column, or its first rows. Rows are counted from 1."""
    names = [cell_text(label) for label in labels]
    sampled = (fetch(index, _SAMPLE_ROWS).texts() for index in range(len(names)))

    def load(wanted: Sequence[int]) -> RawTable:
        columns = {index: fetch(index, None) for index in wanted}
        filled = np.any([column.filled() for column in columns.values()], axis=0)
        if not filled.all():
            others = [fetch(index, None).filled() for index in range(len(names))]
            filled = np.any(others, axis=0)
            columns = {i: column.take(np.flatnonzero(filled)) for i, column in columns.items()}
        return RawTable(columns, np.flatnonzero(filled) + 1)

    return TableSource(
        name, stem, TextRow(0, names), list(map(list, zip(*sampled, strict=True))), load
    )


def _from_parquet(file: InputFile) -> TableSource:
    import pyarrow as pa
    from pyarrow import parquet

    from pdp_gym.formats.tables.arrow import column_of

    def damaged(error: Exception) -> InputError:
        return InputError(f"{file.path}: not a readable Parquet file ({str(error).strip()}).")

    try:
        stored = parquet.ParquetFile(pa.BufferReader(file.data))
        names, facts = stored.schema_arrow.names, stored.metadata
        size = sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups))
    except (pa.ArrowException, OSError, ValueError) as error:
        raise damaged(error) from None
    check_count(facts.num_rows, file.path)
    check_unpacked(size, file.path)

    def fetch(index: int, rows: int | None) -> TextColumn:
        name, twin = names[index], names[:index].count(names[index])
        try:
            if rows and facts.num_rows:
                batch = next(stored.iter_batches(rows, columns=[name], use_threads=False))
                return TextColumn(column_of(batch[twin]).texts())
            return column_of(stored.read([name], use_threads=False)[twin])
        except (pa.ArrowException, OSError, ValueError, OverflowError, LookupError) as error:
            raise damaged(error) from None
        except StopIteration:
            raise damaged(ValueError("it lacks its rows")) from None

    return _typed(str(file.path), file.plain_path.stem, names, fetch)


def _from_frame(frame: Any) -> TableSource:
    import pyarrow as pa

    from pdp_gym.formats.tables.arrow import column_of

    check_count(len(frame), "DataFrame")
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

    return _typed("DataFrame", "orders", frame.columns, fetch)


def open_beside(given: Any, score: Score, encoding: str | None) -> TableSource:
    """A table that goes with a log, whose `--encoding` holds for it only if it is no UTF-8."""
    if is_frame(given):
        return _from_frame(given)
    file = InputFile(given)
    try:
        file.data.decode()
    except UnicodeError:
        file.encoding = encoding
    return open_table(file, score)
