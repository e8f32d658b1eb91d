"""From a run's searches to its portfolios."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from pdp_eval.execution.executor import Executor
from pdp_gym.data.histories import history_of, profile_of
from pdp_gym.model.instance import Instance, by_group
from pdp_policies.demand.history import NO_HISTORY
from pdp_policies.portfolio.members import Portfolio
from pdp_policies.portfolio.policy import ROLES, Policy
from pdp_policies.portfolio.selection import Profile
from pdp_training.config import Config
from pdp_training.data.histories import kept_history
from pdp_training.data.task import POOLED, Task
from pdp_training.runs.folder import RunFolder
from pdp_training.search.evolution import evolve
from pdp_training.selection.candidates import MemberChoice, choose_members
from pdp_training.selection.fixed_rules import Ranking, fixed_policy

_ANY = "any other"
Found = dict[str, tuple[Policy, float]]


class Portfolios(NamedTuple):
    portfolios: dict[str, Portfolio]
    """One for each kind of policy. The run's result comes last."""
    members: dict[str, str]
    """What each class's member in the result is called."""
    choices: Mapping[str, MemberChoice]


def by_validation(
    days: Sequence[Instance],
    ranking: Ranking,
    config: Config,
    executor: Executor,
    folder: RunFolder,
) -> Portfolios:
    """The fixed rules compete with what is found, and the best of them is the fallback."""
    choices = choose_members(days, ranking, config, executor, folder)
    profiles = {group: profile_of(own) for group, own in by_group(days).items()}
    fallback, portfolios = fixed_policy(ranking.finalists[0]), {}
    for name in (kind.name for kind in config.kinds):
        members = {g: c.trained[name] for g, c in choices.items() if name in c.trained}
        if members:
            portfolios[name] = Portfolio(members, {g: profiles[g] for g in members}, fallback)
    members = {group: choice.policy for group, choice in choices.items()}
    portfolios["portfolio"] = Portfolio(members, profiles, fallback)
    names = {group: choice.name for group, choice in choices.items()}
    return Portfolios(portfolios, names, choices)


def by_search(
    days: Sequence[Instance], config: Config, executor: Executor, folder: RunFolder
) -> Portfolios:
    """Each class gets the cheapest of the kinds that were asked for."""
    found = _search(days, config, executor, folder)
    portfolios = {kind: _portfolio(members, days, config) for kind, members in found.items()}
    tasks = next(iter(found.values()))
    kinds = {task: min(found, key=lambda kind: found[kind][task][1]) for task in tasks}
    if len(found) > 1:
        best = {task: found[kind][task] for task, kind in kinds.items()}
        portfolios["portfolio"] = _portfolio(best, days, config)
    members = {group: kinds[POOLED if config.pooled else group] for group in by_group(days)}
    return Portfolios(portfolios, members, {})


def can_be_saved(portfolio: Portfolio) -> bool:
    """A policy file holds no code, so it can name registered rules only."""
    parts = (getattr(member, role) for member in portfolio.members.values() for role in ROLES)
    return all(part is None or isinstance(part.rule, str) for part in parts)


def _search(
    days: Sequence[Instance], config: Config, executor: Executor, folder: RunFolder
) -> dict[str, Found]:
    """For each kind of policy and each class, the best policy and its cost."""
    kinds = list(map(str, config.policies))
    groups = {POOLED: days} if config.pooled else by_group(days)

    def found_for(group: str) -> list[tuple[Policy, float]]:
        task = Task(group or POOLED, groups[group], config, executor)
        if config.is_rl:
            from pdp_training.rl.agents import reinforce

            return [reinforce(task, folder) for _ in kinds]
        return executor.each([partial(evolve, task, kind, folder) for kind in kinds])

    works = [partial(found_for, group) for group in groups]
    # Agents collect their steps here, and share torch's generator.
    found = [work() for work in works] if config.is_rl else executor.each(works)
    return {
        kind: {group: own[index] for group, own in zip(groups, found, strict=True)}
        for index, kind in enumerate(kinds)
    }


def _portfolio(found: Found, days: Sequence[Instance], config: Config) -> Portfolio:
    members, profiles = {}, {}
    for group, own in by_group(days).items():
        policy = found[POOLED if config.pooled else group][0]
        members[group] = policy.changed(history=kept_history(history_of(own), config))
        profiles[group] = profile_of(own)
    if config.pooled and config.vary:  # it has then also been trained without a history
        members[_ANY] = found[POOLED][0].changed(history=NO_HISTORY)
        profiles[_ANY] = Profile.broad(days[0].kind)
    return Portfolio(members, profiles)
