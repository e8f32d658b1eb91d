"""Play many days on threads. The compiled loop releases the GIL, and Ctrl-C stops it."""

import functools
import itertools
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pdp_gym.core.day import IN_PYTHON
from pdp_gym.generators.call_times import with_static_share
from pdp_gym.model.arguments import worker_count
from pdp_gym.model.instance import Instance
from pdp_gym.model.result import TOTALS, Result
from pdp_gym.play.machine import Machine, Programme

_SLICES_PER_WORKER = 8
_LONGEST_SLICE = 2048


def play_all(
    programme: Programme, workers: int | None, each: Callable[[int, int, Any], None] | None = None
) -> None:
    """Fill in the outcomes of the programme's jobs; `each(first, end, log)` follows every slice."""
    book, count = programme.book, len(programme.jobs)
    threads = min(worker_count(workers), count)
    if (book.members["waiting"] == IN_PYTHON).any() or programme.router.method.one_thread:
        threads = 1  # a user's callable may keep state, and must see the days in order
    size = min(-(-count // (threads * _SLICES_PER_WORKER if threads > 1 else 1)), _LONGEST_SLICE)
    requests = book.rules["requests"][programme.jobs["instance"]]
    visits = 3 * int(np.add.reduceat(requests, np.arange(0, count, size)).max())
    machines = [Machine(programme, visits=visits) for _ in range(threads)]
    firsts = itertools.count(0, size)
    errors: list[BaseException] = []

    def work(machine: Machine) -> None:
        while (first := next(firsts)) < count and not errors:
            end = min(first + size, count)
            log = machine.play(first, end - 1)
            if each and not errors:
                each(first, end, log)

    def stop(error: BaseException) -> None:
        errors.append(error)
        for machine in machines:
            machine.halt()

    def guarded(machine: Machine) -> None:
        try:
            work(machine)
        except BaseException as error:
            stop(error)

    # Compiled code ignores Ctrl-C, so the calling thread stays out of any that may run long.
    brief = (
        programme.router.name == "insertion"
        and book.rules["simple"].all()
        and int(requests.max()) <= 1000
    )
    if threads == 1 and brief:
        work(machines[0])
        return
    pool = [threading.Thread(target=guarded, args=(m,), daemon=True) for m in machines]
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


def play_results(
    programme: Programme, days: Sequence[Instance], workers: int | None
) -> list[Result]:
    """Play a logging programme whose jobs are these days."""
    logs: dict[int, tuple[int, Any]] = {}

    def keep(first: int, end: int, log: Any) -> None:
        logs[first] = end, log

    play_all(programme, workers, keep)
    totals = list(zip(*(programme.jobs[name].tolist() for name in TOTALS), strict=True))
    results, bounds, seeds = [], programme.jobs["log_end"].tolist(), programme.jobs["draw"].tolist()
    as_played = [
        functools.partial(with_static_share, share=share, seed=seed) if share else None
        for share, seed in zip(programme.jobs["share"].tolist(), seeds, strict=True)
    ]
    for first, (end, log) in sorted(logs.items()):
        begin = 0
        for job in range(first, end):
            visits = log[begin : bounds[job]]
            results.append(Result(days[job], totals[job], visits, seeds[job], as_played[job]))
            begin = bounds[job]
    return results
