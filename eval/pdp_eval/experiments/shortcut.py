"""Short batches go straight to a worker, since scheduling one would take longer than playing it.

If that fails, as when the worker has died or a firewall hides it, the caller makes a Dask task of
the batch, and the shortcut rests for a time that doubles with each failure.
"""

import asyncio
import collections
import pickle
import time
from collections.abc import Callable, Mapping
from typing import Any

import distributed

from pdp_eval.experiments.turns import Turns

_PATIENCE = 2.0  # seconds, beyond three times the work that the worker has from us
_FIRST_REST = 5.0


class Door(distributed.WorkerPlugin):
    """While it is there, a worker takes calls under its name, and reports on tasks at once."""

    def __init__(self, name: str) -> None:
        self.name = name

    def setup(self, worker: Any) -> None:
        def run(task: bytes, payload: bytes) -> bytes:
            return pickle.dumps(pickle.loads(task)(payload, worker))

        async def answer(task: bytes, payload: bytes) -> bytes | None:
            try:
                return await asyncio.wrap_future(worker.executor.submit(run, task, payload))
            except Exception:  # it will come again as a task, which reports it
                return None

        worker.handlers[self.name] = answer
        self.interval, worker.batched_stream.interval = worker.batched_stream.interval, 0

    def teardown(self, worker: Any) -> None:
        worker.handlers.pop(self.name, None)
        worker.batched_stream.interval = max(self.interval, worker.batched_stream.interval)


class Shortcut:
    def __init__(self, client: Any, door: str, turns: Turns) -> None:
        self._client, self._door, self._turns = client, door, turns
        self._queued = collections.defaultdict[str, float](float)  # seconds, by worker
        self._rest, self._opens = _FIRST_REST, 0.0

    def call(
        self, task: Callable[..., Any], payload: bytes, seconds: float, threads: Mapping[str, int]
    ) -> Any:
        """`task(payload, worker)` on the least busy worker, or None if that did not work."""
        if time.monotonic() < self._opens:
            return None
        address = min(threads, key=lambda name: (self._queued[name] + seconds) / threads[name])
        self._queued[address] += seconds
        patience = _PATIENCE + 3 * self._queued[address] / threads[address]
        with self._turns.waiting():
            try:
                answer = self._client.sync(
                    getattr(self._client.rpc(address), self._door),
                    task=pickle.dumps(task),
                    payload=payload,
                    callback_timeout=patience,
                )
            except Exception:  # Dask has many kinds
                answer = None
        self._queued[address] -= seconds
        if answer is None and time.monotonic() >= self._opens:
            self._opens, self._rest = time.monotonic() + self._rest, 2 * self._rest
        return answer and pickle.loads(answer)
