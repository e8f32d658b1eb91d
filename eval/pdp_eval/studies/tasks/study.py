"""Each named task's table: random actions, the best fixed rule, trained policies and rollouts."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from pdp_eval.experiments.runner import ExperimentRunner
from pdp_eval.experiments.scenarios import Scenario, scenarios
from pdp_eval.experiments.statistics import saving
from pdp_eval.experiments.store import Values
from pdp_eval.reports.page import Report
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.options import StudyOptions
from pdp_eval.studies.tasks.players import (
    Player,
    player_for,
    policy_player,
    random_player,
    rollout_player,
    stored_agent,
)
from pdp_gym import InputError, read_dataset
from pdp_gym.envs.tasks import TASKS, Task, find_task
from pdp_gym.model.arguments import whole
from pdp_gym.model.instance import by_group

STORED = Path(__file__).parent / "trained"
"""`training/recipes/tasks.py` makes its files. `seconds.json` has each one's CPU time."""
TRAINED = {"es": "ES", "cma": "CMA-ES", "stock-ppo": "stock PPO", "ppo": "our PPO"}
NOT_APPLICABLE = {("waves", "ppo"): "does not apply, as it picks vehicles and not prices"}
"""By task and method, the reason."""
SEEDS = (0, 1, 2)
# Rollouts are slow, so they play only the first test days: so many, with so many futures.
_ROLLOUTS = {
    "classes": (12, 16),
    "town": (5, 16),
    "manhattan": (1, 4),
    "meals": (2, 8),
    "waves": (2, 2),
}
_COLUMNS = (
    "Player", "Cost", "Saving, %", "± over seeds", "± over days", "Days", "Seeds",
    "Training, CPU s", "Playing a day, CPU ms",
)  # fmt: skip
_NOTE = (
    "Savings are on the fixed rule, on the same test days with the same luck. Each ± is half of a "
    "95% interval: over the seeds, with the days fixed; and over the days, with the seeds' mean."
)
Played = Sequence[Sequence[Values]]
"""For each seed, the values of the first test days, or of all."""


def _row(name: str, played: Played, rule: Sequence[Values], training: float | None = None) -> Any:
    costs, seconds = (
        np.array([[v[key] for v in own] for own in played]) for key in ("cost", "seconds")
    )
    (seeds, days), base = costs.shape, [values["cost"] for values in rule[: costs.shape[1]]]
    saved, by_seed = saving(base, costs.mean(0), range(days)), costs.sum(1) / sum(base)
    over_seeds = stats.t.ppf(0.975, seeds - 1) * stats.sem(by_seed) if seeds > 1 else math.nan
    shares = saved.share, over_seeds, saved.high - saved.share
    return [
        name,
        Figure(costs.mean(), ",.1f"),
        *(Figure(None if math.isnan(share) else 100 * share, ".1f") for share in shares),
        days,
        seeds,
        Figure(training, ",.0f"),
        Figure(1000 * np.median(seconds), ",.1f"),
    ]


def _empty_row(name: str, reason: str) -> Any:
    return [f"{name}: {reason}", *[None] * (len(_COLUMNS) - 1)]


def _test_days(task: Task) -> list[Scenario]:
    """The classes take turns, so that the first few days are a fair sample."""
    turns = {day: n for own in by_group(task.days.test).values() for n, day in enumerate(own)}
    return sorted(scenarios(task.days.test), key=lambda scenario: turns[scenario.day])


def _table(runner: ExperimentRunner, name: str, task: Task, setting: StudyOptions) -> Table:
    days, seeds = _test_days(task)[: setting.pick(None, 2)], setting.pick(SEEDS, SEEDS[:1])

    def play(label: str, players: Sequence[Player], some: Sequence[Scenario] = days) -> Played:
        return [
            runner.measure(name, task.router, some, player, f"{label}, seed {seed}")
            for seed, player in enumerate(players)
        ]

    [rule] = play(task.rule, [policy_player(task, task.rule)])
    rows = [
        _row("random", play("random", [random_player(task, seed) for seed in seeds]), rule),
        _row(f"{task.rule}, the best fixed rule", [rule], rule),
    ]
    seconds = json.loads((STORED / "seconds.json").read_text("utf-8"))
    for method, label in TRAINED.items():
        files = [file for seed in seeds for file in STORED.glob(f"{name}-{method}-{seed}.*")]
        if not files:
            rows.append(_empty_row(label, NOT_APPLICABLE.get((name, method), "not trained")))
            continue
        agents = [stored_agent(file) if file.suffix == ".npz" else file for file in files]
        played = play(label, [player_for(task, agent) for agent in agents])
        took = float(np.mean([seconds[file.stem] for file in files]))
        rows.append(_row(label, played, rule, took))
    if not setting.quick or name == "town":
        count, futures = setting.pick(_ROLLOUTS[name], (1, 2))
        players = [rollout_player(task, seed, futures) for seed in seeds]
        label = f"rollouts, {futures} futures"
        rows.append(_row(label, play(label, players, days[:count]), rule))
    return Table(f"{name}: {task.id}", _COLUMNS, rows, _NOTE)


def run(runner: ExperimentRunner, setting: StudyOptions, only: str | None = None) -> Report:
    report = Report(
        "The named tasks",
        "Each player plays a task's test days, with the training days as its history. The trained "
        "ones are stored, and training/recipes/tasks.py makes them anew. Rollouts play only the "
        "first days, so compare their saving and not their cost.",
    )
    for name in [only] if only else TASKS:
        task = TASKS[name]
        if name == "manhattan" and setting.files is None:
            report.findings.append("For Manhattan's table, run `pdp-gym fetch manhattan`.")
            continue
        if name == "manhattan":
            task = replace(task, read=lambda: read_dataset(setting.folder))
        report.parts.append(_table(runner, name, task, setting))
    return report


def score_task(
    task: str, agent: Any, name: str = "your agent", days: int | None = None, **options: Any
) -> Table:
    """Play a named task's test days with your own agent, and give its row of the task's table.

    Args:
        task: `classes`, `town`, `manhattan`, `meals` or `waves`; or the id of its environment.
        agent: A function from an observation and its `info` to an action; a model of
            Stable-Baselines3; or a policy, its name or its file. A list has one for each seed.
        name: Of the row.
        days: Play only so many of the test days.
        **options: Further arguments of the environment, such as `observation="dict"`.

    Returns:
        A table of the best fixed rule and the agent, with `text()`, `csv()`, `latex()` and
        `records()`.
    """
    chosen, agents = find_task(task), agent if isinstance(agent, list | tuple) else [agent]
    if changed := options.keys() & {"instances", "history", "router", "static_share"}:
        raise InputError(f"With another {min(changed)}, it would be another task.")
    if not agents:
        raise InputError("Give at least one agent.")
    played = _test_days(chosen)[: days if days is None else whole("The number of days", days, 1)]
    players = [
        policy_player(chosen, chosen.rule),
        *(player_for(chosen, a, **options) for a in agents),
    ]
    rule, *own = (list(map(player, played)) for player in players)
    rows = [_row(f"{chosen.rule}, the best fixed rule", [rule], rule), _row(name, own, rule)]
    return Table(chosen.id, _COLUMNS, rows, _NOTE)
