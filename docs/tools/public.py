"""What the reference shows: the public names, their members, and the commands."""

import functools
import inspect
from collections.abc import Iterator
from typing import Any

from pdp_eval.cli import app as pdp_eval
from pdp_gym.cli import app as pdp_gym
from pdp_gym.cli.common import command_of
from pdp_training.cli import app as pdp_train

MODULES = (
    "pdp_gym",
    "pdp_gym.envs",
    "pdp_gym.routers",
    "pdp_policies",
    "pdp_policies.demand",
    "pdp_eval",
    "pdp_training",
    "pdp_training.rl",
)
NEEDS_TORCH = "pdp_training.rl"
# Members with no underscore that serve the library itself. `__init__` marks a class that only
# the library makes.
_INTERNAL = {
    "Comparison": "__init__ table",
    "Config": "is_rl scores_candidates starts_from_fixed_rule has_default_kinds kinds to_data "
    "resolved",
    "DispatchPlan": "__init__",
    "Fleet": "rows_by_id side_constraints arrival",
    "FleetSizing": "__init__ table findings picture",
    "Forecast": "packed about to_data",
    "Formula": "reads program",
    "History": "frame counts packed about with_outlook to_data",
    "Instance": "vehicle legend unserved_cost_of kind is_simple travel_times distances time",
    "Move": "__init__",
    "Network": "zeros outputs functions vector with_vector packed to_data from_data",
    "Outlook": "column thinned packed to_data",
    "Policy": "rule params uses_calls uses_forecast forecast demand bound to_data from_data "
    "file_version",
    "Portfolio": "bound",
    "ReadOptions": "mapped_beside roads place_table vehicle_table place_names load_kinds "
    "has_capacity zone",
    "Result": "__init__",
    "Router": "method values buffering",
    "ScoringPolicy": "__init__ forward scoring_network",
    "Searched": "definition check",
    "Situation": "__init__",
    "ValueMap": "packed about to_data",
    "Vehicle": "break_in",
    "_VectorEnv": "close_extras",
}
_METHODS = (classmethod, property, functools.cached_property)


def is_made_by_users(cls: type) -> bool:
    return "__init__" not in _INTERNAL.get(cls.__name__, "").split()


def members(cls: type) -> list[str]:
    """The public methods and properties, with those that it inherits from our own classes."""
    ours = [base for base in reversed(cls.__mro__) if base.__module__.startswith("pdp_")]
    internal = {name for base in ours for name in _INTERNAL.get(base.__name__, "").split()}
    found = (
        name
        for base in ours
        for name, member in vars(base).items()
        if inspect.isfunction(member) or isinstance(member, _METHODS)
        if (name == "__call__" or not name.startswith("_")) and name not in internal
    )
    return list(dict.fromkeys(found))


def commands() -> Iterator[tuple[str, Any]]:
    """Each command, as it is typed."""
    for program, app in {"pdp-gym": pdp_gym, "pdp-train": pdp_train, "pdp-eval": pdp_eval}.items():
        top = command_of(app)
        for name, command in getattr(top, "commands", {"": top}).items():
            yield f"{program} {name}".strip(), command
