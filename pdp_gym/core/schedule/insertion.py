"""The cheapest feasible place for a request, over all pairs of positions.

Four kernels find the same place. The day's travel and cost model alone says which can be used.
"""

import math

from pdp_gym.core.schedule.hard_windows import cheapest_hard, hard_in_route
from pdp_gym.core.schedule.leg_by_leg import cheapest_fit, fit_in_route
from pdp_gym.core.schedule.plan import insert, reset_vehicle
from pdp_gym.core.schedule.soft_windows import cheapest_soft, soft_in_route
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import NONE, NOWHERE, Insertion, Plan, World, in_service
from pdp_policies._jit import compiled, deferred, inlined


@inlined
def best_in_route(
    world: World, plan: Plan, vehicle: int, pickup: int, bound: float, blink: float
) -> Insertion:
    """Return the cheapest insertion into the route of `vehicle` that costs less than `bound`."""
    if world.rules.leg_by_leg:
        return fit_in_route(world, plan, vehicle, pickup, bound, blink, False)
    if world.rules.soft:
        return soft_in_route(world, plan, vehicle, pickup, bound, blink)
    return hard_in_route(world, plan, vehicle, pickup, bound, blink)


@inlined
def punctual_in_route(
    world: World, plan: Plan, vehicle: int, pickup: int, bound: float
) -> Insertion:
    """`best_in_route` among the insertions that add no lateness. On a matrix a detour can save
    lateness, which only one kernel counts; so traffic that never comes must not choose that one."""
    if world.rules.uniform_from > -math.inf:
        return fit_in_route(world, plan, vehicle, pickup, bound, 0.0, True)
    return hard_in_route(world, plan, vehicle, pickup, bound, 0.0)


@inlined
def cheapest(world: World, plan: Plan, pickup: int, blink: float) -> Insertion:
    """Return the cheapest insertion into any vehicle in service; ties go to the lowest index."""
    if world.rules.leg_by_leg:
        return cheapest_fit(world, plan, pickup, blink)
    if world.rules.soft:
        return cheapest_soft(world, plan, pickup, blink)
    return cheapest_hard(world, plan, pickup, blink)


@deferred(Feature.GROWING_FLEET)
def _open_vehicle(world: World, plan: Plan, pickup: int) -> Insertion:
    clock, vehicle = world.clock, world.rules.fleet_size
    while True:
        is_new, scattered = vehicle == clock.opened, vehicle < world.rules.specs - 1
        if is_new:
            clock.opened += 1
            reset_vehicle(world, plan, vehicle, False)
        if not in_service(world, plan, vehicle):
            cost = best_in_route(world, plan, vehicle, pickup, math.inf, 0.0).cost
            if cost == math.inf and scattered and is_new:
                reset_vehicle(world, plan, vehicle, True)
                cost = best_in_route(world, plan, vehicle, pickup, math.inf, 0.0).cost
            if cost < math.inf or is_new or not scattered:
                chosen = vehicle if cost < math.inf else NONE
                return Insertion(cost, chosen, plan.routes[vehicle].head, pickup)
        vehicle += 1


@inlined
def open_vehicle(world: World, plan: Plan, pickup: int) -> Insertion:
    """The insertion into a new vehicle. There is none if even that one would be late.

    A vehicle whose own starting place is too far away starts at the depot.
    """
    return NOWHERE if world.rules.closed else _open_vehicle(world, plan, pickup)


@compiled
def place(world: World, plan: Plan, pickup: int, blink: float) -> bool:
    """Insert a request where it is cheapest, in a new vehicle only if no other can serve it.

    Returns False, with nothing changed, if no vehicle can. In an endless fleet, that happens only
    to a request that was taken out after the last moment to send a vehicle from the depot.
    """
    where = cheapest(world, plan, pickup, blink)
    if where.vehicle == NONE:
        where = open_vehicle(world, plan, pickup)
    if where.cost == math.inf:
        return False
    insert(world, plan, pickup, where)
    return True
