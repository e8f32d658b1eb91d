"""The names that the columns of a kind of table go by."""

import functools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pdp_gym.formats.tables.units import UNIX, UTC, bare, unit_in, words_of

CERTAIN, LIKELY, POSSIBLE = 1, 2, 3
"""Ranks of names. Our own and the user's mapping have 0; a lower rank wins."""
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_ZONES = (*UTC, *UNIX, "local")
RankedNames = Mapping[str, tuple[str, int]]


class ColumnMatch(NamedTuple):
    """One of our columns, as a header has it."""

    column: str
    rank: int
    unit: str
    """As the header has it, without spaces or case; empty if it has none."""
    position: int = 0
    part: Callable[[str], str] | None = None
    """Takes this column's value from a cell that holds two."""


def names(rank: int, **columns: str) -> dict[str, tuple[str, int]]:
    """Entries of a vocabulary, from each column's names with spaces between them."""
    return {name: (column, rank) for column, known in columns.items() for name in known.split()}


def joined(*parts: str) -> str:
    """Every name that takes one word from each part, in order; `-` is no word."""
    made = [""]
    for part in parts:
        made = [start + word.strip("-") for start in made for word in part.split()]
    return " ".join(made)


@dataclass(frozen=True)
class Vocabulary:
    """The columns of one kind of table."""

    table: str
    """As in `--column vehicles.id=plate`."""
    names: RankedNames
    units: Mapping[str, dict[str, float]] = field(default_factory=dict)
    """For the columns that are measured in something."""
    also: RankedNames = field(default_factory=dict)
    """Second meanings of names: `start` can be a place or a time. The cells decide."""
    spans: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """The columns whose cells hold two times, and the two columns that each stands for."""

    @functools.cached_property
    def columns(self) -> dict[str, str]:
        """Our own names, by their bare form."""
        return {bare(name): name for name, _ in (*self.names.values(), *self.also.values())}

    def find(self, cell: str) -> list[ColumnMatch]:
        meanings = (self.names, self.also) if re.search(r"[^\W\d]", cell) else ()
        return [one for known in meanings if (one := self._find(cell[:200], known))]

    def _find(self, cell: str, known: RankedNames) -> ColumnMatch | None:
        plain = re.sub(_BRACKETS.pattern + r"\s*$", "", cell)
        for text in (plain, _BRACKETS.sub(" ", cell), cell):
            if bare(text) in known:
                column, rank = known[bare(text)]
                rank = 0 if bare(text) == bare(column) and rank == CERTAIN else rank
                return ColumnMatch(column, rank, self.unit(cell, column))
        words = words_of(plain)
        for count in (1, 2, 3):
            column, rank = known.get("".join(words[:-count]), ("", 0))
            rest = "".join(word for word in words[-count:] if word not in ("in", *_ZONES))
            if column in self.units and (not rest or rest in self.units[column]):
                return ColumnMatch(column, max(rank, LIKELY), rest or self.unit(cell, column))
        return None

    def unit(self, cell: str, column: str) -> str:
        """The unit in brackets, or else as the last word."""
        known = self.units.get(column, {})
        remarks = [unit_in(remark, known) for remark in _BRACKETS.findall(cell[:200])]
        words = words_of(_BRACKETS.sub(" ", cell[:200]))
        last = [word for word in words[-1:] if word in known or word in UNIX]
        glued = [u for u in known if len(u) > 4 and "".join(words).endswith(u)]
        found = [remark for remark in remarks if remark in known]
        # `pickup_minutes (weeks)` is in weeks; `service_s (planned)` is in seconds.
        return next(filter(None, [*found, *remarks, *last, *sorted(glued, key=len)[-1:]]), "")
