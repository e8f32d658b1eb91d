"""From bytes to text, however the file was saved."""

import codecs
import contextlib
import logging
import re
import unicodedata
from pathlib import Path

import numpy as np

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
