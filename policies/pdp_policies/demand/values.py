"""What one more free vehicle is worth, by place and time of day."""

import functools
import math
from dataclasses import dataclass

from pdp_policies._jit import FloatArray, inlined
from pdp_policies.demand.cells import CellTable, cell_of, centre_of, moment_in, read_cell


@dataclass(frozen=True, eq=False)
class ValueMap(CellTable):
    """What the rest of the day would cost less with one more free vehicle, as driving time.

    Args:
        centres: The x and y of each cell.
        rows: The worth at each centre, at evenly spaced times.
        start: The time of the first row.
        end: The time of the last row.
        origin: The latitude and longitude of the point (0, 0), if x and y are km on a map.
    """

    @functools.cached_property
    def packed(self) -> FloatArray:
        """What follows the parameters of a rule that `uses_values`."""
        return self._pack(self.rows)


@inlined
def value_at(values: FloatArray, x: float, y: float, time: float, pace: float) -> float:
    """The worth of a vehicle that is free at a place and time. One that is between centres is
    worth as much as on its arrival at the nearest."""
    cell = cell_of(values, x, y)
    centre_x, centre_y = centre_of(values, cell)
    way = math.sqrt((centre_x - x) ** 2 + (centre_y - y) ** 2) * pace
    return read_cell(values, moment_in(values, time + way), cell)
