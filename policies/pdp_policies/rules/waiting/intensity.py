"""Vonolfen and Affenzeller (2014), section 5: wait where past demand was close at hand."""

from pdp_policies._jit import Parameters, inlined
from pdp_policies.decisions.records import Decision
from pdp_policies.demand.packed import intensity_at
from pdp_policies.rules.rule import waiting_rule

_TABLE_5 = {
    "C1": (0.883440, 0.519018, 0.000000, 0.000000),
    "C2": (0.000000, 0.567995, 0.275205, 0.000000),
    "R1": (0.486998, 0.080907, 0.747825, 0.104138),
    "R2": (0.000000, 0.000000, 0.673014, 0.023979),
    "RC1": (0.942528, 0.949774, 0.165874, 0.250547),
    "RC2": (0.053280, 0.097974, 0.800274, 0.000000),
}


@inlined
def intensity_wait(decision: Decision, params: Parameters) -> float:
    alpha, beta, gamma = params.alpha, params.beta, params.gamma
    highest = max(alpha, 0.0) + max(beta, 0.0) + max(gamma, 0.0)
    threshold = highest * params.epsilon
    time_left = decision.day_end - decision.now
    if decision.slack <= 0.0 or time_left <= 0.0 or highest <= threshold:
        return 0.0

    stop = decision.route[0]
    transition = max(stop.travel, stop.open - decision.now)
    value = (alpha * transition + gamma * decision.slack) / time_left
    if beta != 0.0:
        here = intensity_at(decision, decision.x, decision.y, decision.now)
        there = intensity_at(decision, stop.x, stop.y, decision.now + transition + stop.service)
        value += beta * (here / (here + there) if here + there > 0.0 else 0.5)
    return max(0.0, decision.slack * (value - threshold) / (highest - threshold))


# The defaults, for days of any other class, are the table's column means.
@waiting_rule(
    parameters={"alpha": 0.394, "beta": 0.369, "gamma": 0.444, "epsilon": 0.063},
    presets=_TABLE_5,
    uses_history=True,
)
def intensity(decision: Decision, params: Parameters) -> float:
    return intensity_wait(decision, params)
