"""The unified tabu search of Cordeau and Laporte (2003), as Vonolfen and Affenzeller (2014,
section 7.4) run it at each call.

A move shifts one request to its best place in another route. The search passes through infeasible
plans, with prices that rise while they last; only the best feasible plan is handed back. A move's
value is kept until one of its two routes changes.
"""

import math
from typing import NamedTuple

import numpy as np

from pdp_gym.core.schedule.plan import (
    insert,
    plan_cost,
    position_of,
    refresh_all,
    remove,
    restore_plan,
    save_plan,
)
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.world import EPS, NONE, Insertion, Plan, World, in_service
from pdp_gym.routers.insertion import insert_new
from pdp_gym.routers.method import Method
from pdp_gym.routers.steps.edits import movable_pickups, snapshot
from pdp_gym.routers.steps.stopwatch import progress, start_watch
from pdp_gym.routers.vonolfen.relaxed import (
    Relaxed,
    Shift,
    Timing,
    Violation,
    measure,
    priced,
    rate_insertion,
    rate_removal,
)
from pdp_policies._jit import (
    FloatArray,
    IntArray,
    Parameters,
    allocating,
    bundle,
    compiled,
    dtype_of,
    inlined,
    pin,
    unset_records,
)

_PRICE_STEP = 1.5
_DIVERSIFICATION = 0.015
_TIDY_EVERY = 10
_MOST_MOVES = 2_000_000  # kept at once; beyond that, only some of the requests are searched


@bundle
class _MoveTable(NamedTuple):
    pickups: IntArray
    vehicles: IntArray
    """Those in service; the columns of `moves`."""
    column_of: IntArray
    """Per request."""
    moves: np.ndarray
    """Per request and vehicle, a `Shift`: the insertion, or for its own vehicle the removal."""
    aspiration: FloatArray
    """Per request and vehicle: the least cost of a feasible plan that paired them."""
    versions: IntArray
    tidied: IntArray


@inlined
def _changed(world: World, plan: Plan, relaxed: Relaxed, search: _MoveTable, column: int) -> None:
    measure(world, plan, relaxed, search.vehicles[column])
    search.versions[column] += 1


@compiled
def _best_shift(
    world: World,
    plan: Plan,
    relaxed: Relaxed,
    search: _MoveTable,
    now: tuple[int, float, float, float],
) -> tuple[int, int]:
    """The request and column of the best admissible move; `now` is the iteration, the plan's cost,
    its violation, and the weight of how often a move was made before."""
    iteration, cost, violation, weight = now
    least, chosen = math.inf, (NONE, NONE)
    for row in range(len(search.pickups)):
        pickup, own = search.pickups[row], search.column_of[row]
        out = search.moves[row, own]
        if out.version != search.versions[own]:
            rate_removal(world, plan, relaxed, pickup, out)
            out.version = search.versions[own]
        saved = priced(relaxed, out)
        if saved >= least:  # an insertion adds to the price
            continue
        for column in range(len(search.vehicles)):
            if column == own:
                continue
            move = search.moves[row, column]
            if move.version != search.versions[column]:
                rate_insertion(world, plan, relaxed, search.vehicles[column], pickup, move)
                move.version = search.versions[column]
            value = saved + priced(relaxed, move)
            if value >= 0.0:
                value += weight * move.uses
            if value < least and (
                move.tabu_until <= iteration
                or (
                    violation + out.warp + out.excess + move.warp + move.excess <= EPS
                    and cost + out.cost + move.cost < search.aspiration[row, column] - 1e-6
                )
            ):
                least, chosen = value, (row, column)
    return chosen


@compiled
def _tidy(world: World, plan: Plan, relaxed: Relaxed, search: _MoveTable) -> None:
    """Reinsert each request of the changed routes at its best place within its route."""
    for column in range(len(search.vehicles)):
        if search.tidied[column] == search.versions[column]:
            continue
        vehicle = search.vehicles[column]
        for row in range(len(search.pickups)):
            if search.column_of[row] != column or plan.routes[vehicle].length == 2:
                continue
            pickup, move = search.pickups[row], search.moves[row, column]
            rate_removal(world, plan, relaxed, pickup, move)
            saved, where = priced(relaxed, move), position_of(plan, pickup)
            remove(world, plan, pickup)
            measure(world, plan, relaxed, vehicle)
            rate_insertion(world, plan, relaxed, vehicle, pickup, move)
            if saved + priced(relaxed, move) < -1e-6:
                where = Insertion(0.0, vehicle, move.before_pickup, move.before_delivery)
                search.versions[column] += 1
            insert(world, plan, pickup, where)
            measure(world, plan, relaxed, vehicle)
            move.version = 0
        search.tidied[column] = search.versions[column]


@inlined
def _adjusted(price: float, broken: float) -> float:
    return min(max(price * (_PRICE_STEP if broken else 1 / _PRICE_STEP), 1e-2), 1e6)


@compiled
def _run(
    routing: Routing, options: Parameters, relaxing: Relaxed, table: _MoveTable, best: IntArray
) -> None:
    # Pinned here, and not by the caller, which would let go of their arrays before this call.
    world, plan, relaxed, search = routing.world, routing.plan, pin(relaxing), pin(table)
    rows, columns = len(search.pickups), len(search.vehicles)
    tenure = max(1, round(5 * math.log10(world.clock.open_stops)))
    least = refresh_all(world, plan)
    for column in range(columns):
        _changed(world, plan, relaxed, search, column)
    iteration, improved, watch = 0, 0, start_watch(options.seconds)
    # Few requests have few plans, among which a long search only circles.
    patience = math.inf if options.seconds else options.patience * options.iterations * rows
    while True:
        if iteration % _TIDY_EVERY == 0:
            _tidy(world, plan, relaxed, search)
        cost, warp, excess, driving = plan_cost(world, plan), 0.0, 0.0, 0.0
        for vehicle in search.vehicles:
            route, violation = plan.routes[vehicle], relaxed.violations[vehicle]
            warp, excess = warp + violation.warp, excess + violation.excess
            driving += route.cost - world.rules.vehicle_cost * (route.length > 0 and not route.used)
        if warp + excess == 0.0:
            for row in range(rows):
                level = search.aspiration[row, search.column_of[row]]
                search.aspiration[row, search.column_of[row]] = min(level, cost)
            if cost < least - 1e-6:
                least, improved = cost, iteration
                save_plan(world, plan, best)
        if (
            columns < 2
            or iteration - improved >= patience
            or progress(world.clock, iteration, options.iterations, watch) >= 1.0
        ):
            break
        prices = _adjusted(relaxed.warp_price, warp), _adjusted(relaxed.excess_price, excess)
        relaxed = pin(Relaxed(relaxed.timing, relaxed.violations, *prices))
        iteration += 1
        weight = _DIVERSIFICATION * driving * math.sqrt(rows * columns) / iteration
        state = (iteration, cost, warp + excess, weight)
        row, column = _best_shift(world, plan, relaxed, search, state)
        if row != NONE:
            own, pickup = search.column_of[row], search.pickups[row]
            move = search.moves[row, column]
            remove(world, plan, pickup)
            where = Insertion(
                0.0, search.vehicles[column], move.before_pickup, move.before_delivery
            )
            insert(world, plan, pickup, where)
            search.moves[row, own].tabu_until = iteration + tenure + 1
            search.column_of[row] = column
            move.uses += 1
            _changed(world, plan, relaxed, search, own)
            _changed(world, plan, relaxed, search, column)
    restore_plan(world, plan, best)


@allocating
def tabu(routing: Routing, options: Parameters) -> None:
    insert_new(routing)
    world, plan = routing.world, routing.plan
    pickups = movable_pickups(world, plan)
    rows = min(len(pickups), _MOST_MOVES // max(world.clock.opened, 1))
    if rows == 0:
        return
    vehicles = np.empty(world.clock.opened, np.int64)
    column_of, columns = np.empty(rows, np.int64), 0
    for vehicle in range(world.clock.opened):
        if in_service(world, plan, vehicle):
            vehicles[columns] = vehicle
            columns += 1
    column = 0
    for row in range(rows):
        while vehicles[column] != plan.links[pickups[row]].vehicle:
            column += 1
        column_of[row] = column
    search = _MoveTable(
        pickups=pickups[:rows],
        vehicles=vehicles[:columns],
        column_of=column_of,
        moves=np.zeros((rows, columns), dtype_of(Shift)),
        aspiration=np.full((rows, columns), math.inf),
        versions=np.zeros(columns, np.int64),
        tidied=np.zeros(columns, np.int64),
    )
    timing = unset_records(Timing, len(world.stops))
    violations = unset_records(Violation, world.clock.opened)
    _run(routing, options, Relaxed(timing, violations, 1.0, 1.0), search, snapshot(world, plan))


TABU = Method(
    tabu, {"iterations": 100, "patience": 0.12, "seconds": 0}, static={"iterations": 10_000}
)
