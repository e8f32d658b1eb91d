"""Lau and Liang (2001), section 4.1: insertion, sweep and partitioned insertion.

Each is random: in the order of the requests, the sweep's first direction, or the sector that seeds
a route. The best of `restarts` runs is taken.
"""

import math
from enum import IntEnum

from pdp_gym.core.schedule.insertion import place, punctual_in_route
from pdp_gym.core.schedule.plan import insert, plan_cost, restore_plan, save_plan
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.randomness import below, uniform
from pdp_gym.core.state.world import NONE, NOWHERE, Plan, World, leg
from pdp_gym.routers.insertion import insert_new
from pdp_gym.routers.method import Method
from pdp_gym.routers.steps.edits import (
    angle,
    movable_pickups,
    shuffle,
    snapshot,
    take_out,
    vehicles_in_service,
)
from pdp_gym.routers.steps.sequential import drop, fill, fill_started, start_route
from pdp_gym.routers.steps.stopwatch import progress, start_watch
from pdp_policies._jit import IntArray, Parameters, allocating, compiled, inlined


class Construction(IntEnum):
    SHUFFLED = 0
    SWEPT = 1
    PARTITIONED = 2


@inlined
def _turn(world: World, stop: int, reference: float) -> float:
    """How far a stop lies counter-clockwise of a direction, as a share of the full turn."""
    return (angle(world, world.stops[stop].x, world.stops[stop].y) - reference) % 1.0


@compiled
def _shuffled(world: World, plan: Plan, waiting: IntArray) -> bool:
    shuffle(world, waiting)
    for pickup in waiting:
        if not place(world, plan, pickup, 0.0):
            return False
    return True


@compiled
def _sweep_route(
    world: World, plan: Plan, vehicle: int, seed: int, waiting: IntArray, count: int
) -> int:
    """Add the cheapest request from the sector between the seed's pickup and delivery; if none
    fits, the one that lies the least beyond the delivery."""
    low, high = _turn(world, seed, 0.0), _turn(world, seed + 1, 0.0)
    towards = high
    if (high - low) % 1.0 > 0.5:
        low, high = high, low
    while True:
        best, chosen, rank = NOWHERE, NONE, (2, 0.0)
        for index in range(count):
            where = punctual_in_route(world, plan, vehicle, waiting[index], math.inf)
            if where.vehicle != NONE:
                beyond = _turn(world, waiting[index], towards)
                inside = _turn(world, waiting[index], low) <= (high - low) % 1.0
                own = (0, where.cost) if inside else (1, min(beyond, 1.0 - beyond))
                if own < rank:
                    best, chosen, rank = where, index, own
        if chosen == NONE:
            return count
        insert(world, plan, waiting[chosen], best)
        count = drop(waiting, chosen, count)


@compiled
def _sweep(world: World, plan: Plan, waiting: IntArray) -> bool:
    count, reference = fill_started(world, plan, waiting), uniform(world.clock)
    while count and not world.clock.halt:
        first = 0
        for index in range(1, count):
            if _turn(world, waiting[index], reference) < _turn(world, waiting[first], reference):
                first = index
        seed = waiting[first]
        vehicle = start_route(world, plan, seed)
        if vehicle == NONE:
            return False
        count = _sweep_route(world, plan, vehicle, seed, waiting, drop(waiting, first, count))
    return count == 0


@compiled
def _partitioned(world: World, plan: Plan, waiting: IntArray, sectors: int) -> bool:
    count, reference = fill_started(world, plan, waiting), uniform(world.clock)
    while count and not world.clock.halt:
        sector = int(_turn(world, waiting[below(world.clock, count)], reference) * sectors)
        seed, farthest = 0, -1.0
        for index in range(count):
            far = leg(world, plan.routes[0].tail, waiting[index])[1]
            if far > farthest and int(_turn(world, waiting[index], reference) * sectors) == sector:
                seed, farthest = index, far
        vehicle = start_route(world, plan, waiting[seed])
        if vehicle == NONE:
            return False
        count = fill(world, plan, vehicle, waiting, drop(waiting, seed, count))
    return count == 0


@allocating
def construct(routing: Routing, kind: Construction, restarts: float, seconds: float) -> None:
    """Plan the movable requests afresh. If no run places them all, the plan stays as it is."""
    world, plan = routing.world, routing.plan
    start, best = snapshot(world, plan), snapshot(world, plan)
    sectors, least = vehicles_in_service(world, plan), math.inf
    runs, watch = 0, start_watch(seconds)
    while progress(world.clock, runs, restarts, watch) < 1.0:
        waiting = movable_pickups(world, plan)
        complete = take_out(world, plan, waiting)
        if complete and kind == Construction.SHUFFLED:
            complete = _shuffled(world, plan, waiting)
        elif complete and kind == Construction.SWEPT:
            complete = _sweep(world, plan, waiting)
        elif complete:
            complete = _partitioned(world, plan, waiting, sectors)
        if complete and plan_cost(world, plan) < least:
            least = plan_cost(world, plan)
            save_plan(world, plan, best)
        restore_plan(world, plan, start)
        runs += 1
    restore_plan(world, plan, best)


@allocating
def shuffled_insertion(routing: Routing, options: Parameters) -> None:
    insert_new(routing)
    construct(routing, Construction.SHUFFLED, options.restarts, options.seconds)


@allocating
def sweep(routing: Routing, options: Parameters) -> None:
    insert_new(routing)
    construct(routing, Construction.SWEPT, options.restarts, options.seconds)


@allocating
def partitioned_insertion(routing: Routing, options: Parameters) -> None:
    insert_new(routing)
    construct(routing, Construction.PARTITIONED, options.restarts, options.seconds)


_OPTIONS, _STATIC = {"restarts": 1, "seconds": 0}, {"restarts": 100}
SHUFFLED_INSERTION = Method(shuffled_insertion, _OPTIONS, static=_STATIC)
SWEEP = Method(sweep, _OPTIONS, static=_STATIC)
PARTITIONED_INSERTION = Method(partitioned_insertion, _OPTIONS, static=_STATIC)
