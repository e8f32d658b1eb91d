"""What decides whether an order should wait for a later wave. Each value lies in [0, 1].

Lengths count in usual trips from the depot, and times in waves, so none has the instance's units.
"""

import math

from pdp_policies._jit import FloatArray, compiled, inlined
from pdp_policies.decisions.records import OpenOrder
from pdp_policies.demand.outlook import called_by, expected_order, outlook_days

WAVE_OBSERVATION_NAMES = (
    "intensity_near", "intensity_around", "intensity_far", "company_near", "company_around",
    "remoteness", "bulk", "stay", "slack", "last_chance", "day_ending", "width", "earliness",
    "company_far", "company_due", "patience",
)  # fmt: skip
WAVE_OBSERVATION_SIZE = len(WAVE_OBSERVATION_NAMES)
_NEAR, _AROUND, _FAR = 1 / 16, 1 / 5, 1 / 2  # of a usual trip
_WAITING = 0.1  # of a time between two windows, this much counts as distance
_FRESH = 0.5  # with no outlook: the share of the open orders that each later wave brings anew


@inlined
def _level(value: float, middle: float) -> float:
    """Nearly linear in the logarithm, and a half at `middle`."""
    root = math.sqrt(max(value, 0.0) / middle)
    return root / (1.0 + root)


@inlined
def _closeness(apart: float, reach: float) -> float:
    return 1.0 / (1.0 + (apart / reach) ** 2) ** 2


@inlined
def _transition(
    order: OpenOrder, leave: float, travel: float, other: tuple[float, float, float]
) -> float:
    """How far a delivery with this opening, closing and service is from the order's, on a tour
    that leaves then; infinite if neither can follow the other."""
    opens, closes, service = other
    mine, theirs = max(order.delivery_open, leave + order.trip), max(opens, leave + order.trip)
    after, before = mine + order.delivery_service + travel, theirs + service + travel
    if theirs > closes or (after > closes and before > order.delivery_close):
        return math.inf
    return travel + _WAITING * max(opens - order.delivery_close, order.delivery_open - closes, 0.0)


@compiled
def intensity_of(order: OpenOrder) -> tuple[float, float, float]:
    """After Vonolfen and Affenzeller (2016): the orders that are expected close to this one, in
    place and time, before it must leave. It is counted for three reaches."""
    outlook, period, unit = order.outlook, order.wave_period, order.usual_trip
    first, near, around, far = called_by(outlook, order.now), 0.0, 0.0, 0.0
    for wave in range(1, min(order.waves_left, 24) + 1):
        leave, last = order.open + wave * period, called_by(outlook, order.now + wave * period)
        for index in range(last - first if len(outlook) else len(order.others)):
            if len(outlook):
                other = expected_order(outlook, first + index)
                times = other.open, other.close, other.service
                if len(order.times) and other.place >= 0.0:
                    travel = order.times[int(other.place)]
                else:
                    dx, dy = other.x - order.delivery_x, other.y - order.delivery_y
                    travel = math.sqrt(dx * dx + dy * dy) * order.pace
            else:
                stop, shift = order.others[index], wave * period
                travel, times = stop.travel, (stop.open + shift, stop.close + shift, stop.service)
            if travel < 3 * _FAR * unit:
                apart = _transition(order, leave, travel, times) / unit
                near, around = near + _closeness(apart, _NEAR), around + _closeness(apart, _AROUND)
                far += _closeness(apart, _FAR)
        first = last
    weight = 1.0 / outlook_days(outlook) if len(outlook) else _FRESH
    return near * weight, around * weight, far * weight


@compiled
def observe_wave(order: OpenOrder, out: FloatArray) -> None:
    """All are 0 for an order that cannot wait for a wave."""
    for index in range(WAVE_OBSERVATION_SIZE):
        out[index] = 0.0
    if order.waves_left == 0:
        return
    period, unit, leave = order.wave_period, order.usual_trip, order.open + order.wave_period
    near, around, far = intensity_of(order)
    out[0], out[1], out[2] = _level(near, 0.5), _level(around, 4.0), _level(far, 20.0)
    near = around = far = due = 0.0
    for stop in order.others:
        apart = _transition(order, leave, stop.travel, (stop.open, stop.close, stop.service)) / unit
        near, around = near + _closeness(apart, _NEAR), around + _closeness(apart, _AROUND)
        far += _closeness(apart, _FAR)
        if stop.close < leave + period + order.trip:  # the next wave will have to go there
            due += _closeness(apart, _AROUND)
    out[3], out[4] = _level(near, 0.5), _level(around, 3.0)
    out[5] = order.trip / (order.trip + unit)
    out[6] = order.load_share / (order.load_share + 0.05)
    out[7] = order.delivery_service / (order.delivery_service + unit / 4)
    out[8] = _level(order.last_leave - leave, 2 * period)
    out[9], out[10] = 1.0 / order.waves_left, 1.0 / order.waves_ahead
    out[11] = _level(order.delivery_close - order.delivery_open, 2 * period)
    out[12] = _level(order.delivery_open - leave - order.trip, period)
    out[13], out[14] = _level(far, 15.0), _level(due, 0.5)
    out[15] = min(order.waves_left / order.waves_ahead, 1.0)
