"""From bytes to text, and from text to rows of words, however the file was saved."""

import codecs
import contextlib
import io
import logging
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pdp_gym.formats.numerals import Numerals
from pdp_policies.common.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp932",
    "gbk",
    "cp949",
    "mac_roman",
]
_SPACES, _INVISIBLE = "\u00a0\u2007\u2009\u202f", "\ufeff\u200b"
_PIECE = 1 << 22
_SPACED_NUMBERS = re.compile(r"\d +[-+\d]")
notices = logging.getLogger("pdp_gym")


def folded(name: str) -> str:
    """A name as it is compared: whatever its case, and however its accents are encoded."""
    return unicodedata.normalize("NFC", name).casefold()


def count_lines(data: bytes, start: int = 0, end: bytes = b"\n") -> int:
    """Quicker than `bytes.count`, which shows in a large file."""
    chars = np.frombuffer(data, np.uint8)
    pieces = range(start, len(data), _PIECE)
    return sum(int(np.count_nonzero(chars[at : at + _PIECE] == end[0])) for at in pieces)


class NotText(InputError):
    """A file of binary data."""


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """The text of a file, with plain line ends and spaces."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    head = data[:4000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}; try utf-8 or cp1252.") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{path}: not valid {encoding} text; it may be cut off.") from None
        text = _decode_code_page(data, path)
    if "\0" in text.rstrip("\0"):
        raise NotText(f"{path}: not a text file. Save it as CSV or xlsx.")
    text = text.rstrip("\0\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        for char in _SPACES + _INVISIBLE:
            text = text.replace(char, " " * (char in _SPACES))
    if not text.strip():
        raise InputError(f"{path}: the file is empty.")
    return text


def as_utf8(data: bytes, path: Path, encoding: str | None = None) -> bytes:
    """`decode` as UTF-8 bytes, but for CRLF. A large file that is clean already is not copied."""
    plain_ends = b"\r" not in data or count_lines(data, 0, b"\r") == count_lines(data)
    if encoding is None and b"\0" not in data and plain_ends:
        with contextlib.suppress(UnicodeError):
            if not data.isascii():
                decoder = codecs.getincrementaldecoder("utf-8")()
                for at in range(0, len(data), _PIECE):
                    decoder.decode(data[at : at + _PIECE], at + _PIECE >= len(data))
                for char in _SPACES + _INVISIBLE:
                    if all(byte in data for byte in char.encode()):  # much the quicker search
                        data = data.replace(char.encode(), b" " * (char in _SPACES))
            return data.rstrip(b"\x1a")
    return decode(data, path, encoding).encode(errors="replace")


def _decode_code_page(data: bytes, path: Path) -> str:
    """No code page marks itself. The numbers read the same in all, so a guess is safe, and told."""
    from charset_normalizer import from_bytes

    encoding = "cp1252"
    head = data[: 10**6].decode(errors="replace")
    if len(re.findall("[^\0-\x7f\ufffd]", head)) > head.count("\ufffd"):
        encoding = "utf-8"  # with a stray byte or two
    elif re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data[:_PIECE]):  # unlike Western
        sample = b"\n".join(line for line in data[: 10**6].splitlines() if not line.isascii())
        guess = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        encoding = guess.encoding if guess else "latin-1"
    if 0 not in data:
        notices.warning(
            f"{path}: not valid UTF-8, so read as {encoding}. --encoding names another."
        )
    return data.decode(encoding, errors="replace")


class Row(NamedTuple):
    line: int
    words: list[str]

    @property
    def keyword(self) -> str:
        return self.words[0].upper().rstrip(":")

    @property
    def is_numeric(self) -> bool:
        return bool(re.fullmatch(r"[-+−]?[\d.,]+([eE][-+]?\d+)?", self.words[0]))


def split_rows(text: str) -> Iterator[Row]:
    """The lines that hold something, split at spaces, tabs, semicolons or commas."""
    for number, line in enumerate(io.StringIO(text), 1):
        if not line.lstrip().startswith("#"):
            commas_split = not (";" in line or "\t" in line or _SPACED_NUMBERS.search(line))
            if words := re.findall(r'[^\s;",:]+' if commas_split else r'[^\s;":]+', line):
                yield Row(number, words)


class Sheet:
    """A benchmark file as rows of words."""

    def __init__(self, text: str, path: Path, decimal: str | None = None) -> None:
        self.path, self.rows = path, list(split_rows(text))
        words = (word for row in self.rows if row.is_numeric for word in row.words)
        self._numerals = Numerals(words, decimal)

    def error(self, row: Row | None, cause: str) -> InputError:
        return InputError(f"{self.path}{f', line {row.line}' if row else ''}: {cause}")

    def numbers(self, row: Row, *counts: int) -> list[float]:
        """A row that must consist of one of these counts of numbers."""
        if len(row.words) not in counts:
            hint = " The file seems to be cut off." if row is self.rows[-1] else ""
            wanted = " or ".join(map(str, counts))
            raise self.error(
                row, f"{wanted} numbers are needed, and it has {len(row.words)}.{hint}"
            )
        try:
            return self._numerals.parse_all(row.words)
        except InputError as error:
            raise self.error(row, f"(row {row.words[0][:20]}) {error}") from None

    def find(self, keyword: str) -> int:
        """The index of the row that starts with a keyword."""
        for index, row in enumerate(self.rows):
            if row.keyword == keyword:
                return index
        raise self.error(None, f"there is no {keyword} line. The file may be cut off.")

    def setting(self, keyword: str) -> float:
        row = self.rows[self.find(keyword)]
        return self.numbers(Row(row.line, row.words[1:]), 1)[0]

    def whole(self, row: Row, value: float, what: str) -> int:
        if value % 1:
            raise self.error(row, f"{what} must be a whole number, not {value:g}.")
        return int(value)
