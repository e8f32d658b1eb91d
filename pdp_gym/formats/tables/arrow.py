"""Long columns, held and converted by pyarrow. Only large and typed tables import this.

Arrays cross to and from NumPy by their buffers: pyarrow's own ways import pandas, which is slow.
"""

import contextlib
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pdp_gym.formats.tables.column import EMPTY, TextColumn, Timestamps, cell_text

_SAMPLE = 2000
_MINUTE = 60_000_000
_NUMBER = {".": r"^-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$", ",": r"^-?\d+(,\d+)?$"}
_ISO = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,9})?)?"
_HALVES = r"^(?P<date>[^:]{6,30}?)[ T,]+(?P<clock>\d\d?:\d\d.*)$"
_PERIODS = {
    b'{"freq": "%b"}' % unit: seconds
    for unit, seconds in ((b"D", 86400), (b"h", 3600), (b"min", 60), (b"s", 1))
}
# A cell that settles the decimal mark, or whether the day or the month comes first.
_TELLING = (
    r"^[-+]?[\d. ]*,(\d\d?|\d{4,})$",
    r"^[-+]?[\d, ]*\.(\d\d?|\d{4,})$",
    r"^(1[3-9]|[23]\d)[-/.] ?\d\d?[-/.]",
    r"^\d\d?[-/.] ?(1[3-9]|[23]\d)[-/.]",
)


def strings(cells: Sequence[str]) -> Any:
    """Text cells, none of which holds a NUL, as an array."""
    data = np.frombuffer("\0".join([*cells, ""]).encode(errors="replace"), np.uint8)
    ends = np.flatnonzero(data == 0)
    offsets = np.append(0, ends - np.arange(len(ends))).astype(np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data[data != 0])]
    return pa.Array.from_buffers(pa.string(), len(cells), buffers)


def to_numpy(array: Any, dtype: Any) -> np.ndarray:
    """The values of an array of a fixed width. Those of its nulls are arbitrary."""
    if not len(array):
        return np.zeros(0, dtype)
    if dtype is bool:
        return to_numpy(array.cast(pa.uint8()), np.uint8).astype(bool)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def _take(array: Any, rows: np.ndarray) -> Any:
    indices = pa.py_buffer(np.ascontiguousarray(rows, np.int64))
    return array.take(pa.Array.from_buffers(pa.int64(), len(rows), [None, indices]))


def is_among(array: Any, cells: Sequence[str]) -> np.ndarray:
    return to_numpy(pc.is_in(array, value_set=strings(cells)), bool)


def matches(array: Any, pattern: str) -> np.ndarray:
    return to_numpy(pc.match_substring_regex(array, pattern), bool)


def is_filled(array: Any) -> np.ndarray:
    lengths = to_numpy(pc.binary_length(array), np.int32)
    if not len(array) or lengths.min() > max(map(len, EMPTY)):
        return np.ones(len(array), bool)
    return ~is_among(array, sorted(EMPTY))


class ArrowColumn(TextColumn):
    """Text with no nulls."""

    def texts(self) -> list[str]:
        return self.cells.to_pylist()

    def take(self, rows: np.ndarray) -> TextColumn:
        return type(self)(_take(self.cells, rows))

    def replaced(self, cells: list[str], codes: np.ndarray) -> TextColumn:
        return ArrowColumn(strings(cells)).take(codes)

    @functools.cached_property
    def filled(self) -> np.ndarray:
        return is_filled(self.cells)

    @functools.cached_property
    def distinct(self) -> tuple[list[str], np.ndarray]:
        encoded = pc.dictionary_encode(self.cells, null_encoding="encode")
        return type(self)(encoded.dictionary).texts(), to_numpy(encoded.indices, np.int32)

    @functools.cached_property
    def examples(self) -> list[str]:
        rows = np.flatnonzero(self.filled)
        chosen = rows[:: 1 + len(rows) // _SAMPLE].tolist()
        sample = TextColumn(self.take(np.array(chosen, int)).texts()).examples
        if len(rows) == len(chosen):
            return sample
        if 2 * len(sample) < len(chosen) and len(self.distinct[0]) < 5 * _SAMPLE:
            return super().examples
        rare = self.take(np.array(self._rare(len(rows)), int))
        return sample + TextColumn(rare.texts()).examples

    def _rare(self, filled: int) -> list[int]:
        """Rows that a sample might miss, and that bear on how the others are read."""
        numbers = self.numbers(".")
        if np.isfinite(numbers).sum() == filled:
            fraction = np.argmax(numbers > np.floor(numbers))
            return [int(np.nanargmin(numbers)), int(np.nanargmax(numbers)), int(fraction)]
        if (stamps := self.stamps) and len(stamps.rows) == filled:
            return []
        if not self._has_any(b",./-"):
            return []
        return [int(matches(self.cells, pattern).argmax()) for pattern in _TELLING]

    def _has_any(self, chars: bytes) -> bool:
        data = self.cells.buffers()[2].to_pybytes()
        return any(char in data for char in chars)

    def _cast(self, kind: Any, pattern: str, comma: bool = False) -> tuple[np.ndarray, Any] | None:
        """The rows that convert, and their values. A cast is all or nothing, and slow to fail."""

        def cast(rows: np.ndarray) -> tuple[np.ndarray, Any]:
            cells = self.cells if len(rows) == len(self) else _take(self.cells, rows)
            return rows, (pc.replace_substring(cells, ",", ".") if comma else cells).cast(kind)

        rows = np.flatnonzero(self.filled)
        probe = matches(_take(self.cells, rows[:: 1 + len(rows) // 100]), pattern)
        if probe.any():
            if probe.all() and not comma:
                with contextlib.suppress(pa.ArrowInvalid):
                    return cast(rows)
            with contextlib.suppress(pa.ArrowInvalid):
                return cast(np.flatnonzero(matches(self.cells, pattern)))
        return None

    def numbers(self, decimal: str) -> np.ndarray:
        return self._with_point if decimal == "." else self._numbers(decimal)

    @functools.cached_property
    def _with_point(self) -> np.ndarray:
        return self._numbers(".")

    def _numbers(self, decimal: str) -> np.ndarray:
        numbers = np.full(len(self), np.nan)
        if found := self._cast(pa.float64(), _NUMBER[decimal], decimal == ","):
            rows, values = found
            numbers[slice(None) if len(rows) == len(self) else rows] = to_numpy(values, float)
            numbers[np.isinf(numbers)] = np.nan
        return numbers

    @functools.cached_property
    def stamps(self) -> Timestamps | None:
        naive = self._cast(pa.timestamp("ns"), _ISO + "$")
        found = naive or self._cast(pa.timestamp("ns", "UTC"), _ISO + r"(Z|[-+]\d\d(:?\d\d)?)$")
        if not found:
            return None
        rows, wall = found[0], to_numpy(found[1], np.int64) // 1000
        # The cast also takes a date alone, and a spreadsheet's time on a day in 1899.
        sound = (to_numpy(pc.binary_length(self.cells), np.int32)[rows] >= 16) & (wall > 0)
        if not sound.all():
            rows, wall = rows[sound], wall[sound]
        if naive:
            return Timestamps(rows, wall, np.broadcast_to(np.nan, len(rows)))
        try:
            minutes = pc.utf8_slice_codeunits(_take(self.cells, rows), 0, 16)
            written = to_numpy(minutes.cast(pa.timestamp("us")), np.int64)
        except pa.ArrowInvalid:
            return None
        offset = written - wall // _MINUTE * _MINUTE
        return Timestamps(rows, wall + offset, offset.astype(float))

    def halves(self) -> tuple[np.ndarray, TextColumn, TextColumn] | None:
        if not matches(self.cells[:_SAMPLE], _HALVES).any():
            return None
        parts = pc.extract_regex(self.cells, _HALVES)
        rows = np.flatnonzero(to_numpy(parts.is_valid(), bool))
        date, clock = (ArrowColumn(_take(parts.field(index), rows)) for index in (0, 1))
        return rows, date, clock


class TypedColumn(ArrowColumn):
    """Numbers, dates, times of day or durations."""

    def texts(self) -> list[str]:
        try:
            return [cell_text(value) for value in self.cells.to_pylist()]
        except (OverflowError, ValueError):  # beyond the years that Python has
            return self.cells.cast(pa.string()).fill_null("").to_pylist()

    @functools.cached_property
    def filled(self) -> np.ndarray:
        return ~to_numpy(pc.is_null(self.cells, nan_is_null=True), bool)

    def _has_any(self, chars: bytes) -> bool:
        return False

    def _cast(self, kind: Any, pattern: str, comma: bool = False) -> tuple[np.ndarray, Any] | None:
        own = self.cells.type
        if kind == pa.float64() and (pa.types.is_integer(own) or pa.types.is_floating(own)):
            rows = np.flatnonzero(self.filled)
            return rows, _take(self.cells, rows).cast(kind, safe=False)
        return None

    @property  # quick to work out again, and large to keep
    def stamps(self) -> Timestamps | None:
        own = self.cells.type
        if not pa.types.is_timestamp(own):
            return None
        rows = np.flatnonzero(self.filled)
        cells = _take(self.cells, rows)
        instant = to_numpy(cells, np.int64)
        wall = to_numpy(pc.local_timestamp(cells), np.int64) if own.tz else instant
        offset = (wall - instant) * (1.0 if own.tz else np.nan)
        sound = (wall > 0) & (wall < 1e17)
        return Timestamps(rows[sound], wall[sound], offset[sound])

    def halves(self) -> None:
        return None


def joined(pieces: list[Any]) -> ArrowColumn:
    return ArrowColumn(pa.concat_arrays(pieces))


def column_of(array: Any, field: Any = None) -> TextColumn:
    """A column from an array of any type. Its `field` may say that its numbers are dates."""
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    extension = ((field and field.metadata) or {}).get(b"ARROW:extension:metadata", b"")
    if isinstance(array.type, pa.ExtensionType):
        array, extension = array.storage, array.type.__arrow_ext_serialize__()
    if seconds := _PERIODS.get(extension):  # pandas counts these periods from 1970
        array = pc.multiply(array, seconds).cast(pa.timestamp("s"))
        array = array.cast(pa.date32()) if seconds == 86400 else array
    if pa.types.is_dictionary(array.type):
        values = array.dictionary
        values = values.cast(pa.string()) if values.type == pa.string_view() else values  # polars
        array = values.take(array.indices)
    kind, types = array.type, pa.types
    if types.is_timestamp(kind):
        return TypedColumn(array.cast(pa.timestamp("us", kind.tz), safe=False))
    if types.is_duration(kind):
        return TypedColumn(array.cast(pa.duration("us"), safe=False))
    if types.is_decimal(kind):
        return TypedColumn(array.cast(pa.string()).cast(pa.float64()))
    if types.is_integer(kind) or types.is_floating(kind) or types.is_temporal(kind):
        return TypedColumn(array)
    try:
        text = array.cast(pa.string())
    except pa.ArrowException:  # lists, records, binary data
        return TextColumn([cell_text(value) for value in array.to_pylist()])
    return ArrowColumn(pc.utf8_trim_whitespace(text.fill_null(strings([""])[0])))
