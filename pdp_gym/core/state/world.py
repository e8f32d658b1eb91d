"""What routers work on: the stops known so far, and a plan for those not yet committed.

Requests are numbered in the order in which the router gets them. Request r has the stops 2r
(pickup) and 2r + 1 (delivery). Past the room for requests lies a scratch stop, and then two stops
for each vehicle: its `home`, for when it stands at no request's stop, and its `tail`, where its
route ends.
"""

import math
from enum import IntEnum
from typing import Annotated, NamedTuple

from pdp_gym.core.state.constraints import Duty, Gap, OrderTerms, Step, VehicleTerms
from pdp_gym.core.state.settings import DockedPlace, Period, Settings, VehicleSpec
from pdp_policies._jit import FloatArray, IntArray, Records, bundle, inlined, record

EPS = 1e-9
NONE = -1
_Column = Annotated[FloatArray, ("f8", 32)]


class OrderState(IntEnum):
    """The life of an order that has reached the router. The first three are in the pool."""

    NEW = 0
    WAITING = 1  # no vehicle could take it
    HELD = 2  # by choice
    PLANNED = 3
    PICKED_UP = 4
    UNSERVED = 5
    CANCELLED = 6


@record
class Order:
    """A request that has reached the router."""

    called: float
    delay_from: float
    pickup_close: float  # as promised; delays on the road move those of its stops
    delivery_close: float
    pickup_half: float  # of a split service: before the hand-over, and again after it
    delivery_half: float
    last: float  # the latest start of the pickup that keeps both windows
    price: float  # what sending it now is worth; infinite if it must go
    review: float  # when a held one is looked at again; when a lost one was lost
    late: float  # of a part: the lateness of the latest part so far
    state: OrderState
    whole: int  # the same for all parts of one order; 0 if it is no part
    height: int  # the orders that lie under it, if loading is last in, first out
    fits_nowhere: int  # since it was tried in all routes, it has been in each that changed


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
    latest: float  # the latest start that makes nothing late, or later; of a head, to leave it
    late: float  # the lateness now planned
    steepness: float  # under soft windows: the least price of each minute past `latest`
    start: float  # when driving first, as of the route's last refresh
    rest: float  # leg by leg: the cost of all that follows such a start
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
    docked_until: float  # when it is expected to free its dock
    dock: int  # the `DockedPlace` at which it is served or queues, or NONE
    head: int
    tail: int
    home: int
    length: int  # open stops
    used: int  # it has left its start
    carrying: int  # orders on board; counted only where that restricts the loading
    parked: int  # with no stops, it has nowhere to go


@record
class Block:
    """32 routes in brief, column by column: see `schedule/board.py`."""

    begin: _Column  # from when and until when the vehicle counts as on duty
    until: _Column
    busy: _Column  # until when; infinite if it has stops
    spare: _Column  # 1 if it is parked, with no stops
    x: _Column  # of the head
    y: _Column
    ready: _Column
    last_x: _Column  # of the last stop, or else of the head
    last_y: _Column
    free: _Column  # from when it is free there
    last_latest: _Column
    saved: _Column  # what the leg from there to the tail costs
    end_x: _Column  # of the tail
    end_y: _Column
    counted: _Column
    end_latest: _Column
    driving: _Column  # the cost of all legs
    pace: _Column
    rate: _Column  # the cost of a unit of distance
    capacity: _Column
    least: _Column  # scratch: a bound on what the insertion that is being sought costs in all
    appended: _Column  # one on that, if it goes after the last stop
    term: _Column  # one on the policy's part of it
    near: int  # the set of the vehicles for which these three are set


@record
class Clock:
    """How far a day has come."""

    now: float
    centre_x: float  # of the calls so far, if the fleet has a ceiling
    centre_y: float
    period_begin: float  # of a recent period of the traffic; infinite if none is kept
    period_end: float
    speed_factor: float
    period: int  # its index
    known: int  # requests that have reached the router
    first_new: int  # the first of them that it has not seen before
    room: int  # for requests; it doubles when it is full
    opened: int  # vehicles that exist in the plan
    open_stops: int
    waiting: int  # orders in the pool
    needs_retry: int  # something has happened that may have made room for waiting orders
    revisions: int  # counts the changes to the windows of known stops
    random: int  # the router's generator
    halt: int  # set from outside, to end a search early


@bundle
class World(NamedTuple):
    rules: Settings
    clock: Clock
    stops: Records[Stop]
    orders: Records[Order]
    pool: IntArray
    """The requests that are in no route, oldest first. One that a router inserts stays listed
    until its run is over."""
    specs: Records[VehicleSpec]
    periods: Records[Period]
    docks: Records[DockedPlace]
    times: FloatArray
    distances: FloatArray
    terms: Records[OrderTerms]
    """By request. This and the rest have no length on a day without side constraints."""
    vehicle_terms: Records[VehicleTerms]
    duties: Records[Duty]
    gaps: Records[Gap]
    steps: Records[Step]


@bundle
class Plan(NamedTuple):
    links: Records[Link]
    routes: Records[Route]
    changed: IntArray
    """The set of the vehicles whose routes were edited since the router's last run."""
    board: Records[Block]


class Insertion(NamedTuple):
    """A place for a request in a plan.

    Attributes:
        cost: What it adds.
        vehicle: NONE if there is no place.
        before_pickup: The stop after which the pickup goes.
        before_delivery: That after which the delivery goes; the pickup, if the two are adjacent.
    """

    cost: float
    vehicle: int
    before_pickup: int
    before_delivery: int


NOWHERE = Insertion(math.inf, NONE, NONE, NONE)


@inlined
def spec_of(world: World, vehicle: int) -> VehicleSpec:
    return world.specs[min(vehicle, world.rules.specs - 1)]


@inlined
def terms_of(world: World, vehicle: int) -> VehicleTerms:
    return world.vehicle_terms[min(vehicle, world.rules.specs - 1)]


@inlined
def in_service(world: World, plan: Plan, vehicle: int) -> bool:
    """Whether a vehicle is on duty or has work; the others count as new."""
    route = plan.routes[vehicle]
    return (route.used | route.length) != 0 or vehicle < world.rules.fleet_size


@inlined
def scratch_stop(world: World) -> int:
    """A stop of no request or vehicle, for measuring the way to any place."""
    return 2 * world.clock.room


@inlined
def is_uniform(world: World) -> bool:
    """Whether `leg` is true of every vehicle for the rest of the day, and a route's cost is that
    of its vehicle, its legs and its lateness. Some routers' shortcuts need that."""
    return world.clock.now >= world.rules.uniform_from


@inlined
def leg(world: World, origin: int, target: int) -> tuple[float, float]:
    """Return the cost and time of driving from stop `origin` to `target`, at the fleet's values."""
    rules, a, b = world.rules, world.stops[origin], world.stops[target]
    if rules.places:
        at = a.place * rules.places + b.place
        time = world.times[at] * b.counted
        return rules.distance_cost * world.distances[at] * b.counted + rules.time_cost * time, time
    dx, dy = a.x - b.x, a.y - b.y
    length = math.sqrt(dx * dx + dy * dy) * b.counted
    return length * rules.straight_cost, length * rules.pace


@inlined
def put_stop(stop: Stop, x: float, y: float, place: int, close: float) -> None:
    """Make `stop` a place with no service."""
    stop.x, stop.y, stop.place, stop.close = x, y, place, close
    stop.open, stop.service, stop.load, stop.counted = -math.inf, 0.0, 0.0, 1.0
