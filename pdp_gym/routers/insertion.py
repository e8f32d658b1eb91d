"""Cheapest insertion. Every other router starts from it too, so that it always holds a plan."""

import math

from pdp_gym.core.events.pool import best_in_changed, review_time
from pdp_gym.core.schedule.board import ROUNDING, FleetStats, all_in_reach, fleet_stats
from pdp_gym.core.schedule.bounds import least_cost
from pdp_gym.core.schedule.insertion import best_in_route, cheapest, open_vehicle
from pdp_gym.core.schedule.leg_by_leg import search_route
from pdp_gym.core.schedule.offers import assignment_term, blank_offer, offer_for
from pdp_gym.core.schedule.plan import insert
from pdp_gym.core.schedule.shortlist import Floor, bound_fleet, is_shortlisted, shortlist
from pdp_gym.core.state.containers import SET_WIDTH
from pdp_gym.core.state.engine import IN_PYTHON, Routing
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, NOWHERE, Insertion, OrderState, in_service
from pdp_gym.routers.method import Method
from pdp_policies._jit import Parameters, compiled, deferred, inlined, lowest_bit


@compiled
def _probe(routing: Routing, fleet: FleetStats, fields: tuple[float, ...]) -> float:
    """The term, as a cost, of an offer that has only these fields."""
    free_in, outward, approach, waiting, busy = fields
    offer = blank_offer(routing, fleet, free_in, outward, approach, waiting, 0.0, busy)
    return assignment_term(routing, offer) * routing.world.rules.minute_cost


@inlined
def _floor(routing: Routing, pickup: int, fleet: FleetStats) -> Floor:
    """A bounded rule's prices, from its answers to offers that have one field, or two."""
    world, zero = routing.world, _probe(routing, fleet, (0.0, 0.0, 0.0, 0.0, 0.0))
    wait = max(max(world.stops[pickup].open, world.stops[pickup + 1].open) - world.clock.now, 0.0)
    return Floor(
        base=min(_probe(routing, fleet, (0.0, 0.0, 0.0, wait, 0.0)), zero),
        free_in=_probe(routing, fleet, (1.0, 0.0, 0.0, 0.0, 0.0)) - zero,
        outward=_probe(routing, fleet, (0.0, 1.0, 0.0, 0.0, 0.0)) - zero,
        approach=_probe(routing, fleet, (0.0, 0.0, 1.0, 0.0, 0.0)) - zero,
        appended=min(_probe(routing, fleet, (0.0, 0.0, 0.0, wait, wait)), zero),
        work=_probe(routing, fleet, (0.0, 0.0, 0.0, 0.0, 1.0)) - zero,
    )


@compiled
def _value(routing: Routing, pickup: int, where: Insertion, fleet: FleetStats) -> float:
    """An insertion's cost as driving time, with the policy's term."""
    if where.vehicle == NONE:
        return math.inf
    offer = offer_for(routing, pickup, where, fleet)
    return offer.detour + assignment_term(routing, offer)


@deferred(Feature.BOUNDED_ASSIGNMENT)
def _preferred_of_many(routing: Routing, pickup: int, fleet: FleetStats) -> Insertion:
    """`_preferred`, from the shortlist. Ties still go to the lowest index."""
    world, plan, floor = routing.world, routing.plan, _floor(routing, pickup, fleet)
    best = where = NOWHERE
    likely = bound_fleet(world, plan, pickup, floor)
    least, price = math.inf, world.rules.minute_cost
    if likely != NONE:
        where = search_route(world, plan, likely, pickup, math.inf, 0.0, False)
    first_try = _value(routing, pickup, where, fleet), where
    ceiling = first_try[0] * price + ROUNDING
    for first in range(0, world.clock.opened, SET_WIDTH):
        left = shortlist(plan, first, ceiling)
        while left:
            at, left = lowest_bit(left), left & (left - 1)
            vehicle, bound = first + at, ceiling - plan.board[first // SET_WIDTH].term[at]
            value, where = first_try
            if vehicle != likely:
                is_promising = least_cost(world, plan, vehicle, pickup, floor.approach) < bound
                if not (is_promising and in_service(world, plan, vehicle)):
                    continue
                where = search_route(world, plan, vehicle, pickup, bound, 0.0, False)
                value = _value(routing, pickup, where, fleet)
            if value < least - EPS:
                best, least, ceiling = where, value, min(ceiling, value * price + ROUNDING)
    return best


@deferred(Feature.ASSIGNMENT)
def _preferred(routing: Routing, pickup: int) -> Insertion:
    """The insertion that is cheapest with the policy's assignment term added."""
    world, plan = routing.world, routing.plan
    fleet, best, least = fleet_stats(world, plan), NOWHERE, math.inf
    if routing.member.is_bounded and is_shortlisted(world):
        return _preferred_of_many(routing, pickup, fleet)
    for first in range(0, world.clock.opened, SET_WIDTH):
        near = all_in_reach(world, plan, first, pickup)
        while near:
            vehicle, near = first + lowest_bit(near), near & (near - 1)
            if in_service(world, plan, vehicle):
                where = best_in_route(world, plan, vehicle, pickup, math.inf, 0.0)
                value = _value(routing, pickup, where, fleet)
                if where.vehicle != NONE and (value < least - EPS or best.vehicle == NONE):
                    best, least = where, value
    return best


@inlined
def is_assigned_by_policy(routing: Routing) -> bool:
    """Requests that are known at the start are planned together, by the router alone."""
    return routing.member.assignment > 0 and routing.world.clock.now > routing.world.rules.start


@inlined
def place_for(routing: Routing, pickup: int) -> Insertion:
    """One that the policy assigned is pinned for this run."""
    world, plan = routing.world, routing.plan
    if is_assigned_by_policy(routing):
        where = _preferred(routing, pickup)
        plan.links[pickup].pinned = where.vehicle != NONE
    else:
        where = cheapest(world, plan, pickup, 0.0)
    return open_vehicle(world, plan, pickup) if where.vehicle == NONE else where


@compiled
def insert_new(routing: Routing) -> None:
    """Insert the new requests in turn, and try again those that wait.

    The oldest go first. Those that have a price come last, and go only where it covers the cost.
    """
    world, plan = routing.world, routing.plan
    only_changes_help = not world.rules.places | world.rules.committed_routes
    for priced in range(2 if routing.member.holding else 1):
        for request in world.pool[: world.clock.waiting]:
            order = world.orders[request]
            if order.state == OrderState.WAITING:
                due = world.clock.needs_retry != 0
            else:  # what an agent holds stays held
                due = order.state == OrderState.NEW or (
                    order.state == OrderState.HELD and routing.member.assignment != IN_PYTHON
                )
            if (
                not due
                or plan.links[2 * request].vehicle != NONE
                or priced != (order.price < math.inf)
            ):
                continue
            if order.fits_nowhere and best_in_changed(world, plan, request).vehicle == NONE:
                continue
            where, order.state = place_for(routing, 2 * request), OrderState.WAITING
            order.fits_nowhere = where.vehicle == NONE and only_changes_help
            # The delay so far is lost anyway.
            waited = world.rules.delay_cost * max(world.clock.now - order.delay_from, 0.0)
            if where.vehicle != NONE and where.cost - waited > order.price:
                order.review = review_time(world, plan, request, where.vehicle)
                order.state = (
                    OrderState.HELD if order.review > world.clock.now else OrderState.WAITING
                )
            if where.vehicle != NONE and order.state != OrderState.HELD:
                insert(world, plan, 2 * request, where)


@compiled
def insertion(routing: Routing, options: Parameters) -> None:
    insert_new(routing)


INSERTION = Method(insertion)
