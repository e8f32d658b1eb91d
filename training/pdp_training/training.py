"""Train a portfolio: search per class, choose each one's member, and try it on held-out days."""

import dataclasses
import os
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pdp_eval import Comparison
from pdp_eval.experiments.folder import fingerprint
from pdp_eval.experiments.runner import open_executor
from pdp_gym.data.splits import TEST_SHARE, Dataset, read_dataset
from pdp_gym.model.instance import Instance, by_group
from pdp_policies import Portfolio
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.storage import PathLike, write_atomically
from pdp_training.config import Config
from pdp_training.data.default_days import default_days
from pdp_training.reports.verdict import Verdict, are_logged, judge, play_held_out
from pdp_training.runs.folder import Run, open_run, stored_config
from pdp_training.selection.fixed_rules import rank
from pdp_training.selection.portfolios import by_search, by_validation, can_be_saved

_DEFAULT_DAYS_BATCH = 15  # they have twelve classes, and a first run should be short
_MEAL_BATCH = 8  # a day has hundreds of orders
_WAVE_ROUTER, _WAVE_BATCH = "sisr:iterations=10", 10
_ENOUGH_DAYS = 150  # of a class, with their variants


@dataclass(frozen=True)
class Trained:
    portfolio: Portfolio
    folder: Path
    held_out: Comparison | None
    """The comparison on the test days, if any are held out."""
    verdict: Verdict = dataclasses.field(default_factory=Verdict)
    """It prints as the closing table with its remarks, and has `to_dict`."""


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
    stored = stored_config(path, settings) if resume else None
    config = stored or Config(**settings).resolved()
    if config.is_rl:
        import pdp_training.rl.agents  # noqa: F401 - a missing extra is told before any work
    dataset = _dataset(data, config)
    if config.starts_from_fixed_rule and not stored:
        config = _fitted(settings, dataset.train, generated=data is None and not config.data)
    days, command = fingerprint(dataset.days), command or f"pdp_training.train(**{settings!r})"
    with (
        open_executor(workers, cluster) as executor,
        open_run(path, config, days, resume, command, progress) as folder,
    ):
        ranking = rank(dataset.train, config, executor, progress)
        run = Run(dataset.train, config, executor, folder)
        found = by_validation(run, ranking) if config.starts_from_fixed_rule else by_search(run)
        portfolios, portfolio = found.portfolios, found.result
        for name, one in [*list(portfolios.items())[:-1], ("portfolio", portfolio)]:
            if can_be_saved(one):
                one.save(path / f"{name}.json")
        held_out = None
        if dataset.test:
            options = {"workers": workers, "cluster": cluster, "progress": progress}
            held_out = play_held_out(dataset, ranking, portfolios, config, **options)
            write_atomically(path / "held-out.csv", held_out.table().csv())
        verdict = judge(held_out, found, dataset, config)
        if held_out:
            write_atomically(path / "classes.csv", verdict.table().csv())

        from pdp_training.reports.page import maps, run_report  # Matplotlib is slow to import

        report = run_report(verdict, held_out, found, folder.curves)
        report.parts.append(maps(portfolio, dataset.test or dataset.train, config, workers))
        report.write(path / "report.html")
    return Trained(portfolio, path, held_out, verdict)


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


def _fitted(settings: Mapping[str, Any], days: Sequence[Instance], generated: bool) -> Config:
    """The config of searches from the fixed rule, with the defaults that depend on the days."""
    config, size = Config(**settings), statistics.median(map(len, by_group(days).values()))
    defaults: dict[str, Any] = {"batch": _DEFAULT_DAYS_BATCH} if generated else {}
    if not config.paper_protocol:
        defaults["vary"] = max(int(_ENOUGH_DAYS // size) - 1, 0)
    if are_logged(days):
        defaults["static_shares"] = (0.0,)
    if all(day.meals for day in days):
        defaults |= {"router": "matching", "batch": _MEAL_BATCH}
    if all(day.waves for day in days):  # only a search can tell what a price is worth
        defaults |= {"router": _WAVE_ROUTER, "batch": _WAVE_BATCH}
    unset = {k: v for k, v in defaults.items() if getattr(config, k) in (None, (), [])}
    return dataclasses.replace(config, **unset).resolved()
