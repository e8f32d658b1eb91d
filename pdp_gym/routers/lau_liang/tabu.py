"""Lau and Liang (2001), section 4.2: partitioned insertion, then the composite neighbourhood.

Each iteration takes the first of these that saves: single pair insertion by pure saving; the same
by the saving biased against short routes; a swap between routes; a move within a route. The paper
gives only the tabu length. Our list keeps a request from the vehicle that it last left for `tenure`
iterations, unless the move gives the best plan yet. A search ends where nothing saves, so the best
of several `searches` may be taken, each from a construction of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from pdp_gym.core.schedule.plan import plan_cost, refresh_all, restore_plan, save_plan
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.world import NONE, Plan, World, in_service
from pdp_gym.routers.insertion import insert_new
from pdp_gym.routers.lau_liang.clusters import (
    SIZE,
    STOPS,
    VEHICLE,
    WIDTH,
    best_place,
    lift,
    list_units,
    put,
    put_back,
)
from pdp_gym.routers.lau_liang.constructions import Construction, construct
from pdp_gym.routers.method import Method
from pdp_gym.routers.steps.edits import movable_pickups, per_stop, snapshot
from pdp_gym.routers.steps.stopwatch import Watch, progress, start_watch
from pdp_policies._jit import IntArray, Parameters, allocating, compiled, inlined

_SAVES = 1e-7
Move = tuple[float, int, int]
"""The saving, a unit's row, and the vehicle that it goes to or the row that it swaps with."""


class _Tabu(NamedTuple):
    left: IntArray
    """Per pickup: the vehicle that it last left, and (one cell on) until when that is tabu."""
    iteration: int
    aspiration: float
    """A move that saves more than this is never tabu."""


@inlined
def _admissible(tabu: _Tabu, unit: IntArray, vehicle: int, saving: float) -> bool:
    for index in range(unit[SIZE]):
        pickup = unit[STOPS + index] & ~1
        if tabu.left[pickup] == vehicle and tabu.left[pickup + 1] >= tabu.iteration:
            return saving > tabu.aspiration + _SAVES
    return True


@compiled
def _insertions(world: World, plan: Plan, units: IntArray, tabu: _Tabu) -> tuple[Move, Move, Move]:
    """The best move to another route by pure and by biased saving, and the best within a route."""
    pure = biased = within = (_SAVES, NONE, NONE)
    for row in range(len(units)):
        unit = units[row]
        route = plan.routes[unit[VEHICLE]]
        cost, jobs = route.cost, route.length
        feasible = lift(world, plan, unit)
        for vehicle in range(world.clock.opened if feasible else 0):
            if vehicle != unit[VEHICLE] and not in_service(world, plan, vehicle):
                continue
            saving = cost - route.cost - best_place(world, plan, unit, vehicle, math.inf).cost
            if vehicle == unit[VEHICLE]:
                within = (saving, row, vehicle) if saving > within[0] else within
            elif _admissible(tabu, unit, vehicle, saving):
                pure = (saving, row, vehicle) if saving > pure[0] else pure
                grown = plan.routes[vehicle].length + unit[SIZE]
                saving += world.rules.vehicle_cost * (2 / jobs - 2 / grown)
                biased = (saving, row, vehicle) if saving > biased[0] else biased
        put_back(world, plan, unit)
    return pure, biased, within


@compiled
def _best_swap(world: World, plan: Plan, units: IntArray, tabu: _Tabu) -> Move:
    best = (_SAVES, NONE, NONE)
    for row in range(len(units)):
        one = units[row]
        saved = plan.routes[one[VEHICLE]].cost
        feasible = lift(world, plan, one) and not world.clock.halt
        saved -= plan.routes[one[VEHICLE]].cost
        for other_row in range(row if feasible else 0):
            other = units[other_row]
            if other[VEHICLE] == one[VEHICLE]:
                continue
            saving = saved + plan.routes[other[VEHICLE]].cost
            if lift(world, plan, other):
                saving -= plan.routes[other[VEHICLE]].cost
                for unit, vehicle in ((one, other[VEHICLE]), (other, one[VEHICLE])):
                    if saving > best[0]:
                        where = best_place(world, plan, unit, vehicle, saving - best[0])
                        saving = -math.inf if where.vehicle == NONE else saving - where.cost
                if (
                    saving > best[0]
                    and _admissible(tabu, one, other[VEHICLE], saving)
                    and _admissible(tabu, other, one[VEHICLE], saving)
                ):
                    best = (saving, row, other_row)
            put_back(world, plan, other)
        put_back(world, plan, one)
    return best


@compiled
def _send(
    world: World, plan: Plan, unit: IntArray, vehicle: int, left: IntArray, until: int
) -> None:
    put(world, plan, unit, best_place(world, plan, unit, vehicle, math.inf))
    for index in range(unit[SIZE] if vehicle != unit[VEHICLE] else 0):
        pickup = unit[STOPS + index] & ~1
        left[pickup], left[pickup + 1] = unit[VEHICLE], until


@allocating
def _search(world: World, plan: Plan, options: Parameters, watch: Watch) -> float:
    """Move until nothing saves, and return the cost of the best plan, which stays in force."""
    iterations, tenure = options.iterations, int(options.tenure)
    pickups, left = movable_pickups(world, plan), np.full(len(world.stops), NONE)
    table = np.empty((3 * len(pickups), WIDTH), np.int64)
    least, best, iteration = refresh_all(world, plan), snapshot(world, plan), 0
    while progress(world.clock, iteration, iterations, watch) < 1.0:
        iteration += 1
        units = table[: list_units(plan, pickups, table)]
        tabu = _Tabu(left, iteration, plan_cost(world, plan) - least)
        pure, biased, within = _insertions(world, plan, units, tabu)
        _, row, vehicle = pure if pure[1] != NONE else biased
        if row == NONE:
            _, row, other = _best_swap(world, plan, units, tabu)
            if row != NONE:
                lift(world, plan, units[row])
                lift(world, plan, units[other])
                _send(world, plan, units[other], units[row, VEHICLE], left, iteration + tenure)
                vehicle = units[other, VEHICLE]
            elif within[1] != NONE:
                _, row, vehicle = within
            else:
                break
        if plan.links[units[row, STOPS]].vehicle != NONE:
            lift(world, plan, units[row])
        _send(world, plan, units[row], vehicle, left, iteration + tenure)
        if plan_cost(world, plan) < least - _SAVES:
            least = plan_cost(world, plan)
            save_plan(world, plan, best)
    return restore_plan(world, plan, best)


@allocating
def lau_tabu(routing: Routing, options: Parameters) -> None:
    world, plan, watch = routing.world, routing.plan, start_watch(options.seconds)
    insert_new(routing)
    inserted, best = snapshot(world, plan), per_stop(world)
    least, done = math.inf, 0
    while done == 0 or progress(world.clock, done, options.searches, watch) < 1.0:
        if done:
            restore_plan(world, plan, inserted)
        construct(routing, Construction.PARTITIONED, options.restarts, 0.0)
        cost = _search(world, plan, options, watch)
        if done == 0 or cost < least - _SAVES:
            least = cost
            save_plan(world, plan, best)
        done += 1
    restore_plan(world, plan, best)


LAU_TABU = Method(
    lau_tabu,
    {"iterations": 30, "seconds": 0, "tenure": 50, "restarts": 1, "searches": 1},
    static={"iterations": 2000, "restarts": 100},
)
