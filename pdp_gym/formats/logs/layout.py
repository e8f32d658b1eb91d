"""Decide which of a log's columns are read as what."""

import re

from pdp_gym.formats.tables.column import UNCOMPUTED
from pdp_gym.formats.tables.header import TableHeader
from pdp_gym.formats.tables.sources import ColumnSample
from pdp_gym.formats.tables.status import CANCELLED
from pdp_gym.formats.tables.vocabulary import (
    AXES,
    CERTAIN,
    IN_PLANE,
    LIKELY,
    ON_MAP,
    POSSIBLE,
    ColumnMatch,
    lacking,
    vocabulary_of,
)
from pdp_gym.model.instance import ENDS
from pdp_policies.common.errors import InputError

TIMES = ("pickup_from", "pickup_until", "called_at", "delivery_from", "delivery_until")
DEADLINES = ("pickup_until", "delivery_until")
MOMENTS = (*TIMES, "cancelled_at", *(f"{name}_2" for name in TIMES if name != "called_at"))
SERVICES = ("pickup_minutes", "delivery_minutes")
OWN_DATES = ("call_date", "pickup_date", "delivery_date")
STOP_TYPE = re.compile(
    r"(?i)(?P<pickup>pick.?up|pick|pu?|collect(ion)?|load(ing)?|return|abholung)"
    r"|delivery?|del|do?|drop(.?off)?|unload(ing)?|lieferung|zustellung"
)
_DATE_AS_NUMBER = re.compile(r"[45]\d{4}(\.0+)?|20\d\d[01]\d[0-3]\d")
_WHERE = (*AXES, "place")
_COORDINATE = r"\b(\w?[xy]\d?|(\w*(lat|lon|lng|latitude|longitude)|long)\d?)\b"
_OF_END = {"pickup": r"\b(pick|origin)", "delivery": r"\b(deliver|drop|dest|ziel|to\b)"}
_OF_A_PLACE = r"start|begin|from|source|src|loading|warehouse|store|hub|depot|site|node|stop|zone"


class NoHeader(InputError):
    """The file shows no sign of being an order log."""


class LogLayout:
    def __init__(self, header: TableHeader) -> None:
        _find_columns(header)
        self.ends: tuple[str, ...] = ENDS
        """Only one of them, if the other is the depot."""
        if _lacks_end(header, "pickup"):
            one_stop = vocabulary_of("orders", one_stop=True)
            _find_columns(single := TableHeader(header.source, one_stop, header.options))
            if _has_one_stop(single, "delivery", "pickup"):
                header, self.ends = single, ENDS[1:]
        elif _lacks_end(header, "delivery") and _has_one_stop(header, "pickup", "delivery"):
            self.ends = ENDS[:1]
        if self.ends != ENDS[1:]:
            header.at.pop("stop_type", None)
            header.denied.add("stop_type")
        self.header, self.axes = header, _axes(header, self.ends)
        """The axes are those of the log's own coordinates; empty if it has none."""


def _find_columns(header: TableHeader) -> None:
    """A name that is not certain counts only over cells of the right kind."""
    options, found, samples = header.options, header.candidates(header.names), header.source.samples
    sure = [one for one in found if one.rank <= CERTAIN and one.column in TIMES]
    timed = any(samples[one.position].is_time for one in sure)
    stamped = any(samples[one.position].kind == "stamps" for one in found if one.column in TIMES)

    def fits(one: ColumnMatch, sample: ColumnSample) -> bool:
        cells, kind = sample.cells, sample.kind
        match one.column:
            case "id":
                return len(set(cells)) == len(header.source.first_rows) and UNCOMPUTED not in cells
            case "date":
                return not stamped and kind != "clocks" and bool(cells)
            case "status":
                return one.rank == LIKELY or bool(re.search(CANCELLED, " ".join(cells).lower()))
            case "cancelled":
                return not (sample.is_time or _are_times(sample))
            case "stop_type":
                return sample.mostly(STOP_TYPE.fullmatch)
            case name if "_window" in name:
                return kind == "spans"
            case name if name in OWN_DATES:
                return kind == "dates" or sample.mostly(_DATE_AS_NUMBER.fullmatch)
            case _ if UNCOMPUTED in cells[:20]:
                return True  # so that its rows are refused for that
            case "load":  # with no capacity it matters not which of several, so none is asked for
                is_alone = sum(other.column == "load" for other in found) == 1
                return kind == "numbers" and (is_alone or options.has_capacity)
            case name if name in MOMENTS and one.rank == POSSIBLE:
                return sample.is_time and not any(other.column in TIMES[:2] for other in sure)
            case name if name in MOMENTS:
                is_number = not timed and (name != "cancelled_at" or _are_times(sample))
                is_sparse = not cells and name != "called_at"  # it may be filled further down
                return sample.is_time or (kind == "numbers" and is_number) or is_sparse
            case name if name in SERVICES:
                return all(re.match(r"(PT)?[\d.,:]+[^-–]*$", cell) for cell in cells[:5])
            case name if name.endswith("place"):
                return kind == "points" or sample.mostly(options.place_names.__contains__)
        return True

    header.find(fits)
    at = header.at
    for end in ENDS:
        header.split_points(f"{end}_")
    if all(f"{e}_{a}" in at and at[f"{e}_{a}"].rank <= CERTAIN for e in ENDS for a in IN_PLANE):
        for name in [n for n, one in at.items() if one.rank > CERTAIN and n.endswith(ON_MAP)]:
            del at[name]
    marks = header.sample("cancelled_at")
    if marks and any(map(str.isalnum, {*marks.cells} - {"0", "never"})) and not _are_times(marks):
        at["cancelled"] = at.pop("cancelled_at")
    for name in [name for name in OWN_DATES if name in at]:
        if "date" in header.denied:
            del at[name]
        elif not stamped:
            at.setdefault("date", at[name])
    # A date with a time of day tells of the call, if nothing else does.
    untold = "called_at" not in header.denied and not any(name in at for name in TIMES[:3])
    if untold and (dates := header.sample("date")) and dates.kind == "stamps":
        at["called_at"] = at.pop("date")._replace(column="called_at", unit="")


def _are_times(cancellations: ColumnSample) -> bool:
    """Flags and words are not."""
    return any(re.match(r"\d\d|[2-9]|\d:|\w+,? .*\d:\d", cell) for cell in cancellations.cells)


def _is_denied(header: TableHeader, end: str) -> bool:
    return any(f"{end}_{name}" in header.denied for name in _WHERE)


def _lacks_end(header: TableHeader, end: str) -> bool:
    own = {n: one for n, one in header.at.items() if n.startswith(end) and n not in OWN_DATES}
    is_there = any(one.rank <= CERTAIN or name.endswith(_WHERE) for name, one in own.items())
    return _is_denied(header, end) or not is_there


def _has_one_stop(header: TableHeader, end: str, other: str) -> bool:
    """Whether the log places one end. It is refused if some column might place the other."""
    known = header.options.place_names
    at = {n: one for n, one in header.at.items() if n.removeprefix(f"{other}_") not in _WHERE}
    axes, by_name = lacking(at, [f"{end}_"])
    if by_name and not (f"{end}_place" in at and known):
        return False
    header.at, needed = at, [f"{other}_place"] if by_name else [f"{other}_{axis}" for axis in axes]
    for column in () if _is_denied(header, other) else header.unused():
        cells, words = column.cells[:20], column.words
        named = bool(re.search(f"{_OF_END[other]}|{_COORDINATE}", words))
        if by_name:
            named |= any(one.column == needed[0] for one in header.vocabulary.find(column.name))
            # Small numbers are places' numbers by chance, so a header must hint at it.
            by_chance = column.kind != "text" and other == "pickup"
            hinted = named or not by_chance or bool(re.search(_OF_A_PLACE, words))
            fits = hinted and all(cell in known for cell in cells)
        else:
            own = (header.source.samples[at[f"{end}_{axis}"].position].cells for axis in axes)
            fits = column.kind == "numbers" and bool(re.search(_COORDINATE, words))
            fits |= any(_alike(cells, axis, 3 if other == "pickup" else 1) for axis in own)
        is_address = column.kind in ("text", "numbers") and not re.search(r"\d:\d", "".join(cells))
        way_in = f"{other}_place" if column.kind == "points" else needed[0] * fits
        if cells and (way_in or (named and is_address)):
            hint = f" If {column.name!r} is of the {other}, map it, as in "
            hint = f"{hint}{header.hint(way_in, column.name)}." if way_in else ""
            raise header.lacks(needed, hint + _if_depot(needed[0]))
    return True


def _if_depot(column: str) -> str:
    end = column.partition("_")[0]
    return f" If each {end} is at the depot, say so with --column {column}= and nothing after it."


def _alike(cells: list[str], coordinates: list[str], decimals: int) -> bool:
    """Whether cells look like coordinates of the same region."""
    number = re.compile(rf"(-?\d+)[.,]\d{{{decimals},}}")
    found = [number.fullmatch(cell) for cell in cells[:10] + coordinates[:1]]
    wholes = [int(match[1][:20]) for match in found if match]
    return len(wholes) > max(len(found) // 2, 1) and max(wholes) - min(wholes) <= 1


def _axes(header: TableHeader, ends: tuple[str, ...]) -> tuple[str, ...]:
    at, options = header.at, header.options
    axes, absent = lacking(at, [f"{end}_" for end in ends])
    if not absent:
        return axes
    unnamed = [end for end in ends if f"{end}_place" not in at]
    sure = [name for name, found in at.items() if found.rank <= CERTAIN]
    if options.place_table:
        # Each end needs its name, or coordinates like those of the places.
        axes = options.place_table.axes
        placed = [end for end in ends if all(f"{end}_{axis}" in at for axis in axes)]
        if not (absent := [f"{end}_place" for end in unnamed if end not in placed]):
            return axes if placed else ()
    elif options.matrix and not any(name.rpartition("_")[2] in AXES for name in sure):
        if not unnamed or (len(sure) >= 2 and len(unnamed) == len(ends)):
            return ()
        absent = [f"{end}_place" for end in unnamed]
    remedy = f" Map one with {header.hint(absent[0])}." if header.unused() else ""
    if points := [column.name for column in header.unused() if column.kind == "points"]:
        remedy = f" Map one as in {header.hint(absent[0].split('_')[0] + '_place', points[0])}."
    if ends == ENDS and absent in ([f"{end}_{axis}" for axis in axes] for end in ENDS):
        remedy += _if_depot(absent[0])
    if not options.place_names and len(unnamed) < len(ends):
        remedy = " For places by name, give their coordinates with --places, or a --matrix."
    raise (NoHeader if len(at) < 2 else InputError)(*header.lacks(absent, remedy).args)
