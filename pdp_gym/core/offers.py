"""What it would mean for a vehicle to take a request, as rules and agents are shown it."""

import math
from typing import NamedTuple

from pdp_gym.core.plan import attach, detach, in_service, refresh
from pdp_gym.core.world import EPS, Insertion, Plan, World, leg, spec_of
from pdp_policies._jit import inlined
from pdp_policies.decisions.records import Offer


class Census(NamedTuple):
    """The fields of an `Offer` that are the same for all vehicles."""

    reserve: int
    backlog: float
    busy_share: float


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
def offer_for(world: World, plan: Plan, pickup: int, where: Insertion, fleet: Census) -> Offer:
    rules, now, vehicle = world.rules, world.clock.now, where.vehicle
    route, head = plan.routes[vehicle], plan.links[plan.routes[vehicle].head]
    leave, detour = plan.links[head.next].latest - head.time, where.cost / rules.minute_cost
    if rules.simple:
        detour = where.cost * rules.pace / max(rules.straight_cost, EPS)
    else:
        refresh(world, plan, vehicle)
        leave = head.latest
    spare = leave - max(route.ready, now)
    before, outward = (
        _timetable(world, plan, vehicle, pickup),
        -remoteness(world, plan.links[route.tail].previous),
    )
    attach(world, plan, vehicle, pickup, where.before_pickup)
    attach(world, plan, vehicle, pickup + 1, where.before_delivery)
    if not rules.simple:
        refresh(world, plan, vehicle)
    after, approach = _timetable(world, plan, vehicle, pickup), plan.links[where.before_pickup].time
    outward += remoteness(world, plan.links[route.tail].previous)
    detach(world, plan, pickup + 1)
    detach(world, plan, pickup)
    if not rules.simple:
        refresh(world, plan, vehicle)
    return Offer(
        now=now,
        day_start=rules.start,
        day_end=rules.end,
        detour=detour,
        free_in=max(route.ready - now, 0.0),
        stops_left=route.length,
        at_depot=(route.parked != 0) & (spec_of(world, vehicle).open_route == 0),
        to_depot=leg(world, route.head, route.tail)[1],
        pickup_in=after.pickup,
        delivery_in=after.delivery,
        busy_before=before.busy,
        busy_after=after.busy,
        spare_before=max(spare, 0.0),
        waiting_before=before.waiting,
        waiting_after=after.waiting,
        reserve=fleet.reserve,
        orders=1,
        approach=approach,
        shift_left=spec_of(world, vehicle).until - now,
        backlog=fleet.backlog,
        busy_share=fleet.busy_share,
        outward=outward,
    )


@inlined
def census(world: World, plan: Plan) -> Census:
    reserve, on_duty, busy, now = 0, 0, 0, world.clock.now
    for vehicle in range(world.clock.opened):
        route, spec = plan.routes[vehicle], spec_of(world, vehicle)
        if in_service(world, plan, vehicle) and (
            spec.begin <= now < spec.until or not world.rules.ceiling
        ):
            on_duty += 1
            busy += route.length > 0 or (route.ready > now and route.head != route.home)
            reserve += route.parked and route.length == 0
    return Census(reserve, world.clock.waiting / max(on_duty, 1), busy / max(on_duty, 1))


@inlined
def remoteness(world: World, stop: int) -> float:
    """The driving time from a stop to the centre of today's calls; 0 without a ceiling."""
    clock, place = world.clock, world.stops[stop]
    dx, dy = place.x - clock.centre_x, place.y - clock.centre_y
    return math.sqrt(dx * dx + dy * dy) * world.rules.pace * world.rules.ceiling
