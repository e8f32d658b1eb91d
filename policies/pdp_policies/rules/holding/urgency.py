"""An order's price, from how long it has left and what it takes."""

import math

from pdp_policies._jit import Parameters
from pdp_policies.decisions.records import OpenOrder
from pdp_policies.rules.rule import holding_rule


@holding_rule(
    parameters={
        "base": 1.0,
        "urgency": 0.3,
        "horizon": 0.15,
        "age": -0.3,
        "trip": 0.0,
        "not_ready": -0.5,
    }
)
def urgency(order: OpenOrder, params: Parameters) -> float:
    """In units of the time that the customer allows, from the call to the latest delivery. The
    `urgency` counts once what is left of the pickup's window is about `horizon` of that time."""
    allowed = max(order.delivery_close - order.called, 1e-9)
    left = max(order.last - max(order.now, order.open), 0.0) / (allowed * max(params.horizon, 1e-3))
    return (
        allowed * (params.base + params.urgency * math.exp(-left))
        + params.age * (order.now - order.called)
        + params.trip * order.trip
        + params.not_ready * max(order.open - order.now, 0.0)
    )
