"""Edits to a plan that are larger than one insertion or removal."""

import math

import numpy as np

from pdp_gym.core.schedule.insertion import cheapest, open_vehicle
from pdp_gym.core.schedule.plan import attach, detach, list_movable, save_plan
from pdp_gym.core.schedule.timing import refresh
from pdp_gym.core.state.randomness import below
from pdp_gym.core.state.world import EPS, NONE, NOWHERE, Insertion, Plan, World, in_service
from pdp_policies._jit import FloatArray, IntArray, allocating, compiled, inlined


@allocating
def per_stop(world: World) -> IntArray:
    """Return an unset array with a cell for each stop: for `save_plan`, or for a list of stops."""
    return np.empty(len(world.stops), np.int64)


@allocating
def snapshot(world: World, plan: Plan) -> IntArray:
    """`save_plan` into a new array."""
    saved = per_stop(world)
    save_plan(world, plan, saved)
    return saved


@allocating
def movable_pickups(world: World, plan: Plan) -> IntArray:
    """`list_movable` into a new array."""
    pickups = per_stop(world)
    return pickups[: list_movable(world, plan, pickups)]


@inlined
def sort_in(keys: FloatArray, items: IntArray, count: int, key: float, item: int) -> None:
    """Add an item to the first `count`, which are sorted by their keys. It goes after its ties."""
    while count > 0 and keys[count - 1] > key:
        keys[count], items[count] = keys[count - 1], items[count - 1]
        count -= 1
    keys[count], items[count] = key, item


@inlined
def shuffle(world: World, items: IntArray) -> None:
    for index in range(len(items) - 1, 0, -1):
        other = below(world.clock, index + 1)
        items[index], items[other] = items[other], items[index]


@inlined
def angle(world: World, x: float, y: float) -> float:
    """The polar angle around the depot, as a share of the full turn."""
    return math.atan2(y - world.rules.depot_y, x - world.rules.depot_x) / (2 * math.pi) % 1.0


@compiled
def vehicles_in_service(world: World, plan: Plan) -> int:
    count = 0
    for vehicle in range(world.clock.opened):
        count += in_service(world, plan, vehicle)
    return count


@compiled
def cheapest_within(world: World, plan: Plan, pickup: int, limit: int, blink: float) -> Insertion:
    """`cheapest`; failing that, a new vehicle if fewer than `limit` are in service."""
    where = cheapest(world, plan, pickup, blink)
    if (
        where.vehicle == NONE
        and not world.rules.closed
        and vehicles_in_service(world, plan) < limit
    ):
        where = open_vehicle(world, plan, pickup)
    return where if where.cost < math.inf else NOWHERE


@compiled
def take_out(world: World, plan: Plan, pickups: IntArray) -> bool:
    """Remove many requests at once, and return whether all routes are still feasible."""
    for pickup in pickups:
        detach(world, plan, pickup + 1)
        detach(world, plan, pickup)
    return refresh_routes(world, plan)


@compiled
def refresh_routes(world: World, plan: Plan) -> bool:
    """Refresh every route, and return whether all are feasible."""
    feasible = True
    for vehicle in range(world.clock.opened):
        feasible &= refresh(world, plan, vehicle)
    return feasible


@compiled
def best_resequencing(world: World, plan: Plan, delivery: int) -> tuple[float, int]:
    """For a load on board: the cost change at its delivery's best place, and the stop before it.

    The plan is left as it was. The stop is NONE if no place is feasible.
    """
    vehicle, origin = plan.links[delivery].vehicle, plan.links[delivery].previous
    route = plan.routes[vehicle]
    cost, least, best = route.cost, math.inf, NONE
    detach(world, plan, delivery)
    before = route.head
    while before != route.tail:
        attach(world, plan, vehicle, delivery, before)
        if refresh(world, plan, vehicle) and route.cost - EPS * (before == origin) < least:
            least, best = route.cost - EPS * (before == origin), before
        detach(world, plan, delivery)
        before = plan.links[before].next
    attach(world, plan, vehicle, delivery, origin)
    refresh(world, plan, vehicle)
    return 0.0 if best == origin else least - cost, best


@compiled
def resequence(world: World, plan: Plan, delivery: int) -> bool:
    """Move a load's delivery to its best place in its route; return whether that is feasible."""
    vehicle, before = plan.links[delivery].vehicle, best_resequencing(world, plan, delivery)[1]
    if before != NONE and before != plan.links[delivery].previous:
        detach(world, plan, delivery)
        attach(world, plan, vehicle, delivery, before)
        refresh(world, plan, vehicle)
    return before != NONE


@inlined
def is_on_board(plan: Plan, stop: int) -> bool:
    """Whether an open stop is a delivery whose pickup is already committed."""
    return stop % 2 == 1 and plan.links[stop - 1].vehicle == NONE
