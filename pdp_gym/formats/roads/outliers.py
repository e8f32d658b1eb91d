"""The rows of a table whose places cannot be meant."""

import numpy as np

from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.text.decoding import notices
from pdp_gym.model.arguments import Point
from pdp_gym.model.outliers import (
    MERELY_FAR,
    centre_of,
    check_depot,
    diagnose,
    in_words,
    likely_fault,
    suspects,
)


def refuse_outliers(
    fields: TableReader, points: dict[str, np.ndarray], depot: Point | None
) -> None:
    """Refuse the rows whose latitude and longitude cannot be meant, and tell of those far away."""
    step = 1 + len(fields) // 1000
    sample = np.stack([column[::step] for column in points.values()], 1).reshape(-1, 2)
    sample = sample[(np.abs(sample) <= (90, 180)).all(1)]
    if depot:
        check_depot(sample, depot)
    # With nothing but zeros and no depot, any centre that is far from 0, 0 will do.
    centre, reach = centre_of(sample) or ((45.0, 90.0), 0)
    if depot and likely_fault(centre, depot):  # most rows are the wrong ones
        centre, reach = depot, 0
    for end, column in points.items():
        rows = suspects(column, centre)
        causes, apart = diagnose(column[rows], centre, reach)
        for at in np.flatnonzero((causes > 0) & (causes < MERELY_FAR)):
            cause = in_words(causes[at], column[rows[at]], apart[at])
            fields.faults.setdefault(int(rows[at]), f"the {end} {cause}")
        if len(far := np.flatnonzero(causes == MERELY_FAR)):
            row, [id] = rows[far[0]], fields.ids(rows[far[:1]])
            note = f"the {end} {in_words(MERELY_FAR, column[row], apart[far[0]])}"
            note += f" So are {len(far) - 1:,} more." * (len(far) > 1)
            notices.warning(f"{fields.name}, row {fields.lines[row]} (request {id}): {note}")
