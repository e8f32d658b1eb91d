"""The log of a day: what the simulator writes, and results read."""

import numpy as np

VISIT = np.dtype(
    [("vehicle", "i4"), ("stop", "i4"), ("leave", "f8"), ("arrive", "f8"), ("x", "f8"), ("y", "f8")]
)
"""`stop` is twice the request's index, plus 1 for its delivery; or one of these codes."""
DEPOT_VISIT, STANDBY_VISIT = -1, -2
