"""Cheapest insertion. Every other router starts from it too, so that it always holds a plan."""

import math
from typing import NamedTuple

from pdp_gym.core.day import Routing
from pdp_gym.core.insertion import best_in_route, cheapest, in_reach, open_vehicle
from pdp_gym.core.plan import attach, detach, in_service, insert
from pdp_gym.core.world import EPS, NONE, NOWHERE, Insertion, Plan, World, leg
from pdp_gym.routers.method import Method
from pdp_policies._jit import Parameters, compiled, inlined
from pdp_policies.decisions.records import Offer
from pdp_policies.rules.rule import ASSIGNMENT

_call_assignment = ASSIGNMENT.call


class _Timetable(NamedTuple):
    """A route's times, from now."""

    busy: float
    waiting: float
    pickup: float
    delivery: float


@inlined
def _timetable(world: World, plan: Plan, vehicle: int, pickup: int) -> _Timetable:
    stops, links, route, now = world.stops, plan.links, plan.routes[vehicle], world.clock.now
    stop, time, waiting, picked, delivered = route.head, max(route.ready, now), 0.0, now, now
    while links[stop].next != route.tail:
        arrival, stop = time + links[stop].time, links[stop].next
        start = max(arrival, stops[stop].open)
        waiting += start - arrival
        picked = start if stop == pickup else picked
        delivered = start if stop == pickup + 1 else delivered
        time = start + stops[stop].service
    return _Timetable(time - now, waiting, picked - now, delivered - now)


@inlined
def _offer(world: World, plan: Plan, pickup: int, where: Insertion, reserve: int) -> Offer:
    rules, now, vehicle = world.rules, world.clock.now, where.vehicle
    route, head = plan.routes[vehicle], plan.links[plan.routes[vehicle].head]
    spare = plan.links[head.next].latest - head.time - max(route.ready, now)
    before = _timetable(world, plan, vehicle, pickup)
    attach(world, plan, vehicle, pickup, where.before_pickup)
    attach(world, plan, vehicle, pickup + 1, where.before_delivery)
    after = _timetable(world, plan, vehicle, pickup)
    detach(world, plan, pickup + 1)
    detach(world, plan, pickup)
    return Offer(
        now=now,
        day_start=rules.start,
        day_end=rules.end,
        detour=where.cost * rules.pace / max(rules.straight_cost, EPS),
        free_in=max(route.ready - now, 0.0),
        stops_left=route.length,
        at_depot=(route.parked != 0) & (rules.open_routes == 0),
        to_depot=leg(world, route.head, route.tail)[1],
        pickup_in=after.pickup,
        delivery_in=after.delivery,
        busy_before=before.busy,
        busy_after=after.busy,
        spare_before=max(spare, 0.0),
        waiting_before=before.waiting,
        waiting_after=after.waiting,
        reserve=reserve,
    )


@compiled
def _preferred(routing: Routing, pickup: int) -> Insertion:
    """The insertion that is cheapest with the policy's assignment term added."""
    world, plan, member = routing.world, routing.plan, routing.member
    params = routing.numbers[member.assignment_at : member.profile_at]
    reserve = 0
    for vehicle in range(world.clock.opened):
        route = plan.routes[vehicle]
        reserve += route.parked and route.length == 0 and in_service(world, plan, vehicle)
    best, least = NOWHERE, math.inf
    for vehicle in range(world.clock.opened):
        if in_reach(world, plan, vehicle, pickup) and in_service(world, plan, vehicle):
            where = best_in_route(world, plan, vehicle, pickup, math.inf, 0.0)
            if where.vehicle != NONE:
                offer = _offer(world, plan, pickup, where, reserve)
                value = offer.detour + _call_assignment(member.assignment, offer, params)
                if value < least - EPS or best.vehicle == NONE:
                    best, least = where, value
    return best


@inlined
def is_assigned_by_policy(routing: Routing) -> bool:
    """Requests that are known at the start are planned together, by the router alone."""
    return routing.member.assignment != 0 and routing.world.clock.now > routing.world.rules.start


@compiled
def insert_new(routing: Routing) -> None:
    """Insert the new requests in turn. One that the policy assigned is pinned for this run."""
    world, plan = routing.world, routing.plan
    for request in range(world.clock.first_new, world.clock.known):
        pickup = 2 * request
        if is_assigned_by_policy(routing):
            where = _preferred(routing, pickup)
            plan.links[pickup].pinned = where.vehicle != NONE
        else:
            where = cheapest(world, plan, pickup, 0.0)
        if where.vehicle == NONE:
            where = open_vehicle(world, plan, pickup)
        insert(world, plan, pickup, where)


@compiled
def insertion(routing: Routing, options: Parameters) -> None:
    insert_new(routing)


INSERTION = Method(insertion)
