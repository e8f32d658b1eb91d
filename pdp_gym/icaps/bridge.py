"""One day of the simulator, on a `Dispatcher`.

The simulator shows only how things stand at each decision. But a visit lasts longer than a period,
so each is seen with its true arrival and its true end, and can be reported from those.
"""

import heapq
import itertools
import math
from typing import Any

from pdp_gym.dispatch.dispatcher import Dispatcher
from pdp_gym.dispatch.plans import DispatchPlan, PlannedVisit
from pdp_gym.formats.benchmarks.icaps import FactoryNetwork
from pdp_gym.icaps.messages import PERIOD, FactoryVisit, Item, Routes, Snapshot, Truck, in_loads
from pdp_gym.model.presets import factory_requests, factory_settings
from pdp_policies.common.errors import InputError


class FactoryBridge:
    """`players` are the policy, the router and the seed."""

    def __init__(self, players: tuple[Any, ...], network: FactoryNetwork, first: Snapshot) -> None:
        fleet = [(t.id, t.capacity, network.rows[t.cur_factory_id]) for t in first.trucks]
        settings = factory_settings(network.docks, network.travel, fleet)
        self._dispatcher, self._network = Dispatcher(*players, **settings), network
        self._midnight, self._now, self._again = first.time - PERIOD, 0.0, math.inf
        self._parts: dict[Any, list[str]] = {}
        """For each of the dispatcher's orders, the ids of its items."""
        self._known = set[str]()
        self._reports: list[tuple[float, int, bool, PlannedVisit]] = []
        """A heap of times, each with whether the leg is then finished, and not just driven."""
        self._count = itertools.count()
        self._unseen: dict[Any, PlannedVisit] = {}
        """By vehicle, a visit that it has arrived for, and the simulator has not yet shown."""
        self._queueing = set[Any]()
        """The vehicles whose visit has been shown, and whose services have not begun."""
        self._sent: Routes = {}

    def routes(self, snapshot: Snapshot) -> Routes:
        """Call this at every decision."""
        self._add_orders(snapshot)
        plan = self._catch_up(snapshot)
        self._sent = {t.id: self._route(snapshot, t, plan.routes[t.id]) for t in snapshot.trucks}
        return self._sent

    def _add_orders(self, snapshot: Snapshot) -> None:
        capacity, rows = max(truck.capacity for truck in snapshot.trucks), self._network.rows
        for order, items in snapshot.orders().items():
            loads = [] if order in self._known else in_loads(items, capacity)
            self._known.add(order)
            for number, load in enumerate(loads, 1):
                first, id = load[0], f"{order}/{number}" if len(loads) > 1 else order
                record = factory_requests(
                    self._network.docks,
                    (rows[first.pickup_factory_id], rows[first.delivery_factory_id]),
                    first.creation_time - self._midnight,
                    first.committed_completion_time - self._midnight,
                    sum(item.demand for item in load),
                    (sum(item.load_time for item in load), sum(item.unload_time for item in load)),
                )
                self._parts[id] = [item.id for item in load]
                self._again = min(self._again, max(record["call"], self._now))
                self._dispatcher.add_order(
                    record | {"id": id, "part_of": None if id == order else order}
                )

    def _expect(self, time: float, is_finished: bool, leg: PlannedVisit) -> None:
        heapq.heappush(self._reports, (time, next(self._count), is_finished, leg))

    def _look_for_visit(self, truck: Truck) -> None:
        """Its services come at the visit's end, after the queue and the time of the visit."""
        leg, now = self._unseen[truck.id], truck.update_time - self._midnight
        arrival = truck.arrive_time_at_current_factory - self._midnight
        end = truck.leave_time_at_current_factory - self._midnight
        if (
            self._network.rows.get(truck.cur_factory_id) == leg.place
            and leg.arrive == arrival < end
        ):
            self._expect(end - self._sent[truck.id][0].service_time, True, leg)
            self._queueing.add(self._unseen.pop(truck.id).vehicle)
        elif leg.arrive < now:
            raise InputError(f"{truck.id} did not arrive at {leg.arrive:g}, as its plan had it.")

    def _catch_up(self, snapshot: Snapshot) -> DispatchPlan:
        """Report all that has happened since the last decision, in order, and make this one."""
        now, trucks = snapshot.time - self._midnight, {t.id: t for t in snapshot.trucks}
        for id in list(self._unseen):
            self._look_for_visit(trucks[id])
        while True:
            time = min(self._reports[0][0] if self._reports else now, self._again, now)
            while self._reports and self._reports[0][0] <= time:
                _, _, is_finished, leg = heapq.heappop(self._reports)
                self._report(trucks[str(leg.vehicle)], leg, time, is_finished)
            plan, self._now = self._dispatcher.plan(time), time
            for leg in plan.departures:
                self._expect(leg.arrive, False, leg)
            self._again = math.inf if plan.call_again_at is None else plan.call_again_at
            if time == now and not (self._reports and self._reports[0][0] <= now):
                return plan

    def _report(self, truck: Truck, leg: PlannedVisit, time: float, is_finished: bool) -> None:
        if is_finished:
            self._dispatcher.finished(truck.id, time)
            self._queueing.discard(truck.id)
            return
        self._dispatcher.arrived(truck.id, time)
        if leg.kind == "dock":
            self._unseen[truck.id] = leg
            self._look_for_visit(truck)
        else:
            self._expect(leg.end, True, leg)

    def _route(
        self, snapshot: Snapshot, truck: Truck, stops: list[PlannedVisit]
    ) -> list[FactoryVisit]:
        """The visits that it has not arrived for. A destination is final, so those that follow on
        an empty vehicle are kept back, unless it is about to leave or an order is due."""
        visits: list[FactoryVisit] = []
        for stop in stops[truck.id in self._queueing :]:
            if stop.kind == "dock":
                visits.append(FactoryVisit(self._network.docks[stop.place].name))
            elif visits:
                items: list[Item] = [snapshot.items[id] for id in self._parts[stop.request]]
                visits[-1].loaded += items if stop.kind == "pickup" else []
                visits[-1].unloaded += items[::-1] if stop.kind == "delivery" else []
        is_bound = (
            truck.destination or truck.leave_time_at_current_factory <= snapshot.time + PERIOD
        )
        kept = visits[: bool(is_bound)]
        aboard = len(truck.carrying_items) + sum(len(v.loaded) - len(v.unloaded) for v in kept)
        later = (item for visit in visits[len(kept) :] for item in visit.loaded)
        is_due = any(item.committed_completion_time < snapshot.time for item in later)
        return visits if aboard or is_due else kept
