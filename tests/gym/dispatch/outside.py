"""A simulator that shares no code with the engine, and is driven by a dispatcher."""

import heapq
import itertools
import math

import numpy as np

from pdp_gym import Dispatcher

_SETTINGS = ("start", "end", "fleet", "costs", "windows", "travel", "group", "waves", "meals")


def dispatcher_for(day, *arguments, **options):
    settings = {
        name: getattr(day, name) for name in (*_SETTINGS, "origin", "outlook", "docks", "factories")
    }
    return Dispatcher(*arguments, **options, **settings)


def records_of(day):
    rows = zip(day.ids, day.requests.tolist(), strict=True)
    plain = [
        {"id": id, **dict(zip(day.requests.dtype.names, row, strict=True))} for id, row in rows
    ]
    for record, rules in zip(plain, day.order_rules, strict=False):
        record |= rules.to_fields()
    for record, whole in zip(plain, day.part_of, strict=False):
        record["part_of"] = whole
    return plain


class Outside:
    """Tells a day's events in the order of time. Each leg and service takes `stretch()` times as
    long as planned. `meddle(self, plan)` may add events after each plan."""

    def __init__(self, day, dispatcher, stretch=None, meddle=None):
        self.day, self.dispatcher, self.stretch, self.meddle = day, dispatcher, stretch, meddle
        self.events, self.count, self.legs, self.plans = [], itertools.count(), {}, []
        self.wake = None
        for record in records_of(day):
            self.at(max(record["call"], day.start), "add_order", record)
        for id, time in zip(day.ids, day.cancelled_at, strict=False):
            if time < math.inf:
                self.at(time, "cancel", id, time)

    def at(self, time, name, *arguments, leg=None):
        heapq.heappush(self.events, (time, next(self.count), name, arguments, leg))

    def send(self, visit):
        self.legs[visit.vehicle] = visit  # it replaces a leg that was turned
        arrive, end = visit.arrive, visit.end
        if self.stretch:
            arrive = visit.leave + (visit.arrive - visit.leave) * self.stretch()
            opens = visit.start if visit.start > visit.arrive else arrive
            end = max(arrive, opens) + (visit.end - visit.start) * self.stretch()
        self.at(arrive, "arrived", visit.vehicle, arrive, leg=visit)
        if visit.request is not None:
            self.at(end, "finished", visit.vehicle, end, leg=visit)

    def step(self):
        times = [self.events[0][0]] if self.events else []
        now = min(times + [self.wake] * (self.wake is not None))
        while self.events and self.events[0][0] == now:
            _, _, name, arguments, leg = heapq.heappop(self.events)
            if leg is None or self.legs[leg.vehicle] is leg:
                getattr(self.dispatcher, name)(*arguments)
        plan = self.dispatcher.plan(now)
        self.wake = plan.call_again_at
        self.plans.append(plan)
        for visit in plan.departures:
            self.send(visit)
        if self.meddle:
            self.meddle(self, plan)

    def run(self):
        for _ in range(2000 + 100 * len(self.day)):
            if not self.events and self.wake is None:
                return self.dispatcher.result()
            self.step()
        raise AssertionError(f"the day does not end: {self.plans[-3:]}")


def assert_same_day(live, simulated):
    def visits(result):
        return [visit for route in result.routes for visit in route]

    assert live.vehicle_ids == simulated.vehicle_ids
    assert [visit[:2] for visit in visits(live)] == [visit[:2] for visit in visits(simulated)]
    assert np.allclose([v[2:] for v in visits(live)], [v[2:] for v in visits(simulated)])
    assert live.lost == simulated.lost
    assert math.isclose(live.cost, simulated.cost, abs_tol=1e-6)
