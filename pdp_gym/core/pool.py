"""The known orders that are in no route, on a day that is not simple."""

import math

from pdp_gym.core.day import Day, write_log
from pdp_gym.core.fitting import cheapest_fit
from pdp_gym.core.luck import Chance, draws, fate_of
from pdp_gym.core.plan import insert
from pdp_gym.core.travel import departure, hand_overs, leave_by, measure_leg
from pdp_gym.core.world import (
    EPS,
    LEFT_OUT,
    NONE,
    REAL_FLEET,
    Order,
    Plan,
    State,
    World,
    put_stop,
    spec_of,
)
from pdp_gym.model.visits import CANCELLED, UNSERVED
from pdp_policies._jit import compiled, deferred, inlined
from pdp_policies.common.errors import InputError
from pdp_policies.decisions.records import SHORTEST_STEP
from pdp_policies.demand.sites import note_site

_REVIEW_STEP = 0.02  # of the day: a held order is looked at again at least this often


@compiled
def _latest_pickup(world: World, request: int) -> float:
    """For the fastest vehicle, whatever it must do afterwards."""
    spec, first, second = (
        spec_of(world, world.rules.specs),
        world.stops[2 * request],
        world.stops[2 * request + 1],
    )
    effort = measure_leg(world, spec, 2 * request, 2 * request + 1)[1]
    before, after = hand_overs(world, 2 * request, 2 * request + 1)
    effort *= spec.speed / (world.rules.speed * world.rules.fastest)
    leave = departure(world, second.close - after, effort) - before
    return min(first.close, leave - first.service)


@compiled
def last_from_depot(world: World, pickup: int) -> float:
    """The latest time at which a vehicle can leave the depot, serve a request, and end its day."""
    spec, depot, stops = spec_of(world, world.rules.specs), len(world.stops) - 1, world.stops
    put_stop(stops[depot], spec.x, spec.y, spec.place, spec.until)
    time = spec.until if spec.open_route else leave_by(world, spec, pickup + 1, depot, spec.until)
    time = min(time - stops[pickup + 1].service, stops[pickup + 1].close)
    time = leave_by(world, spec, pickup, pickup + 1, time) - stops[pickup].service
    return leave_by(world, spec, depot, pickup, min(time, stops[pickup].close))


@compiled
def waves_left(world: World, request: int) -> int:
    """The later waves that could still serve a request."""
    rules = world.rules
    if rules.wave_period == 0.0:
        return 0
    last = min(last_from_depot(world, 2 * request) - rules.wave_lead, rules.last_wave)
    return max(int((last - world.clock.now) / rules.wave_period + 1e-12), 0)


@compiled
def review_time(world: World, plan: Plan, request: int, vehicle: int) -> float:
    """Until when an order can be held that this vehicle could take; the present, if it must go."""
    rules, now = world.rules, world.clock.now
    if rules.waves:
        return now + rules.wave_period * min(waves_left(world, request), 1)
    spec, head, length = spec_of(world, vehicle), plan.routes[vehicle].head, rules.end - rules.start
    time = leave_by(world, spec, head, 2 * request, world.orders[request].last)
    time = min(time, now + _REVIEW_STEP * length)
    if not rules.closed:
        time = min(time, last_from_depot(world, 2 * request))
    time = float(math.floor(time)) if rules.meals else time
    return time if time >= now + SHORTEST_STEP * length else now


@compiled
def admit(day: Day, request: int) -> None:
    """Put a request that has just been revealed in the pool."""
    world, rules, clock = day.world, day.world.rules, day.world.clock
    order, call, fate = world.orders[request], day.calls[request], fate_of(day, request)
    first, second = world.stops[2 * request], world.stops[2 * request + 1]
    order.called, order.state, order.review, order.price = (
        call.called,
        State.NEW,
        math.inf,
        math.inf,
    )
    order.delay_from = day.book.delay_from[rules.requests_at + call.source]
    order.pickup_close, order.delivery_close = first.close, second.close
    if rules.meals:
        order.pickup_half, order.delivery_half = first.service / 2, second.service / 2
        first.service, second.service = 0.0, order.delivery_half
    order.last = _latest_pickup(world, request)
    call.cancel, (chance, share) = (
        fate.cancel,
        draws(clock.luck, fate.key, Chance.CANCELLATION.value),
    )
    if call.cancel == math.inf and chance < rules.cancel_rate:
        read = day.book.requests[rules.requests_at + call.source]
        called = max(fate.call, rules.start)
        call.cancel = called + share * max(min(read.pickup_close, rules.end) - called, 0.0)
    if rules.meals and call.cancel < math.inf:
        call.cancel = float(math.ceil(call.cancel))
    clock.next_cancel = min(clock.next_cancel, call.cancel)
    world.pool[clock.waiting], clock.waiting = request, clock.waiting + 1
    if rules.ceiling:
        clock.centre_x += (first.x - clock.centre_x) / (request + 1)
        clock.centre_y += (first.y - clock.centre_y) / (request + 1)
        elapsed = (call.called - rules.start) / (rules.end - rules.start)
        clock.sites = note_site(day.sites, clock.sites, (first.x, first.y, first.place), elapsed)


@compiled
def find_next_cancellation(day: Day) -> None:
    clock, orders = day.world.clock, day.world.orders
    while clock.first_unpicked < clock.known and orders[clock.first_unpicked].state > State.PLANNED:
        clock.first_unpicked += 1
    clock.next_cancel = math.inf
    for request in range(clock.first_unpicked, clock.known):
        if orders[request].state <= State.PLANNED:
            clock.next_cancel = min(clock.next_cancel, day.calls[request].cancel)


@deferred(REAL_FLEET)
def lose(day: Day, request: int, how: int, time: float) -> None:
    """An order that is in no route is `UNSERVED` or `CANCELLED`."""
    clock, stop, call = day.world.clock, day.world.stops[2 * request], day.calls[request]
    day.world.orders[request].state = State.UNSERVED if how == UNSERVED else State.CANCELLED
    clock.unserved += how == UNSERVED
    clock.cancelled += how == CANCELLED
    clock.open_stops -= 2
    write_log(day, how, 2 * call.source, (time, time, time, time), stop.x, stop.y)
    if how == UNSERVED and call.cancel == clock.next_cancel < math.inf:
        find_next_cancellation(day)


@inlined
def _expiry(world: World, order: Order) -> float:
    """After this, no vehicle can serve it."""
    rules = world.rules
    if rules.soft:
        return max(rules.end, order.called) if order.state == State.WAITING else math.inf
    return max(min(order.last, rules.closing), order.called)


@compiled
def expire(day: Day) -> None:
    """Give up the orders that it is too late for, unless they were cancelled in time."""
    for request in day.world.pool[: day.world.clock.waiting]:
        order = day.world.orders[request]
        expiry = _expiry(day.world, order)
        if order.state <= State.HELD and expiry + 2 * EPS < min(
            day.world.clock.now, day.calls[request].cancel
        ):
            lose(day, request, UNSERVED, expiry)


@compiled
def tidy_pool(world: World, plan: Plan) -> None:
    """Strike from the list what has been planned or lost."""
    kept = 0
    for request in world.pool[: world.clock.waiting]:
        if plan.links[2 * request].vehicle != NONE:
            world.orders[request].state = State.PLANNED
        elif world.orders[request].state <= State.HELD:
            world.pool[kept], kept = request, kept + 1
    world.clock.waiting = kept


@compiled
def settle_pool(day: Day) -> None:
    """After the router: try the waiting orders in the routes that changed, and set the alarm."""
    world, plan, rules, clock = day.world, day.plan, day.world.rules, day.world.clock
    clock.wake, clock.stirred = math.inf, 0
    for request in world.pool[: clock.waiting]:
        order, link = world.orders[request], plan.links[2 * request]
        link.pinned = 0
        if link.vehicle == NONE and order.state == State.NEW:
            raise InputError(LEFT_OUT)
        if link.vehicle == NONE and order.state == State.WAITING:
            where = cheapest_fit(world, plan, 2 * request, 0.0, True)
            if where.vehicle != NONE:
                insert(world, plan, 2 * request, where)
        if link.vehicle == NONE and order.state == State.HELD:
            clock.wake = min(clock.wake, order.review)
    tidy_pool(world, plan)
    if rules.waves:
        # Counted from the start, so that rounding cannot add up.
        wave = round((clock.now - rules.start) / max(rules.wave_period, EPS)) + 1
        time = rules.start + wave * rules.wave_period
        clock.wake = (
            time if clock.waiting and clock.now < time <= rules.last_wave + EPS else math.inf
        )


@deferred(REAL_FLEET)
def close_pool(day: Day) -> None:
    """At the end of the day."""
    world = day.world
    for request in world.pool[: world.clock.waiting]:
        expiry = min(_expiry(world, world.orders[request]), max(world.rules.end, world.clock.now))
        cancel = day.calls[request].cancel
        lose(day, request, CANCELLED if cancel <= expiry else UNSERVED, min(cancel, expiry))
    world.clock.waiting = 0
