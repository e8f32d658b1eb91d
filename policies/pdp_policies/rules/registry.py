"""The rules by role and name. A new one is a file in its role's folder, and a line here."""

from typing import TYPE_CHECKING

from pdp_policies.common.errors import InputError
from pdp_policies.common.plugins import Registry

if TYPE_CHECKING:
    from pdp_policies.rules.rule import Rule

_OWN = {
    "waiting": {
        "drive-first": "extremes:drive_first",
        "wait-first": "extremes:wait_first",
        "dynamic": "zones:dynamic",
        "advanced-dynamic": "zones:advanced_dynamic",
        "depot": "branke:depot",
        "max-distance": "branke:max_distance",
        "location": "branke:location",
        "distance": "branke:distance",
        "variable": "branke:variable",
        "least-commitment": "least_commitment:least_commitment",
        "stochastic": "stochastic:stochastic",
        "intensity": "intensity:intensity",
        "floored-stochastic": "floored:floored_stochastic",
        "floored-intensity": "floored:floored_intensity",
        "neural": "neural:neural",
        "formula": "formula:formula",
    },
    "standby": {
        "depot": "basic:return_to_depot",
        "drift": "basic:drift",
        "pulls": "pulls:pulls",
        "hotspots": "hotspots:hotspots",
        "forecast": "forecast:forecast",
        "value": "forecast:value",
        "neural": "basic:neural_standby",
        "scoring": "scored:scored_move",
        "formula": "formula:formula",
    },
    "assignment": {
        "linear": "linear:linear",
        "scarcity": "scarcity:scarcity",
        "docks": "docks:docks",
        "forecast": "forecast:forecast",
        "value": "forecast:value",
        "scoring": "scored:scored_offer",
        "formula": "formula:formula",
    },
    "holding": {
        "urgency": "urgency:urgency",
        "postponing": "postponing:postponing",
        "send-all": "waves:send_all",
        "send-due": "waves:send_due",
        "keep-back": "waves:keep_back",
        "prices": "waves:prices",
        "formula": "formula:formula",
    },
}
RULES = {
    role: Registry(f"{role} rule", f"pdp_gym.{role}_rules", f"pdp_policies.rules.{role}", own)
    for role, own in _OWN.items()
}


def find_rule(role: str, name: str) -> "Rule":
    """The rule that is registered for a role under a name."""
    rule = RULES[role][name]
    if getattr(rule, "role", None) != role:
        raise InputError(f"The {role} rule {name!r} must be made with @{role}_rule.")
    return rule
