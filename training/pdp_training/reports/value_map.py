"""Maps of what a free vehicle is worth, by hour."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure as Canvas

from pdp_gym import Instance
from pdp_policies import ValueMap
from pdp_policies.demand.cells import nearest_centres

_PIXELS, _ACROSS, _MOST_MAPS, _FEWEST_MAPS = 120, 4, 24, 4
_MARGIN = 0.08  # of the area's longer side: as far as a cell is drawn from its centre


def _times(values: ValueMap, day: Instance) -> np.ndarray:
    """Whole hours; parts of one on a short day; and even steps if the day has no clock. They end
    when no vehicle is worth anything any more."""
    worthless = np.cumprod(~values.rows[::-1].any(1)).sum() / len(values.rows)
    length = (values.end - values.start) * max(1 - worthless, 0.1)
    step = next((s for s in (60, 30, 15) if length / s > _FEWEST_MAPS), 0) if day.clock else 0
    if not step:
        return values.start + np.arange(2 * _ACROSS) * length / (2 * _ACROSS)
    step *= math.ceil(length / step / _MOST_MAPS)
    return np.arange(math.ceil(values.start / step) * step, values.start + length, step)


def draw_values(values: ValueMap, day: Instance) -> Canvas:
    """`day` is one of those that the values were learned on, for its clock."""
    times, centres = _times(values, day), values.centres
    knots = np.linspace(values.start, values.end, len(values.rows))
    rows = np.column_stack([np.interp(times, knots, column) for column in values.rows.T])
    margin = _MARGIN * (np.ptp(centres, axis=0).max() or 1.0)
    (west, south), (east, north) = centres.min(0) - margin, centres.max(0) + margin
    x, y = np.meshgrid(np.linspace(west, east, _PIXELS), np.linspace(south, north, _PIXELS))
    cells = nearest_centres(np.column_stack([x.ravel(), y.ravel()]), centres).reshape(x.shape)
    is_far = np.hypot(x - centres[cells, 0], y - centres[cells, 1]) > margin
    above = rows - rows.mean(1, keepdims=True)
    largest, down = np.quantile(np.abs(above), 0.98) or 1.0, -(-len(times) // _ACROSS)
    canvas = Canvas((11, 2.6 * down), layout="constrained")
    for index, time in enumerate(times):
        axes: Any = canvas.add_subplot(down, _ACROSS, index + 1)
        shown = np.where(is_far, np.nan, above[index][cells])
        frame = {"origin": "lower", "extent": (west, east, south, north)}
        image = axes.imshow(shown, "RdBu_r", vmin=-largest, vmax=largest, **frame)
        axes.set_title(f"{day.time(round(time))}: {rows[index].mean():,.0f}", fontsize=9)
        axes.set(xticks=[], yticks=[])
    canvas.colorbar(image, ax=canvas.axes, shrink=min(2 / down, 1), label="above the mean")
    return canvas
