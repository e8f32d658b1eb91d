"""A day whose calls come from outside, with no foreknowledge of how many there will be."""

import math
import threading
from typing import Any

import numpy as np

from pdp_gym.core.state.engine import Engine, Status
from pdp_gym.core.state.world import NONE
from pdp_gym.model.instance import Instance
from pdp_gym.play.packing import scenarios_of
from pdp_gym.play.simulator import Simulator
from pdp_gym.play.storage import StateBatch
from pdp_gym.play.workload import Workload
from pdp_gym.routers.registry import Router
from pdp_policies.portfolio.policy import Lineup


def _joined(records: Any, more: Any) -> Any:
    return np.concatenate([records, more], dtype=records.dtype)


class LiveDay:
    """It has the settings of `like`, and none of its requests. Vehicles drive as in a simulation.
    A request's ticket is its number among all that were added."""

    def __init__(
        self, like: Instance, lineup: Lineup, router: Router, seed: int = 0, visits: int = 0
    ) -> None:
        self._workload = workload = Workload([like], [lineup], router)
        workload.data.recordings[0].requests, workload.jobs[0].seed = 0, seed
        workload.data = workload.data._replace(
            requests=workload.data.requests[:0], scenarios=workload.data.scenarios[:0]
        )
        self.simulator = Simulator(workload, visits=visits)
        self.run(-math.inf)

    @property
    def engine(self) -> Engine:
        return self.simulator.engine()

    @property
    def next_event(self) -> float:
        """When something happens next, unless more is added."""
        return self.simulator.batch.sources[0].next_event

    def add(self, day: Instance) -> None:
        """Add a day's requests. None may be called before those added earlier, or in the past."""
        data, scenarios = self._workload.data, scenarios_of(day)
        first, count = len(data.requests), len(data.requests) + len(day)
        self._workload.data = data._replace(
            requests=_joined(data.requests, day.requests),
            scenarios=_joined(data.scenarios, scenarios),
        )
        if count > self.simulator.batch.pool.shape[1]:
            self._enlarge(count)
        source = self.simulator.batch.sources[0]
        self.simulator.batch.sequence[0, first:count] = first + scenarios["by_call"]
        source.calls, source.next_event = count, min(source.next_event, scenarios["call"].min())

    def _enlarge(self, requests: int) -> None:
        self.simulator.batch = self._copied(requests, self.simulator.batch.log.shape[1])

    def _copied(self, requests: int, visits: int) -> StateBatch:
        """The state, in arrays for so many requests and logged visits."""
        batch = self._workload.new_batch(1, visits, requests)
        for old, new in zip(map(np.asarray, self.simulator.batch), batch, strict=True):
            shared = tuple(map(slice, map(min, old.shape, np.asarray(new).shape)))
            np.asarray(new)[shared] = old[shared]
        return batch

    def set_router(self, router: Router) -> None:
        """The same method, with other options."""
        self._workload.router, self._workload.data.options[:] = router, router.values()

    def run(self, until: float, patience: float | None = None) -> Status:
        """Play all up to this time. After `patience` seconds, a search is told to make do with what
        it has."""
        self._workload.jobs[0].until = until
        if patience is not None:
            timer = threading.Timer(patience, self.simulator.halt)
            timer.start()
            try:
                self.simulator.resume(0)
            finally:
                timer.cancel()
                timer.join()
            self.simulator.batch.clocks["halt"] = 0
        return self.simulator.resume(0)

    def routes_committed(self, time: float) -> list[list[int]]:
        """The routes that were committed at this time, as the tickets of their deliveries."""
        engine, routes = self.engine, []
        for state in engine.vehicles[: engine.control.enrolled]:
            stop, tickets = state.last_route if state.committed_at == time else NONE, []
            while stop != NONE:
                tickets += [int(engine.tickets[stop // 2])] * (stop % 2)
                stop = engine.plan.links[stop].next
            routes += [tickets] * bool(tickets)
        return routes
