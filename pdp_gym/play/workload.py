"""Days to play, each with its policies, under one router."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdp_gym.core.state.containers import SET_WIDTH
from pdp_gym.core.state.engine import IN_PYTHON, RouterSetup
from pdp_gym.core.state.settings import Feature
from pdp_gym.model.combinations import features_of
from pdp_gym.model.instance import Instance
from pdp_gym.play.packing import Candidate, pack_instances, pack_members
from pdp_gym.play.storage import FIRST_ROOM, Job, ProblemData, StateBatch, new_batch
from pdp_gym.routers.registry import Router
from pdp_policies._jit import Level, allow_level, level_of, load_feature, new_records
from pdp_policies.common.errors import InputError
from pdp_policies.portfolio.policy import Lineup

_levels: dict[bytes, Level] = {}  # of the single days that have been loaded
_MOST_KEPT = 1000


def load_features(data: ProblemData) -> Level:
    """Compile what these days, policies and router can reach, and return their level."""
    rules, members, cancels = data.settings, data.members, data.recordings["cancels"]
    constrained, by_visits = rules["constrained"], rules["by_visits"]
    is_large = rules["fleet_size"].max() > SET_WIDTH or constrained.any()
    looks_around = (members["looks_around"] | members["uses_forecast"]) * rules["ceiling"].any()
    needed = {
        Feature.SIDE_CONSTRAINTS: constrained,
        Feature.CONSTANT_TIME: rules["uniform_from"] == -math.inf,
        Feature.LEG_BY_LEG: rules["leg_by_leg"],
        Feature.SOFT_WINDOWS: rules["soft"],
        Feature.SINGLE_PICKUP_TRIPS: rules["single_pickup_trips"],
        Feature.DETAILED_LEGS: rules["detailed_legs"],
        Feature.DOCKS: rules["docks"] | by_visits,
        Feature.VISITS: by_visits,
        Feature.LIFO: rules["lifo"],
        Feature.PARTS: rules["parts"],
        Feature.GROWING_FLEET: rules["closed"] == 0,
        Feature.LARGE_FLEET: is_large,
        Feature.BOUNDED_ASSIGNMENT: members["is_bounded"] * is_large,
        Feature.SHORTCUTS: (rules["places"] | constrained) * cancels,
        Feature.TRAFFIC: rules["periods"],
        Feature.RANDOM_TIMES: rules["uncertain"],
        Feature.RELAXED_WINDOWS: rules["uncertain"] | rules["divert"] | cancels | constrained,
        Feature.CANCELLATIONS: cancels,
        Feature.DIVERSION: rules["divert"],
        Feature.COMMITTED_ROUTES: rules["committed_routes"],
        Feature.BUFFERING: rules["decision_period"] + data.router["period"],
        Feature.SITES: looks_around,
        Feature.FORECAST: members["cells"].any() * (members["uses_forecast"] | looks_around),
        Feature.STANDBY: members["standby"],
        Feature.ASSIGNMENT: members["assignment"] > 0,
        Feature.HOLDING: members["holding"] | (members["assignment"] == IN_PYTHON),
        Feature.PORTFOLIO: data.jobs["members"] > 1,
    }
    level = level_of(rules, data.recordings, members, data.router)
    allow_level(level)
    for feature, cases in needed.items():
        if np.count_nonzero(cases):
            load_feature(feature)
    return level


def _load_once(data: ProblemData) -> Level:
    """Asking what a small day needs would take longer than playing it."""
    if len(data.jobs) > 1 or len(_levels) > _MOST_KEPT:
        return load_features(data)
    parts: Any = data.settings, data.recordings["cancels"], data.members, data.router
    key = b"".join(part.tobytes() for part in parts)
    if key not in _levels:
        _levels[key] = load_features(data)
    return _levels[key]


def check_router(router: Router, day: Instance) -> None:
    """Refuse a day with a feature that the router cannot plan for."""
    features = features_of(day) if router.method.refuses else {}
    for name in filter(features.get, router.method.refuses):
        raise InputError(
            f"{day.name}: the router {router.name} cannot plan for {name}. "
            "Take another, such as sisr."
        )


class Workload:
    """Jobs to play: each an instance and the policies that may play it."""

    def __init__(self, days: Sequence[Instance], lineups: Sequence[Lineup], router: Router) -> None:
        self.router, self.level = router, Level.RARE
        numbers = {day: number for number, day in enumerate(dict.fromkeys(days))}
        self.days = list(numbers)
        for day in self.days:
            check_router(router, day)
            if limit := router.method.too_large and router.method.too_large(day):
                raise InputError(f"{day.name}: the router {router.name} takes {limit}")
        self.candidates: list[Candidate] = []
        firsts = {}
        for lineup in dict.fromkeys(lineups):
            firsts[lineup] = len(self.candidates)
            self.candidates += lineup
        self.jobs = new_records(Job, len(days), until=math.inf)
        self.jobs["instance"] = [numbers[day] for day in days]
        self.jobs["first_member"] = [firsts[lineup] for lineup in lineups]
        self.jobs["members"] = list(map(len, lineups))

    @functools.cached_property
    def data(self) -> ProblemData:
        method, buffering = self.router.method, self.router.buffering()
        router = new_records(
            RouterSetup,
            **buffering._asdict(),
            address=method.address,
            between_events=method.between_events and not buffering.period,
        )
        data = ProblemData(
            **pack_instances(self.days),
            **pack_members(self.candidates, any(day.fleet.ceiling for day in self.days)),
            router=router,
            options=np.asarray(self.router.values()),
            jobs=self.jobs,
        )
        self.level = _load_once(data)
        return data

    def new_batch(self, count: int, visits: int, requests: int = 0) -> StateBatch:
        """Slots for any of its days, or for so many requests if that is more. With no `visits`,
        none are logged."""
        rules, most = self.data.settings, max(int(self.data.recordings["requests"].max()), requests)
        room = max(1 << (most - 1).bit_length(), FIRST_ROOM)
        vehicles = np.maximum(rules["fleet_size"], rules["specs"] - 1)
        vehicles += (1 - rules["closed"]) * (room + 1)
        members, constrained = int(self.jobs["members"].max()), bool(rules["constrained"].any())
        return new_batch(count, room, int(vehicles.max()), members, visits, constrained)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Workload":
        return self  # a running day never changes it

    def __getstate__(self) -> dict[str, Any]:
        # The data holds function addresses, which mean nothing in another process.
        return {name: value for name, value in vars(self).items() if name != "data"}
