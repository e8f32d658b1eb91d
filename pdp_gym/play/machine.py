"""Drives the compiled simulator from Python, and answers for routers and policies written in it."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdp_gym.core.asking import NUMBERS, SELECTION, show
from pdp_gym.core.day import (
    Book,
    Dispatch,
    Job,
    Slots,
    new_slots,
    routing_of,
    view_day,
)
from pdp_gym.core.lateness import SOFT
from pdp_gym.core.morning import BUFFERING
from pdp_gym.core.packing import Candidate, pack_instances, pack_members
from pdp_gym.core.simulator import play
from pdp_gym.core.standby import STANDING_BY
from pdp_gym.core.world import REAL_FLEET, Status
from pdp_gym.model.combinations import features_of
from pdp_gym.model.instance import Instance
from pdp_gym.routers.insertion import ASSIGNING
from pdp_gym.routers.method import WAVE_SEARCH
from pdp_gym.routers.registry import Router
from pdp_policies._jit import entry_point, in_python, load_feature, new_records
from pdp_policies.common.errors import InputError
from pdp_policies.decisions.records import Decision
from pdp_policies.portfolio.policy import Lineup


class Programme:
    """Jobs to play: each an instance and the policies that may play it, under one router."""

    def __init__(
        self, days: Sequence[Instance], lineups: Sequence[Lineup], router: Router, logging: bool
    ) -> None:
        self.router, self.logging = router, logging
        numbers = {day: number for number, day in enumerate(dict.fromkeys(days))}
        self.days = list(numbers)
        for name in router.method.refuses:
            if day := next((day for day in self.days if features_of(day)[name]), None):
                raise InputError(
                    f"{day.name}: the router {router.name} cannot plan for {name}. "
                    "Take another, such as sisr."
                )
        for day in self.days:
            if limit := router.method.too_large and router.method.too_large(day):
                raise InputError(f"{day.name}: the router {router.name} takes {limit}")
        self.candidates: list[Candidate] = []
        firsts = {}
        for lineup in dict.fromkeys(lineups):
            firsts[lineup] = len(self.candidates)
            self.candidates += lineup
        self.jobs = new_records(Job, len(days))
        self.jobs["instance"] = [numbers[day] for day in days]
        self.jobs["first_member"] = [firsts[lineup] for lineup in lineups]
        self.jobs["members"] = list(map(len, lineups))

    @functools.cached_property
    def book(self) -> Book:
        method, buffering = self.router.method, self.router.buffering()
        dispatch = new_records(
            Dispatch,
            **buffering._asdict(),
            router=method.address,
            between_events=method.between_events and not buffering.period,
            logging=self.logging,
        )
        members = pack_members(self.candidates)
        asks_of_orders = any(
            members["members"][role].min() < 0 for role in ("assignment", "holding")
        )
        book = Book(
            **pack_instances(self.days, simple=not (method.uses_pool or asks_of_orders)),
            **members,
            dispatch=dispatch,
            options=np.asarray(self.router.values()),
            jobs=self.jobs,
        )
        needed = {
            REAL_FLEET: not book.rules["simple"].all(),
            WAVE_SEARCH: book.rules["waves"].any(),
            SOFT: book.rules["soft"].any(),
            BUFFERING: buffering.period > 0,
            SELECTION: self.jobs["members"].max() > 1,
            STANDING_BY: book.members["standby"].any(),
            ASSIGNING: (book.members["assignment"] > 0).any(),
        }
        for feature in filter(needed.get, needed):
            load_feature(feature)
        return book

    def slots(self, count: int, visits: int) -> Slots:
        rules = self.book.rules
        # One more than can be in service: a search may open a vehicle before it empties another.
        vehicles = np.maximum(rules["fleet_size"], rules["specs"] - 1)
        vehicles += (1 - rules["closed"]) * (rules["requests"] + 1)
        requests, members = int(rules["requests"].max()), int(self.jobs["members"].max())
        visits = visits + int(rules["log_room"].max()) if self.logging else 0
        return new_slots(
            count, requests, int(vehicles.max()), members, visits, bool(rules["simple"].all())
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> "Programme":
        return self  # a running day never changes it

    def __getstate__(self) -> dict[str, Any]:
        # The book holds function addresses, which mean nothing in another process.
        return {name: value for name, value in vars(self).items() if name != "book"}


class Machine:
    """Slots in which a programme's days are played. It can be pickled and copied at any stop."""

    def __init__(self, programme: Programme, count: int = 1, visits: int = 256) -> None:
        self.programme, self.slots = programme, programme.slots(count, visits)
        self.slots.clocks["status"] = Status.DONE
        self._searches: dict[int, Any] = {}

    def decision(self, slot: int = 0) -> Decision:
        """The pending decision. Only its `notes` are shared with the simulator."""
        book, slots = self.programme.book, self.slots
        shown = dict(zip(NUMBERS, _show(book, slots)(book, slots, slot), strict=True))
        clock = slots.clocks[slot]
        return Decision(
            **shown,
            route=slots.ahead[: shown["stops_left"]].copy(),
            fleet=slots.fleet[slot, : clock.opened].copy(),
            demand=self.programme.candidates[clock.member][0].demand,
            notes=slots.notes[slot, : 2 * clock.known],
            work=slots.work,
            sites=slots.sites[slot, : clock.sites].copy(),
        )

    def assist(self, slot: int) -> float:
        """Do what the simulator stopped for in a slot; the result is the wait to go on with."""
        clock = self.slots.clocks[slot]
        if clock.status == Status.ASK_WAIT:
            return self.programme.candidates[clock.member][0](self.decision(slot))
        if clock.status == Status.ASK_ROUTER:
            router = self.programme.router
            if clock.first_new == 0:
                self._searches[slot] = router.method.function()
            day = view_day(self.programme.book, self.slots, slot)
            self._searches[slot](in_python(routing_of)(day), router.values())
        elif clock.status == Status.LOG_FULL:
            log = self.slots.log
            self.slots = self.slots._replace(log=np.hstack([log, np.empty_like(log)]))
        return 0.0

    def play(self, first_job: int, last_job: int) -> np.ndarray:
        """Play these jobs to the end, unless halted, and return the log of their visits."""
        book, clock, wait = self.programme.book, self.slots.clocks[0], 0.0
        clock.job, clock.log_size = first_job, 0
        run = _play(book, self.slots)
        while run(book, self.slots, last_job, wait) != Status.DONE and not clock.halt:
            wait = self.assist(0)
        log, self.slots = self.slots.log, self.slots._replace(log=np.empty_like(self.slots.log))
        return log[0]

    def halt(self) -> None:
        """Make `play` return soon; safe from any thread."""
        self.slots.clocks["halt"] = 1


def entry(function: Any, *others: Any) -> Any:
    """Give `function(book, slots, *others)` an entry point that is looked up once."""
    found: list[Any] = []

    def lookup(book: Book, slots: Slots) -> Any:
        if not found:
            found.append(entry_point(function, book, slots, *others))
        return found[0]

    return lookup


_play = entry(play, 0, 0.0)
_show = entry(show, 0)
