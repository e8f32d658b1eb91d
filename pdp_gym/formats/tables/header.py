"""Find our columns in a header, under any of the names that they go by."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pdp_gym.formats.tables.units import UNIX, UTC, bare, unit_in, words_of
from pdp_policies.common.errors import InputError, unknown

CERTAIN, LIKELY, POSSIBLE = 1, 2, 3
"""Ranks of names. Our own and the user's mapping have 0; a lower rank wins."""
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")


class ColumnMatch(NamedTuple):
    column: str
    rank: int
    unit: str
    """As the header has it, without spaces or case; empty if it has none."""
    position: int = 0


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

    columns: Sequence[str]
    names: Mapping[str, tuple[str, int]]
    units: Mapping[str, dict[str, float]] = field(default_factory=dict)
    """For the columns that are measured in something."""

    def find(self, cell: str) -> ColumnMatch | None:
        cell = cell[:200]
        plain = re.sub(_BRACKETS.pattern + r"\s*$", "", cell)
        for text in (plain, _BRACKETS.sub(" ", cell), cell):
            if bare(text) in self.names:
                column, rank = self.names[bare(text)]
                rank = 0 if bare(text) == bare(column) else rank
                return ColumnMatch(column, rank, self.unit(cell, column))
        words = words_of(plain)
        for count in (1, 2, 3):
            column, rank = self.names.get("".join(words[:-count]), ("", 0))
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


_ZONES = (*UTC, *UNIX, "local")


class ColumnFinder:
    """A vocabulary, with the user's own mapping from our names to the file's on top."""

    def __init__(self, vocabulary: Vocabulary, mapping: Mapping[str, str] | None = None) -> None:
        self.vocabulary, known = vocabulary, vocabulary.names
        self._mapped: dict[str, tuple[str, str]] = {}
        self.denied: set[str] = set()
        """The columns of which the user says that there are none."""
        for ours, theirs in (mapping or {}).items():
            if known.get(bare(ours), ("", 9))[1] > max(
                known.get(bare(theirs), ("", 9))[1], CERTAIN
            ):
                ours, theirs = theirs, ours
            if bare(ours) not in known:
                raise unknown("column", ours, vocabulary.columns)
            if theirs.strip():
                self._mapped[bare(theirs)] = known[bare(ours)][0], theirs
            else:
                self.denied.add(known[bare(ours)][0])
        self._taken = self.denied | {column for column, _ in self._mapped.values()}

    def _find(self, cell: str) -> ColumnMatch | None:
        if bare(cell) in self._mapped:
            column = self._mapped[bare(cell)][0]
            return ColumnMatch(column, 0, self.vocabulary.unit(cell, column))
        found = self.vocabulary.find(cell)
        return None if found is None or found.column in self._taken else found

    def candidates(self, cells: Iterable[str]) -> list[ColumnMatch]:
        found = enumerate(map(self._find, cells))
        return [one._replace(position=index) for index, one in found if one]

    def score(self, cells: list[str]) -> int:
        ranks: dict[str, int] = {}
        for found in self.candidates(cells[:1000]):
            ranks[found.column] = min(found.rank, ranks.get(found.column, found.rank))
        return sum(3 if rank <= CERTAIN else 1 for rank in ranks.values())

    def positions(
        self,
        cells: list[str],
        fits: Callable[[ColumnMatch], bool] = lambda found: True,
        remedy: str = "Rename one.",
    ) -> dict[str, ColumnMatch]:
        """Our columns. A name that is not certain counts only if what is below it `fits`."""
        for name, (ours, theirs) in self._mapped.items():
            if name not in map(bare, cells):
                raise InputError(f"there is no column {theirs!r} to read as {ours}.")
        best: dict[str, list[ColumnMatch]] = {}
        for found in sorted(self.candidates(cells), key=lambda found: found.rank):
            rivals = best.get(found.column, [found])
            if found.rank == rivals[0].rank and (found.rank <= CERTAIN or fits(found)):
                best.setdefault(found.column, []).append(found)
        for column, rivals in best.items():
            labels = rivals[0].rank > CERTAIN and column.endswith(("id", "place"))
            if len(rivals) > 1 and not labels:  # of two labels that fit, either will do
                both = " and ".join(repr(cells[found.position]) for found in rivals)
                raise InputError(f"{both} could each be {column}. {remedy.format(column)}")
        return {column: rivals[0] for column, rivals in best.items()}
