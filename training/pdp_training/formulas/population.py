"""Genetic programming with two objectives, cost and size, by NSGA-II (Deb et al. 2002).

A day's cost is noisy, and most changes do harm. So each member has an estimate of its cost beside
the leader's, which starts a little above its parent's, and which each generation's days correct.
"""

import random
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pdp_policies import Policy
from pdp_policies.formulas.tree import size
from pdp_training.formulas.breeding import Breeder, best_fronts, seeded
from pdp_training.formulas.terms import MOST_NODES, size_of, tree_of, with_tree

_PARENTS, _RIVALS = 8, 3  # those that are kept, and those of them that play again
# What a change is expected to do to the cost, as shares of it: the mean, and the spread.
_HARM, _SPREAD = 0.005, 0.01
NODE_COST = 0.0001
"""The share of the cost that a node must save to be worth having."""
_TRIES = 20  # for each child that is wanted


class Member(NamedTuple):
    policy: Policy
    excess: float
    """Its estimated cost over the leader's, less 1."""
    variance: float

    @property
    def rank(self) -> float:
        return self.excess + NODE_COST * size_of(self.policy)

    def to_data(self) -> list[Any]:
        return [self.policy.to_data(), self.excess, self.variance]

    @classmethod
    def from_data(cls, data: list[Any]) -> "Member":
        return cls(Policy.from_data(data[0]), *data[1:])


class Population:
    """`members` are all its state, with the leader first."""

    def __init__(self, members: Sequence[Member], breeders: Mapping[str, Breeder]) -> None:
        self.members, self._breeders = list(members), breeders
        self._asked: list[Member] = []

    @classmethod
    def of(cls, seeds: Sequence[Policy], breeders: Mapping[str, Breeder]) -> "Population":
        """Of policies about which nothing is known."""
        return cls([Member(policy, 0.0, np.inf) for policy in seeds], breeders)

    def ask(self, children: int, seed: int) -> list[Policy]:
        """The leader, its closest rivals, and new policies; at first, the seeds."""
        if self.members[0].variance == np.inf:
            self._asked = self.members
        else:
            with seeded(seed):
                self._asked = self.members[:_RIVALS] + self._children(children)
        return [member.policy for member in self._asked]

    def tell(self, costs: Sequence[np.ndarray]) -> None:
        """Each one's cost on each day that it played. The leader has played them all."""
        told = [Member(self._asked[0].policy, 0.0, 0.0)]
        told += [
            _corrected(*pair, costs[0]) for pair in zip(self._asked[1:], costs[1:], strict=True)
        ]
        told += [member for member in self.members if member not in self._asked]
        leader = min(told, key=lambda member: member.rank)
        others = [one for one in told if one is not leader]
        fittest = best_fronts([(one.excess, size_of(one.policy)) for one in others], _PARENTS - 1)
        kept = sorted((others[index] for index in fittest), key=lambda member: member.rank)
        # The old leader was the measure, so it is as uncertain as the new one was.
        self.members = [
            Member(one.policy, one.excess - leader.excess, one.variance or leader.variance)
            for one in (leader, *kept)
        ]

    def _children(self, count: int) -> list[Member]:
        seen, children = [member.policy.to_data() for member in self.members], []
        for _ in range(_TRIES * count):
            parent = min(random.choices(self.members, k=6), key=lambda member: member.rank)
            child = self._child(parent.policy, random.choice(self.members).policy)
            if child and (data := child.to_data()) not in seen:
                seen.append(data)
                children.append(Member(child, parent.excess + _HARM, _SPREAD**2))
            if len(children) == count:
                break
        return children

    def _child(self, parent: Policy, donor: Policy) -> Policy | None:
        """One part changes; a larger one more often."""
        trees = {role: tree_of(parent, role) for role in self._breeders}
        [role] = random.choices(list(trees), [10 + size(tree) for tree in trees.values()])
        breeder, draw = self._breeders[role], random.random()
        if draw < 0.1:
            return parent.changed(**{role: getattr(donor, role)})
        tree = trees[role]
        if draw < 0.2:
            tree = breeder.crossed(tree, tree_of(donor, role))
        elif draw < 0.3 or size(tree) + random.randrange(8) > MOST_NODES:  # make room
            tree = breeder.pruned(tree)
        if draw >= 0.3:
            tree = breeder.mutated(tree)
        return with_tree(parent, role, tree) if size(tree) <= MOST_NODES else None


def _corrected(member: Member, costs: np.ndarray, leaders: np.ndarray) -> Member:
    """Bayes' rule for normal distributions. Great harm is believed more readily than that says."""
    excesses = (costs - leaders[: len(costs)]) / (abs(leaders.mean()) or 1.0)
    seen, noise = float(excesses.mean()), float(excesses.var()) / max(len(costs) - 1, 1) + 1e-12
    trust = 1 / (1 + noise / (member.variance + 1e-12))
    excess = max(member.excess + trust * (seen - member.excess), seen - 2 * noise**0.5)
    return Member(member.policy, excess, trust * noise)
