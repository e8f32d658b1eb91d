"""A list of named places with their coordinates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pdp_gym.formats.roads.matrix import PlaceNames
from pdp_gym.formats.tables.axes import AXES, closest_row, lacking
from pdp_gym.formats.tables.column import EMPTY
from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.header import CERTAIN, ColumnFinder, Vocabulary, joined, names
from pdp_gym.formats.tables.sources import open_beside
from pdp_gym.formats.text.decoding import folded
from pdp_policies.common.errors import InputError

_KINDS = "place location station stop node site zone customer address store restaurant"
_HEADER = ColumnFinder(
    Vocabulary(
        ("id", *AXES),
        names(CERTAIN, id=f"{joined(f'- {_KINDS}', 'id name code key label')} {_KINDS}")
        | names(CERTAIN, **{a: joined(f"- gps {_KINDS}", words) for a, words in AXES.items()}),
    )
)


@dataclass(frozen=True, eq=False)
class PlaceTable:
    name: str
    axes: tuple[str, ...]
    points: np.ndarray
    """A row per place; NaN for one that has no coordinates."""
    keys: tuple[PlaceNames, ...]
    """One for each column that names the places, such as `id` and `name`."""

    def __contains__(self, label: str) -> bool:
        return any(label in names for names in self.keys)

    def index(self, label: str) -> int:
        row = next((names for names in self.keys if label in names), self.keys[0]).index(label)
        if np.isnan(self.points[row]).any():
            raise InputError(f"{self.name} has no coordinates for {label!r}.")
        return row


def read_places(given: Any, decimal: str | None, encoding: str | None) -> PlaceTable:
    source = open_beside(given, _HEADER.score, encoding)
    found = _HEADER.candidates(source.header.words)
    at = {one.column: one for one in sorted(found, key=lambda one: (one.rank, one.position))[::-1]}
    axes, absent = lacking(at, [""])
    keys = [one for one in found if one.column == "id"]
    if not keys and found and all(one.position for one in found) and source.sample(0):
        keys = [found[0]._replace(column="id", position=0)]  # whatever its header calls it
    if absent or not keys:
        raise InputError(
            f"{source.name}: {closest_row(source, ['id'] * (not keys) + absent)} "
            "A list of places has the columns id, lat and lon, or id, x and y."
        )
    labels = {"id" if key is keys[0] else f"{key.position}_id": key for key in keys}
    fields = TableReader.beside(source, labels | {axis: at[axis] for axis in axes}, decimal)
    points, usable = fields.coordinates("", axes), []
    for column in labels:
        cells, first = fields.columns[column].texts(), dict[str, int]()
        twins = np.array([first.setdefault(folded(c), row) for row, c in enumerate(cells)], int)
        clash = (np.abs(points[twins] - points) > 0).any(1) & fields.filled(column)
        if not clash.any():
            # An empty cell names nothing, but a place may be called NA.
            usable.append(PlaceNames([cell or "\0" for cell in cells], source.name))
        elif len(labels) == 1 or (not usable and column == list(labels)[-1]):
            fields.refuse(clash, "an earlier place has the same name, and other coordinates.")
    fields.raise_faults("place")
    if not any(cell not in EMPTY for key in keys for cell in source.sample(key.position)):
        raise InputError(f"{source.name}: there are no places.")
    return PlaceTable(source.name, axes, points, tuple(usable))
