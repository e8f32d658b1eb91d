"""Threads that help to step many environments.

A step is too short to hand out through a queue. So the environments lie in chunks, and a thread
claims one by counting up its cell: its own chunks first, which stay in its processor's cache, and
then those that others have not reached. A helper that is asleep, slow or lost in a fork thus holds
nothing up. After a step, helpers watch for the next one for some 100 µs, and then sleep.
"""

import threading
import weakref
from collections.abc import Callable, Sequence

import numpy as np

from pdp_policies._jit import IntArray, fetch, inlined, replace

CHUNK = 8  # environments
_PER_THREAD = 64  # with fewer, a thread costs more than it saves
_MOST_THREADS = 8
_WATCH = 300_000  # looks
_LINE = 16  # cells, so that no two that are in use share a cache line
# The cell of a chunk holds twice the steps that it has done, plus 1 while it is claimed.
_STEPS, _THREADS, _FAILED, _CHUNKS = 0, _LINE, _LINE + 1, 2 * _LINE


def thread_count(count: int, cores: int) -> int:
    return max(min(cores, count // _PER_THREAD, _MOST_THREADS), 1)


def new_cells(count: int, threads: int) -> IntArray:
    cells = np.zeros(_CHUNKS + _LINE * -(-count // CHUNK), np.int64)
    cells[_THREADS] = threads
    return cells


@inlined
def chunk_count(cells: IntArray) -> int:
    return (len(cells) - _CHUNKS) // _LINE


@inlined
def chunk_at(cells: IntArray, thread: int, turn: int) -> int:
    """A thread goes forward through its own chunks, and then backward through the others."""
    count, threads = chunk_count(cells), cells[_THREADS]
    first, end = count * thread // threads, count * (thread + 1) // threads
    return first + turn if first + turn < end else (end - 1 - turn + count) % count


@inlined
def call_step(cells: IntArray) -> int:
    """Begin the next step, and return its number."""
    number = cells[_STEPS] + 1
    replace(cells, _STEPS, number - 1, number)
    return number


@inlined
def await_step(cells: IntArray, last: int) -> int:
    """The number of a step after `last`, or 0 if none begins soon."""
    for _ in range(_WATCH):
        number = fetch(cells, _STEPS)
        if number > last:
            return number
    return 0


@inlined
def claim(cells: IntArray, chunk: int, number: int) -> bool:
    at, free = _CHUNKS + _LINE * chunk, 2 * number - 2
    return fetch(cells, at) == free and replace(cells, at, free, free + 1)


@inlined
def release(cells: IntArray, chunk: int, number: int, result: int) -> None:
    cells[_CHUNKS + _LINE * chunk + 1] = result
    replace(cells, _CHUNKS + _LINE * chunk, 2 * number - 1, 2 * number)


@inlined
def await_chunks(cells: IntArray, number: int) -> int:
    """The sum of their results, once all are released; or 0, if a helper has failed."""
    total = 0
    for at in range(_CHUNKS, len(cells), _LINE):
        while fetch(cells, at) < 2 * number:
            if fetch(cells, _FAILED):
                return 0
        total += cells[at + 1]
    return total


class _Helper(threading.Thread):
    def __init__(self, work: Callable[[], int], cells: IntArray) -> None:
        super().__init__(daemon=True, name="pdp-gym environments")
        self.work, self.cells, self.alarm = work, cells, threading.Lock()
        self.error: Exception | None = None
        self.asleep = self.dismissed = False

    def run(self) -> None:
        while self.alarm.acquire() and not self.dismissed:
            try:
                self.work()
            except Exception as error:
                self.error, self.cells[_FAILED] = error, 1
                return
            self.asleep = True

    def wake(self) -> None:
        self.asleep = False
        if self.alarm.locked():
            self.alarm.release()

    def dismiss(self) -> None:
        self.dismissed = True
        self.wake()


class Workers:
    """Calling it makes one step. `works` has a compiled call for each thread, the caller's first.
    After an error, chunks are left claimed, and it must be dismissed."""

    def __init__(self, works: Sequence[Callable[[], int]], cells: IntArray) -> None:
        self._work, self._helpers = works[0], [_Helper(work, cells) for work in works[1:]]
        self._dismissals = [weakref.finalize(self, helper.dismiss) for helper in self._helpers]
        for helper in self._helpers:
            helper.start()

    def __call__(self) -> int:
        for helper in self._helpers:
            if helper.asleep:
                helper.wake()
        result = self._work()
        for helper in self._helpers:
            if helper.error:
                raise helper.error
        return result

    def dismiss(self) -> None:
        for dismiss, helper in zip(self._dismissals, self._helpers, strict=True):
            dismiss()
            helper.join()
