"""Mitrović-Minić and Laporte (2004), sections 5.1 and 5.2: never wait, or wait all one can."""

from pdp_policies._jit import Parameters
from pdp_policies.decisions.records import Decision
from pdp_policies.rules.rule import waiting_rule


@waiting_rule(looks_around=False)
def drive_first(decision: Decision, params: Parameters) -> float:
    return 0.0


@waiting_rule(looks_around=False)
def wait_first(decision: Decision, params: Parameters) -> float:
    return decision.slack
