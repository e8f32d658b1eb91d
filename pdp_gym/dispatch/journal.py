"""A dispatcher's calls on disk: a line of JSON for each, behind a line that names the format."""

import json
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import PathLike, open_document, write_atomically

VERSION = 1


def _line(text: bytes) -> bytes:
    """With a checksum, so that damage is found even where it leaves valid JSON."""
    return b'{"crc":"%08x","call":%s}\n' % (zlib.crc32(text), text)


def _record(line: bytes) -> Any:
    """None if it is cut off or damaged."""
    text = line[25:-2]
    return json.loads(text) if line == _line(text) else None


class Journal:
    """Read all its `records` first, and then `append`."""

    def __init__(self, path: PathLike, settings: dict[str, Any]) -> None:
        self.path, self._settings, self._size = Path(path), json.loads(json.dumps(settings)), 0
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"{path}: a journal must be a file.")
        if not self.path.exists() or not self.path.stat().st_size:
            header = {"format": "pdp-gym/journal", "version": VERSION, "settings": settings}
            write_atomically(self.path, json.dumps(header) + "\n")
            if os.name == "posix":  # the file's name must be on disk too
                folder = os.open(self.path.resolve().parent, os.O_RDONLY)
                os.fsync(folder)
                os.close(folder)

    def _check_header(self, line: bytes) -> None:
        with open_document(self.path, "journal", VERSION, line.decode(errors="replace")) as header:
            differing = [(k, v) for k, v in header["settings"].items() if self._settings[k] != v]
        for name, written in differing:
            raise InputError(
                f"{self.path}: it was written with {name} = {written}, and not "
                f"{self._settings[name]}. Give the same settings, or another path."
            )

    def records(self) -> Iterator[tuple[int, Any]]:
        """Each with its line's number. A last one that is not whole was never acknowledged, and is
        cut off."""
        with self.path.open("r+b") as stream:
            self._check_header(header := stream.readline())
            self._size = len(header)
            for number, line in enumerate(stream, 2):
                if (record := _record(line)) is None:
                    if line.endswith(b"\n"):
                        raise InputError(
                            f"{self.path}, line {number}: the record is damaged. Restore the file "
                            "from a copy, or delete this line and all after it."
                        )
                    stream.truncate(self._size)
                    return
                self._size += len(line)
                yield number, record

    def append(self, record: Any) -> None:
        """It is on disk when this returns; if this raises, the file is as it was."""
        line = _line(json.dumps(record, separators=(",", ":")).encode())
        with self.path.open("r+b", buffering=0) as stream:
            if stream.seek(0, os.SEEK_END) != self._size:
                raise InputError(
                    f"{self.path}: another dispatcher has written to this journal. Only one may "
                    "go on with it."
                )
            try:
                rest = memoryview(line)
                while rest:
                    rest = rest[stream.write(rest) :]
                os.fsync(stream.fileno())
            except BaseException:
                stream.truncate(self._size)
                raise
        self._size += len(line)
