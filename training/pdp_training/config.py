"""All that decides a training run's result."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from pdp_eval import PROTOCOL_SHARES
from pdp_gym.model.arguments import number, whole
from pdp_gym.routers.registry import Router, RouterLike
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.rules.network import MAX_SCORING_WIDTH, MAX_WIDTH
from pdp_policies.rules.rule import Rule
from pdp_training.kinds import KINDS, Kind, as_kind

PLAIN_KINDS = ("intensity", "stochastic", "neural")
"""These are trained from a start of their own, and are kept whatever the fixed rules cost."""
OPTIMIZERS = ("es", "cma", "ppo", "sac")
HISTORIES = ("calls", "aggregate", "none")
_SCORING_STEPS = 2_000_000
_COUNTS = {"generations": 1, "population": 4, "batch": 1, "steps": 1, "vary": 0, "generated": 0}


@dataclass(frozen=True)
class Config:
    """The settings of a training run. None stands for a default that depends on the others.

    Args:
        data: A file, a folder or a fetched set. By default, generated days of the six classes.
        policies: The kinds to search: names, compiled rules or `Kind`s. By default all that suit
            the days; with `standby`, `assignment`, `ppo` or `sac`, neural.
        optimizer: `es`, `cma`, `ppo` or `sac`. By default `es`; for a neural policy, `cma`.
        seed: Fixes the result.
        router: Plans the routes; by default `insertion`.
        paper_protocol: Train as Vonolfen and Affenzeller do: with `pfih`, on fully dynamic days,
            each of which is part of its own history.
        static_shares: The shares known at the start that days are played at. By default 0, 0.1,
            ..., 0.9; in a search from the fixed rule on an order log, 0.
        generations: Of each search. By default a race of up to 40; 50 for the paper's rules, and
            100 if neural.
        population: Candidates in a generation; by default 16.
        batch: Days played by each of them. By default up to 50, and 200 if neural.
        steps: Environment steps, for `ppo` and `sac`.
        hidden: The widths of a network's hidden layers.
        standby: With the paper's rules or a network, also learn where idle vehicles go.
        assignment: With those, also learn which vehicle gets a request.
        pooled: One set of parameters for all classes, each with its own history. By default, if
            neural.
        validation_share: The share of the training days that only selects. By default 0.4; 0 for
            the paper's rules, and 0.25 if neural.
        vary: Variants of each training day, of 70% to 130% of its size; one in four has earlier
            calls. By default enough for 150 days a class; 0 for the paper's rules, and 40 if
            neural.
        generated: Generated days per class, added to a pooled run's training days.
        history: What the policy keeps of past days: up to 600 `calls`; an `aggregate` histogram, so
            that its file holds no order; or `none`.
        test: Patterns for the names or dates to hold out.
        test_share: The last share of each class to hold out; by default 0.3.
        reading: Keywords of `pdp_gym.read`.
        racing: Candidates that fall behind play fewer days, and of the default kinds, those that
            fall behind get fewer generations. By default, in searches from the fixed rule with no
            `generations`.
        forecast_rules: Whether the rules that read a forecast are among the fixed rules.
    """

    data: str | None = None
    policies: tuple[str | Rule | Kind, ...] = ()
    optimizer: str | None = None
    seed: int = 0
    router: RouterLike | None = None
    paper_protocol: bool = False
    static_shares: tuple[float, ...] = ()
    generations: int | None = None
    population: int | None = None
    batch: int | None = None
    steps: int | None = None
    hidden: tuple[int, ...] | None = None
    standby: bool = False
    assignment: bool = False
    pooled: bool | None = None
    validation_share: float | None = None
    vary: int | None = None
    generated: int = 0
    history: str = "calls"
    test: tuple[str, ...] = ()
    test_share: float | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)
    racing: bool | None = None
    forecast_rules: bool = True

    @property
    def is_rl(self) -> bool:
        return self.optimizer in ("ppo", "sac")

    @property
    def scores_candidates(self) -> bool:
        """Whether PPO learns one network that scores vehicles, and with `standby` moves too."""
        return self.optimizer == "ppo" and self.assignment

    @property
    def starts_from_fixed_rule(self) -> bool:
        """Whether the searches start from the best fixed rule, and must beat it to be kept."""
        named = {policy for policy in self.policies if isinstance(policy, str)}
        return self.scores_candidates or not named & set(PLAIN_KINDS)

    @property
    def has_default_kinds(self) -> bool:
        return self.policies == tuple(KINDS)

    @property
    def kinds(self) -> list[Kind]:
        """Those that start from the best fixed rule."""
        return [] if self.scores_candidates else list(map(as_kind, self.policies))

    def to_data(self) -> dict[str, Any]:
        """The settings as a run folder keeps them."""
        names = [p if isinstance(p, str) else str(as_kind(p)) for p in self.policies]
        settings = {f.name: getattr(self, f.name) for f in fields(self)}
        return settings | {"policies": names, "reading": dict(self.reading)}

    def resolved(self) -> "Config":
        """A checked copy with every default filled in."""
        given: Any = self.policies
        given = [given] if isinstance(given, str | Rule | Kind) else given
        if not given and (self.is_rl or self.standby or self.assignment):
            given = PLAIN_KINDS[2:]
        given = list(given or (PLAIN_KINDS[:2] if self.paper_protocol else KINDS))
        kinds = tuple(kind for index, kind in enumerate(given) if kind not in given[:index])
        neural, from_fixed = "neural" in kinds, replace(self, policies=kinds).starts_from_fixed_rule
        defaults = {
            "optimizer": "cma" if neural else "es",
            "router": "pfih" if self.paper_protocol else "insertion",
            "generations": 100 if neural else 30 if from_fixed else 50,
            "population": 16,
            "batch": 200 if neural else 50,
            "steps": 30_000 if self.optimizer == "sac" else 500_000,
            "hidden": (32, 32) if self.is_rl else (),
            "pooled": neural,
            "racing": from_fixed and self.generations is None,
            "validation_share": 0.4 if from_fixed else 0.25 * (neural and not self.paper_protocol),
            "vary": 40 if neural and not self.paper_protocol else 0,
        }
        if self.scores_candidates:
            defaults |= {"steps": _SCORING_STEPS, "batch": 50, "racing": False, "vary": 0}
        values: dict[str, Any] = {
            k: v if getattr(self, k) is None else getattr(self, k) for k, v in defaults.items()
        }
        if not isinstance(values["router"], str):
            values["router"] = str(Router(values["router"]))
        shares = self.static_shares or ((0.0,) if self.paper_protocol else PROTOCOL_SHARES)
        values["static_shares"] = tuple(number("A static share", share, 0, 1) for share in shares)
        widest = MAX_SCORING_WIDTH if self.scores_candidates else MAX_WIDTH
        values["hidden"] = tuple(
            whole("A hidden layer's width", w, 1, widest) for w in values["hidden"]
        )
        config = replace(self, policies=kinds, test=tuple(self.test), **values)
        config._check()
        return config

    def _check(self) -> None:
        self._check_kinds()
        if self.optimizer not in OPTIMIZERS:
            raise unknown("optimizer", self.optimizer, OPTIMIZERS)
        if self.history not in HISTORIES:
            raise unknown("kind of history", self.history, HISTORIES)
        for name, least in _COUNTS.items():
            whole(f"--{name}", getattr(self, name), least, 1e10 if name == "steps" else 1e5)
        whole("The seed", self.seed, 0, float("inf"))
        number("The validation share", self.validation_share, 0, 0.9)
        Router(str(self.router))
        if self.is_rl and self.policies != ("neural",):
            raise InputError(f"--optimizer {self.optimizer} trains only --policy neural.")
        if self.optimizer == "sac" and (self.standby or self.assignment):
            choice = "standby" if self.standby else "assignment"
            raise InputError(f"SAC cannot make the discrete {choice} choice: use ppo, cma or es.")
        if self.generated and not self.pooled:
            raise InputError("--generated days belong to none of the data's classes: add --pooled.")

    def _check_kinds(self) -> None:
        kinds = [as_kind(policy) for policy in self.policies if policy not in PLAIN_KINDS]
        if kinds and not self.starts_from_fixed_rule:
            raise InputError(
                f"{', '.join(PLAIN_KINDS)} cannot share a run with other kinds of policy, which "
                "start from the best fixed rule. Train them in two runs."
            )
        if kinds and (self.standby or self.assignment):
            raise InputError(f"--standby and --assignment go with {', '.join(PLAIN_KINDS)} only.")
        if len({kind.name for kind in kinds}) < len(kinds):
            raise InputError("Two kinds of policy have the same name.")
        for kind in kinds:
            for part in kind.parts:
                part.check()


def stream(config: Config, *purpose: object) -> np.random.Generator:
    """Random numbers that depend on the seed and the purpose, and on nothing that ran before."""
    return np.random.default_rng([config.seed, zlib.crc32(repr(purpose).encode())])
