"""The state of one day in play. All of it is known at the engine's present time."""

from enum import IntEnum
from typing import NamedTuple

from pdp_gym.core.state.constraints import OrderTerms
from pdp_gym.core.state.containers import Entry
from pdp_gym.core.state.world import Plan, World
from pdp_gym.model.instance import Request
from pdp_gym.model.visits import Logged
from pdp_policies._jit import (
    Extra,
    ExtraAmount,
    FloatArray,
    FloatTable,
    Hook,
    IntArray,
    Rare,
    Records,
    bundle,
    inlined,
    part,
    pin,
    record,
)
from pdp_policies.decisions.records import Cell, FleetVehicle, Site, StopAhead
from pdp_policies.demand.cells import MOST_CELLS
from pdp_policies.portfolio.selection import Tally

IN_PYTHON = -1  # in place of a function's address: the engine's caller answers
NO_LEG = -3  # in place of a visit's code


class Status(IntEnum):
    """What the engine has stopped for; or, as `RUNNING`, that it can go on."""

    RUNNING = 0
    DONE = 1
    ASK_WAIT = 2
    ASK_STANDBY = 3
    ASK_ROUTER = 4
    ASK_ORDER = 5  # who gets it, or what its price is
    NO_ROOM = 6  # for another request
    LOG_FULL = 7
    PAUSED = 8  # its source has told it all that has happened so far
    HALTED = 9


class Phase(IntEnum):
    """The life of a vehicle: what it is due for next. From `ARRIVE` on, the source says when."""

    DECIDE = 0  # the waiting rule is asked
    REVIEW = 1  # the standby rule is asked
    LEAVE = 2
    TURN_FREE = 3  # its shift begins, or its leg was cut short
    ARRIVE = 4  # and start its service
    FINISH = 5


class Docking(IntEnum):
    """A vehicle at a place that has docks."""

    AWAY = 0
    QUEUED = 1
    ADMITTED = 2  # its service has not begun
    SERVED = 3  # it has, and the dock is still its own


class Sorting(IntEnum):
    """How the buffered requests of one step are sorted."""

    CALL = 0
    SLACK = 1
    DEADLINE = 2


@record
class Member:
    """A policy: the addresses of its rules (0 for none), and where its arrays lie in `numbers`."""

    waiting: int
    standby: int
    assignment: int
    holding: Extra
    uses_notes: int
    looks_around: int  # the set of the roles whose rules do, as bits
    is_bounded: int  # its assignment rule, as `Rule` explains
    uses_forecast: Extra  # whether or not the fleet has a ceiling
    waiting_at: int
    standby_at: int
    assignment_at: int
    holding_at: int
    profile_at: int
    profile_end: int
    demand_at: int
    demand_end: int  # its history's outlook follows
    outlook_end: int
    forecast_at: int
    forecast_end: int
    cells: int  # of its forecast


@record
class RouterSetup:
    """The router, and when it runs. `Router` explains the buffering."""

    period: ExtraAmount
    lag: float
    due_within: float
    order: Sorting
    address: int
    between_events: Extra  # it also runs at each service end


@record
class Call:
    """A request that has been called. Calls are numbered as they come."""

    called: float
    delay_from: float
    cancelled: float  # while it was buffered; else infinite
    request: int  # its number in the world; NONE while it is buffered
    whole: int  # as in `Order`


@record
class VehicleState:
    """What the engine knows of a vehicle beyond its route."""

    due: float  # unless the source says when
    overtime: float
    picked: float  # the start of its last pickup
    committed_cost: float  # of the legs of a committed route that it has not begun
    committed_at: float
    queued_at: float
    docking: Docking
    phase: Phase
    first_seen: int  # the first stop of the route that its policy was last shown
    deliveries: int  # of single-pickup trips
    standby_moves: int
    last_route: int  # the first stop of the route that was committed last
    next_committed: int  # such stops are chained by their links
    last_committed: int
    removed: int  # from a live fleet: it takes no more orders


@record
class Leg:
    """The leg that a vehicle is on, or was on last. Its planned cost is booked as it begins."""

    from_x: float
    from_y: float
    x: float
    y: float
    length: float
    effort: float  # its planned time at a speed factor of 1
    leave: float
    hand_over: float  # from the arrival to the earliest start
    expected: float  # the arrival as planned
    arrive: float  # infinite until it is reported
    start: float
    reached: float  # by visits: the arrival for the visit that it belongs to
    driven: float  # the share of it, as last reported
    late: float  # as booked
    delay: float
    place: int
    target: int  # the request's stop that it set off for, or NONE
    code: int  # its visit's in the log; below 0 if it serves no order
    is_closed: int  # of a visit: the vehicle has arrived, and its stops are final
    is_new: int  # the source has not heard of it
    uncommitted: int  # the router may turn it in this run


@record
class LastSeen:
    """Per stop, what its vehicle's policy was last shown."""

    next: int
    vehicle: int


@record
class Totals:
    distance: float
    travel_time: float
    lateness: float
    overtime: float
    delay: float
    ready_to_pickup: float  # from when orders were ready to their trips' last pickups
    surcharge: float  # what vehicles' and orders' own prices add to the fleet's
    vehicles: int
    unserved: int
    cancelled: int


@record
class Control:
    """Where the state machine stands, and the lengths of the engine's lists. Its levels
    follow from those of the day, the policies and the router."""

    routed_at: float  # the router's last run
    wake: float  # its next
    slack: float  # of the pending decision
    offered_cost: (
        float  # the first vehicle's `Insertion` for the order that an agent is asked about
    )
    offered_by: int  # NONE if it has not been sought
    offered_pickup: int
    offered_delivery: int
    status: Status
    asking: int  # the vehicle of the pending decision
    cursor: int  # the orders of the pool that have been put to the policy in this run
    member: int  # the policy that plays
    routed: int  # the requests that the router has seen
    calls: int
    buffered: Extra
    enrolled: int  # vehicles that the engine drives
    sites: int
    looks_ahead: Extra  # rules are shown the sites, the forecast, and where routes end
    has_forecast: Extra
    logged: int
    removed: Rare  # vehicles
    forgotten: int  # finished requests whose numbers are used again


@bundle
class Routing(NamedTuple):
    """All that a router sees. The requests from `first_new` up to `known` are new to it.

    Attributes:
        world: The stops, the vehicles and the `clock`.
        plan: The routes, which the router edits.
        member: The policy that plays.
        numbers: Its parameters.
        period: The time until its next run, at the latest; 0 if it runs at calls only.
        fleet: The vehicles, as the policy's assignment rule sees them.
        forecast: The forecast, for that rule.
        cells: Its cells.
        work: That rule's scratch space.
    """

    world: World
    plan: Plan
    member: Member
    numbers: FloatArray
    period: float
    fleet: Records[FleetVehicle]
    forecast: FloatArray
    cells: Records[Cell]
    work: FloatArray


@bundle
class Engine(NamedTuple):
    world: World
    plan: Plan
    control: Control
    totals: Totals
    router: RouterSetup
    options: FloatArray
    members: Records[Member]
    numbers: FloatArray
    calls: Records[Call]
    requests: Records[Request]
    """By call; only those that were buffered."""
    terms: Records[OrderTerms]
    """By call, too."""
    buffer: Records[Entry]
    tickets: IntArray
    """By request: what its source knows it by. Routers do not see that."""
    vehicles: Records[VehicleState]
    legs: Records[Leg]
    fleet: Records[FleetVehicle]
    """The vehicles as rules see them."""
    sites: Records[Site]
    supply: FloatArray
    """Of no length, unless the fleet is large and has a ceiling."""
    cells: Records[Cell]
    """`MOST_CELLS` for each member."""
    seen: Records[LastSeen]
    notes: FloatTable
    tallies: Records[Tally]
    log: Records[Logged]
    """Of no length, if visits are not logged."""
    ahead: Records[StopAhead]
    work: FloatArray


ROUTER: Hook[Routing, None] = Hook(Routing, None)


@inlined
def forecast_of(engine: Engine, index: int) -> tuple[FloatArray, Records[Cell]]:
    """A member's forecast, and its cells today."""
    member, first, is_shown = engine.members[index], index * MOST_CELLS, engine.control.looks_ahead
    end = member.forecast_end if is_shown else member.forecast_at
    cells = part(engine.cells, first, first + member.cells * is_shown)
    return part(engine.numbers, member.forecast_at, end), cells


@inlined
def routing_of(engine: Engine) -> Routing:
    control = engine.control
    forecast, cells = forecast_of(engine, control.member)
    routing = Routing(
        world=engine.world,
        plan=engine.plan,
        member=engine.members[control.member],
        numbers=engine.numbers,
        period=engine.router.period,
        fleet=part(engine.fleet, 0, control.enrolled * control.looks_ahead),
        forecast=forecast,
        cells=cells,
        work=engine.work,
    )
    return pin(routing)


@inlined
def cost_so_far(engine: Engine) -> float:
    rules, totals = engine.world.rules, engine.totals
    orders = rules.delay_cost * totals.delay + rules.unserved_cost * totals.unserved
    return (
        rules.vehicle_cost * totals.vehicles
        + rules.distance_cost * totals.distance
        + rules.time_cost * totals.travel_time
        + rules.lateness_cost * totals.lateness
        + rules.overtime_cost * totals.overtime
        + (orders + totals.surcharge)
    )
