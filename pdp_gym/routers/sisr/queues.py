"""What queues for docks would add to the cost of a plan, on any kind of day."""

import math

from pdp_gym.core.schedule.travel import docks_at, hand_overs
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, Plan, World
from pdp_policies._jit import FloatArray, IntArray, deferred, inlined


@inlined
def _later_by(world: World, plan: Plan, stop: int, start: float) -> float:
    """The cost of starting at a stop later than planned. Hard windows can be missed by queueing."""
    rules, planned = world.rules, plan.links[stop].start
    late = max(start - max(world.stops[stop].close, planned), 0.0)
    if stop >= 2 * world.clock.known:
        return rules.overtime_cost * late
    return rules.lateness_cost * late + rules.delay_cost * (stop % 2) * max(start - planned, 0.0)


@inlined
def _turn(world: World, docks: int, at: IntArray, until: FloatArray, ready: float) -> float:
    """With k docks, a vehicle follows the first of the k that will be done last."""
    turn = ready
    for vehicle in range(len(at)):
        if at[vehicle] == docks and until[vehicle] > turn:
            no_earlier = 0
            for other in range(len(at)):
                no_earlier += at[other] == docks and until[other] >= until[vehicle]
            turn = until[vehicle] if no_earlier >= world.docks[docks].count else turn
    return turn


@deferred(Feature.DOCKS)
def queueing_cost(world: World, plan: Plan, numbers: IntArray, times: FloatArray) -> float:
    """Play all routes against each other, driving first. The arrays are scratch space."""
    count, links, cost = world.clock.opened, plan.links, 0.0
    last, at = numbers[:count], numbers[count : 2 * count]  # each vehicle's stop, and its docks
    ready, until = times[:count], times[count : 2 * count]  # for its next stop; at those docks
    for vehicle in range(count):
        route = plan.routes[vehicle]
        last[vehicle], at[vehicle], until[vehicle] = route.head, route.dock, route.docked_until
        stop = links[route.head].next
        ready[vehicle] = links[stop].start - hand_overs(world, route.head, stop)[1]
        ready[vehicle] = ready[vehicle] if route.length else math.inf
    while True:
        vehicle = 0
        for other in range(count):
            vehicle = other if ready[other] < ready[vehicle] else vehicle
        if count == 0 or ready[vehicle] == math.inf:
            return cost
        before, time, is_served = last[vehicle], ready[vehicle], True
        stop = links[before].next
        docks = docks_at(world, world.stops[stop].x, world.stops[stop].y, world.stops[stop].place)
        at[vehicle] = NONE
        time = time if docks == NONE else _turn(world, docks, at, until, time)
        while is_served:  # it keeps its dock for the services that follow at once
            start = time + hand_overs(world, before, stop)[1]
            cost, until[vehicle] = (
                cost + _later_by(world, plan, stop, start),
                start + world.stops[stop].service,
            )
            before, stop = stop, links[stop].next
            start = max(until[vehicle] + links[before].time, links[stop].start)
            if stop == plan.routes[vehicle].tail:
                cost, time = cost + _later_by(world, plan, stop, start), math.inf
            else:
                time = start - hand_overs(world, before, stop)[1]
            is_served = time <= until[vehicle] + EPS
        last[vehicle], at[vehicle], ready[vehicle] = before, docks, time
