"""Building routes one at a time, as PFIH, sweep and partitioned insertion do.

Under soft windows a route counts as full when a further request would be late.
"""

import math

from pdp_gym.core.schedule.board import in_reach
from pdp_gym.core.schedule.insertion import place, punctual_in_route
from pdp_gym.core.schedule.plan import insert
from pdp_gym.core.state.world import NONE, NOWHERE, Plan, World, in_service
from pdp_policies._jit import IntArray, compiled, inlined


@inlined
def drop(waiting: IntArray, index: int, count: int) -> int:
    """Remove an entry from the list of waiting requests, and return the new length."""
    waiting[index] = waiting[count - 1]
    return count - 1


@compiled
def fill(world: World, plan: Plan, vehicle: int, waiting: IntArray, count: int) -> int:
    """Insert the cheapest waiting request until none fits; return how many still wait."""
    while not world.clock.halt:
        best, chosen = NOWHERE, NONE
        for index in range(count):
            if in_reach(world, plan, vehicle, waiting[index]):
                where = punctual_in_route(world, plan, vehicle, waiting[index], best.cost)
                if where.vehicle != NONE:
                    best, chosen = where, index
        if chosen == NONE:
            break
        insert(world, plan, waiting[chosen], best)
        count = drop(waiting, chosen, count)
    return count


@compiled
def fill_started(world: World, plan: Plan, waiting: IntArray) -> int:
    """`fill` the vehicles that are already out."""
    count = len(waiting)
    for vehicle in range(world.clock.opened):
        if plan.routes[vehicle].used or plan.routes[vehicle].length:
            count = fill(world, plan, vehicle, waiting, count)
    return count


@compiled
def start_route(world: World, plan: Plan, pickup: int) -> int:
    """Begin a route with a request, and return its vehicle, or NONE if it can go nowhere."""
    for vehicle in range(world.clock.opened):
        if in_service(world, plan, vehicle) and plan.routes[vehicle].length == 0:
            where = punctual_in_route(world, plan, vehicle, pickup, math.inf)
            if where.vehicle != NONE:
                insert(world, plan, pickup, where)
                return vehicle
    return plan.links[pickup].vehicle if place(world, plan, pickup, 0.0) else NONE
