"""Candidates that one network scores: the vehicles for an order, and the moves of an idle vehicle.

Either takes a vehicle from where and when it would be free *before* to where and when it would be
free *after*, so both have the same features. A candidate's score is that of a fixed rule plus the
network's output. With a network that answers 0, the policy therefore plays the fixed rule.
The environments and the rules `scoring` share these functions.
"""

from typing import Any

from pdp_policies._jit import FloatArray, compiled, inlined, record, record_at
from pdp_policies.decisions.records import WORK_SIZE
from pdp_policies.demand.forecast import calls_in_cell, is_available, nearness, response_time
from pdp_policies.rules.network import MAX_SCORING_WIDTH, run_layers
from pdp_policies.rules.observation import CANDIDATE_FEATURES

MOVES = (
    "stay", "toward_depot", "toward_demand",
    "east_north", "north", "west_north", "east_south", "south", "west_south",
)  # fmt: skip
"""`toward_demand` is the move of the rule `forecast`. The last six lead to the best site in each
sixth of the compass."""
MOVE_COUNT, FEATURE_COUNT = len(MOVES), len(CANDIDATE_FEATURES)
FEATURE_LIMIT = 10.0
CANDIDATE_COLUMNS = ("is_possible", "rule_score", *CANDIDATE_FEATURES)
CANDIDATE_NAMES = tuple(f"{name}_{n}" for n in range(MOVE_COUNT) for name in CANDIDATE_COLUMNS)
"""An environment's observation: a row of columns for each action, one after the other."""
INPUTS = WORK_SIZE - 2 * MAX_SCORING_WIDTH
"""Where the network's two rows begin in `work`."""


def record_of(name: str, fields: Any) -> Any:
    return record(type(name, (), {"__annotations__": dict.fromkeys(fields, float)}))


Features = record_of("Features", CANDIDATE_FEATURES)


@inlined
def squash(value: float, half: float) -> float:
    return value / (abs(value) + half)


@inlined
def limited(value: float) -> float:
    return min(max(value, -FEATURE_LIMIT), FEATURE_LIMIT)


@inlined
def outlook_at(shown: Any, x: float, y: float, free_in: float) -> tuple[float, ...]:
    """For a vehicle that is free at a place: the calls to expect nearby soon after, the rivals for
    them, and the calls for each vehicle there, in a wider circle, and in the whole area."""
    unit, start = response_time(shown), shown.now + free_in
    scale = (shown.pace / (0.6 * unit)) ** 2
    calls = wide_calls = all_calls = rivals = wide_rivals = all_rivals = 0.0
    for index in range(len(shown.cells)):
        dx, dy = shown.cells[index].x - x, shown.cells[index].y - y
        apart, count = (
            (dx * dx + dy * dy) * scale,
            calls_in_cell(shown, index, start, start + 3 * unit),
        )
        calls, wide_calls = (
            calls + count * nearness(apart),
            wide_calls + count * nearness(apart / 6),
        )
        all_calls += count
    for index in range(len(shown.fleet)):
        other = shown.fleet[index]
        dx, dy, late = other.end_x - x, other.end_y - y, max(other.end_at - start, 0.0) / (2 * unit)
        counts = is_available(other, shown.now, start) & (index != shown.vehicle)
        apart, weight = (dx * dx + dy * dy) * scale, counts / (1.0 + late * late)
        rivals, wide_rivals = (
            rivals + weight * nearness(apart),
            wide_rivals + weight * nearness(apart / 6),
        )
        all_rivals += weight
    return (
        squash(calls, 4.0),
        squash(rivals, 2.0),
        squash(calls / (1.0 + rivals), 1.5),
        squash(wide_calls / (1.0 + wide_rivals), 1.5),
        squash(all_calls / (1.0 + all_rivals), 1.5),
    )


@inlined
def describe(shown: Any, before: tuple[float, ...], after: tuple[float, ...], out: Any) -> None:
    """What offers and moves share. The rest is set to 0."""
    for index in range(FEATURE_COUNT):
        out[index] = 0.0
    row, elapsed = record_at(out, 0, Features), shown.now - shown.day_start
    row.time_of_day = min(max(elapsed / (shown.day_end - shown.day_start), 0.0), 1.0)
    row.pace, row.calls_per_vehicle = squash(shown.pace, 2.0), before[4]
    row.calls_before, row.rivals_before, row.share_before, row.wide_share_before = before[:4]
    row.calls_after, row.rivals_after, row.share_after, row.wide_share_after = after[:4]


@compiled
def network_score(packed: FloatArray, work: FloatArray) -> float:
    """Of the candidate that has been described to `work[INPUTS:]`."""
    return work[run_layers(packed, work, INPUTS, FEATURE_COUNT, INPUTS + MAX_SCORING_WIDTH)]
