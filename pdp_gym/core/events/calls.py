"""A request is called. It reaches the router's pool at once, or after a time in the buffer."""

import math

from pdp_gym.core.events.pool import give_up, last_from_depot
from pdp_gym.core.schedule.travel import (
    departure,
    leave_by,
    next_decision,
    parts_of_leg,
    round_down,
)
from pdp_gym.core.state.constraints import OrderTerms
from pdp_gym.core.state.containers import pop, push
from pdp_gym.core.state.engine import Call, Engine, Sorting, forecast_of
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import NONE, OrderState, World, leg, put_stop, scratch_stop, spec_of
from pdp_gym.model.instance import Request
from pdp_policies._jit import compiled, deferred, inlined
from pdp_policies.demand.forecast import correct_forecast
from pdp_policies.demand.sites import note_site


@inlined
def _put_request(world: World, pickup: int, request: Request) -> None:
    first, second, by_end = world.stops[pickup], world.stops[pickup + 1], world.rules.late_by_end
    first.x, first.y, first.place = request.pickup_x, request.pickup_y, int(request.pickup_place)
    first.open, first.service = request.pickup_open, request.pickup_service
    first.close = request.pickup_close - by_end * request.pickup_service
    second.x, second.y = request.delivery_x, request.delivery_y
    second.place = int(request.delivery_place)
    second.open, second.service = request.delivery_open, request.delivery_service
    second.close = request.delivery_close - by_end * request.delivery_service
    first.load, second.load, first.counted, second.counted = request.load, -request.load, 1.0, 1.0


@inlined
def _latest_pickup(world: World, pickup: int) -> float:
    """For the fastest vehicle, whatever it must do afterwards."""
    spec, first = spec_of(world, world.rules.specs), world.stops[pickup]
    _, effort, before, after = parts_of_leg(world, spec, pickup, pickup + 1)
    effort *= spec.speed / (world.rules.speed * world.rules.fastest)
    leave = departure(world, world.stops[pickup + 1].close - after, effort) - before
    return min(first.close, leave - first.service)


@deferred(Feature.SITES)
def _note_site(engine: Engine, number: int) -> None:
    rules, first = engine.world.rules, engine.world.stops[2 * number]
    elapsed = (engine.world.orders[number].called - rules.start) / (rules.end - rules.start)
    place = first.x, first.y, first.place
    engine.control.sites = note_site(engine.sites, engine.control.sites, place, elapsed)


@deferred(Feature.FORECAST)
def _correct_forecasts(engine: Engine, number: int) -> None:
    first, called = engine.world.stops[2 * number], engine.world.orders[number].called
    for member in range(len(engine.members)):
        if engine.members[member].cells:
            forecast, cells = forecast_of(engine, member)
            correct_forecast(forecast, cells, first.x, first.y, engine.world.rules.start, called)


@compiled
def admit(engine: Engine, call: Call, request: Request, ticket: int) -> None:
    """Give a request the next number, and put it in the pool."""
    world, clock, number = engine.world, engine.world.clock, engine.world.clock.known
    order = world.orders[number]
    first = world.stops[2 * number]
    second = world.stops[2 * number + 1]
    call.request, engine.tickets[number], world.pool[clock.waiting] = number, ticket, number
    clock.known, clock.waiting, clock.open_stops = (
        number + 1,
        clock.waiting + 1,
        clock.open_stops + 2,
    )
    _put_request(world, 2 * number, request)
    for stop in range(2 * number, 2 * number + 2):
        engine.plan.links[stop].vehicle = engine.seen[stop].vehicle = NONE
    order.called, order.delay_from, order.state = call.called, call.delay_from, OrderState.NEW
    order.pickup_close, order.delivery_close = first.close, second.close
    order.review, order.price, order.whole = math.inf, math.inf, call.whole
    if world.rules.split_service:
        order.pickup_half, order.delivery_half = first.service / 2, second.service / 2
        first.service, second.service = 0.0, order.delivery_half
    order.last = _latest_pickup(world, 2 * number)
    if world.rules.ceiling:
        count = engine.control.forgotten + number + 1
        clock.centre_x += (first.x - clock.centre_x) / count
        clock.centre_y += (first.y - clock.centre_y) / count
    if world.rules.ceiling & engine.control.looks_ahead:
        _note_site(engine, number)
    if engine.control.has_forecast:
        _correct_forecasts(engine, number)


@inlined
def _last_release(world: World, pickup: int) -> float:
    """The last moment at which a request can be served from the depot; with a table of vehicles,
    from the start of each."""
    if world.rules.specs == 1 or not world.rules.ceiling:
        return round_down(world, last_from_depot(world, pickup))
    last, spot, first = math.inf, scratch_stop(world), world.stops[pickup]
    for vehicle in range(world.rules.specs - 1):
        spec = spec_of(world, vehicle)
        put_stop(world.stops[spot], spec.x, spec.y, spec.place, math.inf)
        leave = leave_by(world, spec, pickup, pickup + 1, world.stops[pickup + 1].close)
        last = min(
            last, leave_by(world, spec, spot, pickup, min(leave - first.service, first.close))
        )
    return round_down(world, last)


@inlined
def _next_step(engine: Engine, request: Request) -> tuple[float, float]:
    """The step of the router's period at which it gets a request, but not past the request's last
    feasible moment; and the request's rank among those of that step."""
    world = engine.world
    rules = engine.world.rules
    router = engine.router
    now = engine.world.clock.now
    pickup = 2 * world.clock.known  # no request has these stops yet
    _put_request(world, pickup, request)
    first, second = world.stops[pickup], world.stops[pickup + 1]
    trip = first.service + leg(world, pickup, pickup + 1)[1]
    eligible = max(now, min(first.close, second.close - trip) - router.due_within)
    steps = math.ceil((eligible - rules.start) / router.period - 1e-9) + router.lag
    release = rules.start + steps * router.period
    if release > now and not rules.soft:
        world.clock.known += rules.constrained  # so that its setups count
        release = min(release, _last_release(world, pickup))
        world.clock.known -= rules.constrained
    rank = second.close if router.order == Sorting.DEADLINE else now
    return max(
        release, now
    ), second.close - first.open - trip if router.order == Sorting.SLACK else rank


@deferred(Feature.BUFFERING)
def _buffer(engine: Engine, request: Request, ticket: int) -> None:
    rules, control, now = engine.world.rules, engine.control, engine.world.clock.now
    if rules.by_visits:
        release, rank = next_decision(engine.world, now), 0.0
    elif rules.decision_period > 0.0:  # the first decision that it is known and ready for
        waited = max(now, request.pickup_open - rules.lead) - rules.start
        steps = math.ceil(waited / rules.decision_period - 1e-9)
        release, rank = max(rules.start + steps * rules.decision_period, now), now
    else:
        release, rank = _next_step(engine, request)
    engine.requests[control.calls] = request
    control.buffered = push(engine.buffer, control.buffered, (release, rank, ticket, control.calls))


@deferred(Feature.SIDE_CONSTRAINTS)
def receive_terms(engine: Engine, terms: OrderTerms) -> None:
    """The side constraints of the request that is received, or admitted, next."""
    engine.terms[engine.control.calls] = terms
    engine.world.terms[engine.world.clock.known] = terms


@inlined
def receive(engine: Engine, request: Request, ticket: int, delay_from: float) -> None:
    """A request is called now. There must be room for it."""
    rules, control, now = engine.world.rules, engine.control, engine.world.clock.now
    call = engine.calls[control.calls]
    call.called, call.delay_from, call.cancelled, call.request = now, delay_from, math.inf, NONE
    if rules.decision_period + (0.0 if rules.committed_routes else engine.router.period) > 0.0:
        _buffer(engine, request, ticket)
    else:
        admit(engine, call, request, ticket)
        control.wake = now
    control.calls += 1


@deferred(Feature.BUFFERING)
def release_due(engine: Engine) -> None:
    """Move the requests whose time has come from the buffer to the pool."""
    control, first = engine.control, engine.buffer[0]
    while control.buffered and first.time <= engine.world.clock.now:
        call = engine.calls[first.call]
        if engine.world.rules.constrained:
            engine.world.terms[engine.world.clock.known] = engine.terms[first.call]
        admit(engine, call, engine.requests[first.call], first.ticket)
        if call.cancelled < math.inf:
            give_up(engine, call.request, call.cancelled)
        control.buffered = pop(engine.buffer, control.buffered)
