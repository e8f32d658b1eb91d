"""The columns of an order log, and the other names that they go by."""

import re
from collections.abc import Mapping

from pdp_policies.common.errors import InputError, unknown

_ENDS = {
    "pickup": "pickup pu pick origin orig source from collection collect sender",
    "delivery": "delivery deliver del dropoff drop do destination dest to recipient",
}
_PER_END = {
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "x": "x xcoord easting",
    "y": "y ycoord northing",
    "from": "from open opens earliest start ready after windowstart twstart earliesttime readytime",
    "until": "until close closes latest end due by before to deadline windowend twend latesttime",
    "minutes": "minutes min mins service servicetime duration serviceminutes durationmin",
    "place": "place node locationid placeid index",
}
_OTHERS = {
    "id": "id order orderid orderno ordernumber request requestid job jobid reference ref",
    "date": "date day orderdate servicedate",
    "called_at": "calledat called call calltime created createdat orderedat ordertime placedat "
    "received receivedat requestedat requesttime release releasetime bookedat timestamp",
    "load": "load weight quantity qty demand size parcels packages units",
}
COLUMNS = (*_OTHERS, *(f"{end}_{name}" for end in _ENDS for name in _PER_END))
_ALIASES = {alias: column for column, aliases in _OTHERS.items() for alias in aliases.split()} | {
    alias: f"{end}_{name}"
    for end, prefixes in _ENDS.items()
    for name, suffixes in _PER_END.items()
    for prefix in prefixes.split()
    for suffix in suffixes.split()
    for alias in (prefix + suffix, suffix + prefix)
    if alias not in ("fromto", "tofrom", "fromfrom", "toto")
}


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _without_unit(name: str) -> str:
    return _bare(re.sub(r"[(\[][^)\]]*[)\]]\s*$", "", name[:200]))


class Header:
    """Finds our columns in a row, given the user's own mapping from our names to the file's."""

    def __init__(self, mapping: Mapping[str, str]) -> None:
        self._mapped = {}
        for ours, theirs in mapping.items():
            if _bare(ours) not in _ALIASES and _bare(theirs) in _ALIASES:
                ours, theirs = theirs, ours
            if _bare(ours) not in _ALIASES:
                raise unknown("column", ours, COLUMNS)
            self._mapped[_bare(theirs)] = _ALIASES[_bare(ours)], theirs

    def _column(self, cell: str) -> str | None:
        if _bare(cell) in self._mapped:
            return self._mapped[_bare(cell)][0]
        column = _ALIASES.get(_without_unit(cell))
        return None if any(column == ours for ours, _ in self._mapped.values()) else column

    def score(self, cells: list[str]) -> int:
        return len({self._column(cell) for cell in cells[:1000]} - {None})

    def positions(self, cells: list[str]) -> dict[str, int]:
        """Where each of our columns is. Our own name wins over another name for it."""
        for bare, (ours, theirs) in self._mapped.items():
            if bare not in map(_bare, cells):
                raise InputError(f"there is no column {theirs!r} to read as {ours}.")
        found: dict[str, list[int]] = {}
        for index, cell in enumerate(cells):
            if column := self._column(cell):
                found.setdefault(column, []).append(index)
        for column, indices in found.items():
            exact = [index for index in indices if _without_unit(cells[index]) == _bare(column)]
            found[column] = indices = exact or indices
            if len(indices) > 1:
                names = " and ".join(repr(cells[index]) for index in indices)
                raise InputError(
                    f"{names} could each be {column}. Choose with --column {column}=NAME, "
                    "or rename one."
                )
        return {column: indices[0] for column, indices in found.items()}
