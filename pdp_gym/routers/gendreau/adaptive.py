"""Gendreau et al. (2006), sections 3.2 and 4: tabu search, or descent, from an adaptive memory.

The paper searches for as long as the world stands still. Here the time since the last event buys a
fixed amount of work, so that a seed fixes the result: each of `threads` searches gets `effort`
restarts for a whole day. With `seconds`, each event gets that much wall-clock time instead.
"""

import functools
import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pdp_gym.core.schedule.plan import refresh_all
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.randomness import scramble
from pdp_gym.core.state.world import Clock, Link, Plan, Route, World
from pdp_gym.model.arguments import worker_count
from pdp_gym.model.combinations import LIFO, SIDE_CONSTRAINTS
from pdp_gym.routers.gendreau.constructions import insert_approximately
from pdp_gym.routers.gendreau.memory import Memory, adopt, realise, recombine, remember, synchronise
from pdp_gym.routers.gendreau.notes import Notes, new_notes
from pdp_gym.routers.gendreau.sectors import UNTIL_STUCK, descend, search_sectors
from pdp_gym.routers.method import Method
from pdp_policies._jit import IntArray, Parameters, allocating, new_records

PAPER_EFFORT = 1400
"""About what the paper's computer does in four hours: 0.23 s an iteration, and 45 to a restart."""
_FEWEST_CYCLES, _MOST_CYCLES = 3, 6


@allocating
def _restart(
    world: World, work: Plan, live: Plan, start: IntArray, cycles: int, notes: Notes
) -> bool:
    """One search from a recombined plan: cycles of decomposition and tabu search, or a descent."""
    if realise(world, work, live, start) == math.inf:
        return False
    if cycles == 0:
        search_sectors(world, work, False, UNTIL_STUCK, notes)
    for cycle in range(cycles):
        search_sectors(world, work, True, 10 + 5 * cycle, notes)
    return True


class _Thread:
    """What one search thread owns."""

    def __init__(self, with_tabu: bool) -> None:
        self.clock, self.notes = new_records(Clock), new_notes(with_tabu)

    def fit(self, live: Plan) -> None:
        links, routes = new_records(Link, len(live.links)), new_records(Route, len(live.routes))
        self.work = Plan(links, routes, live.changed.copy(), live.board.copy())
        self.start = np.zeros(len(live.links), np.int64)


class AdaptiveSearch:
    """The router of one day."""

    def __init__(self, with_tabu: bool) -> None:
        self.cycles = _FEWEST_CYCLES if with_tabu else 0
        self.threads: list[_Thread] = []
        self.credit, self.restarts = 0.0, 0

    def __call__(self, routing: Routing, options: Parameters) -> None:
        world, live, clock = routing.world, routing.plan, routing.world.clock
        if not self.threads:
            count = max(int(options.threads), 1)
            self.threads = [_Thread(self.cycles > 0) for _ in range(count)]
            plans = np.zeros((max(int(options.memory), 1), 0), np.int64)
            self.memory, self.last = Memory(plans, np.full(len(plans), math.inf)), clock.now
        if more := len(live.links) - self.memory.plans.shape[1]:  # the engine has grown
            self.memory = self.memory._replace(plans=np.pad(self.memory.plans, ((0, 0), (0, more))))
            for thread in self.threads:
                thread.fit(live)
        length = world.rules.end - world.rules.start
        self.credit += options.effort * (clock.now - self.last) / length
        if clock.now > self.last:
            self.last = clock.now
            self._catch_up(routing)
            self._search(routing, options.seconds)
        if clock.known > clock.first_new or clock.waiting:
            insert_approximately(routing)
            self._catch_up(routing)
            descend(world, live)
            remember(world, live, self.memory)
            if clock.now == world.rules.start:
                self.credit += options.initial
                self._search(routing, options.seconds)

    def _catch_up(self, routing: Routing) -> None:
        synchronise(routing.world, self.threads[0].work, routing.plan, self.memory)
        self.cost = refresh_all(routing.world, routing.plan)
        remember(routing.world, routing.plan, self.memory)
        self._adopt_best(routing)

    def _adopt_best(self, routing: Routing) -> None:
        best = self.memory.costs.argmin()
        if self.memory.costs[best] < self.cost - 1e-7:
            self.cost = self.memory.costs[best]
            adopt(routing.world, routing.plan, self.memory.plans[best])

    def _search(self, routing: Routing, seconds: float) -> None:
        clock, deadline, restarts = routing.world.clock, time.perf_counter() + seconds, 0
        while not clock.halt and (time.perf_counter() < deadline if seconds else self.credit >= 1):
            self._round(routing)
            self.credit -= max(sum(range(10, 10 + 5 * self.cycles, 5)) / 45, 1)
            restarts += 1
        if self.cycles:  # a quieter spell allows longer searches
            step = (restarts > self.restarts) - (restarts < self.restarts)
            self.cycles = min(max(self.cycles + step, _FEWEST_CYCLES), _MOST_CYCLES)
        self.restarts = restarts
        self._adopt_best(routing)

    def _round(self, routing: Routing) -> None:
        """One restart in each thread. Their plans enter the memory in a fixed order."""
        world, costs = routing.world, self.memory.costs
        ranking = np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]
        for thread in self.threads:
            recombine(world, self.memory, ranking, thread.start)
            thread.clock[0] = world.clock
            thread.clock["random"] = scramble(world.clock.random)

        def run(thread: _Thread) -> bool:
            # The first thread shares the day's clock, and so sees a halt.
            own = world if thread is self.threads[0] else world._replace(clock=thread.clock[0])
            return _restart(own, thread.work, routing.plan, thread.start, self.cycles, thread.notes)

        others = [_pool().submit(run, thread) for thread in self.threads[1:]]
        outcomes = [run(self.threads[0]), *(other.result() for other in others)]
        for thread, complete in zip(self.threads, outcomes, strict=True):
            if complete:
                remember(world, thread.work, self.memory)


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(worker_count(None))


def _method(with_tabu: bool, effort: int) -> Method:
    options = {"effort": effort, "seconds": 0, "threads": 1, "memory": 32, "initial": 3}
    search = functools.partial(AdaptiveSearch, with_tabu)
    return Method(
        search,
        options,
        static={"initial": 100},
        in_python=True,
        between_events=True,
        refuses=(*SIDE_CONSTRAINTS.values(), LIFO),  # its threads edit copies of the plan
    )


ADAPTIVE_TABU, ADAPTIVE_DESCENT = _method(True, PAPER_EFFORT), _method(False, 200)
