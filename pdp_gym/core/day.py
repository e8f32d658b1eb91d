"""The arrays of the simulator: what is to be played, and the state of the days in play."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from pdp_gym.core.world import Clock, Link, Order, Period, Plan, Route, Rules, Spec, Stop, World
from pdp_gym.model.instance import Request
from pdp_gym.model.visits import VISIT, Logged
from pdp_policies._jit import (
    FloatArray,
    FloatTable,
    Hook,
    IntArray,
    Records,
    bundle,
    dtype_of,
    in_python,
    inlined,
    new_records,
    pin,
    record,
)
from pdp_policies.decisions.records import NOTE_WIDTH, WORK_SIZE, Colleague, Site, StopAhead
from pdp_policies.demand.sites import MOST_SITES
from pdp_policies.portfolio.selection import Tally

IN_PYTHON = -1  # in place of a function's address: the caller of `advance` answers


class Phase(IntEnum):
    """What a vehicle does when it is next due."""

    DECIDE = 0  # ask the waiting rule
    REVIEW = 1  # ask the standby rule
    LEAVE = 2
    ARRIVE = 3  # these two only if the day is not simple, since then their times may be unknown
    FINISH = 4


class Sorting(IntEnum):
    """How the buffered requests of one step are sorted."""

    CALL = 0
    SLACK = 1
    DEADLINE = 2


@record
class Job:
    """One day to play, and its outcome."""

    instance: int
    share: float  # of the requests, known from the start
    draw: int  # the seed that picks them
    seed: int  # the router's
    first_member: int  # the policies that may play it
    members: int
    cost: float
    vehicles: int
    distance: float
    travel_time: float
    lateness: float
    overtime: float
    delay: float
    unserved: int
    cancelled: int
    kitchen_wait: float
    pay: float
    log_end: int


@record
class Member:
    """A policy: the addresses of its rules (0 for none), and where its arrays lie in `numbers`."""

    waiting: int
    standby: int
    assignment: int
    holding: int
    uses_notes: int
    waiting_at: int
    standby_at: int
    assignment_at: int
    holding_at: int
    profile_at: int
    profile_end: int
    demand_at: int
    demand_end: int  # its history's outlook follows
    outlook_end: int


@record
class Dispatch:
    """The router, and when it runs. `Router` explains the buffering."""

    period: float
    lag: float
    due_within: float
    order: Sorting
    router: int  # its address
    between_events: int  # it also runs at each service end
    logging: int  # visits are written to the log
    once: int  # a day that is not simple halts after its first run


@record
class Call:
    release: float  # when the request reaches the router
    rank: float  # among simultaneous ones
    called: float
    cancel: float  # once it has reached the router: when it will be cancelled
    source: int  # its index as read


@record
class Fate:
    """What is in store for a request, on a day that is not simple."""

    cancel: float
    call: float  # its original call
    key: int  # to its luck


@record
class Driver:
    """What the simulator knows of a vehicle beyond its route."""

    due: float
    overtime: float
    phase: Phase
    told: int  # the first stop of the route that its policy was last shown


@record
class Journey:
    """The leg that a vehicle is on, with its true times. Nothing that decides sees it."""

    from_x: float
    from_y: float
    x: float
    y: float
    length: float
    effort: float  # its time at a speed factor of 1
    leave: float
    arrive: float
    start: float
    expected: float  # the arrival as planned
    picked: float  # the start of its last pickup
    deliveries: int  # so far
    stop: int  # NONE for a leg that serves no order
    code: int  # for the log
    standby_moves: int  # so far
    loose: int  # the router may turn it in this run


@record
class Told:
    """Per stop, what its vehicle's policy was last shown."""

    next: int
    vehicle: int


@bundle
class Book(NamedTuple):
    """What is to be played. Only the outcomes in `jobs` change."""

    rules: Records[Rules]
    requests: Records[Request]
    by_call: IntArray
    """For each request, its place in its instance's order of calls."""
    delay_from: FloatArray
    specs: Records[Spec]
    periods: Records[Period]
    fates: Records[Fate]
    times: FloatArray
    distances: FloatArray
    members: Records[Member]
    numbers: FloatArray
    dispatch: Records[Dispatch]
    options: FloatArray
    jobs: Records[Job]


@bundle
class Slots(NamedTuple):
    """The arrays of a `Day`, for days that are played side by side: one a row."""

    clocks: Records[Clock]
    stops: Any
    links: Any
    routes: Any
    orders: Any
    pool: Any
    journeys: Any
    sites: Any
    calls: Any
    drivers: Any
    fleet: Any
    told: Any
    notes: Any
    tallies: Any
    log: Any
    ahead: Records[StopAhead]
    """Shared by all rows, as `work` is."""
    work: FloatArray


@bundle
class Routing(NamedTuple):
    """All that a router sees. The requests from `first_new` up to `known` are new to it."""

    world: World
    plan: Plan
    member: Member
    numbers: FloatArray
    period: float
    """Until its next run, at the latest; 0 if it runs at calls only."""


@bundle
class Day(NamedTuple):
    """One row of the slots, with the book."""

    world: World
    plan: Plan
    book: Book
    job: Job
    journeys: Records[Journey]
    sites: Records[Site]
    calls: Records[Call]
    drivers: Records[Driver]
    fleet: Records[Colleague]
    told: Records[Told]
    notes: FloatTable
    tallies: Records[Tally]
    log: Records[Logged]
    ahead: Records[StopAhead]
    work: FloatArray


@inlined
def open_day(book: Book, slots: Slots, slot: int) -> Day:
    clock = slots.clocks[slot]
    job = book.jobs[clock.job]
    rules = book.rules[job.instance]
    world = World(
        rules=rules,
        clock=clock,
        stops=slots.stops[slot],
        orders=slots.orders[slot],
        pool=slots.pool[slot],
        specs=book.specs,
        periods=book.periods,
        times=book.times,
        distances=book.distances,
    )
    day = Day(
        world=pin(world),
        plan=pin(Plan(slots.links[slot], slots.routes[slot])),
        book=book,
        job=job,
        journeys=slots.journeys[slot],
        sites=slots.sites[slot],
        calls=slots.calls[slot],
        drivers=slots.drivers[slot],
        fleet=slots.fleet[slot],
        told=slots.told[slot],
        notes=slots.notes[slot],
        tallies=slots.tallies[slot],
        log=slots.log[slot],
        ahead=slots.ahead,
        work=slots.work,
    )
    return pin(day)


@inlined
def write_log(
    day: Day, vehicle: int, code: int, times: tuple[float, ...], x: float, y: float
) -> None:
    """`times` are those of leaving, arriving, starting and ending."""
    if day.book.dispatch[0].logging:
        row = day.log[day.world.clock.log_size]
        row.vehicle, row.stop, row.x, row.y = vehicle, code, x, y
        row.leave, row.arrive, row.start, row.end = times
        day.world.clock.log_size += 1


@inlined
def routing_of(day: Day) -> Routing:
    book = day.book
    member = book.members[day.world.clock.member]
    return pin(Routing(day.world, day.plan, member, book.numbers, book.dispatch[0].period))


def new_slots(
    count: int, requests: int, vehicles: int, members: int, visits: int, simple: bool = True
) -> Slots:
    """Room for `count` days of at most this size. The last stop of each is scratch space."""
    stops = 2 * (requests + vehicles) + 1
    layout: dict[str, tuple[tuple[int, ...], np.dtype[Any]]] = {
        "clocks": ((), dtype_of(Clock)),
        "stops": ((stops,), dtype_of(Stop)),
        "links": ((stops,), dtype_of(Link)),
        "routes": ((vehicles,), dtype_of(Route)),
        "orders": ((0 if simple else requests,), dtype_of(Order)),
        "pool": ((0 if simple else requests,), np.dtype(np.int64)),
        "journeys": ((0 if simple else vehicles,), dtype_of(Journey)),
        "sites": ((0 if simple else min(requests, MOST_SITES),), dtype_of(Site)),
        "calls": ((requests,), dtype_of(Call)),
        "drivers": ((vehicles,), dtype_of(Driver)),
        "fleet": ((vehicles,), dtype_of(Colleague)),
        "told": ((2 * requests,), dtype_of(Told)),
        "notes": ((2 * requests, NOTE_WIDTH), np.dtype(float)),
        "tallies": ((members,), dtype_of(Tally)),
    }
    # One block, aligned to cache lines: a large one gets huge pages, which speeds up many slots.
    sizes = [count * math.prod(shape) * dtype.itemsize for shape, dtype in layout.values()]
    block, arrays = np.zeros(sum(sizes) + 64 * len(sizes), np.uint8), dict[str, Any]()
    for (name, (shape, dtype)), size in zip(layout.items(), sizes, strict=True):
        block = block[-block.__array_interface__["data"][0] % 64 :]
        arrays[name], block = block[:size].view(dtype).reshape(count, *shape), block[size:]
    log, ahead = np.empty((count, visits), VISIT), new_records(StopAhead, 2 * requests)
    return Slots(**arrays, log=log, ahead=ahead, work=np.zeros(WORK_SIZE))


ROUTER: Hook[Routing, None] = Hook(Routing, None)


def view_day(book: Book, slots: Slots, slot: int) -> Day:
    """`open_day` for Python callers; its arrays are views."""
    return in_python(open_day)(book, slots, slot)
