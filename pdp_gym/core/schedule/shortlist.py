"""Of a large fleet, the few vehicles whose routes are worth a search for a request.

`bound_fleet` puts a bound for each on the board, and names the most promising. What that one
offers then rules out most of the others.
"""

import math
from typing import NamedTuple

from pdp_gym.core.schedule.board import ROUNDING, all_in_reach, has_board
from pdp_gym.core.schedule.bounds import Ask, ask_for, has_plain_costs, least_cost, serve, soonest
from pdp_gym.core.schedule.travel import remoteness
from pdp_gym.core.state.containers import SET_WIDTH
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, Block, Plan, World, in_service
from pdp_policies._jit import FloatArray, deferred, inlined, lowest_bit


class Floor(NamedTuple):
    """The least that a policy adds to an insertion's cost: a sum, and prices of offers' fields."""

    base: float
    free_in: float
    outward: float
    approach: float
    appended: float  # in place of `base`, if the request goes after the last stop, within the shift
    work: float  # then also this, for each minute of driving and service


NO_FLOOR = Floor(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def is_shortlisted(world: World) -> bool:
    """Under side constraints a search takes so long that bounds pay in a fleet of any size."""
    rules = world.rules
    is_worth_it = rules.fleet_size * rules.leg_by_leg > SET_WIDTH or rules.constrained != 0
    return is_worth_it and not rules.places | rules.by_visits


@inlined
def _apart(x: float, y: float, other_x: float, other_y: float) -> float:
    return math.sqrt((x - other_x) * (x - other_x) + (y - other_y) * (y - other_y))


@inlined
def _bound_block(world: World, block: Block, pickup: int, ask: Ask, floor: Floor) -> None:
    """No branch may come into this loop, nor a read of `world`: it takes many vehicles at once."""
    first, second, clock = world.stops[pickup], world.stops[pickup + 1], world.clock
    x, y, to_x, to_y, load, now = first.x, first.y, second.x, second.y, first.load, clock.now
    centre_x, centre_y, new_end = clock.centre_x, clock.centre_y, remoteness(world, pickup + 1)
    remote_pace = world.rules.pace * world.rules.ceiling
    for at in range(SET_WIDTH):
        pace, rate, time = block.pace[at], block.rate[at], max(block.ready[at], now)
        last_x, last_y, saved = block.last_x[at], block.last_y[at], block.saved[at]
        way_in, way_last = _apart(x, y, block.x[at], block.y[at]), _apart(x, y, last_x, last_y)
        way_out = _apart(to_x, to_y, block.end_x[at], block.end_y[at]) * block.counted[at]
        outward = floor.outward * (
            new_end - _apart(last_x, last_y, centre_x, centre_y) * remote_pace
        )
        term = floor.free_in * (time - now) + (math.inf if load > block.capacity[at] + EPS else 0.0)

        # After the last stop. A vehicle that has none leaves at a known time.
        free, latest = max(block.free[at], time), block.end_latest[at] + ask.spare
        arrival = soonest(ask, free, way_last * pace)
        _, done, after = serve(ask, arrival, pace)
        approach = way_last * pace * ask.fast if block.busy[at] == math.inf else arrival - free
        work = approach + ask.pickup_service + ask.ride * pace * ask.fast + ask.delivery_service
        in_shift = latest <= block.until[at] + ROUNDING
        after += rate * (way_last + ask.ride + way_out) - saved + outward
        after += floor.approach * approach
        after += floor.appended + floor.work * work if in_shift else floor.base
        after += 0.0 if soonest(ask, done, way_out * pace) <= latest else math.inf

        # Before it. The new route passes the pickup, and then the last stop, and the delivery.
        loaded, _, before = serve(ask, soonest(ask, time, way_in * pace), pace)
        onward = max(rate * way_last + saved, rate * (ask.ride + way_out))
        before += max(rate * way_in + onward - block.driving[at], 0.0)
        latest, weak = block.last_latest[at] + ask.spare, floor.base + min(outward, 0.0)
        before += weak if soonest(ask, loaded, way_last * pace) <= latest else math.inf

        block.least[at] = min(after, before) + term - ROUNDING
        block.appended[at], block.term[at] = after + term, weak + term - ROUNDING


@inlined
def _bound_route(world: World, plan: Plan, vehicle: int, pickup: int, floor: Floor) -> None:
    block, at, route = plan.board[vehicle // SET_WIDTH], vehicle % SET_WIDTH, plan.routes[vehicle]
    outward = remoteness(world, pickup + 1) - remoteness(world, plan.links[route.tail].previous)
    term = floor.free_in * max(route.ready - world.clock.now, 0.0) - ROUNDING
    block.term[at] = term = term + floor.base + min(floor.outward * outward, 0.0)
    block.least[at] = block.appended[at] = term + least_cost(world, plan, vehicle, pickup, 0.0)


@inlined
def _below(column: FloatArray, ceiling: float) -> int:
    bits = 0
    for at in range(SET_WIDTH):
        bits |= (column[at] < ceiling) << at
    return bits


@deferred(Feature.LARGE_FLEET)
def bound_fleet(world: World, plan: Plan, pickup: int, floor: Floor) -> int:
    """Returns the vehicle that looks best, or NONE."""
    ask, lowest, likely = ask_for(world, pickup), math.inf, NONE
    by_blocks = has_board(world) and has_plain_costs(world.rules)
    for first in range(0, world.clock.opened, SET_WIDTH):
        block, near = plan.board[first // SET_WIDTH], all_in_reach(world, plan, first, pickup)
        if by_blocks and near:
            _bound_block(world, block, pickup, ask, floor)
        block.near = left = near
        while left and not by_blocks:
            _bound_route(world, plan, first + lowest_bit(left), pickup, floor)
            left &= left - 1
        left = near & _below(block.appended, lowest)
        while left:
            at, left = lowest_bit(left), left & (left - 1)
            if block.appended[at] < lowest and in_service(world, plan, first + at):
                lowest, likely = block.appended[at], first + at
    return likely


@inlined
def shortlist(plan: Plan, first: int, ceiling: float) -> int:
    """Of the vehicles from `first` on, those that may offer less than the `ceiling`, as bits."""
    block = plan.board[first // SET_WIDTH]
    return block.near & _below(block.least, ceiling) if block.near else 0
