"""The ruin and the recreate step of Christiaens and Vanden Berghe (2020), for pairs of stops."""

import math
from typing import NamedTuple

import numpy as np

from pdp_gym.core.schedule.insertion import best_in_route
from pdp_gym.core.schedule.plan import detach, insert, is_movable, restore_route, save_route
from pdp_gym.core.schedule.timing import refresh
from pdp_gym.core.state.randomness import below, uniform
from pdp_gym.core.state.world import NONE, NOWHERE, Insertion, Plan, World, leg
from pdp_gym.routers.steps.edits import cheapest_within, is_on_board, per_stop, resequence, sort_in
from pdp_policies._jit import (
    FloatArray,
    IntArray,
    Records,
    allocating,
    compiled,
    inlined,
    record,
    unset_records,
)

_LONGEST_STRING = 10.0
_SPLIT_RATE = 0.5
_SPLIT_DEPTH = 0.01


@record
class _Counts:
    """The lengths of a trial's lists."""

    absent: int
    on_board: int
    touched: int


class Trial(NamedTuple):
    """One ruin and recreate, with what is needed to undo it."""

    absent: IntArray
    """Pickups of the requests that are in no route."""
    on_board: IntArray
    """Deliveries that a string held, and that can move only within their route."""
    touched: IntArray
    counts: Records[_Counts]
    saved: IntArray
    is_saved: IntArray
    stuck: IntArray
    """Per pickup: it is known to fit in no route that this trial has left alone."""
    nearest: IntArray
    keys: FloatArray
    string: IntArray


@allocating
def new_trial(world: World, plan: Plan) -> Trial:
    counts = unset_records(_Counts, 1)
    counts[0].absent = counts[0].on_board = counts[0].touched = 0
    return Trial(
        absent=per_stop(world),
        on_board=per_stop(world),
        touched=per_stop(world),
        counts=counts,
        saved=per_stop(world),
        is_saved=np.zeros(len(plan.routes), np.int64),
        stuck=np.zeros(len(world.stops), np.int64),
        nearest=per_stop(world),
        keys=np.empty(len(world.stops)),
        string=per_stop(world),
    )


@inlined
def touch(plan: Plan, trial: Trial, vehicle: int) -> None:
    """Call before editing a route."""
    if not trial.is_saved[vehicle]:
        save_route(plan, vehicle, trial.saved)
        trial.is_saved[vehicle], trial.touched[trial.counts[0].touched] = 1, vehicle
        trial.counts[0].touched += 1


@compiled
def settle(world: World, plan: Plan, trial: Trial, keep: bool) -> None:
    """End a trial: keep its edits, or undo them."""
    for vehicle in trial.touched[: trial.counts[0].touched]:
        trial.is_saved[vehicle] = 0
        if not keep:
            restore_route(world, plan, vehicle, trial.saved)
    trial.counts[0].touched = trial.counts[0].on_board = 0


@compiled
def remove_stops(world: World, plan: Plan, trial: Trial, vehicle: int, count: int) -> bool:
    """Take the requests of the first `count` stops of `trial.string` out of a route."""
    touch(plan, trial, vehicle)
    for stop in trial.string[:count]:
        if is_movable(plan, stop):
            detach(world, plan, stop | 1)
            detach(world, plan, stop & ~1)
            trial.absent[trial.counts[0].absent] = stop & ~1
            trial.counts[0].absent += 1
        elif plan.links[stop].vehicle != NONE and is_on_board(plan, stop):
            trial.on_board[trial.counts[0].on_board] = stop
            trial.counts[0].on_board += 1
    return refresh(world, plan, vehicle)


@inlined
def _pick_string(world: World, plan: Plan, trial: Trial, vehicle: int, longest: float) -> int:
    """A run of stops around the route's nearest one; half the time, with a gap that is spared."""
    clock, links, route = world.clock, plan.links, plan.routes[vehicle]
    length, spared = min(int(uniform(clock) * min(route.length, longest) + 1), route.length), 0
    if 1 < length < route.length and uniform(clock) < _SPLIT_RATE:
        spared = 1
        while length + spared < route.length and uniform(clock) > _SPLIT_DEPTH:
            spared += 1
    stop, position = links[route.head].next, 0
    while stop != trial.nearest[vehicle]:
        stop, position = links[stop].next, position + 1
    low = max(position - length - spared + 1, 0)
    high = min(position, route.length - length - spared)
    for _ in range(position - low - below(clock, high - low + 1)):
        stop = links[stop].previous
    gap_at = 1 + below(clock, length - 1) if spared else length
    for index in range(length):
        for _ in range(spared if index == gap_at else 0):
            stop = links[stop].next
        trial.string[index], stop = stop, links[stop].next
    return length


@compiled
def ruin(world: World, plan: Plan, trial: Trial, seed: int, removed: float) -> bool:
    """Remove strings, about `removed` stops in all, from the routes that pass nearest to `seed`."""
    stops, links, centre = world.stops, plan.links, world.stops[seed]
    routes = total = 0
    for vehicle in range(world.clock.opened):
        route, least = plan.routes[vehicle], math.inf
        stop = links[route.head].next
        while stop != route.tail:
            if world.rules.places:
                apart = leg(world, seed, stop)[1]
            else:
                apart = (stops[stop].x - centre.x) ** 2 + (stops[stop].y - centre.y) ** 2
            if apart < least:
                trial.nearest[vehicle], least = stop, apart
            stop = links[stop].next
        trial.keys[vehicle] = least
        routes, total = routes + (route.length > 0), total + route.length
    longest = min(_LONGEST_STRING, total / max(routes, 1))
    strings = int(uniform(world.clock) * max(4 * removed / (1 + longest) - 1, 0.0) + 1)
    feasible = True
    for _ in range(min(strings, routes)):
        vehicle = 0
        for other in range(1, world.clock.opened):
            vehicle = other if trial.keys[other] < trial.keys[vehicle] else vehicle
        trial.keys[vehicle] = math.inf
        length = _pick_string(world, plan, trial, vehicle, longest)
        feasible &= remove_stops(world, plan, trial, vehicle, length)
    return feasible


@inlined
def _sort_absent(world: World, plan: Plan, trial: Trial) -> None:
    """By chance, load, distance from the depot, or windows, with the paper's weights."""
    draw, depot = below(world.clock, 17), plan.routes[0].tail
    for index in range(trial.counts[0].absent):
        pickup = trial.absent[index]
        first, second = world.stops[pickup], world.stops[pickup + 1]
        if draw < 4:
            key = uniform(world.clock)
        elif draw < 8:
            key = -first.load
        elif draw < 11:
            key = leg(world, depot, pickup)[1] + leg(world, depot, pickup + 1)[1]
            key = -key if draw < 10 else key
        elif draw < 13:
            key = first.close - first.open + second.close - second.open
        else:
            key = first.open if draw < 15 else -second.close
        sort_in(trial.keys, trial.absent, index, key, pickup)


@compiled
def _cheapest_in_touched(world: World, plan: Plan, trial: Trial, pickup: int) -> Insertion:
    best = NOWHERE
    for vehicle in trial.touched[: trial.counts[0].touched]:
        found = best_in_route(world, plan, vehicle, pickup, best.cost, 0.0)
        best = best if found.vehicle == NONE else found
    return best


@compiled
def recreate(
    world: World, plan: Plan, trial: Trial, limit: int, blink: float, budget: float
) -> bool:
    """Insert the absent requests greedily, into at most `limit` vehicles.

    With a finite `budget` for the added cost, give up once it is spent or a request does not fit.
    Otherwise requests that do not fit stay absent.
    """
    _sort_absent(world, plan, trial)
    for stop in trial.on_board[: trial.counts[0].on_board]:
        route = plan.routes[plan.links[stop].vehicle]
        budget += route.cost
        resequence(world, plan, stop)
        budget -= route.cost
    left = 0
    for pickup in trial.absent[: trial.counts[0].absent]:
        if trial.stuck[pickup]:
            where = _cheapest_in_touched(world, plan, trial, pickup)
        else:
            where = cheapest_within(world, plan, pickup, limit, blink)
        if budget < math.inf and where.cost > budget:
            return False
        if where.vehicle == NONE:
            trial.absent[left] = pickup
            left += 1
        else:
            budget -= where.cost
            touch(plan, trial, where.vehicle)
            insert(world, plan, pickup, where)
    trial.counts[0].absent = left
    return True
