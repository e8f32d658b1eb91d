"""What routers work on: the stops known so far, and a plan for those not yet committed.

Requests are numbered in the order in which the router gets them. Request r has the stops 2r
(pickup) and 2r + 1 (delivery). Each vehicle has two more: its `home`, for when it stands at no
request's stop, and its `tail`, the depot at which its route ends.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from pdp_policies._jit import FloatArray, Records, inlined, record

EPS = 1e-9
NONE = -1


class Status(IntEnum):
    """What `advance` stopped for; or, as `RUNNING`, that it can go on."""

    RUNNING = 0
    DONE = 1
    ASK_WAIT = 2
    ASK_STANDBY = 3
    ASK_ROUTER = 4
    LOG_FULL = 5
    HALTED = 6


@record
class Rules:
    """An instance's settings. A field that ends in `_at` is an offset into an array of the book."""

    start: float
    end: float
    depot_x: float
    depot_y: float
    pace: float  # time per unit of distance
    speed: float
    capacity: float
    vehicle_cost: float
    distance_cost: float
    time_cost: float
    lateness_cost: float
    overtime_cost: float
    straight_cost: float  # of a unit of distance with its time, when travel is by coordinates
    soft: int
    late_by_end: int
    open_routes: int
    fleet_size: int  # vehicles on duty from the start
    depot_place: int
    places: int  # the side of the matrix; 0 for travel by coordinates
    matrix_at: int
    requests_at: int
    requests: int
    starts_at: int
    starts: int


@record
class Start:
    """Where a vehicle begins, and its shift."""

    x: float
    y: float
    begin: float
    until: float


@record
class Stop:
    x: float
    y: float
    open: float
    close: float  # the latest punctual start
    service: float
    load: float  # taken on; negative at a delivery
    counted: float  # 0 for the tail of an open route, which takes no driving; else 1
    place: int  # its row in the matrix


@record
class Link:
    """A stop's place in a plan."""

    cost: float  # of the leg to `next`
    time: float
    latest: float  # the latest start that makes nothing late, or later
    late: float  # the lateness now planned
    next: int
    previous: int
    vehicle: int  # NONE for a stop that is unassigned or committed
    pinned: int  # the request must stay with its vehicle


@record
class Route:
    """A vehicle's open stops run from after `head` to `tail`."""

    x: float  # of `head`
    y: float
    ready: float  # from when it is free there
    load: float  # on board then
    cost: float  # of what is still to drive
    head: int
    tail: int
    home: int
    length: int  # open stops
    used: int  # it has left for a stop
    parked: int  # with no stops, it has nowhere to go
    touched: int  # edited since the simulator last looked


@record
class Clock:
    """How far a day has come."""

    now: float
    distance: float
    travel_time: float
    lateness: float
    overtime: float
    routed_at: float
    known: int  # requests that have reached the router
    first_new: int  # the first of them that it has not seen before
    opened: int  # vehicles that exist in the plan
    enrolled: int  # those that the simulator drives
    used: int
    open_stops: int
    asking: int  # the vehicle of the pending decision
    status: Status
    job: int
    member: int  # the policy that plays
    log_size: int
    random: int  # the router's generator
    halt: int  # set from outside, to end a search early


class World(NamedTuple):
    rules: Rules
    clock: Clock
    stops: Records[Stop]
    starts: Records[Start]
    times: FloatArray
    distances: FloatArray


class Plan(NamedTuple):
    links: Records[Link]
    routes: Records[Route]


class Insertion(NamedTuple):
    """A place for a request in a plan."""

    cost: float
    """What it adds."""
    vehicle: int
    """NONE if there is no place."""
    before_pickup: int
    before_delivery: int
    """The pickup itself, if the two are adjacent."""


NOWHERE = Insertion(math.inf, NONE, NONE, NONE)


@inlined
def leg(world: World, origin: int, target: int) -> tuple[float, float]:
    """The cost and the time of driving from one stop to another."""
    rules, a, b = world.rules, world.stops[origin], world.stops[target]
    if rules.places:
        at = rules.matrix_at + a.place * rules.places + b.place
        time = world.times[at] * b.counted
        return rules.distance_cost * world.distances[at] * b.counted + rules.time_cost * time, time
    dx, dy = a.x - b.x, a.y - b.y
    length = math.sqrt(dx * dx + dy * dy) * b.counted
    return length * rules.straight_cost, length * rules.pace


@inlined
def leg_distance(world: World, origin: int, target: int, time: float) -> float:
    """The length of a leg whose driving time is known."""
    rules, a, b = world.rules, world.stops[origin], world.stops[target]
    if rules.places:
        return world.distances[rules.matrix_at + a.place * rules.places + b.place]
    return time * rules.speed


@inlined
def put_stop(stop: Stop, x: float, y: float, place: int, close: float) -> None:
    """Make `stop` a place with no service."""
    stop.x, stop.y, stop.place, stop.close = x, y, place, close
    stop.open, stop.service, stop.load, stop.counted = -math.inf, 0.0, 0.0, 1.0
