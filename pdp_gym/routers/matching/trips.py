"""A bundle of meals as one trip after a courier's last stop, costed without touching the plan."""

import math

import numpy as np

from pdp_gym.core.schedule.board import FleetStats
from pdp_gym.core.schedule.offers import assignment_term
from pdp_gym.core.schedule.travel import drive, remoteness
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.world import Plan, World, spec_of
from pdp_policies._jit import IntArray, Records, compiled, inlined, record
from pdp_policies.decisions.records import Offer

LARGEST_BUNDLE = 8
_TIE = 0.01  # per minute of approach: of couriers who are all in time, the nearest


@record
class RouteEnd:
    """A vehicle as it will be when its route is done."""

    x: float
    y: float
    free: float
    until: float
    remote: float
    vehicle: int
    stops_left: int


@record
class Trip:
    x: float  # the restaurant
    y: float
    half: float  # of the pickup's service
    ready: float
    latest: float  # pickup
    price: float
    dropoffs: float  # the sum of their times, from the pickup
    length: float  # from the pickup until the courier is free
    end_x: float  # the last drop-off
    end_y: float
    remote: float
    orders: int


@compiled
def list_couriers(world: World, plan: Plan, couriers: Records[RouteEnd]) -> int:
    """Those whose shift is not over by then; returns their number."""
    count, now = 0, world.clock.now
    for vehicle in range(world.clock.opened):
        route = plan.routes[vehicle]
        last, free, until = route.head, max(route.ready, now), world.stops[route.tail].close
        if free > until:
            continue
        while plan.links[last].next != route.tail:
            stop = world.stops[plan.links[last].next]
            free = max(free + plan.links[last].time, stop.open) + stop.service
            last = plan.links[last].next
        if free <= until:
            own, count = couriers[count], count + 1
            own.x, own.y, own.free, own.until = (
                world.stops[last].x,
                world.stops[last].y,
                free,
                until,
            )
            own.remote, own.vehicle, own.stops_left = remoteness(world, last), vehicle, route.length
    return count


@compiled
def describe(world: World, orders: IntArray, trip: Trip) -> None:
    """Fill in the trip that drops these orders off in this sequence; all but its price."""
    spec, stop, time = spec_of(world, 0), 2 * orders[0], 0.0
    trip.x, trip.y, trip.half = (
        world.stops[stop].x,
        world.stops[stop].y,
        world.orders[orders[0]].pickup_half,
    )
    trip.ready, trip.latest, trip.dropoffs, trip.orders = -math.inf, math.inf, 0.0, len(orders)
    for request in orders:
        first, second = world.stops[2 * request], world.stops[2 * request + 1]
        time += drive(world, spec, stop, 2 * request + 1, 0.0)[1]
        trip.ready, trip.dropoffs = max(trip.ready, first.open), trip.dropoffs + time
        trip.latest = min(trip.latest, first.close, second.close - time)
        stop, time = 2 * request + 1, time + second.service
    trip.length, trip.remote = time, remoteness(world, stop)
    trip.end_x, trip.end_y = world.stops[stop].x, world.stops[stop].y


@inlined
def approach_of(world: World, trip: Trip, courier: RouteEnd) -> float:
    dx, dy = trip.x - courier.x, trip.y - courier.y
    return np.ceil(math.sqrt(dx * dx + dy * dy) / world.rules.speed)


@inlined
def pickup_time(trip: Trip, courier: RouteEnd, approach: float) -> float:
    """Infinite if it is too late."""
    time = max(courier.free + approach + trip.half, trip.ready)
    return time if time <= min(trip.latest, courier.until) else math.inf


@inlined
def worth(routing: Routing, fleet: FleetStats, trip: Trip, courier: RouteEnd) -> float:
    """The trip's price, less what it costs from now on with this courier."""
    world = routing.world
    member = routing.member
    rules = routing.world.rules
    now = routing.world.clock.now
    approach = approach_of(world, trip, courier)
    pickup = pickup_time(trip, courier, approach)
    cost = trip.orders * (pickup - now) + trip.dropoffs
    if member.assignment > 0 and pickup < math.inf:
        offer = Offer(
            now=now,
            day_start=rules.start,
            day_end=rules.end,
            detour=cost,
            free_in=courier.free - now,
            stops_left=courier.stops_left,
            at_depot=False,
            to_depot=0.0,
            pickup_in=pickup - now,
            delivery_in=pickup + trip.length - trip.half - now,
            busy_before=courier.free - now,
            busy_after=pickup + trip.length - now,
            spare_before=0.0,
            waiting_before=0.0,
            waiting_after=pickup - courier.free - approach - trip.half,
            reserve=fleet.reserve,
            orders=trip.orders,
            approach=approach + trip.half,
            shift_left=courier.until - now,
            backlog=fleet.backlog,
            busy_share=fleet.busy_share,
            outward=trip.remote - courier.remote,
            end_x_before=courier.x,
            end_y_before=courier.y,
            end_x_after=trip.end_x,
            end_y_after=trip.end_y,
            homeward=0.0,
            pace=rules.pace,
            vehicle=courier.vehicle,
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
        cost += assignment_term(routing, offer)
    return trip.price - rules.delay_cost * (cost + _TIE * approach)
