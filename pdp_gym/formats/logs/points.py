"""The coordinates of an order log's stops and of its depot, as the files have them."""

from typing import Any

import numpy as np

from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.roads import outliers
from pdp_gym.formats.tables.axes import ON_MAP
from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.text.decoding import notices
from pdp_gym.model.arguments import Point
from pdp_policies.common.errors import InputError


def read_points(
    fields: TableReader, end: str, axes: tuple[str, ...], km: float, options: ReadOptions
) -> np.ndarray:
    """An order's own coordinates win over those of the place that it names."""
    listed = options.place_table
    points, place = fields.coordinates(f"{end}_", axes) * km, f"{end}_place"
    unplaced = ~(fields.filled(f"{end}_{axes[0]}") | fields.filled(f"{end}_{axes[1]}"))
    by_name = np.zeros(len(fields), bool)
    if listed and listed.axes != axes:
        raise InputError(
            f"{listed.name}: its places have {' and '.join(listed.axes)}, "
            f"and the orders {' and '.join(axes)}."
        )
    if listed and place in fields.at:
        rows = fields.indices(place, listed, np.flatnonzero(unplaced))
        by_name = rows >= 0
        points[by_name] = listed.points[rows[by_name]] * (listed.km or km)
        fields.require(place, unplaced & ~by_name)
    for axis in axes:
        fields.require(f"{end}_{axis}", ~by_name)
    return points


def depot_of(options: ReadOptions, axes: tuple[str, ...], km: float) -> Point | None:
    """The depot, if the options, the matrix, the places or the vehicles tell where it is."""
    roads, listed, table = options.roads, options.place_table, options.vehicle_table

    def point(row: Any, own: float | None = None) -> Point:
        return float(row[0]) * (own or km), float(row[1]) * (own or km)

    if options.depot or not axes:
        return options.depot and point(options.depot)
    name = options.depot_place
    if listed and name and (name in listed or not roads):
        return point(listed.points[listed.index(name)], listed.km)
    if roads and axes == ON_MAP and roads.degrees is not None:
        return point(roads.degrees[roads.names.index(name) if name else 0])
    if listed and roads and not name and not roads.labels:
        return point(listed.points[0], listed.km)
    start = table.usual_start() if table else None
    if table and isinstance(start, tuple) and table.axes == axes and not (listed and roads):
        return point(start, table.km)
    for label in (name or roads.labels[0] if roads and roads.labels else None, start, "depot"):
        if listed and isinstance(label, str) and label in listed:
            return point(listed.points[listed.index(label)], listed.km)
    return None


def refuse_outliers(
    fields: TableReader, points: dict[str, np.ndarray], depot: Point | None
) -> None:
    """Refuse the rows whose latitude and longitude cannot be meant, and tell of those far away."""
    step = 1 + len(fields) // 1000
    sample = np.stack([column[::step] for column in points.values()], 1).reshape(-1, 2)
    sample = sample[(np.abs(sample) <= (90, 180)).all(1)]
    if depot and len(sample):
        _check_depot(fields, sample, depot)
    # With nothing but zeros and no depot, any centre that is far from 0, 0 will do.
    centre, reach = outliers.centre_of(sample) or ((45.0, 90.0), 0)
    if depot and outliers.likely_fault(centre, depot):  # most rows are the wrong ones
        centre, reach = depot, 0
    for end, column in points.items():
        rows = outliers.suspects(column, centre)
        causes, apart = outliers.diagnose(column[rows], centre, reach)
        far = np.flatnonzero(causes == outliers.MERELY_FAR)
        for at in [*np.flatnonzero((causes > 0) & (causes < outliers.MERELY_FAR)), *far[:1]]:
            row = int(rows[at])
            cause = f"the {end} {outliers.in_words(causes[at], column[row], apart[at])}"
            if causes[at] < outliers.MERELY_FAR:
                fields.faults.setdefault(row, cause)
            else:
                [id] = fields.ids(rows[at : at + 1])
                more = f" So are {len(far) - 1:,} more." * (len(far) > 1)
                notices.warning(
                    f"{fields.name}, row {fields.lines[row]} (request {id}): {cause}{more}"
                )


def _check_depot(fields: TableReader, sample: np.ndarray, depot: Point) -> None:
    """If the depot is far from every order, the fault is not any one row's."""
    sample = sample[sample.any(1)]
    causes, apart = outliers.diagnose(sample, depot, 0)
    if len(sample) and ((causes > 0) & (causes < outliers.MERELY_FAR)).all():
        swapped = (causes == outliers.SWAPPED).mean() > 0.5
        raise InputError(
            f"the depot {depot[0]:g},{depot[1]:g} is {apart.min():,.0f} km from the nearest order. "
            + (
                "Latitude and longitude seem to be swapped, in the depot or in the columns."
                if swapped
                else "Check the depot, and the signs of the coordinates."
            )
        )
