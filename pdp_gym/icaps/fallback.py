"""A plain plan from one decision's files alone, for when the dispatcher has none."""

import math
from collections import defaultdict

from pdp_gym.formats.benchmarks.icaps import FactoryNetwork
from pdp_gym.icaps.messages import FactoryVisit, Item, Routes, Snapshot, Truck, in_loads
from pdp_gym.model.settings import Factories


def _unload(route: list[FactoryVisit], stack: list[Item]) -> None:
    for item in reversed(stack):
        if not route or route[-1].loaded or route[-1].factory != item.delivery_factory_id:
            route.append(FactoryVisit(item.delivery_factory_id))
        route[-1].unloaded.append(item)


def _begun(snapshot: Snapshot, truck: Truck) -> list[FactoryVisit]:
    """Its destination, with what it was to load there; and then the deliveries of all it holds."""
    stack, route = [snapshot.items[id] for id in truck.carrying_items], []
    if truck.destination:
        visit = FactoryVisit(truck.destination.factory_id)
        while stack and stack[-1].delivery_factory_id == visit.factory:
            visit.unloaded.append(stack.pop())
        visit.loaded = [snapshot.waiting[id] for id in truck.destination.pickup_item_list]
        route, stack = [visit], stack + visit.loaded
    _unload(route, stack)
    return route


def _loads(snapshot: Snapshot, routes: Routes) -> list[list[Item]]:
    """The items in no route, as loads between two factories; the most urgent first."""
    planned = {item.id for route in routes.values() for visit in route for item in visit.loaded}
    capacity = min(truck.capacity for truck in snapshot.trucks)
    by_places = defaultdict[tuple[str, str], list[list[Item]]](list)
    for items in snapshot.orders().values():
        for part in filter(None, in_loads([i for i in items if i.id not in planned], capacity)):
            loads = by_places[part[0].pickup_factory_id, part[0].delivery_factory_id]
            if loads and sum(item.demand for item in loads[-1] + part) <= capacity:
                loads[-1] += part
            else:
                loads.append(part)
    loads = [load for own in by_places.values() for load in own]
    return sorted(loads, key=lambda load: load[0].committed_completion_time)


def plain_routes(snapshot: Snapshot, network: FactoryNetwork) -> Routes:
    """Each load goes to the vehicle that can be there first, once it is empty."""
    routes = {truck.id: _begun(snapshot, truck) for truck in snapshot.trucks}

    def way(origin: str, target: str) -> float:
        return float(network.travel.times[network.rows[origin], network.rows[target]])

    def end_of(truck: Truck) -> tuple[str, float]:
        place, time = truck.cur_factory_id, max(truck.leave_time_at_current_factory, snapshot.time)
        if truck.destination:
            place, time = truck.destination.factory_id, truck.destination.arrive_time
        for visit in routes[truck.id]:
            time += way(place, visit.factory) + Factories.visit_time + visit.service_time
            place = visit.factory
        return place, time

    ends = {truck.id: end_of(truck) for truck in snapshot.trucks}
    for load in _loads(snapshot, routes):
        factory, chosen, first = load[0].pickup_factory_id, snapshot.trucks[0], math.inf
        for truck in snapshot.trucks:
            if (arrival := ends[truck.id][1] + way(ends[truck.id][0], factory)) < first:
                chosen, first = truck, arrival
        route = routes[chosen.id]
        if not route or route[-1].factory != factory:
            route.append(FactoryVisit(factory))
        route[-1].loaded += load
        _unload(route, load)
        ends[chosen.id] = end_of(chosen)
    return routes
