"""Plan a whole day with every request known."""

import dataclasses
from typing import Any

import numpy as np

from pdp_gym.model.arguments import number
from pdp_gym.model.instance import Instance
from pdp_gym.model.result import Result
from pdp_gym.model.settings import STATIC_COSTS, Waves
from pdp_gym.play.simulate import simulate
from pdp_gym.routers.method import Method
from pdp_gym.routers.registry import Buffering, Router, RouterLike
from pdp_policies.common.storage import PathLike


class _Static(Router):
    """A router with its defaults for one long run, and with no buffering."""

    def __init__(self, router: Router, defaults: dict[str, Any]) -> None:
        super().__init__(router, **defaults | router.options)
        self.search: Any = None

    @property
    def method(self) -> Method:
        method = super().method

        def remembered() -> Any:  # so that `solve` can read the bound afterwards
            self.search = method.function()
            return self.search

        function = remembered if method.in_python else method.function
        return dataclasses.replace(method, function=function, between_events=False)

    def buffering(self) -> Buffering:
        return Buffering()


def static_router(method: RouterLike, instance: Instance, seconds: float | None = None) -> _Static:
    router = Router(method)
    defaults = dict(router.method.static)
    if seconds is not None and "seconds" in router.method.options:
        defaults["seconds"] = number("The time limit", seconds, 1e-3)
    if "vehicles_first" in router.method.options:  # as the benchmarks rank their solutions
        defaults["vehicles_first"] = float(instance.costs.vehicle >= STATIC_COSTS.vehicle)
    return _Static(router, defaults)


def known_at_start(day: Instance) -> Instance:
    """The day in hindsight. An order still leaves no earlier than its wave; and where its wait has
    a price, no earlier than its call."""
    calls, opens = np.maximum(day.requests["call"], day.start), day.requests["pickup_open"]
    if waves := day.waves:
        if waves.period:
            waited = np.maximum(calls, opens - waves.lead) - day.start
            calls = day.start + np.ceil(waited / waves.period - 1e-9) * waves.period
        opens = np.maximum(opens, calls + waves.lead)
    elif day.costs.delay or day.factories:
        opens = np.maximum(opens, calls)
    opens = np.minimum(opens, day.requests["pickup_close"])
    # The delay of an order booked in advance counts from its opening, and must not move with it.
    moved = opens > np.maximum(day.requests["pickup_open"], day.start)
    original = np.where(moved, day.delay_from, day.original_calls or day.requests["call"])
    known = np.minimum(day.cancelled_at or day.start, day.start)  # no cancellation precedes a call
    waves = day.waves and Waves()
    return day.replace(call=known, original_calls=original, pickup_open=opens, waves=waves)


def solve(
    instance: Instance | PathLike,
    method: RouterLike = "sisr",
    seconds: float | None = None,
    seed: int = 0,
) -> Result:
    """Plan a day in hindsight, with every request known at the start.

    Args:
        instance: The day, or the path of a file that holds it.
        method: Any router, with its options.
        seconds: How long to search. By default a fixed amount of work is done.
        seed: Fixes the result, unless `seconds` is given.

    Returns:
        The best plan found, driven as early as can be. Its `instance` has all calls at the start.
    """
    if not isinstance(instance, Instance):
        from pdp_gym.formats.detect import read

        instance = read(instance)
    router = static_router(method, instance, seconds)
    result = simulate(known_at_start(instance), "drive-first", router, seed)
    surprises = instance.fleet.noise or instance.cancelled_at or instance.cancel_rate
    if hasattr(router.search, "bound") and not (surprises or result.unserved):
        from pdp_gym.routers.karami.milp import checked_bound  # it imports SciPy

        result.bound = checked_bound(router.search.bound, result.cost)
        result.optimal = router.search.is_optimal
    return result
