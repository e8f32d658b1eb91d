"""Drives the compiled simulator from Python, and answers for routers and policies written in it."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdp_gym.core.asking import NUMBERS, show
from pdp_gym.core.day import (
    Book,
    Dispatch,
    Job,
    Slots,
    new_slots,
    routing_of,
    view_day,
)
from pdp_gym.core.packing import Candidate, pack_instances, pack_members
from pdp_gym.core.simulator import play
from pdp_gym.core.world import Status
from pdp_gym.model.instance import Instance
from pdp_gym.routers.registry import Router
from pdp_policies._jit import entry_point, in_python, new_records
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
        return Book(
            **pack_instances(self.days),
            **pack_members(self.candidates),
            dispatch=dispatch,
            options=np.asarray(self.router.values()),
            jobs=self.jobs,
        )

    @functools.cached_property
    def _sizes(self) -> tuple[int, int, int]:
        rules = self.book.rules
        # One more than can be in service: a search may open a vehicle before it empties another.
        vehicles = np.maximum(rules["fleet_size"], rules["starts"])
        vehicles += (1 - rules["soft"]) * (rules["requests"] + 1)
        return int(rules["requests"].max()), int(vehicles.max()), int(self.jobs["members"].max())

    def slots(self, count: int, visits: int) -> Slots:
        return new_slots(count, *self._sizes, visits if self.logging else 0)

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
        elif clock.status == Status.ASK_STANDBY:
            raise InputError("A standby rule must be compiled: make it with @standby_rule.")
        elif clock.status == Status.LOG_FULL and clock.log_size >= self.slots.log.shape[1]:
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
