"""How things are timed, and on which days."""

import functools
import multiprocessing
import statistics
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pdp_eval.studies.options import find_set
from pdp_gym import Dataset, generate, read_dataset
from pdp_policies.common.lazy import resolve


@dataclass(frozen=True)
class Bench:
    data: Path | None
    quick: bool
    against: Path | None = None
    """A checkout of another release."""

    @functools.cached_property
    def dataset(self) -> Dataset:
        """Pankratz's files if they are at hand, and otherwise generated days."""
        folder = find_set("pankratz", self.data)
        return read_dataset(folder) if folder else Dataset.of(generate(days=10), 0.5)

    @property
    def source(self) -> str:
        kind = "test" if find_set("pankratz", self.data) else "generated"
        return f"the {len(self.dataset.test)} {kind} days"

    def seconds(self, works: Mapping[str, Callable[[], Any]], rounds: int = 9) -> dict[str, float]:
        """The median time of each work. They take turns, so that a busy spell hits all alike, and
        the first round only warms up."""
        times: dict[str, list[float]] = {name: [] for name in works}
        for _ in range(2 if self.quick else rounds + 1):
            for name, work in works.items():
                began = time.perf_counter()
                work()
                times[name].append(time.perf_counter() - began)
        return {name: statistics.median(taken[1:]) for name, taken in times.items()}


def peer(target: str) -> Any:
    """Something of a module in `peers`; None if its library is not installed."""
    try:
        return resolve(f"pdp_eval.benchmarks.peers.{target}")
    except ImportError:
        return None


def in_own_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """The result of a call, made where its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
