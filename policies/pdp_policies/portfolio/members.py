"""Policies by instance class, and the means to choose among them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pdp_policies.common.errors import InputError
from pdp_policies.common.geography import Point
from pdp_policies.common.storage import PathLike, write_document
from pdp_policies.demand.history import History
from pdp_policies.portfolio.policy import Lineup, Part, Policy
from pdp_policies.portfolio.selection import Profile


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Policies of any kind, one per class of days.

    Args:
        members: The policies by name.
        profiles: What each member's training days looked like. With them, the member is picked
            during the day from the calls so far; without, by the instance's class.
        fallback: Plays the days that no member suits.
    """

    members: Mapping[str, Policy]
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    fallback: Policy = field(default_factory=lambda: Policy(Part("least-commitment")))

    def __post_init__(self) -> None:
        if not self.members:
            raise InputError("a portfolio needs at least one member.")
        if self.profiles and set(self.profiles) != set(self.members):
            raise InputError("either every member of a portfolio has a profile, or none has.")

    def by_class(self) -> "Portfolio":
        """The same members, chosen by the instance's class name, as in the paper."""
        return replace(self, profiles={})

    def changed(self, **fields: Any) -> "Portfolio":
        """Replace parts, or the history, in every member and the fallback.

        Args:
            **fields: Arguments of `Policy`.

        Returns:
            A changed copy.
        """
        members = {name: member.changed(**fields) for name, member in self.members.items()}
        return replace(self, members=members, fallback=self.fallback.changed(**fields))

    def member(self, group: str) -> Policy:
        """Look up a policy.

        Args:
            group: The name of a class.

        Returns:
            Its member, or else the fallback.
        """
        return self.members.get(group, self.fallback)

    def bound(
        self,
        group: str = "",
        history: History | None = None,
        origin: Point | None = None,
        default: History | None = None,
    ) -> Lineup:
        """As `Policy.bound`: the member for the class, or all that may be selected."""
        if not self.profiles:
            return self.member(group).bound(group, history, origin, default)
        profiled = [(policy, self.profiles[name]) for name, policy in self.members.items()]
        return tuple(
            (policy.bound(group, history, origin, default)[0][0], profile)
            for policy, profile in (*profiled, (self.fallback, None))
        )

    def save(self, path: PathLike) -> Path:
        """Write the portfolio as plain data that `load` reads.

        Args:
            path: The JSON file to write.

        Returns:
            That path.
        """
        body = {
            "fallback": self.fallback.to_data(),
            "members": {name: member.to_data() for name, member in self.members.items()},
            "profiles": {name: profile.to_data() for name, profile in self.profiles.items()},
        }
        parts: list[Any] = [self.fallback, *self.members.values(), *self.profiles.values()]
        version = max(part.file_version for part in parts)
        return write_document(path, "policy", version, body)
