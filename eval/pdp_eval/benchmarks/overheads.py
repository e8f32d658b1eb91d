"""What a cluster costs and gains, measured on one on this machine."""

import contextlib
import functools
import logging
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pdp_eval.benchmarks.timing import Bench
from pdp_eval.execution.cluster import Cluster, unpacked
from pdp_eval.execution.executor import Executor, WorkItem
from pdp_eval.reports.tables import Figure, Table
from pdp_gym import Router
from pdp_gym.model.arguments import worker_count
from pdp_gym.model.result import TOTALS
from pdp_policies import load

_SEARCHES, _GENERATION = 36, 240  # of the default run: twelve classes, three kinds; 16 × 15 days
_THREADS = 8  # to a process of sleeping workers


@contextlib.contextmanager
def _local(processes: int, threads: int = 1) -> Iterator[Cluster]:
    import distributed  # the module of `Cluster` has said so if it is missing

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    with (
        distributed.LocalCluster(n_workers=processes, threads_per_worker=threads, **options) as own,
        Cluster(own.scheduler_address) as executor,
    ):
        yield executor


def _items(bench: Bench, count: int) -> list[WorkItem]:
    lineup, test = load("drive-first").bound(), bench.dataset.test
    return [WorkItem(test[index % len(test)], lineup, 0.5, index) for index in range(count)]


def cluster(bench: Bench) -> Table:
    rows = []
    with _local(1) as remote:
        for count, repeats in [(2, 20), (2000, 1), *[(20_000, 1)] * (not bench.quick)]:
            items = _items(bench, count)
            works = {
                name: functools.partial(_search, executor, items, Router(), repeats)
                for name, executor in (("here", Executor(1)), ("there", remote))
            }
            here, there = (1000 * seconds / repeats for seconds in bench.seconds(works).values())
            rows.append([count, here, there, there - here])
    columns = ["Days in one request", "ms on one core", "ms on one worker", "Overhead, ms"]
    return Table("Cluster overhead", columns, rows, "One worker process on 127.0.0.1.")


def _search(
    executor: Executor, items: Sequence[WorkItem], router: Router, generations: int
) -> None:
    for _ in range(generations):
        executor.play(items, router)


def _sleep(seconds_per_day: float, payload: bytes) -> tuple[np.ndarray, float]:
    count = len(unpacked(payload)[0])
    time.sleep(count * seconds_per_day)
    return np.zeros((count, len(TOTALS))), count * seconds_per_day


def _speed_ups(
    executor: Executor, items: Sequence[WorkItem], router: Router, each: float
) -> list[Any]:
    """On one local core, which takes `each` for a generation: of one search, and of all at once."""
    executor.play(items, router)
    executor.play(items, router)
    speed_ups = []
    for searches in (1, _SEARCHES):
        # Some seconds' worth, so a few workers run fewer searches.
        wanted = int(np.clip(2 * executor.width / each, 2, 3 * _SEARCHES if searches > 1 else 20))
        searches, began = min(searches, wanted), time.perf_counter()
        work = functools.partial(_search, executor, items, router, wanted // searches)
        executor.each([work] * searches)
        speed_up = each * searches * (wanted // searches) / (time.perf_counter() - began)
        speed_ups.append(Figure(speed_up, ".1f"))
    return speed_ups


def scaling(bench: Bench) -> Table:
    items = _items(bench, _GENERATION // 10 if bench.quick else _GENERATION)
    routers = [Router("insertion"), Router("tabu")]
    seconds = []
    for router in routers:
        Executor(1).play(items[:1], router)
        began = time.perf_counter()
        Executor(1).play(items, router)
        seconds.append(time.perf_counter() - began)
    rows = []
    real = [(count, False) for count in sorted({1, worker_count(None)}) if not bench.quick]
    for count, sleeping in real + [(n, True) for n in ((8,) if bench.quick else (8, 16, 32, 64))]:
        rows.append([count, "sleep" if sleeping else "play"])
        with _local(count // _THREADS, _THREADS) if sleeping else _local(count) as executor:
            for router, each in zip(routers, seconds, strict=True):
                if sleeping:
                    executor.task = functools.partial(_sleep, each / len(items))
                rows[-1] += _speed_ups(executor, items, router, each)
    ways = [f"{router}, {way}" for router in routers for way in ("one search", "side by side")]
    note = (
        f"Speed-ups on one local core, for generations of {len(items)} days, which take "
        f"{seconds[0]:.3f} s and {seconds[1]:.2f} s there. Workers that sleep get real batches, "
        f"and wait for that time; they are threads, {_THREADS} to a process. Up to {_SEARCHES} "
        "searches run side by side."
    )
    return Table("Cluster scaling", ["Workers", "They", *ways], rows, note)
