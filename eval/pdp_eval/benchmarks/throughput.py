"""Days, steps and start-ups per second, each beside its peer."""

import functools
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium

from pdp_eval.benchmarks.timing import Bench, peer
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.options import with_histories
from pdp_gym.formats.native import write
from pdp_gym.play.simulate import simulate_many
from pdp_policies.files.loading import load

_COLUMNS = ["Work", "Per second", "Peer", "Peer per second", "Ratio"]
_REPEATS = 40


def _row(work: str, rate: float, other: str, peer_rate: float | None) -> list[Any]:
    ratio = Figure(peer_rate and rate / peer_rate, ",.3g")
    return [work, Figure(rate, ",.0f"), other, Figure(peer_rate, ",.0f"), ratio]


def days(bench: Bench) -> Table:
    test, intensity = bench.dataset.test, with_histories(load("intensity"), bench.dataset.train)
    ours: dict[str, tuple[Any, str, int, str]] = {
        "insertion, drive-first": ("drive-first", "insertion", _REPEATS, "RidePy"),
        "insertion, Intensity": (intensity, "insertion", _REPEATS, "dvrpsim"),
        "tabu, drive-first": ("drive-first", "tabu", 1, "dvrpsim"),
    }
    works: dict[str, Callable[[], Any]] = {
        name: functools.partial(simulate_many, test * repeats, policy, router, workers=1)
        for name, (policy, router, repeats, _) in ours.items()
    }
    fleets = [result.vehicles for result in simulate_many(test)]
    if ridepy := peer("ridepy_day:play_in_ridepy"):
        works["RidePy"] = lambda: list(map(ridepy, test, fleets))
    if dvrpsim := peer("dvrpsim_day:DvrpsimDay"):
        works["dvrpsim"] = lambda: [dvrpsim(day).play() for day in test]
    rates = {name: len(test) / seconds for name, seconds in bench.seconds(works).items()}
    rows = []
    for name, (_, _, repeats, other) in ours.items():
        label = other if other in rates else f"{other}: not installed"
        rows.append(_row(name, rates[name] * repeats, label, rates.get(other)))
    note = (
        f"On {bench.source}, through simulate_many with full results. Both peers drive first with "
        "cheapest insertion. RidePy gets as many vehicles as we used, and has no service times."
    )
    return Table("Days on one core", _COLUMNS, rows, note)


def workers(bench: Bench) -> Table:
    rows, test, past = [], bench.dataset.test, bench.dataset.train
    for policy, router, repeats in (("intensity", "insertion", 400), ("drive-first", "tabu", 8)):
        many = test * (repeats // 8 if bench.quick else repeats)
        play = functools.partial(simulate_many, many, policy, router, history=past)
        seconds = bench.seconds({str(n): functools.partial(play, workers=n) for n in (1, 2)})
        one, two = (len(many) / taken for taken in seconds.values())
        rows.append(_row(f"{router}, {policy}", two, "one worker", one))
    return Table("Days on two workers", _COLUMNS, rows, f"On {bench.source}.")


def environments(bench: Bench) -> Table:
    kinds: dict[str, Any] = {"PDPWaiting-v0": {"instances": bench.dataset.test}, "CartPole-v1": {}}
    rows = []
    for count, steps in ((1, 20_000), (256, 500)):
        works = {}
        for name, options in kinds.items():
            env: Any = gymnasium.make(name, **options)
            if count > 1:
                env = gymnasium.make_vec(name, count, "vector_entry_point", **options)
            env.action_space.seed(0)
            actions = [env.action_space.sample() for _ in range(steps)]
            works[name] = functools.partial(_steps, env, actions)
        ours, theirs = (count * steps / seconds for seconds in bench.seconds(works).values())
        label = "gymnasium.make" if count == 1 else f"make_vec, {count}"
        rows.append(_row(label, ours, "CartPole-v1", theirs))
    return Table("Environment steps", _COLUMNS, rows, "With random actions and the resets.")


def _steps(env: Any, actions: list[Any]) -> None:
    env.reset(seed=0)
    single = isinstance(env, gymnasium.Env)
    for action in actions:
        _, _, ended, truncated, _ = env.step(action)
        if single and (ended or truncated):
            env.reset()


def startup(bench: Bench) -> Table:
    with tempfile.TemporaryDirectory() as folder:
        file = write(bench.dataset.test[0], Path(folder, "day.json"))
        commands = {
            "ours": ["from pdp_gym.cli import main; main()", "simulate", str(file)],
            "peer": ["import numba, gymnasium"],
        }
        run = functools.partial(subprocess.run, check=True, capture_output=True)
        works = {
            name: functools.partial(run, [sys.executable, "-c", *rest])
            for name, rest in commands.items()
        }
        ours, theirs = bench.seconds(works).values()
    columns = ["Work", "Seconds", "Peer", "Peer seconds", "Ratio of times"]
    row = ["pdp-gym simulate, warm", ours, "import numba, gymnasium", theirs, ours / theirs]
    return Table("A whole process", columns, [row])
