"""What the formulas of several roles are shown alike."""

from typing import Any

from pdp_policies._jit import compiled, inlined
from pdp_policies.demand.forecast import calls_near, response_time

REACH, _HORIZON = 0.5, 2.0  # in response times


@inlined
def time_of_day(shown: Any) -> float:
    return min(max((shown.now - shown.day_start) / (shown.day_end - shown.day_start), 0.0), 1.0)


@compiled
def calls_expected(shown: Any, x: float, y: float, start: float) -> float:
    unit = response_time(shown)
    return calls_near(shown, x, y, start, start + _HORIZON * unit, REACH * unit)
