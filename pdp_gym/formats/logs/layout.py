"""Decide which of a log's columns are read as what."""

import re
from typing import NamedTuple

from pdp_gym.formats.logs.names import (
    COLLECTION,
    DELIVERY,
    MOMENTS,
    ONE_STOP,
    OWN_DATES,
    SERVICES,
    TIMES,
)
from pdp_gym.formats.tables.header import TableHeader
from pdp_gym.formats.tables.rows import UNCOMPUTED
from pdp_gym.formats.tables.status import CANCELLED, is_no, is_yes
from pdp_gym.formats.tables.units import LOAD, bare, quantity, words_of
from pdp_gym.formats.tables.vocabulary import (
    AXES,
    CERTAIN,
    IN_PLANE,
    LIKELY,
    ON_MAP,
    POSSIBLE,
    ColumnMatch,
    lacking,
)
from pdp_gym.model.instance import ENDS
from pdp_policies.common.errors import InputError, unknown

TIMED = ("stamps", "clocks")
_STOP = re.compile(f"{COLLECTION}|{DELIVERY}", re.IGNORECASE)
_WHERE = (*AXES, "place")
_COORDINATE = r"\w?[xy]\d?|(\w*(lat|lon|lng|latitude|longitude)|long)\d?"
_OF_END = {"pickup": r"(pick|origin).*", "delivery": r"(deliver|drop|dest|ziel).*|to"}
_OF_A_PLACE = r"start|begin|from|source|src|loading|warehouse|store|hub|depot|site|node|stop|zone"


class NoHeader(InputError):
    """The file shows no sign of being an order log."""


class LogLayout(NamedTuple):
    header: TableHeader
    axes: tuple[str, ...]
    """Of the log's own coordinates; empty if it has none."""
    ends: tuple[str, ...]
    """Only one of them, if the other is the depot."""


def find_layout(header: TableHeader) -> LogLayout:
    _check_mapping(header)
    _find_columns(header)
    ends: tuple[str, ...] = ENDS
    if _lacks_end(header, "pickup"):
        single = TableHeader(header.source, ONE_STOP, header.options)
        _find_columns(single)
        if _has_one_stop(single, "delivery", "pickup"):
            header, ends = single, ENDS[1:]
    elif _lacks_end(header, "delivery") and _has_one_stop(header, "pickup", "delivery"):
        ends = ENDS[:1]
    if ends != ENDS[1:]:
        header.at.pop("stop_type", None)
    return LogLayout(header, _axes(header, ends), ends)


def _check_mapping(header: TableHeader) -> None:
    """Each name that the user maps must be of use in one of the tables."""
    options = header.options
    is_alone = not (options.roads or options.place_table or options.vehicle_table)
    for ours, theirs in options.columns.items():
        if theirs.strip() and ours not in header.keys_found() | options.mapped_beside:
            if ours not in header.mapped and (is_alone or bare(theirs) in map(bare, header.names)):
                raise unknown("column", ours, header.vocabulary.columns.values())
            hint = " Check both names." * (ours not in header.mapped)
            raise InputError(f"there is no column {theirs!r} to read as {ours}.{hint}")


def _find_columns(header: TableHeader) -> None:
    """A name that is not certain counts only over cells of the right kind."""
    source, options, found = header.source, header.options, header.candidates(header.names)
    sure = [one for one in found if one.rank <= CERTAIN and one.column in TIMES]
    timed = any(source.kind(one.position) in TIMED for one in sure)
    stamped = any(source.kind(one.position) == "stamps" for one in found if one.column in TIMES)

    def is_time(one: ColumnMatch) -> bool:
        cells, kind = source.sample(one.position), source.kind(one.position)
        if not cells and one.rank == LIKELY:
            return one.column != "called_at"  # it may be filled further down
        if one.rank == POSSIBLE:
            return kind in TIMED and not any(other.column in TIMES[:2] for other in sure)
        is_flag = one.column == "cancelled_at" and all(is_yes(c) or is_no(c) for c in cells)
        return kind in TIMED or (kind == "numbers" and not timed and not is_flag)

    def fits(one: ColumnMatch) -> bool:
        column, cells, kind = one.column, source.sample(one.position), source.kind(one.position)
        if UNCOMPUTED in cells[:20]:
            return column in (*MOMENTS, *SERVICES, "load") or column.endswith(_WHERE)  # to refuse
        if column in MOMENTS:
            return is_time(one)
        if column.endswith("place"):
            known = sum(cell in options.place_names for cell in cells)
            return kind == "points" or 2 * known > len(cells)
        if column == "load":  # with no limit to them, it matters not which of several
            is_asked = options.has_capacity or sum(o.column == "load" for o in found) == 1
            return is_asked and all(
                re.fullmatch(r"[\d., ]+", quantity(c, LOAD)[0]) for c in cells[:50]
            )
        checks = {
            "id": lambda: len(set(cells)) == len(source.first_rows),
            "date": lambda: not stamped and kind != "clocks" and bool(cells),
            "status": lambda: (
                one.rank == LIKELY or bool(re.search(CANCELLED, " ".join(cells).lower()))
            ),
            "cancelled": lambda: not is_time(one._replace(column="cancelled_at")) or not cells,
            "stop_type": lambda: 2 * sum(bool(_STOP.fullmatch(c)) for c in cells) > len(cells),
            **dict.fromkeys(OWN_DATES, lambda: kind == "dates"),
            **dict.fromkeys(header.vocabulary.spans, lambda: kind == "spans"),
            **dict.fromkeys(
                SERVICES, lambda: all(re.match(r"(PT)?[\d.,:]+[^-–]*$", c) for c in cells[:5])
            ),
        }
        return column not in checks or checks[column]()

    header.find(fits)
    at = header.at
    for end in ENDS:
        header.split_points(f"{end}_", options.place_names)
    marks = " ".join(source.sample(at["cancelled_at"].position)) if "cancelled_at" in at else ""
    if marks.strip("0 ") and not re.search(r"\d\d|[2-9]|-|never", marks):  # flags or words
        at["cancelled"] = at.pop("cancelled_at")
    if all(f"{e}_{a}" in at and at[f"{e}_{a}"].rank <= CERTAIN for e in ENDS for a in IN_PLANE):
        header.at = at = {
            n: o for n, o in at.items() if o.rank <= CERTAIN or not n.endswith(ON_MAP)
        }
    own = [name for name in OWN_DATES if name in at]
    if "date" in header.denied:
        header.at = {name: one for name, one in at.items() if name not in own}
    elif own and "date" not in at and not stamped:
        at["date"] = at[own[0]]
    # A date with a time of day tells of the call, if nothing else does.
    untold = "called_at" not in header.denied and not any(name in at for name in TIMES[:3])
    if untold and "date" in at and source.kind(at["date"].position) == "stamps":
        at["called_at"] = at.pop("date")._replace(column="called_at", unit="")


def _is_denied(header: TableHeader, end: str) -> bool:
    return any(f"{end}_{name}" in header.denied for name in _WHERE)


def _lacks_end(header: TableHeader, end: str) -> bool:
    own = {name: one for name, one in header.at.items() if name.startswith(end)}
    sure = any(one.rank <= CERTAIN for name, one in own.items() if name not in OWN_DATES)
    return _is_denied(header, end) or not (sure or any(name.endswith(_WHERE) for name in own))


def _has_one_stop(header: TableHeader, end: str, other: str) -> bool:
    """Whether the log places one end, and nothing in it might place the other."""
    source, known = header.source, header.options.place_names
    at = {n: one for n, one in header.at.items() if n.removeprefix(f"{other}_") not in _WHERE}
    axes, absent = lacking(at, [f"{end}_"])
    if absent and not (f"{end}_place" in at and known):
        return False
    header.at, needed = at, [f"{other}_place"] if absent else [f"{other}_{axis}" for axis in axes]
    for index, name in () if _is_denied(header, other) else header.unused().items():
        words, cells, kind = words_of(name), source.sample(index)[:20], source.kind(index)
        named = any(re.fullmatch(f"{_OF_END[other]}|{_COORDINATE}", word) for word in words)
        if absent:
            named |= any(one.column == needed[0] for one in header.vocabulary.find(name))
            is_told = (
                named
                or kind == "text"
                or other == "delivery"
                or re.search(_OF_A_PLACE, name.lower())
            )
            fits = bool(is_told) and all(cell in known for cell in cells)
        else:
            own = (source.sample(at[f"{end}_{axis}"].position) for axis in axes)
            fits = kind == "numbers" and any(re.fullmatch(_COORDINATE, word) for word in words)
            fits |= any(_alike(cells, axis, 3 if other == "pickup" else 1) for axis in own)
        is_address = (
            named and kind in ("text", "numbers") and not re.search(r"\d:\d", "".join(cells))
        )
        if cells and (fits or is_address or kind == "points"):
            column = f"{other}_place" if kind == "points" else needed[0]
            hint = f" If {name!r} is of the {other}, map it, as in {header.hint(column, name)}."
            raise InputError(
                f"{header.lacks(needed)}{hint * (fits or kind == 'points')} If each {other} "
                f"is at the depot, say so with --column {needed[0]}= and nothing after it."
            )
    return True


def _alike(cells: list[str], coordinates: list[str], decimals: int) -> bool:
    """Whether cells look like coordinates of the same region."""
    found = [
        re.fullmatch(rf"(-?\d+)[.,]\d{{{decimals},}}", cell)
        for cell in cells[:10] + coordinates[:1]
    ]
    wholes = [int(match[1][:20]) for match in found if match]
    return len(wholes) > max(len(found) // 2, 1) and max(wholes) - min(wholes) <= 1


def _axes(header: TableHeader, ends: tuple[str, ...]) -> tuple[str, ...]:
    at, options = header.at, header.options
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
            f"{e}_place" for e, *known in zip(ends, named, placed, strict=True) if not any(known)
        ]
        if not absent:
            return axes if any(placed) else ()
    elif options.matrix and not any(name.rpartition("_")[2] in AXES for name in sure):
        if all(named) or (len(sure) >= 2 and not any(named)):
            return ()
        absent = [f"{end}_place" for end in ends if f"{end}_place" not in at]
    remedy = f" Map one with {header.hint(absent[0])}." * bool(header.unused())
    if ends == ENDS and absent in ([f"{end}_{axis}" for axis in axes] for end in ENDS):
        remedy += f" If that is the depot, give --column {absent[0]}= and nothing after it."
    if not options.place_names and any(named):
        remedy = " For places by name, give their coordinates with --places, or a --matrix."
    raise (NoHeader if len(at) < 2 else InputError)(header.lacks(absent) + remedy)
