"""Gendreau et al. (2006), section 6.3: insert and construct, each with and without a descent."""

import math

import numpy as np

from pdp_gym.core.schedule.insertion import place
from pdp_gym.core.schedule.plan import insert, restore_plan
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.world import EPS, NONE, NOWHERE, OrderState, Plan, World
from pdp_gym.routers.gendreau.approximate import Position, approximate, is_approximated, survey
from pdp_gym.routers.gendreau.sectors import descend
from pdp_gym.routers.insertion import insert_new, is_assigned_by_policy
from pdp_gym.routers.method import Method
from pdp_gym.routers.steps.edits import is_on_board, movable_pickups, resequence, snapshot, take_out
from pdp_policies._jit import Parameters, Records, allocating, compiled, unset_records


@compiled
def _place(world: World, plan: Plan, pickup: int, table: Records[Position]) -> bool:
    best = NOWHERE
    for vehicle in range(world.clock.opened if is_approximated(world) else 0):
        survey(world, plan, vehicle, table)
        where = approximate(world, plan, vehicle, pickup, table)
        if where.cost < best.cost - EPS:
            best = where
    if best.vehicle == NONE:
        return place(world, plan, pickup, 0.0)
    return insert(world, plan, pickup, best)


@allocating
def insert_approximately(routing: Routing) -> None:
    world, plan = routing.world, routing.plan
    if is_approximated(world) and not is_assigned_by_policy(routing):
        table = unset_records(Position, len(world.stops))
        for request in world.pool[: world.clock.waiting]:
            order, is_open = world.orders[request], plan.links[2 * request].vehicle == NONE
            if is_open and order.state == OrderState.NEW and order.price == math.inf:
                _place(world, plan, 2 * request, table)
    insert_new(routing)


@allocating
def construct(routing: Routing, options: Parameters) -> None:
    """Plan all that is not committed afresh, in the order of the calls."""
    insert_approximately(routing)
    world, plan = routing.world, routing.plan
    saved, pickups = snapshot(world, plan), movable_pickups(world, plan)
    complete = take_out(world, plan, pickups)
    table = unset_records(Position, len(world.stops))
    for stop in range(1, 2 * world.clock.known, 2):
        if complete and plan.links[stop].vehicle != NONE and is_on_board(plan, stop):
            resequence(world, plan, stop)
    for pickup in np.sort(pickups):
        complete = complete and _place(world, plan, pickup, table)
    if not complete:
        restore_plan(world, plan, saved)


@allocating
def insert_only(routing: Routing, options: Parameters) -> None:
    insert_approximately(routing)


@allocating
def insert_and_descend(routing: Routing, options: Parameters) -> None:
    insert_approximately(routing)
    descend(routing.world, routing.plan)


@allocating
def construct_and_descend(routing: Routing, options: Parameters) -> None:
    construct(routing, options)
    descend(routing.world, routing.plan)


INSERT = Method(insert_only)
CONSTRUCT = Method(construct)
INSERT_PLUS = Method(insert_and_descend)
CONSTRUCT_PLUS = Method(construct_and_descend)
