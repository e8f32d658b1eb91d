"""Futures for a day in play, drawn from past days. Nothing here reads the day's own future."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pdp_gym.core.schedule.travel import round_up
from pdp_gym.core.state.containers import push
from pdp_gym.core.state.engine import Engine, Phase
from pdp_gym.core.state.randomness import scramble
from pdp_gym.core.state.world import NONE
from pdp_gym.model.instance import ENDS, Instance
from pdp_gym.model.order_rules import NO_RULES, OrderRules
from pdp_gym.model.refusals import RequestFaults
from pdp_gym.play.packing import joined_records, pack_instances
from pdp_gym.play.source import Source, note_next_call, schedule
from pdp_gym.play.storage import ProblemData, StateBatch, open_engine, open_source
from pdp_gym.play.terms import order_terms
from pdp_policies._jit import compiled, inlined
from pdp_policies.common.errors import InputError
from pdp_policies.common.geography import to_degrees, to_plane
from pdp_policies.demand.outlook import COLUMNS

_SETTINGS = (
    *("start", "end", "fleet", "costs", "windows", "travel", "origin", "docks"),
    *("waves", "meals", "factories"),
)
_TRIES = 500  # to draw a time that has not passed yet


class Future(NamedTuple):
    """A whole day: the requests called so far, in their order in the day, and then drawn ones."""

    requests: Any
    scenarios: Any
    called: np.ndarray
    """The index in the real day of each request called so far."""
    seed: int
    """Of its random times and cancellations, and of the router's choices."""
    rules: Sequence[OrderRules]
    """Empty, as `terms` is, on a day without side constraints."""
    terms: Any


class PastOrders:
    """The orders of past days, as they would be on `day`. A day in waves that has an outlook is in
    a town of its own, and takes its orders from that."""

    def __init__(self, day: Instance, past: Sequence[Instance]) -> None:
        if not day.outlook and not past:
            raise InputError(
                f"{day.name}: a future is drawn from whole past days, and there are none. Give "
                "history= with such days, or more instances of this class."
            )
        moved = _outlook_days(day) if day.outlook else [_moved(other, day) for other in past]
        usable = [other for other in moved if other]
        if not usable:
            raise InputError(f"{day.name}: none of the past days' orders could be served on it.")
        packed = pack_instances(usable)
        order = packed["scenarios"]["call"].argsort(kind="stable")
        self.requests, self.scenarios = packed["requests"][order], packed["scenarios"][order]
        self._day_of = np.repeat(np.arange(len(usable)), list(map(len, usable)))[order]
        self._no_terms = packed["terms"][:0]
        rules = [own for past in usable for own in past.order_rules or [NO_RULES] * len(past)]
        self._rules: list[OrderRules] = (
            [rules[index] for index in order.tolist()] if day.is_constrained else []
        )
        self._days, self._calls = len(moved), self.scenarios["call"].copy()
        self._cancel_delays = np.sort(self.scenarios["cancel"] - self._calls)
        self._day = day.end, day.cancel_rate
        self.has_cancellations = bool(self._cancel_delays[0] < math.inf)

    def draw(
        self,
        day: Instance,
        source: Source,
        now: float,
        until: float,
        share: float,
        rng: np.random.Generator,
    ) -> Future:
        """As many orders as one past day had from now `until` then, picked from those of all past
        days. The static `share` of them is left out, since today's has been called already.
        Of `day`, only the settings and the requests called so far are read."""
        called = np.sort(source.sequence[: source.state.told])
        first, end = np.searchsorted(self._calls, [now, until], "right")
        count = np.count_nonzero(self._day_of[first:end] == rng.integers(self._days))
        drawn = np.sort(rng.integers(first, max(end, first + 1), rng.binomial(count, 1 - share)))
        requests = _joined(np.asarray(source.requests)[called], self.requests[drawn])
        scenarios = _joined(np.asarray(source.scenarios)[called], self.scenarios[drawn])
        scenarios["whole"][len(called) :] = 0  # parts are drawn one by one
        known = scenarios[: len(called)]
        np.minimum(known["call"], now, out=known["call"])
        cancels = self._cancellations(requests[: len(called)], known, now, rng)
        known["cancel"] = np.where(known["cancel"] <= now, known["cancel"], cancels)
        scenarios["key"] = rng.integers(2**32, size=len(scenarios))
        scenarios["by_call"] = scenarios["call"].argsort(kind="stable")
        seed = int(rng.integers(2**32))
        return Future(requests, scenarios, called, seed, *self._rules_of(day, called, drawn))

    def _rules_of(
        self, day: Instance, called: np.ndarray, drawn: np.ndarray
    ) -> tuple[list[OrderRules], Any]:
        if not day.is_constrained:
            return [], self._no_terms
        rules = [day.order_rules[index] if day.order_rules else NO_RULES for index in called]
        rules += [self._rules[index] for index in drawn]
        if not rules:
            return [], self._no_terms
        if rules[0].unserved_cost is None:  # so that the engine goes on as it began
            rules[0] = rules[0]._replace(unserved_cost=day.costs.unserved)
        return rules, order_terms(rules, day.legend(), day.costs.unserved)

    def _cancellations(
        self, requests: np.ndarray, known: np.ndarray, now: float, rng: np.random.Generator
    ) -> np.ndarray:
        """For orders that have not been cancelled so far: as long after the call as a past order
        that lasted as long was cancelled; or else at the day's cancel rate."""
        (end, rate), delays, since = self._day, self._cancel_delays, known["original_call"]
        first = np.searchsorted(delays, np.maximum(now - since, 0), "right")
        picked = first + (rng.random(len(known)) * (len(delays) - first)).astype(int)
        recorded = since + np.where(first < len(delays), delays.take(picked, mode="clip"), math.inf)
        last, start = np.minimum(requests["pickup_close"], end), np.maximum(since, now)
        ahead = rate * np.maximum(last - start, 0) / np.maximum(last - since, 1e-9)
        comes = rng.random(len(known)) * (1 - rate + ahead) < ahead
        random = np.where(comes, start + rng.random(len(known)) * (last - start), math.inf)
        return np.where(recorded < math.inf, recorded, random)


def _joined(records: np.ndarray, more: np.ndarray) -> np.ndarray:
    return joined_records([records.tobytes(), more.tobytes()], records.dtype)


def _moved(past: Instance, day: Instance) -> Instance | None:
    """A past day's orders under the settings of `day`, without those that it would refuse."""
    own, other = (one.travel.times if one.travel else () for one in (day, past))
    if day.travel and own is not other and not np.array_equal(own, other):
        raise InputError(
            f"{day.name}: the past day {past.name} has another travel matrix, so its orders "
            "have no place in this one. Give past days that share the matrix."
        )
    changes = {n: getattr(day, n) for n in _SETTINGS if getattr(day, n) != getattr(past, n)}
    if "origin" in changes and day.origin and past.origin:
        for end in ENDS:
            degrees = to_degrees(past.requests[f"{end}_x"], past.requests[f"{end}_y"], past.origin)
            changes[f"{end}_x"], changes[f"{end}_y"] = to_plane(*degrees, day.origin)
    try:
        return past.replace(**changes) if changes else past
    except RequestFaults as error:
        sound = [index for index in range(len(past)) if index not in error.faults]
        return _moved(past.subset(sound), day) if sound else None


def _outlook_days(day: Instance) -> list[Instance | None]:
    """The outlook's orders, dealt out to as many days as it stands for."""
    assert day.outlook
    count, settings = max(round(day.outlook.days), 1), {n: getattr(day, n) for n in _SETTINGS}
    hands = np.random.default_rng(0).integers(count, size=len(day.outlook.orders))
    depot = {"pickup_x": day.fleet.depot[0], "pickup_y": day.fleet.depot[1]}
    depot["pickup_place"] = day.travel.depot if day.travel else 0

    def made(orders: np.ndarray) -> Instance | None:
        if not len(orders):
            return None
        names = (name if name in ("call", "load") else f"delivery_{name}" for name in COLUMNS)
        try:
            return Instance.from_arrays(dict(zip(names, orders.T, strict=True)) | depot, **settings)
        except RequestFaults as error:
            return made(np.delete(orders, list(error.faults), axis=0))

    return [made(day.outlook.orders[hands == hand]) for hand in range(count)]


def as_instance(future: Future, day: Instance) -> Instance:
    """The day with this future. Its drawn requests are called `future-1`, `future-2`, and so on."""
    ids: list[Any] = [day.ids[index] for index in future.called.tolist()]
    taken, numbers = set(ids), range(1, len(future.requests) + 1)
    ids += [id for number in numbers if (id := f"future-{number}") not in taken]
    return day.replace(
        requests=future.requests,
        ids=tuple(ids[: len(future.requests)]),
        nodes=(),
        part_of=[whole or None for whole in future.scenarios["whole"].tolist()],
        order_rules=tuple(future.rules),
        cancelled_at=np.maximum(future.scenarios["cancel"], future.requests["call"]),
        original_calls=(),
        kin="",
    )


def copy_day(source: StateBatch, slot: int, target: StateBatch, to: int, called: Any) -> None:
    """Copy a day's state to a slot of any size, and renumber its tickets as a `Future` does."""
    for name in StateBatch._fields:
        if name not in ("ahead", "work", "log"):
            old, new = getattr(source, name)[slot : slot + 1], getattr(target, name)[to : to + 1]
            shared = tuple(map(slice, map(min, old.shape, new.shape)))
            new[shared] = old[shared]
    clock, control = target.clocks[to], target.controls[to]
    for tickets in (
        target.tickets[to, : clock.known],
        target.buffer[to, : control.buffered]["ticket"],
    ):
        tickets[:] = np.searchsorted(called, tickets)
    codes = target.legs[to, : control.enrolled]["code"]
    codes[:] = np.where(codes < 0, codes, 2 * np.searchsorted(called, codes // 2) + codes % 2)
    order = source.sequence[slot, : source.sources[slot].told]
    target.sequence[to] = np.arange(target.sequence.shape[1])
    target.sequence[to, : len(order)] = np.searchsorted(called, order)


@inlined
def _redraw(engine: Engine, source: Source, vehicle: int) -> None:
    """Draw the end of a vehicle's leg or service anew, given that it has not come yet. An arrival
    that the engine has heard of stays, and so does a speed that reported positions have shown."""
    leg, phase, rules = engine.legs[vehicle], engine.vehicles[vehicle].phase, engine.world.rules
    is_known = leg.arrive < math.inf or (rules.divert and engine.control.routed_at > leg.leave)
    is_open = phase == Phase.FINISH or (phase == Phase.ARRIVE and not is_known)
    seed = source.state.seed
    for _ in range(_TRIES if is_open and source.recording.noise else 0):
        if phase == Phase.ARRIVE:
            source.state.seed, leg.is_new = scramble(source.state.seed + 1), 1
        elif leg.target != NONE:  # the end of a service is not stored, so its key must change
            source.scenarios[engine.tickets[leg.target // 2]].key += 1
        if schedule(engine, source, vehicle) > engine.world.clock.now:
            break
    source.state.seed = seed
    if phase >= Phase.ARRIVE:
        schedule(engine, source, vehicle)


@compiled
def enter_future(data: ProblemData, batch: StateBatch, slot: int, seed: int) -> None:
    """Make a slot that `copy_day` has filled go on with its job's `Future`, and its policy."""
    engine, source = open_engine(data, batch, slot), open_source(data, batch, slot)
    state, clock = source.state, engine.world.clock
    state.seed, clock.random, state.cancellations = seed, scramble(seed), 0
    state.calls, state.early = source.recording.requests, 0
    for call in range(state.told):
        time = source.scenarios[source.sequence[call]].cancel
        if clock.now < time < math.inf and engine.calls[call].cancelled == math.inf:
            entry = round_up(engine.world, time), 0.0, call, call
            state.cancellations = push(source.cancellations, state.cancellations, entry)
    state.next_cancellation = source.cancellations[0].time if state.cancellations else math.inf
    note_next_call(engine, source)
    for vehicle in range(engine.control.enrolled):
        _redraw(engine, source, vehicle)
    for index in range(len(engine.members)):
        member, tally = engine.members[index], engine.tallies[index]
        tally.profile_at, tally.profile_end = member.profile_at, member.profile_end
