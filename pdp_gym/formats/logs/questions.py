"""What a log's unused columns might hold that its days would be wrong without."""

import re
from collections.abc import Iterator
from datetime import datetime

from pdp_gym.formats.logs.joining import RowKinds
from pdp_gym.formats.logs.layout import TIMED, LogLayout
from pdp_gym.formats.logs.names import OWN_DATES, SERVICES, TIMES
from pdp_gym.formats.tables import suspects
from pdp_gym.formats.tables.datetimes import any_timestamp
from pdp_gym.formats.tables.header import TableHeader
from pdp_gym.formats.tables.pairs import SPAN
from pdp_gym.formats.tables.units import SECONDS, load_kind, load_unit, size_of, spaced, words_of
from pdp_gym.formats.tables.vocabulary import Suspect
from pdp_gym.formats.text.decoding import notices
from pdp_policies.common.errors import InputError

_NO_UNITS = "id no nr fee tax vat sla eur usd gbp chf ok fees costs charges points status class"
_LIKE_A_UNIT = r"[a-z]{1,3}|[a-z]+s|week|month|year|fortnight|tick|step|slot|period|shift"
_LIKE_A_TIME = r".*\d{4}.* \d\d?:[0-5]\d.*|20\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d(\d\d)?"
_NO_MOMENTS = {"id", "no", "nr", "number", "phone", "tel", "duration", "tracking", "barcode"}
_RECORDS = r"deliver|drop|pick|arriv|depart|end|complet|finish|done|eta|scan"
_ITEMS = r"\b(item|line|sku|product|article|artikel|pos(ition)?|barcode|parcel (id|no))\b"


def suspects_of(layout: LogLayout) -> list[Suspect]:
    """Those that can change this log's days, under its fleet."""
    header, options = layout.header, layout.header.options
    _ask_about_units(header)
    _ask_about_calls(header)
    settled = {"stop_type"} if layout.ends != ("delivery",) else set()
    settled |= {"cancelled"} if "cancelled_at" in header.at else set()
    found = [one for one in suspects.ORDER_SUSPECTS if one.column not in settled]
    if options.ceiling or options.vehicle_table:
        found.append(Suspect("a price for not serving", "unserved_cost", "unserved|penalty|prize"))
    of_vehicles = "\n".join(options.vehicle_table.unused if options.vehicle_table else ())
    if re.search(suspects.FEATURES, of_vehicles):
        found.append(Suspect("a need of an order", "skills", suspects.FEATURES, "."))
    if options.has_capacity:
        found += [
            Suspect("a load", "load", f"{suspects.LOADS}|^count$", r"(?!1$)\d"),
            *_other_loads(header),
        ]
    if re.search(suspects.LOADS, of_vehicles):
        found.append(Suspect("a second kind of load", "load_kind", suspects.LOADS))
    return [*found, *_other_dates(header), *_other_ids(header)]


def _other_ids(header: TableHeader) -> Iterator[Suspect]:
    """Where a row is a stop, a column with each of its values at one pickup and one delivery."""
    for index, words in header.questionable().items() if "stop_type" in header.at else ():
        cells, kinds = (header.source.sample(i) for i in (index, header.at["stop_type"].position))
        in_pairs = len(set(zip(cells, kinds, strict=False))) == len(cells) > 1.8 * len(set(cells))
        if in_pairs and re.search(r"\b(id|no|ref)\b|order|ship|job|pair|request|booking", words):
            yield Suspect("the order that a stop belongs to", "id", index, ".", instead=True)


def _other_loads(header: TableHeader) -> Iterator[Suspect]:
    """Those of the kind that the vehicles' capacity is, if the load that is read may not be."""
    table, load = header.options.vehicle_table, header.at.get("load")
    kind = load_kind(table.load_unit if table else getattr(header.options.capacity, "unit", ""))
    if load and load.rank and kind not in ("", load_kind(load_unit(header.names[load.position]))):
        for index, name in header.unused().items():
            if load_kind(load_unit(name)) == kind:
                yield Suspect("the load that the capacity is for", "load", index, instead=True)


def _moments(header: TableHeader, index: int) -> list[datetime | None]:
    """Those in a column's first rows; of a span, its start."""
    cells = ("".join(row[index : index + 1]) for row in header.source.first_rows[:50])
    is_span = header.source.kind(index) == "spans"
    return [any_timestamp(SPAN.sub(r"\1", cell[:100]) if is_span else cell) for cell in cells]


def _other_dates(header: TableHeader) -> Iterator[Suspect]:
    """Several dates in a log that has none; or else dates that follow soon on an order's own."""
    source, at = header.source, header.at
    own = [at[n].position for n in ("date", *TIMES) if n in at]
    own = [index for index in own if source.kind(index) in ("dates", "stamps")]
    for index in (index for index in header.questionable() if source.kind(index) == "dates"):
        if not own and "date" not in at and len(set(source.sample(index))) > 1:
            yield Suspect("the day of each order", "date", index, ".")
        elif own and at.keys().isdisjoint(OWN_DATES[1:]):
            pairs = zip(_moments(header, own[0]), _moments(header, index), strict=True)
            later = [(other.date() - day.date()).days for day, other in pairs if day and other]
            if any(later) and all(0 <= days < 14 for days in later):
                yield Suspect("the day of the delivery", "delivery_date", index, ".")


def _ask_about_units(header: TableHeader) -> None:
    for index, name in header.unused().items():
        *start, last = words_of(name) or [""]
        column = header.vocabulary.names.get("".join(start), ("", 0))[0]
        is_free = column in SERVICES and column not in (*header.at, *header.denied)
        is_unit = re.fullmatch(_LIKE_A_UNIT, last) and last not in _NO_UNITS.split()
        if is_free and is_unit and header.source.kind(index) == "numbers":
            try:
                size_of(last, SECONDS, name)
            except InputError as error:
                raise InputError(f"{error} If it is no time, give --column {column}=") from None


def _ask_about_calls(header: TableHeader) -> None:
    """Of several columns of times, the call is the earliest."""
    if "called_at" in (*header.at, *header.denied):
        return
    source, is_timed = header.source, any(name in header.at for name in TIMES)
    unused = [
        i for i, name in header.unused().items() if name and not _NO_MOMENTS & {*words_of(name)}
    ]
    timed = [index for index in unused if source.kind(index) in TIMED]
    timed.sort(key=lambda index: next(filter(None, _moments(header, index)), datetime.max))
    odd = [] if is_timed else [i for i in unused if i not in timed and _might_be_times(header, i)]
    if names := [header.names[index] for index in timed + odd]:
        doubt = (
            "no column is known as called_at, so every order is known from the start; but there "
            f"are times in {' and '.join(map(repr, names))}. Read them with "
            f"{header.hint('called_at', names[0])}, "
            + "once they are written as 2026-03-02 08:30, "
            * (source.kind((timed + odd)[0]) == "text")
            + "or say that there is no such column with --column called_at= and nothing after it."
        )
        if not is_timed or _is_before_windows(header, timed[0]):
            raise InputError(doubt)
        notices.warning(f"{source.name}: {doubt}")


def _is_before_windows(header: TableHeader, index: int) -> bool:
    """As a call is, and a record of what was driven is not."""
    first = next(header.at[name].position for name in TIMES if name in header.at)
    pairs = [
        (a, b)
        for a, b in zip(*(_moments(header, i) for i in (index, first)), strict=True)
        if a and b
    ]
    early = (a < b if min(a.year, b.year) > 1900 else a.time() < b.time() for a, b in pairs)
    words = header.questionable().get(index)
    return bool(words and not re.search(_RECORDS, words)) and 2 * sum(early) > len(pairs)


def _might_be_times(header: TableHeader, index: int) -> bool:
    """For cells that we could not read as times without more help."""
    cells, found = header.source.sample(index)[:20], header.vocabulary.find(header.names[index])
    if found and found[0].column in TIMES and header.source.kind(index) == "numbers":
        return True
    dotted = all(re.fullmatch(r"[0-2]\d\.[0-5]\d", cell) for cell in cells)
    if dotted and any(cell.startswith("0") for cell in cells):
        return True
    return bool(cells) and all(re.fullmatch(_LIKE_A_TIME, cell[:60]) for cell in cells)


def row_kinds(layout: LogLayout) -> RowKinds:
    header = layout.header
    unused, rows = header.unused(), header.source.first_rows
    seen = {tuple(cell for i, cell in enumerate(row) if i not in unused) for row in rows}
    has_items = any(re.search(_ITEMS, spaced(name)) for name in unused.values())
    return RowKinds(len(layout.ends) == 1, has_items, len(seen) < len(set(map(tuple, rows))))
