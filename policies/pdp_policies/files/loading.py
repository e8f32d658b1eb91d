"""From a name, a file or a callable to a policy."""

import functools
import os
import zipfile
from collections.abc import Callable
from pathlib import Path

from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.storage import PathLike, open_document
from pdp_policies.decisions.records import Decision
from pdp_policies.portfolio.members import Portfolio
from pdp_policies.portfolio.policy import FILE_VERSION, Part, Policy
from pdp_policies.portfolio.selection import Profile
from pdp_policies.rules.registry import RULES, find_rule
from pdp_policies.rules.rule import Rule

PolicyLike = PathLike | Policy | Portfolio | Rule | Callable[[Decision], float]
_SHIPPED = Path(__file__).parents[1] / "shipped"
_FOR_WAVES = ("send-all", "send-due", "keep-back")
_STANDBY_SUFFIXES = ("depot", "drift", "hotspots")


def names() -> list[str]:
    """The policies that `load` knows by name. A standby rule may follow each, as `+drift`."""
    return list(dict.fromkeys([*_own_names(), *(n for n in RULES["waiting"] if n != "neural")]))


@functools.cache
def _own_names() -> list[str]:
    rules = [name for name in RULES["waiting"].own if name != "neural"]
    return [*rules, *_FOR_WAVES] + sorted(file.stem for file in _SHIPPED.glob("*.json"))


def load(source: PolicyLike, **parameters: float) -> Policy | Portfolio:
    """The policy with this name, in this file or run folder, or computed by this callable.

    Keywords set a rule's parameters, as in `load("dynamic", area=25)`. A name or path that ends
    in `+depot` adds that idle vehicles return to the depot at once; with `+drift` they go there in
    steps, and can take work after each; with `+hotspots` they go where today's calls have been.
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
        return read_policy(path / "portfolio.json")
    if not os.path.exists(path) and source in names():
        return _named(str(source))
    if os.path.exists(path) or path.suffix or len(path.parts) > 1:
        return read_policy(path)
    raise unknown("policy", str(source), names())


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
