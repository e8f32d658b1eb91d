"""The start of a day: its requests in the order in which the router will get them."""

import math

from pdp_gym.core.day import Call, Day, Sorting
from pdp_gym.core.plan import reset_vehicle
from pdp_gym.core.pool import last_from_depot
from pdp_gym.core.randomness import is_drawn, scramble, static_count
from pdp_gym.core.travel import leave_by
from pdp_gym.core.world import NONE, REAL_FLEET, Rules, Status, leg, put_stop, spec_of
from pdp_gym.model.instance import Request
from pdp_policies._jit import Records, deferred, inlined

BUFFERING = "buffering"


@inlined
def _put_request(day: Day, pickup: int, request: Request) -> None:
    first, second = day.world.stops[pickup], day.world.stops[pickup + 1]
    by_end = day.world.rules.late_by_end
    first.x, first.y, first.place = request.pickup_x, request.pickup_y, int(request.pickup_place)
    first.open, first.service = request.pickup_open, request.pickup_service
    first.close = request.pickup_close - by_end * request.pickup_service
    second.x, second.y = request.delivery_x, request.delivery_y
    second.place = int(request.delivery_place)
    second.open, second.service = request.delivery_open, request.delivery_service
    second.close = request.delivery_close - by_end * request.delivery_service
    first.load, second.load, first.counted, second.counted = request.load, -request.load, 1.0, 1.0


@deferred(REAL_FLEET)
def _last_call(day: Day) -> float:
    """The last moment at which the request in the first two stops can be served from the depot;
    with a table, from every vehicle's start."""
    world, rules, spot = day.world, day.world.rules, len(day.world.stops) - 1
    if rules.specs == 1 or not rules.ceiling:
        return last_from_depot(world, 0)
    last = math.inf
    for vehicle in range(rules.specs - 1):
        spec = spec_of(world, vehicle)
        put_stop(world.stops[spot], spec.x, spec.y, spec.place, math.inf)
        leave = leave_by(world, spec, 0, 1, world.stops[1].close) - world.stops[0].service
        last = min(last, leave_by(world, spec, spot, 0, min(leave, world.stops[0].close)))
    return float(math.floor(last)) if rules.meals else last


@inlined
def _wave_for(rules: Rules, call: float, ready: float) -> float:
    """The first wave that a request is known and ready for."""
    if rules.wave_period == 0.0:
        return call
    waited = max(call, ready - rules.wave_lead) - rules.start
    return rules.start + math.ceil(waited / rules.wave_period - 1e-9) * rules.wave_period


@deferred(BUFFERING)
def _buffer(day: Day, call: Call, request: Request) -> None:
    """Hold a request until a step of the period, but not past its last feasible moment."""
    world, rules, dispatch = day.world, day.world.rules, day.book.dispatch[0]
    depot = len(world.stops) - 1
    put_stop(world.stops[depot], rules.depot_x, rules.depot_y, rules.depot_place, rules.end)
    _put_request(day, 0, request)
    first, second = world.stops[0], world.stops[1]
    trip = first.service + leg(world, 0, 1)[1]
    deadline = min(first.close, second.close - trip)
    eligible = max(call.release, deadline - dispatch.due_within)
    steps = math.ceil((eligible - rules.start) / dispatch.period - 1e-9) + dispatch.lag
    release = rules.start + steps * dispatch.period
    if not rules.simple:
        release = (
            release if release <= call.release or rules.soft else min(release, _last_call(day))
        )
    elif not rules.soft:
        home = second.service + (0.0 if rules.open_routes else leg(world, 1, depot)[1])
        release = min(release, min(deadline, rules.end - home - trip) - leg(world, depot, 0)[1])
    call.release = max(call.release, release)
    if dispatch.order == Sorting.SLACK:
        call.rank = second.close - first.open - trip
    elif dispatch.order == Sorting.DEADLINE:
        call.rank = second.close


@inlined
def _sort(calls: Records[Call], count: int) -> None:
    """Shell sort by release, rank and index."""
    gap = count
    while gap > 1:
        gap = gap * 4 // 13 | 1
        for index in range(gap, count):
            key = (calls[index].release, calls[index].rank, calls[index].source)
            called = calls[index].called
            while index >= gap:
                hole, other = calls[index], calls[index - gap]
                if other.release < key[0] or (other.release, other.rank, other.source) < key:
                    break
                hole.release, hole.rank, hole.source = other.release, other.rank, other.source
                hole.called = other.called
                index -= gap
            calls[index].release, calls[index].rank, calls[index].source = key
            calls[index].called = called


@inlined
def begin(day: Day, share: float, draw: int, seed: int) -> None:
    """Set up the day of `clock.job`, with this static share and these seeds."""
    rules, clock, calls = day.world.rules, day.world.clock, day.calls
    wanted, clock.known = static_count(share, rules.requests), 0
    for index in range(rules.requests):
        # Entered nearly in order, which makes the sort quick.
        at = rules.requests_at + index
        request, call = day.book.requests[at], calls[day.book.by_call[at]]
        call.release, call.source = max(request.call, rules.start), index
        if wanted and is_drawn(draw, index, wanted, rules.requests - index):
            call.release = rules.start
            wanted -= 1
        call.rank = call.called = call.release
        if rules.simple:  # there, only the delay is counted from it
            call.called = day.book.delay_from[at]
        if rules.waves:
            call.release = _wave_for(rules, call.release, request.pickup_open)
        elif day.book.dispatch[0].period > 0.0:
            _buffer(day, call, request)
    if (
        share > 0.0
        or day.book.dispatch[0].period > 0.0
        or rules.waves
        or calls[0].release == rules.start
    ):
        _sort(calls, rules.requests)

    clock.now = clock.routed_at = rules.start
    clock.distance = clock.travel_time = clock.lateness = clock.overtime = 0.0
    clock.delay = clock.surcharge = clock.centre_x = clock.centre_y = 0.0
    clock.kitchen_wait = 0.0
    clock.waiting = clock.unserved = clock.cancelled = clock.first_unpicked = clock.sites = 0
    clock.wake, clock.next_cancel, clock.stirred, clock.luck = math.inf, math.inf, 0, draw
    clock.first_new = clock.enrolled = clock.used = clock.open_stops = 0
    clock.status, clock.random, clock.member = Status.RUNNING, scramble(seed), day.job.first_member
    clock.opened, clock.asking = rules.fleet_size, NONE
    for member in range(day.job.members):
        tally = day.tallies[member]
        tally.likelihood = tally.strange = tally.calls = 0.0
    for vehicle in range(rules.fleet_size):
        reset_vehicle(day.world, day.plan, vehicle, False)


@inlined
def reveal(day: Day) -> None:
    """Copy the requests that are due into the world. Until then no router or rule can see them."""
    rules, clock = day.world.rules, day.world.clock
    clock.first_new = clock.known
    while clock.known < rules.requests and day.calls[clock.known].release <= clock.now:
        request = day.book.requests[rules.requests_at + day.calls[clock.known].source]
        _put_request(day, 2 * clock.known, request)
        for stop in range(2 * clock.known, 2 * clock.known + 2):
            day.plan.links[stop].vehicle, day.plan.links[stop].pinned = NONE, 0
            day.told[stop].vehicle = NONE
        clock.known += 1
        clock.open_stops += 2
