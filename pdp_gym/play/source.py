"""Where events come from. The source holds the future: the calls to come, the cancellations, and
the true times of legs and services, which it draws or is told. The engine has no way to reach
it."""

import math
from typing import NamedTuple

from pdp_gym.core.events.arrivals import service_start, service_time
from pdp_gym.core.events.calls import receive, receive_terms
from pdp_gym.core.events.cancellation import cancel, vehicle_bound_for
from pdp_gym.core.events.docks import due_at_docks, pass_on_dock
from pdp_gym.core.schedule.travel import duration, effort_between, round_up
from pdp_gym.core.state.constraints import OrderTerms
from pdp_gym.core.state.containers import Entry, pop, push
from pdp_gym.core.state.engine import Engine, Phase
from pdp_gym.core.state.randomness import is_drawn, static_count
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import NONE
from pdp_gym.model.instance import Request
from pdp_gym.model.visits import DEPOT_VISIT, DOCK_VISIT
from pdp_gym.play.event_queue import Event, set_due, widen
from pdp_gym.play.noise import Chance, random_factor, uniforms
from pdp_policies._jit import (
    Extra,
    IntArray,
    Rare,
    Records,
    bundle,
    compiled,
    deferred,
    inlined,
    prefetch,
    record,
)


@record
class Recording:
    """An instance, beyond its settings. A field that ends in `_at` is an offset into an array."""

    noise: float  # the standard deviation of the logarithm of the random factor
    cancel_rate: float
    pay_per_order: float
    pay_per_minute: float
    cancels: Extra  # any request may be cancelled
    is_certain: int  # none may, and there is no noise
    is_reported: Rare  # arrivals and service ends are told from outside
    requests: int
    requests_at: int
    specs_at: int
    periods_at: int
    docks_at: int
    matrix_at: int
    keys: int  # of vehicles that have ids
    keys_at: int
    terms_at: int
    vehicle_terms_at: int


@record
class RequestScenario:
    """What is in store for a request."""

    call: float
    original_call: float
    delay_from: float
    cancel: float
    key: int  # to its random draws
    whole: int  # as in `Order`
    by_call: int  # of the k-th record: the request that is called k-th


@record
class TrueLeg:
    effort: float
    since: float  # if times are reported: the effort is that of the way from this time on
    arrive: float  # if times are reported: infinite until this one is
    finish: float  # as reported
    estimate: float  # of the arrival, until it is reported
    is_untold: int  # nobody outside has heard that it began


@record
class SourceState:
    next_call: float
    next_cancellation: float
    until: float  # the engine pauses after this time
    next_event: float  # when it has paused
    job: int
    seed: int  # of random times and cancellations
    told: int  # the calls that the engine has been told
    calls: int
    early: int  # the first calls, which come at the start whatever their own time
    cancellations: int
    leaves: int  # of the queue
    keeps_turns: int  # it pauses for the report of a visit that takes no time


@bundle
class Source(NamedTuple):
    state: SourceState
    recording: Recording
    requests: Records[Request]
    scenarios: Records[RequestScenario]
    terms: Records[OrderTerms]
    vehicle_keys: IntArray
    sequence: IntArray
    """The requests in the order of their calls, and as much scratch space."""
    cancellations: Records[Entry]
    legs: Records[TrueLeg]
    queue: Records[Event]
    """It holds the true times of arrivals, and so it lies on this side."""


@inlined
def note_next_call(engine: Engine, source: Source) -> None:
    state = source.state
    if state.told < state.early:
        state.next_call = engine.world.rules.start
    elif state.told < state.calls:
        index = source.sequence[state.told]
        state.next_call = source.scenarios[index].call
        prefetch(source.requests, index, index + 1)
    else:
        state.next_call = math.inf


@inlined
def start_source(engine: Engine, source: Source, share: float, seed: int) -> None:
    """`share` of the requests, picked by the seed, are called at the start."""
    state, sequence, count = source.state, source.sequence, source.recording.requests
    wanted, listed = static_count(share, count), 0
    for index in range(count if wanted else 0):
        drawn = wanted > 0 and is_drawn(seed, index, wanted, count - index)
        is_early = drawn or source.scenarios[index].call <= engine.world.rules.start
        sequence[listed], sequence[count + index] = index, is_early
        wanted, listed = wanted - drawn, listed + is_early
    state.early = listed
    for scenario in source.scenarios[:count]:
        if not (state.early and sequence[count + scenario.by_call]):
            sequence[listed], listed = scenario.by_call, listed + 1
    state.told, state.calls, state.seed, state.cancellations = 0, count, seed, 0
    state.next_cancellation = state.until = math.inf
    state.leaves = widen(source.queue, 0, 0)
    note_next_call(engine, source)


@deferred(Feature.CANCELLATIONS)
def _plan_cancellation(engine: Engine, source: Source, index: int) -> None:
    """At the cancel rate, a request with no time of its own gets one before its pickup closes."""
    state, scenario, time = source.state, source.scenarios[index], source.scenarios[index].cancel
    chance, share = uniforms(state.seed, scenario.key, Chance.CANCELLATION.value)
    if time == math.inf and chance < source.recording.cancel_rate:
        last = min(source.requests[index].pickup_close, engine.world.rules.end)
        time = scenario.original_call + share * max(last - scenario.original_call, 0.0)
    if time < math.inf:
        entry = round_up(engine.world, time), 0.0, state.told, state.told
        state.cancellations = push(source.cancellations, state.cancellations, entry)
        state.next_cancellation = source.cancellations[0].time


@inlined
def tell_call(engine: Engine, source: Source) -> None:
    index = source.sequence[source.state.told]
    engine.world.clock.now = source.state.next_call
    if engine.world.rules.constrained:
        receive_terms(engine, source.terms[index])
    engine.calls[engine.control.calls].whole = source.scenarios[index].whole
    receive(engine, source.requests[index], index, source.scenarios[index].delay_from)
    if source.recording.cancels:
        _plan_cancellation(engine, source, index)
    source.state.told += 1
    note_next_call(engine, source)


@inlined
def cancel_at(engine: Engine, source: Source, call: int, time: float) -> None:
    """The engine first learns whether a vehicle has got to the pickup by then."""
    vehicle = vehicle_bound_for(engine, call)
    if vehicle != NONE and source.legs[vehicle].arrive <= time:
        engine.legs[vehicle].arrive = source.legs[vehicle].arrive
    cancel(engine, call, time)


@deferred(Feature.CANCELLATIONS)
def tell_cancellation(engine: Engine, source: Source) -> None:
    state, first = source.state, source.cancellations[0]
    cancel_at(engine, source, first.call, first.time)
    state.cancellations = pop(source.cancellations, state.cancellations)
    state.next_cancellation = source.cancellations[0].time if state.cancellations else math.inf


@deferred(Feature.DIVERSION)
def tell_positions(engine: Engine, source: Source) -> None:
    """How far each vehicle on its way has come."""
    now = engine.world.clock.now
    for vehicle in range(engine.control.enrolled):
        leg, truth = engine.legs[vehicle], source.legs[vehicle]
        if engine.vehicles[vehicle].phase == Phase.ARRIVE and truth.arrive <= now:
            leg.arrive = truth.arrive
        elif engine.vehicles[vehicle].phase == Phase.ARRIVE:
            since = truth.since if source.recording.is_reported else leg.leave
            done = effort_between(engine.world, since, now)
            leg.driven = done / truth.effort if done < truth.effort else 1.0


@compiled
def _draw_factor(engine: Engine, source: Source, vehicle: int, of_service: bool) -> float:
    leg, keys = engine.legs[vehicle], source.vehicle_keys
    key, chance = keys[vehicle] if vehicle < len(keys) else vehicle, Chance.WAY_HOME.value
    if leg.target != NONE:
        key = source.scenarios[engine.tickets[leg.target // 2]].key
        chance = (Chance.SERVICE.value if of_service else Chance.LEG.value) + leg.target % 2
    elif leg.code != DEPOT_VISIT:
        chance = Chance.STANDBY_MOVE.value + engine.vehicles[vehicle].standby_moves - 1
    return random_factor(source.recording.noise, source.state.seed, key, chance)


@deferred(Feature.REPORTS)
def _reported_time(engine: Engine, source: Source, vehicle: int) -> float:
    """`_true_time` as far as it has been reported, and otherwise infinity."""
    leg, truth = engine.legs[vehicle], source.legs[vehicle]
    if leg.is_new:
        truth.effort, truth.since, truth.estimate = leg.effort, leg.leave, leg.expected
        truth.arrive, truth.is_untold, leg.is_new = math.inf, 1, 0
        is_instant = leg.start + service_time(engine, vehicle) <= engine.world.clock.now
        is_instant |= leg.code == DOCK_VISIT and leg.expected <= engine.world.clock.now
        if is_instant and source.state.keeps_turns:  # in a simulation, it would be next again
            source.state.until = -math.inf
    if (leg.code < 0 and leg.code != DOCK_VISIT) or truth.arrive == math.inf:
        return service_start(engine, vehicle, truth.arrive)
    if engine.vehicles[vehicle].phase == Phase.FINISH:
        if engine.plan.routes[vehicle].dock != NONE and truth.finish < math.inf:  # it has queued
            leg.start = max(leg.start, truth.finish - service_time(engine, vehicle))
        return truth.finish
    return min(service_start(engine, vehicle, truth.arrive), truth.finish)


@deferred(Feature.RANDOM_TIMES)
def _uncertain_time(engine: Engine, source: Source, vehicle: int) -> float:
    """`_true_time` where it is reported or drawn."""
    if source.recording.is_reported:
        return _reported_time(engine, source, vehicle)
    leg, truth, service = engine.legs[vehicle], source.legs[vehicle], service_time(engine, vehicle)
    if engine.vehicles[vehicle].phase == Phase.FINISH:
        factor = _draw_factor(engine, source, vehicle, True) if service else 1.0
        return leg.start + service * factor
    if leg.is_new:
        truth.effort, leg.is_new = leg.effort * _draw_factor(engine, source, vehicle, False), 0
        truth.arrive = leg.leave + duration(engine.world, leg.leave, truth.effort)
    return service_start(engine, vehicle, truth.arrive)


@inlined
def _true_time(engine: Engine, source: Source, vehicle: int) -> float:
    """When a vehicle's service begins, or ends. If nothing can come between the two, the engine
    hears of both at the end."""
    if engine.world.rules.uncertain:
        return _uncertain_time(engine, source, vehicle)
    leg, truth, service = engine.legs[vehicle], source.legs[vehicle], service_time(engine, vehicle)
    if engine.vehicles[vehicle].phase == Phase.FINISH:
        return leg.start + service
    if leg.is_new:
        truth.effort, truth.arrive, leg.is_new = leg.effort, leg.expected, 0
    start = service_start(engine, vehicle, truth.arrive)
    return start + service if source.recording.is_certain else start


@deferred(Feature.DOCKS)
def _with_queues(engine: Engine, source: Source, vehicle: int, time: float) -> float:
    """When a vehicle is due, if docks may run short. Its dock may pass to the next in the queue."""
    follower = pass_on_dock(engine, vehicle, time)
    if follower != NONE:
        start = service_start(engine, follower, source.legs[follower].arrive)
        set_due(source.queue, source.state.leaves, follower, max(start, engine.world.clock.now))
    if source.recording.is_reported or engine.vehicles[vehicle].phase != Phase.ARRIVE:
        return time
    return due_at_docks(engine, vehicle, time)


@inlined
def keeps_its_time(engine: Engine, source: Source, vehicle: int) -> bool:
    """Whether a vehicle is at or bound for an order's stop, at times that no router can alter."""
    rules, leg = engine.world.rules, engine.legs[vehicle]
    may_change = rules.docks | rules.by_visits | rules.constrained | source.recording.is_reported
    return (leg.code >= 0) & (leg.is_new | may_change == 0)


@compiled
def schedule(engine: Engine, source: Source, vehicle: int) -> float:
    """Enter a vehicle's next event in the queue, and return its time."""
    state = engine.vehicles[vehicle]
    time = state.due if state.phase < Phase.ARRIVE else _true_time(engine, source, vehicle)
    if engine.world.rules.docks:
        time = _with_queues(engine, source, vehicle, time)
    time = max(time, engine.world.clock.now)
    set_due(source.queue, source.state.leaves, vehicle, time)
    return time
