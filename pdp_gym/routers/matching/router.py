"""After Reyes et al. (2018): at each step, match the open orders to vehicles, and commit only those
matches that would be picked up later if they waited for the next step.

Meals go as bundles after a courier's last stop, or join a bundle that is being picked up. Other
orders go wherever they fit in a route, one to a vehicle in each of several rounds. A match is worth
the orders' prices, from the policy's holding part, less its cost and the assignment term.
"""

import math

import numpy as np

from pdp_gym.core.events.pool import last_from_depot
from pdp_gym.core.schedule.board import fleet_stats
from pdp_gym.core.schedule.constrained_insertion import note_reason
from pdp_gym.core.schedule.insertion import best_in_route, place
from pdp_gym.core.schedule.plan import attach, insert, remove
from pdp_gym.core.schedule.timing import refresh
from pdp_gym.core.schedule.travel import is_pickup, leave_by
from pdp_gym.core.state.engine import IN_PYTHON, Routing
from pdp_gym.core.state.world import NONE, OrderState, World, spec_of
from pdp_gym.model.combinations import FACTORIES, LIFO
from pdp_gym.model.instance import Instance
from pdp_gym.routers.insertion import insert_new
from pdp_gym.routers.matching.arcs import (
    MOST_PAIRS,
    Arcs,
    add_insertion_arcs,
    add_joining_arc,
    add_trip_arcs,
    is_city,
    price_of,
)
from pdp_gym.routers.matching.assignment import AssignmentProblem, Choice, Column, Edge, solve
from pdp_gym.routers.matching.bundles import merge_trips
from pdp_gym.routers.matching.trips import (
    LARGEST_BUNDLE,
    RouteEnd,
    Trip,
    approach_of,
    describe,
    list_couriers,
)
from pdp_gym.routers.method import Method
from pdp_policies._jit import (
    IntArray,
    Parameters,
    allocating,
    compiled,
    dtype_of,
    inlined,
    pin,
    unset_records,
)

_MERGE_ROUNDS = 2
_LARGE = 6  # times the nearest: a smaller fleet is tried in full
_PLENTIFUL = 0.75  # while a smaller share of the couriers is busy
_CITY_ROUNDS, _CITY_SEARCH, _CITY_NEAREST = 2, 8.0, 10
_NEAREST = 2  # times the candidates: in a large fleet, the vehicles that an order is tried in
_HOPELESS = 2  # in `matched`: none of the vehicles that it was tried in can take it
_MARGIN = 5  # steps before an order's last chance, since a free vehicle may not stay free


@inlined
def _has_plain_trips(world: World) -> bool:
    """Meals whose only cost is the customers' wait, with couriers who differ in nothing else."""
    rules, plain = world.rules, world.rules.split_service != 0 and world.rules.time_cost == 0.0
    for spec in world.specs[: rules.specs if plain else 0]:
        plain &= spec.speed == rules.speed and spec.distance_cost + spec.vehicle_cost == 0.0
        plain &= spec.capacity == math.inf
    return plain and rules.delay_cost > 0.0


@compiled
def _commit_trip(routing: Routing, arcs: Arcs, row: int, courier: RouteEnd) -> bool:
    world, plan, trip = routing.world, routing.plan, arcs.trips[row]
    route, following = plan.routes[courier.vehicle], world.clock.now + routing.period
    leave = max(courier.free, trip.ready - trip.half - approach_of(world, trip, courier))
    if routing.period and leave >= following:
        route.claimed = following
        return False
    orders = arcs.orders[row, : trip.orders]
    for end in range(2):
        for request in orders:
            attach(world, plan, courier.vehicle, 2 * request + end, plan.links[route.tail].previous)
    if refresh(world, plan, courier.vehicle):
        return True
    for request in orders:  # an order that joined its last trip has taken the time
        remove(world, plan, 2 * request)
    return False


@compiled
def _commit_insertion(routing: Routing, request: int, vehicle: int) -> bool:
    world, plan, pickup = routing.world, routing.plan, 2 * request
    refresh(world, plan, vehicle)
    where = best_in_route(world, plan, vehicle, pickup, math.inf, 0.0)
    if where.vehicle == NONE:
        return False
    route = plan.routes[vehicle]
    before = where.before_pickup
    following = world.clock.now + routing.period
    free = (
        route.ready
        if before == route.head
        else plan.links[before].start + world.stops[before].service
    )
    # A vehicle with further stops drives on, and the place is then gone.
    if plan.links[before].next == route.tail:
        free = max(
            free, leave_by(world, spec_of(world, vehicle), before, pickup, world.stops[pickup].open)
        )
    if routing.period and free >= following:
        route.claimed = following
        return False
    return insert(world, plan, pickup, where)


@compiled
def _last_resort(routing: Routing, arcs: Arcs, row: int) -> int:
    """For a row that the matching left out: the best of the columns that it left free, if none of
    them could serve it much later, or if couriers are plentiful. So a price ranks orders, and loses
    none that costs no other."""
    world, problem, best, most = routing.world, arcs.problem, NONE, -math.inf
    following = world.clock.now + routing.period
    plentiful = len(arcs.couriers) > 0 and arcs.fleet.busy_share < _PLENTIFUL
    for edge in problem.edges[row, : problem.rows[row].edges]:
        if problem.columns[edge.column].row != NONE:
            continue
        if edge.column < len(arcs.couriers):
            trip, courier = arcs.trips[row], arcs.couriers[edge.column]
            leave = min(trip.latest, courier.until) - trip.half - approach_of(world, trip, courier)
        else:
            vehicle, request = edge.column - len(arcs.couriers), arcs.orders[row, 0]
            head, last = routing.plan.routes[vehicle].head, world.orders[request].last
            leave = leave_by(world, spec_of(world, vehicle), head, 2 * request, last)
        if leave >= following + _MARGIN * routing.period and not plentiful:
            return NONE
        if edge.value > most:
            best, most = edge.column, edge.value
    return best


@compiled
def _list_rows(routing: Routing, arcs: Arcs, loading: IntArray) -> int:
    world, count = routing.world, 0
    for request in world.pool[: world.clock.waiting]:
        if routing.plan.links[2 * request].vehicle == NONE and not arcs.matched[request]:
            arcs.orders[count, 0], trip = request, arcs.trips[count]
            trip.price, trip.orders = price_of(world, request), 1
            if len(arcs.couriers):
                describe(world, arcs.orders[count, :1], trip)
                add_trip_arcs(routing, arcs, count)
                add_joining_arc(routing, arcs, count, loading)
            else:
                add_insertion_arcs(routing, arcs, count)
            if world.rules.constrained and not arcs.problem.rows[count].edges:
                note_reason(world, routing.plan, request)
            has_arcs = arcs.problem.rows[count].edges or not world.rules.soft
            world.orders[request].state = OrderState.HELD if has_arcs else OrderState.WAITING
            world.orders[request].review, count = math.inf, count + 1
    return count


@compiled
def _match(routing: Routing, arcs: Arcs, loading: IntArray, largest: int) -> bool:
    """One matching. Returns whether it committed anything."""
    count, couriers, committed = _list_rows(routing, arcs, loading), arcs.couriers, False
    rules = routing.world.rules
    only_fills = not rules.places | rules.constrained | rules.single_pickup_trips  # no room is made
    solve(arcs.problem, count)
    for _ in range(_MERGE_ROUNDS if len(couriers) and largest > 1 else 0):
        if not merge_trips(routing, arcs, count, largest):
            break
        solve(arcs.problem, count)
    for row in range(count):
        choice = arcs.problem.rows[row]
        if choice.column == NONE:
            choice.column = _last_resort(routing, arcs, row)
            if choice.column != NONE:
                arcs.problem.columns[choice.column].row = row
    for row in range(count):
        column = arcs.problem.rows[row].column
        request = arcs.orders[row, 0]
        # Later rounds are for the orders that had to give way in this one.
        is_hopeless = only_fills and arcs.problem.rows[row].edges == 0
        has_match = routing.period > 0.0 and column != NONE
        arcs.matched[request] = 1 if has_match else _HOPELESS * is_hopeless
        if column >= len(couriers):
            committed |= _commit_insertion(routing, request, column - len(couriers))
    for row in range(count):
        column = arcs.problem.rows[row].column
        if 0 <= column < len(couriers):
            committed |= _commit_trip(routing, arcs, row, couriers[column])
    return committed


@compiled
def _insert_unmatched(routing: Routing, matched: IntArray) -> None:
    """A city's few rounds leave orders out that a vehicle further away could take. One that fits
    nowhere is left to the engine, which tries it in each route that changes."""
    world, plan = routing.world, routing.plan
    for request in world.pool[: world.clock.waiting]:
        order = world.orders[request]
        must_go = matched[request] == _HOPELESS or (
            not matched[request] and order.price == math.inf
        )
        if must_go and plan.links[2 * request].vehicle == NONE:
            order.state = OrderState.WAITING
            order.fits_nowhere = not place(world, plan, 2 * request, 0.0)


@compiled
def _send_the_rest(routing: Routing) -> None:
    """Unless orders may be lost, or if no step follows: those that cannot wait for the next."""
    world, plan, rules = routing.world, routing.plan, routing.world.rules
    may_lose = rules.ceiling and not rules.soft and routing.period
    for request in world.pool[: 0 if may_lose else world.clock.waiting]:
        order = world.orders[request]
        last = min(order.last, rules.end) if rules.closed else last_from_depot(world, 2 * request)
        due = not routing.period or world.clock.now + routing.period > last
        if due and plan.links[2 * request].vehicle == NONE:
            order.state = OrderState.WAITING
            place(world, plan, 2 * request, 0.0)


@allocating
def matching(routing: Routing, options: Parameters) -> None:
    world, plan, clock = routing.world, routing.plan, routing.world.clock
    if routing.member.assignment == IN_PYTHON:  # an agent has said who gets what
        insert_new(routing)
        return
    rows, by_trips = clock.waiting + 1, _has_plain_trips(world) if clock.waiting else False
    is_limited = is_city(world) and not by_trips
    problem = AssignmentProblem(
        rows=unset_records(Choice, rows),
        edges=np.empty((rows, max(int(options.candidates), 1) + 1), dtype_of(Edge)),
        columns=unset_records(Column, 2 * clock.opened),
        frontier=np.empty(2 * clock.opened, np.int64),
        most_settled=_CITY_SEARCH if is_limited else math.inf,
    )
    orders, trips = np.empty((rows, LARGEST_BUNDLE), np.int64), unset_records(Trip, rows)
    couriers, loading = unset_records(RouteEnd, clock.opened), np.empty(clock.opened, np.int64)
    again, matched = clock.waiting > 0, np.empty(clock.known, np.int64)
    near = unset_records(Edge, _NEAREST * problem.edges.shape[1])
    large = clock.opened > _LARGE * len(near) and not (world.rules.places or by_trips)
    # Between a city's steps, each cancellation or urgent call must not set off a whole matching.
    steps = (clock.now - world.rules.start) / routing.period if routing.period else 0.0
    only_new = is_limited and abs(steps - round(steps)) > 1e-6
    for request in world.pool[: clock.waiting]:
        order = world.orders[request]
        matched[request] = order.state != OrderState.NEW and (only_new or order.fits_nowhere)
    rounds = _CITY_ROUNDS if is_limited else math.inf
    while again and rounds and not clock.halt:
        count, free = 0, list_couriers(world, plan, couriers) if by_trips or large else 0
        for vehicle in range(clock.opened if by_trips else 0):
            if plan.routes[vehicle].length and is_pickup(world, plan.routes[vehicle].head):
                loading[count], count = vehicle, count + 1
        arcs = Arcs(
            problem=pin(problem),
            orders=orders,
            trips=trips,
            couriers=couriers[: free * by_trips],
            fleet=fleet_stats(world, plan),
            matched=matched,
            ends=couriers[: free * large],
            near=near[:_CITY_NEAREST] if is_limited else near,
        )
        again = _match(
            routing, pin(arcs), loading[:count], min(int(options.bundle), LARGEST_BUNDLE)
        )
        again, rounds = again and not (by_trips and routing.period), rounds - 1
    if is_limited:
        _insert_unmatched(routing, matched)
    _send_the_rest(routing)


def _too_large(day: Instance) -> str | None:
    if not day.travel or len(day) * day.fleet.size <= MOST_PAIRS:
        return None
    return (
        f"up to {MOST_PAIRS:,} orders times vehicles on a travel matrix, and this has "
        f"{len(day):,} times {day.fleet.size:,}. Take insertion, or split the day by area."
    )


MATCHING = Method(
    matching,
    {"bundle": 5, "candidates": 16},
    {"period": 1.0},
    refuses=("waves", FACTORIES, LIFO),
    too_large=_too_large,
)
