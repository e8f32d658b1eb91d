"""A vehicle departs. The leg is booked as planned, and corrected if it turns out otherwise."""

import math

from pdp_gym.core.events.duties import (
    Clearance,
    choose_window,
    clear_to_leave,
    late_between_windows,
    note_leaving,
)
from pdp_gym.core.events.vehicles import set_active, show_vehicle, stand_at
from pdp_gym.core.schedule.constrained_timing import time_constrained
from pdp_gym.core.schedule.timing import move_on, refresh
from pdp_gym.core.schedule.travel import duration, parts_of_leg, round_down
from pdp_gym.core.state.engine import Engine, Leg, Phase
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, OrderState, put_stop, scratch_stop, spec_of
from pdp_gym.model.visits import DEPOT_VISIT, DOCK_VISIT, STANDBY_VISIT
from pdp_policies._jit import compiled, deferred, inlined

NOTICED = 1e-7  # less lateness than this is rounding


@inlined
def book_distance(engine: Engine, vehicle: int, length: float) -> None:
    surplus = spec_of(engine.world, vehicle).distance_cost - engine.world.rules.distance_cost
    engine.totals.distance += length
    engine.totals.surcharge += length * surplus


@inlined
def book_service(engine: Engine, leg: Leg, overrun: float) -> None:
    """Replace the lateness and the delay that are booked for a leg by those of its `start`, and of
    a service that takes `overrun` longer than planned."""
    late, delay = 0.0, 0.0
    if leg.code >= 0:
        order, delivers = engine.world.orders[leg.target // 2], leg.target % 2
        start = leg.reached if engine.world.rules.by_visits else leg.start
        late = start - (delivers * order.delivery_close + (1 - delivers) * order.pickup_close)
        late += engine.world.rules.late_by_end * overrun
        if engine.world.rules.constrained:
            late = max(late, late_between_windows(engine, leg.target, leg.start))
        late = late if late > NOTICED else 0.0
        delay = delivers * max(leg.start - order.delay_from, 0.0)
    engine.totals.lateness += late - leg.late
    engine.totals.delay += delay - leg.delay
    leg.late, leg.delay = late, delay


@deferred(Feature.PARTS)
def book_part(engine: Engine, leg: Leg) -> None:
    """After a late delivery: an order is only as late as the latest of its parts."""
    own = engine.world.orders[leg.target // 2]
    engine.totals.lateness -= min(own.late, leg.late)
    for other in engine.world.orders[: engine.world.clock.known if own.whole else 0]:
        if other.whole == own.whole:
            other.late = max(other.late, leg.late)


@inlined
def book_overtime(engine: Engine, vehicle: int, done: float) -> None:
    """A vehicle's overtime is that of its last return, or of its last stop on an open route."""
    route, state = engine.plan.routes[vehicle], engine.vehicles[vehicle]
    if route.used and route.parked and not engine.world.rules.shift_bounds_pickups:
        overtime = done - spec_of(engine.world, vehicle).until
        overtime = overtime if overtime > NOTICED else 0.0
        engine.totals.overtime += overtime - state.overtime
        state.overtime = overtime


@inlined
def use_vehicle(engine: Engine, vehicle: int) -> None:
    route, world = engine.plan.routes[vehicle], engine.world
    if not route.used:
        route.used, engine.totals.vehicles = 1, engine.totals.vehicles + 1
        engine.totals.surcharge += spec_of(world, vehicle).vehicle_cost - world.rules.vehicle_cost


@compiled
def begin_leg(engine: Engine, vehicle: int, origin: int, target: int, to_depot: bool) -> float:
    """Set off now, and return when the service at the leg's end should be over."""
    world, leg, stop = engine.world, engine.legs[vehicle], engine.world.stops[target]
    leg.target, leg.code = NONE, DEPOT_VISIT if to_depot else STANDBY_VISIT
    if target < 2 * world.clock.known:
        leg.target = target
        if world.rules.constrained:
            choose_window(engine, target)
        if world.orders[target // 2].state != OrderState.CANCELLED:
            leg.code = 2 * engine.tickets[target // 2] + target % 2
    elif not to_depot:
        engine.vehicles[vehicle].standby_moves += 1
    leg.from_x, leg.from_y = world.stops[origin].x, world.stops[origin].y
    leg.x, leg.y, leg.place, leg.is_new = stop.x, stop.y, stop.place, 1
    parts = parts_of_leg(world, spec_of(world, vehicle), origin, target)
    leg.length, leg.effort, before, leg.hand_over = parts
    leg.leave = world.clock.now + before
    if world.rules.leg_by_leg or leg.target == NONE:
        time = duration(world, leg.leave, leg.effort)
    else:  # the same, with no wait for a square root
        time = engine.plan.links[origin].time
    leg.expected, leg.arrive, leg.late, leg.delay = leg.leave + time, math.inf, 0.0, 0.0
    leg.start = max(leg.expected + leg.hand_over, stop.open)
    engine.totals.travel_time += time
    book_distance(engine, vehicle, leg.length)
    if world.rules.constrained and not world.rules.committed_routes:
        world.duties[vehicle].driven += leg.length
        note_leaving(engine, vehicle, world.clock.now)
    book_service(engine, leg, 0.0)
    use_vehicle(engine, vehicle)
    engine.vehicles[vehicle].phase = Phase.ARRIVE
    return leg.start + stop.service


@inlined
def commit(engine: Engine, vehicle: int) -> None:
    """Take the route's first stop out of the routers' hands."""
    world, links, route = engine.world, engine.plan.links, engine.plan.routes[vehicle]
    done, route.head = links[route.head], links[route.head].next
    stop, head = world.stops[route.head], links[route.head]
    head.vehicle, engine.fleet[vehicle].at_depot = NONE, 0
    route.x, route.y, route.parked = stop.x, stop.y, spec_of(world, vehicle).open_route
    route.length, world.clock.open_stops = route.length - 1, world.clock.open_stops - 1
    route.load = route.load + stop.load if route.length else 0.0
    if world.rules.constrained and not world.rules.single_pickup_trips | world.rules.lifo:
        time_constrained(world, engine.plan, vehicle)  # no change: it makes room for no order
    elif world.rules.leg_by_leg:
        move_on(world, engine.plan, vehicle)
    else:  # a wait within the slack has changed nothing further on
        route.cost -= done.rest
        head.latest = links[head.next].latest - head.time


@compiled
def move_to(engine: Engine, vehicle: int, target: int, to_depot: bool) -> None:
    """Drive to a place that is no request's stop."""
    route = engine.plan.routes[vehicle]
    route.ready = begin_leg(engine, vehicle, route.head, target, to_depot)
    stand_at(engine, vehicle, engine.world.stops[target], to_depot)
    book_overtime(engine, vehicle, route.ready)
    show_vehicle(engine, vehicle)


@deferred(Feature.VISITS)
def begin_visit(engine: Engine, vehicle: int, target: int) -> None:
    """Drive to the place of a stop, from that of the last leg. No stop is committed yet."""
    world, leg, route = engine.world, engine.legs[vehicle], engine.plan.routes[vehicle]
    stand_at(engine, vehicle, world.stops[target], False)
    put_stop(world.stops[scratch_stop(world)], leg.x, leg.y, leg.place, math.inf)
    arrival = begin_leg(engine, vehicle, scratch_stop(world), route.home, False)
    leg.code, leg.is_closed = DOCK_VISIT, 0
    world.stops[route.home].open, route.ready = arrival, arrival + world.rules.visit_time
    refresh(world, engine.plan, vehicle)
    show_vehicle(engine, vehicle)


@compiled
def depart(engine: Engine, vehicle: int) -> None:
    """Leave for the next stop; with none, for home; if it is there, go off duty."""
    route = engine.plan.routes[vehicle]
    clearance = clear_to_leave(engine, vehicle) if engine.world.rules.constrained else 0
    if clearance == Clearance.STAND_BY.value:
        move_to(engine, vehicle, scratch_stop(engine.world), False)
    elif clearance == Clearance.WAIT.value:
        pass
    elif route.length and engine.world.rules.by_visits:
        begin_visit(engine, vehicle, engine.plan.links[route.head].next)
    elif route.length:
        route.cost -= 0.0 if route.used else spec_of(engine.world, vehicle).vehicle_cost
        target = engine.plan.links[route.head].next
        route.ready = begin_leg(engine, vehicle, route.head, target, False)
        commit(engine, vehicle)
        book_overtime(engine, vehicle, route.ready)
        show_vehicle(engine, vehicle)
    elif route.parked:
        engine.vehicles[vehicle].due = math.inf
        set_active(engine, vehicle, False)
    else:
        move_to(engine, vehicle, route.tail, True)


@inlined
def wait_or_depart(engine: Engine, vehicle: int, wait: float) -> None:
    """Carry out the waiting rule's answer."""
    world, state = engine.world, engine.vehicles[vehicle]
    wait = min(wait, engine.control.slack)
    if world.rules.time_step and wait > 0.0:
        wait = round_down(world, wait + EPS)
    if wait > 0.0:
        state.phase, state.due = Phase.LEAVE, world.clock.now + wait
    else:  # also for NaN
        depart(engine, vehicle)
