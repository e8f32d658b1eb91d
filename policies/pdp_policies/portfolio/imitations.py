"""The built-in rules written as formulas: where a search starts, and what is exported of them."""

from collections.abc import Callable
from types import SimpleNamespace

from pdp_policies.decisions.records import ANY_DETOUR
from pdp_policies.formulas.formula import Formula
from pdp_policies.formulas.simplifier import simplified
from pdp_policies.portfolio.policy import Part
from pdp_policies.rules.registry import find_rule
from pdp_policies.rules.standby.basic import DRIFT_STEP
from pdp_policies.rules.standby.formula import UNIT_WITHOUT_FORECAST

_NEVER = 1e6  # as a step or a pause
_INFINITY = "1e300 * 1e300"
_AHEAD = (
    " + shift_ahead * ({need_time} * need_before * busy_added"
    " + {need_place} * (need_before - need_after) * response_time - {homeward} * homeward)"
)
_LEG_SHARE = "slack * (travel_to_next / driving_left)"


def _intensity(given: SimpleNamespace) -> str:
    """Equations 1 and 2 of Vonolfen and Affenzeller (2014), with the constants gathered."""
    highest = max(given.alpha, 0.0) + max(given.beta, 0.0) + max(given.gamma, 0.0)
    room = highest * (1 - given.epsilon)
    if room <= 0:
        return "0"
    return (
        f"slack * (({given.alpha / room} * transition + {given.gamma / room} * slack) / time_left"
        f" + {given.beta / room} * intensity_share - {highest * given.epsilon / room})"
    )


def _scarcity(given: SimpleNamespace) -> str:
    price = "{time} + {time_busy} * busy_share * busy_share + {time_backlog} * backlog"
    if min(given.time, given.time_busy, given.time_backlog) < 0:
        price = f"max({price}, 0)"
    return (
        f"({price}) * (busy_added - (1 - {{standing}}) * waiting_added"
        " - {after_shift} * busy_after_shift)"
        " + {approach} * approach + {outward} * outward + {free_in} * free_in"
        " + {pickup_in} * pickup_in * (1 + more_orders)"
        " + ({bundle} + {bundle_backlog} * backlog) * more_orders * day_length / 100"
    )


_TEXTS: dict[str, dict[str, str | Callable[[SimpleNamespace], str]]] = {
    "waiting": {
        "least-commitment": "time_to_spare",
        "drive-first": "0",
        "wait-first": "slack",
        "depot": "slack * at_depot",
        "max-distance": "slack * (farthest_to_depot <= travel_to_depot)",
        "location": "slack / (stops_left + 1)",
        "distance": _LEG_SHARE,
        "variable": f"(driving_left <= slack) * {_LEG_SHARE}",
        "intensity": _intensity,
    },
    "standby": {
        "depot": "is_depot",
        "drift": "is_depot",
        "hotspots": "share_to_win * (1 + {inertia} * is_here)"
        " / (1 + 100 * {travel} * travel / day_length)",
        "forecast": "calls_to_win / (1 + {travel} * travel / response_time)"
        " - ({least_gain} * travel + {home} * shift_ending * to_depot) / response_time",
    },
    "assignment": {"scarcity": _scarcity, "forecast": lambda given: _scarcity(given) + _AHEAD},
    "holding": {"keep-back": str(ANY_DETOUR), "send-due": "-1", "send-all": _INFINITY},
}
"""By role and rule. `{name}` stands for the rule's parameter."""


def imitated(role: str) -> list[str]:
    """The rules of a role that can be written as formulas."""
    return list(_TEXTS[role])


def as_formula(role: str, part: Part) -> Part | None:
    """A part with a formula that decides as this one does, but for rounding; None if there is no
    such formula. A standby formula also considers the depot, unlike `hotspots` and `forecast`."""
    if part.formula:
        return part
    if not isinstance(part.rule, str) or part.rule not in _TEXTS[role]:
        return None
    values = {**find_rule(role, part.rule).parameters, **part.parameters}
    values, text = {name: float(value) for name, value in values.items()}, _TEXTS[role][part.rule]
    text = text if isinstance(text, str) else text(SimpleNamespace(**values))
    formula = Formula(role, simplified(Formula.parse(role, text.format(**values)).tree))
    return Part("formula", _settings(role, part.rule, values), None, formula)


def _settings(role: str, rule: str, values: dict[str, float]) -> dict[str, float]:
    """The parameters of the role's rule `formula`, in its unit of time."""
    if role == "standby" and rule in ("depot", "drift"):
        step = DRIFT_STEP / UNIT_WITHOUT_FORECAST if rule == "drift" else _NEVER
        return {"step": step, "pause": _NEVER}
    own = {k: v for k, v in values.items() if k in find_rule(role, "formula").parameters}
    if rule == "hotspots":  # it counts in hundredths of the day
        own |= {k: own[k] * 0.01 / UNIT_WITHOUT_FORECAST for k in ("reach", "step", "pause")}
    return own
