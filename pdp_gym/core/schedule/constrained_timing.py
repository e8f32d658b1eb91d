"""A route's times and cost under side constraints, and the bounds that insertion goes by."""

import math

from pdp_gym.core.schedule.timetable import (
    TOLERANCE,
    break_start,
    drive_steps,
    find_schedule,
    first_chance,
    lay_out,
    may_stand,
)
from pdp_gym.core.schedule.travel import departure, duration, is_pickup, stop_cost
from pdp_gym.core.state.constraints import Duty, OrderTerms, VehicleTerms
from pdp_gym.core.state.containers import add_member
from pdp_gym.core.state.settings import Feature, VehicleSpec
from pdp_gym.core.state.world import EPS, NONE, Insertion, Plan, World, spec_of, terms_of
from pdp_policies._jit import compiled, deferred, inlined


@inlined
def has_skills(world: World, own: VehicleTerms, order: OrderTerms) -> bool:
    lacking = 0
    for word in range(world.rules.skill_words):
        lacking += order.skills[word] & own.skills[word] != order.skills[word]
    return lacking == 0


@inlined
def least_leg(world: World, spec: VehicleSpec, length: float, effort: float) -> tuple[float, float]:
    """The cost and the time of a leg at the day's highest speed."""
    time = effort / world.rules.top_factor if world.rules.periods else effort
    return length * spec.distance_cost + time * world.rules.time_cost, time


@inlined
def after_break(duty: Duty, free: float) -> float:
    """When the break is over, if the vehicle stands from this time on."""
    in_time = free <= duty.break_until + TOLERANCE
    return max(free, duty.break_from) + duty.break_minutes if in_time else math.inf


@inlined
def rested_arrival(world: World, duty: Duty, free: float, rested: float, effort: float) -> float:
    """The earliest time to be at a leg's end with the break over, for a vehicle that can leave at
    `free` without having had it, and at `rested` having had it."""
    leave = min(rested, after_break(duty, free))
    arrive = leave + duration(world, leave, effort) if leave < math.inf else leave
    return min(arrive, after_break(duty, free + duration(world, free, effort)))


@inlined
def next_shift(world: World, vehicle: int, shift: int) -> int:
    """For a walk through a vehicle's other shifts, from its own: the next one, or NONE."""
    other = terms_of(world, shift).other_shift
    return NONE if other == vehicle else other


@inlined
def days_distance(world: World, vehicle: int) -> float:
    """Driven and planned, in all its shifts."""
    total, shift = 0.0, vehicle
    while shift != NONE:
        total += world.duties[shift].driven + world.duties[shift].distance
        shift = next_shift(world, vehicle, shift)
    return total


@inlined
def fee_due(world: World, plan: Plan, vehicle: int) -> float:
    """The vehicle's price, unless one of its shifts has paid it or plans to."""
    shift = vehicle
    while shift != NONE:
        if plan.routes[shift].used or world.duties[shift].fee > 0.0:
            return 0.0
        shift = next_shift(world, vehicle, shift)
    return spec_of(world, vehicle).vehicle_cost


@inlined
def _share_fee(world: World, plan: Plan, vehicle: int, is_shorter: bool) -> None:
    """Let one route of a vehicle bear its price, and mark the others as changed if it has shrunk.

    The price stays with a route that is emptied while another has stops, so that no router takes
    it for a saving.
    """
    shift, is_paid, has_stops = vehicle, False, False
    while shift != NONE:
        is_paid |= plan.routes[shift].used != 0
        has_stops |= plan.routes[shift].length > 0
        shift = next_shift(world, vehicle, shift)
    shift = vehicle
    while shift != NONE:
        route, duty = plan.routes[shift], world.duties[shift]
        fee = duty.fee + fee_due(world, plan, shift) if has_stops and not is_paid else 0.0
        route.cost, duty.fee = route.cost + fee - duty.fee, fee
        if is_shorter and shift != vehicle and duty.max_distance < math.inf:
            add_member(plan.changed, shift)
        shift = next_shift(world, vehicle, shift)


@deferred(Feature.SIDE_CONSTRAINTS)
def reset_duty(world: World, vehicle: int) -> None:
    duty, own = world.duties[vehicle], terms_of(world, vehicle)
    duty.driven, duty.left, duty.fee, duty.is_over, duty.is_blocked = 0.0, math.inf, 0.0, 0, 0
    duty.max_distance, duty.max_duration = own.max_distance, own.max_duration
    duty.break_minutes, duty.break_from = own.break_minutes, own.break_from
    duty.break_until, duty.next_begin, duty.leave = own.break_until, own.next_begin, -math.inf


@compiled
def _keep_to_plan(world: World, vehicle: int, tail: int) -> int:
    """Where no schedule keeps the limits: go by the last one that did, with its waits and the place
    of its break. So a delay makes nothing later by more than itself. Returns the break's slot."""
    steps, duty, slot = world.steps, world.duties[vehicle], NONE
    steps[0].bound = max(steps[0].open, world.clock.now)
    if duty.left == math.inf and duty.max_duration < math.inf:
        steps[0].bound = max(steps[0].bound, duty.leave)
    for index in range(tail, 0, -1):
        step, gap = steps[index], world.gaps[steps[index].stop]
        step.bound = max(step.open, step.reopens) if gap.start >= step.reopens else step.open
        if is_pickup(world, step.stop) and world.terms[step.stop // 2].max_ride < math.inf:
            step.bound = max(step.bound, gap.start)
        if gap.has_break and duty.break_minutes > 0.0:
            slot = 2 * index - 2 + (gap.has_break == 2 and may_stand(world, 2 * index - 1, tail))
    drive_steps(world, duty, 0, tail, slot, False)
    if slot == NONE and duty.break_minutes > 0.0:
        slot = 2 * first_chance(world, duty, tail)
        drive_steps(world, duty, 0, tail, slot, False)
    return slot


@inlined
def _note_schedule(world: World, plan: Plan, vehicle: int, tail: int, slot: int) -> None:
    """Copy the steps' times to the route's links and gaps."""
    steps, route, duty = world.steps, plan.routes[vehicle], world.duties[vehicle]
    rate, cost, distance = spec_of(world, vehicle).distance_cost, 0.0, 0.0
    is_excused = route.parked and tail == 1 and not (route.used and world.rules.soft)
    for index in range(1, tail + 1):
        step, before = steps[index], steps[index - 1]
        link, gap, own = plan.links[before.stop], world.gaps[step.stop], world.stops[step.stop]
        link.cost = step.length * rate + step.way * world.rules.time_cost
        link.time, distance = step.way + step.setup, distance + step.length
        cost += link.cost + (0.0 if is_excused else stop_cost(world, route, step.stop, step.start))
        late = step.start - own.close if world.rules.soft and not is_excused else 0.0
        plan.links[step.stop].start = step.start
        plan.links[step.stop].late = late if late > TOLERANCE else 0.0
        gap.length, gap.effort, gap.setup = step.length, step.effort, step.setup
        gap.has_break = slot % 2 + 1 if slot // 2 == index - 1 else 0
        gap.leave = before.start if index == 1 else -math.inf
        opens = max(step.open, step.reopens) if step.start >= step.reopens else step.open
        if step.start > max(step.arrive + step.setup, opens) + EPS and gap.has_break < 2:
            gap.leave = departure(world, step.start - step.setup, step.effort)
        if index < tail and step.stop % 2:
            picked = world.terms[step.stop // 2].picked
            if step.origin != NONE:
                picked = steps[step.origin].start + steps[step.origin].service
            gap.ride = step.start - picked
    duty.break_start = math.inf if slot == NONE else break_start(world, duty, slot)
    duty.distance = 0.0 if route.parked and tail == 1 else distance
    route.cost, route.length = cost if route.used or tail > 1 else 0.0, tail - 1
    duty.rebate, duty.timed_at = route.cost, world.clock.now
    route.cost += duty.fee


@inlined
def _note_earliest(world: World, plan: Plan, vehicle: int, tail: int) -> None:
    """The gaps' windows, and their bounds on times and costs."""
    steps, gaps, route, duty = world.steps, world.gaps, plan.routes[vehicle], world.duties[vehicle]
    spec, time, busy = spec_of(world, vehicle), max(route.ready, world.clock.now), 0.0
    duty.least_penalty = duty.longest_setup = steps[0].busy = 0.0
    for index in range(1, tail + 1):
        step, gap = steps[index], gaps[steps[index].stop]
        gap.open, gap.close, gap.spare_ride = step.open, min(step.close, step.deadline), math.inf
        gap.least_cost, gap.least_time = least_leg(world, spec, step.length, step.effort)
        gap.least_time += step.setup
        step.busy = busy = busy + steps[index - 1].service + gap.least_time
        duty.longest_setup = max(duty.longest_setup, step.setup)
        if index < tail and step.stop % 2 == 0:
            ride = world.terms[step.stop // 2].ride + step.service
            gap.open = max(gap.open, world.stops[step.stop + 1].open - ride)
        elif step.origin > 0:
            gap.close = min(gap.close, steps[step.origin].close + step.lag)
            spare = step.lag - (busy - steps[step.origin].busy)
            for between in range(step.origin + 1, index + 1):
                aboard = gaps[steps[between].stop]
                aboard.spare_ride = min(aboard.spare_ride, spare)
        gap.earliest = max(time + duration(world, time, step.effort) + step.setup, gap.open)
        is_idle = route.parked and tail == 1
        gap.least_penalty = 0.0 if is_idle else stop_cost(world, route, step.stop, gap.earliest)
        duty.least_penalty += gap.least_penalty
        duty.rebate -= gap.least_cost + gap.least_penalty
        time = gap.earliest + step.service
    duty.least_time = busy


@inlined
def _note_latest(world: World, plan: Plan, vehicle: int, tail: int) -> bool:
    """The latest starts, in links by the windows alone, and what is on board. Returns whether the
    vehicle can carry that."""
    steps, own, kinds = world.steps, terms_of(world, vehicle), world.rules.load_kinds
    capacity, latest, by_windows = spec_of(world, vehicle).capacity, math.inf, math.inf
    after, load, fits = world.gaps[steps[tail].stop], 0.0, True
    for kind in range(kinds):
        after.loads[kind] = 0.0
    for index in range(tail, 0, -1):
        step, stop = steps[index], steps[index].stop
        gap, link = world.gaps[stop], plan.links[stop]
        gap.latest = min(latest - step.service, gap.close)
        link.latest = min(by_windows - step.service, world.stops[stop].close + link.late)
        latest = departure(world, gap.latest - step.setup, step.effort)
        by_windows = departure(world, link.latest - step.setup, step.effort)
        gap.load = load = load - world.stops[stop].load
        if index < tail:
            order, sign = world.terms[stop // 2], 2.0 * (stop % 2) - 1.0
            fits &= load <= capacity + TOLERANCE and has_skills(world, own, order)
            for kind in range(kinds):
                gap.loads[kind] = after.loads[kind] + sign * order.loads[kind]
                fits &= gap.loads[kind] <= own.capacities[kind] + TOLERANCE
        after = gap
    plan.links[steps[0].stop].latest = min(latest, by_windows)
    return fits


@inlined
def _note_break(world: World, duty: Duty, tail: int) -> None:
    """The gaps' `rested` and `unrested`."""
    steps, minutes, now = world.steps, duty.break_minutes, world.clock.now
    free, rested = max(steps[0].open, now), after_break(duty, steps[0].open)
    for index in range(1, tail + 1):
        step, gap = steps[index], world.gaps[steps[index].stop]
        rested = rested_arrival(world, duty, free, rested, step.effort) + step.setup
        gap.rested = max(rested, gap.earliest) if rested <= gap.close + TOLERANCE else math.inf
        free, rested = gap.earliest + step.service, gap.rested + step.service
    leave = duty.break_until
    for index in range(tail, 0, -1):
        step, gap = steps[index], world.gaps[steps[index].stop]
        gap.unrested = min(leave - step.service, gap.latest)
        arrive, begins = gap.unrested - step.setup, gap.latest - step.setup - minutes
        if begins >= duty.break_from - TOLERANCE:
            arrive = max(arrive, min(begins, duty.break_until))
        leave = departure(world, arrive, step.effort)
        begins = departure(world, gap.latest - step.setup, step.effort) - minutes
        if begins >= duty.break_from - TOLERANCE:
            leave = max(leave, min(begins, duty.break_until))


@deferred(Feature.SIDE_CONSTRAINTS)
def time_constrained(world: World, plan: Plan, vehicle: int) -> bool:
    """`refresh` for such a day. The head's `latest` is only a bound; `latest_leave` is exact."""
    route, duty, steps = plan.routes[vehicle], world.duties[vehicle], world.steps
    if is_pickup(world, route.head):
        world.terms[route.head // 2].picked = route.ready
    tail = lay_out(world, plan, NONE, Insertion(0.0, vehicle, NONE, NONE), False, True)
    reason, slot, is_idle = 0, NONE, route.parked != 0 and tail == 1
    if is_idle:
        steps[0].bound, slot = route.ready, 0 if duty.break_minutes > 0.0 else NONE
        drive_steps(world, duty, 0, tail, NONE, False)
    else:
        reason, slot = find_schedule(world, plan, vehicle, tail)
    if reason:
        slot = _keep_to_plan(world, vehicle, tail)
    else:
        duty.leave = steps[0].start
        for index in range(1, tail + 1):
            world.gaps[steps[index].stop].start = steps[index].start
    _note_schedule(world, plan, vehicle, tail, slot)
    _note_earliest(world, plan, vehicle, tail)
    fits = _note_latest(world, plan, vehicle, tail)
    if duty.break_minutes > 0.0:
        _note_break(world, duty, tail)
    _share_fee(world, plan, vehicle, duty.driven + duty.distance < duty.whole - EPS)
    duty.whole = duty.driven + duty.distance
    in_range = is_idle or days_distance(world, vehicle) <= duty.max_distance + TOLERANCE
    return reason == 0 and fits and in_range


@inlined
def _eased(promised: float, planned: float) -> float:
    return planned if planned > promised + TOLERANCE else promised


@deferred(Feature.SIDE_CONSTRAINTS)
def relax_constraints(world: World, plan: Plan, vehicle: int) -> bool:
    """As `relax_windows` does for windows, in a refreshed route. Returns whether any has moved."""
    route, duty, own = plan.routes[vehicle], world.duties[vehicle], terms_of(world, vehicle)
    stop, moved = plan.links[route.head].next, False
    while stop != route.tail:
        terms, end, start = world.terms[stop // 2], stop % 2, plan.links[stop].start
        shuts = _eased(
            terms.closed_from[end], start if start < terms.closed_until[end] else -math.inf
        )
        moved, terms.shuts[end] = moved or shuts != terms.shuts[end], shuts
        if stop % 2 and terms.max_ride < math.inf:
            ride = _eased(terms.max_ride, world.gaps[stop].ride)
            moved, terms.ride = moved or ride != terms.ride, ride
        stop = plan.links[stop].next
    back = -math.inf if route.parked and not route.length else plan.links[route.tail].start
    left = duty.left if duty.left < math.inf else world.steps[0].start
    before = duty.max_distance, duty.max_duration, duty.next_begin, duty.break_until
    duty.max_distance = _eased(own.max_distance, days_distance(world, vehicle))
    duty.max_duration = _eased(own.max_duration, back - left)
    duty.next_begin = _eased(own.next_begin, back)
    if duty.break_minutes > 0.0:
        duty.break_until = _eased(own.break_until, duty.break_start)
    after = duty.max_distance, duty.max_duration, duty.next_begin, duty.break_until
    return moved or before != after
