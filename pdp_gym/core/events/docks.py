"""Queues for docks: first come, first served. Plans do not count on them, so to a route a queue is
a delay on the road."""

import math

from pdp_gym.core.events.vehicles import show_vehicle
from pdp_gym.core.events.visits import close_visit
from pdp_gym.core.schedule.timing import relax_windows
from pdp_gym.core.schedule.travel import docks_at
from pdp_gym.core.state.engine import Docking, Engine, Phase
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE
from pdp_gym.model.visits import DOCK_VISIT
from pdp_policies._jit import compiled, deferred, inlined


@inlined
def _wanted(engine: Engine, vehicle: int) -> int:
    """The docks that the service at the end of its leg needs, or NONE."""
    leg = engine.legs[vehicle]
    is_served = leg.code >= 0 or leg.code == DOCK_VISIT
    return docks_at(engine.world, leg.x, leg.y, leg.place) if is_served else NONE


@compiled
def _expected_turn(engine: Engine, docks: int, time: float) -> float:
    """For a vehicle that joins a queue at this time. With k docks, the k vehicles ahead that will
    be done last each hold another dock; so it follows the first of those."""
    routes, count = engine.plan.routes[: engine.control.enrolled], engine.world.docks[docks].count
    turn = time
    for route in routes:
        if route.dock == docks and route.docked_until > turn:
            no_earlier = 0
            for other in routes:
                no_earlier += other.dock == docks and other.docked_until >= route.docked_until
            turn = route.docked_until if no_earlier >= count else turn
    return turn


@compiled
def _join(engine: Engine, vehicle: int, arrival: float, time: float) -> None:
    """The vehicle is ready for its service, and the plan allows for the wait that it can see."""
    world, leg, route = engine.world, engine.legs[vehicle], engine.plan.routes[vehicle]
    docks = _wanted(engine, vehicle)
    turn = time if docks == NONE else _expected_turn(engine, docks, time)
    leg.arrive, route.dock, engine.vehicles[vehicle].queued_at = arrival, docks, time
    if leg.code == DOCK_VISIT:
        close_visit(engine, vehicle, arrival, turn)
    elif docks != NONE and not world.rules.by_visits:
        route.ready = route.docked_until = turn + leg.hand_over + world.stops[leg.target].service
        relax_windows(world, engine.plan, vehicle)
        show_vehicle(engine, vehicle)


@inlined
def _admit(engine: Engine, vehicle: int) -> None:
    """The time in the queue becomes a part of the time from its arrival to its start."""
    state, leg, now = engine.vehicles[vehicle], engine.legs[vehicle], engine.world.clock.now
    leg.hand_over += now - leg.arrive if now > state.queued_at else 0.0
    state.docking = Docking.ADMITTED


@deferred(Feature.DOCKS)
def ask_for_dock(engine: Engine, vehicle: int, arrival: float) -> bool:
    """A vehicle is due at the end of its leg. Returns True if it has now got a dock or joined the
    queue, so that its time has changed."""
    state, docks, taken = engine.vehicles[vehicle], _wanted(engine, vehicle), 0
    if state.docking != Docking.AWAY or docks == NONE:
        return False
    for route in engine.plan.routes[: engine.control.enrolled]:
        taken += route.dock == docks
    _join(engine, vehicle, arrival, engine.world.clock.now)
    state.docking = Docking.ADMITTED if taken < engine.world.docks[docks].count else Docking.QUEUED
    return True


@deferred(Feature.DOCKS)
def admit_unqueued(engine: Engine, vehicle: int) -> None:
    """Its service has begun: with a dock, at a place that has none, or where the queue is managed
    by those who report the times."""
    state, leg = engine.vehicles[vehicle], engine.legs[vehicle]
    if state.docking == Docking.AWAY:
        _join(engine, vehicle, leg.arrive, leg.start - leg.hand_over)
    state.docking = Docking.AWAY if engine.plan.routes[vehicle].dock == NONE else Docking.SERVED


@inlined
def _is_done(engine: Engine, vehicle: int, due: float) -> bool:
    """Whether a vehicle at the docks no longer needs its dock, or its place in the queue."""
    state, leg, now = engine.vehicles[vehicle], engine.legs[vehicle], engine.world.clock.now
    if state.phase != Phase.ARRIVE:
        return state.phase < Phase.ARRIVE and due > now
    if _wanted(engine, vehicle) != engine.plan.routes[vehicle].dock:
        return True
    if state.docking != Docking.SERVED:
        return False
    return leg.code == DOCK_VISIT or leg.start - leg.hand_over > now + EPS


@deferred(Feature.DOCKS)
def pass_on_dock(engine: Engine, vehicle: int, due: float) -> int:
    """Free the vehicle's dock, unless it goes on using it. Returns who gets it, or NONE."""
    state, route = engine.vehicles[vehicle], engine.plan.routes[vehicle]
    if state.docking == Docking.AWAY:
        return NONE
    if not _is_done(engine, vehicle, due):
        if state.phase == Phase.ARRIVE and state.docking == Docking.SERVED:
            state.docking = Docking.ADMITTED
            route.docked_until = route.docked_until if engine.world.rules.by_visits else route.ready
        return NONE
    docks, had_dock, first, since = route.dock, state.docking != Docking.QUEUED, NONE, math.inf
    route.dock, state.docking = NONE, Docking.AWAY
    for other in range(engine.control.enrolled if had_dock else 0):
        own = engine.vehicles[other]
        is_queued = own.docking == Docking.QUEUED and engine.plan.routes[other].dock == docks
        if is_queued and own.queued_at < since:
            first, since = other, own.queued_at
    if first != NONE:
        _admit(engine, first)
    return first


@deferred(Feature.DOCKS)
def due_at_docks(engine: Engine, vehicle: int, start: float) -> float:
    """For a vehicle whose service would start at this time if it met no queue: when it is due."""
    docking = engine.vehicles[vehicle].docking
    if docking == Docking.AWAY and _wanted(engine, vehicle) != NONE:
        return start - engine.legs[vehicle].hand_over
    return math.inf if docking == Docking.QUEUED else start
