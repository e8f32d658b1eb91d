"""What each open order, or bundle, is worth with each of the few vehicles that suit it best."""

import math
from typing import Any, NamedTuple

from pdp_gym.core.schedule.board import ROUNDING, FleetStats
from pdp_gym.core.schedule.insertion import best_in_route
from pdp_gym.core.schedule.offers import assignment_term, offer_for
from pdp_gym.core.schedule.travel import is_pickup, joins_bundle
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.world import NONE, Insertion, World, in_service
from pdp_gym.routers.matching.assignment import AssignmentProblem, Edge
from pdp_gym.routers.matching.trips import RouteEnd, Trip, approach_of, pickup_time, worth
from pdp_policies._jit import IntArray, Records, bundle, compiled, inlined

_MUST_GO = 100.0  # in days of driving: an order without a price comes before any cost
MOST_PAIRS = 10_000_000


@bundle
class Arcs(NamedTuple):
    """The rows of one matching. Row r has the orders `orders[r, : trips[r].orders]`.

    A column below the number of `couriers` is a trip after that one's last stop. Any other is an
    insertion into a vehicle's route.
    """

    problem: AssignmentProblem
    orders: Any
    trips: Records[Trip]
    couriers: Records[RouteEnd]
    fleet: FleetStats
    matched: IntArray
    """Per request of the pool: it has had its match in this step."""
    ends: Records[RouteEnd]
    """Of a large fleet's routes, for insertions by coordinates; else none."""
    near: Records[Edge]
    """Scratch space."""


@inlined
def is_city(world: World) -> bool:
    """Whether so many orders and vehicles have come that a step must leave some pairs untried."""
    return world.clock.known * world.clock.opened > MOST_PAIRS


@inlined
def price_of(world: World, request: int) -> float:
    rules = world.rules
    most = _MUST_GO * (rules.end - rules.start) * rules.minute_cost
    if rules.constrained:
        most += world.terms[request].unserved_cost
    return min(world.orders[request].price, most)


@inlined
def _keep(edges: Records[Edge], count: int, column: int, value: float) -> int:
    """Put an edge among the most valuable few, and return their number."""
    index = count
    while index and edges[index - 1].value < value:
        if index < len(edges):
            edges[index].value, edges[index].column = (
                edges[index - 1].value,
                edges[index - 1].column,
            )
        index -= 1
    if index < len(edges):
        edges[index].value, edges[index].column = value, column
    return min(count + 1, len(edges))


@compiled
def add_trip_arcs(routing: Routing, arcs: Arcs, row: int) -> None:
    """The couriers who can pick a trip up soonest, and are nearest."""
    world, trip, edges, count = routing.world, arcs.trips[row], arcs.problem.edges[row], 0
    couriers, pace, worst = arcs.couriers, world.rules.pace, math.inf
    x, y, ready = trip.x, trip.y, trip.ready - trip.half
    for index in range(len(couriers)):
        courier = couriers[index]
        approach = math.sqrt((x - courier.x) ** 2 + (y - courier.y) ** 2) * pace
        rank = max(courier.free + approach, ready) + 0.5 * approach
        if (
            rank < worst
            and pickup_time(trip, courier, approach_of(world, trip, courier)) < math.inf
        ):
            count = _keep(edges[:-1], count, index, -rank)
            worst = -edges[count - 1].value if count == len(edges) - 1 else math.inf
    for edge in edges[:count]:
        edge.value = worth(routing, arcs.fleet, trip, couriers[edge.column])
    arcs.problem.rows[row].edges = count


@compiled
def insertion_worth(routing: Routing, arcs: Arcs, request: int, where: Insertion) -> float:
    world, member = routing.world, routing.member
    waited = max(world.clock.now - world.orders[request].delay_from, 0.0)
    cost = where.cost - world.rules.delay_cost * waited
    if member.assignment > 0:
        offer = offer_for(routing, 2 * request, where, arcs.fleet)
        cost += world.rules.minute_cost * assignment_term(routing, offer)
    return price_of(world, request) - cost


@compiled
def add_joining_arc(routing: Routing, arcs: Arcs, row: int, loading: IntArray) -> None:
    """Add the best of the vehicles that are about to load at the order's restaurant."""
    world = routing.world
    plan = routing.plan
    choice = arcs.problem.rows[row]
    request = arcs.orders[row, 0]
    edge = arcs.problem.edges[row, choice.edges]
    edge.value = -math.inf
    for vehicle in loading:
        if joins_bundle(world, plan.routes[vehicle].head, 2 * request):
            where = best_in_route(world, plan, vehicle, 2 * request, math.inf, 0.0)
            if where.vehicle != NONE and is_pickup(world, where.before_pickup):
                value = insertion_worth(routing, arcs, request, where)
                if value > edge.value:
                    edge.value, edge.column = value, len(arcs.couriers) + vehicle
    choice.edges += edge.value > -math.inf


@compiled
def _list_nearest(world: World, arcs: Arcs, pickup: int) -> int:
    """The vehicles that could be at a pickup soonest after their last stop, and are nearest."""
    goal, ends, near, count, worst = world.stops[pickup], arcs.ends, arcs.near, 0, math.inf
    x, y, opens, pace = goal.x, goal.y, goal.open, world.rules.pace
    for index in range(len(ends)):
        end = ends[index]
        square, spare = (x - end.x) ** 2 + (y - end.y) ** 2, worst - max(end.free, opens)
        if square * pace * pace > spare * abs(spare) + ROUNDING:
            continue
        way = math.sqrt(square) * pace
        rank = max(end.free + way, opens) + way
        if rank < worst and opens <= end.until:
            count = _keep(near, count, end.vehicle, -rank)
            worst = -near[count - 1].value if count == len(near) else math.inf
    return count


@compiled
def add_insertion_arcs(routing: Routing, arcs: Arcs, row: int) -> None:
    """The vehicles into whose routes an order fits most cheaply. Of a large fleet, only the
    nearest are tried, unless none of those can take it, and this is no city."""
    world, plan, request = routing.world, routing.plan, arcs.orders[row, 0]
    edges, count, bound = arcs.problem.edges[row], 0, math.inf
    near = _list_nearest(world, arcs, 2 * request)
    tries_all = not (near and is_city(world))
    for index in range(near + world.clock.opened):
        if index == near and (count or not tries_all):
            break
        vehicle = arcs.near[index].column if index < near else index - near
        if in_service(world, plan, vehicle):
            where = best_in_route(world, plan, vehicle, 2 * request, bound, 0.0)
            if where.vehicle != NONE:
                count = _keep(edges, count, vehicle, -where.cost)
                bound = -edges[count - 1].value if count == len(edges) else math.inf
    for edge in edges[:count]:
        where = Insertion(-edge.value, edge.column, NONE, NONE)
        if routing.member.assignment > 0:  # its rule is shown the places too
            where = best_in_route(world, plan, edge.column, 2 * request, math.inf, 0.0)
        edge.value = insertion_worth(routing, arcs, request, where)
    arcs.problem.rows[row].edges = count
