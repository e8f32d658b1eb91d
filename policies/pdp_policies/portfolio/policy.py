"""A policy: a waiting rule with its parameters and history, and optional rules beyond waiting."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from pdp_policies._jit import FloatArray, new_records
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.geography import Point
from pdp_policies.common.storage import PathLike, write_document
from pdp_policies.decisions.records import NO_NUMBERS, Cell, Decision, compilable
from pdp_policies.demand.cells import cell_count
from pdp_policies.demand.forecast import begin_forecast
from pdp_policies.demand.history import NO_HISTORY, History
from pdp_policies.demand.values import ValueMap
from pdp_policies.formulas.formula import Formula
from pdp_policies.portfolio.selection import Profile
from pdp_policies.rules.network import Network
from pdp_policies.rules.registry import RULES, find_rule
from pdp_policies.rules.rule import Rule

ROLES = tuple(RULES)
FILE_VERSION = 3


def agent(decision: Decision) -> float:
    """As a part's rule, it stands for the agent of an environment."""
    raise AssertionError("The agent answers this decision.")


@dataclass(frozen=True, eq=False)
class Part:
    """A rule with values for its parameters.

    Args:
        rule: A registered name or a compiled rule. For waiting it may also be a plain Python
            function from a `Decision` to a wait.
        parameters: Values by name, in place of the rule's defaults.
        network: For the rules `neural` and `scoring`.
        formula: For the rule `formula`.
    """

    rule: str | Rule | Callable[[Decision], float]
    parameters: Mapping[str, float] = field(default_factory=dict)
    network: Network | None = None
    formula: Formula | None = None


@dataclass(frozen=True, eq=False)
class Policy:
    """A rule for each decision that the router leaves open. Only waiting needs one.

    Args:
        waiting: How long a vehicle with stops stays.
        standby: Where a vehicle with none goes. By default it stays.
        assignment: What is added to the cost of giving an order to a vehicle.
        history: The past calls that its rules read.
        holding: What it is worth to send an order now. By default none is held.
        values: For the rules that read what a free vehicle is worth.
    """

    waiting: Part
    standby: Part | None = None
    assignment: Part | None = None
    history: History | None = None
    holding: Part | None = None
    values: ValueMap | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "_params", {role: self._pack(role) for role in ROLES})

    def rule(self, role: str) -> Rule | None:
        """The compiled rule for a role; None if there is none, or a Python callable fills it."""
        part: Part | None = getattr(self, role)
        if part is not None and isinstance(part.rule, str):
            return find_rule(role, part.rule)
        return part.rule if part is not None and isinstance(part.rule, Rule) else None

    def params(self, role: str) -> FloatArray:
        """The array that the role's rule is called with."""
        return vars(self)["_params"][role]

    def _pack(self, role: str) -> FloatArray:
        part, rule = getattr(self, role), self.rule(role)
        if rule is None:
            if part and role != "waiting" and part.rule is not agent:
                raise InputError(f"the {role} rule must be compiled: make it with @{role}_rule.")
            return np.zeros(0)
        if rule.role != role:
            raise InputError(f"a {rule.role} rule cannot be a policy's {role} part.")
        for name, value in part.parameters.items():
            if name not in rule.parameters:
                raise unknown(f"{role} parameter", name, rule.parameters)
            if isinstance(value, str | bool) or not abs(value) < 1e12:
                raise InputError(f"the parameter {name} must be a finite number, not {value!r}.")
        if (part.network.outputs if part.network else 0) != rule.outputs:
            wanted = f"a network with {rule.outputs} outputs" if rule.outputs else "no network"
            raise InputError(f"the {role} rule {part.rule!r} needs {wanted}.")
        if part.network and part.network.inputs != rule.inputs:
            raise InputError(f"the network was made for other inputs than {part.rule!r} gives it.")
        if getattr(part.formula, "role", part.formula) != (role if rule.uses_formula else None):
            wanted = f"a Formula for {role}" if rule.uses_formula else "no formula"
            raise InputError(f"the {role} rule {part.rule!r} needs {wanted}.")
        named = np.array(list({**rule.parameters, **part.parameters}.values()), dtype=float)
        if part.formula:
            return np.append(named, part.formula.program)
        if rule.uses_values:
            if self.values is None:
                raise InputError(
                    f"the {role} rule {part.rule!r} needs the policy's `values`. "
                    "Train them with: pdp-train DATA --policy value"
                )
            return np.append(named, self.values.packed)
        return np.append(named, part.network.packed()) if part.network else named

    @functools.cached_property
    def uses_history(self) -> bool:
        """Whether a history changes what this policy does."""
        return self.uses_calls or self.uses_forecast

    def _rules(self) -> list[Rule | None]:
        return [self.rule(role) for role in ROLES if getattr(self, role)]

    @property
    def formulas(self) -> dict[str, Formula]:
        """Those of its parts that have one, by role."""
        parts = {role: getattr(self, role) for role in ROLES}
        return {role: part.formula for role, part in parts.items() if part and part.formula}

    def _reads(self, source: str) -> bool:
        return any(formula.reads(source) for formula in self.formulas.values())

    @functools.cached_property
    def uses_calls(self) -> bool:
        """Whether it may read the calls of its history, and not only their forecast."""
        rules = self._rules()
        return self._reads("history") or any(rule is None or rule.uses_history for rule in rules)

    @functools.cached_property
    def uses_forecast(self) -> bool:
        """Whether a compiled rule of it reads the forecast."""
        return self._reads("forecast") or any(rule and rule.uses_forecast for rule in self._rules())

    def forecast(self, ceiling: bool = False) -> FloatArray:
        """As `Decision.forecast`. Agents and callables get one if the fleet has a ceiling."""
        wanted = self.uses_forecast or (ceiling and None in self._rules())
        expected = self.history.expected if wanted and self.history else None
        return expected.packed if expected else NO_NUMBERS

    @property
    def demand(self) -> FloatArray:
        """The history as `Decision.demand`."""
        is_unread = self.uses_forecast and not self.uses_calls
        return (NO_HISTORY if is_unread else self.history or NO_HISTORY).packed

    def changed(self, **fields: Any) -> "Policy":
        """Replace parts, or the history.

        Args:
            **fields: Arguments of `Policy`.

        Returns:
            A changed copy.
        """
        return replace(self, **fields)

    def bound(
        self,
        group: str = "",
        history: History | None = None,
        origin: Point | None = None,
        default: History | None = None,
    ) -> "Lineup":
        """The policies that may play a day of this class around this origin: here, just one.

        `history` replaces a policy's own; `default` serves a policy that has none.
        """
        wanted = (history or self.history or default) if self.uses_history else self.history
        wanted = wanted and wanted.about(origin)
        values = self.values and self.values.about(origin)
        is_same = wanted is self.history and values is self.values
        return ((self if is_same else replace(self, history=wanted, values=values), None),)

    def __call__(self, decision: Decision) -> float:
        """Answer one waiting decision.

        Args:
            decision: Such as an environment's `decision`.

        Returns:
            The wait, between 0 and the slack.
        """
        decision, rule = compilable(decision, self.demand), self.rule("waiting")
        if self.uses_forecast and not len(decision.forecast):
            forecast = self.forecast()
            cells = new_records(Cell, cell_count(forecast))
            begin_forecast(forecast, cells)
            decision = decision._replace(forecast=forecast, cells=cells)
        function: Any = self.waiting.rule
        wait = rule.answer(decision, self.params("waiting")) if rule else function(decision)
        try:
            wait = float(wait)
        except (TypeError, ValueError):
            raise InputError(f"The policy returned {wait!r}; a wait is one number.") from None
        if math.isnan(wait):
            raise InputError(f"The policy returned NaN as its wait at time {decision.now:g}.")
        return min(max(wait, 0.0), decision.slack)

    def to_data(self) -> dict[str, Any]:
        """The policy as plain data. It names registered rules, and holds no code."""
        data: dict[str, Any] = {}
        for role in (role for role in ROLES if getattr(self, role)):
            part, rule = getattr(self, role), self.rule(role)
            if rule is None or not isinstance(part.rule, str):
                raise InputError("Only registered rules can be saved: a policy file holds no code.")
            # Defaults are written too, so that the file plays the same if a default changes.
            values = {k: float(v) for k, v in {**rule.parameters, **part.parameters}.items()}
            data[role] = {"rule": part.rule, "parameters": values}
            if part.network:
                data[role]["network"] = part.network.to_data()
            if part.formula:
                data[role]["formula"] = str(part.formula)
        kept = {"history": self._kept_history(), "values": self.values}
        return data | {name: value.to_data() for name, value in kept.items() if value}

    def _kept_history(self) -> History | None:
        """A policy that reads only the forecast takes no call along."""
        if not (self.history and self.uses_forecast):
            return self.history
        if self.uses_calls:
            return replace(self.history, forecast=self.history.expected)
        return self.history.only_forecast()

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Policy":
        if strangers := set(data) - {*ROLES, "history", "values"}:
            raise InputError(f"a policy has no field {min(strangers)!r}.")
        roles = [role for role in ROLES if role in data or role == "waiting"]
        parts = {role: _read_part(role, data[role]) for role in roles}
        history = History(**data["history"]) if "history" in data else None
        values = ValueMap(**data["values"]) if "values" in data else None
        return cls(**parts, history=history, values=values)

    @property
    def file_version(self) -> int:
        """The oldest format that holds this policy."""
        has_forecast = self.uses_forecast or (self.history and self.history.forecast)
        rules = {part.rule for part in (self.assignment, self.holding) if part}
        if has_forecast or self.values or self.formulas or rules & {"docks", "postponing"}:
            return 3
        networks = [part.network for part in (self.waiting, self.standby) if part and part.network]
        is_mixed = any(network.activation == "relu-then-tanh" for network in networks)
        return 2 if self.holding or is_mixed or (self.history and self.history.outlook) else 1

    def save(self, path: PathLike) -> Path:
        """Write the policy as plain data that `load` reads. Its rules must be registered.

        Args:
            path: The JSON file to write.

        Returns:
            That path.
        """
        return write_document(path, "policy", self.file_version, {"policy": self.to_data()})


def _read_part(role: str, data: dict[str, Any]) -> Part:
    if not isinstance(data["rule"], str):
        raise InputError(f"the {role} rule must be a name.")
    network = Network.from_data(data["network"]) if "network" in data else None
    formula = Formula.parse(role, data["formula"]) if "formula" in data else None
    part = Part(data["rule"], dict(data["parameters"].items()), network, formula)
    rule = find_rule(role, data["rule"])
    if absent := set(rule.parameters) - set(part.parameters):
        raise InputError(f"the parameter {min(absent)!r} of the {role} rule is missing.")
    return part


Lineup = tuple[tuple[Policy, Profile | None], ...]
"""The policies among which a day's player is selected, each with its profile if it has one."""
