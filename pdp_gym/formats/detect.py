"""Read any supported file, by its content."""

import itertools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pdp_gym.formats.benchmarks.couriers import read_gendreau, read_mitrovic
from pdp_gym.formats.benchmarks.grubhub import is_meal_day, read_meal_day
from pdp_gym.formats.benchmarks.icaps import is_factory_day, read_factory_day
from pdp_gym.formats.benchmarks.li_lim import read_cordeau, read_li_lim, read_sartori
from pdp_gym.formats.benchmarks.manhattan import read_taxi_days, taxi_folder
from pdp_gym.formats.benchmarks.pankratz import read_pankratz
from pdp_gym.formats.benchmarks.vrplib import read_solomon_day, read_vrplib
from pdp_gym.formats.building import build, check_plain_times, keep_promises
from pdp_gym.formats.drafts import Draft
from pdp_gym.formats.logs.layout import NoHeader
from pdp_gym.formats.logs.orders import read_orders
from pdp_gym.formats.native import read_native
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.tables.rows import HEAD_ROWS
from pdp_gym.formats.text.files import InputFile, check_count, is_frame, naming
from pdp_gym.formats.text.words import BenchmarkText, split_rows
from pdp_gym.model.instance import Instance
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import PathLike

_OF_PANKRATZ = "NODE_COORD_SECTION|MAX_ROUTE_DURATION|DIMENSION"
_SOLOMON_NAME = re.compile(r"l?(rc|c|r)([12])(\d\d(?!\d)|[-_]\d)", re.IGNORECASE)


class FileHead:
    """The first rows of a text file, by which its format is told."""

    def __init__(self, file: InputFile) -> None:
        self.text, self.path = file.head, file.plain_path
        rows = list(itertools.islice(split_rows(self.text), HEAD_ROWS))
        self.keywords = {row.keyword for row in rows}
        self.starts = {" ".join(row.words[:4]).lower() for row in rows}
        numeric = [row.words for row in rows if row.is_numeric]
        self.firsts = [re.sub(r"[.,]0*$", "", words[0]) for words in numeric]
        self.widths = [*map(len, numeric), 0]
        # The rows of a short log in the plane can look just like a benchmark's.
        first = " ".join(rows[0].words).lower() if rows else ""
        named = re.search(r"\bdelivery_(lat|x|place)\b", first) and first[0] not in "{["
        self.is_log = not self.text or bool(named)
        starts_as_json = re.match(r"\s*(\{|\[\s*[{\[])", self.text)
        self.is_json = starts_as_json or self.path.suffix.lower() == ".json"

    def has(self, *keywords: str) -> bool:
        """All of these; `A|B` is either."""
        return all(self.keywords.intersection(either.split("|")) for either in keywords)


def _json(file: InputFile) -> Draft:
    text = file.text
    if "pdp-gym/" not in text and re.search(r"[}\]]\s*$", text[-1000:]):
        if '"durations"' in text:
            raise file.not_read("an OSRM table, which can be a --matrix")
        raise file.not_read('JSON, but not ours, which has "format": "pdp-gym/instance"')
    return read_native(text, file.path)


def _is_vrplib(head: FileHead) -> object:
    weighted = head.keywords & {"EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_SECTION"}
    typed = re.search(r"(?im)^\W*TYPE\W+[AD]?C?VRP(TW)?\W*$", head.text[:2000])
    return typed or (weighted and "MAX_ROUTE_DURATION" not in head.keywords)


def _is_gendreau(head: FileHead) -> bool:
    return head.widths[0] == 11 and ("rapide" in head.path.name.lower() or head.firsts[0] == "-1")


# Benchmarks, with how to tell each and its reader. The first that fits wins; else it is a log.
FORMATS: dict[str, tuple[Callable[[FileHead], object], Callable[..., Draft]]] = {
    "VRPLIB": (_is_vrplib, read_vrplib),
    "Pankratz": (lambda head: head.has(_OF_PANKRATZ), read_pankratz),
    "Sartori and Buriol": (lambda head: head.has("SIZE", "ROUTE-TIME|NODES"), read_sartori),
    "Mitrović-Minić": (lambda head: "number of requests is" in head.starts, read_mitrovic),
    "Solomon": (lambda head: head.has("VEHICLE", "CUSTOMER"), read_solomon_day),
    "Li and Lim": (lambda head: head.widths[0] == 3 and head.firsts[1:2] == ["0"], read_li_lim),
    "Cordeau and Laporte": (lambda head: head.widths[:2] == [5, 7], read_cordeau),
    "Gendreau": (_is_gendreau, read_gendreau),
}
_KNOWN = (
    "We read order logs (CSV, TSV, xlsx, Parquet or gzipped CSV), and these formats: our JSON; "
    f"{'; '.join(FORMATS)}; Grubhub's folders; "
    "the factory days of ICAPS 2021; the taxi trips of Enders et al."
)


def read(path: PathLike | Any, options: ReadOptions | None = None, **keywords: Any) -> Instance:
    """Read one day. A file with several needs `date`.

    Args:
        path: A file in any format that we read, a day's folder, or a DataFrame of orders.
        options: The fleet, and how to read what is ambiguous.
        **keywords: Fields of `ReadOptions`, and `fleet` for a TOML file of them.

    Returns:
        The day, checked.
    """
    days = read_days(path, options, **keywords)
    if len(days) > 1:
        raise InputError(
            f"{'The DataFrame' if is_frame(path) else path} holds {len(days)} days, "
            f"from {days[0].date} to {days[-1].date}. "
            f"Pick one with --date {days[0].date}, or in Python read all with read_days."
        )
    return days[0]


def read_days(
    path: PathLike | Any, options: ReadOptions | None = None, **keywords: Any
) -> list[Instance]:
    """Read all days of a file.

    Args:
        path: A file in any format that we read, a day's folder, or a DataFrame of orders.
        options: The fleet, and how to read what is ambiguous.
        **keywords: Fields of `ReadOptions`, and `fleet` for a TOML file of them.

    Returns:
        The days, in order of date.
    """
    options = ReadOptions.of(options, **keywords)
    if is_frame(path):
        return read_orders(path, options)
    path = Path(path)
    if taxi_folder(path):
        return read_taxi_days(path, options)
    if found := folder_format(path):
        reader, unit = found
        return _days(path, path.name, reader(path, options), options, unit)
    if path.name == "orders.txt" and folder_format(path.parent):
        return read_days(path.parent, options)
    head = FileHead(file := InputFile(path, _KNOWN, options.encoding))
    if not head.is_log and head.is_json:
        return _days(path, file.plain_path.stem, _json(file), options, "entry")
    if not head.is_log and (readers := [own for fits, own in FORMATS.values() if fits(head)]):
        check_count(file.utf8.count(b"\n") // 2, path)
        with naming(path):
            draft = readers[0](BenchmarkText(file.text, path, options.decimal), options)
        return _days(path, file.plain_path.stem, draft, options, "line")
    try:
        return read_orders(file, options)
    except NoHeader as error:
        cause = f"As an order log, {str(error).removeprefix(f'{path}: ')}"
        raise InputError(f"{path}: not in a known format. {cause}\n{_KNOWN}") from None


def folder_format(path: Path) -> tuple[Callable[..., Draft], str] | None:
    """For a folder whose files make one day together: its reader, and what a request is there."""
    if path.is_dir() and is_factory_day(path):
        return read_factory_day, "order's line"
    return (read_meal_day, "orders.txt, line") if path.is_dir() and is_meal_day(path) else None


def _days(path: Path, name: str, draft: Draft, options: ReadOptions, unit: str) -> list[Instance]:
    if options.matrix:
        raise InputError(f"{path}: --matrix goes with an order log, and this file is none.")
    draft.settings = {"name": name, "group": class_of(name), **draft.settings}
    check_plain_times(options, draft.settings.get("clock", False))
    keep_promises(draft, options, path)
    return build(path, [draft], options, unit=unit)


def class_of(name: str) -> str:
    """The class in a Solomon-style name: `RC1` for `lrc105`; otherwise empty."""
    found = _SOLOMON_NAME.match(name)
    return (found[1] + found[2]).upper() if found else ""
