"""From bytes to text, however the file was saved."""

import codecs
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


def count_lines(data: bytes, end: bytes = b"\n") -> int:
    """Quicker than `bytes.count`, which shows in a large file."""
    chars = np.frombuffer(data, np.uint8)
    pieces = range(0, len(data), _PIECE)
    return sum(int(np.count_nonzero(chars[at : at + _PIECE] == end[0])) for at in pieces)


def is_utf8(data: bytes) -> bool:
    """Piece by piece, since the text of a large file can take four times its size."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for at in () if data.isascii() else range(0, len(data), _PIECE):
            decoder.decode(data[at : at + _PIECE], at + _PIECE >= len(data))
    except UnicodeError:
        return False
    return True


def decode(data: bytes, path: Path) -> str:
    """The text of a file, with plain line ends and spaces."""
    return as_utf8(data, path, "Save it as plain text.").decode().replace("\r\n", "\n")


def as_utf8(data: bytes, path: Path, hint: str, encoding: str | None = None) -> bytes:
    """With plain spaces, and LF or CRLF. A large file that is clean already is not copied.
    The `hint` is for one that is no text."""
    if encoding or b"\0" in data or not is_utf8(data):
        data = _text(data, path, encoding).encode(errors="replace")
        if b"\0" in data.rstrip(b"\0"):
            raise InputError(f"{path}: this is not a text file.\n{hint}")
    if b"\r" in data and count_lines(data, b"\r") != data.count(b"\r\n"):
        data = re.sub(rb"\r\r?\n|\r", b"\n", data)
    for char in "" if data.isascii() else _SPACES + _INVISIBLE:
        if all(byte in data for byte in char.encode()):  # much the quicker search
            data = data.replace(char.encode(), b" " * (char in _SPACES))
    if not (data := data.rstrip(b"\0\x1a")) or data.isspace():
        raise InputError(f"{path}: the file is empty.")
    return data


def _text(data: bytes, path: Path, encoding: str | None) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    head = data[:4000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}; try utf-8 or cp1252.") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{path}: not valid {encoding} text; it may be cut off.") from None
        return _decode_code_page(data, path)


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
