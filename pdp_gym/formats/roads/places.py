"""A list of named places with their coordinates, and perhaps their docks."""

from typing import Any

import numpy as np

from pdp_gym.formats.roads.matrix import PlaceNames
from pdp_gym.formats.tables.header import TableHeader
from pdp_gym.formats.tables.suspects import PLACE_SUSPECTS
from pdp_gym.formats.tables.vocabulary import ColumnMatch, lacking, vocabulary_of
from pdp_gym.formats.text.decoding import folded
from pdp_policies.common.errors import InputError


class PlaceTable(PlaceNames):
    """A place goes by each column that names it, such as `id` and `name`."""

    def __init__(self, given: Any, options: Any) -> None:
        header = TableHeader(given, vocabulary_of("places"), options)
        self.axes, labels = _find_columns(header)
        fields = header.read(PLACE_SUSPECTS)
        fields.coordinates("", self.axes)
        fields.drop_totals(~fields.sound())  # a place may well be called Total
        self.points, usable = fields.coordinates("", self.axes), []
        """A row per place; NaN for one that has no coordinates."""
        for column in labels:
            cells, first = fields.columns[column].texts(), dict[str, int]()
            twins = np.array([first.setdefault(folded(c), row) for row, c in enumerate(cells)], int)
            clash = (np.abs(self.points[twins] - self.points) > 0).any(1) & fields.filled(column)
            if not clash.any():
                # An empty cell names nothing, but a place may be called NA.
                usable.append([cell or "\0" for cell in cells])
            elif not usable and column == labels[-1]:
                fields.refuse(clash, "an earlier place has the same name, and other coordinates.")
        fields.blank_unlimited("docks")
        counts = fields.measures("docks", {})
        is_odd = (counts < 1) | (counts % 1 > 0)
        fields.refuse(is_odd, "its docks must be a whole number from 1, or empty for no limit.")
        fields.raise_faults("place")
        self.docks = {
            row: (int(counts[row]), usable[0][row])
            for row in np.flatnonzero((counts > 0) & ~np.isnan(self.points).any(1)).tolist()
        }
        """By row: their number, and the place's name."""
        super().__init__(fields.name, *usable)
        self.km = fields.plane_unit()

    def index(self, label: str) -> int:
        if np.isnan(self.points[row := super().index(label)]).any():
            raise InputError(f"{self.name} has no coordinates for {label!r}.")
        return row


def _find_columns(header: TableHeader) -> tuple[tuple[str, ...], list[str]]:
    """Returns the axes, and the columns that name the places."""
    header.find(lambda one, sample: (one.column == "place") == (sample.kind == "points"))
    header.split_points("")
    axes, absent = lacking(header.at, [""])
    header.at = {axis: header.at[axis] for axis in (*axes, "docks") if axis in header.at}
    found = (one for one in header.candidates(header.names) if one.column == "id")
    filled = {column.index for column in header.unused() if column.cells}
    keys = [one for one in found if one.position in filled]
    if not keys and 0 in filled:
        keys = [ColumnMatch("id", 0, "")]  # whatever its header calls it
    if not header.source.first_rows:
        raise header.error("there are no places.")
    if absent or not keys:
        remedy = " A list of places has the columns id, lat and lon, or id, x and y."
        raise header.lacks(["id"] * (not keys) + absent, remedy)
    labels = {"id" if key is keys[0] else f"{key.position}_id": key for key in keys}
    header.at |= labels
    return axes, list(labels)
