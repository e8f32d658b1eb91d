"""The router may turn vehicles that are on their way."""

import math

from pdp_gym.core.events.duties import can_go_on_from, choose_window
from pdp_gym.core.events.legs import book_distance, book_service, commit
from pdp_gym.core.events.vehicles import stand_at
from pdp_gym.core.schedule.plan import join
from pdp_gym.core.schedule.timing import refresh, relax_windows
from pdp_gym.core.schedule.travel import drive
from pdp_gym.core.state.engine import Engine, Phase
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, put_stop, scratch_stop, spec_of
from pdp_gym.model.visits import DEPOT_VISIT, STANDBY_VISIT
from pdp_policies._jit import deferred


@deferred(Feature.DIVERSION)
def uncommit(engine: Engine, vehicle: int) -> None:
    """If the vehicle is on its way, show it to the router as free where it is."""
    world, plan, route = engine.world, engine.plan, engine.plan.routes[vehicle]
    leg, spot = engine.legs[vehicle], engine.world.stops[scratch_stop(engine.world)]
    if engine.vehicles[vehicle].phase != Phase.ARRIVE or leg.arrive <= world.clock.now:
        return
    spot.x = leg.from_x + leg.driven * (leg.x - leg.from_x)
    spot.y = leg.from_y + leg.driven * (leg.y - leg.from_y)
    if world.rules.constrained:
        undriven = (1.0 - leg.driven) * leg.length
        put_stop(spot, spot.x, spot.y, 0, math.inf)
        # The plan may count on the end of a leg that serves no order, for a setup or a break.
        if leg.code < 0 and not can_go_on_from(engine, vehicle, world.clock.now, -undriven):
            return
        world.duties[vehicle].driven -= undriven
    if leg.code >= 0:
        plan.links[leg.target].vehicle, route.head = vehicle, route.home
        join(world, plan, route.home, leg.target)
        route.load = max(route.load - world.stops[leg.target].load, 0.0)
        world.clock.open_stops += 1
    route.ready, leg.uncommitted, world.clock.needs_retry = world.clock.now, 1, 1
    stand_at(engine, vehicle, spot, False)
    relax_windows(world, plan, vehicle)


@deferred(Feature.SIDE_CONSTRAINTS)
def _may_drive_on(engine: Engine, vehicle: int, first: int) -> bool:
    """Whether the limits let a vehicle end its leg, with `first` as its next stop. If so, the rest
    of the leg is booked again."""
    world, leg, now = engine.world, engine.legs[vehicle], engine.world.clock.now
    route, spot, undriven = engine.plan.routes[vehicle], scratch_stop(world), 1.0 - leg.driven
    if first == leg.target:
        refresh(world, engine.plan, vehicle)
        may = world.gaps[first].leave <= now + EPS and not world.gaps[first].has_break
    else:
        put_stop(world.stops[spot], leg.x, leg.y, 0, math.inf)
        arrival = now + drive(world, spec_of(world, vehicle), route.head, spot, now)[1]
        may = can_go_on_from(engine, vehicle, arrival, undriven * leg.length)
    world.duties[vehicle].driven += may * undriven * leg.length
    return may


@deferred(Feature.DIVERSION)
def recommit(engine: Engine, vehicle: int) -> None:
    """After the router: drive on as if nothing had happened, or end the leg here."""
    world, plan, route = engine.world, engine.plan, engine.plan.routes[vehicle]
    leg, spot, now = engine.legs[vehicle], scratch_stop(world), world.clock.now
    first, leg.uncommitted = plan.links[route.head].next, 0
    drives_on = first == leg.target or (first == route.tail and leg.target == NONE)
    if drives_on and world.rules.constrained:
        drives_on = _may_drive_on(engine, vehicle, first)
    if drives_on and first == leg.target:
        refresh(world, plan, vehicle)
        if world.rules.constrained:
            choose_window(engine, first)
        route.ready = plan.links[first].start + world.stops[first].service
        commit(engine, vehicle)
    elif drives_on:
        put_stop(world.stops[spot], leg.x, leg.y, 0, math.inf)
        route.ready = now + drive(world, spec_of(world, vehicle), route.head, spot, now)[1]
        stand_at(engine, vehicle, world.stops[spot], leg.code == DEPOT_VISIT)
    else:
        book_distance(engine, vehicle, (leg.driven - 1.0) * leg.length)
        leg.x, leg.y, leg.arrive, leg.start, leg.code = route.x, route.y, now, now, STANDBY_VISIT
        book_service(engine, leg, 0.0)
        engine.vehicles[vehicle].phase, engine.vehicles[vehicle].due = Phase.TURN_FREE, now
