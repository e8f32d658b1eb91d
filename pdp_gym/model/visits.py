"""The log of a day: what the simulator writes, and results read."""

from pdp_policies._jit import Int32, dtype_of, record

DEPOT_VISIT, STANDBY_VISIT = -1, -2
UNSERVED, CANCELLED = -1, -2


@record
class Logged:
    """A visit; or a request that was lost at the time `start`."""

    vehicle: Int32  # or `UNSERVED` or `CANCELLED`
    stop: Int32  # twice the request's index, plus 1 for its delivery; or a `_VISIT` code
    leave: float
    arrive: float
    start: float
    end: float
    x: float
    y: float


VISIT = dtype_of(Logged)
