"""A formula for one part of a policy."""

import functools
from dataclasses import dataclass

from pdp_policies._jit import FloatArray
from pdp_policies.common.errors import unknown
from pdp_policies.formulas.inputs import INPUTS, PARAMETERS
from pdp_policies.formulas.interpreter import assemble
from pdp_policies.formulas.parser import parse
from pdp_policies.formulas.tree import Tree, names_in, size, written


@dataclass(frozen=True, repr=False)
class Formula:
    """A formula for one part of a policy. It prints as its text. Make one with `parse`.

    Args:
        role: `waiting`, `standby`, `assignment` or `holding`.
        tree: Its operations over that role's inputs.
    """

    role: str
    tree: Tree

    @classmethod
    def parse(cls, role: str, text: str) -> "Formula":
        """Read a formula. Nothing in it is executed.

        Args:
            role: The part of a policy that it is for.
            text: Such as `"min(slack, 2 * time_to_spare)"`.

        Returns:
            The formula.
        """
        if role not in INPUTS:
            raise unknown("part of a policy", role, INPUTS)
        return cls(role, parse(text, INPUTS[role], f"The {role} formula"))

    def __str__(self) -> str:
        return written(self.tree)

    def __repr__(self) -> str:
        return f"Formula.parse({self.role!r}, {str(self)!r})"

    @property
    def size(self) -> int:
        """Its nodes: constants, names and operations."""
        return size(self.tree)

    @functools.cached_property
    def inputs(self) -> list[str]:
        """The names that it uses."""
        return names_in(self.tree)

    @property
    def parameters(self) -> list[str]:
        """Those of its rule that make a difference to it."""
        found = [name for used in self.inputs for name in PARAMETERS.get(used, ())]
        return list(dict.fromkeys(found + ["step", "pause"] * (self.role == "standby")))

    def reads(self, source: str) -> bool:
        """Whether an input comes from the `history`, or from the `forecast`."""
        return any(INPUTS[self.role][name].source == source for name in self.inputs)

    @functools.cached_property
    def program(self) -> FloatArray:
        """What follows the named parameters of the role's rule `formula`."""
        return assemble(self.tree, list(INPUTS[self.role]))
