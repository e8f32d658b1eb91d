"""The pool: the orders that have reached the router, and are in no route."""

import math

from pdp_gym.core.schedule.constrained_insertion import note_reason
from pdp_gym.core.schedule.insertion import best_in_route
from pdp_gym.core.schedule.plan import insert
from pdp_gym.core.schedule.travel import leave_by, next_decision, round_down
from pdp_gym.core.state.containers import next_member
from pdp_gym.core.state.engine import Engine
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import (
    EPS,
    NONE,
    NOWHERE,
    Insertion,
    Order,
    OrderState,
    Plan,
    World,
    in_service,
    put_stop,
    scratch_stop,
    spec_of,
    terms_of,
)
from pdp_gym.model.visits import Reason
from pdp_policies._jit import compiled, deferred, inlined
from pdp_policies.common.errors import InputError
from pdp_policies.decisions.records import SHORTEST_STEP

_REVIEW_STEP = 0.02  # of the day: a held order is looked at again at least this often
_LEFT_OUT = "The router left a request out of the plan. Start from insert_new."


@deferred(Feature.SIDE_CONSTRAINTS)
def _may_not_wait(world: World, request: int) -> bool:
    """Whether an endless fleet, which must serve every order, might miss this one if it waited: by
    the time between two windows, or by a speed that is too low for a limit."""
    own, rules = world.terms[request], world.rules
    limit = min(own.ride, terms_of(world, rules.specs).max_duration) if rules.periods else math.inf
    return not rules.closed and min(limit, min(own.shuts[0], own.shuts[1])) < math.inf


@compiled
def last_from_depot(world: World, pickup: int) -> float:
    """The latest time at which a vehicle can leave the depot, serve a request, and end its day."""
    spec, depot, stops = spec_of(world, world.rules.specs), scratch_stop(world), world.stops
    if world.rules.constrained and _may_not_wait(world, pickup // 2):
        return world.clock.now
    put_stop(stops[depot], spec.x, spec.y, spec.place, spec.until)
    time = spec.until if spec.open_route else leave_by(world, spec, pickup + 1, depot, spec.until)
    time = min(time - stops[pickup + 1].service, stops[pickup + 1].close)
    time = leave_by(world, spec, pickup, pickup + 1, time) - stops[pickup].service
    return leave_by(world, spec, depot, pickup, min(time, stops[pickup].close))


@compiled
def decisions_left(world: World, request: int) -> int:
    """The later decision periods in which a request could still be planned."""
    rules = world.rules
    if rules.decision_period == 0.0 or not rules.committed_routes:
        return 0
    last = min(last_from_depot(world, 2 * request) - rules.lead, rules.last_decision)
    return max(int((last - world.clock.now) / rules.decision_period + 1e-12), 0)


@deferred(Feature.HOLDING)
def review_time(world: World, plan: Plan, request: int, vehicle: int) -> float:
    """Until when an order can be held that this vehicle could take; the present, if it must go."""
    rules, now = world.rules, world.clock.now
    if rules.committed_routes:
        return now + rules.decision_period * min(decisions_left(world, request), 1)
    if rules.by_visits:
        return now + rules.decision_period * (world.orders[request].delivery_close >= now)
    spec, head, length = spec_of(world, vehicle), plan.routes[vehicle].head, rules.end - rules.start
    time = leave_by(world, spec, head, 2 * request, world.orders[request].last)
    time = min(time, now + _REVIEW_STEP * length)
    if not rules.closed:
        time = min(time, last_from_depot(world, 2 * request))
    time = round_down(world, time)
    return time if time >= now + SHORTEST_STEP * length else now


@deferred(Feature.SIDE_CONSTRAINTS)
def _book_unserved(engine: Engine, request: int) -> None:
    terms = engine.world.terms[request]
    engine.totals.surcharge += terms.unserved_cost - engine.world.rules.unserved_cost
    terms.reason = terms.reason if terms.reason else Reason.TOO_FAR.value


@inlined
def lose(engine: Engine, request: int, how: OrderState, time: float) -> None:
    """An order that is in no route is `UNSERVED` or `CANCELLED`, from this time on."""
    order = engine.world.orders[request]
    order.state, order.review = how, time
    engine.totals.unserved += how == OrderState.UNSERVED
    engine.totals.cancelled += how == OrderState.CANCELLED
    engine.world.clock.open_stops -= 2
    if engine.world.rules.constrained and how == OrderState.UNSERVED:
        _book_unserved(engine, request)


@inlined
def expiry_of(world: World, order: Order) -> float:
    """After this, no vehicle can serve it."""
    rules = world.rules
    if rules.soft:
        return max(rules.end, order.called) if order.state == OrderState.WAITING else math.inf
    return max(min(order.last, rules.closing), order.called)


@compiled
def give_up(engine: Engine, request: int, cancelled: float) -> None:
    """Lose an order of the pool: as cancelled at this time, unless it was too late by then."""
    expiry = expiry_of(engine.world, engine.world.orders[request])
    if expiry + 2 * EPS < cancelled:
        lose(engine, request, OrderState.UNSERVED, expiry)
    else:
        lose(engine, request, OrderState.CANCELLED, cancelled)


@inlined
def expire(engine: Engine) -> None:
    """Give up the orders that it is too late for."""
    world = engine.world
    for request in world.pool[: world.clock.waiting]:
        order, expiry = world.orders[request], expiry_of(world, world.orders[request])
        if order.state <= OrderState.HELD and expiry + 2 * EPS < world.clock.now:
            lose(engine, request, OrderState.UNSERVED, expiry)


@compiled
def tidy_pool(world: World, plan: Plan) -> None:
    """Strike from the list what has been planned or lost."""
    kept = 0
    for request in world.pool[: world.clock.waiting]:
        if plan.links[2 * request].vehicle != NONE:
            order = world.orders[request]
            order.state, order.fits_nowhere = OrderState.PLANNED, 0
        elif world.orders[request].state <= OrderState.HELD:
            world.pool[kept], kept = request, kept + 1
    world.clock.waiting = kept


@deferred(Feature.SIDE_CONSTRAINTS)
def sort_by_price(world: World) -> None:
    """Let the orders go first whose loss would cost most, and of those the oldest."""
    pool, terms = world.pool, world.terms
    for end in range(1, world.clock.waiting):
        request, at = pool[end], end
        key = -terms[request].unserved_cost, request
        while at and (-terms[pool[at - 1]].unserved_cost, pool[at - 1]) > key:
            pool[at], at = pool[at - 1], at - 1
        pool[at] = request


@inlined
def return_to_pool(world: World, request: int) -> None:
    """List it again, in the order of the requests' numbers."""
    at = world.clock.waiting
    while at and world.pool[at - 1] > request:
        world.pool[at], at = world.pool[at - 1], at - 1
    world.pool[at], world.clock.waiting = request, world.clock.waiting + 1


@inlined
def wake_router(engine: Engine) -> None:
    """Let it run as soon as it may, and try the waiting orders again."""
    world, now = engine.world, engine.world.clock.now
    world.clock.needs_retry = 1
    engine.control.wake = next_decision(world, now) if world.rules.by_visits else now


@compiled
def best_in_changed(world: World, plan: Plan, request: int) -> Insertion:
    """The cheapest insertion into the routes that have changed."""
    best, vehicle = NOWHERE, next_member(plan.changed, 0, world.clock.opened)
    while vehicle != NONE:
        if in_service(world, plan, vehicle):
            found = best_in_route(world, plan, vehicle, 2 * request, best.cost, 0.0)
            best = best if found.vehicle == NONE else found
        vehicle = next_member(plan.changed, vehicle + 1, world.clock.opened)
    return best


@inlined
def settle_pool(engine: Engine) -> None:
    """After the router: try the waiting orders again, and set the time of its next run."""
    world, plan, rules, clock = engine.world, engine.plan, engine.world.rules, engine.world.clock
    wake, clock.needs_retry = math.inf, 0
    for request in world.pool[: clock.waiting]:
        order, link = world.orders[request], plan.links[2 * request]
        link.pinned = 0
        if link.vehicle != NONE:
            continue
        if order.state == OrderState.NEW:
            raise InputError(_LEFT_OUT)
        if order.state == OrderState.WAITING:
            where = best_in_changed(world, plan, request)
            if where.vehicle != NONE:
                insert(world, plan, 2 * request, where)
            elif rules.constrained:
                note_reason(world, plan, request)
        elif order.state == OrderState.HELD:
            wake = min(wake, order.review)
    tidy_pool(world, plan)
    if rules.committed_routes:
        # Counted from the start, so that rounding cannot add up.
        steps = round((clock.now - rules.start) / max(rules.decision_period, EPS)) + 1
        time = rules.start + steps * rules.decision_period
        wake = time if clock.waiting and clock.now < time <= rules.last_decision + EPS else math.inf
    if rules.by_visits:
        is_busy = clock.open_stops > 2 * clock.waiting or wake < math.inf
        wake = next_decision(world, clock.now + rules.decision_period / 2) if is_busy else math.inf
    engine.control.wake = wake


@inlined
def close_pool(engine: Engine) -> None:
    """At the end of the day."""
    world = engine.world
    for request in world.pool[: world.clock.waiting]:
        expiry = min(expiry_of(world, world.orders[request]), max(world.rules.end, world.clock.now))
        lose(engine, request, OrderState.UNSERVED, expiry)
    world.clock.waiting = 0
