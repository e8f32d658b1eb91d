"""What side constraints ask of a vehicle as it sets off: a wait, a break, or the end of its shift
before.

A break needs no event of its own. The time that a vehicle has stood counts toward it, and it is
logged when the vehicle leaves or goes off duty. So an order can still cut a break short that can
come later.
"""

import math
from enum import IntEnum

from pdp_gym.core.schedule.constrained_timing import days_distance, next_shift, time_constrained
from pdp_gym.core.schedule.timetable import find_schedule, latest_leave, lay_out
from pdp_gym.core.schedule.timing import relax_windows
from pdp_gym.core.state.containers import add_member
from pdp_gym.core.state.engine import Engine, Phase
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, Insertion, put_stop, scratch_stop, spec_of
from pdp_gym.model.visits import BREAK_VISIT
from pdp_policies._jit import compiled, deferred, inlined


class Clearance(IntEnum):
    GO = 0
    WAIT = 1  # its next event has been set
    STAND_BY = 2  # drive to the scratch stop, which is at its next stop's place, for the break


@deferred(Feature.SIDE_CONSTRAINTS)
def last_leave(engine: Engine, vehicle: int) -> float:
    """When a standing vehicle must leave; or, if it has nowhere to go, when its shift ends."""
    route = engine.plan.routes[vehicle]
    if route.parked and not route.length:
        return spec_of(engine.world, vehicle).until
    return latest_leave(engine.world, engine.plan, vehicle)


@compiled
def _log_break(engine: Engine, vehicle: int) -> None:
    """It was taken at the route's head, as soon as it could be."""
    route, duty = engine.plan.routes[vehicle], engine.world.duties[vehicle]
    start = max(route.ready, duty.break_from)
    if len(engine.log):
        row = engine.log[engine.control.logged]
        row.vehicle, row.stop, row.x, row.y = vehicle, BREAK_VISIT, route.x, route.y
        row.leave, row.arrive, row.start, row.end = start, start, start, start + duty.break_minutes
        engine.control.logged += 1
    duty.break_minutes = 0.0


@inlined
def _is_still_out(engine: Engine, vehicle: int) -> bool:
    """Whether the vehicle has not finished an earlier shift."""
    world, shift = engine.world, next_shift(engine.world, vehicle, vehicle)
    while shift != NONE:
        route = engine.plan.routes[shift]
        is_earlier = spec_of(world, shift).begin < spec_of(world, vehicle).begin
        if is_earlier and (route.length or (route.used and not world.duties[shift].is_over)):
            return True
        shift = next_shift(world, vehicle, shift)
    return False


@inlined
def _go_off_duty(engine: Engine, vehicle: int) -> None:
    """A later shift that has begun meanwhile starts only now."""
    world, plan, duty = engine.world, engine.plan, engine.world.duties[vehicle]
    free, shift = plan.routes[vehicle].ready, next_shift(world, vehicle, vehicle)
    if plan.routes[vehicle].used and duty.break_minutes > 0.0:
        free = max(free, duty.break_from) + duty.break_minutes
        _log_break(engine, vehicle)
        time_constrained(world, plan, vehicle)
    duty.is_over = 1
    while shift != NONE:
        route, other = plan.routes[shift], world.duties[shift]
        is_later = spec_of(world, shift).begin > spec_of(world, vehicle).begin and not route.used
        is_delayed = is_later and plan.routes[vehicle].used and free > route.ready + EPS
        if is_delayed:
            route.ready = free
            relax_windows(world, plan, shift)
        if other.is_blocked:
            other.is_blocked, engine.vehicles[shift].due = 0, max(world.clock.now, route.ready)
            add_member(plan.changed, shift)
            engine.control.wake = world.clock.now  # after the router, it is entered in the queue
        shift = next_shift(world, vehicle, shift)


@deferred(Feature.SIDE_CONSTRAINTS)
def clear_to_leave(engine: Engine, vehicle: int) -> int:
    """The `Clearance` of a vehicle whose policy has let it go."""
    world, plan, route = engine.world, engine.plan, engine.plan.routes[vehicle]
    duty, state, now = world.duties[vehicle], engine.vehicles[vehicle], world.clock.now
    if route.parked and not route.length:
        _go_off_duty(engine, vehicle)
        return Clearance.GO.value
    if not route.used and _is_still_out(engine, vehicle):
        state.phase, state.due, duty.is_blocked = Phase.TURN_FREE, math.inf, 1
        return Clearance.WAIT.value
    if max(duty.timed_at, route.ready) < now:
        time_constrained(world, plan, vehicle)
    first = plan.links[route.head].next
    gap, stop = world.gaps[first], world.stops[first]
    if gap.leave > now + EPS:
        state.phase, state.due = Phase.LEAVE, gap.leave
        return Clearance.WAIT.value
    if gap.has_break == 1:
        _log_break(engine, vehicle)
    elif gap.has_break == 2 and first != route.tail:
        put_stop(world.stops[scratch_stop(world)], stop.x, stop.y, stop.place, math.inf)
        return Clearance.STAND_BY.value
    return Clearance.GO.value


@deferred(Feature.SIDE_CONSTRAINTS)
def note_leaving(engine: Engine, vehicle: int, time: float) -> None:
    """Start the clock of its route. A vehicle that has worked another shift is paid for."""
    world, duty = engine.world, engine.world.duties[vehicle]
    duty.left, duty.is_over, shift = min(duty.left, time), 0, next_shift(world, vehicle, vehicle)
    while shift != NONE:
        engine.plan.routes[vehicle].used |= engine.plan.routes[shift].used
        shift = next_shift(world, vehicle, shift)


@deferred(Feature.SIDE_CONSTRAINTS)
def choose_window(engine: Engine, stop: int) -> None:
    """A vehicle that leaves for a stop's second window waits for that, however early it is."""
    own, reopens = engine.world.stops[stop], engine.world.terms[stop // 2].closed_until[stop % 2]
    if engine.plan.links[stop].start >= reopens:
        own.open = max(own.open, reopens)


@deferred(Feature.SIDE_CONSTRAINTS)
def late_between_windows(engine: Engine, stop: int, start: float) -> float:
    """Of a start after a stop's first window, and before its second; otherwise 0 or less."""
    terms = engine.world.terms[stop // 2]
    return start - terms.closed_from[stop % 2] if start < terms.closed_until[stop % 2] else 0.0


@deferred(Feature.SIDE_CONSTRAINTS)
def can_go_on_from(engine: Engine, vehicle: int, time: float, farther: float) -> bool:
    """Whether the route keeps its limits if the vehicle is free at the scratch stop at this time,
    and has by then driven so much `farther` than is booked."""
    world, plan, route = engine.world, engine.plan, engine.plan.routes[vehicle]
    duty, spot = world.duties[vehicle], scratch_stop(world)
    head, ready, left = route.head, route.ready, duty.left
    plan.links[spot].next = plan.links[head].next
    route.head, route.ready, duty.left = spot, time, min(left, world.clock.now)
    tail = lay_out(world, plan, NONE, Insertion(0.0, vehicle, NONE, NONE), False, True)
    fits = find_schedule(world, plan, vehicle, tail)[0] == 0
    route.head, route.ready, duty.left = head, ready, left
    distance = days_distance(world, vehicle) - duty.distance + farther
    for index in range(1, tail + 1):
        distance += world.steps[index].length
    return fits and distance <= duty.max_distance + EPS


@deferred(Feature.SIDE_CONSTRAINTS)
def clear_to_stand_by(engine: Engine, vehicle: int, arrival: float, length: float) -> bool:
    """Whether an idle vehicle may drive to the scratch stop. A break that is due comes first."""
    route, duty = engine.plan.routes[vehicle], engine.world.duties[vehicle]
    minutes, now = duty.break_minutes, engine.world.clock.now
    is_due = minutes > 0.0 and now >= duty.break_from
    if is_due and now < max(route.ready, duty.break_from) + minutes - EPS:
        return False
    if not route.used and _is_still_out(engine, vehicle):
        return False
    duty.break_minutes = 0.0 if is_due else minutes
    may_go, duty.break_minutes = can_go_on_from(engine, vehicle, arrival, length), minutes
    if may_go and is_due:
        _log_break(engine, vehicle)
    return may_go
