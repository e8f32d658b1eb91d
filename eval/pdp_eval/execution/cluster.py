"""Spread days over Dask distributed.

Instances and histories go to each worker once, in a plugin, which the scheduler also hands to
workers that join later. A task is a batch of work items that refer to them by number. If a worker
dies, the scheduler gives its batches to another.
"""

import contextlib
import io
import logging
import math
import pickle
import time
import uuid
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import numpy as np

from pdp_eval.execution.executor import Executor, WorkItem
from pdp_eval.execution.interleaving import Found, Interleaver
from pdp_gym import Router
from pdp_policies.common.errors import InputError, missing_extra

try:
    import cloudpickle
    import distributed
except ImportError:
    raise missing_extra("--cluster", "cluster") from None

_CONNECT_SECONDS, _WORKER_SECONDS = 5, 600
_BATCHES_PER_THREAD = 2
_SHORTEST_BATCH = 0.02  # seconds; a batch costs the scheduler and this process about 1 ms each
_RECOUNT_SECONDS = 2


class _SharedData(distributed.WorkerPlugin):
    def __init__(self, items: list[Any]) -> None:
        self.items = items


def unpacked(payload: bytes) -> tuple[list[WorkItem], Router]:
    """Within a task, on a worker."""
    plugins = distributed.get_worker().plugins

    class Reader(pickle.Unpickler):
        def persistent_load(self, address: Any) -> Any:
            return plugins[address[0]].items[address[1]]

    items, router = Reader(io.BytesIO(payload)).load()
    return [WorkItem(*item) for item in items], router


def _play_batch(payload: bytes) -> tuple[np.ndarray, float]:
    """The totals, and the seconds that they took."""
    began = time.perf_counter()
    return Executor(1).play(*unpacked(payload)), time.perf_counter() - began


class Cluster(Executor):
    """As a context manager, it leaves the cluster at the end."""

    def __init__(self, address: str, workers: int | None = None) -> None:
        super().__init__(workers)
        self._address = address
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Start one with `dask "
                "scheduler`, and give the address that it prints."
            ) from None
        self._addresses: dict[int, tuple[str, int]] = {}
        self._plugins: dict[str, list[Any]] = {}
        self._threads, self._recount = dict[str, int](), -math.inf
        self._seconds_per_day: dict[str, float] = {}
        self._interleaver, self.task = Interleaver(), _play_batch

    @property
    def width(self) -> int:
        """The workers' threads. With none, as in a batch queue, wait for the first."""
        if time.monotonic() < self._recount:
            return sum(self._threads.values())
        deadline, log = time.monotonic() + _WORKER_SECONDS, logging.getLogger("pdp_gym")
        with self._connection():
            if not (threads := self._client.nthreads()):
                log.warning(f"Waiting for a worker at {self._address} ...")
            while not threads and time.monotonic() < deadline:
                time.sleep(0.5)
                threads = self._client.nthreads()
        if not threads:
            raise InputError(f"No worker has joined {self._address} in {_WORKER_SECONDS} s.")
        self._threads, self._recount = threads, time.monotonic() + _RECOUNT_SECONDS
        return sum(threads.values())

    def share(self, items: Iterable[Any]) -> None:
        new = list({id(item): item for item in items if item is not None}.values())
        if new := [item for item in new if id(item) not in self._addresses]:
            name = f"pdp-gym-{uuid.uuid4().hex}"
            with self._connection():
                self._client.register_plugin(_SharedData(new), name=name)
            self._plugins[name] = new
            self._addresses |= {id(item): (name, index) for index, item in enumerate(new)}

    def play(self, items: Sequence[WorkItem], router: Router) -> np.ndarray:
        work = len(items) * self._seconds_per_day.get(str(router), math.inf)
        count = min(self.width * _BATCHES_PER_THREAD, work / _SHORTEST_BATCH)
        size = -(-len(items) // max(int(count), 1))
        histories = (policy.history for lineup in {t.lineup for t in items} for policy, _ in lineup)
        self.share([*{item.day for item in items}, *histories])
        batches = [
            self._pickled(items[at : at + size], router) for at in range(0, len(items), size)
        ]
        with self._interleaver.waiting(), self._connection():
            futures = self._client.map(self.task, batches, pure=False, retries=2)
            answers = self._client.gather(futures)
        totals, seconds = zip(*answers, strict=True)
        self._seconds_per_day[str(router)] = sum(seconds) / len(items)
        return np.vstack(totals)

    def each(self, works: Sequence[Callable[[], Found]]) -> list[Found]:
        """The works overlap, to keep the cluster busy."""
        return self._interleaver.each(works) if len(works) > 1 else super().each(works)

    def _pickled(self, items: Sequence[WorkItem], router: Router) -> bytes:
        addresses, stream = self._addresses, io.BytesIO()

        class Writer(cloudpickle.Pickler):
            def persistent_id(self, item: Any) -> Any:
                return addresses.get(id(item))

        Writer(stream).dump(([tuple(item) for item in items], router))
        return stream.getvalue()

    @contextlib.contextmanager
    def _connection(self) -> Any:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # Dask has many kinds, and passes on the workers' own
            raise InputError(
                f"The cluster at {self._address} failed ({type(error).__name__}: {error}). "
                "Each worker needs this version of pdp-gym."
            ) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        seconds = _CONNECT_SECONDS if error is None else 0.5
        with contextlib.suppress(Exception):  # the scheduler may be gone
            for name in self._plugins if self._client.status == "running" else ():
                unregister = self._client.scheduler.unregister_worker_plugin
                self._client.sync(unregister, name=name, callback_timeout=seconds)
        with contextlib.suppress(Exception):
            self._client.close(timeout=seconds)
