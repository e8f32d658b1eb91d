"""Play many days on threads. The compiled loop releases the GIL, and Ctrl-C stops it."""

import functools
import itertools
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pdp_gym.core.state.engine import IN_PYTHON
from pdp_gym.generators.call_times import with_static_share
from pdp_gym.model.arguments import worker_count
from pdp_gym.model.instance import Instance
from pdp_gym.model.result import TOTALS, Result
from pdp_gym.play.simulator import Simulator
from pdp_gym.play.workload import Workload

_SLICES_PER_WORKER = 8
_LONGEST_SLICE = 2048


def play_all(
    workload: Workload, workers: int | None, each: Callable[[int, int, Any], None] | None = None
) -> None:
    """Fill in the outcomes of the workload's jobs; `each(first, end, log)` follows every slice.
    Without it, no visits are logged."""
    data, count = workload.data, len(workload.jobs)
    threads = min(worker_count(workers), count)
    if (data.members["waiting"] == IN_PYTHON).any() or workload.router.method.one_thread:
        threads = 1  # a user's callable may keep state, and must see the days in order
    size = min(-(-count // (threads * _SLICES_PER_WORKER if threads > 1 else 1)), _LONGEST_SLICE)
    requests = data.recordings["requests"][workload.jobs["instance"]]
    visits = 4 * int(np.add.reduceat(requests, np.arange(0, count, size)).max()) if each else 0
    simulators = [Simulator(workload, visits=visits) for _ in range(threads)]
    firsts = itertools.count(0, size)
    errors: list[BaseException] = []

    def work(simulator: Simulator) -> None:
        while (first := next(firsts)) < count and not errors:
            end = min(first + size, count)
            log = simulator.play(first, end - 1)
            if each and not errors:
                each(first, end, log)

    def stop(error: BaseException) -> None:
        errors.append(error)
        for simulator in simulators:
            simulator.halt()

    def guarded(simulator: Simulator) -> None:
        try:
            work(simulator)
        except BaseException as error:
            stop(error)

    # Compiled code ignores Ctrl-C, so the calling thread stays out of any that may run long.
    brief = (
        workload.router.name == "insertion"
        and not data.settings["leg_by_leg"].any()
        and int(requests.max()) <= 1000
    )
    if threads == 1 and brief:
        work(simulators[0])
        return
    pool = [threading.Thread(target=guarded, args=(m,), daemon=True) for m in simulators]
    try:
        for thread in pool:
            thread.start()
        for thread in pool:
            while thread.is_alive():
                thread.join(0.2)
    except BaseException as error:
        stop(error)
        raise
    if errors:
        raise errors[0]


def play_results(workload: Workload, days: Sequence[Instance], workers: int | None) -> list[Result]:
    """Play a workload whose jobs are these days."""
    logs: dict[int, tuple[int, Any]] = {}

    def keep(first: int, end: int, log: Any) -> None:
        logs[first] = end, log

    play_all(workload, workers, keep)
    jobs = workload.jobs
    totals = zip(*(jobs[name].tolist() for name in TOTALS), strict=True)
    visits, ends, seeds = [], jobs["log_end"].tolist(), jobs["seed"].tolist()
    for first, (end, log) in sorted(logs.items()):
        visits += [log[a:b] for a, b in itertools.pairwise([0, *ends[first:end]])]
    as_played = [
        functools.partial(with_static_share, share=share, seed=seed) if share else None
        for share, seed in zip(jobs["share"].tolist(), seeds, strict=True)
    ]
    return list(map(Result, days, totals, visits, seeds, as_played))
