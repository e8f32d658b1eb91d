"""Slack induction by string removals (Christiaens and Vanden Berghe 2020).

First the fleet is cut: a route is dissolved, and plans are accepted that leave out fewer requests,
or ones that were left out less often. Then simulated annealing lowers the cost with that fleet.
Waves and days of visits have searches of their own.
"""

import math
from typing import NamedTuple

from pdp_gym.core.schedule.constrained_insertion import note_reason
from pdp_gym.core.schedule.plan import is_movable, plan_cost, refresh_all, restore_plan, save_plan
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.randomness import below, uniform
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import NONE, OrderState, Plan, World
from pdp_gym.model.instance import Instance
from pdp_gym.model.visits import Reason
from pdp_gym.routers.insertion import insert_new
from pdp_gym.routers.method import Method
from pdp_gym.routers.sisr.queues import queueing_cost
from pdp_gym.routers.sisr.strings import Trial, new_trial, recreate, remove_stops, ruin, settle
from pdp_gym.routers.sisr.visits.annealing import VisitEffort
from pdp_gym.routers.sisr.visits.routing import route_visits
from pdp_gym.routers.sisr.waves.annealing import Effort
from pdp_gym.routers.sisr.waves.routing import route_wave
from pdp_gym.routers.steps.edits import per_stop, snapshot, vehicles_in_service
from pdp_gym.routers.steps.stopwatch import Watch, progress, start_watch
from pdp_policies._jit import IntArray, Parameters, allocating, compiled, deferred, inlined

_CHECK_EVERY = 16
_MOST_IN_WAVES = 12_000
_LARGE = 400  # open stops, beyond which few random ruins come near a request that is left out
_FOCUS = 0.5  # the share of ruins that then start from one


class _Search(NamedTuple):
    stops: IntArray
    """All open stops: the seeds of a ruin."""
    best: IntArray
    absences: IntArray
    """Per pickup."""
    absent_before: IntArray
    planned: float
    watch: Watch
    removed: float
    blink: float


@compiled
def _dissolve(world: World, plan: Plan, trial: Trial, search: _Search) -> bool:
    """Empty the route whose requests were absent least, among those that can still be given up."""
    chosen, least = NONE, math.inf
    for vehicle in range(world.rules.fleet_size, world.clock.opened):
        route, total = plan.routes[vehicle], 0.0
        stop = plan.links[route.head].next
        while stop != route.tail:
            total += search.absences[stop & ~1] + 1.0 if is_movable(plan, stop) else math.inf
            stop = plan.links[stop].next
        if route.length and not route.used and total < least:
            chosen, least = vehicle, total
    if chosen == NONE or vehicles_in_service(world, plan) == 1:
        return False
    stop = plan.routes[chosen].head
    for index in range(plan.routes[chosen].length):
        stop = trial.string[index] = plan.links[stop].next
    remove_stops(world, plan, trial, chosen, plan.routes[chosen].length)
    settle(world, plan, trial, True)
    return True


@inlined
def _absence(search: _Search, pickups: IntArray, count: int) -> int:
    total = 0
    for pickup in pickups[:count]:
        total += search.absences[pickup]
    return total


@compiled
def _try_absent(
    routing: Routing, trial: Trial, search: _Search, limit: int, iteration: int
) -> None:
    """One trial. It is kept if it leaves out fewer requests, or ones that were absent less."""
    world, plan, large = routing.world, routing.plan, len(search.stops) > _LARGE
    before = trial.counts[0].absent
    for index in range(before):
        search.absent_before[index] = trial.absent[index]
        # Now and then it is tried everywhere again, since accepted trials may have made room.
        trial.stuck[trial.absent[index]] = large and iteration % _CHECK_EVERY > 0
    seed = search.stops[below(world.clock, len(search.stops))]
    if large and uniform(world.clock) < _FOCUS:
        seed = trial.absent[below(world.clock, before)] + below(world.clock, 2)
    keep = ruin(world, plan, trial, seed, search.removed)
    if keep:
        recreate(world, plan, trial, limit, search.blink, math.inf)
        after = trial.counts[0].absent
        keep = after < before or (
            _absence(search, trial.absent, after) < _absence(search, search.absent_before, before)
        )
        for pickup in trial.absent[:after]:
            search.absences[pickup] += 1
    settle(world, plan, trial, keep)
    for pickup in search.absent_before[:before]:
        trial.stuck[pickup] = 0
    if not keep:
        trial.counts[0].absent = before
        for index in range(before):
            pickup = trial.absent[index] = search.absent_before[index]
            plan.links[pickup].vehicle = plan.links[pickup + 1].vehicle = NONE


@inlined
def _loss(world: World, trial: Trial) -> float:
    """The price of leaving the absent requests out; infinite if one of them has been accepted."""
    total = 0.0
    for pickup in trial.absent[: trial.counts[0].absent]:
        is_accepted = world.orders[pickup // 2].state == OrderState.PLANNED
        total += math.inf if is_accepted else world.terms[pickup // 2].unserved_cost
    return total


@deferred(Feature.SIDE_CONSTRAINTS)
def _serve_more(routing: Routing, trial: Trial, search: _Search, share: float) -> None:
    """In a fleet that has no further vehicle: make room for the orders that fit nowhere."""
    world, plan, counts, iteration = routing.world, routing.plan, trial.counts[0], 0
    for request in world.pool[: world.clock.waiting]:
        waits = world.orders[request].state == OrderState.WAITING
        if waits and plan.links[2 * request].vehicle == NONE:
            note_reason(world, plan, request)
            reason = world.terms[request].reason
            if reason != Reason.NO_SKILL.value and reason != Reason.OFF_DUTY.value:
                trial.absent[counts.absent], search.absences[2 * request] = 2 * request, 0
                counts.absent += 1
    least = _loss(world, trial)
    while counts.absent and (
        iteration % _CHECK_EVERY
        or progress(world.clock, iteration, search.planned, search.watch) < share
    ):
        _try_absent(routing, trial, search, world.clock.opened, iteration)
        iteration, loss = iteration + 1, _loss(world, trial)
        if loss < least or not counts.absent:
            least = loss
            save_plan(world, plan, search.best)
    for request in world.pool[: world.clock.waiting if iteration else 0]:
        plan.links[2 * request].vehicle = plan.links[2 * request + 1].vehicle = NONE
    counts.absent = 0
    restore_plan(world, plan, search.best)


@compiled
def _list_stops(world: World, plan: Plan, stops: IntArray, absences: IntArray) -> tuple[int, int]:
    """Write the open stops to `stops`. Returns their number, and that of the movable ones."""
    count = movable = 0
    for route in plan.routes[: world.clock.opened]:
        stop = plan.links[route.head].next
        while stop != route.tail:
            stops[count], absences[stop] = stop, 0
            count, movable = count + 1, movable + is_movable(plan, stop)
            stop = plan.links[stop].next
    return count, movable


@compiled
def _cut_fleet(routing: Routing, options: Parameters, trial: Trial, search: _Search) -> int:
    """Leave the plan with the fewest vehicles in `search.best`; return the iterations used."""
    world, plan = routing.world, routing.plan
    iteration, limit, large = 0, 0, len(search.stops) > _LARGE
    share = options.fleet_share
    if large and options.vehicles_first:
        share *= 2.0 - share
    planned, watch = search.planned, search.watch
    while iteration % _CHECK_EVERY or progress(world.clock, iteration, planned, watch) < share:
        if trial.counts[0].absent == 0:
            save_plan(world, plan, search.best)
            if not _dissolve(world, plan, trial, search):
                break
            limit = vehicles_in_service(world, plan)
        _try_absent(routing, trial, search, limit, iteration)
        iteration += 1
    if trial.counts[0].absent == 0:
        save_plan(world, plan, search.best)
    return iteration


@inlined
def _queueing(world: World, plan: Plan, trial: Trial) -> float:
    return queueing_cost(world, plan, trial.nearest, trial.keys) if world.rules.docks else 0.0


@compiled
def _anneal(
    routing: Routing, options: Parameters, trial: Trial, search: _Search, iteration: int
) -> float:
    """Improve `search.best`, and return its cost."""
    world, plan = routing.world, routing.plan
    cost = least = restore_plan(world, plan, search.best) + _queueing(world, plan, trial)
    limit, driving = vehicles_in_service(world, plan), 0.0
    for stop in search.stops:
        driving += plan.links[stop].cost
    first = done = progress(world.clock, iteration, search.planned, search.watch)
    while done < 1.0:
        cooling = (options.cold / max(options.hot, 1e-12)) ** ((done - first) / (1.0 - first))
        temperature = options.hot * driving / len(search.stops) * cooling
        for _ in range(_CHECK_EVERY):
            trial.counts[0].absent = 0
            seed = search.stops[below(world.clock, len(search.stops))]
            keep = ruin(world, plan, trial, seed, options.removed)
            most = cost - temperature * math.log(uniform(world.clock))
            budget = most - plan_cost(world, plan)
            keep = keep and recreate(world, plan, trial, limit, options.blink, budget)
            queueing = _queueing(world, plan, trial) if keep else 0.0
            keep = keep and (queueing == 0.0 or plan_cost(world, plan) + queueing < most)
            settle(world, plan, trial, keep)
            if keep:
                cost = plan_cost(world, plan) + queueing
                if cost < least - 1e-7:
                    least = cost
                    save_plan(world, plan, search.best)
                    if options.vehicles_first:
                        limit = vehicles_in_service(world, plan)
        iteration += _CHECK_EVERY
        done = progress(world.clock, iteration, search.planned, search.watch)
    return least


@allocating
def sisr(routing: Routing, options: Parameters) -> None:
    watch = start_watch(options.seconds)
    world, plan = routing.world, routing.plan
    if world.rules.committed_routes:
        planned = options.iterations * world.clock.waiting * min(world.clock.waiting / 20, 1.0)
        heat = options.wave_hot, options.wave_cold
        effort = Effort(planned, watch, options.removed, options.blink, *heat)
        if route_wave(routing, effort):
            return
    if world.rules.by_visits:
        planned = options.iterations * max(world.clock.known - world.clock.first_new, 5)
        heat = options.visit_hot, options.visit_cold
        if route_visits(routing, VisitEffort(planned, watch, options.blink, *heat)):
            return
    insert_new(routing)
    cost = refresh_all(world, plan)
    stops, absences = per_stop(world), per_stop(world)
    count, movable = _list_stops(world, plan, stops, absences)
    if count == 0:
        return
    # A plan with few movable stops has few variants, and needs less search.
    new = max(world.clock.known - world.clock.first_new, 1)
    planned = options.iterations * new * min(movable * movable / 400 + 0.02, 1.0)
    trial, start, best = new_trial(world, plan), snapshot(world, plan), snapshot(world, plan)
    removed, blink, absent = options.removed, options.blink, per_stop(world)
    search = _Search(stops[:count], best, absences, absent, planned, watch, removed, blink)
    if world.rules.constrained and world.rules.closed:
        _serve_more(routing, trial, search, options.fleet_share)
        count, cost = _list_stops(world, plan, stops, absences)[0], plan_cost(world, plan)
        save_plan(world, plan, start)
        search = _Search(stops[:count], best, absences, absent, planned, watch, removed, blink)
    cost += _queueing(world, plan, trial)
    used = _cut_fleet(routing, options, trial, search) if world.rules.vehicle_cost > 0.0 else 0
    better = _anneal(routing, options, trial, search, used) < cost - 1e-7
    restore_plan(world, plan, search.best if better or options.vehicles_first else start)


def _too_large(day: Instance) -> str | None:
    if not (day.waves and day.waves.period and len(day) > _MOST_IN_WAVES):
        return None
    return (
        f"up to {_MOST_IN_WAVES:,} orders a day in waves, and this has {len(day):,}. "
        "Take insertion, or split the day by area."
    )


SISR = Method(
    sisr,
    {
        "iterations": 200,
        "seconds": 0,
        "fleet_share": 0.4,
        "vehicles_first": 0,
        "removed": 10,
        "blink": 0.01,
        "hot": 0.3,
        "cold": 0.03,
        "wave_hot": 0.5,
        "wave_cold": 0.02,
        "visit_hot": 0.4,
        "visit_cold": 0.04,
    },
    # A whole day is worth a long, hot search; at a call, the plan is already good.
    static={"iterations": 3000, "hot": 3.0, "cold": 0.05},
    too_large=_too_large,
)
