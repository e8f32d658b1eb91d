"""From a vector of numbers to one rule of a policy."""

import numpy as np

from pdp_policies.portfolio.policy import Part, Policy
from pdp_policies.rules.network import Network
from pdp_policies.rules.observation import OBSERVATION_NAMES, STANDBY_CHOICES
from pdp_policies.rules.registry import find_rule

# For a vehicle with no stops, the other observations are constant or repeat these.
_STANDBY_INPUTS = (
    "time_of_day", "travel_to_depot", "demand_here", "others_idle", "idle_at_depot",
    "others_waiting_nearby",
)  # fmt: skip
_STEP_SIZES = {"waiting": 0.03, "standby": 0.5, "assignment": 0.3}
_CENTRE = 0.4  # of an observation: measured from here, a weight does not also act as a bias


class Space:
    """The parameters of the rule for one role, with the rest of the policy held fixed.

    Intensity's and Stochastic's lie in [0, 1]. All others are free, and start where the policy is
    least-commitment, idle vehicles head for the depot, and there is no assignment term.
    """

    def __init__(
        self, base: Policy, role: str, rule: str, hidden: tuple[int, ...], rng: np.random.Generator
    ) -> None:
        self._base, self._role, self._rule = base, role, rule
        self.names = [] if rule == "neural" else list(find_rule(role, rule).parameters)
        self.is_bounded = role == "waiting" and rule != "neural"
        self.size = len(self.names)
        if rule == "neural":
            self._network = _network(role, hidden, rng)
            free = self._network.with_vector(np.ones_like(self._network.vector()))
            if role == "standby":
                free.layers[0][0][:] = np.isin(OBSERVATION_NAMES, _STANDBY_INPUTS)
                for part in free.layers[-1]:  # only differences between scores count
                    part[STANDBY_CHOICES.index("toward_depot")] = 0
            self._free = np.flatnonzero(free.vector())
            self.size = len(self._free)
        self.start = np.full(self.size, 0.5 * self.is_bounded)
        self.step_size = 0.25 if self.is_bounded else _STEP_SIZES[role]

    def clip(self, vector: np.ndarray) -> np.ndarray:
        return np.clip(vector, *((0, 1) if self.is_bounded else (-1e3, 1e3)))

    def policy(self, vector: np.ndarray) -> Policy:
        if self.names:
            part = Part(self._rule, dict(zip(self.names, vector.tolist(), strict=True)))
            return self._base.changed(**{self._role: part})
        values = self._network.vector()
        values[self._free] += vector
        network = self._network.with_vector(values)
        weights, biases = network.layers[0]
        biases -= _CENTRE * (weights - self._network.layers[0][0]).sum(1)
        return self._base.changed(**{self._role: Part("neural", network=network)})


def _network(role: str, hidden: tuple[int, ...], rng: np.random.Generator) -> Network:
    """Random hidden layers under a last layer of zeros."""
    network = Network.zeros(1 if role == "waiting" else len(STANDBY_CHOICES), hidden)
    for weights, _ in network.layers[:-1]:
        weights[:] = rng.normal(0, 1 / np.sqrt(weights.shape[1]), weights.shape)
    if role == "standby":
        network.layers[-1][1][:] = -0.3, 0.0, -1.0
    return network
