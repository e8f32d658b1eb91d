"""A user's file, opened: unpacked if it is gzipped, and told apart by its first bytes."""

import contextlib
import functools
import gzip
import io
import sys
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from pdp_gym.formats.text.decoding import as_utf8
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import MAX_FILE_BYTES, PathLike, read_bytes

HEAD_BYTES = 200_000
MAX_ROWS = 2_000_000
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected workbook. Save it as xlsx or CSV",
    b"%PDF": "a PDF document",
    b"SQLite format": "an SQLite database. Export its table as CSV",
    b"ARROW1": "an Arrow or Feather file. Save it as Parquet",
    b"\x93NUMPY": "a NumPy array, which can be a --matrix",
    b"\x89HDF": "an HDF5 file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
    b"{\\rtf": "a word processor's document",
    b"BZh91AY": "a bzip2 archive. Unpack it",
    b"\xfd7zXZ": "an xz archive. Unpack it",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive. Unpack it",
    b"7z\xbc\xaf": "a 7z archive. Unpack it",
    b"Rar!\x1a": "a RAR archive. Unpack it",
}
_IN_ZIP = {
    "xl/workbook.bin": "a binary workbook. Save it as xlsx or CSV",
    "content.xml": "an OpenDocument file. Save it as xlsx or CSV",
    "word/document.xml": "a word processor's document",
    "Index/Document.iwa": "a Numbers or Pages document. Export it as xlsx or CSV",
}


class InputFile:
    """The content of a file. Readers of large ones `release` it as soon as they can."""

    def __init__(self, path: PathLike, hint: str, encoding: str | None = None) -> None:
        """What we do not read is refused. The `hint` tells what we do."""
        self.path, self.encoding, self._hint = Path(path), encoding, hint
        self.data = read_bytes(self.path)
        if self.data.startswith(b"\x1f\x8b"):
            self.data = _gunzip(self.data, self.path)
        self.plain_path = self.path.with_suffix("") if is_gzip(self.path) else self.path
        self.is_workbook = self.data.startswith(b"PK\x03\x04")
        self.is_parquet = self.data.startswith(b"PAR1") and not self.data[4:5].isalnum()
        if kind := self._foreign_kind():
            raise self.not_read(kind)

    @functools.cached_property
    def utf8(self) -> bytes:
        self.data = as_utf8(self.data, self.path, self._hint, self.encoding)
        return self.data

    @functools.cached_property
    def head(self) -> str:
        """The start of its text; empty for a workbook or Parquet."""
        if self.is_workbook or self.is_parquet:
            return ""
        return self.utf8[:HEAD_BYTES].decode(errors="ignore").replace("\r\n", "\n")

    @property
    def text(self) -> str:
        return self.utf8.decode().replace("\r\n", "\n")

    def not_read(self, kind: str) -> InputError:
        return InputError(f"{self.path}: this is {kind}.\n{self._hint}")

    def _foreign_kind(self) -> str | None:
        if self.is_workbook:
            try:
                parts = zipfile.ZipFile(io.BytesIO(self.data)).namelist()
            except Exception:  # a damaged one is told by the reader of workbooks
                return None
            other = None if "[Content_Types].xml" in parts else "a zip archive. Unpack it"
            return next((kind for part, kind in _IN_ZIP.items() if part in parts), other)
        if self.data[257:263] in (b"ustar\0", b"ustar "):
            return "a tar archive. Unpack it"
        start = self.data[:200].lstrip(b"\xef\xbb\xbf \t\r\n").lower()
        if start.startswith((b"<?xml", b"<!doctype", b"<html", b"<table")):
            return "an XML file or a web page"
        return next((kind for mark, kind in _FOREIGN.items() if self.data.startswith(mark)), None)

    def release(self) -> None:
        self.data = b""
        vars(self).pop("utf8", None)


@contextlib.contextmanager
def naming(name: object, *others: object) -> Iterator[None]:
    """Put a file's name before an error that names neither it nor one of the `others`."""
    try:
        yield
    except InputError as error:
        starts = tuple(f"{file}{mark}" for file in (name, *others) for mark in ":,")
        if not any(line.startswith(starts) for line in str(error).splitlines()):
            error.args = (f"{name}: {error}",)
        raise


@contextlib.contextmanager
def undamaged(path: Path, kind: str) -> Iterator[None]:
    """Around a library that reads a file: with a damaged one, it can fail anywhere."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = str(error).strip() or "it lacks its rows"
        raise InputError(f"{path}: not a readable {kind} ({cause}).") from None


def is_frame(value: object) -> bool:
    """A DataFrame of pandas or polars, or an Arrow table."""
    return hasattr(value, "columns") and (is_pandas(value) or hasattr(value, "__arrow_c_stream__"))


def is_pandas(value: object) -> bool:
    return isinstance(value, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def is_gzip(path: Path) -> bool:
    return path.suffix.lower() == ".gz"


def _gunzip(data: bytes, path: Path) -> bytes:
    unpacked = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            while unpacked.tell() <= MAX_FILE_BYTES and (piece := stream.read(1 << 22)):
                unpacked.write(piece)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: a gzip file that is damaged or cut off.") from None
    check_unpacked(unpacked.tell(), path)
    return unpacked.getvalue()


def check_unpacked(size: int, path: Path) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: unpacked, larger than the limit of {MAX_FILE_BYTES // 10**6} MB."
        )


def check_count(rows: int, name: object) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name}: more than the limit of {MAX_ROWS:,} rows.")
