"""What learned policies see and answer. The environments and trained networks share these."""

import math

import numpy as np

from pdp_policies._jit import FloatArray, inlined
from pdp_policies.decisions.records import (
    Decision,
    Move,
    Standby,
    driving_left,
    straight_time,
    time_to_spare,
)
from pdp_policies.demand.packed import (
    demand_near,
    expect_demand_near,
    has_calls,
    period_facts,
    period_of,
)

OBSERVATION_NAMES = (
    "time_of_day", "slack", "time_to_spare", "travel_to_next", "driving_left", "travel_to_depot",
    "next_to_depot", "stops_left", "idle", "next_is_pickup", "at_depot", "load",
    "demand_here", "demand_at_next", "demand_ahead", "call_rate",
    "others", "others_idle", "idle_at_depot", "others_waiting_nearby", "nearest_waiting",
)  # fmt: skip
OBSERVATION_SIZE = len(OBSERVATION_NAMES)
CANDIDATE_FEATURES = (
    "is_offer", "is_stay", "is_depot", "is_rules_move", "time_of_day", "pace", "calls_per_vehicle",
    "driving", "free_in_before", "free_in_after", "shift_left", "way_home", "way_home_added",
    "calls_before", "rivals_before", "share_before", "wide_share_before",
    "calls_after", "rivals_after", "share_after", "wide_share_after",
    "catch_before", "catch_gain", "stops_left", "pickup_in", "waiting_added", "spare",
)  # fmt: skip
"""What a scoring network is shown of one candidate. The rules `scoring` write them."""
STANDBY_CHOICES = ("stay", "toward_depot", "toward_demand")
# As shares of the day: how far a vehicle drives, and how long it stays, before it is asked again.
STANDBY_STEP, STANDBY_PAUSE = 0.005, 0.02


@inlined
def _squash(value: float, half: float) -> float:
    """Map [0, ∞) to [0, 1), with 1/2 at `half`; in single precision, as agents get it."""
    return np.float32(value / (value + half))  # type: ignore[return-value]


@inlined
def observe(decision: Decision, out: FloatArray) -> None:
    """Fill `out` with the values of `OBSERVATION_NAMES`, each in [0, 1]."""
    now, x, y, demand = decision.now, decision.x, decision.y, decision.demand
    day = decision.day_end - decision.day_start
    long, short = 0.1 * day, 0.05 * day
    next_x, next_y, travel, is_pickup = decision.depot_x, decision.depot_y, decision.home_travel, 0
    if decision.stops_left > 0:
        stop = decision.route[0]
        next_x, next_y, travel, is_pickup = stop.x, stop.y, stop.travel, stop.is_pickup
    period = period_of(demand, now)
    expect_demand_near(demand, period, x, y)
    expect_demand_near(demand, period, next_x, next_y)
    out[0] = np.float32(min(max((now - decision.day_start) / day, 0.0), 1.0))
    out[1] = _squash(decision.slack, long)
    out[2] = _squash(time_to_spare(decision), long)
    out[3] = _squash(travel, short)
    out[4] = _squash(driving_left(decision), long)
    out[5] = _squash(straight_time(decision, x - decision.depot_x, y - decision.depot_y), short)
    out[6] = _squash(
        straight_time(decision, next_x - decision.depot_x, next_y - decision.depot_y), short
    )
    out[7] = _squash(decision.stops_left, 3.0)
    out[8] = decision.stops_left == 0
    out[9] = is_pickup
    out[10] = decision.at_depot
    out[11] = np.float32(min(max(decision.load_share, 0.0), 1.0))

    others = idle = at_depot = nearby = 0
    nearest = (day / decision.pace) ** 2
    near = (short / decision.pace) ** 2
    for index in range(len(decision.fleet)):
        other = decision.fleet[index]
        counts = other.active & (index != decision.vehicle)
        apart = (other.x - x) * (other.x - x) + (other.y - y) * (other.y - y)
        waiting = counts & (other.free_at <= now)
        others += counts
        idle += counts & (other.stops_left == 0)
        at_depot += counts & other.at_depot & (other.stops_left == 0)
        nearby += waiting & (apart <= near)
        nearest = min(nearest, apart if waiting else nearest)
    out[16] = _squash(others, 10.0)
    out[17] = _squash(idle, 3.0)
    out[18] = _squash(at_depot, 2.0)
    out[19] = _squash(nearby, 2.0)
    out[20] = _squash(math.sqrt(nearest) * decision.pace, short)

    out[12] = np.float32(demand_near(demand, period, x, y))
    out[13] = np.float32(demand_near(demand, period, next_x, next_y))
    out[14] = np.float32(min(period_facts(demand, period).share_ahead, 1.0))
    out[15] = np.float32(period_facts(demand, period).call_rate)


@inlined
def wait_for_action(action: float, spare: float, slack: float) -> float:
    """-1 leaves now, 0 arrives as the next window opens, +1 uses all the slack; linear between."""
    if action >= 1.0:
        return slack
    if action > 0.0:
        return spare + action * (slack - spare)
    return spare * (1.0 + max(action, -1.0))


@inlined
def standby_for_choice(decision: Decision, choice: int, step: float, pause: float) -> Standby:
    """The move for an index into `STANDBY_CHOICES`. A choice that leads nowhere means staying."""
    day = decision.day_end - decision.day_start
    if choice == 1 and not decision.at_depot:
        return Standby(Move.TO_DEPOT, 0.0, 0.0, step * day)
    if choice == 2 and has_calls(decision.demand):
        facts = period_facts(decision.demand, period_of(decision.demand, decision.now))
        return Standby(Move.TO_PLACE, facts.busy_x, facts.busy_y, step * day)
    return Standby(Move.STAY, 0.0, 0.0, pause * day)
