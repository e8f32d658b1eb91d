"""An order goes to the vehicle that a network scores highest."""

from collections.abc import Mapping
from typing import Any

from pdp_policies._jit import FloatArray, Parameters, compiled, record_at
from pdp_policies.decisions.records import Offer
from pdp_policies.demand.forecast import response_time
from pdp_policies.rules.assignment.forecast import forecast
from pdp_policies.rules.assignment.scarcity import scarcity
from pdp_policies.rules.observation import CANDIDATE_FEATURES
from pdp_policies.rules.rule import assignment_rule
from pdp_policies.rules.scoring import (
    INPUTS,
    Features,
    describe,
    limited,
    network_score,
    outlook_at,
    record_of,
    squash,
)

OFFER_PARAMETERS = {**forecast.parameters, "rule_weight": 1.0, "score_time": 0.25}
"""Those of `forecast`; the weight of its term; and the worth of a score of 1 in response times."""
_NAMED = len(OFFER_PARAMETERS)
_OfferParameters, _forecast_rule = record_of("OfferParameters", OFFER_PARAMETERS), forecast.function


def imitating_assignment(rule: Any, values: Mapping[str, float]) -> dict[str, float]:
    """The parameters with which this rule acts most like another, or like none."""
    if rule == "scarcity":
        values = {**scarcity.parameters, **values, "homeward": 0, "need_time": 0, "need_place": 0}
    elif rule not in ("forecast", "value", "scoring"):
        values = {"rule_weight": 0.0}
    return {name: values.get(name, usual) for name, usual in OFFER_PARAMETERS.items()}


@compiled
def describe_offer(offer: Offer, out: FloatArray) -> None:
    """Write an offer's `CANDIDATE_FEATURES`."""
    before = outlook_at(offer, offer.end_x_before, offer.end_y_before, offer.busy_before)
    after = outlook_at(offer, offer.end_x_after, offer.end_y_after, offer.busy_after)
    describe(offer, before, after, out)
    row, unit = record_at(out, 0, Features), response_time(offer)
    row.is_offer, row.driving = 1.0, limited(offer.detour / (4 * unit))
    row.free_in_before = squash(offer.busy_before, 2 * unit)
    row.free_in_after = squash(offer.busy_after, 2 * unit)
    row.shift_left = squash(min(offer.shift_left, 100 * unit), 5 * unit)
    row.way_home = squash(offer.to_depot, unit)
    row.way_home_added = squash(offer.homeward, unit)
    row.stops_left = squash(offer.stops_left, 3.0)
    row.pickup_in = squash(offer.pickup_in, unit)
    row.waiting_added = squash(offer.waiting_after - offer.waiting_before, unit)
    row.spare = squash(min(offer.spare_before, 100 * unit), 2 * unit)


@compiled
def rule_term(offer: Offer, params: FloatArray) -> tuple[float, float]:
    """What the fixed rule adds to an offer, and what a score of 1 takes off, as driving times."""
    own = record_at(params, 0, _OfferParameters)
    return own.rule_weight * _forecast_rule(offer, own), own.score_time * response_time(offer)


@assignment_rule(
    parameters=OFFER_PARAMETERS, outputs=1, inputs=CANDIDATE_FEATURES, uses_forecast=True
)
def scored_offer(offer: Offer, params: Parameters) -> float:
    """The fixed rule's term, less the network's score as a driving time."""
    term, score_time = rule_term(offer, params[:_NAMED])
    describe_offer(offer, offer.work[INPUTS:])
    return term - score_time * network_score(params[_NAMED:], offer.work)
