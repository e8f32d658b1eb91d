"""Schedules of one route under side constraints.

A ride or a route that would last too long can be mended by starting it later. Each such limit, and
each leg, only ever pushes a start one way. So pushing until nothing moves finds the earliest
schedule, or the latest, if there is any. A break is tried in each place where the vehicle stands:
slot 2k is after step k, and slot 2k + 1 is on arrival at the next.
"""

import math

from pdp_gym.core.schedule.travel import (
    departure,
    duration,
    measure_leg,
    period_around,
    setup_time,
    stop_cost,
)
from pdp_gym.core.state.constraints import Duty, Step
from pdp_gym.core.state.world import EPS, NONE, Insertion, Plan, World, spec_of
from pdp_gym.model.visits import Reason
from pdp_policies._jit import compiled, inlined

TOLERANCE = 2 * EPS
_MOST_PASSES = 200  # beyond one for each stop; only changes of speed can need them
_EXACT_PASSES = 40  # after those, ever longer pushes end a slow convergence


@inlined
def _limit_step(world: World, duty: Duty, index: int, is_tail: bool) -> None:
    """Enter the limit on the ride, or on the route, that ends at a step."""
    step = world.steps[index]
    step.deadline, step.origin, step.shuts, step.reopens = math.inf, NONE, math.inf, math.inf
    if not is_tail:
        own, end = world.terms[step.stop // 2], step.stop % 2
        step.shuts, step.reopens = own.shuts[end], own.closed_until[end]
    if is_tail:
        step.close = min(step.close, duty.next_begin) if world.rules.soft else step.close
        if duty.left < math.inf:
            step.deadline = duty.left + duty.max_duration
        elif duty.max_duration < math.inf:
            step.origin, step.lag = 0, duty.max_duration
    elif step.stop % 2 == 0:
        world.gaps[step.stop].step = index
    elif world.terms[step.stop // 2].max_ride < math.inf:
        terms, at = world.terms[step.stop // 2], world.gaps[step.stop - 1].step
        if 0 < at < index and world.steps[at].stop == step.stop - 1:
            step.origin, step.lag = at, terms.ride + world.steps[at].service
        else:
            step.deadline = terms.picked + terms.ride


@compiled
def lay_out(
    world: World, plan: Plan, pickup: int, where: Insertion, punctual: bool, measure: bool
) -> int:
    """Write a route to `world.steps`, with a request inserted unless `pickup` is NONE, and return
    the tail's index. If it is to be `punctual`, soft windows allow no more lateness than is
    planned. Unless told to `measure` them, its present legs are taken from its gaps."""
    links, route, duty = plan.links, plan.routes[where.vehicle], world.duties[where.vehicle]
    spec, head, is_strict = spec_of(world, where.vehicle), world.steps[0], not world.rules.soft
    head.stop, head.open, head.bound = route.head, route.ready, max(route.ready, world.clock.now)
    head.close, head.deadline, head.shuts, head.service = math.inf, math.inf, math.inf, 0.0
    stop, following, index, was_new = route.head, links[route.head].next, 0, False
    while stop != route.tail:
        before, index = stop, index + 1
        is_new = before == where.before_pickup or before == where.before_delivery
        if is_new:
            stop = pickup if before == where.before_pickup else pickup + 1
        else:
            stop, following = following, links[following].next
        step, own, gap = world.steps[index], world.stops[stop], world.gaps[stop]
        if measure or is_new or was_new:
            step.length, step.effort = measure_leg(world, spec, before, stop)
            step.setup = setup_time(world, before, stop)
        else:
            step.length, step.effort, step.setup = gap.length, gap.effort, gap.setup
        step.stop, step.open, step.bound, step.service = stop, own.open, own.open, own.service
        step.close, was_new = own.close if is_strict or punctual else math.inf, is_new
        if punctual and not is_new:
            step.close += links[stop].late
        _limit_step(world, duty, index, stop == route.tail)
    return index


@inlined
def break_start(world: World, duty: Duty, slot: int) -> float:
    """In the earliest schedule. At the head, the time that the vehicle has stood there counts."""
    step = world.steps[(slot + 1) // 2]
    since = step.arrive if slot % 2 else step.start + step.service if slot else step.open
    return max(since, duty.break_from)


@compiled
def drive_steps(world: World, duty: Duty, first: int, tail: int, slot: int, heed: bool) -> int:
    """Time the steps from `first` on as early as their bounds allow. If it is to `heed` them, it
    returns the reason for the first limit that is missed; and otherwise 0."""
    steps, minutes = world.steps, duty.break_minutes
    if first == 0:
        steps[0].start, steps[0].busy, first = steps[0].bound, 0.0, 1
        if slot == 0:
            steps[0].start = max(steps[0].start, break_start(world, duty, 0) + minutes)
    time, busy = steps[first - 1].start, steps[first - 1].busy
    for index in range(first, tail + 1):
        step, service = steps[index], steps[index - 1].service
        time, busy = time + service, busy + service
        if slot == 2 * index - 2 and slot:
            time, busy = max(time, duty.break_from) + minutes, busy + minutes
        step.way = duration(world, time, step.effort)
        time = step.arrive = time + step.way
        if slot == 2 * index - 1 and index < tail:
            time, busy = max(time, duty.break_from) + minutes, busy + minutes
        time = max(time + step.setup, step.bound)
        if heed and time > step.shuts + TOLERANCE:
            time = max(time, step.reopens)
        step.start = time
        busy = step.busy = busy + step.way + step.setup
        if heed and time > min(step.close, step.deadline) + TOLERANCE:
            if time > step.close + TOLERANCE:
                return Reason.TOO_FAR.value
            return Reason.MAX_DURATION.value if index == tail else Reason.MAX_RIDE.value
    is_missed = heed and slot != NONE and break_start(world, duty, slot) > duty.break_until + EPS
    return Reason.BREAK.value if is_missed else 0


@inlined
def _push(world: World, origin: Step, step: Step, passes: int, backward: bool) -> float:
    """How far one end of a ride or a route must move toward the other; 0 if it keeps its limit."""
    excess = step.start - origin.start - step.lag
    if excess <= TOLERANCE:
        return 0.0
    if step.busy - origin.busy > step.lag + TOLERANCE:  # only another speed can help
        begin, end = period_around(world, origin.start)
        if end > step.start:
            excess += origin.start - begin if backward else end - step.start
    if world.rules.periods and passes > _EXACT_PASSES:
        return excess * (passes / _EXACT_PASSES) ** 4
    return excess


@compiled
def _earliest(world: World, duty: Duty, first: int, tail: int, slot: int) -> int:
    """The earliest schedule, given the times before `first`. Returns why there is none, or 0."""
    steps, cause = world.steps, 0
    for passes in range(tail + _MOST_PASSES):
        reason = drive_steps(world, duty, first, tail, slot, True)
        if reason:
            return cause if cause else reason
        first = tail
        for index in range(1, tail + 1):
            step = steps[index]
            if step.origin != NONE:
                origin = steps[step.origin]
                push = _push(world, origin, step, passes, False)
                if push > 0.0:
                    cause = Reason.MAX_DURATION.value if index == tail else Reason.MAX_RIDE.value
                    origin.bound, first = origin.start + push, min(first, step.origin)
                    if origin.bound == math.inf or origin.bound > origin.close + TOLERANCE:
                        return cause
        if first == tail:
            return 0
    return cause


@compiled
def schedule_cost(world: World, plan: Plan, vehicle: int, tail: int) -> float:
    """Without the vehicle's price."""
    route, rate, cost = plan.routes[vehicle], spec_of(world, vehicle).distance_cost, 0.0
    for index in range(1, tail + 1):
        step = world.steps[index]
        cost += step.length * rate + step.way * world.rules.time_cost
        cost += stop_cost(world, route, step.stop, step.start)
    return cost


@inlined
def first_chance(world: World, duty: Duty, tail: int) -> int:
    """The first step after which the break's window is open, or a wait has room for the break."""
    for index in range(tail - 1):
        step, after = world.steps[index], world.steps[index + 1]
        if step.start + step.service >= duty.break_from:
            return index
        if duty.break_from + duty.break_minutes + after.way + after.setup <= after.start:
            return index
    return tail - 1


@inlined
def may_stand(world: World, slot: int, tail: int) -> bool:
    """A break on arrival needs a leg before it, and none from the place to itself after it."""
    step, places = world.steps[slot // 2 + 1], world.rules.places
    if slot % 2 == 0 or slot == 2 * tail - 1:
        return True
    at = world.stops[step.stop].place * (places + 1)
    return step.effort > 0.0 and not (places and world.times[at] + world.distances[at] > 0.0)


@inlined
def _has_time(world: World, duty: Duty, slot: int, tail: int, free: float) -> bool:
    """Whether the break fits between the `latest` start of the next step and the time at which the
    vehicle is `free` at the earliest. That rules out most slots with no schedule being tried."""
    after, minutes = world.steps[slot // 2 + 1], duty.break_minutes
    if slot % 2:
        begins = max(free + duration(world, free, after.effort), duty.break_from)
        reached = begins + minutes if slot < 2 * tail - 1 else -math.inf
    else:
        begins = max(free if slot else world.steps[0].open, duty.break_from)
        reached = begins + minutes + duration(world, begins + minutes, after.effort)
    in_time = begins <= duty.break_until + EPS and reached + after.setup <= after.latest + TOLERANCE
    return in_time and may_stand(world, slot, tail)


@compiled
def _with_break(world: World, duty: Duty, tail: int, slot: int) -> bool:
    for index in range(tail + 1):
        world.steps[index].bound = world.steps[index].unbroken
    return _earliest(world, duty, 0, tail, slot) == 0


@compiled
def find_schedule(world: World, plan: Plan, vehicle: int, tail: int) -> tuple[int, int]:
    """Time the steps. Returns why they have no schedule, or 0; and the break's slot, or NONE.

    The break comes at the first chance, or else as late as it can. Under soft windows it comes
    where it costs least.
    """
    steps, duty, soft = world.steps, world.duties[vehicle], world.rules.soft
    reason = _earliest(world, duty, 0, tail, NONE)
    if reason or duty.break_minutes == 0.0:
        return reason, NONE
    last, latest = 0, math.inf
    for index in range(tail, 0, -1):
        step = steps[index]
        step.unbroken = step.start
        step.latest = min(latest - step.service, min(step.close, step.deadline))
        latest = departure(world, step.latest - step.setup, step.effort)
        if not last and index < tail and step.start + step.service <= duty.break_until + EPS:
            last = index
    steps[0].unbroken = steps[0].start
    first, best, least = min(first_chance(world, duty, tail), last + 1), NONE, math.inf
    ideal = schedule_cost(world, plan, vehicle, tail) if soft else 0.0
    ahead, is_untouched = last + 1 - first, True
    for turn in range(ahead + 2 * last + 2):
        slot = 2 * (first + turn) if turn < ahead else 2 * last + 1 - (turn - ahead)
        after = steps[slot // 2 + 1]
        if turn >= ahead and slot < 2 * tail - 2:
            if after.latest + TOLERANCE < duty.break_from + duty.break_minutes:
                break
            if best != NONE and best // 2 > slot // 2 and after.unbroken < duty.break_from:
                break  # from here on, the vehicle only waits longer for the break's window
        is_repeat = turn >= ahead and slot % 2 == 0 and slot >= 2 * first
        free = steps[slot // 2].unbroken + steps[slot // 2].service
        if is_repeat or not _has_time(world, duty, slot, tail, free):
            continue
        if is_untouched:
            fits, is_untouched = _earliest(world, duty, slot // 2, tail, slot) == 0, False
        else:
            fits = _with_break(world, duty, tail, slot)
        if fits:
            cost = schedule_cost(world, plan, vehicle, tail) if soft else 0.0
            if cost <= ideal + EPS:
                return 0, slot
            if cost < least - EPS:
                best, least = slot, cost
    if best == NONE:
        return Reason.BREAK.value, NONE
    _with_break(world, duty, tail, best)
    return 0, best


@inlined
def _drive_back(world: World, duty: Duty, tail: int, slot: int) -> bool:
    """Time the steps as late as their bounds allow, and return whether that is late enough."""
    steps, minutes = world.steps, duty.break_minutes
    time = steps[tail].start = steps[tail].bound
    busy = steps[tail].busy = 0.0
    for index in range(tail, 0, -1):
        step, before, begins = steps[index], steps[index - 1], math.inf
        if time < step.open - TOLERANCE or time == -math.inf:
            return False
        time -= step.setup
        if slot == 2 * index - 1 and index == tail:
            time = min(time, duty.break_until)
        elif slot == 2 * index - 1:
            time = begins = min(time - minutes, duty.break_until)
            busy -= minutes
        leave = departure(world, time, step.effort)
        busy -= step.setup + (time - leave) + before.service
        if slot == 2 * index - 2:
            begins = min(leave - minutes, duty.break_until)
            if index > 1:
                leave, busy = begins, busy - minutes
            elif begins < before.open - TOLERANCE:
                return False
        if begins < duty.break_from - TOLERANCE:
            return False
        time = min(leave - before.service, before.bound)
        if before.shuts < time < before.reopens - TOLERANCE:
            time = before.shuts
        before.start, before.busy = time, busy
    return time >= max(steps[0].open, world.clock.now) - TOLERANCE


@compiled
def _latest(world: World, duty: Duty, tail: int, slot: int) -> float:
    """When the vehicle leaves in the latest schedule; minus infinity if there is none."""
    steps = world.steps
    for index in range(tail + 1):
        steps[index].bound = min(steps[index].close, steps[index].deadline)
    for passes in range(tail + _MOST_PASSES):
        if not _drive_back(world, duty, tail, slot):
            break
        has_moved = False
        for index in range(1, tail + 1):
            step = steps[index]
            if step.origin != NONE:
                push = _push(world, steps[step.origin], step, passes, True)
                if push > 0.0:
                    step.bound, has_moved = step.start - push, True
        if not has_moved:
            return steps[0].start
    return -math.inf


@compiled
def latest_leave(world: World, plan: Plan, vehicle: int) -> float:
    """The last moment at which a vehicle can leave its head, keep every limit, and add no
    lateness. The break may come anywhere, also within that wait."""
    steps, duty = world.steps, world.duties[vehicle]
    tail = lay_out(world, plan, NONE, Insertion(0.0, vehicle, NONE, NONE), True, False)
    unbroken = _latest(world, duty, tail, NONE)
    if duty.break_minutes == 0.0 or unbroken == -math.inf:
        return unbroken
    first, last, best, steps[tail].latest = tail - 1, 0, -math.inf, steps[tail].start
    for index in range(tail - 1, 0, -1):
        steps[index].latest = steps[index].start
        first = index - 1 if steps[index].start >= duty.break_from else first
        if not last and world.gaps[steps[index].stop].earliest <= duty.break_until + EPS:
            last = index
    for slot in range(2 * last + 1, 2 * first - 1, -1):
        step = steps[slot // 2]
        free = world.gaps[step.stop].earliest + step.service if slot > 1 else step.open
        if best < unbroken - EPS and _has_time(world, duty, slot, tail, free):
            best = max(best, _latest(world, duty, tail, slot))
    return best
