"""What a policy is shown. Times and places are in the instance's units."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from pdp_policies._jit import (
    FloatArray,
    FloatTable,
    Records,
    dtype_of,
    inlined,
    new_records,
    record,
    records_of,
)

NOTE_WIDTH = 8
WORK_SIZE = 1024
SHORTEST_STEP = 1e-3  # of the day, so that no standby rule can keep a day from ending
ANY_DETOUR = 1e200
"""As a price in waves: the order joins any tour, but a tour of only such orders is kept back."""


@record
class StopAhead:
    """A stop of the route of the vehicle that asks."""

    x: float
    y: float
    open: float
    close: float  # its latest punctual start
    service: float
    travel: float  # the driving time from the stop before it
    key: int  # its row in `Decision.notes`; keys rise in the order of the calls
    is_pickup: int


@record
class FleetVehicle:
    """A vehicle of the fleet, as every rule may see it."""

    x: float  # where it stands or is bound
    y: float
    free_at: float  # from when it is free there
    active: int  # on duty; one whose shift is still to come has its start in `free_at`
    stops_left: int
    at_depot: int
    # The rest is set if the fleet has a ceiling, or the policy reads a forecast.
    end_x: float  # of its last stop; with none, as `x`
    end_y: float
    end_at: float  # from when it is free there, if it waits nowhere
    until: float  # the end of its shift


@record
class Cell:
    """A part of the forecast's area, today."""

    x: float
    y: float
    calls: float  # so far
    level: float  # the factor by which today's calls so far correct its forecast


@record
class Site:
    """A place at which orders have been picked up, or are to be. It stands for others nearby."""

    x: float
    y: float
    calls: float  # so far today
    weight: (
        float  # the same, with each call counting e times as much as one a tenth of a day before
    )
    place: int
    by_rank: int  # of the first 24 records: the k-th busiest site, by `calls` times `weight`


NO_NUMBERS, NO_CELLS, NO_FLEET = np.zeros(0), new_records(Cell, 0), new_records(FleetVehicle, 0)


class Decision(NamedTuple):
    """One standing vehicle, at a moment when it must be told how long to stay.

    Attributes:
        now: The present time.
        slack: The longest wait that makes no stop late. With no stops: until it must start home.
        x: The vehicle's x.
        y: Its y.
        at_depot: Whether it stands at its depot.
        load_share: The load on board over the capacity.
        stops_left: How many stops its route has.
        route: Those stops, with `x`, `y`, `open`, `close`, `service`, `is_pickup`, the `travel`
            time from the stop before, and the `key` of their row in `notes`.
        home_travel: The driving time from the last stop to the depot; 0 on open routes.
        day_start: When the day starts.
        day_end: When it ends.
        depot_x: The x of where its route ends; on an open route, of where it belongs.
        depot_y: Its y.
        pace: Driving time per unit of straight-line distance.
        vehicle: This vehicle's index in `fleet`.
        fleet: Each vehicle's `x`, `y`, `free_at`, `stops_left` and `at_depot`. Skip those that are
            not `active`.
        demand: The policy's history, for the functions of `pdp_policies.demand`.
        key: The row in `notes` of the stop at which the vehicle stands, or -1.
        notes: Numbers that a rule may keep per stop. They are 0 when a stop is new to this vehicle.
        work: Scratch space, since compiled rules cannot allocate.
        shift_end: When this vehicle's shift ends.
        orders_waiting: Known orders that no vehicle has been given.
        speed_factor: At this time of day. Driving times in `route` are for leaving now, and include
            it.
        just_in_time: If speeds change: when to leave so as to arrive just as the next window opens.
        sites: Where today's calls have come from, if the fleet has a ceiling.
        forecast: For `calls_near` and the other functions of `pdp_policies.demand`.
        cells: Of the forecast. There are none without one.
        supply: What a simulator keeps for the rule `hotspots`, to save time on a large fleet.
    """

    now: float
    slack: float
    x: float
    y: float
    at_depot: bool
    load_share: float
    stops_left: int
    route: Records[StopAhead]
    home_travel: float
    day_start: float
    day_end: float
    depot_x: float
    depot_y: float
    pace: float
    vehicle: int
    fleet: Records[FleetVehicle]
    demand: FloatArray
    key: int
    notes: FloatTable
    work: FloatArray
    shift_end: float = math.inf
    orders_waiting: int = 0
    speed_factor: float = 1.0
    just_in_time: float = math.nan
    sites: Records[Site] = new_records(Site, 0)
    forecast: FloatArray = NO_NUMBERS
    cells: Records[Cell] = NO_CELLS
    supply: FloatArray = NO_NUMBERS


class Offer(NamedTuple):
    """The cheapest way for one vehicle to take a new request. Durations count from `now`.

    Attributes:
        now: The present time.
        day_start: When the day starts.
        day_end: When it ends.
        detour: The added cost, expressed as driving time.
        free_in: Until the vehicle's present leg or service ends.
        stops_left: In its route, without the request.
        at_depot: Whether it is at the depot.
        to_depot: The driving time to the depot from where the vehicle is next free.
        pickup_in: Until the pickup would start.
        delivery_in: Until the delivery would.
        busy_before: How long until the vehicle's last service ends, without the request.
        busy_after: The same with the request.
        spare_before: How long the vehicle could stand before its next stop, without the request.
        waiting_before: The time that the route spends waiting for windows to open, without the
            request.
        waiting_after: The same with the request.
        reserve: Vehicles that stand at, or are bound for, the depot with no stops.
        orders: In the bundle that is offered.
        approach: The driving time to the pickup from the stop before it.
        shift_left: Until the vehicle's shift ends.
        backlog: The orders that wait, for each vehicle on duty.
        busy_share: Of the vehicles on duty, those that have work.
        outward: How much farther from the centre of today's calls the route would end, in driving
            time.
        end_x_before: The x of where its last service ends, without the request.
        end_y_before: Its y.
        end_x_after: That x with the request.
        end_y_after: Its y.
        homeward: The part of `detour` that is a longer way home from there. It may be negative.
        pace: This vehicle's driving time per unit of straight-line distance.
        vehicle: Its index in `fleet`.
        fleet: As in a `Decision`, at the start of the router's run.
        forecast: As in a `Decision`.
        cells: Likewise.
        work: Scratch space, since compiled rules cannot allocate.
        visits: The visits that it adds. This and the rest are set only on factory days, where
            `sisr` learns a rule's prices by showing it one unit of each thing in turn.
        docked: The added time of services at a dock.
        queueing: The added time in queues.
        dock_load: The share of the place's dock time that the services of its recent orders take.
        dock_backlog: The time of the services still to be done there, for each dock.
    """

    now: float
    day_start: float
    day_end: float
    detour: float
    free_in: float
    stops_left: int
    at_depot: bool
    to_depot: float
    pickup_in: float
    delivery_in: float
    busy_before: float
    busy_after: float
    spare_before: float
    waiting_before: float
    waiting_after: float
    reserve: int
    orders: int = 1
    approach: float = 0.0
    shift_left: float = math.inf
    backlog: float = 0.0
    busy_share: float = 0.0
    outward: float = 0.0
    end_x_before: float = 0.0
    end_y_before: float = 0.0
    end_x_after: float = 0.0
    end_y_after: float = 0.0
    homeward: float = 0.0
    pace: float = 1.0
    vehicle: int = -1
    fleet: Records[FleetVehicle] = NO_FLEET
    forecast: FloatArray = NO_NUMBERS
    cells: Records[Cell] = NO_CELLS
    work: FloatArray = np.zeros(WORK_SIZE)
    visits: int = 0
    docked: float = 0.0
    queueing: float = 0.0
    dock_load: float = 0.0
    dock_backlog: float = 0.0


class OpenOrder(NamedTuple):
    """An order that no vehicle has been given, and that may be held for better company.

    The fields from `last_leave` to `times` are set only in waves.

    Attributes:
        now: The present time.
        day_start: When the day starts.
        day_end: When it ends.
        called: When the order became known.
        x: The pickup's x.
        y: Its y.
        open: The earliest start of the pickup.
        last: The latest start of the pickup that keeps both windows.
        delivery_x: The delivery's x.
        delivery_y: Its y.
        delivery_open: Its earliest start.
        delivery_close: Its latest.
        delivery_service: How long it takes.
        trip: The driving time from the pickup to the delivery.
        load_share: The order's load over the capacity.
        pace: Driving time per unit of straight-line distance.
        wave_period: The time between waves; 0 on a day without them.
        waves_left: Later waves that could still take it.
        orders_waiting: Other orders that no vehicle has been given.
        fleet: As in a `Decision`.
        sites: Likewise.
        demand: Likewise.
        work: Likewise.
        last_leave: The last time to leave the depot with it.
        waves_ahead: Later waves today.
        usual_trip: The mean `trip` of the open orders.
        others: The deliveries of the other open orders, with the `travel` from this one's.
        outlook: The day's own or else the history's, for the functions of `pdp_policies.demand`.
        times: From its delivery to each place of the matrix; empty for travel by coordinates.
        forecast: As in a `Decision`.
        cells: Likewise.
    """

    now: float
    day_start: float
    day_end: float
    called: float
    x: float
    y: float
    open: float
    last: float
    delivery_x: float
    delivery_y: float
    delivery_open: float
    delivery_close: float
    delivery_service: float
    trip: float
    load_share: float
    pace: float
    wave_period: float
    waves_left: int
    orders_waiting: int
    fleet: Records[FleetVehicle]
    sites: Records[Site]
    demand: FloatArray
    work: FloatArray
    last_leave: float
    waves_ahead: int
    usual_trip: float
    others: Records[StopAhead]
    outlook: FloatArray
    times: FloatArray
    forecast: FloatArray = NO_NUMBERS
    cells: Records[Cell] = NO_CELLS


class Move(IntEnum):
    """What a standby rule can ask for: to `STAY`, or to drive `TO_DEPOT` or `TO_PLACE`."""

    STAY = 0
    TO_DEPOT = 1
    TO_PLACE = 2


class Standby(NamedTuple):
    """A standby rule's answer.

    Attributes:
        move: What the vehicle does.
        x: The x of the place, for `Move.TO_PLACE`.
        y: Its y.
        step: The vehicle stays, or drives that way, for at most this long and is then asked again.
    """

    move: Move
    x: float
    y: float
    step: float


@inlined
def straight_time(decision: Decision, dx: float, dy: float) -> float:
    """The driving time along a straight line."""
    return math.sqrt(dx * dx + dy * dy) * decision.pace


@inlined
def time_to_spare(decision: Decision) -> float:
    """The wait after which the vehicle would arrive just as its next window opens."""
    if decision.stops_left == 0:
        return decision.slack
    stop = decision.route[0]
    leave = stop.open - stop.travel if math.isnan(decision.just_in_time) else decision.just_in_time
    return min(max(leave - decision.now, 0.0), decision.slack)


@inlined
def driving_left(decision: Decision) -> float:
    """The driving time of the rest of the route, with the way home."""
    total = decision.home_travel
    for position in range(decision.stops_left):
        total += decision.route[position].travel
    return total


def lone_decision(**fields: Any) -> Decision:
    """A decision with these fields. The others are 0 or empty."""
    empty: dict[str, Any] = {
        "at_depot": False,
        "route": new_records(StopAhead, 0),
        "fleet": NO_FLEET,
        "demand": NO_NUMBERS,
        "key": -1,
        "notes": np.zeros((0, NOTE_WIDTH)),
        "work": np.zeros(WORK_SIZE),
    }
    numbers: dict[str, Any] = {
        name: kind() for name, kind in Decision.__annotations__.items() if kind in (int, float)
    }
    return Decision(**numbers | Decision._field_defaults | empty | fields)


def fleet_of(rows: Any) -> Records[FleetVehicle]:
    """From rows that may stop at `at_depot`. Such a vehicle's route ends where it is bound."""
    if getattr(rows, "dtype", None) != dtype_of(FleetVehicle):
        rows = [(*row, *row[:3], math.inf) if len(row) == 6 else row for row in map(tuple, rows)]
    return records_of(FleetVehicle, rows)


def compilable(decision: Decision, demand: FloatArray) -> Decision:
    """A caller's decision with this history, and with arrays that compiled code can read."""
    return decision._replace(
        demand=demand,
        route=records_of(StopAhead, decision.route),
        fleet=fleet_of(decision.fleet),
        sites=records_of(Site, decision.sites),
        cells=records_of(Cell, decision.cells),
        notes=np.ascontiguousarray(decision.notes, float),
        work=np.ascontiguousarray(decision.work, float),
    )
