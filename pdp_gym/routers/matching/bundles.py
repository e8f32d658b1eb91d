"""Merging the trips of one restaurant, where one trip is worth more than the two."""

import math

from pdp_gym.core.schedule.travel import joins_bundle
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.world import NONE, World
from pdp_gym.routers.matching.arcs import Arcs, add_trip_arcs
from pdp_gym.routers.matching.trips import describe, worth
from pdp_policies._jit import compiled


@compiled
def _merged(world: World, arcs: Arcs, one: int, other: int, into: int) -> None:
    """Make row `into` the two trips in one, each drop-off added where the times sum to least."""
    orders, trip, size = arcs.orders[into], arcs.trips[into], arcs.trips[one].orders
    for index in range(size):
        orders[index] = arcs.orders[one, index]
    for request in arcs.orders[other, : arcs.trips[other].orders]:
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
    trip.price = arcs.trips[one].price + arcs.trips[other].price


@compiled
def _gain(routing: Routing, arcs: Arcs, one: int, other: int, spare: int) -> float:
    """At the matching's prices of the couriers."""
    problem, best = arcs.problem, -math.inf
    _merged(routing.world, arcs, one, other, spare)
    for row in (one, other):
        for edge in problem.edges[row, : problem.rows[row].edges]:
            if edge.column < len(arcs.couriers):
                value = worth(routing, arcs.fleet, arcs.trips[spare], arcs.couriers[edge.column])
                best = max(best, value - problem.columns[edge.column].price)
    return best - problem.rows[one].profit - problem.rows[other].profit


@compiled
def merge_trips(routing: Routing, arcs: Arcs, count: int, largest: int) -> bool:
    """Merge pairs of the first `count` rows, each at most once; one of a pair is left empty.
    Returns whether any were. Row `count` is scratch space."""
    trips, rows, any_merged = arcs.trips, arcs.problem.rows, False
    for one in range(count):
        most, partner, x = 1e-6, NONE, trips[one].x
        for other in range(one + 1, count if rows[one].edges else 0):
            if (
                trips[other].x == x
                and rows[other].edges
                and trips[one].orders + trips[other].orders <= largest
            ):
                together = joins_bundle(
                    routing.world, 2 * arcs.orders[one, 0], 2 * arcs.orders[other, 0]
                )
                gain = _gain(routing, arcs, one, other, count) if together else 0.0
                if gain > most:
                    most, partner = gain, other
        if partner != NONE:
            _merged(routing.world, arcs, one, partner, count)
            trips[one], trips[partner].orders, rows[partner].edges = trips[count], 0, 0
            for index in range(trips[one].orders):
                arcs.orders[one, index] = arcs.orders[count, index]
            add_trip_arcs(routing, arcs, one)
            any_merged = True
    return any_merged
