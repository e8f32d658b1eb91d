"""The arrays behind many engines and their sources, and how one of each is opened in them."""

import functools
import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from pdp_gym.core.events.day import start_day
from pdp_gym.core.state.constraints import Duty, Gap, OrderTerms, Step, VehicleTerms
from pdp_gym.core.state.containers import SET_WIDTH, Entry
from pdp_gym.core.state.engine import (
    Call,
    Control,
    Engine,
    LastSeen,
    Leg,
    Member,
    RouterSetup,
    Status,
    Totals,
    VehicleState,
)
from pdp_gym.core.state.settings import DockedPlace, Feature, Period, Settings, VehicleSpec
from pdp_gym.core.state.world import Block, Clock, Link, Order, Plan, Route, Stop, World
from pdp_gym.model.instance import Request
from pdp_gym.model.visits import VISIT
from pdp_gym.play.event_queue import Event, leaves_for
from pdp_gym.play.source import (
    Recording,
    RequestScenario,
    Source,
    SourceState,
    TrueLeg,
    start_source,
)
from pdp_policies._jit import (
    FloatArray,
    IntArray,
    Records,
    bundle,
    clear,
    deferred,
    dtype_of,
    inlined,
    new_records,
    part,
    pin,
    record,
)
from pdp_policies.decisions.records import (
    NOTE_WIDTH,
    WORK_SIZE,
    Cell,
    FleetVehicle,
    Site,
    StopAhead,
)
from pdp_policies.demand.cells import MOST_CELLS
from pdp_policies.demand.sites import MOST_SITES
from pdp_policies.portfolio.selection import Tally
from pdp_policies.rules.standby.supply import SUPPLY_SIZE

FIRST_ROOM = 64


@record
class Job:
    """One day to play, and its outcome."""

    instance: int
    share: float  # of the requests, known from the start
    seed: int  # picks them, and fixes the router's choices, random times and cancellations
    until: float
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


@bundle
class ProblemData(NamedTuple):
    """What is to be played. Only the outcomes in `jobs` change."""

    settings: Records[Settings]
    recordings: Records[Recording]
    requests: Records[Request]
    scenarios: Records[RequestScenario]
    specs: Records[VehicleSpec]
    vehicle_keys: IntArray
    periods: Records[Period]
    docks: Records[DockedPlace]
    terms: Records[OrderTerms]
    vehicle_terms: Records[VehicleTerms]
    times: FloatArray
    distances: FloatArray
    members: Records[Member]
    numbers: FloatArray
    router: Records[RouterSetup]
    options: FloatArray
    jobs: Records[Job]


@bundle
class StateBatch(NamedTuple):
    """The arrays of days that are played side by side: each day has a row, its slot."""

    clocks: Records[Clock]
    controls: Records[Control]
    totals: Records[Totals]
    sources: Records[SourceState]
    stops: Any
    links: Any
    orders: Any
    pool: Any
    calls: Any
    tickets: Any
    seen: Any
    sequence: Any
    routes: Any
    changed: Any
    board: Any
    vehicles: Any
    legs: Any
    true_legs: Any
    queue: Any
    fleet: Any
    tallies: Any
    notes: Any
    sites: Any
    supply: Any
    cells: Any
    requests: Any
    buffer: Any
    cancellations: Any
    terms: Any
    called_terms: Any
    duties: Any
    gaps: Any
    steps: Any
    log: Any
    ahead: Records[StopAhead]
    """Shared by all rows, as `work` is."""
    work: FloatArray


@inlined
def vehicle_room(rules: Settings, room: int) -> int:
    """One more than can be in service: a search may open a vehicle before it empties another."""
    return max(rules.fleet_size, rules.specs - 1) + (0 if rules.closed else room + 1)


@functools.lru_cache(64)
def _layout(
    count: int, room: int, vehicles: int, members: int, constrained: bool
) -> tuple[list[tuple[str, Any, Any, int]], int]:
    """Each array's name, type, shape and offset in one block; and the size of that."""
    stops, whole = 2 * (room + 1 + vehicles), np.dtype(np.int64)
    layout: dict[str, tuple[Any, ...]] = {
        "clocks": (Clock,),
        "controls": (Control,),
        "totals": (Totals,),
        "sources": (SourceState,),
        "stops": (Stop, stops),
        "links": (Link, stops),
        "orders": (Order, room),
        "pool": (whole, room),
        "calls": (Call, room),
        "tickets": (whole, room),
        "seen": (LastSeen, 2 * room),
        "sequence": (whole, 2 * room),
        "routes": (Route, vehicles),
        "changed": (whole, vehicles // SET_WIDTH + 1),
        "board": (Block, vehicles // SET_WIDTH + 1),
        "vehicles": (VehicleState, vehicles),
        "legs": (Leg, vehicles),
        "true_legs": (TrueLeg, vehicles),
        "queue": (Event, 2 * leaves_for(vehicles)),
        "fleet": (FleetVehicle, vehicles),
        "tallies": (Tally, members),
        "notes": (np.dtype(float), 2 * room, NOTE_WIDTH),
        "sites": (Site, min(room, MOST_SITES)),
        "supply": (np.dtype(float), SUPPLY_SIZE * (vehicles > SET_WIDTH)),
        "cells": (Cell, members * MOST_CELLS),
        "requests": (Request, room),
        "buffer": (Entry, room),
        "cancellations": (Entry, room),
        "terms": (OrderTerms, room * constrained),
        "called_terms": (OrderTerms, room * constrained),
        "duties": (Duty, vehicles * constrained),
        "gaps": (Gap, stops * constrained),
        "steps": (Step, (2 * room + 2) * constrained),
    }
    kinds = [kind if isinstance(kind, np.dtype) else dtype_of(kind) for kind, *_ in layout.values()]
    shapes = [(count, *shape) for _, *shape in layout.values()]
    # One block, aligned to cache lines: a large one gets huge pages, which speeds up many slots.
    sizes = [-(-math.prod(s) * k.itemsize // 64) * 64 for s, k in zip(shapes, kinds, strict=True)]
    *offsets, size = itertools.accumulate(sizes, initial=0)
    return list(zip(layout, kinds, shapes, offsets, strict=True)), size


def new_batch(
    count: int, room: int, vehicles: int, members: int, visits: int, constrained: bool
) -> StateBatch:
    """Slots for `count` days of up to so many requests, vehicles, policies and logged visits."""
    layout, size = _layout(count, room, vehicles, members, constrained)
    block = np.zeros(size + 64, np.uint8)
    first = -block.ctypes.data % 64
    arrays: dict[str, Any] = {
        name: np.ndarray(shape, kind, block, first + at) for name, kind, shape, at in layout
    }
    arrays["controls"]["status"] = Status.DONE
    log, ahead = np.empty((count, visits), VISIT), new_records(StopAhead, 2 * room)
    return StateBatch(**arrays, log=log, ahead=ahead, work=np.zeros(WORK_SIZE))


@inlined
def open_engine(data: ProblemData, batch: StateBatch, slot: int) -> Engine:
    """What routers can reach is cut to the engine's present room, so that sizes tell nothing."""
    clock, job = batch.clocks[slot], data.jobs[batch.sources[slot].job]
    rules, at = data.settings[job.instance], data.recordings[job.instance]
    vehicles = vehicle_room(rules, clock.room)
    matrix_end = at.matrix_at + rules.places * rules.places
    stops, has_terms = 2 * (clock.room + 1 + vehicles), rules.constrained
    terms_end = at.vehicle_terms_at + rules.specs * has_terms
    world = World(
        rules=rules,
        clock=clock,
        stops=part(batch.stops[slot], 0, stops),
        orders=part(batch.orders[slot], 0, clock.room),
        pool=part(batch.pool[slot], 0, clock.room),
        specs=part(data.specs, at.specs_at, at.specs_at + rules.specs),
        periods=part(data.periods, at.periods_at, at.periods_at + rules.periods),
        docks=part(data.docks, at.docks_at, at.docks_at + rules.docks),
        times=part(data.times, at.matrix_at, matrix_end),
        distances=part(data.distances, at.matrix_at, matrix_end),
        terms=part(batch.terms[slot], 0, clock.room * has_terms),
        vehicle_terms=part(data.vehicle_terms, at.vehicle_terms_at, terms_end),
        duties=part(batch.duties[slot], 0, vehicles * has_terms),
        gaps=part(batch.gaps[slot], 0, stops * has_terms),
        steps=part(batch.steps[slot], 0, (2 * clock.room + 2) * has_terms),
    )
    plan = Plan(
        links=part(batch.links[slot], 0, stops),
        routes=part(batch.routes[slot], 0, vehicles),
        changed=part(batch.changed[slot], 0, vehicles // SET_WIDTH + 1),
        board=part(batch.board[slot], 0, vehicles // SET_WIDTH + 1),
    )
    has_supply = rules.ceiling * rules.fleet_size > SET_WIDTH
    engine = Engine(
        world=pin(world),
        plan=pin(plan),
        control=batch.controls[slot],
        totals=batch.totals[slot],
        router=data.router[0],
        options=data.options,
        members=part(data.members, job.first_member, job.first_member + job.members),
        numbers=data.numbers,
        calls=batch.calls[slot],
        requests=batch.requests[slot],
        terms=batch.called_terms[slot],
        buffer=batch.buffer[slot],
        tickets=batch.tickets[slot],
        vehicles=batch.vehicles[slot],
        legs=batch.legs[slot],
        fleet=batch.fleet[slot],
        sites=batch.sites[slot],
        supply=part(batch.supply[slot], 0, SUPPLY_SIZE * has_supply),
        cells=batch.cells[slot],
        seen=batch.seen[slot],
        notes=batch.notes[slot],
        tallies=batch.tallies[slot],
        log=batch.log[slot],
        ahead=batch.ahead,
        work=batch.work,
    )
    return pin(engine)


@inlined
def open_source(data: ProblemData, batch: StateBatch, slot: int) -> Source:
    recording = data.recordings[data.jobs[batch.sources[slot].job].instance]
    source = Source(
        state=batch.sources[slot],
        recording=recording,
        requests=part(data.requests, recording.requests_at, len(data.requests)),
        scenarios=part(data.scenarios, recording.requests_at, len(data.scenarios)),
        terms=part(data.terms, recording.terms_at, len(data.terms)),
        vehicle_keys=part(data.vehicle_keys, recording.keys_at, recording.keys_at + recording.keys),
        sequence=batch.sequence[slot],
        cancellations=batch.cancellations[slot],
        legs=batch.true_legs[slot],
        queue=batch.queue[slot],
    )
    return pin(source)


@deferred(Feature.SIDE_CONSTRAINTS)
def _clear_constraints(
    terms: Records[OrderTerms], duties: Records[Duty], gaps: Records[Gap], steps: Records[Step]
) -> None:
    clear(terms)
    clear(duties)
    clear(gaps)
    clear(steps)


@inlined
def clear_slot(batch: StateBatch, slot: int) -> None:
    """Wipe the last day, since it may be played again. Its log stays, and so does a halt."""
    clock, logged = batch.clocks[slot], batch.controls[slot].logged
    for first, count in ((0, 2 * clock.known), (2 * clock.room, 2 + 2 * clock.opened)):
        clear(part(batch.stops[slot], first, first + count))
        clear(part(batch.links[slot], first, first + count))
    clear(part(batch.orders[slot], 0, clock.known))
    clear(part(batch.pool[slot], 0, clock.known))
    clear(part(batch.routes[slot], 0, clock.opened))
    if batch.duties.shape[1]:
        _clear_constraints(
            batch.terms[slot], batch.duties[slot], batch.gaps[slot], batch.steps[slot]
        )
    clear(batch.changed[slot])
    if clock.opened > SET_WIDTH or batch.duties.shape[1]:
        clear(batch.board[slot])
        clear(batch.supply[slot])
    clear(batch.tallies[slot])
    clear(part(batch.controls, slot, slot + 1))
    clear(part(batch.totals, slot, slot + 1))
    clock.known = clock.first_new = clock.open_stops = clock.waiting = 0
    clock.needs_retry = clock.revisions = 0
    clock.centre_x = clock.centre_y = 0.0
    clock.room, batch.controls[slot].logged = FIRST_ROOM, logged


@inlined
def begin(engine: Engine, source: Source, share: float, seed: int) -> None:
    """Start a day in a slot that has been cleared."""
    start_day(engine, seed)
    start_source(engine, source, share, seed)


@inlined
def make_room(batch: StateBatch, slot: int) -> bool:
    """The answer to `NO_ROOM`, if the arrays are large enough. The engine must be opened anew."""
    clock = batch.clocks[slot]
    fits = 2 * clock.room <= batch.pool.shape[1]
    clock.room *= 1 + fits
    return fits
