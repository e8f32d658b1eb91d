"""From a name, a file or a callable to a policy."""

import functools
import os
import shlex
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.storage import PathLike, open_document
from pdp_policies.decisions.records import Decision
from pdp_policies.demand.history import History
from pdp_policies.formulas.formula import Formula
from pdp_policies.portfolio.members import Portfolio
from pdp_policies.portfolio.policy import FILE_VERSION, Part, Policy
from pdp_policies.portfolio.selection import Profile
from pdp_policies.rules.registry import RULES, find_rule
from pdp_policies.rules.rule import Rule

PolicyLike = PathLike | Policy | Portfolio | Rule | Callable[[Decision], float]
_SHIPPED = Path(__file__).parents[1] / "shipped"
_FOR_WAVES = ("send-all", "send-due", "keep-back")
_NEED_MORE = ("neural", "formula")  # than a name
_STANDBY_SUFFIXES = ("depot", "drift", "hotspots", "forecast")


def names() -> list[str]:
    """List the policies.

    Returns:
        The names that `load` knows. A standby rule may follow each, as `+drift`.
    """
    offered = [name for name in RULES["waiting"] if name not in _NEED_MORE]
    return list(dict.fromkeys([*_own_names(), *offered]))


@functools.cache
def _own_names() -> list[str]:
    rules = [name for name in RULES["waiting"].own if name not in _NEED_MORE]
    return [*rules, *_FOR_WAVES] + sorted(file.stem for file in _SHIPPED.glob("*.json"))


def load(source: PolicyLike, **parameters: float) -> Policy | Portfolio:
    """Get a policy.

    Args:
        source: A name, a policy file, a run folder, a compiled waiting rule, or a function from a
            `Decision` to a wait. After a name or path, `+depot`, `+drift`, `+hotspots` or
            `+forecast` adds that standby rule.
        **parameters: Values for a waiting rule's parameters.

    Returns:
        A `Policy`, or the `Portfolio` that a file holds.

    Example:
        >>> policy = load("dynamic+drift", area=25)
        >>> policy.waiting.parameters, policy.standby.rule
        ({'area': 25}, 'drift')
    """
    if isinstance(source, str | os.PathLike) and not os.path.exists(source):
        rest, _, suffix = os.fspath(source).rpartition("+")
        if rest and suffix in _STANDBY_SUFFIXES:
            return load(rest, **parameters).changed(standby=Part(suffix))
    if parameters and isinstance(source, str) and source in RULES["waiting"]:
        return Policy(Part(source, parameters))
    if isinstance(source, Rule):
        return Policy(Part(source, parameters))
    if parameters:
        raise InputError(f"Parameters can be given with a rule only, not with {source!r}.")
    if isinstance(source, Policy | Portfolio):
        return source
    if callable(source):
        return Policy(Part(source))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{source!r} is no policy: give a name, a file or a callable.")
    if source in _own_names():
        return _named(str(source))
    path = Path(source)
    if os.path.isfile(path) and _is_sb3_model(path):
        raise InputError(
            f"{path}: this is a Stable-Baselines3 model, which holds code. Convert it once with "
            "pdp_training.policy_from_sb3(PPO.load(path), env=env).save('policy.json'), where "
            "env is the environment that it was trained in, and give that file."
        )
    if os.path.isdir(path):
        if (path / "config.json").exists() and not (path / "portfolio.json").exists():
            raise InputError(
                f"The run in {path} has not finished, so it holds no policy yet. If it has "
                f"stopped, go on with: pdp-train --out {shlex.quote(str(path))} --resume"
            )
        return read_policy(path / "portfolio.json")
    if not os.path.exists(path) and source in names():
        return _named(str(source))
    if os.path.exists(path) or path.suffix or len(path.parts) > 1:
        return read_policy(path)
    raise unknown("policy", str(source), names())


def formula(
    waiting: str = "time_to_spare",
    standby: str | None = None,
    assignment: str | None = None,
    holding: str | None = None,
    history: History | None = None,
    **parameters: float,
) -> Policy:
    """A policy whose parts are formulas. The manual's reference lists their inputs.

    Args:
        waiting: How long a vehicle stays before its next stop. The default is least-commitment.
        standby: A site's score. An idle vehicle heads for the site with the highest.
        assignment: What is added to the cost of giving an order to a vehicle, as driving time.
        holding: What it is worth to send an order now, as driving time.
        history: Past calls, for the inputs that come from a history or its forecast.
        **parameters: `reach`, `horizon` and `crowd` for standby and assignment; `lead`, `step` and
            `pause` for standby.

    Returns:
        The policy. It has no part for a formula that is left out.

    Example:
        >>> policy = formula(waiting="min(slack, 2 * time_to_spare)")
    """
    if not isinstance(history, History | None):
        raise InputError("history must be a History: make one with pdp_gym.history_of(days).")
    texts: dict[str, Any] = {"standby": standby, "assignment": assignment, "holding": holding}
    texts = {"waiting": waiting} | {role: text for role, text in texts.items() if text is not None}
    parts: dict[str, Any] = {}
    known: list[str] = []
    for role, text in texts.items():
        known += (own := find_rule(role, "formula").parameters)
        given = {name: value for name, value in parameters.items() if name in own}
        parts[role] = Part("formula", given, formula=Formula.parse(role, text))
    for name in parameters.keys() - known:
        raise unknown(
            "part, or parameter of the parts given,", name, dict.fromkeys([*RULES, *known])
        )
    return Policy(**parts, history=history)


def read_policy(path: PathLike) -> Policy | Portfolio:
    """A policy file is JSON that names registered rules. Nothing in it is executed."""
    with open_document(path, "policy", FILE_VERSION) as document:
        if "policy" in document:
            return Policy.from_data(document["policy"])
        return Portfolio(
            {name: Policy.from_data(data) for name, data in document["members"].items()},
            {name: Profile.from_data(data) for name, data in document["profiles"].items()},
            Policy.from_data(document["fallback"]),
        )


def _is_sb3_model(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "policy.pth" in archive.namelist()
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False


@functools.lru_cache(maxsize=256)
def _named(name: str) -> Policy | Portfolio:
    if name in _FOR_WAVES:
        return Policy(Part("drive-first"), holding=Part(name))
    if name in _own_names() and name not in RULES["waiting"].own:
        return read_policy(_SHIPPED / f"{name}.json")
    rule, plain = find_rule("waiting", name), Policy(Part(name))
    members = {
        group: Policy(Part(name, dict(zip(rule.parameters, values, strict=True))))
        for group, values in rule.presets.items()
    }
    return Portfolio(members, fallback=plain) if members else plain
