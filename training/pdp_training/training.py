"""Train a portfolio: search per class, keep each one's best, and try it on held-out days."""

import dataclasses
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pdp_eval.comparison import PROTOCOL_SHARES, Comparison, compare
from pdp_eval.experiments.folder import fingerprint
from pdp_eval.experiments.runner import Runner
from pdp_gym.data.histories import history_of, profile_of
from pdp_gym.data.splits import Dataset, read_dataset
from pdp_gym.generators.registry import generate
from pdp_gym.model.instance import Instance, by_group
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.storage import PathLike, write_atomically
from pdp_policies.demand.history import NO_HISTORY
from pdp_policies.portfolio.members import Portfolio
from pdp_policies.portfolio.policy import Policy
from pdp_policies.portfolio.selection import Profile
from pdp_training.config import Config
from pdp_training.evolution import evolve
from pdp_training.run_folder import RunFolder, open_run, stored_config
from pdp_training.task import Task, kept_history

_GENERATED_DAYS = 30
_POOLED, _ANY = "all", "any other"
Found = dict[str, tuple[Policy, float]]


@dataclass(frozen=True)
class Trained:
    portfolio: Portfolio
    folder: Path
    held_out: Comparison | None
    """The comparison on the test days, if any are held out."""


def train(
    data: PathLike | Dataset | Sequence[Instance] | None = None,
    *,
    out: PathLike,
    resume: bool = False,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
    command: str = "",
    **settings: Any,
) -> Trained:
    """Train into the run folder `out`. `settings` are the fields of `Config`.

    With `resume`, the run in the folder goes on under its own settings; days that were given as
    objects must be given again. `command` is kept in the folder.
    """
    known = [field.name for field in dataclasses.fields(Config)]
    for name in set(settings) - set(known):
        raise unknown("setting", name, known)
    if isinstance(data, str | os.PathLike):
        settings["data"], data = str(Path(data).resolve() if os.path.exists(data) else data), None
    path = Path(out)
    config = (stored_config(path, settings) if resume else None) or Config(**settings).resolved()
    if config.is_rl:
        import pdp_training.reinforcement  # noqa: F401 - a missing extra is told before any work
    dataset = _dataset(data, config)
    days, command = fingerprint(dataset.days), command or f"pdp_training.train(**{settings!r})"
    with (
        Runner(workers, cluster) as runner,
        open_run(path, config, days, resume, command) as folder,
    ):
        found = _search(dataset.train, config, runner, folder, progress)
        portfolios = {
            kind: _portfolio(members, dataset.train, config) for kind, members in found.items()
        }
        if len(found) > 1:
            for kind, portfolio in portfolios.items():
                portfolio.save(path / f"{kind}.json")
            names = next(iter(found.values()))
            best = {
                name: min((f[name] for f in found.values()), key=lambda m: m[1]) for name in names
            }
            portfolios["portfolio"] = _portfolio(best, dataset.train, config)
        portfolio = list(portfolios.values())[-1]
        portfolio.save(path / "portfolio.json")
        held_out = _held_out(dataset, portfolios, config, workers, cluster, progress)
        if held_out:
            write_atomically(path / "held-out.csv", held_out.table().csv())
    return Trained(portfolio, path, held_out)


def _dataset(data: Dataset | Sequence[Instance] | None, config: Config) -> Dataset:
    if config.data:
        data = read_dataset(
            config.data, test=config.test, test_share=config.test_share, **config.reading
        )
    elif not isinstance(data, Dataset):
        days = generate(days=_GENERATED_DAYS, seed=config.seed) if data is None else list(data)
        data = (
            Dataset.of(days) if config.test_share is None else Dataset.of(days, config.test_share)
        )
    if not data.train:
        raise InputError("All days are held out for testing. Free some with --test-share 0.3.")
    return data


def _search(
    days: Sequence[Instance], config: Config, runner: Runner, folder: RunFolder, shown: bool
) -> dict[str, Found]:
    """For each kind of policy and each class, the best policy and its cost."""
    found: dict[str, Found] = {kind: {} for kind in config.policies}
    for group, own in ({_POOLED: days} if config.pooled else by_group(days)).items():
        task = Task(group or _POOLED, own, config, runner)
        for kind in config.policies:
            if config.is_rl:
                from pdp_training.reinforcement import reinforce

                found[kind][group] = reinforce(task, folder, shown)
            else:
                found[kind][group] = evolve(task, kind, folder, shown)
    return found


def _portfolio(found: Found, days: Sequence[Instance], config: Config) -> Portfolio:
    members, profiles = {}, {}
    for group, own in by_group(days).items():
        policy = found[_POOLED if config.pooled else group][0]
        members[group] = policy.changed(history=kept_history(history_of(own), config))
        profiles[group] = profile_of(own)
    if config.pooled and config.vary:  # it has then also been trained without a history
        members[_ANY] = found[_POOLED][0].changed(history=NO_HISTORY)
        profiles[_ANY] = Profile.broad(days[0].costs.vehicle > 0 and days[0].windows == "hard")
    return Portfolio(members, profiles)


def _held_out(
    dataset: Dataset,
    portfolios: dict[str, Portfolio],
    config: Config,
    workers: int | None,
    cluster: str | None,
    shown: bool,
) -> Comparison | None:
    """Benchmark days are tried on the test protocol; the days of a log, as they were."""
    if not dataset.test:
        return None
    fixed = ["variable", "least-commitment", *["least-commitment+depot"] * config.standby]
    logged = all(day.date or day.clock for day in dataset.test)
    small = sum(map(len, dataset.test)) <= 5000 and config.router in ("insertion", "pfih")
    return compare(
        dataset,
        {**{name: name for name in fixed}, **portfolios},
        str(config.router),
        static_shares=(0.0,) if logged else PROTOCOL_SHARES,
        runs=10 if small and not logged else 1,
        seed=config.seed,
        workers=workers,
        cluster=cluster,
        progress=shown,
    )
