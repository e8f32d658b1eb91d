"""A router in plain Python, which hands PyVRP all that is not bound to a vehicle.

It needs the extra `peers`.
"""

from typing import Any

import numpy as np
import pyvrp
from pyvrp.stop import MaxIterations

import pdp_gym
from pdp_gym.routers import Situation


def whole(value: Any) -> Any:
    return np.ceil(1000 * np.minimum(value, 1e9)).astype(int)  # PyVRP works in whole numbers


def with_pyvrp(situation: Situation, *, iterations: int = 50) -> list[list[int]] | None:
    vehicles, stops = situation.vehicles, situation.stops
    kept, starts, kinds = [], [], []
    for index, (vehicle, route) in enumerate(zip(vehicles, situation.routes, strict=True)):
        # A vehicle keeps its route until it has delivered its load, and is empty again.
        head = []
        while set(vehicle.bound) - set(head) or any(stop | 1 not in head for stop in head):
            head.append(route[len(head)])
        times, ready = situation.legs([vehicle.start, *head])[1], vehicle.ready
        for at, stop in enumerate(head):
            ready = max(ready + times[at, at + 1], stops[stop].open) + stops[stop].service
        kept.append(head)
        starts.append([vehicle.start, *head][-1])
        shift = {"tw_early": whole(min(ready, vehicle.until)), "tw_late": whole(vehicle.until)}
        ends = {"start_depot": index, "end_depot": len(vehicles) + index}
        price = 0 if head else whole(vehicle.price)
        kinds.append(
            pyvrp.VehicleType(1, [whole(vehicle.capacity)], fixed_cost=price, **ends, **shift)
        )
    free = [stop for stop in stops if not any(stop in head for head in kept)]
    if not free:
        return None
    places = [*starts, *(vehicle.end for vehicle in vehicles), *free]
    shipments = []
    for at in range(2 * len(vehicles), len(places), 2):
        pair = stops[places[at]], stops[places[at + 1]]
        windows = whole([value for stop in pair for value in (stop.open, stop.close, stop.service)])
        shipments.append(pyvrp.Shipment(at, at + 1, *windows, amount=[whole(pair[0].load)]))
    costs, times = situation.legs(places)
    depots = [pyvrp.Depot(at) for at in range(2 * len(vehicles))]
    nowhere = [pyvrp.Location(0, 0) for _ in places]
    data = pyvrp.ProblemData(
        nowhere, [], depots, kinds, [whole(costs)], [whole(times)], shipments=shipments
    )
    for route in pyvrp.solve(data, MaxIterations(iterations), display=False).best.routes():
        visits = [visit for visit in route if not visit.is_depot()]
        kept[route.vehicle_type()] += [free[2 * v.idx + v.is_delivery()] for v in visits]
    return kept if situation.cost_of(kept) < situation.cost_of(situation.routes) else None


day = pdp_gym.generate("R1", days=1, requests=20, urgency=0.5)[0]
known = {"static_share": 1.0}
found = pdp_gym.simulate(day, router=pdp_gym.Router(with_pyvrp, iterations=200), **known)
assert found.cost < pdp_gym.simulate(day, **known).cost
assert not pdp_gym.check(day, pdp_gym.simulate(day, router=with_pyvrp))
