"""The state machine. It hands events to the engine in the order of time, until someone outside must
answer a question, and then goes on."""

import math

from pdp_gym.core.events.arrivals import arrive, expect_finish, finish
from pdp_gym.core.events.day import end_day, move_vehicle_stops
from pdp_gym.core.events.decisions import VEHICLE_HOOKS, slack_of
from pdp_gym.core.events.docks import ask_for_dock
from pdp_gym.core.events.epoch import after_routing, before_routing, next_routing, routes_before
from pdp_gym.core.events.legs import depart, wait_or_depart
from pdp_gym.core.events.prices import put_orders_to_policy
from pdp_gym.core.events.standby import stand_by
from pdp_gym.core.events.vehicles import hold
from pdp_gym.core.state.containers import next_member, remove_member
from pdp_gym.core.state.engine import IN_PYTHON, ROUTER, Engine, Phase, Status, routing_of
from pdp_gym.core.state.world import NONE
from pdp_gym.play.event_queue import FIRST, widen
from pdp_gym.play.source import (
    Source,
    keeps_its_time,
    note_next_call,
    schedule,
    tell_call,
    tell_cancellation,
    tell_positions,
)
from pdp_policies._jit import inlined, part

_call_router = ROUTER.call
_call_waiting, _call_standby = VEHICLE_HOOKS["waiting"].call, VEHICLE_HOOKS["standby"].call


@inlined
def _order_question(engine: Engine) -> Status:
    """The policy has its say on each order of the pool, and then the router."""
    member = engine.members[engine.control.member]
    if (member.holding or member.assignment == IN_PYTHON) and put_orders_to_policy(engine):
        return Status.ASK_ORDER
    return Status.ASK_ROUTER


@inlined
def _move_vehicle(engine: Engine, source: Source, vehicle: int) -> Status:
    """The next step in the life of the vehicle that is due."""
    control, state, now = engine.control, engine.vehicles[vehicle], engine.world.clock.now
    control.asking = vehicle
    if state.phase == Phase.ARRIVE:
        has_queues = engine.world.rules.docks and not source.recording.is_reported
        if has_queues and ask_for_dock(engine, vehicle, source.legs[vehicle].arrive):
            schedule(engine, source, vehicle)
            return Status.RUNNING
        arrive(engine, vehicle, source.legs[vehicle].arrive)
        if not source.recording.is_certain and schedule(engine, source, vehicle) > now:
            if engine.world.rules.uncertain:
                expect_finish(engine, vehicle)
            return Status.RUNNING
    goes_on = True
    if state.phase >= Phase.TURN_FREE:
        finish(engine, vehicle)
        # If it is due again at once and nothing comes between, the queue would only hand it back.
        goes_on = state.due <= now < control.wake and not engine.router.between_events
    if not goes_on or state.phase >= Phase.TURN_FREE:
        pass
    elif state.phase == Phase.LEAVE:
        depart(engine, vehicle)
    elif state.phase == Phase.REVIEW and engine.plan.routes[vehicle].claimed > now:
        hold(engine, vehicle, engine.plan.routes[vehicle].claimed)
    elif state.phase == Phase.REVIEW and not engine.members[control.member].standby:
        hold(engine, vehicle, math.inf)
    else:
        control.slack = slack_of(engine, vehicle)
        return Status.ASK_WAIT if state.phase == Phase.DECIDE else Status.ASK_STANDBY
    schedule(engine, source, vehicle)
    return Status.RUNNING


@inlined
def _next_event(engine: Engine, source: Source) -> Status:
    """At equal times, calls come first, then cancellations, the router, and the vehicles. By
    visits the vehicles go before the router, which sees what has happened up to its time."""
    clock, control, state = engine.world.clock, engine.control, source.state
    if clock.halt:
        return Status.HALTED
    if 0 < len(engine.log) <= control.logged + control.calls + engine.world.rules.constrained:
        return Status.LOG_FULL
    first, routing = source.queue[FIRST], next_routing(engine)
    time = min(min(state.next_call, state.next_cancellation), min(routing, first.time))
    if time > state.until:
        state.next_event = time
        return Status.PAUSED
    if time == math.inf:
        end_day(engine)
        return Status.DONE
    if time == state.next_call:
        if control.calls == clock.room:
            return Status.NO_ROOM
        tell_call(engine, source)
        routing = next_routing(engine) if engine.world.rules.by_visits else control.wake
        if time == state.next_call or time < routing:
            return Status.RUNNING
    if time == state.next_cancellation:
        tell_cancellation(engine, source)
        return Status.RUNNING
    clock.now = time
    is_first = time < routing or (engine.world.rules.by_visits != 0 and time == first.time)
    if is_first and not routes_before(engine, first.vehicle):
        return _move_vehicle(engine, source, first.vehicle)
    if engine.world.rules.divert:
        tell_positions(engine, source)
    before_routing(engine)
    return _order_question(engine)


@inlined
def _ask(engine: Engine, question: Status) -> tuple[bool, float]:
    """Put a question to a compiled router or rule. Returns whether there is one, and the wait."""
    member, numbers = engine.members[engine.control.member], engine.numbers
    if question == Status.ASK_ROUTER and engine.router.address != IN_PYTHON:
        _call_router(engine.router.address, routing_of(engine), engine.options)
        return True, 0.0
    if question == Status.ASK_WAIT and member.waiting != IN_PYTHON:
        params = part(numbers, member.waiting_at, member.standby_at)
        return True, _call_waiting(member.waiting, engine, params)
    if question == Status.ASK_STANDBY and member.standby != IN_PYTHON:
        params = part(numbers, member.standby_at, member.assignment_at)
        stand_by(engine, engine.control.asking, _call_standby(member.standby, engine, params))
        return True, 0.0
    return False, 0.0


@inlined
def _follow_plan(engine: Engine, source: Source) -> None:
    changed, end = engine.plan.changed, after_routing(engine)
    if end > source.state.leaves:
        source.state.leaves = widen(source.queue, source.state.leaves, end)
    vehicle = next_member(changed, 0, end)
    while vehicle != NONE:
        if not keeps_its_time(engine, source, vehicle):
            schedule(engine, source, vehicle)
        remove_member(changed, vehicle)
        vehicle = next_member(changed, vehicle + 1, end)


@inlined
def _resume(engine: Engine, source: Source, answered: Status, wait: float) -> Status:
    """Go on from what the engine had stopped for."""
    if answered == Status.ASK_ORDER:
        return _order_question(engine)
    if answered == Status.ASK_ROUTER:
        _follow_plan(engine, source)
    elif answered == Status.NO_ROOM:
        move_vehicle_stops(engine)
    elif answered == Status.PAUSED:
        note_next_call(engine, source)
    elif answered == Status.ASK_WAIT or answered == Status.ASK_STANDBY:
        if answered == Status.ASK_WAIT:
            wait_or_depart(engine, engine.control.asking, wait)
        schedule(engine, source, engine.control.asking)
    return Status.RUNNING


@inlined
def advance(engine: Engine, source: Source, wait: float) -> Status:
    """Run until the day ends or the caller must act; `wait` answers a pending `ASK_WAIT`."""
    status, answered = engine.control.status, True
    while answered and status != Status.DONE:
        status = _resume(engine, source, status, wait)
        while status == Status.RUNNING:
            status = _next_event(engine, source)
        answered, wait = _ask(engine, status)
    engine.control.status = status
    return status
