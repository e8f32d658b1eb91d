"""A given vehicle's legs at a given time.

Speeds by time of day follow Ichoua, Gendreau and Potvin (2003): the factor changes in mid-leg. So
leaving later never arrives earlier, and `departure` is the exact inverse of `duration`.
"""

import math

from pdp_gym.core.state.settings import Feature, VehicleSpec
from pdp_gym.core.state.world import EPS, NONE, Route, Stop, World
from pdp_policies._jit import compiled, deferred, inlined


@inlined
def _period_at(world: World, time: float) -> int:
    """The index of the period, which is -1 before the first. Most lie near the present one."""
    index, last = world.clock.period, world.rules.periods - 1
    while index < last and world.periods[index + 1].begin <= time:
        index += 1
    while index >= 0 and world.periods[index].begin > time:
        index -= 1
    return index


@inlined
def _period(world: World, index: int) -> tuple[float, float, float]:
    """Its begin, its end and its factor."""
    end = world.periods[index + 1].begin if index + 1 < world.rules.periods else math.inf
    if index < 0:
        return -math.inf, end, 1.0
    return world.periods[index].begin, end, world.periods[index].factor


@inlined
def period_around(world: World, time: float) -> tuple[float, float]:
    begin, end, _ = _period(world, _period_at(world, time))
    return begin, end


@inlined
def factor_at(world: World, time: float) -> float:
    return _period(world, _period_at(world, time))[2]


@deferred(Feature.TRAFFIC)
def _duration(world: World, leave: float, effort: float) -> float:
    rules, index, time = world.rules, _period_at(world, leave), leave
    while True:
        begin, end, factor = _period(world, index)
        if not (end - time) * factor < effort:
            # In a period that holds the whole day, the time is rounded as if there were none.
            is_whole_day = time == leave and begin <= rules.start and end >= rules.closing
            return effort / factor if is_whole_day else time + effort / factor - leave
        effort, time, index = effort - (end - time) * factor, end, index + 1


@deferred(Feature.TRAFFIC)
def _departure(world: World, arrive: float, effort: float) -> float:
    index = _period_at(world, arrive)
    while True:
        begin, _, factor = _period(world, index)
        if not (arrive - begin) * factor < effort:
            return arrive - effort / factor
        effort, arrive, index = effort - (arrive - begin) * factor, begin, index - 1


@deferred(Feature.TRAFFIC)
def note_period(world: World) -> None:
    """Keep the present period at hand, since most legs lie within it."""
    rules, clock = world.rules, world.clock
    clock.period = _period_at(world, clock.now)
    begin, clock.period_end, clock.speed_factor = _period(world, clock.period)
    is_whole_day = begin <= rules.start and clock.period_end >= rules.closing
    clock.period_begin = math.inf if is_whole_day else begin


@inlined
def duration(world: World, leave: float, effort: float) -> float:
    """How long a leg takes that would take `effort` at a factor of 1."""
    clock = world.clock
    if not world.rules.periods:
        return effort
    if leave >= clock.period_begin and (clock.period_end - leave) * clock.speed_factor > effort:
        return leave + effort / clock.speed_factor - leave
    return _duration(world, leave, effort)


@inlined
def departure(world: World, arrive: float, effort: float) -> float:
    """When such a leg must begin, to end at `arrive`."""
    clock = world.clock
    if not world.rules.periods:
        return arrive - effort
    if arrive < clock.period_end and (arrive - clock.period_begin) * clock.speed_factor >= effort:
        return arrive - effort / clock.speed_factor
    return _departure(world, arrive, effort)


@compiled
def effort_between(world: World, leave: float, now: float) -> float:
    effort = 0.0
    for index in range(_period_at(world, leave), _period_at(world, now) + 1):
        begin, end, factor = _period(world, index)
        effort += (min(end, now) - max(begin, leave)) * factor
    return effort


@inlined
def round_up(world: World, time: float) -> float:
    """To the day's time step, if it has one."""
    step = world.rules.time_step
    return step * math.ceil(time / step) if step and abs(time) < math.inf else time


@inlined
def round_down(world: World, time: float) -> float:
    return -round_up(world, -time)


@inlined
def next_decision(world: World, time: float) -> float:
    """By visits: the first time from this one on at which the router may run."""
    start, period = world.rules.start, world.rules.decision_period
    return max(start + period * max(math.ceil((time - start) / period - 1e-9), 1), time)


@inlined
def measure_leg(world: World, spec: VehicleSpec, origin: int, target: int) -> tuple[float, float]:
    """The length, and the driving time at a factor of 1."""
    rules, a, b = world.rules, world.stops[origin], world.stops[target]
    if rules.places:
        at = a.place * rules.places + b.place
        return world.distances[at] * b.counted, world.times[at] * b.counted * spec.slowness
    dx, dy = a.x - b.x, a.y - b.y
    length = math.sqrt(dx * dx + dy * dy) * b.counted
    return length, round_up(world, length / spec.speed) if rules.time_step else length * spec.pace


@inlined
def straight_way(one: Stop, other: Stop) -> float:
    dx, dy = one.x - other.x, one.y - other.y
    return math.sqrt(dx * dx + dy * dy) * other.counted


@inlined
def remoteness(world: World, stop: int) -> float:
    """The driving time from a stop to the centre of today's calls; 0 without a ceiling."""
    clock, place = world.clock, world.stops[stop]
    dx, dy = place.x - clock.centre_x, place.y - clock.centre_y
    return math.sqrt(dx * dx + dy * dy) * world.rules.pace * world.rules.ceiling


@inlined
def is_pickup(world: World, stop: int) -> bool:
    return stop % 2 == 0 and stop < 2 * world.clock.known


@inlined
def joins_bundle(world: World, origin: int, pickup: int) -> bool:
    """Whether `origin` is a pickup at the very place of another."""
    a, b = world.stops[origin], world.stops[pickup]
    return is_pickup(world, origin) and a.x == b.x and a.y == b.y and a.place == b.place


@inlined
def is_same_place(world: World, one: int, other: int) -> bool:
    a, b = world.stops[one], world.stops[other]
    return a.place == b.place if world.rules.places else a.x == b.x and a.y == b.y


@inlined
def setup_time(world: World, origin: int, target: int) -> float:
    """On a day with side constraints. Orders' stops in a row at one place have one setup."""
    served = 2 * world.clock.known
    if target >= served or (origin < served and is_same_place(world, origin, target)):
        return 0.0
    terms = world.terms[target // 2]
    return terms.delivery_setup if target % 2 else terms.pickup_setup


@inlined
def joins_visit(world: World, origin: int, target: int) -> bool:
    """Whether a stop is made in the same visit as the one before it. A visit unloads first. A
    vehicle's `home` has an opening time while stops can join the visit there: the arrival."""
    if origin >= 2 * world.clock.known:
        return is_same_place(world, origin, target) and world.stops[origin].open > -math.inf
    return is_same_place(world, origin, target) and origin % 2 >= target % 2


@compiled
def docks_at(world: World, x: float, y: float, place: int) -> int:
    """The index of the `DockedPlace` there, or NONE."""
    for index in range(world.rules.docks):
        own = world.docks[index]
        if own.place == place if world.rules.places else own.x == x and own.y == y:
            return index
    return NONE


@deferred(Feature.SINGLE_PICKUP_TRIPS)
def _halves(world: World, origin: int, target: int) -> tuple[float, float]:
    if world.rules.by_visits:
        return 0.0, 0.0 if joins_visit(world, origin, target) else world.rules.visit_time
    if world.rules.constrained:
        return 0.0, setup_time(world, origin, target)
    order = world.orders[target // 2]
    if target % 2 == 0:
        return 0.0, 0.0 if joins_bundle(world, origin, target) else order.pickup_half
    before = world.orders[origin // 2].pickup_half if is_pickup(world, origin) else 0.0
    return before, order.delivery_half


@inlined
def hand_overs(world: World, origin: int, target: int) -> tuple[float, float]:
    """The halves of split services that a leg takes before the driving, and after it; or the
    setup or the time of a visit, which come after it.

    A stop's time is the hand-over. Since the second half of a pickup belongs to the leg onward, a
    bundle pays it once, and can grow until the vehicle leaves.
    """
    rules = world.rules
    if rules.split_service | rules.constrained | rules.by_visits and target < 2 * world.clock.known:
        return _halves(world, origin, target)
    return 0.0, 0.0


@inlined
def drive(
    world: World, spec: VehicleSpec, origin: int, target: int, leave: float
) -> tuple[float, float]:
    """The cost and the planned time of a leg."""
    length, effort = measure_leg(world, spec, origin, target)
    time = duration(world, leave, effort)
    before, after = hand_overs(world, origin, target)
    return length * spec.distance_cost + time * world.rules.time_cost, before + time + after


@inlined
def stop_cost(world: World, route: Route, stop: int, start: float) -> float:
    """What starting at this time costs: lateness or overtime, and the customer's wait."""
    rules, cost = world.rules, 0.0
    late = start - world.stops[stop].close
    if rules.soft and late > 2 * EPS:
        cost = late * (rules.overtime_cost if stop == route.tail else rules.lateness_cost)
    if rules.delay_cost > 0.0 and stop % 2 == 1 and stop != route.tail:
        cost += rules.delay_cost * max(start - world.orders[stop // 2].delay_from, 0.0)
    return cost


@inlined
def leave_by(world: World, spec: VehicleSpec, origin: int, target: int, start: float) -> float:
    """The latest time to leave `origin`, so as to start at `target` by `start`."""
    before, after = hand_overs(world, origin, target)
    return departure(world, start - after, measure_leg(world, spec, origin, target)[1]) - before
