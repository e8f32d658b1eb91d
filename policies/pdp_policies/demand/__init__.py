"""Past calls and the forecast, and the functions by which a rule reads them.

The functions share these arguments.

Args:
    shown: The `Decision`, `Offer` or `OpenOrder` of a rule that has `uses_forecast=True`.
    decision: The `Decision` of a rule that has `uses_history=True`.
    demand: Its `demand`: past calls, in `ZONES` by `ZONES` zones and `PERIODS` periods.
    outlook: An `OpenOrder`'s `outlook`.
    x: A place's x.
    y: Its y.
"""

from pdp_policies.demand.forecast import calls_in_cell, calls_near, response_time, vehicles_near
from pdp_policies.demand.outlook import called_by, expected_order, outlook_days
from pdp_policies.demand.packed import (
    PERIODS,
    ZONES,
    area_diagonal,
    demand_near,
    expected_calls,
    has_calls,
    intensity_at,
    period_of,
    zone_of,
)

__all__ = [
    "PERIODS",
    "ZONES",
    "area_diagonal",
    "called_by",
    "calls_in_cell",
    "calls_near",
    "demand_near",
    "expected_calls",
    "expected_order",
    "has_calls",
    "intensity_at",
    "outlook_days",
    "period_of",
    "response_time",
    "vehicles_near",
    "zone_of",
]
