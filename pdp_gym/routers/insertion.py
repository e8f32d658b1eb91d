"""Cheapest insertion. Every other router starts from it too, so that it always holds a plan."""

import math

from pdp_gym.core.events.pool import review_time
from pdp_gym.core.schedule.hard_windows import in_reach
from pdp_gym.core.schedule.insertion import best_in_route, cheapest, open_vehicle
from pdp_gym.core.schedule.offers import fleet_stats, offer_for
from pdp_gym.core.schedule.plan import in_service, insert
from pdp_gym.core.state.engine import IN_PYTHON, Routing
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, NOWHERE, Insertion, OrderState
from pdp_gym.routers.method import Method
from pdp_policies._jit import Parameters, compiled, deferred, inlined
from pdp_policies.rules.rule import ASSIGNMENT

_call_assignment = ASSIGNMENT.call


@deferred(Feature.ASSIGNMENT)
def _preferred(routing: Routing, pickup: int) -> Insertion:
    """The insertion that is cheapest with the policy's assignment term added."""
    world, plan, member = routing.world, routing.plan, routing.member
    params = routing.numbers[member.assignment_at : member.holding_at]
    fleet = fleet_stats(world, plan)
    best, least = NOWHERE, math.inf
    for vehicle in range(world.clock.opened):
        if in_reach(world, plan, vehicle, pickup) and in_service(world, plan, vehicle):
            where = best_in_route(world, plan, vehicle, pickup, math.inf, 0.0)
            if where.vehicle != NONE:
                offer = offer_for(world, plan, pickup, where, fleet)
                value = offer.detour + _call_assignment(member.assignment, offer, params)
                if value < least - EPS or best.vehicle == NONE:
                    best, least = where, value
    return best


@inlined
def is_assigned_by_policy(routing: Routing) -> bool:
    """Requests that are known at the start are planned together, by the router alone."""
    return routing.member.assignment > 0 and routing.world.clock.now > routing.world.rules.start


@inlined
def _place_for(routing: Routing, pickup: int) -> Insertion:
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
            where, order.state = _place_for(routing, 2 * request), OrderState.WAITING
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
