"""Gendreau et al. (2006), section 2.2: leave so as to arrive just as the next window opens."""

from pdp_policies._jit import Parameters
from pdp_policies.decisions.records import Decision, time_to_spare
from pdp_policies.rules.rule import waiting_rule


@waiting_rule(looks_around=False)
def least_commitment(decision: Decision, params: Parameters) -> float:
    return time_to_spare(decision)
