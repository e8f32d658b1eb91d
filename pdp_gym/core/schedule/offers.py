"""What it would mean for a vehicle to take a request, as rules and agents are shown it."""

import math
from typing import NamedTuple

from pdp_gym.core.schedule.board import FleetStats
from pdp_gym.core.schedule.travel import drive, remoteness, takes_as_planned
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.world import NONE, Insertion, Plan, World, leg, spec_of
from pdp_policies._jit import compiled, inlined, part
from pdp_policies.decisions.records import Offer
from pdp_policies.rules.rule import ASSIGNMENT


class _Timetable(NamedTuple):
    """A route's times, from now."""

    busy: float
    waiting: float
    pickup: float
    delivery: float
    approach: float
    last_stop: int


@compiled
def _timetable(world: World, plan: Plan, pickup: int, where: Insertion) -> _Timetable:
    """Of a route as it would be with an insertion; as it is, if that has no positions."""
    stops, links, now = world.stops, plan.links, world.clock.now
    route, spec = plan.routes[where.vehicle], spec_of(world, where.vehicle)
    stop, following, time = route.head, links[route.head].next, max(route.ready, now)
    waiting, picked, delivered, approach = 0.0, now, now, 0.0
    while True:
        if stop == where.before_pickup or stop == where.before_delivery:
            target = pickup if stop == where.before_pickup else pickup + 1
        elif following == route.tail:
            return _Timetable(time - now, waiting, picked - now, delivered - now, approach, stop)
        else:
            target, following = following, links[following].next
        is_new = stop & ~1 == pickup or target & ~1 == pickup
        if is_new or not takes_as_planned(world, route, links[stop], stop, time):
            way = drive(world, spec, stop, target, time)[1]
        else:
            way = links[stop].time
        start = max(time + way, stops[target].open)
        waiting += start - (time + way)
        if target == pickup:
            picked, approach = start, way
        delivered = start if target == pickup + 1 else delivered
        stop, time = target, start + stops[target].service


@inlined
def offer_for(routing: Routing, pickup: int, where: Insertion, fleet: FleetStats) -> Offer:
    world, plan = routing.world, routing.plan
    rules, now, vehicle = world.rules, world.clock.now, where.vehicle
    route, spec = plan.routes[vehicle], spec_of(world, vehicle)
    before = _timetable(world, plan, pickup, Insertion(0.0, vehicle, NONE, NONE))
    after = _timetable(world, plan, pickup, where)
    old_end, new_end, homeward = world.stops[before.last_stop], world.stops[after.last_stop], 0.0
    if not spec.open_route and after.last_stop != before.last_stop:
        homeward = drive(world, spec, after.last_stop, route.tail, now)[0]
        homeward -= drive(world, spec, before.last_stop, route.tail, now)[0]
    return Offer(
        now=now,
        day_start=rules.start,
        day_end=rules.end,
        detour=where.cost / rules.minute_cost,
        free_in=max(route.ready - now, 0.0),
        stops_left=route.length,
        at_depot=(route.parked != 0) & (spec.open_route == 0),
        to_depot=leg(world, route.head, route.tail)[1],
        pickup_in=after.pickup,
        delivery_in=after.delivery,
        busy_before=before.busy,
        busy_after=after.busy,
        spare_before=max(plan.links[route.head].latest - max(route.ready, now), 0.0),
        waiting_before=before.waiting,
        waiting_after=after.waiting,
        reserve=fleet.reserve,
        orders=1,
        approach=after.approach,
        shift_left=spec.until - now,
        backlog=fleet.backlog,
        busy_share=fleet.busy_share,
        outward=remoteness(world, after.last_stop) - remoteness(world, before.last_stop),
        end_x_before=old_end.x,
        end_y_before=old_end.y,
        end_x_after=new_end.x,
        end_y_after=new_end.y,
        homeward=homeward / rules.minute_cost,
        pace=spec.pace,
        vehicle=vehicle,
        fleet=routing.fleet,
        forecast=routing.forecast,
        cells=routing.cells,
        work=routing.work,
        visits=0,
        docked=0.0,
        queueing=0.0,
        dock_load=0.0,
        dock_backlog=0.0,
    )


@compiled
def blank_offer(
    routing: Routing,
    fleet: FleetStats,
    free_in: float = 0.0,
    outward: float = 0.0,
    approach: float = 0.0,
    waiting_after: float = 0.0,
    delivery_in: float = 0.0,
    busy_after: float = 0.0,
    visits: int = 0,
    docked: float = 0.0,
    queueing: float = 0.0,
    dock_load: float = 0.0,
    dock_backlog: float = 0.0,
) -> Offer:
    """An offer of no vehicle that has only these fields, to learn what a rule charges for them."""
    rules = routing.world.rules
    return Offer(
        now=routing.world.clock.now,
        day_start=rules.start,
        day_end=rules.end,
        detour=0.0,
        free_in=free_in,
        stops_left=0,
        at_depot=False,
        to_depot=0.0,
        pickup_in=0.0,
        delivery_in=delivery_in,
        busy_before=0.0,
        busy_after=busy_after,
        spare_before=0.0,
        waiting_before=0.0,
        waiting_after=waiting_after,
        reserve=fleet.reserve,
        orders=1,
        approach=approach,
        shift_left=math.inf,
        backlog=fleet.backlog,
        busy_share=fleet.busy_share,
        outward=outward,
        end_x_before=0.0,
        end_y_before=0.0,
        end_x_after=0.0,
        end_y_after=0.0,
        homeward=0.0,
        pace=rules.pace,
        vehicle=NONE,
        fleet=routing.fleet,
        forecast=routing.forecast,
        cells=routing.cells,
        work=routing.work,
        visits=visits,
        docked=docked,
        queueing=queueing,
        dock_load=dock_load,
        dock_backlog=dock_backlog,
    )


_call_assignment = ASSIGNMENT.call


@compiled
def assignment_term(routing: Routing, offer: Offer) -> float:
    """What the policy's compiled assignment rule adds to an offer, as driving time."""
    member = routing.member
    params = part(routing.numbers, member.assignment_at, member.holding_at)
    return _call_assignment(member.assignment, offer, params)
