"""The files of the EURO Meets NeurIPS 2022 competition as days, and what is published of them."""

import csv
import io
import zlib
from pathlib import Path
from typing import NamedTuple

from pdp_gym.formats.text.decoding import decode
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import read_bytes

PUBLISHED = "published.csv"


class Published(NamedTuple):
    """A final day's seed, and the costs of the first three teams and of the greedy baseline."""

    seed: int
    first: int
    second: int
    third: int
    greedy: int


def is_contest_file(file: Path) -> bool:
    return file.name.upper().startswith("ORTEC-VRPTW-")


def published(file: Path) -> Published | None:
    """From the table in the file's folder, or in the one above."""
    for table in (folder / PUBLISHED for folder in file.absolute().parents[:2]):
        if table.is_file():
            rows = csv.DictReader(io.StringIO(decode(read_bytes(table), table)))
            try:
                for row in rows:
                    if row["instance"] == file.name:
                        return Published(*(int(row[name]) for name in Published._fields))
            except (KeyError, TypeError, ValueError, csv.Error):
                raise InputError(
                    f"{table}, line {rows.line_num}: it needs the column instance, and whole "
                    f"numbers under {', '.join(Published._fields)}."
                ) from None
    return None


def day_seed(file: Path) -> int:
    """The published one, or else one that the file's name fixes."""
    known = published(file)
    return known.seed if known else zlib.crc32(file.name.encode())
