"""A matrix as a list of pairs: from, to, time and distance."""

import numpy as np

from pdp_gym.formats.roads.matrix import NO_ROAD, RawMatrix
from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.header import TableHeader
from pdp_gym.formats.tables.units import KM
from pdp_gym.formats.text.decoding import folded
from pdp_gym.model.settings import MAX_PLACES
from pdp_policies.common.errors import InputError


def is_long_form(header: TableHeader) -> bool:
    columns = {one.column for one in header.candidates(header.names)}
    return len(columns) > 2 and {"from_place", "to_place"} <= columns


def read_long_form(header: TableHeader, asked: str) -> dict[str, RawMatrix]:
    header.find()
    at = header.at
    if (value := at.pop("value", None)) and len(at) == 2:
        column = asked.removesuffix("s")
        unit = header.vocabulary.unit(header.names[value.position], column)
        at[column] = value._replace(unit=unit)
    fields = header.read()
    labels, origins, targets = _places(fields)
    measures = {}
    for column in {"time", "distance"} & set(at):
        fields.blank(column, NO_ROAD.__contains__)
    if "time" in at:
        measures["times"] = fields.durations("time")
    if "distance" in at:
        measures["distances"] = fields.converted("distance", KM, "km")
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
            fields.note(f"no pair has {kind} both ways, so they hold for both.")
            grid = np.where(given.T, grid.T, grid)
        grids[kind] = RawMatrix(grid, labels)
    fields.raise_faults("pair")
    return grids


def _places(fields: TableReader) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
    """The places in order of appearance, or of number; and each row's two."""
    rows: dict[str, tuple[int, str]] = {}

    def index(cell: str) -> int:
        if not cell:
            raise InputError("it is empty.")
        return rows.setdefault(folded(cell), (len(rows), cell))[0]

    every = np.ones(len(fields), bool)
    ends = [fields.parsed(end, index, 0, every) for end in ("from_place", "to_place")]
    fields.raise_faults("pair")
    if not 2 <= len(rows) <= MAX_PLACES:
        raise InputError(f"needs 2 to {MAX_PLACES:,} places, and has {len(rows):,}.")
    labels = [label for _, label in rows.values()]
    order = np.arange(len(labels))
    if all(label.isdecimal() for label in labels):
        order = np.argsort(list(map(float, labels)), kind="stable")
    elif "depot" in rows:
        order = np.argsort(order != rows["depot"][0], kind="stable")
    origins, targets = order.argsort()[np.array(ends)]
    return tuple(labels[row] for row in order), origins, targets
