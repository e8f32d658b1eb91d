"""Compare policies on the same days."""

import hashlib
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pdp_eval.experiments.folder import fingerprint
from pdp_eval.experiments.runner import ExperimentRunner, open_executor
from pdp_eval.experiments.scenarios import Outcomes, scenarios
from pdp_eval.experiments.store import open_store
from pdp_eval.reports import savings
from pdp_eval.reports.savings import BASELINE, saving_cells, saving_of
from pdp_eval.reports.tables import Table
from pdp_gym import Dataset, InputError, Instance, read_dataset
from pdp_gym.data.histories import PastDays
from pdp_gym.model.result import TOTALS, data_frame
from pdp_gym.play.simulate import as_days, as_history
from pdp_gym.routers.registry import RouterLike, as_router
from pdp_policies.common.storage import PathLike
from pdp_policies.files.loading import PolicyLike, load
from pdp_policies.portfolio.policy import ROLES

PROTOCOL_SHARES = tuple(tenths / 10 for tenths in range(10))
"""With ten runs each, the static shares of Vonolfen and Affenzeller's test protocol."""
_HINDSIGHT_REQUESTS = 50


@dataclass(frozen=True)
class Comparison:
    """What some policies cost on the same days. It prints as a table.

    Attributes:
        outcomes: Each policy's totals for each day, by its name.
        baseline: Those of drive-first.
        router: The router, with its options.
        asked: The names of the policies that were asked for.
        hindsight: The totals with every request known, if they were asked for.
    """

    outcomes: Mapping[str, Outcomes]
    baseline: Outcomes
    router: str
    asked: Sequence[str]
    hindsight: Outcomes | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain data. `relative_cost` and `saving` are shares of drive-first's cost."""
        policies = []
        for name in self.asked:
            outcomes = self.outcomes[name]
            saved = saving_of(self.baseline, outcomes)
            row = {"policy": name, "days": len(outcomes.draws)}
            means = {total: outcomes.mean(total) for total in TOTALS}
            row |= {total: mean for total, mean in means.items() if not math.isnan(mean)}
            row |= {name: float(values.mean()) for name, values in outcomes.meals.items()}
            row |= {"relative_cost": 1 - saved.share, "saving": saved.share}
            policies.append(row | {"saving_interval": saved.interval})
        data = {"router": self.router, "baseline": BASELINE, "policies": policies}
        return data | ({"hindsight_cost": self.hindsight.mean("cost")} if self.hindsight else {})

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each policy and day."""
        rows = [
            {"policy": name} | scenario.key | totals
            for name, outcomes in self.outcomes.items()
            for scenario, totals in zip(outcomes.draws, outcomes.rows(), strict=True)
        ]
        return data_frame(rows)

    def _loses(self, how: str) -> bool:
        has_ceiling = how == "unserved" and any(d.day.fleet.ceiling for d in self.baseline.draws)
        return has_ceiling or any(outcomes.mean(how) for outcomes in self.outcomes.values())

    def table(self) -> Table:
        days = {scenario.day for scenario in self.baseline.draws}
        totals = ["vehicles", "distance", "cost"]
        if any(day.windows != "hard" or day.fleet.noise for day in days):
            totals[2:2] = ["travel_time", "lateness", "overtime"]
        totals[-1:-1] = ["delay"] * any(day.costs.delay for day in days)
        totals[-1:-1] = [lost for lost in ("unserved", "cancelled") if self._loses(lost)]
        columns = [total.replace("_", " ").capitalize() for total in totals]
        columns[1] += " km" if all(day.in_km for day in days) else ""
        rows: list[list[Any]] = [
            [name, *map(outcomes.mean, totals), *saving_cells(self.baseline, outcomes)]
            for name, outcomes in self.outcomes.items()
        ]
        if self.baseline.meals:
            columns = [*savings.MEAL_COLUMNS, "Cost"]
            rows = [[row[0], *savings.meal_cells(self.outcomes[row[0]]), *row[-4:]] for row in rows]
        note = (
            "Savings are against drive-first; the intervals take the files or dates as the sample."
        )
        note = " ".join([note, *savings.losing_more(self.baseline, self.outcomes)])
        if self.hindsight:
            rows.append(["hindsight", *map(self.hindsight.mean, totals), None, None, None])
            note += " Hindsight is the plan that sisr finds with every request known."
        count = len(self.baseline.draws)
        source = "" if count == len(days) else f" drawn from {len(days)}"
        title = f"Means over {count:,} day{'s' * (count > 1)}{source}, routed by {self.router}"
        return Table(title, ["Policy", *columns, *savings.SAVING_COLUMNS], rows, note)

    def write_report(self, path: PathLike) -> Path:
        """Write an HTML report, with its tables also as CSV and LaTeX.

        Args:
            path: The page to write.

        Returns:
            That path.
        """
        from pdp_eval.reports.findings import comparison_report

        return comparison_report(self.baseline, self.outcomes, self.table()).write(path)

    def __str__(self) -> str:
        return self.table().text()


def compare(
    data: Dataset | PathLike | Sequence[Instance],
    policies: Sequence[PolicyLike] | Mapping[str, PolicyLike],
    router: RouterLike = "insertion",
    *,
    split: str | None = None,
    static_shares: Sequence[float] = (0.0,),
    runs: int = 1,
    seed: int = 0,
    history: Any = None,
    hindsight: bool = False,
    workers: int | None = None,
    cluster: str | None = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> Comparison:
    """Play the same days under each policy, and under drive-first as their baseline.

    Args:
        data: A `Dataset`, a path, or a list of days, which then are all test days.
        policies: Names, files or policies; or a mapping from labels to them.
        router: The algorithm that assigns and orders the stops.
        split: `train`, `test` or `all`. By default the test days, or all if none is held out.
        static_shares: Each day is played with each of these shares known at the start.
        runs: How often, each time with other random draws.
        seed: Fixes all randomness.
        history: Past days, in place of the policies' own. By default, a policy that has none gets
            the training days of each day's class.
        hindsight: Also plan each day with every request known.
        workers: The number of threads; by default one per core.
        cluster: The address of a Dask scheduler to play on.
        out: A folder in which results are saved as they come. The same call then resumes.
        progress: Show a bar.

    Returns:
        Each policy's costs, and its saving with a 95% interval.

    Example:
        >>> from pdp_gym import generate
        >>> comparison = compare(generate("R1", days=3), ["variable"], runs=2)
        >>> comparison.to_dict()["policies"][0]["days"]
        6
    """
    (dataset, days), named = days_to_play(data, split), named_policies(policies)
    loaded = {name: load(policy) for name, policy in [(BASELINE, BASELINE), *named]}
    router = as_router(router)
    history = as_history(history)
    paired = scenarios(days, static_shares, runs, seed)
    settings = {"study": "compare", "seed": seed}
    if out:
        settings |= {"days": fingerprint(days), "training_days": fingerprint(dataset.train)}
        digests = {name: policy_digest(policy, days) for name, policy in loaded.items()}
        settings |= {"history": history and _history_digest(history, days), "policies": digests}
    with open_executor(workers, cluster) as executor, open_store(out, settings, progress) as store:
        runner = ExperimentRunner(executor, store)
        outcomes = runner.play_each(
            "compare", paired, loaded, router=router, past=dataset.train, history=history
        )
        known = runner.solve("compare", days, hindsight_method(days), seed) if hindsight else None
    return Comparison(outcomes, outcomes[BASELINE], str(router), [name for name, _ in named], known)


def hindsight_method(days: Sequence[Instance]) -> str:
    """SISR with the same work for any day as 1,000 iterations a request give a small one."""
    return f"sisr:iterations={round(1000 * min(_HINDSIGHT_REQUESTS / max(map(len, days)), 1), 1):g}"


def _history_digest(history: Any, days: Sequence[Instance]) -> str:
    """It also tells apart the rows of a release that left a played day in its history."""
    if not isinstance(history, list):
        return "given"
    return fingerprint(history) + " less the played day" * any(map(PastDays(history).holds, days))


def policy_digest(policy: Any, days: Sequence[Instance]) -> str:
    """Tells whether a policy file has changed between two runs."""
    digest = hashlib.sha256()
    for group in sorted({day.group for day in days}):
        for member, _ in policy.bound(group):
            points = member.history.points if member.history else np.zeros(0)
            rules = [getattr(getattr(member, role), "rule", None) for role in ROLES]
            digest.update(repr([rule for rule in rules if isinstance(rule, str)]).encode())
            digest.update(np.concatenate([points.ravel(), *map(member.params, ROLES)]).tobytes())
    return digest.hexdigest()[:12]


def days_to_play(data: Any, split: str | None) -> tuple[Dataset, Sequence[Instance]]:
    if isinstance(data, str | os.PathLike):
        data = read_dataset(data)
    dataset = data if isinstance(data, Dataset) else Dataset((), tuple(as_days(data)))
    days = dataset.split(split or ("test" if dataset.test else "all"))
    if not days:
        raise InputError(f"There are no {split or 'test'} days. Use --split all.")
    return dataset, days


def named_policies(policies: Any) -> list[tuple[str, PolicyLike]]:
    if isinstance(policies, Mapping):
        return list(policies.items())
    if isinstance(policies, str | os.PathLike):
        policies = [policies]
    return [
        (str(policy) if isinstance(policy, str | os.PathLike) else f"policy {number}", policy)
        for number, policy in enumerate(policies, 1)
    ]
