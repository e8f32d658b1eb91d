"""The compiled side of a plan: bring the engine to the present, let it decide, and list the result.

Whatever was due before the time of a plan happens at that time, since nobody could be told earlier.
"""

import math

from pdp_gym.core.events.arrivals import arrive, expect_finish, service_start, service_time
from pdp_gym.core.events.calls import admit, receive_terms, release_due
from pdp_gym.core.events.epoch import next_routing
from pdp_gym.core.events.interventions import clear_removed
from pdp_gym.core.events.legs import book_distance
from pdp_gym.core.events.pool import tidy_pool
from pdp_gym.core.events.vehicles import show_vehicle
from pdp_gym.core.schedule.constrained_timing import reset_duty
from pdp_gym.core.schedule.plan import insert, plan_cost
from pdp_gym.core.schedule.timing import relax_windows
from pdp_gym.core.schedule.travel import duration, measure_leg
from pdp_gym.core.state.engine import Engine, Phase, Status, routing_of
from pdp_gym.core.state.world import NONE, put_stop, scratch_stop, spec_of
from pdp_gym.dispatch.listing import list_departures, list_route, list_unplanned, reason_for
from pdp_gym.model.visits import DOCK_VISIT
from pdp_gym.play.event_queue import FIRST
from pdp_gym.play.simulator import play_on
from pdp_gym.play.source import Source, cancel_at, note_next_call, schedule, tell_call
from pdp_gym.play.storage import ProblemData, StateBatch, open_engine, open_source
from pdp_gym.routers.insertion import place_for
from pdp_policies._jit import FloatTable, IntArray, compiled, inlined


@compiled
def _catch_up(engine: Engine, source: Source, now: float) -> None:
    """Set the clock, and enter the reports and all that is overdue in the queue."""
    world, control = engine.world, engine.control
    is_overdue = min(source.queue[FIRST].time, next_routing(engine)) < now
    world.clock.now, source.state.keeps_turns = now, not is_overdue
    if next_routing(engine) < now:
        control.wake = control.routed_at = now
        if control.buffered:
            release_due(engine)
    for vehicle in range(control.enrolled):
        state, arrival = engine.vehicles[vehicle], source.legs[vehicle].arrive
        if state.phase >= Phase.ARRIVE and arrival < math.inf:
            if state.phase == Phase.ARRIVE and service_start(engine, vehicle, arrival) < now:
                arrive(engine, vehicle, arrival)
                expect_finish(engine, vehicle)
            schedule(engine, source, vehicle)
        elif state.phase < Phase.ARRIVE and state.due < now:
            relax_windows(world, engine.plan, vehicle)
            state.due = now
            schedule(engine, source, vehicle)


@compiled
def tell_calls(data: ProblemData, batch: StateBatch, now: float, calls: int) -> None:
    """Bring the engine up to the point at which it would decide."""
    engine, source = open_engine(data, batch, 0), open_source(data, batch, 0)
    _catch_up(engine, source, now)
    source.state.calls = calls
    note_next_call(engine, source)
    while source.state.told < calls:
        tell_call(engine, source)


@inlined
def _use_reported_ends(engine: Engine, source: Source, first: int) -> None:
    """The engine logs the end of a service when it hears of it."""
    for row in engine.log[first : engine.control.logged]:
        if row.stop >= 0 or row.stop == DOCK_VISIT:
            row.end = source.legs[row.vehicle].finish
            row.start = min(row.start, row.end)


@compiled
def decide(
    data: ProblemData,
    batch: StateBatch,
    reasons: IntArray,
    out: FloatTable,
    now: float,
    calls: int,
    wait: float,
    lost: int,
) -> tuple[int, int, int, float, int, int, bool]:
    """Play all that is due, or go on with the answer `wait`. `lost` is the number of unserved
    orders at the last plan.

    Returns the ends of the departures, the routes and the unplanned orders in `out`, when to ask
    again, the unserved orders, the logged visits, and whether a lost order is listed. The first is
    NONE if the engine needs help.
    """
    engine, source = open_engine(data, batch, 0), open_source(data, batch, 0)
    if engine.control.status == Status.PAUSED:
        _catch_up(engine, source, now)
    source.state.calls, data.jobs[0].until, logged = calls, now, engine.control.logged
    status = play_on(data, batch, 0, wait)
    _use_reported_ends(engine, source, logged)
    if status != Status.PAUSED:
        return NONE, 0, 0, now, lost, 0, False
    departures = stops = list_departures(engine, source, out)
    for vehicle in range(engine.world.clock.opened):
        state = engine.vehicles[vehicle]
        is_busy = state.phase >= Phase.TURN_FREE or engine.plan.routes[vehicle].length > 0
        is_busy |= engine.world.rules.constrained != 0  # it may have a break to take
        stops = list_route(engine, source, vehicle, out, stops) if is_busy else stops
    rows, next_loss = list_unplanned(engine, reasons, engine.totals.unserved != lost, out, stops)
    again, has_lost = min(source.state.next_event, next_loss), False
    for row in range(stops, rows):
        has_lost |= out[row, 1] < 0
    return departures, stops, rows, again, engine.totals.unserved, engine.control.logged, has_lost


@compiled
def cancel_call(data: ProblemData, batch: StateBatch, call: int) -> None:
    engine, source = open_engine(data, batch, 0), open_source(data, batch, 0)
    cancel_at(engine, source, call, engine.world.clock.now)


@compiled
def begin_constraints(engine: Engine) -> None:
    """The first order or vehicle with a side constraint has come."""
    for vehicle in range(engine.world.clock.opened):
        reset_duty(engine.world, vehicle)
        relax_windows(engine.world, engine.plan, vehicle)


@compiled
def release_buffered(engine: Engine) -> None:
    release_due(engine)


@compiled
def note_position(
    data: ProblemData, batch: StateBatch, vehicle: int, x: float, y: float, place: int, time: float
) -> None:
    """A vehicle on its way was here at this time. On a matrix, with NONE for the place, the share
    of the way that is left is that of the straight line."""
    engine, truth = open_engine(data, batch, 0), open_source(data, batch, 0).legs[vehicle]
    world, leg, here = engine.world, engine.legs[vehicle], scratch_stop(engine.world)
    if engine.vehicles[vehicle].phase != Phase.ARRIVE or truth.arrive < math.inf:
        return
    if world.rules.places and place == NONE:
        whole = math.hypot(leg.x - leg.from_x, leg.y - leg.from_y)
        truth.effort = leg.effort * math.hypot(leg.x - x, leg.y - y) / whole if whole else 0.0
    else:
        put_stop(world.stops[here], x, y, max(place, 0), math.inf)
        put_stop(world.stops[here + 1], leg.x, leg.y, leg.place, math.inf)
        length, truth.effort = measure_leg(world, spec_of(world, vehicle), here, here + 1)
        if world.rules.divert:  # it can be turned on the line from here
            book_distance(engine, vehicle, max(length - leg.length, 0.0))
            leg.from_x, leg.from_y, leg.length = x, y, length
    truth.since, truth.estimate = time, time + duration(world, time, truth.effort)
    if not world.rules.committed_routes:
        start = service_start(engine, vehicle, truth.estimate)
        engine.plan.routes[vehicle].ready = start + service_time(engine, vehicle)
        relax_windows(world, engine.plan, vehicle)
        show_vehicle(engine, vehicle)


@compiled
def try_order(
    data: ProblemData, batch: StateBatch, ticket: int, now: float, out: FloatTable
) -> tuple[int, float, int]:
    """Insert the source's next request, in a copy of the state, and list its vehicle's route.
    Returns the number of rows and the added cost; or no rows, and the reason."""
    engine, source = open_engine(data, batch, 0), open_source(data, batch, 0)
    world = engine.world
    plan = engine.plan
    call = engine.calls[ticket]
    pickup = 2 * engine.world.clock.known
    world.clock.now, call.called, call.delay_from = now, now, source.scenarios[ticket].delay_from
    for vehicle in range(world.clock.opened):
        relax_windows(world, plan, vehicle)
    call.whole = 0
    if world.rules.constrained:
        receive_terms(engine, source.terms[ticket])
    admit(engine, call, source.requests[ticket], ticket)
    if world.rules.committed_routes:
        world.stops[pickup].open = max(world.stops[pickup].open, now + world.rules.lead)
    before, where = plan_cost(world, plan), place_for(routing_of(engine), pickup)
    if where.vehicle != NONE:
        insert(world, plan, pickup, where)
        tidy_pool(world, plan)
        if engine.control.removed:
            clear_removed(engine)
    vehicle = plan.links[pickup].vehicle
    if vehicle == NONE:
        return 0, 0.0, reason_for(engine, pickup // 2)
    return list_route(engine, source, vehicle, out, 0), plan_cost(world, plan) - before, 0


@compiled
def begin_service(data: ProblemData, batch: StateBatch, vehicle: int) -> None:
    """Ahead of its turn, since the vehicle has reported its end."""
    arrive(open_engine(data, batch, 0), vehicle, open_source(data, batch, 0).legs[vehicle].arrive)
