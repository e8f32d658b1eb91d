"""From a run's searches to its portfolios."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from pdp_gym.data.histories import history_of, profile_of
from pdp_gym.model.instance import Instance, by_group
from pdp_policies import Portfolio
from pdp_policies.demand.history import NO_HISTORY
from pdp_policies.portfolio.policy import ROLES, Policy
from pdp_policies.portfolio.selection import Profile
from pdp_training.data.histories import kept_history
from pdp_training.data.task import POOLED, Task
from pdp_training.runs.folder import Run
from pdp_training.search.evolution import evolve
from pdp_training.selection.candidates import MemberChoice, choose_members
from pdp_training.selection.fixed_rules import Ranking, fixed_policy

_ANY = "any other"
Found = dict[str, tuple[Policy, float]]
"""For each kind of policy, the best one and its cost."""


class Portfolios(NamedTuple):
    portfolios: dict[str, Portfolio]
    """One for each kind of policy. The run's result comes last."""
    members: dict[str, str]
    """What each class's member in the result is called."""
    choices: Mapping[str, MemberChoice]

    @property
    def result(self) -> Portfolio:
        return list(self.portfolios.values())[-1]

    def joined(self, other: "Portfolios") -> "Portfolios":
        """With the members for other classes. The fallback stays."""
        portfolios = {**self.portfolios}
        for name, more in other.portfolios.items():
            own = portfolios.pop(name, more)  # so that the result comes last
            members, profiles = {**own.members, **more.members}, {**own.profiles, **more.profiles}
            portfolios[name] = Portfolio(members, profiles, own.fallback)
        choices = {**self.choices, **other.choices}
        return Portfolios(portfolios, self.members | other.members, choices)


def by_validation(run: Run, ranking: Ranking) -> Portfolios:
    """The fixed rules compete with what is found, and the best of them is the fallback."""
    if run.config.scores_candidates:
        from pdp_training.rl.dispatching import NAME, learn_dispatch

        choices, kinds = choose_members(run, ranking, learn_dispatch), [NAME]
    else:
        choices, kinds = choose_members(run, ranking), [kind.name for kind in run.config.kinds]
    profiles = {group: profile_of(own) for group, own in by_group(run.days).items()}
    fallback, portfolios = fixed_policy(ranking.finalists[0]), {}
    for name in kinds:
        members = {g: c.trained[name] for g, c in choices.items() if name in c.trained}
        if members:
            portfolios[name] = Portfolio(members, {g: profiles[g] for g in members}, fallback)
    members = {group: choice.policy for group, choice in choices.items()}
    portfolios["portfolio"] = Portfolio(members, profiles, fallback)
    names = {group: choice.name for group, choice in choices.items()}
    return Portfolios(portfolios, names, choices)


def by_search(run: Run) -> Portfolios:
    """Each class gets the cheapest of the kinds that were asked for."""
    days, config, executor, folder = run
    kinds, classes = list(map(str, config.policies)), by_group(days)

    def search(name: str, some: Sequence[Instance]) -> Found:
        task = Task(name or POOLED, some, config, executor)
        if config.is_rl:
            from pdp_training.rl.agents import reinforce

            return {kind: reinforce(task, folder) for kind in kinds}
        results = executor.each([partial(evolve, task, kind, folder) for kind in kinds])
        return dict(zip(kinds, results, strict=True))

    if config.pooled:
        found = dict.fromkeys(classes, search(POOLED, days))
    else:
        works = [partial(search, group, own) for group, own in classes.items()]
        # Agents collect their steps here, and share torch's generator.
        results = [work() for work in works] if config.is_rl else executor.each(works)
        found = dict(zip(classes, results, strict=True))
    cheapest = {group: min(kinds, key=lambda kind: own[kind][1]) for group, own in found.items()}
    choices = {kind: dict.fromkeys(classes, kind) for kind in kinds}
    if len(kinds) > 1:
        choices["portfolio"] = cheapest
    portfolios = {
        name: _portfolio({group: found[group][kind][0] for group, kind in chosen.items()}, run)
        for name, chosen in choices.items()
    }
    return Portfolios(portfolios, cheapest, {})


def can_be_saved(portfolio: Portfolio) -> bool:
    """A policy file holds no code, so it can name registered rules only."""
    parts = (getattr(member, role) for member in portfolio.members.values() for role in ROLES)
    return all(part is None or isinstance(part.rule, str) for part in parts)


def _portfolio(policies: Mapping[str, Policy], run: Run) -> Portfolio:
    members, profiles = {}, {}
    for group, own in by_group(run.days).items():
        history = kept_history(history_of(own), run.config, policies[group].uses_forecast)
        members[group] = policies[group].changed(history=history)
        profiles[group] = profile_of(own)
    if run.config.pooled and run.config.vary:  # it has then also been trained without a history
        members[_ANY] = policies[run.days[0].group].changed(history=NO_HISTORY)
        profiles[_ANY] = Profile.broad(run.days[0].kind)
    return Portfolio(members, profiles)
