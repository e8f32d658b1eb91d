"""Reading a large order log, beside a plain `csv` loop that converts the same cells."""

import statistics
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from pdp_eval.benchmarks.timing import Bench
from pdp_eval.reports.tables import Figure, Table
from pdp_gym.generators.orders import DEPOT
from pdp_policies.common.errors import InputError

_DAYS, _FIRST = 365, date(2026, 1, 1)
_TIMES = ("called_at", "pickup_from", "pickup_until", "delivery_until")
_NUMBERS = ("pickup_lat", "pickup_lon", "delivery_lat", "delivery_lon", "pickup_minutes", "load")
_LOOP = """
import csv, sys
from datetime import date, datetime

def clock(cell):
    hours, minutes = cell.split(":")
    return int(hours) * 60 + int(minutes)

with open(sys.argv[1], newline="") as stream:
    rows = csv.reader(stream)
    dated = "date" in next(rows)
    time = clock if dated else datetime.fromisoformat
    for row in rows:
        order = (row[0], *map(time, row[1:5]), *map(float, row[5:11]))
        day = dated and date.fromisoformat(row[11])
"""
_COMMAND = "from pdp_gym.cli import main; main()"
# A child's peak memory counts that of its parent, so a small process stands between.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def logs(bench: Bench) -> Table:
    count, rounds = (20_000, 1) if bench.quick else (1_000_000, 3)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "orders.csv")
        fleet = ["--depot", f"{DEPOT[0]},{DEPOT[1]}", "--speed", "25"]
        describe = [_COMMAND, "describe", str(file), *fleet]
        works = {
            "csv loop": [_LOOP, str(file)],
            "describe": describe,
            "describe --date": [*describe, "--date", str(_FIRST + timedelta(_DAYS // 2))],
        }
        for kind in ("clock times", "timestamps"):
            _write(file, count, stamped=kind == "timestamps")
            runs = [[_measure(work) for work in works.values()] for _ in range(rounds)]
            seconds = [statistics.median(s for s, _ in each) for each in zip(*runs, strict=True)]
            for name, taken, (_, peak) in zip(works, seconds, runs[-1], strict=True):
                ratio = Figure(taken / seconds[0], ".2f")
                rows.append([kind, name, Figure(taken, ".2f"), ratio, round(peak / 1e6)])
    return Table(
        f"Reading a log of {count:,} orders",
        ["Times are", "Work", "CPU seconds", "Times the loop", "Peak MB"],
        rows,
        f"{_DAYS} days. Whole processes that take turns, start-up included; the median of "
        f"{rounds}. The loop converts each cell and keeps nothing.",
    )


def _measure(work: list[str]) -> tuple[float, float]:
    command = [sys.executable, "-c", _MEASURE, sys.executable, "-c", *work]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise InputError(f"The benchmark failed (it needs Linux or macOS):\n{done.stderr[:2000]}")
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak


def _write(file: Path, count: int, stamped: bool) -> None:
    rng, size = np.random.default_rng(0), -(-count // _DAYS)
    with file.open("w") as stream:
        stream.write(",".join(["id", *_TIMES, *_NUMBERS, *["date"] * (not stamped)]) + "\n")
        for first in range(0, count, size):
            day, rows = _FIRST + timedelta(first // size), min(size, count - first)
            calls = np.sort(rng.integers(7 * 3600, 19 * 3600, rows))
            times = np.datetime64(day, "s") + calls[:, None] + np.array([0, 600, 3600, 10800])
            places = (np.tile(DEPOT, 2) + rng.uniform(-0.05, 0.05, (rows, 4))).round(6)
            small = rng.integers(1, 6, (rows, 2))
            cells = zip(times.astype(str).tolist(), places.tolist(), small.tolist(), strict=True)
            for number, (when, where, rest) in enumerate(cells, first):
                when = when if stamped else [stamp[11:16] for stamp in when]
                row = [f"A{number}", *when, *where, *rest, *[day] * (not stamped)]
                stream.write(",".join(map(str, row)) + "\n")
