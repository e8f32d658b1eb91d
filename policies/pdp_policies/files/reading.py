"""The policy file: JSON that names registered rules. Nothing in it is executed."""

from typing import Any

from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import PathLike, open_document
from pdp_policies.demand.history import History
from pdp_policies.portfolio.members import Portfolio
from pdp_policies.portfolio.policy import FILE_VERSION, ROLES, Part, Policy
from pdp_policies.portfolio.selection import Profile
from pdp_policies.rules.network import Network
from pdp_policies.rules.registry import find_rule


def read_policy(path: PathLike) -> Policy | Portfolio:
    with open_document(path, "policy", FILE_VERSION) as document:
        if "policy" in document:
            return policy_from_data(document["policy"])
        return Portfolio(
            {name: policy_from_data(data) for name, data in document["members"].items()},
            {name: Profile.from_data(data) for name, data in document["profiles"].items()},
            policy_from_data(document["fallback"]),
        )


def policy_from_data(data: dict[str, Any]) -> Policy:
    if strangers := set(data) - {*ROLES, "history"}:
        raise InputError(f"a policy has no field {min(strangers)!r}.")
    parts = {role: _part(role, data[role]) for role in ROLES if role in data or role == "waiting"}
    history = History(**data["history"]) if "history" in data else None
    return Policy(**parts, history=history)


def _part(role: str, data: dict[str, Any]) -> Part:
    if not isinstance(data["rule"], str):
        raise InputError(f"the {role} rule must be a name.")
    network = Network.from_data(data["network"]) if "network" in data else None
    part = Part(data["rule"], dict(data["parameters"].items()), network)
    rule = find_rule(role, data["rule"])
    if absent := set(rule.parameters) - set(part.parameters):
        raise InputError(f"the parameter {min(absent)!r} of the {role} rule is missing.")
    return part
