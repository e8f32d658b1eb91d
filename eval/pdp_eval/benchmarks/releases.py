"""This version beside another, each in processes of its own and through its public interface."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pdp_eval.benchmarks.timing import Bench
from pdp_eval.reports.tables import Figure, Table
from pdp_eval.studies.options import find_set
from pdp_gym.formats.native import write
from pdp_policies.common.errors import InputError

_FOLDERS = (".", "policies", "eval", "training")
_SIMULATE = "from pdp_gym.cli import main; main()"
_TRAIN = "from pdp_training.cli import main; main()"
_DAYS = """
import statistics, sys, time, pdp_gym
days, router, repeats = pdp_gym.read_dataset(sys.argv[1]).days, sys.argv[2], int(sys.argv[3])
times = []
for _ in range(10):
    began = time.perf_counter()
    results = pdp_gym.simulate_many(days * repeats, "drive-first", router, workers=1)
    times.append((time.perf_counter() - began) / len(results))
print(statistics.median(times[1:]), statistics.mean(result.cost for result in results))
"""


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

    def run(self, code: str, *arguments: object) -> tuple[float, str]:
        """The seconds that it took, and its output."""
        command, began = [sys.executable, "-c", code, *map(str, arguments)], time.perf_counter()
        done = subprocess.run(
            command, capture_output=True, text=True, env=self.variables, cwd=self.scratch
        )
        if done.returncode:
            raise InputError(f"A measured process failed: {done.stderr.strip()[-500:]}")
        return time.perf_counter() - began, done.stdout


def release(bench: Bench) -> Table:
    if not (bench.against and (bench.against / "pdp_gym").is_dir()):
        raise InputError("This benchmark needs --against, with a checkout of another version.")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for index, day in enumerate(bench.dataset.test):
            file = write(day, scratch / "days" / f"{index}.json")
        checkouts, firsts = (None, bench.against), []
        for checkout in checkouts:  # fills Python's cache, which all rounds share
            _Version(checkout, scratch).run("import pdp_gym.cli; from pdp_gym import *")
        for _ in range(1 if bench.quick else 5):
            versions = [_Version(checkout, scratch) for checkout in checkouts]
            firsts.append([version.run(_SIMULATE, "simulate", file)[0] for version in versions])
        ours, theirs = map(statistics.median, zip(*firsts, strict=True))
        rows = [["First simulate, s", ours, theirs, theirs / ours, None, None]]
        for router, repeats in (("insertion", 40), ("tabu", 1)):
            given = (_DAYS, scratch / "days", router, repeats)
            rounds = [[v.run(*given)[1].split() for v in versions] for _ in range(3)]
            ours, theirs = (statistics.median(float(r[i][0]) for r in rounds) for i in (0, 1))
            costs = [Figure(float(cost), ",.1f") for _, cost in rounds[0]]
            rows.append([f"{router}, µs a day", 1e6 * ours, 1e6 * theirs, theirs / ours, *costs])
        if not bench.quick and (days := find_set("gendreau", bench.data)):
            training = (_TRAIN, days.resolve(), "--policy", "neural", "--standby", "--out")
            for version in versions:  # to compile
                version.run(*training, "brief", "--generations", 1, "--batch", 1, "--vary", 0)
            ours, theirs = (v.run(*training, "run", "--generations", 5)[0] for v in versions)
            rows.append(["Training on Gendreau's days, s", ours, theirs, theirs / ours, None, None])
    columns = ["Work", "Here", "There", "Times as fast", "Mean cost here", "Mean cost there"]
    note = (
        f"On {bench.source}. The training is five generations of --policy neural --standby. Delete "
        "any __pycache__ in both, since a first run finds compiled code there."
    )
    return Table(f"Beside {bench.against.resolve().name}", columns, rows, note)
