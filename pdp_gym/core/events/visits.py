"""Days on which vehicles are sent to places, and not to stops.

A route's head is then always its `home`, which lies at the last place that is fixed. The stops at
the front of the route join the visit there. When the vehicle arrives they are final, and leave the
route for a chain of their own, as those of a committed route do.
"""

import math

from pdp_gym.core.events.legs import begin_leg, begin_visit
from pdp_gym.core.events.vehicles import show_vehicle, stand_at
from pdp_gym.core.schedule.timing import refresh
from pdp_gym.core.schedule.travel import joins_visit, measure_leg
from pdp_gym.core.state.engine import Engine
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import NONE, OrderState, put_stop, scratch_stop, spec_of
from pdp_policies._jit import deferred, inlined


@inlined
def _is_announced(engine: Engine, vehicle: int) -> bool:
    """Whether its home is at a visit that it has yet to arrive for."""
    return engine.world.stops[engine.plan.routes[vehicle].home].open > -math.inf


@inlined
def _here(engine: Engine, vehicle: int) -> int:
    """The scratch stop, at the place of its last leg."""
    leg, here = engine.legs[vehicle], scratch_stop(engine.world)
    put_stop(engine.world.stops[here], leg.x, leg.y, leg.place, math.inf)
    return here


@inlined
def _leave_at(engine: Engine, vehicle: int, time: float) -> None:
    """Plan on from the end of the present visit."""
    world, route = engine.world, engine.plan.routes[vehicle]
    route.docked_until = ready = time
    if _is_announced(engine, vehicle):
        spec, home = spec_of(world, vehicle), world.stops[route.home]
        home.open = time + measure_leg(world, spec, _here(engine, vehicle), route.home)[1]
        ready = home.open + world.rules.visit_time
    if ready != route.ready:
        route.ready = ready
        refresh(world, engine.plan, vehicle)
    show_vehicle(engine, vehicle)


@deferred(Feature.VISITS)
def retime_visit(engine: Engine, vehicle: int, free: float) -> None:
    """The vehicle is expected to be free for the next stop of its visit at this time."""
    stop = engine.vehicles[vehicle].next_committed
    while stop != NONE:
        own, stop = engine.world.stops[stop], engine.plan.links[stop].next
        free = max(free, own.open) + own.service
    _leave_at(engine, vehicle, free)


@inlined
def _announce(engine: Engine, vehicle: int) -> None:
    """Fix the next place, if the vehicle is loaded, or has an order that was overdue at the last
    decision. Only an empty vehicle can be left without a destination."""
    world, links, route = engine.world, engine.plan.links, engine.plan.routes[vehicle]
    stop, must, height = links[route.head].next, False, 0
    while stop != route.tail:
        must |= world.orders[stop // 2].delivery_close < engine.control.routed_at
        stop, height = links[stop].next, height + 2 * (stop % 2) - 1
    if must or height:
        stand_at(engine, vehicle, world.stops[links[route.head].next], False)
        world.stops[route.home].open, route.ready = 0.0, -math.inf  # until it is timed


@deferred(Feature.VISITS)
def close_visit(engine: Engine, vehicle: int, arrival: float, start: float) -> None:
    """The vehicle has arrived, and expects to have a dock from `start`."""
    world, links, route = engine.world, engine.plan.links, engine.plan.routes[vehicle]
    leg, last, stop = engine.legs[vehicle], route.home, links[route.home].next
    leg.reached, leg.is_closed, first = arrival, 1, stop
    while stop != route.tail and joins_visit(world, last, stop):
        world.orders[stop // 2].state, links[stop].vehicle = OrderState.PICKED_UP, NONE
        world.clock.open_stops -= 1
        route.load += world.stops[stop].load
        last, stop = stop, links[stop].next
    links[last].next, links[route.home].next = NONE, stop
    engine.vehicles[vehicle].next_committed = NONE if stop == first else first
    route.load = 0.0 if stop == route.tail else route.load
    stand_at(engine, vehicle, world.stops[route.home], False)
    _announce(engine, vehicle)
    retime_visit(engine, vehicle, start + world.rules.visit_time)


@deferred(Feature.VISITS)
def announce_overdue(engine: Engine) -> None:
    """After the router, which may have given an overdue order to a vehicle that is being served."""
    for vehicle in range(engine.control.enrolled):
        if engine.legs[vehicle].is_closed and not _is_announced(engine, vehicle):
            _announce(engine, vehicle)
            _leave_at(engine, vehicle, engine.plan.routes[vehicle].docked_until)


@deferred(Feature.VISITS)
def follow_visit(engine: Engine, vehicle: int) -> bool:
    """Go on to the visit's next stop, or to the place that has been fixed. Returns False if there
    is neither."""
    world, state = engine.world, engine.vehicles[vehicle]
    if state.next_committed != NONE:
        retime_visit(engine, vehicle, world.clock.now)
        here, target = _here(engine, vehicle), state.next_committed
        world.stops[here].open, state.next_committed = 0.0, engine.plan.links[target].next
        begin_leg(engine, vehicle, here, target, False)
    elif _is_announced(engine, vehicle):
        begin_visit(engine, vehicle, engine.plan.routes[vehicle].home)
    else:
        engine.legs[vehicle].is_closed = 0
        return False
    return True
