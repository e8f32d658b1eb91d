"""From a vector of numbers to a policy's formulas with other constants."""

import numpy as np

from pdp_policies import Policy
from pdp_policies.formulas.tree import nodes, replaced
from pdp_policies.rules.registry import find_rule
from pdp_training.formulas.breeding import is_tunable, rounded
from pdp_training.formulas.terms import with_tree
from pdp_training.search.spaces import ScaledSpace

_STEP = 0.4
_ENDLESS = 1e3  # response times
# Shorter moves and pauses gain little, and each is a decision that takes time.
_LEAST = {"step": 0.1, "pause": 0.1}


class ConstantSpace(ScaledSpace):
    """The constants of the formulas, and their rules' parameters. A step changes one by a factor
    of about 1.5, and each is rounded to two digits."""

    def __init__(self, policy: Policy) -> None:
        self._policy, self._constants, self._parameters = policy, {}, {}
        for role, formula in policy.formulas.items():
            for position, node in nodes(formula.tree):
                if is_tunable(node) and node != 1:  # what a 1 is added to has a constant of its own
                    self._constants[role, position] = node
            values = {**find_rule(role, "formula").parameters, **getattr(policy, role).parameters}
            for name in formula.parameters:
                if 0 < values[name] < _ENDLESS:
                    self._parameters[role, name] = values[name]
        names = [f"{role}-{number}" for number, (role, _) in enumerate(self._constants, 1)]
        super().__init__(names + [f"{role}-{name}" for role, name in self._parameters])

    def values(self, vector: np.ndarray) -> np.ndarray:
        starts = np.array([*self._constants.values(), *self._parameters.values()])
        least = [-np.inf] * len(self._constants) + [_LEAST.get(k, 0) for _, k in self._parameters]
        values = np.maximum(starts * np.exp(_STEP * vector), np.minimum(least, starts))
        return np.array([rounded(value) for value in values])

    def policy(self, vector: np.ndarray) -> Policy:
        policy, values = self._policy, iter(self.values(vector).tolist())
        trees = {role: formula.tree for role, formula in policy.formulas.items()}
        parameters = {role: dict(getattr(policy, role).parameters) for role in trees}
        for role, position in self._constants:
            trees[role] = replaced(trees[role], position, next(values))
        for role, name in self._parameters:
            parameters[role][name] = next(values)
        for role, tree in trees.items():
            policy = with_tree(policy, role, tree, parameters[role])
        return policy
