"""Play days under a waiting policy and a router."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pdp_gym.data.histories import HistoryLike, lineups_for
from pdp_gym.model.arguments import number, word
from pdp_gym.model.instance import Instance
from pdp_gym.model.kinship import families
from pdp_gym.model.result import Result
from pdp_gym.play.threads import play_results
from pdp_gym.play.workload import Workload
from pdp_gym.routers.registry import RouterLike, as_router
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import PathLike
from pdp_policies.files.loading import PolicyLike, load


def simulate(
    instance: Instance | PathLike,
    policy: PolicyLike = "drive-first",
    router: RouterLike = "insertion",
    seed: int = 0,
    *,
    history: HistoryLike | PathLike = None,
    static_share: float = 0.0,
) -> Result:
    """Play one day.

    Args:
        instance: The day, or the path of a file that holds it.
        policy: A policy's name, file or run folder; a `Policy` or `Portfolio`; or a function from a
            `Decision` to a wait.
        router: The algorithm that assigns and orders the stops, such as `"tabu"`.
        seed: Fixes all randomness, so that the same call gives the same result.
        history: Past days, or a path to them, in place of the policy's own. Those of the day's
            class are used if there are any, and never the day itself.
        static_share: The share of the requests, drawn at random, that is known from the start.

    Returns:
        The visits of each vehicle, the orders not served, and the cost with its parts.

    Example:
        >>> order = {"pickup_x": 10, "pickup_y": 0, "delivery_x": 30, "delivery_y": 0}
        >>> simulate(Instance.from_records([order], end=200), "least-commitment")
        <Result of 'day': cost=3060.00, vehicles=1, distance=60.00>
    """
    if not isinstance(instance, Instance):
        from pdp_gym.formats.detect import read

        instance = read(instance)
    options: dict[str, Any] = {"history": history, "static_share": static_share, "workers": 1}
    return simulate_many([instance], policy, router, seed, **options)[0]


def simulate_many(
    instances: Iterable[Instance | PathLike],
    policy: PolicyLike = "drive-first",
    router: RouterLike = "insertion",
    seed: int = 0,
    *,
    history: HistoryLike | PathLike = None,
    static_share: float = 0.0,
    workers: int | None = None,
) -> list[Result]:
    """Play many days, on several threads.

    Args:
        instances: Days, or paths that each hold one or more.
        policy: As for `simulate`.
        router: Likewise.
        seed: Days with random times or cancellations get seeds of their own, made from this, so
            that their luck is independent. `simulate(day, seed=result.seed)` plays one again.
        history: As for `simulate`.
        static_share: Likewise.
        workers: The number of threads; by default one per core.

    Returns:
        A result for each day, in order.
    """
    loaded, router = load(policy), as_router(router)
    share, seed = number("The static share", static_share, 0, 1), word(seed)
    days = as_days(instances)
    if not days:
        return []
    workload = Workload(days, lineups_for(loaded, days, as_history(history)), router)
    workload.jobs["share"], workload.jobs["seed"] = share, _seeds(days, seed)
    return play_results(workload, days, workers)


def _seeds(days: list[Instance], seed: int) -> list[int] | int:
    """Random times and cancellations go by the seed and the ids, which repeat from day to day. So
    each further day that has them gets another seed; variants of one day keep the same."""
    random = [day for day in days if day.is_random]
    if len(random) < 2:
        return seed
    kin = families(random)
    own = [seed, *np.random.SeedSequence(seed).generate_state(len(kin))[1:].tolist()]
    seeds = {day: drawn for family, drawn in zip(kin, own, strict=True) for day in family}
    return [seeds.get(day, seed) for day in days]


def as_days(sources: Any) -> list[Instance]:
    """Instances from an instance, a path, or a list of either. A path may hold many days."""
    if isinstance(sources, Instance | str | os.PathLike):
        sources = [sources]
    sources = list(sources)
    if set(map(type, sources)) == {Instance}:
        return sources
    days: list[Instance] = []
    for source in sources:
        if isinstance(source, Instance):
            days.append(source)
        elif isinstance(source, str | os.PathLike):
            from pdp_gym.data.splits import read_dataset

            days += read_dataset(source).days
        else:
            raise InputError(f"{source!r} is neither an Instance nor a path.")
    return days


def as_history(history: Any) -> HistoryLike:
    """A history as it is, or the days that the argument stands for."""
    is_ready = history is None or hasattr(history, "points") or isinstance(history, Mapping)
    return history if is_ready else as_days(history)
