"""The log of a day: what the simulator writes, and results read."""

from enum import IntEnum

from pdp_policies._jit import Int32, dtype_of, record

DEPOT_VISIT, STANDBY_VISIT, BREAK_VISIT, DOCK_VISIT = -1, -2, -4, -5
VISIT_KINDS = {
    DEPOT_VISIT: "depot",
    STANDBY_VISIT: "standby",
    BREAK_VISIT: "break",
    DOCK_VISIT: "dock",
}
UNSERVED, CANCELLED = -1, -2


class Reason(IntEnum):
    """Why an order is in no route."""

    NOT_DUE = 1
    TOO_DEAR = 2
    OFF_DUTY = 3
    NO_ROOM = 4
    TOO_FAR = 5
    DECLINED = 6
    NO_SKILL = 7
    MAX_RIDE = 8
    MAX_DISTANCE = 9
    MAX_DURATION = 10
    BREAK = 11


REASONS = {reason.value: reason.name.lower().replace("_", " ") for reason in Reason}


@record
class Logged:
    """A visit; or a request that was lost at the time `start`, with a `Reason` or 0 in `x`."""

    vehicle: Int32  # or `UNSERVED` or `CANCELLED`
    stop: Int32  # twice the request's index, plus 1 for its delivery; or a `_VISIT` code
    leave: float
    arrive: float
    start: float
    end: float
    x: float
    y: float


VISIT = dtype_of(Logged)
