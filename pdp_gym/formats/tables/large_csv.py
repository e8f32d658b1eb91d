"""The columns of a large CSV file, split by pyarrow."""

import functools
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from pdp_gym.formats.tables.arrow import ArrowColumn, is_among, is_filled, matches
from pdp_gym.formats.tables.column import Column
from pdp_gym.formats.text import Row


def split(
    data: bytes, separator: str, header: Row, wanted: Sequence[int]
) -> tuple[dict[int, Column], np.ndarray] | None:
    """The wanted columns, and each row's line. None unless each line is one row of full width."""
    start = 0
    for _ in range(header.line):
        start = data.find(b"\n", start) + 1
    quoted = data.find(b'"', start) >= 0
    if not start or "\n" in "".join(header.words) or (quoted and f'{separator} "'.encode() in data):
        return None
    names = [str(index) for index in range(len(header.words))]
    pieces: dict[int, list[pa.Array]] = {index: [] for index in wanted}
    kept = []
    try:
        for batch in csv.open_csv(
            pa.BufferReader(pa.py_buffer(data)[start:]),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 22),
            csv.ParseOptions(
                delimiter=separator, newlines_in_values=quoted, ignore_empty_lines=False
            ),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        ):
            trimmed = {index: pc.utf8_trim_whitespace(batch[index]) for index in wanted}
            kept.append(_is_data(batch, list(trimmed.values()), header.words))
            for index, cells in trimmed.items():
                pieces[index].append(cells)
    except pa.ArrowInvalid:
        return None
    is_data = np.concatenate([np.zeros(0, bool), *kept])
    if not kept or len(is_data) != data.count(b"\n", start) + (not data.endswith(b"\n")):
        return None
    rows, columns = np.flatnonzero(is_data), {}
    for index in wanted:
        column = ArrowColumn(pa.concat_arrays(pieces.pop(index)))
        columns[index] = column if is_data.all() else column.take(rows)
        pa.default_memory_pool().release_unused()
    return columns, rows + header.line + 1


def _is_data(batch: pa.RecordBatch, wanted: list[pa.Array], header: list[str]) -> np.ndarray:
    """Which rows are not empty, a comment, or the header again."""
    # A row whose last three wanted cells are filled is none of the first two.
    full = len(wanted) > 2 and all(is_filled(cells).all() for cells in wanted[-3:])
    if full and not is_among(wanted[-1], header).any():
        return np.ones(len(batch), bool)
    columns = [pc.utf8_trim_whitespace(cells) for cells in batch.columns]
    filled = np.sum([is_filled(cells) for cells in columns], axis=0)
    same = (is_among(cells, [name]) for cells, name in zip(columns, header, strict=True))
    comment = (filled <= 2) & matches(columns[0], "^#")
    return (filled > 0) & ~comment & ~functools.reduce(np.logical_and, same)
