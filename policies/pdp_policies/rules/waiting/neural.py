"""A network that maps the environment's observation to the environment's action."""

from pdp_policies._jit import Parameters
from pdp_policies.decisions.records import Decision, time_to_spare
from pdp_policies.rules.network import run_network
from pdp_policies.rules.observation import wait_for_action
from pdp_policies.rules.rule import waiting_rule


@waiting_rule(outputs=1, uses_history=True)
def neural(decision: Decision, params: Parameters) -> float:
    if decision.slack <= 0.0:
        return 0.0
    action = decision.work[run_network(decision, params)]
    return wait_for_action(action, time_to_spare(decision), decision.slack)
