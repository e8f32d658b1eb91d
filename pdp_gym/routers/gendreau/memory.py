"""Gendreau et al. (2006), sections 3.2.1 and 4.1: the adaptive memory of good plans.

A stored plan is a list of stops, each with its vehicle. `realise` turns any such list into a plan
that agrees with the present, which is how the memory stays consistent through every event.
"""

import math
from typing import NamedTuple

import numpy as np

from pdp_gym.core.schedule.insertion import cheapest
from pdp_gym.core.schedule.plan import attach, insert, is_movable, join, plan_cost
from pdp_gym.core.state.randomness import below, uniform
from pdp_gym.core.state.world import NONE, Plan, World, in_service
from pdp_gym.routers.steps.edits import refresh_routes, resequence
from pdp_policies._jit import FloatArray, IntArray, allocating, compiled, inlined

_SHIFT = 32
_STOP = 2**_SHIFT - 1


class Memory(NamedTuple):
    plans: IntArray
    """One row per plan: its length, then vehicle << 32 | stop for its stops, route by route."""
    costs: FloatArray
    """Infinite for a free row."""


@compiled
def encode(world: World, plan: Plan, out: IntArray) -> None:
    out[0] = 0
    for vehicle in range(world.clock.opened):
        stop = plan.links[plan.routes[vehicle].head].next
        while stop != plan.routes[vehicle].tail:
            out[0] += 1
            out[out[0]], stop = vehicle << _SHIFT | stop, plan.links[stop].next


@inlined
def _clear(world: World, work: Plan, live: Plan) -> None:
    for vehicle in range(world.clock.opened):
        route = live.routes[vehicle]
        work.routes[vehicle] = route
        stop = route.head
        while stop != route.tail:
            work.links[stop].vehicle, work.links[stop].pinned = NONE, live.links[stop].pinned
            stop = live.links[stop].next
            if stop != route.tail:
                work.links[stop & ~1].vehicle = NONE
        join(world, work, route.head, route.tail)


@compiled
def _complete(world: World, work: Plan, live: Plan, movable: bool) -> bool:
    """Add the open stops that `work` lacks: those bound to a vehicle, or the movable ones."""
    for vehicle in range(world.clock.opened):
        route = live.routes[vehicle]
        stop = live.links[route.head].next
        while stop != route.tail:
            if work.links[stop].vehicle == NONE and is_movable(live, stop) == movable:
                if movable:
                    where = cheapest(world, work, stop, 0.0)
                    if where.vehicle == NONE:
                        return False
                    insert(world, work, stop, where)
                else:
                    attach(world, work, vehicle, stop, work.links[route.tail].previous)
                    if live.links[stop & ~1].vehicle == NONE:
                        resequence(world, work, stop)
            stop = live.links[stop].next
    return refresh_routes(world, work)


@compiled
def realise(world: World, work: Plan, live: Plan, stored: IntArray) -> float:
    """Make `work` the plan of all of `live`'s open stops that follows `stored` as far as it can.

    Returns its cost, which is infinite if it is infeasible.
    """
    _clear(world, work, live)
    for entry in stored[1 : stored[0] + 1]:
        vehicle, stop = entry >> _SHIFT, entry & _STOP
        owner = live.links[stop].vehicle
        if owner == NONE or vehicle >= world.clock.opened or not in_service(world, live, vehicle):
            continue
        if vehicle == owner or is_movable(live, stop):
            attach(world, work, vehicle, stop, work.links[work.routes[vehicle].tail].previous)
    feasible = _complete(world, work, live, False) and _complete(world, work, live, True)
    return plan_cost(world, work) if feasible else math.inf


@compiled
def remember(world: World, plan: Plan, memory: Memory) -> None:
    """Store a plan in place of the worst, unless it is worse still or already there."""
    cost, worst = plan_cost(world, plan), 0
    for row in range(len(memory.costs)):
        if abs(memory.costs[row] - cost) < 1e-7:
            return
        worst = row if memory.costs[row] > memory.costs[worst] else worst
    if cost < memory.costs[worst]:
        memory.costs[worst] = cost
        encode(world, plan, memory.plans[worst])


@compiled
def synchronise(world: World, work: Plan, live: Plan, memory: Memory) -> None:
    """Bring all stored plans up to the present, dropping infeasible ones and duplicates."""
    for row in range(len(memory.costs)):
        if memory.costs[row] < math.inf:
            cost = realise(world, work, live, memory.plans[row])
            encode(world, work, memory.plans[row])
            for other in range(row):
                cost = math.inf if abs(memory.costs[other] - cost) < 1e-7 else cost
            memory.costs[row] = cost


@allocating
def recombine(world: World, memory: Memory, ranking: IntArray, out: IntArray) -> None:
    """Fill `out` with routes from the stored plans, better plans being likelier, that share no
    vehicle and no request."""
    taken, served = np.zeros(world.clock.opened, np.int64), np.zeros(world.clock.known, np.int64)
    out[0] = 0
    for _ in range(4 * world.clock.opened):
        # The chance of a rank falls linearly.
        stored = memory.plans[ranking[int((1 - math.sqrt(uniform(world.clock))) * len(ranking))]]
        if stored[0] == 0:
            return
        vehicle, free = stored[1 + below(world.clock, stored[0])] >> _SHIFT, True
        for entry in stored[1 : stored[0] + 1]:
            free &= entry >> _SHIFT != vehicle or not served[(entry & _STOP) // 2]
        if free and not taken[vehicle]:
            taken[vehicle] = 1
            for entry in stored[1 : stored[0] + 1]:
                if entry >> _SHIFT == vehicle:
                    out[0] += 1
                    out[out[0]], served[(entry & _STOP) // 2] = entry, 1


@compiled
def adopt(world: World, live: Plan, stored: IntArray) -> None:
    """Make a stored plan, which must be up to date, the one that is driven."""
    for route in live.routes[: world.clock.opened]:
        join(world, live, route.head, route.tail)
    for entry in stored[1 : stored[0] + 1]:
        vehicle = entry >> _SHIFT
        attach(world, live, vehicle, entry & _STOP, live.links[live.routes[vehicle].tail].previous)
    refresh_routes(world, live)
