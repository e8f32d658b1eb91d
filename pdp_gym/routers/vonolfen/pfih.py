"""The push-forward insertion heuristic (Solomon 1987; for pairs, Li and Lim 2001).

At each call, all requests that are not yet committed are planned afresh. If one of them then fits
nowhere, the plan of plain insertion stays.
"""

import math

from pdp_gym.core.schedule.plan import restore_plan
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.world import NONE, Plan, World, leg
from pdp_gym.routers.insertion import insert_new
from pdp_gym.routers.method import Method
from pdp_gym.routers.steps.edits import angle, movable_pickups, snapshot, take_out
from pdp_gym.routers.steps.sequential import drop, fill, fill_started, start_route
from pdp_policies._jit import IntArray, Parameters, allocating, compiled


@compiled
def _build(world: World, plan: Plan, waiting: IntArray) -> bool:
    count = fill_started(world, plan, waiting)
    depot = plan.routes[0].tail
    while count and not world.clock.halt:
        # The seed is far from the depot and due early.
        seed, least = 0, math.inf
        for index in range(count):
            stop, far = world.stops[waiting[index]], leg(world, depot, waiting[index])[1]
            score = -0.7 * far + 0.1 * stop.close + 0.2 * angle(world, stop.x, stop.y) * far
            if score < least:
                seed, least = index, score
        vehicle = start_route(world, plan, waiting[seed])
        if vehicle == NONE:
            return False
        count = fill(world, plan, vehicle, waiting, drop(waiting, seed, count))
    return count == 0


@allocating
def pfih(routing: Routing, options: Parameters) -> None:
    insert_new(routing)
    world, plan = routing.world, routing.plan
    saved, waiting = snapshot(world, plan), movable_pickups(world, plan)
    if not (take_out(world, plan, waiting) and _build(world, plan, waiting)):
        restore_plan(world, plan, saved)


PFIH = Method(pfih)
