"""The kinds of policy that are searched from the best fixed rule. A new one goes in `KINDS`."""

import importlib.util
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pdp_gym import Instance
from pdp_gym.model.arguments import number, whole
from pdp_policies.common.errors import InputError, missing_extra, unknown
from pdp_policies.portfolio.policy import ROLES
from pdp_policies.rules.holding.waves import WEIGHTS
from pdp_policies.rules.registry import RULES, find_rule
from pdp_policies.rules.rule import Rule


class Span(NamedTuple):
    """The values that a parameter may take in a search.

    Args:
        low: The lowest.
        high: The highest.
        step: The size of the search's first steps.
    """

    low: float
    high: float
    step: float


@dataclass(frozen=True)
class Searched:
    """One part of a policy, and how it is searched.

    Args:
        role: `waiting`, `standby`, `assignment` or `holding`.
        rule: A registered name, or a compiled rule.
        spans: By the name of each parameter to search. The others keep their starting values.
        start: Starting values, in place of the rule's defaults.
        imitates: For a fixed rule of this role, by name, further values with which this one acts
            like it. None stands for a policy without this part.
    """

    role: str
    rule: str | Rule
    spans: Mapping[str, Span]
    start: Mapping[str, float] = field(default_factory=dict)
    imitates: Mapping[str | None, Mapping[str, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.role not in ROLES:
            raise unknown("part of a policy", self.role, ROLES)

    @property
    def definition(self) -> Rule:
        return find_rule(self.role, self.rule) if isinstance(self.rule, str) else self.rule

    def check(self) -> None:
        known = self.definition.parameters
        for name in set(self.spans).union(self.start, *self.imitates.values()) - set(known):
            raise unknown(f"{self.role} parameter", name, known)
        for name, (low, high, step) in self.spans.items():
            number(f"The highest value of {name}", high, number(f"The lowest value of {name}", low))
            number(f"The step of {name}", step, 1e-12)


@dataclass(frozen=True)
class Kind:
    """Parts that are searched together. The policy's other parts are those of the fixed rule.

    Args:
        name: Of its policy file and its logs.
        parts: What is searched.
        joins: What is found is also tried as a part of the other kinds' results.
        effort: Each candidate plays this many batches of days.
        suits: Whether the parts can matter on such a day. By default they can.
    """

    name: str
    parts: tuple[Searched, ...]
    joins: bool = False
    effort: int = 1
    suits: Callable[[Instance], bool] | None = None

    def __post_init__(self) -> None:
        if not self.name.replace("-", "_").isidentifier() or self.name in _RESERVED:
            raise InputError(f"{self.name!r} cannot name a kind of policy: it must name its file.")
        if self.name != "formula" and not any(part.spans for part in self.parts):
            raise InputError(f"The kind of policy {self.name} has no parameter to search.")
        whole("The effort", self.effort, 1, 1000)

    def __str__(self) -> str:
        """What a run folder keeps of it, to tell whether it resumes the same search."""
        spans = {part.role: {k: list(v) for k, v in part.spans.items()} for part in self.parts}
        return f"{self.name} {spans}"


_RESERVED = ("portfolio", "config", "checkpoint")
_SHARE = Span(0, 1, 0.2)
_FLOOR = {"floor": Span(0, 1, 0.1), "spread": _SHARE, "share": _SHARE}
_FLOORS: dict[str | None, dict[str, float]] = {
    "drive-first": {"floor": 0},
    "variable": {"floor": 0, "spread": 1},
}
_PULLS = Searched(
    "standby",
    "pulls",
    {
        "home": Span(0, 1, 0.2),
        "reserve": Span(0, 2, 0.3),
        "demand": Span(0, 2, 0.25),
        "apart": Span(0, 1, 0.1),
        "inertia": Span(0, 1, 0.1),
    },
    start={"home": 0.5, "inertia": 0.1},
    imitates={None: {"home": 0, "inertia": 0.3}},
)
_TERMS = "idle to_depot pickup_in delivery_in busy_before busy_added spare_before waiting_lost"


def has_ceiling(day: Instance) -> bool:
    return day.fleet.ceiling and not (day.waves or day.factories)


def _has_waits(day: Instance) -> bool:
    return not (day.meals or day.waves or day.factories)


def _about_defaults(role: str, rule: str, step: float, **steps: float) -> Searched:
    """Each parameter may move ten of its steps."""
    spans = {}
    for name, value in find_rule(role, rule).parameters.items():
        size = steps.get(name, step)
        spans[name] = Span(value - 10 * size, value + 10 * size, size)
    return Searched(role, rule, spans)


def _on_forecast(rule: str) -> Kind:
    """The standby and assignment rules of this name, with the prices of `urgency`."""
    steps = {"reach": 0.1, "horizon": 0.6, "crowd": 0.5}
    standby = _about_defaults(
        "standby", rule, 0.15, **steps, least_gain=0.03, home=0.25, value=0.25
    )
    # Shorter moves and pauses gain little, and each is a decision that takes time.
    spans = {**standby.spans, "step": Span(0.1, 1, 0.05), "pause": Span(0.1, 1, 0.06)}
    assignment = _about_defaults("assignment", rule, 0.15, **steps, need_time=0.4, need_place=0.4)
    parts = []
    for part in (replace(standby, spans=spans), assignment):
        unread = {name: 0.0 for name in part.spans if name.startswith("value")}
        parts.append(replace(part, imitates={"forecast": unread}))
    return Kind(rule, (*parts, _URGENCY), suits=has_ceiling)


def _floored(name: str, parameters: str) -> Kind:
    spans = dict.fromkeys(parameters.split(), _SHARE) | _FLOOR
    waiting = Searched("waiting", f"floored-{name}", spans, {"share": 0}, _FLOORS)
    return Kind(name, (waiting, _PULLS), suits=_has_waits)


_URGENCY = _about_defaults("holding", "urgency", 0.15, horizon=0.05)
_SLOPE_STEPS = {f"{name}_load": 1.0 for name in ("time", "delivery", "queue", "visit", "service")}
KINDS = {
    "floored-intensity": _floored("intensity", "alpha beta gamma epsilon"),
    "floored-stochastic": _floored("stochastic", "alpha delta s beta crowd"),
    "assignment": Kind(
        "assignment",
        (Searched("assignment", "linear", dict.fromkeys(_TERMS.split(), Span(-4, 4, 0.4))),),
        joins=True,
        effort=4,
        suits=_has_waits,
    ),
    "prices": Kind(
        "prices",
        (Searched("holding", "prices", dict.fromkeys(WEIGHTS, Span(-8, 8, 0.3))),),
        suits=lambda day: bool(day.waves and day.waves.period),
    ),
    "dispatch": Kind(
        "dispatch",
        (
            _about_defaults("standby", "hotspots", 0.15, crowd=0.4, inertia=0.1),
            _about_defaults("assignment", "scarcity", 0.15),
            _URGENCY,
        ),
        suits=has_ceiling,
    ),
    "docks": Kind(
        "docks",
        (
            _about_defaults("assignment", "docks", 0.6, **_SLOPE_STEPS, fade=0.05),
            _about_defaults("holding", "postponing", 0.8, delay=0.15, delay_busy=0.3),
        ),
        suits=lambda day: bool(day.factories),
    ),
    "forecast": _on_forecast("forecast"),
    "value": _on_forecast("value"),
}
"""By the name that `--policy` takes. With no `--policy`, all that suit the days take part."""
FORMULA = Kind("formula", ())
"""Formulas are evolved for all parts that matter on the days; only if this is asked for."""


def as_kind(policy: str | Rule | Kind) -> Kind:
    """A declared kind; or, for a rule or its registered name, a search of all its parameters."""
    if isinstance(policy, Kind):
        return policy
    if isinstance(policy, Rule):
        return _around_defaults(policy.function.__name__, policy, policy)
    if not isinstance(policy, str):
        raise InputError(f"{policy!r} cannot be trained: give a name, a compiled rule or a Kind.")
    if policy == FORMULA.name:
        if not importlib.util.find_spec("deap"):
            raise missing_extra("--policy formula", "formulas")
        return FORMULA
    if policy in KINDS:
        return KINDS[policy]
    for role in (role for role in ROLES if policy in RULES[role]):
        return _around_defaults(policy, policy, find_rule(role, policy))
    raise unknown(
        "kind of policy", policy, ["intensity", "stochastic", "neural", "formula", *KINDS]
    )


def _around_defaults(name: str, source: str | Rule, rule: Rule) -> Kind:
    reaches = {key: max(abs(value), 1.0) for key, value in rule.parameters.items()}
    spans = {
        key: Span(value - reaches[key], value + reaches[key], reaches[key] / 4)
        for key, value in rule.parameters.items()
    }
    return Kind(name, (Searched(rule.role, source, spans),))
