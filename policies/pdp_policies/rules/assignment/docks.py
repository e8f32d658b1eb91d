"""Prices on queueing, visits, dock time and a vehicle's time, which follow the state of the day."""

import math

from pdp_policies._jit import Parameters, inlined
from pdp_policies.decisions.records import Offer
from pdp_policies.rules.rule import assignment_rule

_DEFAULTS = {
    **{"time": -4.3, "time_load": 1.0, "time_busy": 2.0},
    **{"delivery": -5.7, "delivery_load": 3.5, "delivery_busy": 2.0},
    **{"queue": -3.0, "queue_load": 6.0, "queue_busy": 0.0},
    **{"visit": -2.5, "visit_load": 8.0, "visit_busy": 0.0},
    **{"service": -3.0, "service_load": 4.0, "service_busy": 0.0},
    "fade": 0.2,
}


@inlined
def _price(offer: Offer, base: float, per_load: float, per_busy: float) -> float:
    load = min(offer.dock_load, 1.2)
    return math.exp(min(base + per_load * (load - 0.5) + per_busy * (offer.busy_share - 0.5), 9.0))


@assignment_rule(parameters=_DEFAULTS)
def docks(offer: Offer, params: Parameters) -> float:
    """For factory days, where a unit of the answer is one of lateness. Each price is e to the power
    of its parameter, when docks and vehicles are half used; `_load` and `_busy` are its slopes. A
    visit counts in hundredths of the day. Dock time is taken from the orders still to come, so the
    price of a service falls to 0 over the last share `fade` of the day."""
    day, added = offer.day_end - offer.day_start, offer.busy_after - offer.busy_before
    ahead = min(max(offer.day_end - offer.now, 0.0) / (day * max(params.fade, 1e-3)), 1.0)
    visits, services = offer.visits * day / 100, offer.docked * ahead
    return (
        added * _price(offer, params.time, params.time_load, params.time_busy)
        + offer.delivery_in
        * _price(offer, params.delivery, params.delivery_load, params.delivery_busy)
        + offer.queueing * _price(offer, params.queue, params.queue_load, params.queue_busy)
        + visits * _price(offer, params.visit, params.visit_load, params.visit_busy)
        + services * _price(offer, params.service, params.service_load, params.service_busy)
    )
