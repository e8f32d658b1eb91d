"""One of our days in RidePy's Cython dispatcher.

RidePy has no service times, loads or way home, and rejects what its fleet cannot take.
"""

import warnings

from pdp_gym.model.instance import FIELDS, Instance

with warnings.catch_warnings(action="ignore"):
    from ridepy.data_structures_cython import TransportationRequest
    from ridepy.fleet_state import SlowSimpleFleetState
    from ridepy.util.dispatchers_cython import BruteForceTotalTravelTimeMinimizingDispatcher
    from ridepy.util.spaces_cython import Euclidean2D
    from ridepy.vehicle_state_cython import VehicleState


def play_in_ridepy(day: Instance, vehicles: int | None = None) -> int:
    """Play the day, and return the number of requests delivered. The fleet is the day's own, with
    a seat for each unit of load; or so many `vehicles` at the depot, with seats for all."""
    own = [day.vehicle(index).start for index in range(day.fleet.size)]
    starts = own if vehicles is None else [day.fleet.depot] * vehicles
    space = Euclidean2D(velocity=day.fleet.speed)
    fleet = SlowSimpleFleetState(
        initial_locations=dict(enumerate(starts)),
        seat_capacities=int(day.fleet.capacity) if vehicles is None else len(day),
        space=space,
        dispatcher=BruteForceTotalTravelTimeMinimizingDispatcher(space.loc_type),
        vehicle_state_class=VehicleState,
    )
    rows = sorted(day.requests[list(FIELDS)].tolist())
    requests = (
        TransportationRequest(number, row[0], row[2:4], row[8:10], *row[4:6], *row[10:12])
        for number, row in enumerate(rows)
    )
    return sum(event["event_type"] == "DeliveryEvent" for event in fleet.simulate(requests))
