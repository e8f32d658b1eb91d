"""From a vector of numbers to a policy."""

import abc

import numpy as np

from pdp_policies import OBSERVATION_NAMES, STANDBY_CHOICES, Network, Part, Policy
from pdp_policies.rules.registry import find_rule
from pdp_training.kinds import Kind

# For a vehicle with no stops, the other observations are constant or repeat these.
_STANDBY_INPUTS = (
    "time_of_day", "travel_to_depot", "demand_here", "others_idle", "idle_at_depot",
    "others_waiting_nearby",
)  # fmt: skip
_STEP_SIZES = {"waiting": 0.03, "standby": 0.5, "assignment": 0.3}
_CENTRE = 0.4  # of an observation: measured from here, a weight does not also act as a bias


class KindSpace:
    """The parameters of a kind of policy, starting where it imitates the fixed rule `base`.

    A vector counts each parameter's steps from there. It may pass a bound by a step, so that a
    noisy search can come to rest on that bound.
    """

    step_size = 1.0

    def __init__(self, base: Policy, kind: Kind) -> None:
        self._base, self.kind, self._starts = base, kind, {}
        for part in kind.parts:
            imitated = getattr(getattr(base, part.role), "rule", None)
            self._starts[part.role] = {**part.start, **part.imitates.get(imitated, {})}
        self._keys = [(part.role, name) for part in kind.parts for name in part.spans]
        own = [name for _, name in self._keys]
        self.names = [name if own.count(name) == 1 else f"{r}-{name}" for r, name in self._keys]
        spans = [span for part in kind.parts for span in part.spans.values()]
        self._low, self._high, self._steps = np.array(spans, dtype=float).T
        firsts = {p.role: {**p.definition.parameters, **self._starts[p.role]} for p in kind.parts}
        self._origin = np.clip([firsts[r][name] for r, name in self._keys], self._low, self._high)
        self.size, self.start = len(spans), np.zeros(len(spans))
        self._lowest = (self._low - self._origin) / self._steps - 1
        self._highest = (self._high - self._origin) / self._steps + 1
        self.bounds = [self._lowest.tolist(), self._highest.tolist()]

    def clip(self, vector: np.ndarray) -> np.ndarray:
        return np.clip(vector, self._lowest, self._highest)

    def values(self, vector: np.ndarray) -> np.ndarray:
        """The parameters, in the order of `names`."""
        return np.clip(self._origin + vector * self._steps, self._low, self._high)

    def policy(self, vector: np.ndarray) -> Policy:
        values = {role: dict(start) for role, start in self._starts.items()}
        for (role, name), value in zip(self._keys, self.values(vector).tolist(), strict=True):
            values[role][name] = value
        return self._base.changed(**{p.role: Part(p.rule, values[p.role]) for p in self.kind.parts})


class RuleSpace:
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
        self.bounds = [0, 1] if self.is_bounded else None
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


class ScaledSpace(abc.ABC):
    """Named values with no bounds, for which a vector counts steps from where they start."""

    step_size, bounds = 1.0, None

    def __init__(self, names: list[str]) -> None:
        self.names, self.size, self.start = names, len(names), np.zeros(len(names))

    def clip(self, vector: np.ndarray) -> np.ndarray:
        return np.clip(vector, -8.0, 8.0)

    @abc.abstractmethod
    def values(self, vector: np.ndarray) -> np.ndarray:
        """In the order of `names`."""

    @abc.abstractmethod
    def policy(self, vector: np.ndarray) -> Policy: ...


SearchSpace = KindSpace | RuleSpace | ScaledSpace
"""Each has a vector's `size`, its `start`, the first `step_size`, the `bounds` if they bind, and
the parameters' `names` unless they are a network's."""


def _network(role: str, hidden: tuple[int, ...], rng: np.random.Generator) -> Network:
    """Random hidden layers under a last layer of zeros."""
    network = Network.zeros(1 if role == "waiting" else len(STANDBY_CHOICES), hidden)
    for weights, _ in network.layers[:-1]:
        weights[:] = rng.normal(0, 1 / np.sqrt(weights.shape[1]), weights.shape)
    if role == "standby":
        network.layers[-1][1][:] = -0.3, 0.0, -1.0
    return network
