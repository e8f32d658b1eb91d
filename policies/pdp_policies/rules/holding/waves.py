"""Which orders leave with this wave. On a day without waves, none of these rules holds any."""

import math

from pdp_policies._jit import Parameters
from pdp_policies.decisions.records import ANY_DETOUR, OpenOrder
from pdp_policies.rules.rule import holding_rule
from pdp_policies.rules.wave_observation import (
    WAVE_OBSERVATION_NAMES,
    WAVE_OBSERVATION_SIZE,
    observe_wave,
)

TERMS = ("detour", "haul")
UNITS = (0.1, 0.1)
"""Each term with all weights at 0: as a share of a usual trip, and of the order's own."""
WEIGHTS = tuple(
    name for term in TERMS for name in (term, *(f"{term}_{n}" for n in WAVE_OBSERVATION_NAMES))
)


@holding_rule
def send_all(order: OpenOrder, params: Parameters) -> float:
    return math.inf


@holding_rule
def send_due(order: OpenOrder, params: Parameters) -> float:
    """A rule is asked only about orders that could wait."""
    return -math.inf if order.waves_left else math.inf


@holding_rule
def keep_back(order: OpenOrder, params: Parameters) -> float:
    """Plan all orders, and keep back the routes with nothing that must go."""
    return ANY_DETOUR if order.waves_left else math.inf


@holding_rule(parameters=dict.fromkeys(WEIGHTS, 0.0), uses_history=True)
def prices(order: OpenOrder, params: Parameters) -> float:
    """After Baty et al. (2024): what the order is expected to cost if it waits. That is a detour,
    and a share of the haul from the depot; the logarithm of each is linear in the observation."""
    if order.waves_left == 0:
        return math.inf
    observe_wave(order, order.work)
    price = 0.0
    for term in range(2):
        weights = params[term * (WAVE_OBSERVATION_SIZE + 1) :]
        exponent = weights[0]
        for index in range(WAVE_OBSERVATION_SIZE):
            exponent += weights[index + 1] * (order.work[index] - 0.5)
        length = order.trip if term else order.usual_trip
        price += UNITS[term] * length * math.exp(min(exponent, 30.0))
    return price
