"""An order's price under soft windows: what serving it later is expected to cost."""

import math

from pdp_policies._jit import Parameters
from pdp_policies.decisions.records import OpenOrder
from pdp_policies.rules.rule import holding_rule


@holding_rule(parameters={"base": -4.0, "base_busy": 4.0, "delay": 0.9, "delay_busy": 1.1})
def postponing(order: OpenOrder, params: Parameters) -> float:
    """In units of the time that the customer allows, from the call to the latest delivery. A held
    order is expected to be picked up after `delay`, and pays for being late then, and e to the
    power of `base`. Both grow as vehicles get busy. After the day's last call, none is held."""
    if order.now >= order.day_end:
        return math.inf
    busy = 0
    for vehicle in order.fleet:
        busy += vehicle.free_at > order.now
    share, allowed = busy / max(len(order.fleet), 1), order.delivery_close - order.called
    spare = order.delivery_close - order.now - order.trip - order.delivery_service
    late = max(allowed * (params.delay + params.delay_busy * share**2) - spare, 0.0)
    return late + allowed * math.exp(min(params.base + params.base_busy * (share - 0.5), 9.0))
