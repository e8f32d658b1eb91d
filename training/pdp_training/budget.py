"""How much a run plays: the defaults that depend on the days, and the limit on its time."""

import dataclasses
import functools
import logging
import math
import statistics
import time
from collections.abc import Mapping, Sequence
from typing import Any

from pdp_gym import Dataset, Instance, history_of, simulate
from pdp_gym.model.arguments import number
from pdp_gym.model.instance import by_group
from pdp_training.config import Config
from pdp_training.kinds import FORMULA, has_ceiling
from pdp_training.reports.verdict import are_logged

_DEFAULT_DAYS_BATCH = 15  # they have thirteen classes, and a first run should be short
_MEAL_BATCH = 8  # a day has hundreds of orders
_WAVE_ROUTER, _WAVE_BATCH = "sisr:iterations=10", 10
_FACTORY_ROUTER = "sisr:iterations=20"
_ENOUGH_DAYS = 150  # of a class, with their variants
_FLEET_GENERATIONS, _FLEET_BATCH, _SMALLEST_BATCH = 40, 20, 2
_SEARCH_SECONDS = 240.0  # of one core, for all classes
_RACED = 1.2  # times population, generations and batch: the days that a class's race plays
_COMPARED = 12  # policies, which play the validation days and the held-out ones
_REPORT_SECONDS = 4.0
_ROUTER_SLOWNESS, _OTHER_ROUTERS = {"insertion": 1, "pfih": 1, "matching": 3}, 40


def _usual(days: Sequence[Instance]) -> Instance:
    return sorted(days, key=len)[len(days) // 2]


def _expected_seconds(day: Instance, router: str) -> float:
    """What playing a day takes on one core, by its size alone: so the seed fixes a run's result."""
    each_order = 16 + day.fleet.size / 4 if has_ceiling(day) else 1 + len(day) / 100
    slowness = _ROUTER_SLOWNESS.get(router.partition(":")[0], _OTHER_ROUTERS)
    return 1e-6 * len(day) * each_order * slowness


@functools.lru_cache(maxsize=4)
def _measured_seconds(day: Instance, router: str) -> float:
    """Only the time counts here, so the day may be its own history."""
    policy = "proactive" if has_ceiling(day) else "least-commitment+drift"
    history = {day: history_of([day])}
    simulate(day, policy, router, history=history)  # this one may compile
    began = time.perf_counter()
    simulate(day, policy, router, history=history)
    return time.perf_counter() - began


class TimeLimit:
    """The time that a run may take, from now on."""

    def __init__(self, minutes: float | None, workers: int) -> None:
        self.is_set, self._workers = minutes is not None, workers
        seconds = math.inf if minutes is None else 60 * number("--minutes", minutes, 1e-3, 1e9)
        self._end = time.monotonic() + seconds

    def _time_left(self, sets: Sequence[tuple[Dataset, Config]]) -> float:
        """For searching, if these days are still to be compared on."""
        closing = _REPORT_SECONDS
        for dataset, config in sets:
            days = len(dataset.test) + len(dataset.train) * (config.validation_share or 0)
            played = _COMPARED * days * len(config.static_shares)
            seconds = _measured_seconds(_usual(dataset.train), str(config.router))
            closing += played * seconds / self._workers
        return self._end - time.monotonic() - closing

    def affordable_days(self, dataset: Dataset, config: Config) -> float:
        """How many the searches may play."""
        day, router = _usual(dataset.train), str(config.router)
        if not self.is_set:
            return _SEARCH_SECONDS / _expected_seconds(day, router)
        seconds = _measured_seconds(day, router)
        return 0.7 * self._time_left([(dataset, config)]) * self._workers / seconds

    def end_of_search(self, sets: Sequence[tuple[Dataset, Config]], to_search: int) -> float:
        """For the next of a run's sets of days, if so many are still to be searched."""
        if not self.is_set:
            return math.inf
        if (left := self._time_left(sets)) <= 0:
            logging.getLogger("pdp_gym").warning(
                "Comparing the policies takes all the time that --minutes allows, and about "
                f"{math.ceil(-left):,} s more. Nothing is searched."
            )
        return time.monotonic() + left / to_search


def fitted_config(
    settings: Mapping[str, Any], dataset: Dataset, is_generated: bool, limit: TimeLimit
) -> Config:
    """The config of searches from the fixed rule, with the defaults that depend on the days."""
    config, days, groups = Config(**settings), dataset.train, by_group(dataset.train)
    defaults: dict[str, Any] = {"batch": _DEFAULT_DAYS_BATCH} if is_generated else {}
    evolves = FORMULA.name in config.resolved().policies  # that is two searches, and a noisy one
    if not config.paper_protocol:
        size = statistics.median(map(len, groups.values()))
        defaults["vary"] = max(int(_ENOUGH_DAYS // size) - 1, 0)
    if are_logged(days):
        defaults["static_shares"] = (0.0,)
    if all(map(has_ceiling, days)):
        defaults |= {"generations": _FLEET_GENERATIONS, "racing": config.generations is None}
        defaults |= {"batch": _FLEET_BATCH} if config.generations is None and not evolves else {}
    if all(day.meals for day in days):
        defaults |= {"router": "matching", "batch": _MEAL_BATCH}
    if all(day.waves for day in days):  # only a search can tell what a price is worth
        defaults |= {"router": _WAVE_ROUTER, "batch": _WAVE_BATCH}
    if all(day.factories for day in days):
        defaults |= {"router": _FACTORY_ROUTER, "batch": _WAVE_BATCH}
    unset = {k: v for k, v in defaults.items() if getattr(config, k) in (None, (), [])}
    fitted = dataclasses.replace(config, **unset).resolved()
    if config.batch is not None or not fitted.racing or (days[0].waves and not limit.is_set):
        return fitted
    searches = (1 if fitted.pooled else len(groups)) * (2 if evolves else 1)
    batches = _RACED * searches * int(fitted.population or 1) * int(fitted.generations or 1)
    batch = max(int(limit.affordable_days(dataset, fitted) / batches), _SMALLEST_BATCH)
    return dataclasses.replace(fitted, batch=min(batch, int(fitted.batch or 1)))
