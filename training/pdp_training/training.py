"""Train a portfolio: search per class, choose each one's member, and try it on held-out days."""

import dataclasses
import functools
import os
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from pdp_eval import Comparison
from pdp_eval.experiments.folder import fingerprint
from pdp_eval.experiments.runner import open_executor
from pdp_gym.data.splits import TEST_SHARE, Dataset, read_dataset
from pdp_gym.model.arguments import worker_count
from pdp_gym.model.instance import Instance
from pdp_policies import Portfolio
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.storage import PathLike, write_atomically
from pdp_training.budget import TimeLimit, fitted_config
from pdp_training.config import Config
from pdp_training.data.default_days import city_days, default_days
from pdp_training.reports.verdict import Verdict, judge, play_held_out
from pdp_training.runs.folder import Run, open_run, stored_config
from pdp_training.selection.fixed_rules import rank
from pdp_training.selection.portfolios import Portfolios, by_search, by_validation, can_be_saved

_TITLES = "The paper's classes", "The city"


@dataclass(frozen=True)
class Trained:
    """The outcome of a training run.

    Attributes:
        portfolio: The trained policy.
        folder: The run folder.
        held_out: The comparison on the test days, if any are held out.
        verdict: What it saves in each class. It prints as a table, and has `to_dict`.
    """

    portfolio: Portfolio
    folder: Path
    held_out: Comparison | None
    verdict: Verdict = dataclasses.field(default_factory=Verdict)


def train(
    data: PathLike | Dataset | Sequence[Instance] | None = None,
    *,
    out: PathLike,
    resume: bool = False,
    minutes: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
    command: str = "",
    **settings: Any,
) -> Trained:
    """Train a portfolio, and judge it on held-out days.

    Args:
        data: A file, a folder, a fetched set's name, or days. By default, generated days of the
            paper's classes and of a city.
        out: The run folder.
        resume: Go on with the run in that folder, under its own settings. Days that were given as
            objects must be given again.
        minutes: End within about this time. The result then depends on the machine's speed.
        workers: Threads to play days on; by default, one for each core.
        cluster: The address of a Dask scheduler to play days on.
        progress: Show a bar with the time left.
        command: A text that is kept in the folder.
        **settings: Fields of `Config`.

    Returns:
        The portfolio, and what it saves on the held-out days.
    """
    known = [field.name for field in dataclasses.fields(Config)]
    for name in set(settings) - set(known):
        raise unknown("setting", name, known)
    if isinstance(data, str | os.PathLike):
        settings["data"], data = str(Path(data).resolve() if os.path.exists(data) else data), None
    path, limit = Path(out), TimeLimit(minutes, worker_count(workers))
    stored = stored_config(path, settings) if resume else None
    config = stored or Config(**settings).resolved()
    if config.is_rl:  # a missing extra is told before any work
        import_module(f"pdp_training.rl.{'dispatching' if config.scores_candidates else 'agents'}")
    dataset, is_generated = _dataset(data, config), data is None and not config.data
    if config.scores_candidates and any(day.waves for day in dataset.train):
        raise InputError("In waves the router picks the vehicles. Train with --policy prices.")
    if config.starts_from_fixed_rule and not stored:
        config = fitted_config(settings, dataset, is_generated, limit)
    sets = [(dataset, config)]
    if is_generated and config.has_default_kinds and config.forecast_rules:
        city = dataclasses.replace(config, static_shares=(0.0,))
        sets.append((_dataset(city_days(config), city), city))
    days, command = fingerprint(dataset.days), command or f"pdp_training.train(**{settings!r})"
    options = {"workers": workers, "cluster": cluster, "progress": progress}
    with (
        open_executor(workers, cluster) as executor,
        open_run(path, config, days, resume, command, progress) as folder,
    ):
        searched = []
        for index, (own, how) in enumerate(sets):
            ranking = rank(own.train, how, executor, progress)
            run = Run(own.train, how, executor, folder)
            folder.deadline = limit.end_of_search(sets, len(sets) - index)
            found = by_validation(run, ranking) if how.starts_from_fixed_rule else by_search(run)
            searched.append((ranking, found))
        found = functools.reduce(Portfolios.joined, (part for _, part in searched))
        _save(found, path)
        comparisons, verdicts = [], []
        for (own, how), (ranking, part) in zip(sets, searched, strict=True):
            if own.test:
                comparisons.append(play_held_out(own, ranking, part.portfolios, how, **options))
            verdicts.append(judge(comparisons[-1] if own.test else None, part, own, how))
        held_out = comparisons[0] if comparisons else None
        verdict = functools.reduce(lambda one, city: one.joined(city, _TITLES), verdicts)
        if held_out:
            write_atomically(path / "held-out.csv", held_out.table().csv())
            write_atomically(path / "classes.csv", verdict.table().csv())

        # Matplotlib is slow to import.
        from pdp_training.reports.page import maps, run_report, value_maps

        shown = [day for own, _ in sets for day in own.test or own.train]
        report = run_report(verdict, comparisons, found, folder.curves)
        report.parts.append(maps(found.result, shown, config, workers))
        report.parts += value_maps(found.portfolios.get("value", found.result), shown)
        report.write(path / "report.html")
    return Trained(found.result, path, held_out, verdict)


def _save(found: Portfolios, path: Path) -> None:
    for name, one in [*list(found.portfolios.items())[:-1], ("portfolio", found.result)]:
        if can_be_saved(one):
            one.save(path / f"{name}.json")


def _dataset(data: Dataset | Sequence[Instance] | None, config: Config) -> Dataset:
    if config.data:
        data = read_dataset(
            config.data, test=config.test, test_share=config.test_share, **config.reading
        )
    elif not isinstance(data, Dataset):
        days = default_days(config) if data is None else list(data)
        data = Dataset.of(days, TEST_SHARE if config.test_share is None else config.test_share)
    if not data.train:
        raise InputError("All days are held out for testing. Free some with --test-share 0.3.")
    return data
