"""A list of named places with their coordinates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pdp_gym.formats.roads.matrix import PlaceNames
from pdp_gym.formats.tables.header import TableHeader
from pdp_gym.formats.tables.suspects import PLACE_SUSPECTS
from pdp_gym.formats.tables.vocabulary import ColumnMatch, lacking, vocabulary_of
from pdp_gym.formats.text.decoding import folded
from pdp_policies.common.errors import InputError


@dataclass(frozen=True, eq=False)
class PlaceTable:
    name: str
    axes: tuple[str, ...]
    points: np.ndarray
    """A row per place; NaN for one that has no coordinates."""
    keys: tuple[PlaceNames, ...]
    """One for each column that names the places, such as `id` and `name`."""
    km: float | None
    """The size of the unit of x and y, if the header names one."""

    def __contains__(self, label: str) -> bool:
        return any(label in names for names in self.keys)

    def index(self, label: str) -> int:
        row = next((names for names in self.keys if label in names), self.keys[0]).index(label)
        if np.isnan(self.points[row]).any():
            raise InputError(f"{self.name} has no coordinates for {label!r}.")
        return row


def read_places(given: Any, options: Any) -> PlaceTable:
    header = TableHeader(given, vocabulary_of("places"), options)
    header.find(lambda one, sample: (one.column == "place") == (sample.kind == "points"))
    header.split_points("")
    axes, absent = lacking(header.at, [""])
    header.at = {axis: header.at[axis] for axis in axes if axis in header.at}
    found = (one for one in header.candidates(header.names) if one.column == "id")
    filled = {column.index for column in header.unused() if column.cells}
    keys = [one for one in found if one.position in filled]
    if not keys and 0 in filled:
        keys = [ColumnMatch("id", 0, "")]  # whatever its header calls it
    if not header.source.first_rows:
        raise header.error("there are no places.")
    if absent or not keys:
        raise header.error(
            f"{header.lacks(['id'] * (not keys) + absent)} "
            "A list of places has the columns id, lat and lon, or id, x and y."
        )
    labels = {"id" if key is keys[0] else f"{key.position}_id": key for key in keys}
    header.at |= labels
    fields = header.read(PLACE_SUSPECTS)
    points, usable = fields.coordinates("", axes), []
    for column in labels:
        cells, first = fields.columns[column].texts(), dict[str, int]()
        twins = np.array([first.setdefault(folded(c), row) for row, c in enumerate(cells)], int)
        clash = (np.abs(points[twins] - points) > 0).any(1) & fields.filled(column)
        if not clash.any():
            # An empty cell names nothing, but a place may be called NA.
            usable.append(PlaceNames([cell or "\0" for cell in cells], fields.name))
        elif len(labels) == 1 or (not usable and column == list(labels)[-1]):
            fields.refuse(clash, "an earlier place has the same name, and other coordinates.")
    fields.raise_faults("place")
    return PlaceTable(fields.name, axes, points, tuple(usable), fields.plane_unit())
