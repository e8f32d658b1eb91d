"""Questions that concern the whole fleet: who can reach a pickup, and how many are busy.

A large fleet's routes are summed up on a board, in blocks whose columns the processor reads many
vehicles at a time. A block then takes about as long as a single route.
"""

import math
from typing import NamedTuple

from pdp_gym.core.state.containers import SET_WIDTH
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, Plan, World, in_service, spec_of
from pdp_policies._jit import deferred, inlined

ROUNDING = 1e-6  # by which bounds stay on the safe side


class FleetStats(NamedTuple):
    """The fields of an `Offer` that are the same for all vehicles."""

    reserve: int
    backlog: float
    busy_share: float


@inlined
def has_board(world: World) -> bool:
    """On such a day, no route changes without a `refresh`."""
    return world.rules.fleet_size * (world.rules.leg_by_leg - world.rules.constrained) > SET_WIDTH


@inlined
def _duty(world: World, plan: Plan, vehicle: int) -> tuple[float, float, float, float]:
    """From when and until when a vehicle counts, until when it is busy, and whether it is parked
    with no stops."""
    route, spec = plan.routes[vehicle], spec_of(world, vehicle)
    begin, until = spec.begin, spec.until
    if not world.rules.ceiling:
        begin, until = -math.inf if in_service(world, plan, vehicle) else math.inf, math.inf
    busy = math.inf if route.length else -math.inf if route.head == route.home else route.ready
    return begin, until, busy, 1.0 if route.parked and not route.length else 0.0


@deferred(Feature.LARGE_FLEET)
def post_route(world: World, plan: Plan, vehicle: int) -> None:
    block, at, route = plan.board[vehicle // SET_WIDTH], vehicle % SET_WIDTH, plan.routes[vehicle]
    block.x[at], block.y[at], block.ready[at] = route.x, route.y, route.ready
    block.begin[at], block.until[at], block.busy[at], block.spare[at] = _duty(world, plan, vehicle)
    links, spec, end = plan.links, spec_of(world, vehicle), world.stops[route.tail]
    last, driving = route.head, links[route.head].cost
    while links[last].next != route.tail:
        last = links[last].next
        driving += links[last].cost
    link, stop = links[last], world.stops[last]
    block.last_x[at], block.last_y[at], block.driving[at] = stop.x, stop.y, driving
    block.free[at] = link.start + stop.service if route.length else route.ready
    block.last_latest[at] = link.latest if route.length else -math.inf
    block.saved[at] = link.cost if route.used | route.length else -spec.vehicle_cost
    block.end_x[at], block.end_y[at], block.counted[at] = end.x, end.y, end.counted
    block.end_latest[at], block.capacity[at] = links[route.tail].latest, spec.capacity
    block.pace[at] = spec.pace
    block.rate[at] = spec.distance_cost + world.rules.time_cost * spec.pace


@inlined
def _reaches(dx: float, dy: float, way: float) -> bool:
    return dx * dx + dy * dy <= way * abs(way)


@inlined
def _has_reach(world: World) -> bool:
    """Whether the straight line to a pickup can show that a vehicle is too far away."""
    return not world.rules.soft | world.rules.places | world.rules.by_visits


@inlined
def in_reach(world: World, plan: Plan, vehicle: int, pickup: int) -> bool:
    """False only if the vehicle would miss a hard pickup window even by driving straight there."""
    route, stop = plan.routes[vehicle], world.stops[pickup]
    rules, time = world.rules, max(route.ready, world.clock.now)
    if not _has_reach(world):
        return True
    way = (stop.close + 2 * EPS - time) * rules.speed
    if rules.leg_by_leg:
        last = min(stop.close, world.stops[route.tail].close) + ROUNDING
        way = (last - time) * spec_of(world, vehicle).speed * rules.top_factor
    return _reaches(route.x - stop.x, route.y - stop.y, way)


@deferred(Feature.LARGE_FLEET)
def _posted_in_reach(world: World, plan: Plan, first: int, pickup: int) -> int:
    rules, block, stop = world.rules, plan.board[first // SET_WIDTH], world.stops[pickup]
    speed, near = rules.speed * rules.fastest * rules.top_factor, 0
    for at in range(SET_WIDTH):
        time = stop.close + ROUNDING - max(block.ready[at], world.clock.now)
        near |= _reaches(block.x[at] - stop.x, block.y[at] - stop.y, time * speed) << at
    return near


@inlined
def all_in_reach(world: World, plan: Plan, first: int, pickup: int) -> int:
    """Of the `SET_WIDTH` vehicles from `first` on, those that may reach a pickup in time, as bits:
    the processor could not foresee a branch for each."""
    count, near = min(SET_WIDTH, world.clock.opened - first), 0
    if has_board(world) and _has_reach(world):
        return _posted_in_reach(world, plan, first, pickup) & ((1 << count) - 1)
    for at in range(count):
        near |= in_reach(world, plan, first + at, pickup) << at
    return near


@inlined
def _counted(now: float, duty: tuple[float, float, float, float]) -> int:
    """Three counts in one number, 20 bits to each: on duty, busy, and in reserve."""
    own = 1 | (duty[2] > now) << 20 | (duty[3] > 0.0) << 40
    return own if (duty[0] <= now) & (now < duty[1]) else 0


@deferred(Feature.LARGE_FLEET)
def _count_posted(plan: Plan, blocks: int, now: float) -> int:
    counts = 0
    for block in plan.board[:blocks]:
        for at in range(SET_WIDTH):
            duty = block.begin[at], block.until[at], block.busy[at], block.spare[at]
            counts += _counted(now, duty)
    return counts


@inlined
def fleet_stats(world: World, plan: Plan) -> FleetStats:
    clock, blocks = world.clock, world.clock.opened // SET_WIDTH * has_board(world)
    counts = _count_posted(plan, blocks, clock.now) if blocks else 0
    for vehicle in range(blocks * SET_WIDTH, clock.opened):
        counts += _counted(clock.now, _duty(world, plan, vehicle))
    on_duty, busy = max(counts & 0xFFFFF, 1), counts >> 20 & 0xFFFFF
    return FleetStats(counts >> 40, clock.waiting / on_duty, busy / on_duty)
