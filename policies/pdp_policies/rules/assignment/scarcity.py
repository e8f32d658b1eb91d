"""A price on a vehicle's time, which rises as vehicles grow scarce."""

from pdp_policies._jit import Parameters
from pdp_policies.decisions.records import Offer
from pdp_policies.rules.rule import assignment_rule


def _is_bounded(params: Parameters) -> bool:
    only_add = min(params.approach, params.pickup_in) >= 0
    return bool(only_add and params.standing <= 1 and params.after_shift <= 1)


@assignment_rule(
    parameters={
        "time": 0.0,
        "time_busy": 0.3,
        "time_backlog": 0.5,
        "approach": 0.1,
        "outward": 0.1,
        "standing": 0.5,
        "free_in": 0.2,
        "pickup_in": 0.0,
        "after_shift": 1.0,
        "bundle": 0.3,
        "bundle_backlog": 0.0,
    },
    is_bounded=_is_bounded,
)
def scarcity(offer: Offer, params: Parameters) -> float:
    """Time that the vehicle would stand before the pickup counts by `standing`, since it can take
    other work until it leaves. Time after its shift is free, by `after_shift`."""
    backlog, day = min(offer.backlog, 4.0), offer.day_end - offer.day_start
    standing = max(offer.waiting_after - offer.waiting_before, 0.0)
    over = max(offer.busy_after - max(offer.shift_left, offer.busy_before), 0.0)
    used = offer.busy_after - offer.busy_before - (1 - params.standing) * standing
    price = params.time + params.time_busy * offer.busy_share**2 + params.time_backlog * backlog
    return (
        max(price, 0.0) * (used - params.after_shift * over)
        + params.approach * offer.approach
        + params.outward * offer.outward
        + params.free_in * offer.free_in
        + params.pickup_in * offer.pickup_in * offer.orders
        + (params.bundle + params.bundle_backlog * backlog) * (offer.orders - 1) * day / 100
    )
