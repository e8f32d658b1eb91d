"""Where a vehicle with no stops stands by."""

import math

from pdp_policies._jit import Parameters
from pdp_policies.decisions.records import Decision, Move, Standby
from pdp_policies.rules.network import run_network
from pdp_policies.rules.observation import (
    STANDBY_CHOICES,
    STANDBY_PAUSE,
    STANDBY_STEP,
    standby_for_choice,
)
from pdp_policies.rules.rule import standby_rule

_CHOICES = len(STANDBY_CHOICES)
# Of the day. A vehicle in mid-step cannot turn, so short steps save more; but each is a decision.
DRIFT_STEP = 0.002


@standby_rule
def return_to_depot(decision: Decision, params: Parameters) -> Standby:
    """Drive to the depot at once, and all the way."""
    return Standby(Move.TO_DEPOT, 0.0, 0.0, math.inf)


@standby_rule
def drift(decision: Decision, params: Parameters) -> Standby:
    """Move toward the depot in steps. After each, the vehicle can take work."""
    if decision.at_depot:
        return Standby(Move.STAY, 0.0, 0.0, math.inf)
    return Standby(Move.TO_DEPOT, 0.0, 0.0, DRIFT_STEP * (decision.day_end - decision.day_start))


@standby_rule(
    parameters={"step": STANDBY_STEP, "pause": STANDBY_PAUSE}, outputs=_CHOICES, uses_history=True
)
def neural_standby(decision: Decision, params: Parameters) -> Standby:
    """Take the choice that a network scores highest. Between steps, the vehicle can take work."""
    scores = run_network(decision, params[2:])
    best = 0
    for choice in range(1, _CHOICES):
        if decision.work[scores + choice] > decision.work[scores + best]:
            best = choice
    return standby_for_choice(decision, best, params.step, params.pause)
