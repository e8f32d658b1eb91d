"""Merging the trips of one restaurant, where one trip is worth more than the two."""

import math

from pdp_gym.core.day import Routing
from pdp_gym.core.travel import joins_bundle
from pdp_gym.core.world import NONE, World
from pdp_gym.routers.matching.bids import Bids, bid_for_trip
from pdp_gym.routers.matching.trips import describe, worth
from pdp_policies._jit import compiled


@compiled
def _merged(world: World, bids: Bids, one: int, other: int, into: int) -> None:
    """Make row `into` the two trips in one, each drop-off added where the times sum to least."""
    orders, trip, size = bids.orders[into], bids.trips[into], bids.trips[one].orders
    for index in range(size):
        orders[index] = bids.orders[one, index]
    for request in bids.orders[other, : bids.trips[other].orders]:
        orders[size], size, least, best = request, size + 1, math.inf, 0
        for position in range(size - 1, -1, -1):
            describe(world, orders[:size], trip)
            if trip.dropoffs < least:
                least, best = trip.dropoffs, position
            if position:
                orders[position], orders[position - 1] = orders[position - 1], request
        for position in range(best):
            orders[position], orders[position + 1] = orders[position + 1], request
    describe(world, orders[:size], trip)
    trip.price = bids.trips[one].price + bids.trips[other].price


@compiled
def _gain(routing: Routing, bids: Bids, one: int, other: int, spare: int) -> float:
    """At the matching's prices of the couriers."""
    market, best = bids.market, -math.inf
    _merged(routing.world, bids, one, other, spare)
    for row in (one, other):
        for edge in market.edges[row, : market.rows[row].edges]:
            if edge.column < len(bids.couriers):
                value = worth(routing, bids.fleet, bids.trips[spare], bids.couriers[edge.column])
                best = max(best, value - market.columns[edge.column].price)
    return best - market.rows[one].profit - market.rows[other].profit


@compiled
def merge_trips(routing: Routing, bids: Bids, count: int, largest: int) -> bool:
    """Merge pairs of the first `count` rows, each at most once; one of a pair is left empty.
    Returns whether any were. Row `count` is scratch space."""
    trips, rows, any_merged = bids.trips, bids.market.rows, False
    for one in range(count):
        most, partner, x = 1e-6, NONE, trips[one].x
        for other in range(one + 1, count if rows[one].edges else 0):
            if (
                trips[other].x == x
                and rows[other].edges
                and trips[one].orders + trips[other].orders <= largest
            ):
                together = joins_bundle(
                    routing.world, 2 * bids.orders[one, 0], 2 * bids.orders[other, 0]
                )
                gain = _gain(routing, bids, one, other, count) if together else 0.0
                if gain > most:
                    most, partner = gain, other
        if partner != NONE:
            _merged(routing.world, bids, one, partner, count)
            trips[one], trips[partner].orders, rows[partner].edges = trips[count], 0, 0
            for index in range(trips[one].orders):
                bids.orders[one, index] = bids.orders[count, index]
            bid_for_trip(routing, bids, one)
            any_merged = True
    return any_merged
