"""The names that the columns of a kind of table go by. They are listed in `vocabulary.toml`."""

import functools
import itertools
import re
import string
import tomllib
from collections.abc import Callable, Container, Sequence
from pathlib import Path
from typing import NamedTuple

from pdp_gym.formats.tables.units import KM, KMH, LOAD, SECONDS, UNIX, UTC, bare, unit_in, words_of

CERTAIN, LIKELY, POSSIBLE = 1, 2, 3
"""Ranks of names. Our own and the user's mapping have 0; a lower rank wins."""
ON_MAP, IN_PLANE = ("lat", "lon"), ("x", "y")
AXES = (*ON_MAP, *IN_PLANE)
_RANKS = {"certain": CERTAIN, "likely": LIKELY, "possible": POSSIBLE, "remote": POSSIBLE + 1}
_MEASURES = {"seconds": SECONDS, "km": KM, "kmh": KMH, "load": LOAD}
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_ZONES = (*UTC, *UNIX, "local")
RankedNames = dict[str, tuple[str, int]]


class ColumnMatch(NamedTuple):
    """One of our columns, as a header has it."""

    column: str
    rank: int
    unit: str
    """As the header has it, without spaces or case; empty if it has none."""
    position: int = 0
    part: Callable[[str], str] | None = None
    """Takes this column's value from a cell that holds two."""


class Vocabulary:
    """The columns of a kind of table, such as `vehicles`. A log of `one_stop` has no pickups."""

    def __init__(self, table: str, one_stop: bool = False) -> None:
        listed = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
        self.table, own, words = table, listed[table], listed["words"]
        self.names = _ranked(own["names"] + (own["one_stop"] if one_stop else []), words)
        for name in own.get("no_names", "").split():
            del self.names[name]
        self.also = _ranked(own.get("also", []), words)
        """Second meanings of names: `start` can be a place or a time. The cells decide."""
        self.units = {c: _MEASURES[kind] for kind, its in own["units"].items() for c in its.split()}
        """For the columns that are measured in something."""
        self.spans: dict[str, list[str]] = own.get("spans", {})
        """The columns whose cells hold two times, and the two columns that each stands for."""
        self.columns = {bare(name): name for name, _ in (*self.names.values(), *self.also.values())}
        """Our own names, by their bare form."""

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


vocabulary_of = functools.cache(Vocabulary)


def _ranked(groups: list[dict[str, str]], words: dict[str, str]) -> RankedNames:
    """Spell out every name in these groups, with its column and its rank."""
    names: RankedNames = {}
    for group in groups:
        rank = _RANKS[group.pop("rank")]
        for column, patterns in group.items():
            for pattern in string.Template(patterns).substitute(words).split(","):
                parts = [[word.strip("-") for word in part.split()] for part in pattern.split("+")]
                names |= dict.fromkeys(map("".join, itertools.product(*parts)), (column, rank))
    return names


def lacking(at: Container[str], starts: Sequence[str]) -> tuple[tuple[str, ...], list[str]]:
    """The axes of which most columns are there, after each of `starts`; and the columns absent."""
    absent = {
        axes: [start + axis for start in starts for axis in axes if start + axis not in at]
        for axes in (ON_MAP, IN_PLANE)
    }
    axes = min(absent, key=lambda axes: len(absent[axes]))
    return axes, absent[axes]
