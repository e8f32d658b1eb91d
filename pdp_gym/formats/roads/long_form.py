"""A matrix as a list of pairs: from, to, time and distance."""

import numpy as np

from pdp_gym.formats.roads.matrix import NO_ROAD, RawMatrix
from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.header import CERTAIN, LIKELY, ColumnFinder, Vocabulary, joined, names
from pdp_gym.formats.tables.sources import open_table
from pdp_gym.formats.tables.units import KM, SECONDS, words_of
from pdp_gym.formats.text.decoding import folded, notices
from pdp_gym.formats.text.files import InputFile
from pdp_gym.model.settings import MAX_PLACES
from pdp_policies.common.errors import InputError

_PLACE = "- id name place placeid node nodeid location locationid index zone station stop code"
_DRIVING = "- travel drive driving road total trip"
_HEADER = ColumnFinder(
    Vocabulary(
        ("from", "to", "time", "distance"),
        names(
            CERTAIN,
            from_place=joined("from origin orig source src start von input", _PLACE) + " i o",
            to_place=joined("to destination dest dst target end nach", _PLACE) + " j d",
            time=joined(_DRIVING, "time times duration minutes min mins seconds sec secs hours"),
            distance=joined(_DRIVING, "distance dist length km kilometers meters metres miles"),
        )
        | names(LIKELY, value="value cost"),
        {"time": SECONDS, "distance": KM},
    )
)


def is_long_form(file: InputFile) -> bool:
    found = _HEADER.candidates(open_table(file, _HEADER.score, 0).header.words)
    columns = {one.column for one in found}
    return len(columns) > 2 and {"from_place", "to_place"} <= columns


def read_long_form(file: InputFile, decimal: str | None, asked: str) -> dict[str, RawMatrix]:
    source = open_table(file, _HEADER.score)
    header = source.header.words
    try:
        at = _HEADER.positions(header)
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None
    if "value" in at:
        value, column = at.pop("value"), asked.removesuffix("s")
        if len(at) == 2:
            at[column] = value._replace(
                unit=_HEADER.vocabulary.unit(header[value.position], column)
            )
    for index in set(range(len(header))) - {found.position for found in at.values()}:
        if set(words_of(header[index])[:-1]) & {"time", "duration", "distance"}:
            notices.warning(f"{file.path}: the column {header[index]!r} is not used.")
    fields = TableReader.beside(source, at, decimal)
    labels, origins, targets = _places(fields)
    measures = {}
    for name in {"time", "distance"} & set(at):
        fields.blank(name, NO_ROAD)
    if "time" in at:
        measures["times"] = fields.durations("time")
    if "distance" in at:
        measures["distances"] = fields.numbers("distance") * fields.size("distance", KM, 1)
    grids, first = {}, np.unique(origins * len(labels) + targets, return_index=True)[1]
    for kind, values in measures.items():
        grid = np.full((len(labels), len(labels)), np.nan)
        grid[origins[first], targets[first]] = values[first]
        fields.refuse(
            (grid[origins, targets] != values) & ~np.isnan(values),
            "an earlier row has the same pair with another value.",
        )
        given = ~np.isnan(grid) & ~np.eye(len(grid), dtype=bool)
        if len(fields) <= len(grid) * (len(grid) + 1) / 2 and not (given & given.T).any():
            notices.warning(f"{file.path}: no pair has {kind} both ways, so they hold for both.")
            grid = np.where(given.T, grid.T, grid)
        grids[kind] = RawMatrix(grid, labels)
    fields.raise_faults("pair")
    if len(measures) == 2 and not (at["time"].unit and at["distance"].unit):
        km, minutes = (np.nansum(measures[kind].clip(0, 1e12)) for kind in ("distances", "times"))
        if minutes and not 1 < km / minutes * 60 < 200:
            notices.warning(
                f"{file.path}: as minutes and km, its roads are driven at {km / minutes * 60:.3g} "
                "km/h. Name other units in the header, as in duration_s and distance_m."
            )
    return grids


def _places(fields: TableReader) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
    """The places in order of appearance, or of number; and each row's two."""
    rows: dict[str, tuple[int, str]] = {}

    def index(cell: str) -> int:
        if not cell:
            raise InputError("it is empty.")
        return rows.setdefault(folded(cell), (len(rows), cell))[0]

    ends = [
        fields.parse(end, np.arange(len(fields)), index, 0) for end in ("from_place", "to_place")
    ]
    fields.raise_faults("pair")
    if not 2 <= len(rows) <= MAX_PLACES:
        raise InputError(f"{fields.name}: needs 2 to {MAX_PLACES:,} places, and has {len(rows):,}.")
    labels = [label for _, label in rows.values()]
    order = np.arange(len(labels))
    if all(label.isdecimal() for label in labels):
        order = np.argsort(list(map(float, labels)), kind="stable")
    elif "depot" in rows:
        order = np.argsort(order != rows["depot"][0], kind="stable")
    origins, targets = (order.argsort()[np.array(values)][codes] for values, codes in ends)
    return tuple(labels[row] for row in order), origins, targets
