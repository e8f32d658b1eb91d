"""This version beside another, each in processes of its own and through its public interface."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pdp_eval.benchmarks.cities import taxi_days
from pdp_eval.benchmarks.timing import Bench
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.options import find_set
from pdp_gym.formats.native import write
from pdp_policies.common.errors import InputError

_FOLDERS = (".", "policies", "eval", "training")
_SIMULATE = "from pdp_gym.cli import main; main()"
_TRAIN = "from pdp_training.cli import main; main()"
_FIRST_FLEET = "import pdp_gym; pdp_gym.simulate(pdp_gym.generate('fleet', 1)[0])"
# It sets up, and then times a work again for each line that it reads.
_TIMER = """
import sys, time, gymnasium, numpy, pdp_gym
def days_in(folder, repeats=1):
    return pdp_gym.read_dataset(folder).days * repeats
def play(days, policy="drive-first", router="insertion"):
    return lambda: [r.cost for r in pdp_gym.simulate_many(days, policy, router, workers=1)]
def steps(name, count):
    envs = gymnasium.make_vec(name, 256, workers=1)
    envs.reset(seed=0)
    actions = numpy.zeros(envs.action_space.shape)
    return lambda: [-envs.step(actions)[1].mean() for _ in range(count)]
work = {}
for _ in sys.stdin:
    began, costs = time.perf_counter(), work()
    print(time.perf_counter() - began, numpy.mean(costs), flush=True)
"""
_LARGE_DAY = "pdp_gym.generate('fleet', 1, requests=15000, vehicles=1000)"
_WORKS = {
    "Plain days, insertion": ("play(days_in('../days', 40))", 41),
    "Plain days, tabu": ("play(days_in('../days'), router='tabu')", 5),
    "256 waiting environments": ("steps('PDPWaiting-v0', 300)", 21),
    "256 assignment environments": ("steps('PDPAssignment-v0', 100)", 21),
    "Taxi days, thrifty": ("play(days_in('../taxis'), 'thrifty')", 11),
    "15,000 orders and 1,000 vehicles, thrifty": (f"play({_LARGE_DAY}, 'thrifty')", 3),
}
"""What is timed, and in how many rounds."""


class _Version:
    def __init__(self, checkout: Path | None, scratch: Path) -> None:
        self.scratch = Path(tempfile.mkdtemp(dir=scratch))
        self.variables = os.environ | {"NUMBA_CACHE_DIR": str(self.scratch / "cache")}
        # Python's own cache would favour whichever has been run before.
        self.variables |= {
            "PYTHONPYCACHEPREFIX": str(scratch / "py"),
            "PYTHONDONTWRITEBYTECODE": "",
        }
        self.variables["XDG_CACHE_HOME"] = str(self.scratch)
        if checkout:
            paths = (str(checkout.resolve() / folder) for folder in _FOLDERS)
            self.variables["PYTHONPATH"] = os.pathsep.join(paths)

    def run(self, code: str, *arguments: object) -> float:
        """The seconds that it took."""
        command, began = [sys.executable, "-c", code, *map(str, arguments)], time.perf_counter()
        done = subprocess.run(
            command, capture_output=True, text=True, env=self.variables, cwd=self.scratch
        )
        if done.returncode:
            raise InputError(f"A measured process failed: {done.stderr.strip()[-500:]}")
        return time.perf_counter() - began

    def timer(self, work: str) -> subprocess.Popen[str]:
        command, pipe = [sys.executable, "-c", _TIMER.format(work)], subprocess.PIPE
        return subprocess.Popen(
            command, stdin=pipe, stdout=pipe, text=True, env=self.variables, cwd=self.scratch
        )


def _once(timer: subprocess.Popen[str]) -> list[float]:
    """The seconds and the mean cost."""
    assert timer.stdin
    assert timer.stdout
    print(file=timer.stdin, flush=True)
    if not (line := timer.stdout.readline()):
        raise InputError("A measured process failed; its message is above.")
    return list(map(float, line.split()))


def _row(name: str, pairs: list[list[float]], costs: Sequence[float] = ()) -> list[Any]:
    """Of the seconds here and there, which were measured in turns."""
    medians = (Figure(statistics.median(own), ".3g") for own in zip(*pairs, strict=True))
    ratio = Figure(statistics.median(theirs / ours for ours, theirs in pairs), ".2f")
    return [name, *medians, ratio, *([Figure(cost, ",.6g") for cost in costs] or (None, None))]


def release(bench: Bench) -> Table:
    if not (bench.against and (bench.against / "pdp_gym").is_dir()):
        raise InputError("This benchmark needs --against, with a checkout of another version.")
    with tempfile.TemporaryDirectory() as name:
        scratch, checkouts, rows = Path(name), (None, bench.against), []
        for folder, days in (("taxis", taxi_days(bench, 5)), ("days", bench.dataset.test)):
            for index, day in enumerate(days):
                file = write(day, scratch / folder / f"{index}.json")
        for checkout in checkouts:  # fills Python's cache, which all rounds share
            _Version(checkout, scratch).run("import pdp_gym.cli; from pdp_gym import *")
        firsts = {"a plain": (_SIMULATE, "simulate", str(file)), "a fleet's": (_FIRST_FLEET,)}
        for kind, command in firsts.items():
            pairs = []
            for _ in range(1 if bench.quick else 5):
                versions = [_Version(checkout, scratch) for checkout in checkouts]
                pairs.append([version.run(*command) for version in versions])
            rows.append(_row(f"First simulate of {kind} day", pairs))
        for title, (work, rounds) in _WORKS.items():
            with versions[0].timer(work) as ours, versions[1].timer(work) as theirs:
                costs = [_once(timer)[1] for timer in (ours, theirs)]
                turns = range(1 if bench.quick else rounds)
                rows.append(_row(title, [[_once(ours)[0], _once(theirs)[0]] for _ in turns], costs))
        if not bench.quick and (source := find_set("gendreau", bench.data)):
            training = (_TRAIN, source.resolve(), "--policy", "neural", "--standby", "--out")
            for version in versions:  # to compile
                version.run(*training, "brief", "--generations", 1, "--batch", 1, "--vary", 0)
            pair = [version.run(*training, "run", "--generations", 5) for version in versions]
            rows.append(_row("Training on Gendreau's days", [pair]))
    columns = ["Work", "Here, s", "There, s", "Times as fast", "Mean cost here", "Mean cost there"]
    note = (
        f"The plain days are {bench.source}. The training is five generations of --policy neural "
        "--standby. Delete any __pycache__ in both, since a first run finds compiled code there."
    )
    return Table(f"Beside {bench.against.resolve().name}", columns, rows, note)
