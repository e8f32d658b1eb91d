"""A learned term in the cost of giving a request to a vehicle.

After the double horizon of Mitrović-Minić, Krishnamurti and Laporte (2004): a detour is worth its
cost if it keeps the right vehicles free for the calls to come.
"""

from pdp_policies._jit import Parameters
from pdp_policies.decisions.records import Offer
from pdp_policies.rules.rule import assignment_rule

_FEATURES = (
    "idle at_depot idle_at_depot last_reserve stops_left free_in to_depot pickup_in delivery_in "
    "busy_before busy_added spare_before waiting_before waiting_lost idle_late busy_added_late"
)


@assignment_rule(parameters=dict.fromkeys(_FEATURES.split(), 0.0))
def linear(offer: Offer, params: Parameters) -> float:
    """The term, as driving time. A feature that is no duration counts in tenths of the day."""
    day = offer.day_end - offer.day_start
    late = (offer.now - offer.day_start) / day
    idle = 1.0 if offer.stops_left == 0 else 0.0
    at_depot = 1.0 if offer.at_depot else 0.0
    busy_added = offer.busy_after - offer.busy_before
    counts = (
        params.idle * idle
        + params.at_depot * at_depot
        + params.idle_at_depot * idle * at_depot
        + params.last_reserve * idle * at_depot / max(offer.reserve, 1)
        + params.stops_left * offer.stops_left / (offer.stops_left + 4)
        + params.idle_late * idle * late
    )
    return (
        counts * day / 10
        + params.free_in * offer.free_in
        + params.to_depot * offer.to_depot
        + params.pickup_in * offer.pickup_in
        + params.delivery_in * offer.delivery_in / 4
        + params.busy_before * offer.busy_before / 4
        + params.busy_added * busy_added / 4
        + params.spare_before * offer.spare_before / 4
        + params.waiting_before * offer.waiting_before / 4
        + params.waiting_lost * (offer.waiting_before - offer.waiting_after) / 4
        + params.busy_added_late * busy_added * late / 4
    )
