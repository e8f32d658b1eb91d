"""Insertion under side constraints.

Each pair of positions is first held against the bounds in the route's gaps, in constant time. Only
one that passes, and may be the cheapest so far, is scheduled in full.
"""

import math
from typing import NamedTuple

from pdp_gym.core.schedule.constrained_timing import (
    after_break,
    days_distance,
    fee_due,
    has_skills,
    least_leg,
    rested_arrival,
    time_constrained,
)
from pdp_gym.core.schedule.timetable import find_schedule, lay_out, schedule_cost
from pdp_gym.core.schedule.timing import may_load
from pdp_gym.core.schedule.travel import (
    duration,
    is_pickup,
    measure_leg,
    setup_time,
    stop_cost,
    straight_way,
)
from pdp_gym.core.state.constraints import Duty, Gap
from pdp_gym.core.state.randomness import blinks
from pdp_gym.core.state.settings import Feature, VehicleSpec
from pdp_gym.core.state.world import EPS, NONE, Insertion, Plan, World, spec_of, terms_of
from pdp_gym.model.visits import Reason
from pdp_policies._jit import compiled, deferred, inlined

_SAFE = 8 * EPS  # by which the bounds stay on the safe side


class _Leg(NamedTuple):
    length: float
    effort: float
    setup: float
    least_time: float
    least_cost: float


class _Search(NamedTuple):
    """What stays the same while one request is tried in one route."""

    vehicle: int
    pickup: int
    last_delivery: float
    spare_distance: float
    spare_time: float
    fee: float
    blink: float
    punctual: bool
    is_timed: bool
    """Whether the cost depends on the times."""


@inlined
def _leg(world: World, spec: VehicleSpec, origin: int, target: int) -> _Leg:
    length, effort = measure_leg(world, spec, origin, target)
    cost, time = least_leg(world, spec, length, effort)
    setup = setup_time(world, origin, target)
    return _Leg(length, effort, setup, time + setup, cost)


@inlined
def _reach(world: World, leave: float, leg: _Leg) -> float:
    return leave + duration(world, leave, leg.effort) + leg.setup


@inlined
def _rested(
    world: World, duty: Duty, leave: float, rested: float, leg: _Leg, opens: float
) -> float:
    """The earliest start at a leg's end with the break over, as in `rested_arrival`."""
    if duty.break_minutes == 0.0:
        return -math.inf
    return max(rested_arrival(world, duty, leave, rested, leg.effort) + leg.setup, opens)


@inlined
def _has_room(world: World, vehicle: int, gap: Gap, pickup: int) -> bool:
    own, order = terms_of(world, vehicle), world.terms[pickup // 2]
    fits = gap.load + world.stops[pickup].load <= spec_of(world, vehicle).capacity + EPS
    for kind in range(world.rules.load_kinds):
        fits &= gap.loads[kind] + order.loads[kind] <= own.capacities[kind] + EPS
    return fits


@compiled
def _true_cost(world: World, plan: Plan, search: _Search, where: Insertion) -> float:
    """Of an insertion whose cost is a lower bound; infinite if the route then has no schedule."""
    vehicle = search.vehicle
    tail = lay_out(world, plan, search.pickup, where, search.punctual, False)
    if find_schedule(world, plan, vehicle, tail)[0]:
        return math.inf
    if not search.is_timed:
        return where.cost
    before = plan.routes[vehicle].cost - world.duties[vehicle].fee
    return schedule_cost(world, plan, vehicle, tail) + search.fee - before


@inlined
def _may_add_less(
    world: World, plan: Plan, pickup: int, after: int, way_on: float, most: float
) -> bool:
    """By coordinates and lengths alone: whether the delivery can add less than `most`, within the
    ride's limit. The pickup comes before `after`, and `way_on` away from it."""
    second, ride = world.stops[pickup + 1], world.terms[pickup // 2].ride
    way_to, saved, ridden, way = straight_way(world.stops[pickup], second), way_on, 0.0, 0.0
    while True:
        stop = world.stops[after]
        way_out = straight_way(second, stop)
        if way_to + way_out - saved < most:
            return True
        ridden += stop.service + way
        if after >= 2 * world.clock.known or ridden > ride + _SAFE:
            return False
        if stop.open > second.close + _SAFE and not world.rules.soft:
            return False
        after = plan.links[after].next
        way_to, saved, way = way_out, world.gaps[after].length, world.gaps[after].least_time


@inlined
def _place_delivery(
    world: World,
    plan: Plan,
    search: _Search,
    at: tuple[int, int, float, float],
    way: _Leg,
    best: Insertion,
) -> Insertion:
    """Walk the delivery down the route. `at` has the stop before the pickup, the orders on board
    there, and the pickup's start without and after the break; `way` is the leg to it."""
    (before, others, start, rested), vehicle, pickup = at, search.vehicle, search.pickup
    rules, links, gaps, route = world.rules, plan.links, world.gaps, plan.routes[vehicle]
    spec, duty, is_metric = spec_of(world, vehicle), world.duties[vehicle], rules.places == 0
    first = world.stops[pickup]
    second = world.stops[pickup + 1]
    ride = world.terms[pickup // 2].ride
    stop, following, leave, ridden = pickup, links[before].next, start + first.service, 0.0
    gap, onward = gaps[following], _leg(world, spec, pickup, following)
    longer, spare_ride = way.length + onward.length - gap.length, gap.spare_ride
    slower = way.least_time + first.service + onward.least_time - gap.least_time
    spent = search.fee - duty.rebate + way.least_cost + onward.least_cost - gap.least_cost
    spent += stop_cost(world, route, pickup, start)
    # A stop can save the setup of the next, and on a matrix it can be a shortcut.
    give = duty.longest_setup + (onward.setup if is_metric else math.inf)
    give = math.inf if rules.periods and give > 0.0 else give
    if is_metric and (
        longer > search.spare_distance
        or _reach(world, leave, onward) - onward.setup > gap.latest + _SAFE
    ):
        return best
    rested += first.service
    while leave <= search.last_delivery and ridden <= ride + _SAFE:
        if (is_metric and spent >= best.cost - EPS) or (rules.lifo and others < at[1]):
            break
        way_to = _leg(world, spec, stop, pickup + 1)
        start = max(_reach(world, leave, way_to), second.open)
        if (
            start <= min(search.last_delivery, gap.latest - second.service + _SAFE)
            and ridden + way_to.least_time <= ride + _SAFE
            and (others == at[1] or not rules.lifo)
            and (
                not is_metric
                or spent + 2 * (way_to.least_cost - onward.least_cost) < best.cost
                or following == route.tail
            )
        ):
            way_out = _leg(world, spec, pickup + 1, following)
            then = max(_reach(world, start + second.service, way_out), gap.open)
            added = way_to.least_time + second.service + way_out.least_time - onward.least_time
            borne = slower + (added if stop == pickup else min(added, 0.0))
            cost = spent + way_to.least_cost + way_out.least_cost - onward.least_cost
            if search.is_timed:
                cost += stop_cost(world, route, pickup + 1, start)
                cost += stop_cost(world, route, following, then)
                cost -= gap.least_penalty if then >= gap.earliest - EPS else duty.least_penalty
            if (
                cost < best.cost - EPS
                and then <= gap.latest + _SAFE
                and borne <= spare_ride + _SAFE
                and added + min(slower, 0.0) <= gap.spare_ride + _SAFE
                and slower + added <= search.spare_time
                and longer + way_to.length + way_out.length - onward.length <= search.spare_distance
            ):
                after = _rested(world, duty, leave, rested, way_to, start)
                after = after + second.service if after <= search.last_delivery else math.inf
                after = _rested(world, duty, start + second.service, after, way_out, then)
                may_rest = after <= gap.latest + _SAFE or then <= gap.unrested + _SAFE
                if may_rest and not blinks(world, search.blink):
                    cost = _true_cost(world, plan, search, Insertion(cost, vehicle, before, stop))
                    best = (
                        Insertion(cost, vehicle, before, stop) if cost < best.cost - EPS else best
                    )
        if following == route.tail or (rules.single_pickup_trips and others == 0):
            break
        stop, start = following, max(_reach(world, leave, onward), gap.open)
        if start > min(gap.close, gap.latest + give) + _SAFE:
            break
        if search.is_timed:
            spent += stop_cost(world, route, stop, start) - gap.least_penalty
        service, following = world.stops[stop].service, links[stop].next
        rested = _rested(world, duty, leave, rested, onward, start)
        rested = rested + service if rested <= gap.close + _SAFE else math.inf
        leave, ridden = start + service, ridden + onward.least_time + service
        gap, others = gaps[following], others + 1 - 2 * (stop % 2)
        if not _has_room(world, vehicle, gap, pickup):
            break
        onward = _Leg(gap.length, gap.effort, gap.setup, gap.least_time, gap.least_cost)
    return best


@deferred(Feature.SIDE_CONSTRAINTS)
def search_constrained(
    world: World, plan: Plan, vehicle: int, pickup: int, bound: float, blink: float, punctual: bool
) -> Insertion:
    """For a vehicle that `may_take` the request."""
    rules, links, route, now = world.rules, plan.links, plan.routes[vehicle], world.clock.now
    first, second, order = world.stops[pickup], world.stops[pickup + 1], world.terms[pickup // 2]
    spec, duty = spec_of(world, vehicle), world.duties[vehicle]
    best, lag = Insertion(bound, NONE, NONE, NONE), order.ride + first.service
    opens = max(first.open, second.open - lag)
    is_timed = rules.soft != 0 or rules.delay_cost + rules.periods * rules.time_cost > 0.0
    if is_timed and max(duty.timed_at, route.ready) < now:  # it has waited since
        time_constrained(world, plan, vehicle)
    last_pickup = first.close + _SAFE if punctual or not rules.soft else math.inf
    last_delivery = second.close + _SAFE if punctual or not rules.soft else math.inf
    idle_way = world.gaps[route.tail].length if route.parked and not route.length else 0.0
    search = _Search(
        vehicle=vehicle,
        pickup=pickup,
        last_delivery=min(last_delivery, last_pickup + lag),
        spare_distance=duty.max_distance + EPS - days_distance(world, vehicle) - idle_way,
        spare_time=duty.max_duration + _SAFE - duty.least_time,
        fee=fee_due(world, plan, vehicle),
        blink=blink,
        punctual=punctual,
        is_timed=is_timed,
    )
    before, time, carrying = route.head, max(route.ready, now), route.carrying
    after, rested = links[before].next, after_break(duty, route.ready)
    while world.gaps[after].latest + _SAFE < opens + first.service:
        if after == route.tail:
            return best
        before, after, carrying = after, links[after].next, carrying + 1 - 2 * (after % 2)
    if before != route.head:
        passed, service = world.gaps[before], world.stops[before].service
        time, rested = max(time, passed.earliest) + service, passed.rested + service
    # By coordinates, the two detours alone rule out most places.
    rate, spent = 0.0 if rules.places else spec.distance_cost, search.fee - duty.rebate
    way_in = straight_way(first, world.stops[before])
    while time <= last_pickup:
        gap, way_on = world.gaps[after], straight_way(first, world.stops[after])
        most = (best.cost - spent) / rate - (way_in + way_on - gap.length) if rate else math.inf
        if (
            most > 0.0
            and (most == math.inf or _may_add_less(world, plan, pickup, after, way_on, most))
            and _has_room(world, vehicle, gap, pickup)
            and may_load(world, route, before, pickup, carrying)
            and not (rules.single_pickup_trips and is_pickup(world, after))
        ):
            way = _leg(world, spec, before, pickup)
            start = max(_reach(world, time, way), opens)
            if start <= last_pickup:
                after_rest = _rested(world, duty, time, rested, way, start)
                at = before, carrying, start, after_rest if after_rest <= last_pickup else math.inf
                best = _place_delivery(world, plan, search, at, way, best)
            elif rules.places == 0 and start - way.setup > last_pickup:
                break
        if after == route.tail:
            break
        service = world.stops[after].service
        time, rested = max(time + gap.least_time, gap.earliest) + service, gap.rested + service
        way_in, carrying = way_on, carrying + 1 - 2 * (after % 2)
        before, after = after, links[after].next
    return best


@compiled
def _obstacle_in(world: World, plan: Plan, vehicle: int, pickup: int) -> int:
    """What stands against the first place that the windows and the capacities allow."""
    links, route, spec = plan.links, plan.routes[vehicle], spec_of(world, vehicle)
    first, second, soft = world.stops[pickup], world.stops[pickup + 1], world.rules.soft
    before, time, reason = route.head, max(route.ready, world.clock.now), Reason.TOO_FAR.value
    while before != route.tail and (soft or time <= first.close):
        start = max(_reach(world, time, _leg(world, spec, before, pickup)), first.open)
        stop, following, has_room = pickup, links[before].next, True
        while soft or start <= (links[stop].latest if stop != pickup else first.close) + EPS:
            leave = start + world.stops[stop].service
            has_room &= _has_room(world, vehicle, world.gaps[following], pickup)
            start = max(_reach(world, leave, _leg(world, spec, stop, pickup + 1)), second.open)
            then = _reach(world, start + second.service, _leg(world, spec, pickup + 1, following))
            if soft or (start <= second.close + EPS and then <= links[following].latest + EPS):
                if has_room:
                    where = Insertion(0.0, vehicle, before, stop)
                    tail = lay_out(world, plan, pickup, where, False, False)
                    duty = world.duties[vehicle]
                    distance = days_distance(world, vehicle) - duty.distance
                    for index in range(1, tail + 1):
                        distance += world.steps[index].length
                    if distance > duty.max_distance + EPS:
                        return Reason.MAX_DISTANCE.value
                    found = find_schedule(world, plan, vehicle, tail)[0]
                    return found if found else reason
                reason = Reason.NO_ROOM.value
            if following == route.tail or not (soft or leave <= second.close):
                break
            start = _reach(world, leave, _leg(world, spec, stop, following))
            start = max(start, world.stops[following].open)
            stop, following = following, links[following].next
        before = links[before].next
        time = max(time + world.gaps[before].least_time, world.stops[before].open)
        time += world.stops[before].service
    return reason


@deferred(Feature.SIDE_CONSTRAINTS)
def note_reason(world: World, plan: Plan, request: int) -> None:
    """Find out why an order fits nowhere, unless that is known. Of the vehicles, the one counts
    that comes nearest to taking it."""
    order, first, now = world.terms[request], world.stops[2 * request], world.clock.now
    if order.reason:
        return
    order.reason, rank = Reason.NO_SKILL.value if world.clock.opened else Reason.TOO_FAR.value, 0
    for vehicle in range(world.clock.opened):
        spec, empty = spec_of(world, vehicle), world.gaps[plan.routes[vehicle].tail]
        works = spec.until >= max(now, first.open) and spec.begin <= first.close
        if not has_skills(world, terms_of(world, vehicle), order):
            continue
        if not (works or world.rules.soft):
            own, reason = 1, Reason.OFF_DUTY.value
        elif not _has_room(world, vehicle, empty, 2 * request):
            own, reason = 2, Reason.NO_ROOM.value
        else:
            reason = _obstacle_in(world, plan, vehicle, 2 * request)
            own = (
                3 if reason == Reason.TOO_FAR.value else 4 if reason == Reason.NO_ROOM.value else 5
            )
        if own > rank:
            order.reason, rank = reason, own
        if rank == 5:
            return
