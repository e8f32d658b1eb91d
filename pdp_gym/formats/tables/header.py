"""Find a table's header and our columns in it, and ask about those that are left over."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.load_kinds import further_capacities, further_loads
from pdp_gym.formats.tables.pairs import parts, point_parts, split_span
from pdp_gym.formats.tables.sources import SURE_HEADER, ColumnSample, TableSource, open_table
from pdp_gym.formats.tables.status import is_no
from pdp_gym.formats.tables.suspects import Suspect
from pdp_gym.formats.tables.units import bare
from pdp_gym.formats.tables.vocabulary import AXES, CERTAIN, ColumnMatch, Vocabulary
from pdp_gym.formats.text.numbers import AmbiguityError
from pdp_policies.common.errors import InputError, unknown

TABLES = ("orders", "vehicles", "places", "matrix", "speeds")
_FURTHER = {"orders": "load_", "vehicles": "capacity_"}
_IN_ANY_TABLE = ("id", "date", "status", "cancelled", "skills")
_LABELS = ("id", "place", "status", "cancelled", "stop_type", "_date")
_RECORDS = re.compile(
    r"\b(fee|charge|tip|tax|invoic\w+|bill\w*|paid|payment|updated?|modified|birth\w*|export\w*|since"
    r"|expir\w+|valid|hired?|purchased?|note|comment|remark|instruction|description|name|actual|last"
    r"|inspect\w+|mot|insur\w+|licen\w+|regist\w+|report|week ending|signature|photo|proof)s?\b"
)
"""Headers over what is only kept on record."""
_NUMBER = re.compile(r"-?\d[-\d.,:]*")


class TableHeader:
    """An open table, and what the `ReadOptions` say of its columns. `at` holds those found."""

    def __init__(self, given: Any, vocabulary: Vocabulary, options: Any) -> None:
        self.vocabulary, self.options = vocabulary, options
        self.is_log = vocabulary.table == "orders"
        self.at: dict[str, ColumnMatch] = {}
        self.denied: set[str] = set()
        """The columns of which the user says that there are none."""
        self.mapped: dict[str, tuple[str, str]] = {}
        """By key of `options.columns`: our column, and the bare name of the table's."""
        for key, theirs in options.columns.items():
            self._map(key, theirs)
        self._ignored = {bare(self._own(name)) for name in options.ignore} - {""}
        if not isinstance(given, TableSource):
            given = open_table(given, self._score, options, beside=not self.is_log)
        self.source: TableSource = given
        self.names = self.source.header.words
        if vocabulary.table in _FURTHER:
            self._map_kinds_of_load()

    def _map_kinds_of_load(self) -> None:
        mapped = dict(self.mapped.values())
        found = self.candidates(self.names)
        taken = {one.position for one in found if one.column not in ("load", "capacity")}
        taken |= {at for at, name in enumerate(self.names) if bare(name) in mapped.values()}
        free = [column for column in self.unused() if column.index not in taken]
        if self.is_log:
            further = further_loads(free, self.options)
        else:
            further = further_capacities(free, [one for one in found if one.column == "capacity"])
        for ours, theirs in further.items():
            if ours not in (*mapped, *self.denied):
                self.mapped[ours] = ours, bare(theirs)

    def _own(self, name: str) -> str:
        """A name without its `vehicles.`; empty if that is another table."""
        table, _, rest = name.partition(".")
        return name if table not in TABLES else rest * (table == self.vocabulary.table)

    def _map(self, key: str, theirs: str) -> None:
        ours, known = self._own(key), self.vocabulary.names
        own_rank, their_rank = (known.get(bare(name), ("", 9))[1] for name in (ours, theirs))
        is_further = ours.startswith(_FURTHER.get(self.vocabulary.table, ()))
        column = ours if is_further else self.vocabulary.columns.get(bare(ours))
        if self.is_log and ours and not column and own_rank > max(their_rank, CERTAIN):
            ours, theirs = theirs, ours
        column = column or known.get(bare(ours), ("", 0))[0]
        if theirs.strip() and column:
            self.mapped[key] = column, bare(theirs)
        elif not theirs.strip() and (self.is_log or ours != key or column not in _IN_ANY_TABLE):
            self.denied.add(column or ours)

    def candidates(self, cells: Sequence[str]) -> list[ColumnMatch]:
        plain = list(map(bare, cells))
        mapped = {theirs: ours for ours, theirs in self.mapped.values() if theirs in plain}
        taken, found = {*self.denied, *mapped.values()}, []
        for index, (cell, name) in enumerate(zip(cells, plain, strict=True)):
            if name in mapped:
                unit = self.vocabulary.unit(cell, mapped[name])
                found.append(ColumnMatch(mapped[name], 0, unit, index))
            elif name not in self._ignored:
                matches = self.vocabulary.find(cell)
                found += [m._replace(position=index) for m in matches if m.column not in taken]
        return found

    def _score(self, cells: list[str]) -> int:
        found = sorted(self.candidates(cells[:1000]), key=lambda one: -one.rank)
        ranks = {one.column: one.rank for one in {one.position: one for one in found}.values()}
        score = sum(3 if rank <= CERTAIN else 1 for rank in ranks.values())
        # `van,500` is a vehicle, though a header could have the word.
        return 0 if score < SURE_HEADER and any(map(_NUMBER.fullmatch, cells)) else score

    def find(self, fits: Callable[[ColumnMatch, ColumnSample], bool] = lambda *_: True) -> None:
        """Fill `at`. A name that is not certain counts only if what is below it `fits`."""
        self._check_mapping()
        best: dict[str, list[ColumnMatch]] = {}
        candidates = self.candidates(self.names) if self._score(self.names) else []
        for one in sorted(candidates, key=lambda one: one.rank):
            rivals = best.get(one.column, [one])
            sample = self.source.samples[one.position]
            if one.rank == rivals[0].rank and (one.rank <= CERTAIN or fits(one, sample)):
                best.setdefault(one.column, []).append(one)
        for column, rivals in best.items():
            labels = rivals[0].rank > CERTAIN and column.endswith(_LABELS)
            if len(rivals) > 1 and not labels:  # of two labels that fit, either will do
                both = " and ".join(repr(self.names[one.position]) for one in rivals)
                raise self.error(f"{both} could each be {column}. Choose with {self.hint(column)}.")
        self.at = {column: rivals[0] for column, rivals in best.items()}
        for column, halves in self.vocabulary.spans.items():
            if (span := self.at.pop(column, None)) and self.at.keys().isdisjoint(halves):
                self.at |= parts(span, halves, split_span)

    def _check_mapping(self) -> None:
        """Each name that the user maps must be of use in some table. The log is read last."""
        options, plain = self.options, set(map(bare, self.names))
        found = {key for key, (_, name) in self.mapped.items() if name in plain}
        if not self.is_log:
            options.mapped_beside.update(found)
            return
        is_alone = not (options.place_names or options.vehicle_table)
        for ours, theirs in options.columns.items():
            if theirs.strip() and ours not in found | options.mapped_beside:
                if ours not in self.mapped and (is_alone or bare(theirs) in plain):
                    raise unknown("column", ours, self.vocabulary.columns.values())
                raise InputError(f"there is no column {theirs!r} to read as {ours}.")

    def sample(self, column: str) -> ColumnSample | None:
        return self.source.samples[self.at[column].position] if column in self.at else None

    def split_points(self, start: str) -> None:
        """Read a column of places that holds coordinates as two, unless those are their names."""
        sample = self.sample(f"{start}place")
        named = () if self.vocabulary.table == "places" else self.options.place_names
        if sample and sample.kind == "points" and sample.cells[0] not in named:
            place = self.at.pop(f"{start}place")
            if not any(start + axis in self.at for axis in AXES):
                self.at |= point_parts(place, start, sample.name, sample.cells)

    def unused(self) -> list[ColumnSample]:
        taken = {one.position for one in self.at.values()}
        left = (column for column in self.source.samples if column.index not in taken)
        return [column for column in left if bare(column.name) not in self._ignored]

    def questionable(self) -> list[ColumnSample]:
        """The unused columns that may bear on the day."""
        return [one for one in self.unused() if one.words and not _RECORDS.search(one.words)]

    def hint(self, column: str, theirs: str = "NAME") -> str:
        """The option that reads one of the table's columns as ours."""
        shared = not self.is_log and column in _IN_ANY_TABLE
        return f"--column {f'{self.vocabulary.table}.' * shared}{column}={quoted(theirs)}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source.name}: {cause}")

    def lacks(self, absent: Iterable[str], remedy: str = "") -> InputError:
        line, cells = self.source.header.line, ", ".join(filter(None, self.names))
        where = f"The closest to a header is row {line}, which has" if line else "It has"
        return self.error(
            f"there is no column for {', '.join(absent)}. "
            f"{where}: {cells[:1000] or 'nothing'}{'...' * (len(cells) > 1000)}.{remedy}"
        )

    def read(self, suspects: Iterable[Suspect] = ()) -> TableReader:
        """Load the columns, and ask about each unused one that looks like one of the `suspects`."""
        settled = {*self.at, *self.denied}
        settled |= {name for name, halves in self.vocabulary.spans.items() if settled & {*halves}}
        suspects = [s for s in suspects if s.column not in settled or s.instead]
        pairs = [(c, s) for c in self.questionable() for s in suspects if _may_be(s, c)]
        # A log's `--decimal ,` holds for a table beside it only if that has commas too.
        cells = (cell for sample in map(self.sample, self.at) if sample for cell in sample.cells)
        decimal = self.options.decimal if self.is_log or any("," in c for c in cells) else None
        fields = TableReader(self.source, self.at, decimal, {column.index for column, _ in pairs})
        asked: dict[str, str] = {}
        for column, suspect in pairs:
            if _shows(suspect, fields.others[column.index]):
                asked.setdefault(column.name, self._question(column.name, suspect))
        if asked:
            raise AmbiguityError("\n".join(asked.values()))
        left = ", ".join(column.name for column in self.unused() if column.name)
        if left and self.vocabulary.table != "places":
            fields.note(f"columns not used: {left}. --column maps one.")
        return fields

    def _question(self, name: str, suspect: Suspect) -> str:
        said = f"{self.source.name}: the column {name!r} looks like {suspect.what}"
        ignore = f"--ignore {quoted(name)}"
        if bare(suspect.column) not in self.vocabulary.columns and suspect.column[:5] != "load_":
            return f"{said}, which we cannot play. To play the day without it, give {ignore}"
        return f"{said}. Read it with {self.hint(suspect.column, name)}, or give {ignore}"


def _may_be(suspect: Suspect, column: ColumnSample) -> bool:
    """A telling header is reason to load the whole column; else its first cells must tell."""
    if isinstance(suspect.header, int):
        return suspect.header == column.index
    if suspect.header:
        return bool(re.search(suspect.header, column.words))
    return _shows(suspect, {*column.cells})


def _shows(suspect: Suspect, cells: Iterable[str]) -> bool:
    return any(re.match(suspect.cells, cell[:100], re.I) and not is_no(cell) for cell in cells)


def quoted(name: str) -> str:
    """As a shell needs it."""
    return name if re.fullmatch(r"[\w./-]+", name) else f'"{name}"'
