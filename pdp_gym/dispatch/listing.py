"""Write the engine's plan into a table: the legs begun, the stops that remain, and the orders that
are in no route, each with its reason."""

import math

from pdp_gym.core.events.arrivals import service_start, service_time
from pdp_gym.core.events.pool import expiry_of
from pdp_gym.core.schedule.constrained_insertion import note_reason
from pdp_gym.core.schedule.insertion import cheapest
from pdp_gym.core.schedule.travel import hand_overs, joins_visit
from pdp_gym.core.state.engine import NO_LEG, Engine, Phase
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, OrderState, spec_of
from pdp_gym.model.visits import BREAK_VISIT, DOCK_VISIT, STANDBY_VISIT, Reason
from pdp_gym.play.source import Source
from pdp_policies._jit import FloatTable, IntArray, compiled, deferred, inlined

COLUMNS = ("vehicle", "code", "x", "y", "place", "leave", "arrive", "start", "end", "late")
"""Of a visit. Its code is that of the log. An order's row begins with its ticket and its reason."""
_AFTER = 1e-6  # how long after its last moment an order is seen to be lost


@compiled
def reason_for(engine: Engine, request: int) -> int:
    """Why no vehicle can take an order."""
    world, order, now = engine.world, engine.world.orders[request], engine.world.clock.now
    if world.rules.constrained:
        note_reason(world, engine.plan, request)
        return world.terms[request].reason
    first, second = world.stops[2 * request], world.stops[2 * request + 1]
    on_duty, fits, load = False, False, first.load
    for vehicle in range(world.clock.opened + 1 - world.rules.closed):
        spec = spec_of(world, vehicle)
        works = spec.until >= max(now, first.open) and spec.begin <= first.close
        if (works or world.rules.soft) and not engine.vehicles[vehicle].removed:
            on_duty, fits = True, fits or load <= spec.capacity + EPS
    if not fits:
        return Reason.NO_ROOM.value if on_duty else Reason.OFF_DUTY.value
    if order.last < now or load == 0.0:
        return Reason.TOO_FAR.value
    first.load = second.load = 0.0
    fits_in_time = cheapest(world, engine.plan, 2 * request, 0.0).vehicle != NONE
    first.load, second.load = load, -load
    return Reason.NO_ROOM.value if fits_in_time else Reason.TOO_FAR.value


@inlined
def _put_visit(
    engine: Engine, out: FloatTable, row: int, stop: int, times: tuple[float, float, float, float]
) -> None:
    """The columns from `leave` on."""
    out[row, 5], out[row, 6], out[row, 7], out[row, 8] = times
    out[row, 9] = 0.0
    if stop != NONE:
        order = engine.world.orders[stop // 2]
        late = times[2] - (order.delivery_close if stop % 2 else order.pickup_close)
        out[row, 9] = late if late > _AFTER else 0.0


@compiled
def _put_leg(engine: Engine, source: Source, vehicle: int, out: FloatTable, row: int) -> None:
    leg, truth, now = engine.legs[vehicle], source.legs[vehicle], engine.world.clock.now
    arrive = truth.arrive if truth.arrive < math.inf else max(truth.estimate, now)
    start = service_start(engine, vehicle, arrive)
    end = max(start + service_time(engine, vehicle), now)
    out[row, 0], out[row, 1] = vehicle, STANDBY_VISIT if leg.code == NO_LEG else leg.code
    out[row, 2], out[row, 3], out[row, 4] = leg.x, leg.y, leg.place
    stop = leg.target if leg.code >= 0 else NONE
    _put_visit(engine, out, row, stop, (leg.leave, arrive, start, end))


@inlined
def list_departures(engine: Engine, source: Source, out: FloatTable) -> int:
    """The legs that nobody outside has heard of. A vehicle that was turned, and is to wait, is
    sent to where it is. Returns their number."""
    row = 0
    for vehicle in range(engine.control.enrolled):
        truth, drives = source.legs[vehicle], engine.vehicles[vehicle].phase >= Phase.ARRIVE
        is_halted = not drives and truth.arrive == math.inf
        if is_halted:
            truth.arrive = engine.world.clock.now
        if is_halted or (drives and truth.is_untold):
            _put_leg(engine, source, vehicle, out, row)
            if is_halted:
                out[row, 5] = truth.arrive
            row, truth.is_untold = row + 1, 0
    return row


@deferred(Feature.SIDE_CONSTRAINTS)
def _before_leg(
    engine: Engine, vehicle: int, stop: int, time: float, out: FloatTable, row: int
) -> tuple[float, float, int]:
    """List a break that comes before a stop. Returns when the vehicle leaves for the stop if it is
    free at this time, how long it is on a break after arriving, and the next free row."""
    world, route, links = engine.world, engine.plan.routes[vehicle], engine.plan.links
    gap, duty, before = world.gaps[stop], world.duties[vehicle], links[stop].previous
    leave = max(time, gap.leave)
    if not (gap.has_break and duty.break_minutes > 0.0 and (route.used or route.length)):
        return leave, 0.0, row
    since = route.ready if before == route.head else time
    if gap.has_break == 2:
        since, before = leave + links[before].time - gap.setup, stop
        before = before if world.stops[stop].counted else links[stop].previous
    start, place = max(since, duty.break_from), world.stops[before]
    end = start + duty.break_minutes
    out[row, 0], out[row, 1] = vehicle, BREAK_VISIT
    out[row, 2], out[row, 3], out[row, 4] = place.x, place.y, place.place
    _put_visit(engine, out, row, NONE, (start, start, start, end))
    row += end > world.clock.now
    return (leave, end - since, row) if gap.has_break == 2 else (max(leave, end), 0.0, row)


@inlined
def _put_stop(
    engine: Engine,
    out: FloatTable,
    at: tuple[int, int, int],
    times: tuple[float, float, float, float],
) -> None:
    """`at` has the row, the vehicle and the stop."""
    row, vehicle, stop = at
    own = engine.world.stops[stop]
    out[row, 0], out[row, 1] = vehicle, 2 * engine.tickets[stop // 2] + stop % 2
    out[row, 2], out[row, 3], out[row, 4] = own.x, own.y, own.place
    _put_visit(engine, out, row, stop, times)


@inlined
def _put_in_visit(
    engine: Engine, out: FloatTable, at: tuple[int, int, int], arrival: float, time: float
) -> float:
    """A stop for which the vehicle is free at this time. Returns the end of its service."""
    own = engine.world.stops[at[2]]
    start = max(time, own.open)
    _put_stop(engine, out, at, (time, time, start, start + own.service))
    out[at[0], 9] = max(arrival - own.close, 0.0)
    return start + own.service


@inlined
def _list_present_visit(
    engine: Engine, source: Source, vehicle: int, out: FloatTable, row: int
) -> tuple[float, int]:
    """The leg under way, and the stops that are final. Returns their end, and the next free row."""
    leg, links = engine.legs[vehicle], engine.plan.links
    first = engine.vehicles[vehicle].next_committed
    _put_leg(engine, source, vehicle, out, row)
    if leg.is_closed:  # the stops come at the visit's expected end, after any queue
        stop, begin = first, engine.plan.routes[vehicle].docked_until
        while stop != NONE:
            stop, begin = links[stop].next, begin - engine.world.stops[stop].service
        queueing = max(begin - out[row, 8], 0.0)
        out[row, 7], out[row, 8] = out[row, 7] + queueing, out[row, 8] + queueing
    stop, time, row = first, out[row, 8], row + 1
    while stop != NONE:
        time = _put_in_visit(engine, out, (row, vehicle, stop), leg.reached, time)
        stop, row = links[stop].next, row + 1
    return time, row


@inlined
def _put_dock(
    engine: Engine, out: FloatTable, at: tuple[int, int, int], leave: float, arrival: float
) -> float:
    """The row of a visit to the place of a stop. Returns when its own stops can begin."""
    row, vehicle, stop = at
    own, end = engine.world.stops[stop], arrival + engine.world.rules.visit_time
    out[row, 0], out[row, 1] = vehicle, DOCK_VISIT
    out[row, 2], out[row, 3], out[row, 4] = own.x, own.y, own.place
    _put_visit(engine, out, row, NONE, (min(leave, arrival), arrival, arrival, end))
    return end


@deferred(Feature.VISITS)
def _list_visits(engine: Engine, source: Source, vehicle: int, out: FloatTable, row: int) -> int:
    """`list_route` by visits: each has a row of its own, before those of its stops. Only the queue
    that a vehicle is in is allowed for."""
    world, links, route = engine.world, engine.plan.links, engine.plan.routes[vehicle]
    leg, state = engine.legs[vehicle], engine.vehicles[vehicle]
    time, arrival = max(route.ready, world.clock.now), world.stops[route.home].open
    is_under_way = vehicle < engine.control.enrolled and state.phase >= Phase.ARRIVE
    if is_under_way and (leg.code >= 0 or leg.code == DOCK_VISIT):
        time, row = _list_present_visit(engine, source, vehicle, out, row)
        if leg.is_closed and arrival > -math.inf:  # its next place is fixed
            time, row = _put_dock(engine, out, (row, vehicle, route.home), time, arrival), row + 1
    before, stop = route.home, links[route.home].next
    while stop != route.tail:
        if not joins_visit(world, before, stop):
            arrival = time + links[before].time - world.rules.visit_time
            time, row = _put_dock(engine, out, (row, vehicle, stop), time, arrival), row + 1
        time = _put_in_visit(engine, out, (row, vehicle, stop), arrival, time)
        before, stop, row = stop, links[stop].next, row + 1
    return row


@compiled
def list_route(engine: Engine, source: Source, vehicle: int, out: FloatTable, row: int) -> int:
    """The stops that remain, from the one under way. Returns the next free row."""
    if engine.world.rules.by_visits:
        return _list_visits(engine, source, vehicle, out, row)
    world, links, route = engine.world, engine.plan.links, engine.plan.routes[vehicle]
    state, time = engine.vehicles[vehicle], max(route.ready, engine.world.clock.now)
    is_enrolled = vehicle < engine.control.enrolled
    if is_enrolled and state.phase >= Phase.ARRIVE and engine.legs[vehicle].code >= 0:
        _put_leg(engine, source, vehicle, out, row)
        truth = source.legs[vehicle]  # its report may await its turn
        is_over = max(truth.arrive, truth.finish) <= world.clock.now
        time, row = world.clock.now if is_over else out[row, 8], row + (not is_over)
    elif is_enrolled and state.phase == Phase.LEAVE and state.due < math.inf:
        time = max(time, state.due) if state.first_seen == links[route.head].next else time
    before, stop = route.head, links[route.head].next
    is_committed = is_enrolled and state.next_committed != NONE and stop == route.tail
    stop = state.next_committed if is_committed else stop
    while stop != route.tail and stop != NONE:
        own, (first_half, second_half) = world.stops[stop], hand_overs(world, before, stop)
        way, rest = links[before].time, 0.0
        if world.rules.constrained:
            time, rest, row = _before_leg(engine, vehicle, stop, time, out, row)
        if is_committed:  # its times were fixed as it was planned
            time, way = min(time, links[stop].start), max(links[stop].start - time, 0.0)
        start = max(time + way + rest, own.open)
        if world.rules.constrained:  # it may be planned for its second window
            start = max(start, links[stop].start)
        times = time + first_half, time + way - second_half, start, start + own.service
        _put_stop(engine, out, (row, vehicle, stop), times)
        row += world.orders[stop // 2].state != OrderState.CANCELLED
        before, stop, time = stop, links[stop].next, start + own.service
    if world.rules.constrained and stop == route.tail:
        row = _before_leg(engine, vehicle, stop, time, out, row)[2]
    return row


@inlined
def _note_reason(engine: Engine, request: int, reasons: IntArray) -> int:
    """The reason that was found when no vehicle could first take it."""
    ticket = engine.tickets[request]
    if engine.world.orders[request].state == OrderState.HELD:
        reasons[ticket] = Reason.TOO_DEAR.value
    elif reasons[ticket] <= Reason.TOO_DEAR.value:
        reasons[ticket] = reason_for(engine, request)
    return reasons[ticket]


@compiled
def list_unplanned(
    engine: Engine, reasons: IntArray, look_for_lost: bool, out: FloatTable, row: int
) -> tuple[int, float]:
    """The orders in the buffer and the pool, and those that have newly been lost, whose reasons
    become negative. Returns the next free row, and when another may be lost."""
    world, now, next_loss = engine.world, engine.world.clock.now, math.inf
    for entry in engine.buffer[: engine.control.buffered]:
        if engine.calls[entry.call].cancelled == math.inf:
            out[row, 0], out[row, 1], row = entry.ticket, Reason.NOT_DUE.value, row + 1
    for request in world.pool[: world.clock.waiting]:
        order, ticket = world.orders[request], engine.tickets[request]
        if order.state <= OrderState.HELD and reasons[ticket] >= 0:
            reason, expiry = _note_reason(engine, request, reasons), expiry_of(world, order)
            if expiry + 2 * EPS < now:  # the engine finds that out at the router's next run
                reason = reasons[ticket] = -reason
            else:
                next_loss = min(next_loss, expiry + _AFTER * max(1.0, abs(expiry) * _AFTER))
            out[row, 0], out[row, 1], row = ticket, reason, row + 1
    for request in range(world.clock.known if look_for_lost else 0):
        ticket = engine.tickets[request]
        if world.orders[request].state == OrderState.UNSERVED and reasons[ticket] >= 0:
            reasons[ticket] = -(reasons[ticket] or reason_for(engine, request))
            out[row, 0], out[row, 1], row = ticket, reasons[ticket], row + 1
    return row, next_loss
