"""Gendreau et al. (2006), sections 3.1 and 3.2: search in the neighbourhood of ejection chains.

Requests are vertices in one layer per route, and each route has a dummy vertex. An arc to a request
ejects it; an arc to a dummy inserts without ejection. The best chain or cycle that enters each
layer at most once is found by the paper's adaptation of Floyd and Warshall's algorithm.
"""

import math
from typing import NamedTuple

import numpy as np

from pdp_gym.core.schedule.plan import (
    insert,
    is_movable,
    position_of,
    remove,
    restore_route,
    save_route,
)
from pdp_gym.core.state.world import NONE, Insertion, Plan, World
from pdp_gym.routers.gendreau.approximate import Position, approximate, survey
from pdp_gym.routers.gendreau.notes import TABU_SIZE, Costed, Notes, route_key
from pdp_gym.routers.steps.edits import best_resequencing, is_on_board, per_stop, resequence
from pdp_policies._jit import (
    FloatArray,
    IntArray,
    Records,
    allocating,
    compiled,
    inlined,
    unset_records,
)

MOST_LAYERS = 62  # a path's layers are the bits of one integer
_SAVES = 1e-7


class _Graph(NamedTuple):
    vehicles: IntArray
    stops: IntArray
    """The pickups of the movable requests, then the deliveries of loads on board."""
    layer: IntArray
    """Per stop in `stops`."""
    entering: FloatArray
    """The cost of inserting a request (row) in the place of another, or of a dummy (column)."""
    saving: FloatArray
    within: FloatArray
    """Per stop in `stops`: the change from rescheduling it in its own route."""
    length: FloatArray
    layers: IntArray
    paths: IntArray
    """For each pair of vertices: the number of arcs, then the vertices after the first."""
    table: Records[Position]
    costed: Records[Costed]


@compiled
def _cost_layer(world: World, plan: Plan, graph: _Graph, layer: int) -> None:
    """Cost the arcs into a layer. Those into unchanged layers stay valid."""
    vehicle, count = graph.vehicles[layer], len(graph.saving)
    route, mask = plan.routes[vehicle], len(graph.costed) - 1
    for column in range(len(graph.stops) + 1):
        is_dummy = column == len(graph.stops)
        if world.clock.halt or not (is_dummy or graph.layer[column] == layer):
            continue
        if count <= column and not is_dummy:
            graph.within[column] = best_resequencing(world, plan, graph.stops[column])[0]
            continue
        back, feasible = Insertion(0.0, NONE, NONE, NONE), True
        if not is_dummy:
            cost, back = route.cost, position_of(plan, graph.stops[column])
            feasible = remove(world, plan, graph.stops[column])
            graph.saving[column] = cost - route.cost if feasible else -math.inf
        surveyed, first_key = False, route_key(world, plan, vehicle) if mask > 0 else 0
        for row in range(count):
            cost, key = math.inf, first_key + graph.stops[row] // 2
            if feasible and (graph.layer[row] != layer or row == column):
                if mask > 0 and graph.costed[key & mask].key == key:
                    cost = graph.costed[key & mask].cost
                else:
                    if not surveyed:
                        survey(world, plan, vehicle, graph.table)
                        surveyed = True
                    cost = approximate(world, plan, vehicle, graph.stops[row], graph.table).cost
                    if mask > 0:
                        graph.costed[key & mask].key, graph.costed[key & mask].cost = key, cost
            if row == column:
                graph.within[row], cost = cost - graph.saving[row], math.inf
            graph.entering[row, count + layer if is_dummy else column] = cost
        if not is_dummy:
            insert(world, plan, graph.stops[column], back)


@compiled
def _shortest_paths(world: World, graph: _Graph) -> None:
    count, length, layers, paths = len(graph.saving), graph.length, graph.layers, graph.paths
    for row in range(count):
        for column in range(length.shape[1]):
            layer = graph.layer[column] if column < count else column - count
            length[row, column] = graph.entering[row, column] - graph.saving[row]
            layers[row, column] = (1 << graph.layer[row]) | (1 << layer)
            paths[row, column, 0], paths[row, column, 1] = 1, column
    for layer in range(len(graph.vehicles)):
        for middle in range(count):
            if graph.layer[middle] != layer or world.clock.halt:
                continue
            onward, onward_layers = length[middle], layers[middle]
            for row in range(count):
                first, behind = length[row, middle], layers[row, middle] & ~(1 << layer)
                for column in range(len(onward) if first < math.inf else 0):
                    total = first + onward[column]
                    if total < length[row, column] - _SAVES and not behind & onward_layers[column]:
                        length[row, column] = total
                        layers[row, column] = behind | onward_layers[column]
                        head, rest = paths[row, middle, 0], paths[middle, column, 0]
                        for step in range(1, head + 1):
                            paths[row, column, step] = paths[row, middle, step]
                        for step in range(1, rest + 1):
                            paths[row, column, head + step] = paths[middle, column, step]
                        paths[row, column, 0] = head + rest


@inlined
def _slot(cost: float) -> int:
    """A plan is known in the tabu list by its objective value."""
    return int(min(abs(cost), 1e15) * 100 + 0.5) % TABU_SIZE


@compiled
def _best_move(graph: _Graph, tabu: IntArray, cost: float, least: float) -> tuple[float, int, int]:
    """The change, first vertex and last vertex of the best move that is not tabu. The last is a
    dummy for a chain, a request for a cycle, and NONE for a move within a route."""
    best, count = (math.inf, NONE, NONE), len(graph.saving)
    for row in range(len(graph.stops)):
        for column in range(NONE, graph.length.shape[1] if row < count else 0):
            change = graph.within[row] if column == NONE else graph.length[row, column]
            if 0 <= column < count:
                change += graph.entering[column, row] - graph.saving[column]
            if change < best[0] and (
                cost + change < least - _SAVES
                or (len(tabu) and abs(change) > _SAVES and tabu[_slot(cost + change)] < tabu[-1])
            ):
                best = (change, row, column)
    return best


@compiled
def _apply(world: World, plan: Plan, graph: _Graph, first: int, last: int) -> int:
    """Carry out a move, and return the layers that it changed."""
    count = len(graph.saving)
    if first >= count:
        resequence(world, plan, graph.stops[first])
        return 1 << graph.layer[first]
    origin, moving, changed = graph.layer[first], first, 1 << graph.layer[first]
    remove(world, plan, graph.stops[first])
    arcs = 0 if last == NONE else graph.paths[first, last, 0]
    for step in range(1, arcs + 1 + (last < count)):
        target = graph.paths[first, last, step] if step <= arcs else count + origin
        layer = graph.layer[target] if target < count else target - count
        if target < count:
            remove(world, plan, graph.stops[target])
        survey(world, plan, graph.vehicles[layer], graph.table)
        where = approximate(world, plan, graph.vehicles[layer], graph.stops[moving], graph.table)
        insert(world, plan, graph.stops[moving], where)
        graph.layer[moving], moving, changed = layer, target, changed | 1 << layer
    return changed


@compiled
def _run(
    world: World, plan: Plan, graph: _Graph, iterations: int, tabu: IntArray, best: IntArray
) -> float:
    changed, least, start, tenure = -1, math.inf, math.inf, iterations // 2
    for iteration in range(iterations + 1):
        cost = 0.0
        for vehicle in graph.vehicles:
            cost += plan.routes[vehicle].cost
        if cost < least - _SAVES:
            least, start = cost, cost if iteration == 0 else start
            for vehicle in graph.vehicles:
                save_route(plan, vehicle, best)
        if iteration == iterations:
            break
        if len(tabu):
            tabu[-1] += 1
            tabu[_slot(cost)] = tabu[-1] + tenure
        for layer in range(len(graph.vehicles)):
            if changed >> layer & 1:
                _cost_layer(world, plan, graph, layer)
        _shortest_paths(world, graph)
        _, first, last = _best_move(graph, tabu, cost, least)
        if first == NONE or world.clock.halt:
            break
        changed = _apply(world, plan, graph, first, last)
    for vehicle in graph.vehicles:
        restore_route(world, plan, vehicle, best)
    if len(tabu):
        tabu[-1] += tenure
    return start - least


@allocating
def search_chains(
    world: World, plan: Plan, vehicles: IntArray, iterations: int, notes: Notes
) -> float:
    """Improve some routes, and return the saving."""
    stops, layer, size, count = per_stop(world), per_stop(world), 0, 0
    for on_board in range(2):
        count = size
        for index in range(len(vehicles)):
            route = plan.routes[vehicles[index]]
            stop = plan.links[route.head].next
            while stop != route.tail:
                is_pickup = stop % 2 == 0 and is_movable(plan, stop)
                if is_on_board(plan, stop) if on_board else is_pickup:
                    stops[size], layer[size] = stop, index
                    size += 1
                stop = plan.links[stop].next
    shape = (count, count + len(vehicles))
    graph = _Graph(
        vehicles=vehicles,
        stops=stops[:size],
        layer=layer,
        entering=np.empty(shape),
        saving=np.empty(count),
        within=np.empty(size),
        length=np.empty(shape),
        layers=np.empty(shape, np.int64),
        paths=np.empty((shape[0], shape[1], len(vehicles) + 1), np.int32),
        table=unset_records(Position, len(world.stops)),
        costed=notes.costed,
    )
    return _run(world, plan, graph, iterations, notes.tabu, per_stop(world))
