"""What a log's unused columns might hold that its days would be wrong without."""

import re
from collections.abc import Iterator

from pdp_gym.formats.logs.layout import OWN_DATES, SERVICES, TIMES
from pdp_gym.formats.tables.header import TableHeader
from pdp_gym.formats.tables.sources import ColumnSample
from pdp_gym.formats.tables.suspects import FEATURES, LOADS, ORDER_SUSPECTS, Suspect
from pdp_gym.formats.tables.units import SECONDS, load_kind, load_unit, size_of
from pdp_gym.formats.text.decoding import notices
from pdp_policies.common.errors import InputError

_NO_UNITS = "id no nr fee tax vat sla eur usd gbp chf ok fees costs charges points status class"
_LIKE_A_UNIT = r"[a-z]{1,3}|[a-z]+s|week|month|year|fortnight|tick|step|slot|period|shift"
_LIKE_A_TIME = r".*\d{4}.* \d\d?:[0-5]\d.*|20\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d(\d\d)?"
_NO_MOMENTS = r"^$|\b(id|no|nr|number|phone|tel|duration|tracking|barcode)\b"
_AS_DRIVEN = r"deliver|drop|pick|arriv|depart|end|complet|finish|done|eta|scan"
_OF_AN_ORDER = r"\b(id|no|ref)\b|order|ship|job|pair|request|booking"


def suspects_of(header: TableHeader) -> Iterator[Suspect]:
    """Those that can change this log's days, under its fleet."""
    options, table = header.options, header.options.vehicle_table
    times = header.sample("cancelled_at")
    is_cancellable = times and any(re.search("[1-9]", c) for c in times.cells)
    yield from (one for one in ORDER_SUSPECTS if one.column != "cancelled" or not is_cancellable)
    if options.ceiling or table:
        yield Suspect("a price for not serving", "unserved_cost", "unserved|penalty|prize")
    for kind in options.load_kinds:
        yield Suspect(f"the load that the capacity for {kind} bounds", f"load_{kind}", LOADS)
    if table and re.search(LOADS, table.unused):
        what = "a second kind of load, whose capacity needs --column capacity_NAME=ITS_COLUMN"
        yield Suspect(what, "load_NAME", LOADS)
    if table and (re.search(FEATURES, table.unused) or any(v.skills for v in table.vehicles)):
        yield Suspect("a need of an order", "skills", FEATURES, ".")
    for column in header.questionable():
        if options.has_capacity and _may_be_the_load(header, column):
            yield Suspect("a load", "load", column.index, r"(?!1$)\d", instead=True)
        if _pairs_stops(header, column):
            yield Suspect("the order of each stop", "id", column.index, ".", instead=True)
        if column.kind == "dates" and (ours := _role_of_dates(header, column)):
            yield Suspect("the day of each order", ours, column.index, ".")


def _may_be_the_load(header: TableHeader, column: ColumnSample) -> bool:
    """By its kind, if the capacity's is known. A column that is read gives way only to that."""
    table, load = header.options.vehicle_table, header.at.get("load")
    wanted = load_kind(table.load_unit if table else getattr(header.options.capacity, "unit", ""))
    kind = load_kind(load_unit(column.name))
    if load:
        own = load_kind(load_unit(header.names[load.position]))
        return bool(load.rank and kind) and kind == wanted != own
    is_load = "load" not in header.denied and re.search(f"{LOADS}|^count$", column.words)
    return bool(is_load) and (kind == wanted or not (kind and wanted))


def _pairs_stops(header: TableHeader, column: ColumnSample) -> bool:
    """Where a row is a stop: most of its values stand at one pickup and at one delivery."""
    if not ((kinds := header.sample("stop_type")) and re.search(_OF_AN_ORDER, column.words)):
        return False
    stops = set(zip(column.cells, kinds.cells, strict=False))
    return len(stops) == len(column.cells) > 1.8 * len(set(column.cells))


def _role_of_dates(header: TableHeader, column: ColumnSample) -> str:
    """Several dates in a log that has none; or else dates that follow soon on an order's own."""
    own = (header.sample(name) for name in ("date", *TIMES))
    if not (dates := next((one for one in own if one and one.kind in ("dates", "stamps")), None)):
        return "date" if len(set(column.cells)) > 1 else ""
    later = [(other.date() - day.date()).days for day, other in dates.moments_with(column)]
    follows = any(later) and all(0 <= days < 14 for days in later)
    return "delivery_date" if follows and header.at.keys().isdisjoint(OWN_DATES[1:]) else ""


def ask_about_units(header: TableHeader) -> None:
    """As of `pickup_service_ticks`."""
    for column in header.unused():
        start, _, last = column.words.rpartition(" ")
        ours = header.vocabulary.names.get(start.replace(" ", ""), ("", 0))[0]
        is_free = ours in SERVICES and ours not in (*header.at, *header.denied)
        is_unit = re.fullmatch(_LIKE_A_UNIT, last) and last not in _NO_UNITS.split()
        if is_free and is_unit and column.kind == "numbers":
            size_of(last, SECONDS, column.name, f" If it is no time, give --column {ours}=")


def ask_about_calls(header: TableHeader) -> None:
    """Of several unused columns of times, the call is the earliest."""
    if "called_at" in (*header.at, *header.denied):
        return
    window = next(filter(None, map(header.sample, TIMES)), None)
    unused = [column for column in header.unused() if not re.search(_NO_MOMENTS, column.words)]
    timed = [c for c in unused if c.is_time or (not window and _might_be_times(header, c))]
    if not timed:
        return
    timed = sorted(timed, key=lambda one: -sum(_is_before(one, other) for other in timed[:20]))
    rewritten = "once they are written as 2026-03-02 08:30, " if timed[0].kind == "text" else ""
    doubt = (
        "no column is known as called_at, so every order is known from the start; but there are "
        f"times in {' and '.join(repr(column.name) for column in timed)}. Read them with "
        f"{header.hint('called_at', timed[0].name)}, {rewritten}or say that there is no such "
        "column with --column called_at= and nothing after it."
    )
    is_record = timed[0] not in header.questionable() or re.search(_AS_DRIVEN, timed[0].words)
    if not window or (_is_before(timed[0], window) and not is_record):
        raise InputError(doubt)
    notices.warning(f"{header.source.name}: {doubt}")


def _is_before(column: ColumnSample, other: ColumnSample) -> bool:
    """In most rows; by the time of day, if one has no dates."""
    pairs = column.moments_with(other)
    early = (a < b if min(a.year, b.year) > 1900 else a.time() < b.time() for a, b in pairs)
    return 2 * sum(early) > len(pairs)


def _might_be_times(header: TableHeader, column: ColumnSample) -> bool:
    """For cells that we could not read as times without more help."""
    cells, found = column.cells[:20], header.vocabulary.find(column.name)
    if found and found[0].column in TIMES and column.kind == "numbers":
        return True
    dotted = all(re.fullmatch(r"[0-2]\d\.[0-5]\d", cell) for cell in cells)
    if dotted and any(cell.startswith("0") for cell in cells):
        return True
    return bool(cells) and all(re.fullmatch(_LIKE_A_TIME, cell[:60]) for cell in cells)
