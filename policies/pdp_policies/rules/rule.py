"""A rule is a compiled function with a description of its parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, overload

from pdp_policies._jit import FloatArray, Hook, Parameters, compiled
from pdp_policies.decisions.records import Decision, Offer, OpenOrder, Standby
from pdp_policies.rules.observation import OBSERVATION_NAMES

WAITING = Hook(Decision, float)
STANDBY = Hook(Decision, Standby)
ASSIGNMENT = Hook(Offer, float)
HOLDING = Hook(OpenOrder, float)
HOOKS: dict[str, Hook[Any, Any]] = {
    "waiting": WAITING,
    "standby": STANDBY,
    "assignment": ASSIGNMENT,
    "holding": HOLDING,
}
"""The parts of a policy, each with what its rule is shown and what it answers."""


def _never(params: Parameters) -> bool:
    return False


@dataclass(frozen=True, eq=False)
class Rule:
    """One definition of a decision, shared by the compiled loop and by Python callers."""

    function: Callable[..., Any]
    parameters: Mapping[str, float] = field(default_factory=dict)
    """Names and defaults. The function reads them as `params.name`, or by their position."""
    presets: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """Published parameters by instance class."""
    uses_history: bool = False
    uses_notes: bool = False
    outputs: int = 0
    """If not 0, `params` holds a `Network` with this many outputs, after the named parameters."""
    role: str = "waiting"
    is_bounded: Callable[[Parameters], bool] = _never
    """Of an assignment rule: whether, at these parameters, it is linear in `free_in` and `outward`,
    rises in step with `approach` and with the time added within the shift, and is otherwise least
    for an offer that adds only waiting. Most offers of a large fleet are then never made."""
    uses_forecast: bool = False
    """It reads the forecast, which is learned from the history."""
    uses_values: bool = False
    """The policy's `ValueMap` follows the named parameters."""
    inputs: tuple[str, ...] = OBSERVATION_NAMES
    """Of its network."""
    uses_formula: bool = False
    """The program of its part's `Formula` follows the named parameters."""
    looks_around: bool = True
    """It may read the sites, the forecast, or where routes end. If no rule does, none are kept."""

    @property
    def address(self) -> int:
        """For the compiled loop."""
        return HOOKS[self.role].address(self.function, tuple(self.parameters))

    def answer(self, shown: Any, values: FloatArray) -> Any:
        """For Python callers."""
        return HOOKS[self.role].entry_point(self.function, tuple(self.parameters))(shown, values)


_USAGE = """Compile `function{}` as a rule. Use it with or without keywords.

Args:
    function: It reads its parameters as `params.name`, and may not allocate arrays.
    **details: `parameters`, their names and defaults; and `uses_history`, `uses_forecast` or
        `uses_notes`, if it reads past calls or their forecast, or keeps notes on stops.

Returns:
    The rule, for a `Part`.
"""


class _Decorator:
    """Compiles a rule, with or without keywords, which are the fields of `Rule`."""

    def __init__(self, role: str, signature: str) -> None:
        self._role = role
        self.__doc__ = _USAGE.format(signature)

    @overload
    def __call__(self, function: Callable[..., Any], /) -> Rule: ...
    @overload
    def __call__(self, /, **details: Any) -> Callable[[Callable[..., Any]], Rule]: ...
    def __call__(self, function: Callable[..., Any] | None = None, /, **details: Any) -> Any:
        def decorate(function: Callable[..., Any]) -> Rule:
            return Rule(compiled(function), role=self._role, **details)

        return decorate if function is None else decorate(function)


waiting_rule = _Decorator("waiting", "(decision, params) -> wait")
standby_rule = _Decorator("standby", "(decision, params) -> Standby")
assignment_rule = _Decorator("assignment", "(offer, params) -> added driving time")
holding_rule = _Decorator("holding", "(order, params) -> its price, as driving time")
