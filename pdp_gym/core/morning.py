"""The start of a day: its requests in the order in which the router will get them."""

import math

from pdp_gym.core.day import Call, Day, Order
from pdp_gym.core.plan import reset_vehicle
from pdp_gym.core.randomness import is_drawn, scramble, static_count
from pdp_gym.core.world import NONE, Status, leg, put_stop
from pdp_gym.model.instance import Request
from pdp_policies._jit import Records, compiled, inlined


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


@compiled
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
    if not rules.soft:
        home = second.service + (0.0 if rules.open_routes else leg(world, 1, depot)[1])
        release = min(release, min(deadline, rules.end - home - trip) - leg(world, depot, 0)[1])
    call.release = max(call.release, release)
    if dispatch.order == Order.SLACK:
        call.rank = second.close - first.open - trip
    elif dispatch.order == Order.DEADLINE:
        call.rank = second.close


@inlined
def _sort(calls: Records[Call], count: int) -> None:
    """Shell sort by release, rank and index."""
    gap = count
    while gap > 1:
        gap = gap * 4 // 13 | 1
        for index in range(gap, count):
            key = (calls[index].release, calls[index].rank, calls[index].source)
            while index >= gap:
                hole, other = calls[index], calls[index - gap]
                if other.release < key[0] or (other.release, other.rank, other.source) < key:
                    break
                hole.release, hole.rank, hole.source = other.release, other.rank, other.source
                index -= gap
            calls[index].release, calls[index].rank, calls[index].source = key


@inlined
def begin(day: Day, share: float, draw: int, seed: int) -> None:
    """Set up the day of `clock.job`, with this static share and these seeds."""
    rules, clock, calls = day.world.rules, day.world.clock, day.calls
    wanted = static_count(share, rules.requests)
    for index in range(rules.requests):
        # Entered nearly in order, which makes the sort quick.
        at = rules.requests_at + index
        request, call = day.book.requests[at], calls[day.book.by_call[at]]
        call.release, call.source = max(request.call, rules.start), index
        if wanted and is_drawn(draw, index, wanted, rules.requests - index):
            call.release = rules.start
            wanted -= 1
        call.rank = call.release
        if day.book.dispatch[0].period > 0.0:
            _buffer(day, call, request)
    if share > 0.0 or day.book.dispatch[0].period > 0.0 or calls[0].release == rules.start:
        _sort(calls, rules.requests)

    clock.now = clock.routed_at = rules.start
    clock.distance = clock.travel_time = clock.lateness = clock.overtime = 0.0
    clock.known = clock.first_new = clock.enrolled = clock.used = clock.open_stops = 0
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
