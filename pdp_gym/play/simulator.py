"""Drives the compiled loop from Python, and answers for routers and policies written in it."""

import functools
import math
from typing import Any

import numpy as np

from pdp_gym.core.events.decisions import pending_decision
from pdp_gym.core.state.engine import Engine, Status, cost_so_far, routing_of
from pdp_gym.core.state.world import spec_of
from pdp_gym.play.loop import advance
from pdp_gym.play.source import Source
from pdp_gym.play.storage import (
    Job,
    ProblemData,
    StateBatch,
    begin,
    clear_slot,
    make_room,
    open_engine,
    open_source,
)
from pdp_gym.play.workload import Workload
from pdp_policies._jit import Level, compiled, entry_point, in_python, inlined
from pdp_policies.decisions.records import NO_NUMBERS, Decision
from pdp_policies.demand.cells import MOST_CELLS, cell_count
from pdp_policies.portfolio.policy import Policy

_NUMBERS = [name for name, kind in Decision.__annotations__.items() if kind in (bool, int, float)]
_FOR_THE_CALLER = (Status.DONE, Status.PAUSED, Status.HALTED, Status.ASK_ORDER)


@inlined
def write_outcome(engine: Engine, source: Source, job: Job) -> None:
    """A courier earns by the order, or the guarantee for the shift if that is more."""
    totals, rates = engine.totals, source.recording
    job.cost, job.vehicles, job.distance = cost_so_far(engine), totals.vehicles, totals.distance
    job.travel_time, job.lateness, job.overtime = (
        totals.travel_time,
        totals.lateness,
        totals.overtime,
    )
    job.delay, job.unserved, job.cancelled = totals.delay, totals.unserved, totals.cancelled
    job.log_end, job.kitchen_wait, job.pay = engine.control.logged, math.nan, math.nan
    if not math.isnan(rates.pay_per_order):
        job.kitchen_wait, job.pay = totals.ready_to_pickup, 0.0
        for vehicle in range(engine.control.enrolled):
            spec, orders = spec_of(engine.world, vehicle), engine.vehicles[vehicle].deliveries
            guarantee = (spec.until - spec.begin) * rates.pay_per_minute
            job.pay += max(orders * rates.pay_per_order, guarantee)


@compiled
def play_on(data: ProblemData, batch: StateBatch, last_job: int, wait: float) -> Status:
    """Play the first slot's job, and those after it up to `last_job`; stop as `advance` does.

    A status of `DONE` on entry means that the job has not begun.
    """
    state = batch.sources[0]
    while True:
        job, is_new = data.jobs[state.job], batch.controls[0].status == Status.DONE
        if is_new:
            clear_slot(batch, 0)
        engine, source = open_engine(data, batch, 0), open_source(data, batch, 0)
        if is_new:
            begin(engine, source, job.share, job.seed)
        state.until = job.until
        status = advance(engine, source, wait)
        if status == Status.DONE:
            write_outcome(engine, source, job)
            if state.job == last_job:
                return status
            state.job += 1
        elif not (status == Status.NO_ROOM and make_room(batch, 0)):
            return status


@compiled
def _show(data: ProblemData, batch: StateBatch, slot: int) -> tuple[Any, ...]:
    """Fill `batch.ahead` for the pending decision, and return its fields `_NUMBERS`."""
    shown = pending_decision(open_engine(data, batch, slot))
    return shown[:7] + shown[8:15] + shown[17:18] + shown[20:24]


_entries: dict[Any, Any] = {}


def call(function: Any, *arguments: Any, level: Level = Level.RARE) -> Any:
    """Call a compiled function whose arguments have the same types each time, without looking them
    up, which takes longer than playing a day."""
    if (function, level) not in _entries:
        _entries[function, level] = entry_point(function, *arguments, level=level)
    return _entries[function, level](*arguments)


class Simulator:
    """Slots in which a workload's days are played. It can be pickled and copied at any stop."""

    def __init__(
        self, workload: Workload, count: int = 1, visits: int = 0, requests: int = 0
    ) -> None:
        self.workload, self.batch = workload, workload.new_batch(count, visits, requests)
        self.searches: dict[int, Any] = {}

    def engine(self, slot: int = 0) -> Engine:
        """For Python callers; its arrays are views."""
        return in_python(open_engine)(self.workload.data, self.batch, slot)

    def _policy(self, slot: int) -> Policy:
        first = self.workload.jobs[self.batch.sources[slot].job].first_member
        return self.workload.candidates[first + self.batch.controls[slot].member][0]

    def decision(self, slot: int = 0) -> Decision:
        """The pending decision. Only its `notes` are shared with the engine."""
        batch, clock = self.batch, self.batch.clocks[slot]
        shown = dict(zip(_NUMBERS, call(_show, self.workload.data, batch, slot), strict=True))
        policy, control = self._policy(slot), batch.controls[slot]
        forecast = policy.forecast(True) if control.looks_ahead else NO_NUMBERS
        first = control.member * MOST_CELLS
        return Decision(
            **shown,
            route=batch.ahead[: shown["stops_left"]].copy(),
            fleet=batch.fleet[slot, : clock.opened].copy(),
            demand=policy.demand,
            notes=batch.notes[slot, : 2 * clock.known],
            work=batch.work,
            sites=batch.sites[slot, : control.sites].copy(),
            forecast=forecast,
            cells=batch.cells[slot, first : first + in_python(cell_count)(forecast)].copy(),
        )

    def assist(self, slot: int) -> float:
        """Do what the engine stopped for in a slot; the result is the wait to go on with."""
        status, router = self.batch.controls[slot].status, self.workload.router
        if status == Status.ASK_WAIT:
            return self._policy(slot)(self.decision(slot))
        if status == Status.ASK_ROUTER:
            if self.batch.clocks[slot].first_new == 0 or slot not in self.searches:
                self.searches[slot] = router.method.function()
            self.searches[slot](in_python(routing_of)(self.engine(slot)), router.values())
        elif status == Status.LOG_FULL:
            log = self.batch.log
            self.batch = self.batch._replace(log=np.hstack([log, np.empty_like(log)]))
        return 0.0

    def resume(self, last_job: int, wait: float = 0.0) -> Status:
        """Play on in the first slot, until the job is done or pauses, or an agent must answer."""
        data = self.workload.data
        play = functools.partial(call, play_on, data, level=self.workload.level)
        while (status := play(self.batch, last_job, wait)) not in _FOR_THE_CALLER:
            wait = self.assist(0)
        return status

    def play(self, first_job: int, last_job: int) -> np.ndarray:
        """Play these jobs to the end, unless halted, and return the log of their visits."""
        self.batch.sources[0].job, self.batch.controls[0].logged = first_job, 0
        self.resume(last_job)
        log, self.batch = self.batch.log, self.batch._replace(log=np.empty_like(self.batch.log))
        return log[0]

    def halt(self) -> None:
        """Make `play` return soon; safe from any thread."""
        self.batch.clocks["halt"] = 1
