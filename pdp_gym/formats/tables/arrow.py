"""Long columns, held and converted by pyarrow. Only large and typed tables import this.

Arrays cross to and from NumPy by their buffers: pyarrow's own ways import pandas, which is slow.
"""

import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pdp_gym.formats.tables.column import EMPTY, TextColumn, cell_text, filled_in, no_values

_SAMPLE = 2000
_IN_EMPTY = ord(min(map(max, EMPTY - {""})))
"""Each word for no value has this letter or a later one, as numbers and times do not."""
_MINUTE = 60_000_000
_NUMBER = {".": r"^-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$", ",": r"^-?\d+(,\d+)?$"}
_ISO = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,9})?)?"
_ZONE = r"(Z|[-+]\d\d(:?\d\d)?)$"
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


def chars_of(array: Any) -> np.ndarray:
    """The bytes of text cells; of a slice, those of the whole. Beyond ASCII they are negative."""
    return np.frombuffer(array.buffers()[2] or b"", np.int8)


def is_filled(array: Any) -> np.ndarray:
    lengths = to_numpy(pc.binary_length(array), np.int32)
    if lengths.min(initial=99) > max(map(len, EMPTY)) or chars_of(array).max(initial=0) < _IN_EMPTY:
        return lengths > 0
    return ~is_among(array, sorted(EMPTY))


def _floats(cells: Any) -> np.ndarray:
    values = to_numpy(cells.cast(pa.float64(), safe=False), float)
    return np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values


def _micros(cells: Any, zone: str | None = None) -> np.ndarray:
    nanos = to_numpy(cells.cast(pa.timestamp("ns", zone)), np.int64)
    return np.floor_divide(nanos, 1000, out=np.empty(len(nanos)))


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
        chosen = rows[:: 1 + len(rows) // _SAMPLE]
        sample = TextColumn(self.take(chosen).texts()).examples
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
            extremes = (numbers == most.reduce(numbers) for most in (np.fmin, np.fmax))
            return [int(rows.argmax()) for rows in (*extremes, numbers > np.floor(numbers))]
        is_stamped = (stamps := self.stamps) and np.isfinite(stamps[0]).sum() == filled
        is_text = not is_stamped and self.cells.type == pa.string()
        if not (is_text and any((chars_of(self.cells) == mark).any() for mark in b",./-")):
            return []
        return [int(matches(self.cells, pattern).argmax()) for pattern in _TELLING]

    def _at(self, rows: np.ndarray, convert: Callable[[Any], np.ndarray]) -> np.ndarray:
        """The cells in a mask, converted; NaN for the others."""
        cells = self.cells if rows.all() else _take(self.cells, np.flatnonzero(rows))
        return filled_in(no_values(len(self)), rows, convert(cells))

    def _cast(self, pattern: str, cast: Callable[[Any], np.ndarray], trust: bool = True) -> Any:
        """The cells that match, converted; or None. A cast is all or nothing, and slow to fail.
        If we `trust` it to refuse the other cells, a sample of them is matched first."""
        rows = np.flatnonzero(self.filled)
        probe = matches(_take(self.cells, rows[:: 1 + len(rows) // 100]), pattern)
        if probe.any():
            if probe.all() and trust:
                with contextlib.suppress(pa.ArrowInvalid):
                    return self._at(self.filled, cast)
            with contextlib.suppress(pa.ArrowInvalid):
                return self._at(matches(self.cells, pattern), cast)
        return None

    def numbers(self, decimal: str) -> np.ndarray:
        return self._with_point if decimal == "." else self._numbers(decimal)

    @functools.cached_property
    def _with_point(self) -> np.ndarray:
        return self._numbers(".")

    def _numbers(self, decimal: str) -> np.ndarray:
        def cast(cells: Any) -> np.ndarray:
            return _floats(cells if decimal == "." else pc.replace_substring(cells, ",", "."))

        numbers = self._cast(_NUMBER[decimal], cast, trust=decimal == ".")
        return no_values(len(self)) if numbers is None else numbers

    @functools.cached_property
    def stamps(self) -> tuple[np.ndarray, np.ndarray] | None:
        naive = self._cast(_ISO + "$", _micros)
        wall = self._cast(_ISO + _ZONE, lambda c: _micros(c, "UTC")) if naive is None else naive
        if wall is None:
            return None
        # The cast also takes a date alone, and a spreadsheet's time on a day in 1899.
        sound = (to_numpy(pc.binary_length(self.cells), np.int32) >= 16) & (wall > 0)
        wall[~sound] = np.nan
        if naive is not None:
            return wall, no_values(len(self))
        try:
            written = self._at(sound, lambda cells: _micros(pc.utf8_slice_codeunits(cells, 0, 16)))
        except pa.ArrowInvalid:
            return None
        offset = written - wall // _MINUTE * _MINUTE
        return wall + offset, offset

    def halves(self) -> tuple[TextColumn, TextColumn] | None:
        if self.cells.type != pa.string() or not matches(self.cells[:_SAMPLE], _HALVES).any():
            return None
        parts = pc.extract_regex(self.cells, _HALVES)
        return ArrowColumn(parts.field(0)), ArrowColumn(parts.field(1))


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

    def numbers(self, decimal: str) -> np.ndarray:
        is_numeric = not pa.types.is_temporal(self.cells.type)
        return self._at(self.filled, _floats) if is_numeric else no_values(len(self))

    @property  # quick to work out again, and large to keep
    def stamps(self) -> tuple[np.ndarray, np.ndarray] | None:
        own = self.cells.type
        if not pa.types.is_timestamp(own):
            return None
        instant = to_numpy(self.cells, np.int64)
        wall = to_numpy(pc.local_timestamp(self.cells), np.int64) if own.tz else instant
        sound = self.filled & (wall > 0) & (wall < 1e17)
        offset = np.where(sound, wall - instant, np.nan) if own.tz else no_values(len(self))
        return np.where(sound, wall, np.nan), offset


class GrowingColumn:
    """Text that comes in pieces. It grows in place: joining them would need its memory twice."""

    def __init__(self) -> None:
        self._ends, self._chars = bytearray(4), bytearray()

    def extend(self, cells: Any) -> None:
        """By a list, or by an array that is no slice."""
        cells = strings(cells) if isinstance(cells, list) else cells
        ends = np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1)
        self._ends += (ends[1:] + len(self._chars)).data
        self._chars += chars_of(cells)[: ends[-1]].data

    def done(self) -> ArrowColumn:
        buffers = [None, pa.py_buffer(self._ends), pa.py_buffer(self._chars)]
        return ArrowColumn(pa.Array.from_buffers(pa.string(), len(self._ends) // 4 - 1, buffers))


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
