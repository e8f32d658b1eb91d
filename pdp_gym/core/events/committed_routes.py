"""Routes that are final once they are planned. The vehicle drives them with no further decision,
and routers see it as free at their end."""

import math

from pdp_gym.core.events.duties import note_leaving
from pdp_gym.core.events.legs import begin_leg, use_vehicle
from pdp_gym.core.events.vehicles import stand_at
from pdp_gym.core.schedule.plan import set_route
from pdp_gym.core.schedule.timing import refresh
from pdp_gym.core.state.engine import Engine, Phase, cost_so_far
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, OrderState, put_stop, scratch_stop, spec_of
from pdp_policies._jit import deferred, inlined
from pdp_policies.decisions.records import ANY_DETOUR


@inlined
def _keep_back(engine: Engine, vehicle: int) -> None:
    world, links, route = engine.world, engine.plan.links, engine.plan.routes[vehicle]
    stop = links[route.head].next
    while stop != route.tail:
        if not math.sqrt(ANY_DETOUR) < world.orders[stop // 2].price < math.inf:
            return
        stop = links[stop].next
    stop = links[route.head].next
    while stop != route.tail:
        order = world.orders[stop // 2]
        order.state, order.review = OrderState.HELD, world.clock.now + world.rules.decision_period
        links[stop].vehicle, stop = NONE, links[stop].next
    set_route(world, engine.plan, vehicle, world.pool[:0])


@deferred(Feature.COMMITTED_ROUTES)
def keep_back(engine: Engine) -> None:
    """Hold the orders of each route in which all have the price `ANY_DETOUR`."""
    for vehicle in range(engine.world.clock.opened):
        if engine.plan.routes[vehicle].length:
            _keep_back(engine, vehicle)


@deferred(Feature.COMMITTED_ROUTES)
def commit_route(engine: Engine, vehicle: int) -> None:
    """Move the vehicle's open stops behind those that it is already committed to."""
    world, links, route = engine.world, engine.plan.links, engine.plan.routes[vehicle]
    state, goes_home = engine.vehicles[vehicle], not spec_of(world, vehicle).open_route
    free = max(route.ready, world.clock.now)
    use_vehicle(engine, vehicle)
    refresh(world, engine.plan, vehicle)
    first, last = links[route.head].next, links[route.tail].previous
    if world.rules.constrained:
        note_leaving(engine, vehicle, world.gaps[first].leave)
        world.duties[vehicle].driven += world.duties[vehicle].distance
    if state.next_committed == NONE:
        state.next_committed = first
    else:
        links[state.last_committed].next = first
    state.last_route, state.last_committed, state.committed_at = first, last, world.clock.now
    state.committed_cost += route.cost
    stop, links[last].next, links[route.head].next = first, NONE, route.tail
    while stop != NONE:
        world.orders[stop // 2].state, links[stop].vehicle = OrderState.PICKED_UP, NONE
        stop = links[stop].next
    world.clock.open_stops -= route.length
    route.ready = links[route.tail].start
    stand_at(engine, vehicle, world.stops[route.tail if goes_home else last], goes_home)
    if state.phase < Phase.TURN_FREE:
        state.phase, state.due = Phase.TURN_FREE, free


@deferred(Feature.COMMITTED_ROUTES)
def follow_route(engine: Engine, vehicle: int) -> bool:
    """Set off for the next committed stop, or for home after a route's last. Returns False if
    there is nothing more to drive."""
    world, leg, state = engine.world, engine.legs[vehicle], engine.vehicles[vehicle]
    target, here = state.next_committed, scratch_stop(world)
    ends_route = leg.target != NONE and leg.target % 2 == 1 and (target == NONE or target % 2 == 0)
    to_depot = ends_route and not spec_of(world, vehicle).open_route
    if to_depot:
        target = engine.plan.routes[vehicle].tail
    elif target == NONE:
        state.committed_cost = 0.0
        return False
    elif world.rules.constrained and world.gaps[target].leave > world.clock.now + EPS:
        state.phase, state.due = Phase.TURN_FREE, world.gaps[target].leave
        return True
    else:
        state.next_committed = engine.plan.links[target].next
    put_stop(world.stops[here], leg.x, leg.y, leg.place, math.inf)
    if world.rules.constrained and leg.target != NONE:  # the next stop may share its setup
        here = leg.target
    before = cost_so_far(engine)
    begin_leg(engine, vehicle, here, target, to_depot)
    state.committed_cost -= cost_so_far(engine) - before
    return True
