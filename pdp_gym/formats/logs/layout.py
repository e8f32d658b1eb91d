"""Decide which of a log's columns are read as what, and ask where one might be misread."""

import re
from typing import NamedTuple

from pdp_gym.formats.logs.names import MOMENTS, ONE_STOP, SERVICES, TIMES, VOCABULARY
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.tables.axes import (
    AXES,
    IN_PLANE,
    ON_MAP,
    closest_row,
    lacking,
    tell_unused,
    unused,
)
from pdp_gym.formats.tables.datetimes import kind_of
from pdp_gym.formats.tables.header import CERTAIN, LIKELY, POSSIBLE, ColumnFinder, ColumnMatch
from pdp_gym.formats.tables.rows import UNCOMPUTED
from pdp_gym.formats.tables.sources import TableSource
from pdp_gym.formats.tables.units import KM, SECONDS, size_of, words_of
from pdp_gym.formats.text.decoding import notices
from pdp_gym.model.instance import ENDS
from pdp_policies.common.errors import InputError

_TIMED = ("stamps", "clocks")
_WHERE = (*AXES, "place")
_OF_A_PICKUP = r"(pick|origin).*|\w?[xy]\d?|(\w*(lat|lon|lng|latitude|longitude)|long)\d?"
_NO_UNITS = "id no nr fee tax vat sla eur usd gbp chf ok fees costs charges points status class"
_LIKE_A_UNIT = r"[a-z]{1,3}|[a-z]+s|week|month|year|fortnight|tick|step|slot|period|shift"
_LIKE_A_TIME = r".*\d{4}.* \d\d?:[0-5]\d.*|20\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d(\d\d)?"
_NO_MOMENTS = {"id", "no", "nr", "number", "phone", "tel", "duration", "tracking", "barcode"}


class NoHeader(InputError):
    """The file shows no sign of being an order log."""


class LogLayout(NamedTuple):
    at: dict[str, ColumnMatch]
    axes: tuple[str, ...]
    """Of the log's own coordinates; empty if it has none."""
    ends: tuple[str, ...]
    """Only the delivery, if orders are loaded at the depot."""


def header_of(options: ReadOptions) -> ColumnFinder:
    return ColumnFinder(VOCABULARY, options.columns)


def find_layout(source: TableSource, options: ReadOptions) -> LogLayout:
    header, ends = header_of(options), tuple(ENDS)
    denied = any(f"pickup_{name}" in header.denied for name in _WHERE)
    at = _positions(source, header, options)
    if denied or not any(
        n.startswith("pickup") and (f.rank <= CERTAIN or n[7:] in _WHERE) for n, f in at.items()
    ):
        single = _positions(source, ColumnFinder(ONE_STOP, options.columns), options)
        single = {
            n: found for n, found in single.items() if n.removeprefix("pickup_") not in _WHERE
        }
        if _has_one_stop(source, single, options, denied):
            at, ends = single, ENDS[1:]
    axes = _axes(source, at, ends, options)
    _use_timed_dates(source, at, header.denied)
    _ask_about_unused(source, at, header.denied)
    tell_unused(source, at, " --column maps one.")
    for name in (f"{end}_{axis}" for end in ends for axis in axes):
        if KM.get(at[name].unit, 1) != 1:
            notices.warning(
                f"{source.name}: x and y are taken as written, and not turned from "
                f"{at[name].unit!r} into km. Give --speed in that unit per hour."
            )
            break
    return LogLayout(at, axes, ends)


def _positions(
    source: TableSource, header: ColumnFinder, options: ReadOptions
) -> dict[str, ColumnMatch]:
    """A name that is not certain counts only over cells of the right kind."""
    cells = source.header.words
    found = header.candidates(cells)
    kinds = {
        one.position: kind_of(source.sample(one.position))
        for one in found
        if one.column in (*MOMENTS, "date")
    }
    sure = [one for one in found if one.rank <= CERTAIN and one.column in TIMES]
    timed = any(kinds[one.position] in _TIMED for one in sure)
    named = [
        names for names in (options.place_table, options.roads and options.roads.names) if names
    ]

    def fits(one: ColumnMatch) -> bool:
        sample, kind = source.sample(one.position), kinds.get(one.position)
        if UNCOMPUTED in sample[:20]:
            return one.column != "id"  # so that its rows are refused for that
        if not sample and one.rank == LIKELY and one.column in MOMENTS:
            return one.column != "called_at"  # it may be filled further down
        if one.column == "id":
            return len(set(sample)) == len(source.first_rows)
        if one.column == "date":
            dated = any(kinds[o.position] == "stamps" for o in found if o.column in TIMES)
            return not dated and kind != "clocks" and bool(sample)
        if one.column == "cancelled_at":
            return kind in _TIMED or (kind == "numbers" and not timed and bool({*sample} - {*"01"}))
        if one.column in TIMES and one.rank == POSSIBLE:
            return kind in _TIMED and not any(o.column in TIMES[:2] for o in sure)
        if one.column in TIMES:
            return kind in _TIMED or (kind == "numbers" and not timed)
        if one.column.endswith("place"):
            return any(2 * sum(cell in names for cell in sample) > len(sample) for names in named)
        if one.column in SERVICES:
            return all(re.match(r"(PT)?[\d.,:]+[^-–]*$", cell) for cell in sample[:5])
        return True

    at = header.positions(cells, fits, "Choose with --column {0}=NAME, or rename one.")
    for one in found:  # a booking_date with no time of day, beside a booking_time
        dates = one._replace(column="date")
        spare = one.column == "called_at" and one.rank > CERTAIN and kinds[one.position] == "dates"
        if spare and "date" not in (*at, *header.denied) and fits(dates):
            at["date"] = dates
    if all(
        at.get(f"{e}_{a}", ColumnMatch("", 9, "")).rank <= CERTAIN for e in ENDS for a in IN_PLANE
    ):
        at = {n: one for n, one in at.items() if one.rank <= CERTAIN or not n.endswith(ON_MAP)}
    return at


def _has_one_stop(
    source: TableSource, at: dict[str, ColumnMatch], options: ReadOptions, said: bool
) -> bool:
    """Whether the log places deliveries, and nothing in it might be a pickup."""
    axes, absent = lacking(at, ["delivery_"])
    if absent and not ("delivery_place" in at and (options.roads or options.place_table)):
        return False
    for index, name in () if said else unused(source, at).items():
        words, sample = words_of(name), source.sample(index)
        placed = any(re.fullmatch(_OF_A_PICKUP, word) for word in words)
        if absent and (found := VOCABULARY.find(name)):
            placed = placed or found.column == "pickup_place"
        if absent:
            known = options.place_table or (options.roads and options.roads.names) or ()
            alike = kind_of(sample) == "text" and all(cell in known for cell in sample[:20])
        else:
            alike = any(_alike(sample, source.sample(at[f"delivery_{a}"].position)) for a in axes)
        if sample and (alike or (placed and kind_of(sample) in ("numbers", "text"))):
            needed = ["pickup_place"] if absent else [f"pickup_{axis}" for axis in axes]
            raise InputError(
                f"{closest_row(source, needed)} If {name!r} is of the pickup, map it, as in "
                f"--column {needed[0]}={_quoted(name)}. If orders are loaded at the depot, say so "
                f"with --column {needed[0]}= and nothing after it."
            )
    return True


def _alike(cells: list[str], coordinates: list[str]) -> bool:
    """Whether cells look like coordinates of the same region."""
    found = [re.fullmatch(r"(-?\d+)[.,]\d{3,}", cell) for cell in cells[:10] + coordinates[:1]]
    wholes = [int(match[1][:20]) for match in found if match]
    return len(wholes) > max(len(found) // 2, 1) and max(wholes) - min(wholes) <= 1


def _axes(
    source: TableSource, at: dict[str, ColumnMatch], ends: tuple[str, ...], options: ReadOptions
) -> tuple[str, ...]:
    axes, absent = lacking(at, [f"{end}_" for end in ends])
    if not absent:
        return axes
    named = [f"{end}_place" in at for end in ends]
    sure = [name for name, found in at.items() if found.rank <= CERTAIN]
    if options.place_table:
        # Each end needs its name, or coordinates like those of the places.
        axes = options.place_table.axes
        placed = [all(f"{end}_{axis}" in at for axis in axes) for end in ends]
        absent = [
            f"{end}_place"
            for end, *known in zip(ends, named, placed, strict=True)
            if not any(known)
        ]
        if not absent:
            return axes if any(placed) else ()
    elif options.matrix and not any(name.rpartition("_")[2] in AXES for name in sure):
        if all(named) or (len(sure) >= 2 and not any(named)):
            return ()
        absent = [f"{end}_place" for end in ends if f"{end}_place" not in at]
    remedy = f"Map one with --column {absent[0]}=NAME."
    if not (options.place_table or options.matrix) and any(named):
        remedy = "For places by name, give their coordinates with --places, or a --matrix."
    kind = NoHeader if len(at) < 2 else InputError
    raise kind(f"{closest_row(source, absent)} {remedy}")


def _use_timed_dates(source: TableSource, at: dict[str, ColumnMatch], denied: set[str]) -> None:
    """A date with a time of day tells of the call, if nothing else does."""
    untold = "called_at" not in denied and not any(name in at for name in TIMES[:3])
    if untold and "date" in at and kind_of(source.sample(at["date"].position)) == "stamps":
        at["called_at"] = at.pop("date")._replace(column="called_at", unit="")


def _ask_about_unused(source: TableSource, at: dict[str, ColumnMatch], denied: set[str]) -> None:
    """An unused column may hold what the days would be wrong without."""
    rest = unused(source, at)
    for index, name in rest.items():
        *start, last = words_of(name) or [""]
        column = VOCABULARY.names.get("".join(start), ("", 0))[0]
        if column in SERVICES and column not in (*at, *denied) and last not in _NO_UNITS.split():
            numeric = kind_of(source.sample(index)) == "numbers"
            if numeric and re.fullmatch(_LIKE_A_UNIT, last):
                try:
                    size_of(last, SECONDS, name)
                except InputError as error:
                    raise InputError(f"{error} If it is no time, give --column {column}=") from None
    times = [name for name in TIMES if name in at]
    dated = "date" in (*at, *denied) or any(
        kind_of(source.sample(at[name].position)) == "stamps" for name in times
    )
    if dated and "called_at" in (*at, *denied):
        return
    kinds = {
        index: kind_of(source.sample(index))
        for index, name in rest.items()
        if name and not _NO_MOMENTS.intersection(words_of(name))
    }
    timed = [rest[index] for index, kind in kinds.items() if kind in _TIMED]
    if not times:
        timed += [rest[i] for i in kinds if rest[i] not in timed and _might_be_times(source, i)]
    days = [
        rest[i] for i, kind in kinds.items() if kind == "dates" and len({*source.sample(i)}) > 1
    ]
    for column, candidates, what, else_ in (
        ("called_at", timed, "times", "every order is known from the start"),
        ("date", [] if dated else days, "dates", "all orders are of one day"),
    ):
        if candidates and column not in (*at, *denied):
            names = " and ".join(map(repr, candidates))
            doubt = (
                f"no column is known as {column}, so {else_}; but there are {what} in {names}. "
                f"Read them with --column {column}={_quoted(candidates[0])}, or say that there is "
                f"no such column with --column {column}= and nothing after it."
            )
            if not times and "called_at" not in denied:
                raise InputError(doubt)
            notices.warning(f"{source.name}: {doubt}")


def _might_be_times(source: TableSource, index: int) -> bool:
    """For cells that we could not read as times without more help."""
    cells, found = source.sample(index)[:20], VOCABULARY.find(source.header.words[index])
    if found and found.column in TIMES and kind_of(cells) == "numbers":
        return True
    dotted = all(re.fullmatch(r"[0-2]\d\.[0-5]\d", cell) for cell in cells)
    if dotted and any(cell.startswith("0") for cell in cells):
        return True
    return bool(cells) and all(re.fullmatch(_LIKE_A_TIME, cell[:60]) for cell in cells)


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"[\w./-]+", name) else f'"{name}"'
