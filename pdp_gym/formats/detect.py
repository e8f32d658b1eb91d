"""Read any supported file, by its content."""

import itertools
import re
from pathlib import Path
from typing import Any

from pdp_gym.formats.columns import Header
from pdp_gym.formats.couriers import read_gendreau, read_mitrovic
from pdp_gym.formats.drafts import Draft, build
from pdp_gym.formats.li_lim import read_li_lim, read_sartori
from pdp_gym.formats.native import read_native
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.orders import read_orders
from pdp_gym.formats.pankratz import read_pankratz
from pdp_gym.formats.tables import HEAD_ROWS, MAX_ROWS, csv_rows, xlsx_rows
from pdp_gym.formats.text import Sheet, decode, split_rows
from pdp_gym.model.instance import Instance
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import PathLike, read_bytes

_SOLOMON_NAME = re.compile(r"l?(rc|c|r)([12])(\d\d(?!\d)|[-_]\d)", re.IGNORECASE)


def read(path: PathLike, options: ReadOptions | None = None, **keywords: Any) -> Instance:
    """The day in a file. Keywords are those of `ReadOptions`, and `fleet` for a TOML file of them.

    A file with several days needs `date`.
    """
    days = read_days(path, options, **keywords)
    if len(days) > 1:
        raise InputError(
            f"{path} holds {len(days)} days, from {days[0].date} to {days[-1].date}. "
            f"Pick one with --date {days[0].date}, or in Python read all with read_days."
        )
    return days[0]


def read_days(
    path: PathLike, options: ReadOptions | None = None, **keywords: Any
) -> list[Instance]:
    """All days in a file, in order."""
    file, options = Path(path), ReadOptions.of(options, **keywords)
    data, score = read_bytes(file), Header(options.columns).score
    if data.startswith(b"PK\x03\x04"):
        return read_orders(xlsx_rows(data, file, score), file, options)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file}: an old or password-protected workbook. Save it as xlsx or CSV.")
    if data.count(b"\n") > 2 * MAX_ROWS:
        raise InputError(f"{file}: more than the limit of {MAX_ROWS:,} rows.")
    text = decode(data, file, options.encoding)
    is_native = text.lstrip().startswith("{") or file.suffix.lower() == ".json"
    draft = read_native(text, file) if is_native else _read_benchmark(text, file, options)
    if draft is None:
        return read_orders(csv_rows(text, file, score), file, options)
    if options.matrix:
        raise InputError(f"{file}: --matrix goes with an order log, and this file is none.")
    draft.settings = {"name": file.stem, "group": class_of(file.stem), **draft.settings}
    return build(file, [draft], options, unit="entry" if is_native else "line")


def class_of(name: str) -> str:
    """The class in a Solomon-style name: `RC1` for `lrc105`; otherwise empty."""
    found = _SOLOMON_NAME.match(name)
    return (found[1] + found[2]).upper() if found else ""


def _read_benchmark(text: str, path: Path, options: ReadOptions) -> Draft | None:
    head = list(itertools.islice(split_rows(text[:200_000]), HEAD_ROWS))
    keywords, numeric = {row.keyword for row in head}, [row for row in head if row.is_numeric]
    widths = [len(row.words) for row in numeric]

    def sheet() -> Sheet:
        return Sheet(text, path, options.decimal)

    if keywords & {"NODE_COORD_SECTION", "MAX_ROUTE_DURATION", "DIMENSION"}:
        return read_pankratz(sheet())
    if keywords & {"ROUTE-TIME", "NODES"} and "SIZE" in keywords:
        return read_sartori(sheet())
    if any(" ".join(row.words[:4]).lower() == "number of requests is" for row in head):
        return read_mitrovic(sheet())
    if {"VEHICLE", "CUSTOMER"} <= keywords:
        raise InputError(
            f"{path}: Solomon's instances have no pickups and deliveries. "
            "Pair their jobs with: pdp-gym generate lau-liang --set source=FILE"
        )
    if widths[:1] == [3] and len(widths) > 1 and numeric[1].words[0] == "0":
        return read_li_lim(sheet())
    if widths[:1] == [11] and ("rapide" in path.name.lower() or numeric[0].words[0] == "-1"):
        return read_gendreau(sheet(), options)
    return None
