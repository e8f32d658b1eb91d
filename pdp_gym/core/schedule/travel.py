"""A given vehicle's legs at a given time.

Speeds by time of day follow Ichoua, Gendreau and Potvin (2003): the factor changes in mid-leg. So
leaving later never arrives earlier, and `departure` is the exact inverse of `duration`.
"""

import math

from pdp_gym.core.state.settings import Feature, Period, VehicleSpec
from pdp_gym.core.state.world import EPS, NONE, Link, Route, Stop, World
from pdp_policies._jit import compiled, deferred, inlined


@inlined
def _period_at(world: World, time: float) -> int:
    """The index of the period. Most times lie near the present."""
    index = world.clock.period
    while world.periods[index].end <= time < math.inf:
        index += 1
    while world.periods[index].begin > time:
        index -= 1
    return index


@inlined
def period_around(world: World, time: float) -> tuple[float, float]:
    if not world.rules.periods:
        return -math.inf, math.inf
    period = world.periods[_period_at(world, time)]
    return period.begin, period.end


@inlined
def factor_at(world: World, time: float) -> float:
    return world.periods[_period_at(world, time)].factor


@inlined
def _holds_whole_day(world: World, period: Period) -> bool:
    return period.begin <= world.rules.start and period.end >= world.rules.closing


@deferred(Feature.TRAFFIC)
def _duration(world: World, leave: float, effort: float) -> float:
    index, time = _period_at(world, leave), leave
    while True:
        period = world.periods[index]
        if not (period.end - time) * period.factor < effort:
            if time == leave and _holds_whole_day(world, period):  # rounded as if there were none
                return effort / period.factor
            return time + effort / period.factor - leave
        effort, time, index = effort - (period.end - time) * period.factor, period.end, index + 1


@deferred(Feature.TRAFFIC)
def _departure(world: World, arrive: float, effort: float) -> float:
    index = _period_at(world, arrive)
    while True:
        begin, factor = world.periods[index].begin, world.periods[index].factor
        if not (arrive - begin) * factor < effort:
            return arrive - effort / factor
        effort, arrive, index = effort - (arrive - begin) * factor, begin, index - 1


@deferred(Feature.TRAFFIC)
def note_period(world: World) -> None:
    """Keep the present period at hand, since most legs lie within it."""
    clock = world.clock
    clock.period = _period_at(world, clock.now)
    period = world.periods[clock.period]
    clock.period_begin = math.inf if _holds_whole_day(world, period) else period.begin
    clock.period_end, clock.speed_factor = period.end, period.factor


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
    if not world.rules.periods:
        return now - leave
    effort = 0.0
    for period in world.periods[_period_at(world, leave) : _period_at(world, now) + 1]:
        effort += (min(period.end, now) - max(period.begin, leave)) * period.factor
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
def _measure(world: World, spec: VehicleSpec, origin: int, target: int) -> tuple[float, float]:
    rules, a, b = world.rules, world.stops[origin], world.stops[target]
    if rules.places:
        at = a.place * rules.places + b.place
        return world.distances[at] * b.counted, world.times[at] * b.counted * spec.slowness
    length = straight_way(a, b)
    return length, length * spec.pace


@inlined
def measure_leg(world: World, spec: VehicleSpec, origin: int, target: int) -> tuple[float, float]:
    """The length, and the driving time at a factor of 1."""
    length, effort = _measure(world, spec, origin, target)
    if world.rules.time_step and not world.rules.places:
        return length, round_up(world, length / spec.speed)
    return length, effort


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


@inlined
def hand_overs(world: World, origin: int, target: int) -> tuple[float, float]:
    """The halves of split services that a leg takes before the driving, and after it; or the
    setup or the time of a visit, which come after it.

    A stop's time is the hand-over. Since the second half of a pickup belongs to the leg onward, a
    bundle pays it once, and can grow until the vehicle leaves.
    """
    rules = world.rules
    if target >= 2 * world.clock.known:
        return 0.0, 0.0
    if rules.by_visits:
        return 0.0, 0.0 if joins_visit(world, origin, target) else rules.visit_time
    if rules.constrained or not rules.split_service:
        return 0.0, setup_time(world, origin, target) if rules.constrained else 0.0
    order = world.orders[target // 2]
    if target % 2 == 0:
        return 0.0, 0.0 if joins_bundle(world, origin, target) else order.pickup_half
    before = world.orders[origin // 2].pickup_half if is_pickup(world, origin) else 0.0
    return before, order.delivery_half


@deferred(Feature.DETAILED_LEGS)
def _detailed_parts(
    world: World, spec: VehicleSpec, origin: int, target: int
) -> tuple[float, float, float, float]:
    return measure_leg(world, spec, origin, target) + hand_overs(world, origin, target)


@inlined
def parts_of_leg(
    world: World, spec: VehicleSpec, origin: int, target: int
) -> tuple[float, float, float, float]:
    """What `measure_leg` and `hand_overs` give."""
    if world.rules.detailed_legs:
        return _detailed_parts(world, spec, origin, target)
    length, effort = _measure(world, spec, origin, target)
    return length, effort, 0.0, 0.0


@inlined
def drive(
    world: World, spec: VehicleSpec, origin: int, target: int, leave: float
) -> tuple[float, float]:
    """The cost and the planned time of a leg."""
    length, effort, before, after = parts_of_leg(world, spec, origin, target)
    time = duration(world, leave, effort)
    cost = length * spec.distance_cost + time * world.rules.time_cost
    return cost, before + time + after if world.rules.detailed_legs else time


@inlined
def takes_as_planned(world: World, route: Route, link: Link, stop: int, leave: float) -> bool:
    """Whether the leg of the plan from a stop, begun at this time, is as its `link` has it."""
    planned = route.ready if stop == route.head else link.start + world.stops[stop].service
    return not world.rules.periods or (leave == planned and not world.rules.constrained)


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
    _, effort, before, after = parts_of_leg(world, spec, origin, target)
    return departure(world, start - after, effort) - before
