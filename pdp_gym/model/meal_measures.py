"""How days of meal delivery went, in the measures of Reyes et al. (2018)."""

from collections.abc import Mapping
from typing import Any

import numpy as np


def meal_measures(totals: Mapping[str, Any], orders: Any, price: Any) -> dict[str, Any]:
    """From `TOTALS`, the number of orders and the price of an undelivered one: of a day, or arrays.

    Times are means over the delivered orders. The score adds the others, at their price.
    """
    wanted = np.maximum(orders - totals["cancelled"], 1)
    delivered = np.maximum(wanted - totals["unserved"], 1)
    return {
        "score": (totals["delay"] + price * totals["unserved"]) / wanted,
        "click_to_door": totals["delay"] / delivered,
        "ready_to_pickup": totals["kitchen_wait"] / delivered,
        "undelivered": totals["unserved"] / wanted,
        "courier_pay": totals["pay"],
    }
