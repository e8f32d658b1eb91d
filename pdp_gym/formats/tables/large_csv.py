"""The columns of a large CSV file, split by pyarrow."""

import functools
from collections.abc import Callable, Sequence
from csv import Error, reader

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from pdp_gym.formats.tables import arrow
from pdp_gym.formats.tables.column import RawTable, TextColumn
from pdp_gym.formats.text.words import TextRow

_MOST_ODD = 20_000
_Read = Callable[[list[TextRow]], RawTable]


def split(
    data: bytes,
    lines: int,
    separator: str,
    header: TextRow,
    wanted: Sequence[int],
    read: _Read,
) -> RawTable | None:
    """None unless each line is one row. The few rows of another width go to `read`."""
    start = 0
    for _ in range(header.line):
        start = data.find(b"\n", start) + 1
    quoted = data.find(b'"', start) >= 0
    if not start or "\n" in "".join(header.words) or (quoted and f'{separator} "'.encode() in data):
        return None
    names = [str(index) for index in range(len(header.words))]
    growing, kept, odd = {index: arrow.GrowingColumn() for index in wanted}, [], []

    def set_aside(row: csv.InvalidRow) -> str:
        odd.append(TextRow(header.line + row.number, _split_line(row.text, separator)))
        return "skip" if len(odd) < _MOST_ODD else "error"

    parsing = {"newlines_in_values": quoted, "ignore_empty_lines": False}
    try:
        for batch in csv.open_csv(
            pa.BufferReader(pa.py_buffer(data)[start:]),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 20),
            csv.ParseOptions(delimiter=separator, invalid_row_handler=set_aside, **parsing),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        ):
            trimmed = {index: _trimmed(batch[index]) for index in wanted}
            kept.append(_is_data(batch, list(trimmed.values()), header.words))
            for index, cells in trimmed.items():
                growing[index].extend(cells)
    except pa.ArrowInvalid:
        return None
    is_data, last = np.concatenate([np.zeros(0, bool), *kept]), lines + (not data.endswith(b"\n"))
    if not is_data.any() or header.line + len(is_data) + len(odd) != last:
        return None
    other, columns = read(odd), dict[int, TextColumn]()
    numbers = np.delete(np.arange(last + 1), [line for line, _ in odd])[header.line + 1 :]
    numbers = np.append(numbers, other.lines)
    rows = np.flatnonzero(np.append(is_data, np.ones(len(other.lines), bool)))
    rows = rows[numbers[rows].argsort(kind="stable")]
    for index in wanted:
        growing[index].extend(other.columns[index].texts())
        column = growing.pop(index).done()
        columns[index] = column if is_data.all() and not odd else column.take(rows)
    places = np.searchsorted(numbers[rows], other.lines).tolist()
    return RawTable(columns, numbers[rows], {places[at]: why for at, why in other.faults.items()})


def _split_line(text: str, separator: str) -> list[str]:
    try:
        [cells] = reader([text], delimiter=separator, skipinitialspace=True)
    except Error:
        cells = text.split(separator)
    return list(map(str.strip, cells)) or [""]


def _trimmed(cells: pa.Array) -> pa.Array:
    chars = arrow.chars_of(cells)
    return pc.utf8_trim_whitespace(cells) if len(chars) and chars.min() <= ord(" ") else cells


def _is_data(batch: pa.RecordBatch, wanted: list[pa.Array], header: list[str]) -> np.ndarray:
    """Which rows are not empty, a comment, or the header again."""
    # A row whose last three wanted cells are filled is none of the first two.
    full = len(wanted) > 2 and all(arrow.is_filled(cells).all() for cells in wanted[-3:])
    if full and not arrow.is_among(wanted[-1], header).any():
        return np.ones(len(batch), bool)
    columns = list(map(_trimmed, batch.columns))
    filled = np.sum([arrow.is_filled(cells) for cells in columns], axis=0)
    same = (arrow.is_among(cells, [name]) for cells, name in zip(columns, header, strict=True))
    comment = (filled <= 2) & arrow.matches(columns[0], "^#")
    return (filled > 0) & ~comment & ~functools.reduce(np.logical_and, same)
