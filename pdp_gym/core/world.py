"""What routers work on: the stops known so far, and a plan for those not yet committed.

Requests are numbered in the order in which the router gets them. Request r has the stops 2r
(pickup) and 2r + 1 (delivery). Each vehicle has two more: its `home`, for when it stands at no
request's stop, and its `tail`, the depot at which its route ends.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from pdp_policies._jit import FloatArray, IntArray, Records, bundle, inlined, record

EPS = 1e-9
NONE = -1
LEFT_OUT = "The router left a request out of the plan. Start from insert_new."
REAL_FLEET = "real fleet"
"""The deferred code of days that are not `simple`."""


class Status(IntEnum):
    """What `advance` stopped for; or, as `RUNNING`, that it can go on."""

    RUNNING = 0
    DONE = 1
    ASK_WAIT = 2
    ASK_STANDBY = 3
    ASK_ROUTER = 4
    ASK_ORDER = 5  # who gets it, or what its price is
    LOG_FULL = 6
    HALTED = 7


class State(IntEnum):
    """Of a known order, on a day that is not simple. The first three are in the pool."""

    NEW = 0
    WAITING = 1  # no vehicle could take it
    HELD = 2  # by choice
    PLANNED = 3
    PICKED_UP = 4
    UNSERVED = 5
    CANCELLED = 6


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
    minute_cost: float  # what a rule's answer, which is a driving time, is multiplied by
    unserved_cost: float
    delay_cost: float
    noise: float  # the standard deviation of the logarithm of the random factor
    cancel_rate: float
    pay_per_order: float
    pay_per_minute: float
    wave_period: float
    wave_lead: float
    last_wave: float
    closing: float  # the end of the last shift
    fastest: float  # the highest speed of a vehicle, over the fleet's
    simple: int  # `Instance.is_simple`: the short ways below hold, and nothing is `REAL_FLEET`
    closed: int  # there are no vehicles beyond `fleet_size`
    ceiling: int
    kind: int  # for the choice of a portfolio's member
    divert: int
    waves: int
    meals: int
    soft: int
    late_by_end: int
    open_routes: int
    fleet_size: int  # vehicles on duty from the start
    depot_place: int
    places: int  # the side of the matrix; 0 for travel by coordinates
    matrix_at: int
    requests_at: int
    requests: int
    specs_at: int
    specs: int  # of the first vehicles, and one more for all others
    periods_at: int
    periods: int
    fates_at: int
    fates: int
    log_room: int  # the most that one event writes


@record
class Spec:
    """A vehicle, as the day's settings give it."""

    x: float  # where it starts
    y: float
    end_x: float
    end_y: float
    begin: float  # its shift
    until: float
    capacity: float
    speed: float
    pace: float
    slowness: float  # the factor on a matrix's times
    vehicle_cost: float
    distance_cost: float
    place: int
    end_place: int
    open_route: int
    roams: int  # it may stand by elsewhere before its first order, as that costs no vehicle
    key: int  # to its luck; NONE for its index


@record
class Period:
    begin: float
    factor: float  # on all speeds


@record
class Order:
    """A known request, on a day that is not simple."""

    delay_from: float
    called: float
    pickup_close: float  # as promised; bad luck moves those of its stops
    delivery_close: float
    pickup_half: float  # with meals: of the service, before the hand-over and again after it
    delivery_half: float
    last: float  # the latest start of the pickup that keeps both windows
    price: float  # what sending it now is worth; infinite if it must go
    review: float  # when a held one is looked at again
    state: State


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
    steepness: float  # under soft windows: the least price of each minute past `latest`
    start: float  # unless the day is simple: when driving first,
    rest: float  # and the cost of all that follows such a start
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
    claimed: float  # until then the router has it in mind for an order, and it does not stand by
    head: int
    tail: int
    home: int
    length: int  # open stops
    used: int  # it has left its start
    carrying: int  # orders on board, unless the day is simple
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
    delay: float
    kitchen_wait: float  # from when orders were ready to their trips' last pickups
    surcharge: float  # what vehicles' own prices add to the fleet's
    centre_x: float  # of the calls so far, if the fleet has a ceiling
    centre_y: float
    routed_at: float
    wake: float  # the router's next run for held orders, or for a wave
    next_cancel: float
    known: int  # requests that have reached the router
    first_new: int  # the first of them that it has not seen before
    opened: int  # vehicles that exist in the plan
    enrolled: int  # those that the simulator drives
    used: int
    open_stops: int
    waiting: int  # orders in the pool
    unserved: int
    cancelled: int
    first_unpicked: int
    stirred: int  # something has happened that may have made room for waiting orders
    sites: int
    luck: int  # the seed of random times and cancellations
    asking: int  # the vehicle of the pending decision
    cursor: int  # the orders of the pool that have been put to the policy in this run
    status: Status
    job: int
    member: int  # the policy that plays
    log_size: int
    random: int  # the router's generator
    halt: int  # set from outside, to end a search early


@bundle
class World(NamedTuple):
    rules: Rules
    clock: Clock
    stops: Records[Stop]
    orders: Records[Order]
    pool: IntArray
    """The requests that are in no route, oldest first. One that a router inserts stays listed
    until its run is over."""
    specs: Records[Spec]
    periods: Records[Period]
    times: FloatArray
    distances: FloatArray


@bundle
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
def spec_of(world: World, vehicle: int) -> Spec:
    return world.specs[world.rules.specs_at + min(vehicle, world.rules.specs - 1)]


@inlined
def leg(world: World, origin: int, target: int) -> tuple[float, float]:
    """The cost and the time of driving from one stop to another, at the fleet's own values."""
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
