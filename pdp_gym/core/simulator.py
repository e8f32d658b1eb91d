"""The simulator: a state machine that runs until someone outside must answer, and then goes on."""

import math

from pdp_gym.core.asking import decision_for, select_member, slack_of
from pdp_gym.core.day import IN_PYTHON, ROUTER, Book, Day, Phase, Slots, open_day, routing_of
from pdp_gym.core.journeys import carry_on, courier_pay, depart
from pdp_gym.core.morning import begin, reveal
from pdp_gym.core.moves import (
    drop_spare_vehicles,
    enrol,
    go_home,
    hold,
    reconsider,
    serve_next,
)
from pdp_gym.core.plan import in_service
from pdp_gym.core.pool import close_pool
from pdp_gym.core.rounds import after_routing, before_routing, put_orders_to_policy
from pdp_gym.core.standby import stand_by
from pdp_gym.core.world import EPS, LEFT_OUT, NONE, Status
from pdp_policies._jit import compiled, inlined
from pdp_policies.common.errors import InputError
from pdp_policies.rules.rule import STANDBY, WAITING

_call_router, _call_waiting, _call_standby = ROUTER.call, WAITING.call, STANDBY.call


@inlined
def cost_so_far(day: Day) -> float:
    rules, clock = day.world.rules, day.world.clock
    return (
        rules.vehicle_cost * clock.used
        + rules.distance_cost * clock.distance
        + rules.time_cost * clock.travel_time
        + rules.lateness_cost * clock.lateness
        + rules.overtime_cost * clock.overtime
        + (rules.delay_cost * clock.delay + rules.unserved_cost * clock.unserved + clock.surcharge)
    )


@inlined
def _next_routing(day: Day) -> float:
    rules, clock, period = day.world.rules, day.world.clock, day.book.dispatch[0].period
    time = day.calls[clock.known].release if clock.known < rules.requests else math.inf
    if rules.waves:
        return min(time, clock.wake)
    time = min(time, clock.wake, clock.next_cancel)
    if period > 0.0 and clock.open_stops:
        step = math.floor((clock.routed_at - rules.start) / period + 1e-6) + 1
        time = min(time, rules.start + step * period)
    return time


@inlined
def _adopt_plan(day: Day) -> None:
    """After the router: enrol new vehicles, and ask again for those whose route has changed."""
    world, plan, clock = day.world, day.plan, day.world.clock
    for request in range(clock.first_new, clock.known):
        plan.links[2 * request].pinned = 0
        if plan.links[2 * request].vehicle == NONE:
            raise InputError(LEFT_OUT)
    drop_spare_vehicles(day)
    for vehicle in range(clock.opened):
        route, seen = plan.routes[vehicle], day.fleet[vehicle]
        if route.touched:
            if vehicle >= clock.enrolled:
                enrol(day, vehicle)
            route.touched, seen.stops_left = 0, route.length
            seen.active = in_service(world, plan, vehicle)
            reconsider(day, vehicle)
    clock.enrolled = clock.opened


@inlined
def _leave(day: Day, vehicle: int) -> None:
    if not day.world.rules.simple:
        depart(day, vehicle)
    elif day.plan.routes[vehicle].length:
        serve_next(day, vehicle)
    else:
        go_home(day, vehicle)


@inlined
def advance(day: Day, wait: float) -> Status:
    """Run until the day ends or the caller must act; `wait` answers a pending `ASK_WAIT`."""
    rules, clock, drivers, book = day.world.rules, day.world.clock, day.drivers, day.book
    status, vehicle, slack, dispatch = clock.status, clock.asking, 0.0, book.dispatch[0]
    if status == Status.ASK_WAIT:
        slack = slack_of(day, vehicle)
    while status != Status.DONE:
        if status == Status.ASK_ORDER:
            if not rules.simple and put_orders_to_policy(day):
                break
            status = Status.ASK_ROUTER
            if dispatch.router == IN_PYTHON:
                break
            _call_router(dispatch.router, routing_of(day), book.options)
        if status == Status.ASK_ROUTER and rules.simple:
            _adopt_plan(day)
        elif status == Status.ASK_ROUTER:
            after_routing(day)
        elif status == Status.ASK_WAIT:
            wait = min(wait, slack)
            if rules.meals and wait > 0.0:
                wait = float(math.floor(wait + EPS))
            if wait > 0.0:
                drivers[vehicle].phase, drivers[vehicle].due = Phase.LEAVE, clock.now + wait
            else:  # also for NaN
                _leave(day, vehicle)
        status = Status.RUNNING
        if clock.halt or (dispatch.logging and clock.log_size + rules.log_room > len(day.log)):
            status = Status.HALTED if clock.halt else Status.LOG_FULL
            break

        due = math.inf
        for other in range(clock.enrolled):
            if drivers[other].due < due:
                vehicle, due = other, drivers[other].due
        routing = _next_routing(day)
        if due == math.inf and routing == math.inf:
            if not rules.simple:
                close_pool(day)
            status = Status.DONE
            break
        # A router that works between events has its say before a vehicle is sent on.
        between = dispatch.between_events and clock.open_stops and due > clock.routed_at
        if routing <= due or (between and drivers[vehicle].phase == Phase.DECIDE):
            clock.now = clock.routed_at = min(routing, due)
            reveal(day)
            if day.job.members > 1:
                select_member(day)
            if not rules.simple:
                before_routing(day)
            status = Status.ASK_ORDER
            continue

        clock.now, member, phase = due, book.members[clock.member], drivers[vehicle].phase
        if phase == Phase.DECIDE:
            status = Status.ASK_WAIT
            if member.waiting == IN_PYTHON:
                break
            slack = slack_of(day, vehicle)
            params = book.numbers[member.waiting_at : member.standby_at]
            wait = _call_waiting(member.waiting, decision_for(day, vehicle, slack), params)
        elif phase == Phase.LEAVE:
            _leave(day, vehicle)
        elif phase != Phase.REVIEW:
            carry_on(day, vehicle)
        elif day.plan.routes[vehicle].claimed > clock.now:
            hold(day, vehicle, day.plan.routes[vehicle].claimed)
        elif member.standby == IN_PYTHON:
            status = Status.ASK_STANDBY
            break
        elif member.standby:
            decision = decision_for(day, vehicle, slack_of(day, vehicle))
            params = book.numbers[member.standby_at : member.assignment_at]
            stand_by(day, vehicle, _call_standby(member.standby, decision, params))
        else:
            hold(day, vehicle, math.inf)
    clock.status, clock.asking = status, vehicle
    return status


@compiled
def play(book: Book, slots: Slots, last_job: int, wait: float) -> Status:
    """Play the jobs from `clock.job` to `last_job` in the first slot; stop as `advance` does.

    A status of `DONE` on entry means that the job has not begun.
    """
    clock = slots.clocks[0]
    while True:
        day = open_day(book, slots, 0)
        job = day.job
        if clock.status == Status.DONE:
            begin(day, job.share, job.draw, job.seed)
        if advance(day, wait) != Status.DONE:
            return clock.status
        job.cost, job.vehicles, job.distance = cost_so_far(day), clock.used, clock.distance
        job.travel_time, job.lateness = clock.travel_time, clock.lateness
        job.overtime, job.log_end = clock.overtime, clock.log_size
        job.delay, job.unserved, job.cancelled = clock.delay, clock.unserved, clock.cancelled
        job.kitchen_wait = job.pay = math.nan
        if day.world.rules.meals:
            job.kitchen_wait, job.pay = clock.kitchen_wait, courier_pay(day)
        if clock.job == last_job:
            return clock.status
        clock.job += 1
