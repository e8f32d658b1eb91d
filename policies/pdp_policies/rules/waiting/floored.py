"""Intensity and Stochastic over a floor, so that a search can start from the best fixed rule.

With `share` at 0 they are least-commitment (`floor` 1), `variable` (`spread` 1) or drive-first.
With `share` at 1 and no floor they are the paper's rules.
"""

from pdp_policies._jit import Parameters, inlined
from pdp_policies.decisions.records import Decision, time_to_spare
from pdp_policies.rules.rule import waiting_rule
from pdp_policies.rules.waiting.branke import variable_wait
from pdp_policies.rules.waiting.intensity import intensity, intensity_wait
from pdp_policies.rules.waiting.stochastic import stochastic, stochastic_wait

_FLOOR = {"floor": 1.0, "spread": 0.0, "share": 1.0}


@inlined
def _floor(decision: Decision, params: Parameters) -> float:
    return max(params.floor * time_to_spare(decision), params.spread * variable_wait(decision))


@waiting_rule(parameters={**intensity.parameters, **_FLOOR}, uses_history=True)
def floored_intensity(decision: Decision, params: Parameters) -> float:
    least = _floor(decision, params)
    if params.share <= 0.0 or least >= decision.slack:
        return least
    return least + params.share * max(intensity_wait(decision, params) - least, 0.0)


@waiting_rule(parameters={**stochastic.parameters, **_FLOOR}, uses_history=True)
def floored_stochastic(decision: Decision, params: Parameters) -> float:
    least = _floor(decision, params)
    if params.share <= 0.0 or least >= decision.slack:
        return least
    return least + params.share * max(stochastic_wait(decision, params) - least, 0.0)
