"""One of our static days in PyVRP."""

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from pdp_gym.model.instance import ENDS, Instance

_SCALE = 10_000  # PyVRP works in whole numbers


def solve_in_pyvrp(
    day: Instance, seconds: float, seed: int, vehicle_cost: float
) -> tuple[int, float] | None:
    """The vehicles and the distance of its plan, or None if that is infeasible."""
    requests = day.requests
    stops = np.column_stack([requests[f"{end}_{axis}"] for end in ENDS for axis in "xy"])
    places = np.vstack([day.fleet.depot, stops.reshape(-1, 2)])
    lengths = _SCALE * np.linalg.norm(places[:, None] - places, axis=2)
    shipments = [
        pyvrp.Shipment(
            2 * index + 1,
            2 * index + 2,
            *(
                round(_SCALE * request[f"{end}_{name}"])
                for end in ENDS
                for name in ("open", "close", "service")
            ),
            amount=[round(request["load"])],
        )
        for index, request in enumerate(requests)
    ]
    fleet = pyvrp.VehicleType(
        max(len(day) // 2, 1),
        capacity=[round(day.fleet.capacity)],
        fixed_cost=round(_SCALE * vehicle_cost),
        tw_late=round(_SCALE * day.end),
    )
    data = pyvrp.ProblemData(
        [pyvrp.Location(x, y) for x, y in places.tolist()],
        [],
        [pyvrp.Depot(0)],
        [fleet],
        [lengths.round().astype(np.int64)],
        [(lengths / day.fleet.speed).round().astype(np.int64)],
        shipments=shipments,
    )
    best = pyvrp.solve(data, MaxRuntime(seconds), seed, collect_stats=False, display=False).best
    return (best.num_routes(), best.distance() / _SCALE) if best.is_feasible() else None


def deliver_in_pyvrp(day: Instance, seconds: float, seed: int) -> float | None:
    """The driving time of its plan for a static day of VRPLIB, or None if that is infeasible."""
    assert day.travel
    scale = 1 if (day.travel.times % 1 == 0).all() else 10
    times = (scale * day.travel.times).round().astype(np.int64)
    clients = [
        pyvrp.Client(
            int(request["delivery_place"]),
            delivery=[round(request["load"])],
            service_duration=round(scale * request["delivery_service"]),
            tw_early=round(scale * request["delivery_open"]),
            tw_late=round(scale * request["delivery_close"]),
        )
        for request in day.requests
    ]
    fleet = pyvrp.VehicleType(
        max(len(day) // 4, 1), capacity=[round(day.fleet.capacity)], tw_late=round(scale * day.end)
    )
    places = [day.fleet.depot, *day.requests[["delivery_x", "delivery_y"]].tolist()]
    locations = [pyvrp.Location(x, y) for x, y in places]
    data = pyvrp.ProblemData(locations, clients, [pyvrp.Depot(0)], [fleet], [times], [times])
    best = pyvrp.solve(data, MaxRuntime(seconds), seed, collect_stats=False, display=False).best
    return best.distance() / scale if best.is_feasible() else None
