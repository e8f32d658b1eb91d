"""Cheapest insertion. Every other router starts from it too, so that it always holds a plan."""

import math

from pdp_gym.core.events.pool import best_in_changed, review_time
from pdp_gym.core.schedule.bounds import ROUNDING, bound_routes
from pdp_gym.core.schedule.hard_windows import in_reach
from pdp_gym.core.schedule.insertion import best_in_route, cheapest, open_vehicle
from pdp_gym.core.schedule.leg_by_leg import search_route
from pdp_gym.core.schedule.offers import (
    FleetStats,
    assignment_term,
    best_case,
    fleet_stats,
    offer_for,
    remoteness,
)
from pdp_gym.core.schedule.plan import in_service, insert
from pdp_gym.core.state.engine import IN_PYTHON, Routing
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, NOWHERE, Insertion, OrderState
from pdp_gym.routers.method import Method
from pdp_policies._jit import Parameters, compiled, deferred, inlined

_FEW = 16  # vehicles, for which bounds on the term would cost more than they save


@compiled
def _rate(
    routing: Routing, pickup: int, vehicle: int, fleet: FleetStats, bound: float
) -> tuple[float, Insertion]:
    """A vehicle's cheapest insertion below the `bound`, and its cost as driving time with the
    policy's term."""
    world, plan = routing.world, routing.plan
    if world.rules.leg_by_leg:  # its bound has been looked at
        where = search_route(world, plan, vehicle, pickup, bound, 0.0, False)
    else:
        where = best_in_route(world, plan, vehicle, pickup, bound, 0.0)
    if where.vehicle == NONE:
        return math.inf, where
    offer = offer_for(routing, pickup, where, fleet)
    return offer.detour + assignment_term(routing, offer), where


@inlined
def _bound_values(routing: Routing, pickup: int, fleet: FleetStats) -> int:
    """Turn each route's `least` into a bound on what `_rate` gives, and note the term's part of it.
    Returns the vehicle with the lowest."""
    world, plan, now = routing.world, routing.plan, routing.world.clock.now
    base = assignment_term(routing, best_case(routing, pickup, fleet, 0.0, 0.0))
    per_free_in = assignment_term(routing, best_case(routing, pickup, fleet, 1.0, 0.0)) - base
    per_outward = assignment_term(routing, best_case(routing, pickup, fleet, 0.0, 1.0)) - base
    new_end, lowest, likely = remoteness(world, pickup + 1), math.inf, NONE
    for vehicle in range(world.clock.opened):
        route = plan.routes[vehicle]
        if route.least < math.inf:
            outward = per_outward * (new_end - remoteness(world, plan.links[route.tail].previous))
            term = base + per_free_in * max(route.ready - now, 0.0)
            term += min(outward, 0.0) if route.length else outward
            route.least_term = term - ROUNDING
            route.least = route.least / world.rules.minute_cost + route.least_term
            if route.least < lowest and in_service(world, plan, vehicle):
                lowest, likely = route.least, vehicle
    return likely


@deferred(Feature.ASSIGNMENT)
def _preferred(routing: Routing, pickup: int) -> Insertion:
    """The insertion that is cheapest with the policy's assignment term added."""
    world, plan, has_bounds = routing.world, routing.plan, routing.world.rules.leg_by_leg
    if has_bounds and bound_routes(world, plan, pickup, 0, world.clock.opened) == NONE:
        return NOWHERE
    fleet, best, least, ceiling = fleet_stats(world, plan), NOWHERE, math.inf, math.inf
    prunes = has_bounds and routing.member.is_bounded and world.clock.opened > _FEW
    prunes = prunes and not world.rules.places
    if prunes:
        likely = _bound_values(routing, pickup, fleet)
        ceiling = _rate(routing, pickup, likely, fleet, math.inf)[0] + ROUNDING
        plan.routes[likely].least = -math.inf
    for vehicle in range(world.clock.opened):
        if has_bounds and not plan.routes[vehicle].least < ceiling:
            continue
        if in_reach(world, plan, vehicle, pickup) and in_service(world, plan, vehicle):
            spare = ceiling - plan.routes[vehicle].least_term if prunes else math.inf
            value, where = _rate(routing, pickup, vehicle, fleet, spare * world.rules.minute_cost)
            if where.vehicle != NONE and (value < least - EPS or best.vehicle == NONE):
                best, least = where, value
                ceiling = min(ceiling, value + ROUNDING) if prunes else ceiling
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
