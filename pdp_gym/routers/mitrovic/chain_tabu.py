"""Mitrović-Minić and Laporte (2004), sections 3 and 6.3: tabu search with greedy ejection chains.

Every 15 minutes the new requests are inserted, least slack first. The search then improves the
part of the plan that lies beyond the next `frozen` minutes, and stays feasible throughout. Each of
its `passes` builds a chain from every request and takes those that improve the plan; if none does,
it takes the least bad. A request may not return to a vehicle for 5 to 10 moves.

Which stops lie beyond those minutes depends on how the policy waits. They are the stops that are
still open when the minutes are over, so the search is carried out then, before that step's new
requests go in.
"""

import math
from typing import NamedTuple

import numpy as np

from pdp_gym.core.schedule.board import in_reach
from pdp_gym.core.schedule.insertion import best_in_route
from pdp_gym.core.schedule.plan import (
    insert,
    plan_cost,
    position_of,
    refresh_all,
    remove,
    restore_plan,
    restore_route,
    save_plan,
    save_route,
)
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.randomness import below
from pdp_gym.core.state.world import NONE, NOWHERE, Plan, World, in_service
from pdp_gym.routers.insertion import insert_new
from pdp_gym.routers.method import Method
from pdp_gym.routers.steps.edits import movable_pickups, per_stop, shuffle, snapshot
from pdp_gym.routers.steps.stopwatch import progress, start_watch
from pdp_policies._jit import FloatArray, IntArray, Parameters, allocating, compiled, inlined

_LONGEST_CHAIN = 3


class _Chains(NamedTuple):
    pickups: IntArray
    left: IntArray
    """Per pickup: the vehicle that it last left, and (one cell on) until when that is tabu."""
    savings: FloatArray
    """Per pickup: what its removal saves, or -inf if that is infeasible."""
    saved: IntArray
    chain: IntArray
    """Rows of a request and the vehicle that it leaves."""
    moves: IntArray
    """The number of moves made, in one cell."""


@inlined
def _allowed(world: World, plan: Plan, search: _Chains, pickup: int, vehicle: int, n: int) -> bool:
    """Whether a chain of `n` requests may go on into this vehicle."""
    if search.left[pickup] == vehicle and search.left[pickup + 1] > search.moves[0]:
        return False
    for link in range(1, n):
        if search.chain[link, 1] == vehicle:
            return False
    return in_reach(world, plan, vehicle, pickup) and (
        vehicle == search.chain[0, 1] or in_service(world, plan, vehicle)
    )


@compiled
def _note_savings(world: World, plan: Plan, search: _Chains, vehicle: int) -> None:
    route = plan.routes[vehicle]
    for pickup in search.pickups:
        if plan.links[pickup].vehicle == vehicle:
            cost, back = route.cost, position_of(plan, pickup)
            feasible = remove(world, plan, pickup)
            search.savings[pickup] = cost - route.cost if feasible else -math.inf
            insert(world, plan, pickup, back)


@compiled
def _best_ejection(world: World, plan: Plan, search: _Chains, pickup: int, length: int) -> int:
    """The request whose place `pickup` takes most cheaply, or NONE."""
    least, chosen = math.inf, NONE
    for other in search.pickups:
        vehicle = plan.links[other].vehicle
        if vehicle == NONE or vehicle == search.chain[0, 1] or -search.savings[other] >= least:
            continue
        if _allowed(world, plan, search, pickup, vehicle, length):
            back = position_of(plan, other)
            remove(world, plan, other)
            where = best_in_route(world, plan, vehicle, pickup, least + search.savings[other], 0.0)
            if where.vehicle != NONE:
                least, chosen = where.cost - search.savings[other], other
            insert(world, plan, other, back)
    return chosen


@compiled
def _chain(world: World, plan: Plan, search: _Chains, pickup: int, bound: float) -> float:
    """Extend a chain greedily from a request. Keep it as soon as closing it changes the cost by
    less than `bound`; otherwise undo it. Returns the best change found."""
    if search.savings[pickup] == -math.inf:
        return math.inf
    cost, least, length, origin = plan_cost(world, plan), math.inf, 1, position_of(plan, pickup)
    search.chain[0, 0], search.chain[0, 1] = pickup, origin.vehicle
    save_route(plan, origin.vehicle, search.saved)
    remove(world, plan, pickup)
    while True:
        best = NOWHERE
        for vehicle in range(world.clock.opened):
            if _allowed(world, plan, search, pickup, vehicle, length):
                where = best_in_route(world, plan, vehicle, pickup, best.cost, 0.0)
                if where.vehicle != NONE and (length > 1 or where[1:] != origin[1:]):
                    best = where
        least = min(least, plan_cost(world, plan) + best.cost - cost)
        if least < bound:
            insert(world, plan, pickup, best)
            search.moves[0] += 1
            for link in range(length):
                moved, vehicle = search.chain[link, 0], search.chain[link, 1]
                search.left[moved] = vehicle
                search.left[moved + 1] = search.moves[0] + 5 + below(world.clock, 6)
                _note_savings(world, plan, search, vehicle)
            _note_savings(world, plan, search, best.vehicle)
            return least
        if length == _LONGEST_CHAIN:
            break
        ejected = _best_ejection(world, plan, search, pickup, length)
        if ejected == NONE:
            break
        vehicle = plan.links[ejected].vehicle
        search.chain[length, 0], search.chain[length, 1] = ejected, vehicle
        save_route(plan, vehicle, search.saved)
        remove(world, plan, ejected)
        insert(world, plan, pickup, best_in_route(world, plan, vehicle, pickup, math.inf, 0.0))
        pickup, length = ejected, length + 1
    for link in range(length):
        restore_route(world, plan, search.chain[link, 1], search.saved)
    return least


@compiled
def _run(routing: Routing, passes: float, seconds: float, search: _Chains, best: IntArray) -> None:
    world, plan = routing.world, routing.plan
    least, done, watch = plan_cost(world, plan), 0, start_watch(seconds)
    for vehicle in range(world.clock.opened):
        _note_savings(world, plan, search, vehicle)
    while len(search.pickups) and progress(world.clock, done, passes, watch) < 1.0:
        shuffle(world, search.pickups)
        mildest, chosen = math.inf, NONE
        for pickup in search.pickups:
            change = math.inf if world.clock.halt else _chain(world, plan, search, pickup, -1e-7)
            if change < mildest:
                mildest, chosen = change, pickup
        if plan_cost(world, plan) < least - 1e-7:
            least = plan_cost(world, plan)
            save_plan(world, plan, best)
        if chosen == NONE:
            break
        if mildest >= -1e-7:
            _chain(world, plan, search, chosen, mildest + 1e-7)
        done += 1
    restore_plan(world, plan, best)


@allocating
def _improve(routing: Routing, passes: float, seconds: float) -> None:
    world, plan = routing.world, routing.plan
    refresh_all(world, plan)
    pickups, left = movable_pickups(world, plan), np.full(len(world.stops), NONE)
    chain, moves = np.empty((_LONGEST_CHAIN, 2), np.int64), np.zeros(1, np.int64)
    search = _Chains(pickups, left, np.empty(len(left)), per_stop(world), chain, moves)
    _run(routing, passes, seconds, search, snapshot(world, plan))


class ChainSearch:
    """The router of one day."""

    due = math.inf
    """When the search under way takes effect."""

    def __call__(self, routing: Routing, options: Parameters) -> None:
        now = routing.world.clock.now
        if now >= self.due - 1e-6:
            _improve(routing, options.passes, options.seconds)
            self.due = math.inf
        insert_new(routing)
        if options.frozen:
            self.due = min(self.due, now + options.frozen)
        else:
            _improve(routing, options.passes, options.seconds)


CHAIN_TABU = Method(
    ChainSearch,
    {"passes": 4, "seconds": 0, "frozen": 15},
    {"period": 15.0, "order": "slack"},
    static={"passes": 200, "frozen": 0},
    in_python=True,
)
