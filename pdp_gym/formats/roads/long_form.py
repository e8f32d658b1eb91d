"""A matrix as a list of pairs: from, to, time and distance."""

import numpy as np

from pdp_gym.formats.roads.matrix import NO_ROAD, PlaceNames, RawMatrix
from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.header import TableHeader
from pdp_gym.formats.tables.units import KM
from pdp_gym.formats.text.decoding import folded
from pdp_gym.model.settings import MAX_PLACES
from pdp_policies.common.errors import InputError


def read_long_form(header: TableHeader, asked: str) -> dict[str, RawMatrix]:
    header.find()
    at = header.at
    if (value := at.pop("value", None)) and len(at) == 2:
        column = asked.removesuffix("s")
        unit = header.vocabulary.unit(header.names[value.position], column)
        at[column] = value._replace(unit=unit)
    fields = header.read()
    labels, origins, targets = _places(fields)
    readers = {"time": fields.durations, "distance": lambda name: fields.converted(name, KM, "km")}
    grids, first = {}, np.unique(origins * len(labels) + targets, return_index=True)[1]
    for column in (column for column in readers if column in at):
        fields.blank(column, NO_ROAD.__contains__)
        kind, values = f"{column}s", readers[column](column)
        grid = np.full((len(labels), len(labels)), np.nan)
        grid[origins[first], targets[first]] = values[first]
        fields.refuse(
            (grid[origins, targets] != values) & ~np.isnan(values),
            "an earlier row has the same pair with another value.",
        )
        given = ~np.isnan(grid) & ~np.eye(len(grid), dtype=bool)
        if len(fields) <= len(grid) * (len(grid) + 1) / 2 and not (given & given.T).any():
            fields.note(f"no pair has {kind} both ways, so they hold for both.")
            grid = np.where(given.T, grid.T, grid)
        grids[kind] = RawMatrix(grid, labels)
    fields.raise_faults("pair")
    return grids


def _places(fields: TableReader) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
    """The places in order of appearance, or of number; and each row's two."""
    ends, first = ("from_place", "to_place"), dict[str, str]()
    for cell in (cell for end in ends for cell in fields.columns[end].distinct[0] if cell):
        first.setdefault(folded(cell), cell)
    is_numbered = all(map(str.isdecimal, first))
    labels = sorted(first.values(), key=float if is_numbered else lambda c: folded(c) != "depot")
    origins, targets = (fields.indices(end, PlaceNames("", labels)) for end in ends)
    fields.raise_faults("pair")
    if not 2 <= len(labels) <= MAX_PLACES:
        raise InputError(f"needs 2 to {MAX_PLACES:,} places, and has {len(labels):,}.")
    return tuple(labels), origins, targets
