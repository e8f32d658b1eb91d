"""A live day whose arrivals and service ends are reported. It takes its input on trust."""

import copy
import dataclasses
import itertools
import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from pdp_gym.core.events import interventions
from pdp_gym.core.events.day import move_vehicle_stops
from pdp_gym.core.events.legs import NOTICED
from pdp_gym.core.events.pool import expiry_of
from pdp_gym.core.state.engine import Phase
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import NONE, OrderState
from pdp_gym.dispatch import renumbering, steps
from pdp_gym.dispatch.archive import Archive
from pdp_gym.dispatch.listing import COLUMNS
from pdp_gym.dispatch.orders import Lost, PlacedOrder
from pdp_gym.model.fleet import Vehicle
from pdp_gym.model.instance import Instance
from pdp_gym.model.order_rules import NO_RULES
from pdp_gym.model.result import TOTALS
from pdp_gym.model.visits import Reason
from pdp_gym.play.live import LiveDay
from pdp_gym.play.packing import pack_instances, whole_key
from pdp_gym.play.simulator import call, write_outcome
from pdp_gym.play.storage import ProblemData, StateBatch, open_source, vehicle_room
from pdp_gym.play.terms import join_shifts, order_terms, sizes_of, vehicle_terms
from pdp_gym.play.workload import load_features
from pdp_gym.routers.registry import Router
from pdp_policies._jit import in_python, load_feature
from pdp_policies.portfolio.policy import Lineup

FORGET_FROM = 2048  # the room for orders at which finished ones are forgotten before it grows
_VISITS_KEPT = 1024  # in the log, before they go to the archive


def _longer(array: Any, length: int) -> Any:
    return np.concatenate([array, np.zeros(length - len(array), array.dtype)], dtype=array.dtype)


def _with_room(data: ProblemData, room: int) -> ProblemData:
    names = ("requests", "scenarios", *["terms"] * bool(data.settings[0].constrained))
    return data._replace(**{name: _longer(getattr(data, name), room) for name in names})


class ReportedDay(LiveDay):
    """A request's ticket is its place in `orders`, and changes when others are forgotten."""

    def __init__(self, like: Instance, lineup: Lineup, router: Router, seed: int) -> None:
        super().__init__(like, lineup, router, seed, visits=4 * FORGET_FROM)
        self.like, self.now, self.archive = like, like.start, Archive()
        self.legend = like.legend()
        self.orders: list[PlacedOrder] = []
        self.set_aside: list[PlacedOrder] = []
        """Declined, and no other vehicle can take them yet. No router sees them."""
        self._reasons, self._lost, self._logged = np.zeros(0, np.int64), 0, 0
        self._has_forgotten = False
        self.has_lost = False
        """Whether the last table lists an order that has just been lost."""
        data = self._workload.data
        data.settings[0].uncertain, recording = 1, data.recordings[0]
        recording.is_reported, recording.is_certain, recording.cancels = 1, 0, 0
        load_features(data)
        load_feature(Feature.REPORTS)
        self._fit_arrays()

    def _fit_arrays(self) -> None:
        """Size all to the engine's room and its fleet."""
        self._room = room = int(self.simulator.batch.clocks[0].room)
        self._enlarge(room)
        data, batch = self._workload.data, self.simulator.batch
        self._workload.data = _with_room(data, room)
        batch.sequence[0, :room] = np.arange(room)
        self._reasons = _longer(self._reasons, room)
        self._out = np.zeros((4 * room + 3 * batch.routes.shape[1], len(COLUMNS)))
        self._arrivals, self._finishes = batch.true_legs[0]["arrive"], batch.true_legs[0]["finish"]

    def make_room(self, count: int) -> list[PlacedOrder]:
        """For so many more orders. Returns those that went to the archive for it."""
        forgotten = []
        if len(self.orders) + count > self._room >= FORGET_FROM:
            forgotten = self._forget()
        while len(self.orders) + count > self._room or self._lacks_vehicles(count):
            self.simulator.batch.clocks[0].room = 2 * self._room
            self._fit_arrays()
            call(move_vehicle_stops, self.engine)
        return forgotten

    def _lacks_vehicles(self, count: int) -> bool:
        """An endless fleet has room for a vehicle per request, and forgotten ones leave theirs."""
        if not self._has_forgotten or self.like.fleet.ceiling or self.like.windows != "hard":
            return False
        batch, rules = self.simulator.batch, self._workload.data.settings[0]
        more = batch.clocks[0].open_stops // 2 + batch.controls[0].buffered + count
        return batch.clocks[0].opened + more >= in_python(vehicle_room)(rules, self._room)

    def _forget(self) -> list[PlacedOrder]:
        engine, data = self.engine, self._workload.data
        kept = renumbering.calls_in_use(engine)
        if np.count_nonzero(~kept) < self._room // 4:
            return []
        forgotten = list(itertools.compress(self.orders, ~kept))
        self.archive.add_orders((order, self.loss_of(order)) for order in forgotten)
        self._archive_visits()
        renumbering.forget(engine, kept)
        for array in (data.requests, data.scenarios, self._reasons):
            renumbering.close_gaps(array, kept)
        if len(data.terms):
            renumbering.close_gaps(data.terms, kept)
        self.orders = list(itertools.compress(self.orders, kept))
        for ticket, order in enumerate(self.orders):
            order.ticket = ticket
        source, self._has_forgotten = self.simulator.batch.sources[0], True
        source.told = source.calls = len(self.orders)
        self.simulator.searches.clear()  # what a router in Python remembers goes by the old numbers
        return forgotten

    def _recent_visits(self) -> np.ndarray:
        """The log, with the orders' serial numbers in place of their tickets."""
        log = self.simulator.batch.log[0, : self._logged].copy()
        stops, serials = log["stop"], np.array([order.serial for order in self.orders], int)
        stops[stops >= 0] = 2 * serials[stops[stops >= 0] // 2] + stops[stops >= 0] % 2
        return log

    def _archive_visits(self) -> None:
        self.archive.add_visits(self._recent_visits())
        self.simulator.batch.controls[0].logged = self._logged = 0

    def visits(self) -> np.ndarray:
        return np.concatenate([self.archive.visits(), self._recent_visits()])

    def _constrain(self) -> None:
        """Go on under side constraints. The days of most fleets never need their arrays."""
        data, room = self._workload.data, len(self._workload.data.requests)
        rules = data.settings[0]
        plain = order_terms([NO_RULES], self.legend, self.like.costs.unserved)
        rules.constrained = rules.leg_by_leg = rules.detailed_legs = 1
        rules.uniform_from = math.inf
        vehicles: Any = vehicle_terms([self.like.vehicle(0)], self.legend)
        self._workload.data = data = data._replace(
            terms=cast(Any, plain).repeat(room), vehicle_terms=vehicles.repeat(rules.specs)
        )
        load_features(data)
        batch = self.simulator.batch = self._copied(*self._sizes())
        batch.terms[0] = batch.called_terms[0] = plain[0]
        call(steps.begin_constraints, self.engine)

    def _sizes(self) -> tuple[int, int]:
        return self.simulator.batch.pool.shape[1], self.simulator.batch.log.shape[1]

    def _note_names(self) -> None:
        for name, size in sizes_of(self.legend).items():
            setattr(self._workload.data.settings[0], name, size)

    def _write(self, order: PlacedOrder, ticket: int) -> None:
        if order.rules != NO_RULES and not len(self._workload.data.terms):
            self._constrain()
        if len(terms := self._workload.data.terms):
            terms[ticket] = order_terms([order.rules], self.legend, self.like.costs.unserved)[0]
            self._note_names()
        data, called, start = self._workload.data, order.original_call, self.like.start
        data.requests[ticket] = order.request
        delay_from = called if called >= start else max(order.request[4], start)
        data.scenarios[ticket] = self.now, called, delay_from, math.inf, 0, 0, 0
        if order.part_of is not None:
            data.scenarios[ticket].whole, data.settings[0].parts = whole_key(order.part_of), 1
            load_feature(Feature.PARTS)

    def enter(self, order: PlacedOrder) -> None:
        """Let it be called now. There must be room."""
        order.ticket, batch = len(self.orders), self.simulator.batch
        self._write(order, order.ticket)
        if self.simulator.batch is not batch:
            self._fit_arrays()
        self.orders.append(order)

    def report_arrival(self, vehicle: int, time: float) -> None:
        self._arrivals[vehicle], self._finishes[vehicle] = time, math.inf

    def report_finish(self, vehicle: int, time: float) -> None:
        self._finishes[vehicle] = time

    def _has_finished(self, vehicle: int) -> bool:
        """Whether it has reported both its arrival and the end of its service there."""
        return bool(max(self._arrivals[vehicle], self._finishes[vehicle]) < math.inf)

    def tell_calls(self) -> None:
        """This comes before any change to the plan from outside."""
        call(steps.tell_calls, *self._state(), self.now, len(self.orders))

    def _state(self) -> tuple[Any, StateBatch]:
        return self._workload.data, self.simulator.batch

    def decide(self) -> tuple[np.ndarray, int, int, float]:
        """The table of `listing`, where its departures and its routes end, and when to ask next."""
        if self._logged > _VISITS_KEPT:
            self._archive_visits()
        wait = 0.0
        while True:
            departures, stops, rows, again, self._lost, self._logged, self.has_lost = call(
                steps.decide,
                self._workload.data,
                self.simulator.batch,
                self._reasons,
                self._out,
                self.now,
                len(self.orders),
                wait,
                self._lost,
            )
            if departures != NONE:
                return self._out[:rows].copy(), departures, stops, again
            wait = float(self.simulator.assist(0))

    def try_order(self, order: PlacedOrder, now: float) -> tuple[np.ndarray, float, int]:
        """The route that an order would join and what it would add; or no rows, and the reason. Its
        ticket is the next one. Nothing is forgotten for it, and nothing changes."""
        (data, batch), ticket = self._state(), len(self.orders)
        is_full = ticket == self._room or self._lacks_vehicles(1)
        arrays = self._copied(self._room + int(is_full), 0)
        copied = _with_room(data, self._room + 1)._replace(settings=data.settings.copy())
        self._workload.data, self.simulator.batch, legend = copied, arrays, self.legend
        try:
            if order.rules != NO_RULES:
                self.legend = copy.deepcopy(legend).add([(order.rules.skills, order.rules.loads)])
            if is_full:
                arrays.clocks[0].room *= 2
                call(move_vehicle_stops, self.engine)
            self._write(order, ticket)
            out = np.zeros((4 * ticket + 8, len(COLUMNS)))
            rows, cost, reason = call(steps.try_order, *self._state(), ticket, now, out)
        finally:
            self._workload.data, self.simulator.batch, self.legend = data, batch, legend
        return out[:rows], cost, reason

    def _request_of(self, order: PlacedOrder) -> int:
        """NONE until it has reached the router."""
        batch = self.simulator.batch
        if order.ticket is None or order.ticket >= batch.controls[0].calls:
            return NONE
        return int(batch.calls[0, order.ticket].request)

    def loss_of(self, order: PlacedOrder) -> Lost | None:
        request, batch = self._request_of(order), self.simulator.batch
        if request == NONE:
            is_cancelled = order.ticket is not None and order.cancelled <= self.now
            return ("cancelled", order.cancelled) if is_cancelled else None
        own = batch.orders[0, request]
        if own.state >= OrderState.UNSERVED:
            return "unserved" if own.state == OrderState.UNSERVED else "cancelled", float(
                own.review
            )
        if self._reasons[order.ticket] < 0:
            return "unserved", float(in_python(expiry_of)(self.engine.world, own))
        return None

    def progress_of(self, order: PlacedOrder) -> tuple[str, int]:
        """Its status, and its vehicle or NONE. It is `planned` until its pickup is finished."""
        if lost := self.loss_of(order):
            return lost[0], NONE
        request, batch = self._request_of(order), self.simulator.batch
        if request == NONE or batch.orders[0, request].state <= OrderState.HELD:
            return "held", NONE
        links, enrolled = batch.links[0], batch.controls[0].enrolled
        vehicle, legs = int(links[2 * request + 1].vehicle), batch.legs[0, :enrolled]
        if links[2 * request].vehicle != NONE:
            return "planned", vehicle
        is_bound = (legs["code"] >= 0) & (legs["target"] // 2 == request)
        for index in np.flatnonzero(is_bound).tolist():
            stops_done = legs[index].target % 2 + self._has_finished(index)
            return ("planned", "aboard", "done")[stops_done], index
        for index, stop in enumerate(batch.vehicles[0, :enrolled]["next_committed"].tolist()):
            while stop != NONE and stop // 2 != request:
                stop = links[stop].next
            if stop != NONE:
                return "aboard" if stop % 2 else "planned", index
        return "done" if vehicle == NONE else "aboard", vehicle

    @property
    def opened(self) -> int:
        return int(self.simulator.batch.clocks["opened"][0])

    def last_stood(self, vehicle: int) -> tuple[float, float]:
        batch = self.simulator.batch
        leg, route = batch.legs[0, vehicle], batch.routes[0, vehicle]
        if batch.vehicles[0, vehicle].phase >= Phase.ARRIVE:
            return float(leg.from_x), float(leg.from_y)
        return float(route.x), float(route.y)

    def has_left(self, vehicle: int) -> bool:
        """Whether it has been removed, and has nothing more to drive."""
        batch = self.simulator.batch
        if vehicle >= self.opened or not batch.vehicles[0, vehicle].removed:
            return False
        return not batch.routes[0, vehicle].length and batch.legs[0, vehicle].code < 0

    def cancel(self, order: PlacedOrder) -> None:
        load_feature(Feature.CANCELLATIONS)
        if self.like.travel:
            load_feature(Feature.SHORTCUTS)
        vehicle = self.progress_of(order)[1] if self.like.meals else NONE
        call(steps.cancel_call, *self._state(), order.ticket)
        if vehicle != NONE:
            self._keep_pins(vehicle)

    def _keep_pins(self, vehicle: int) -> None:
        """A cancellation returns the orders to the pool that are late without a shared service."""
        engine = self.engine
        for request in engine.world.pool[: engine.world.clock.waiting].tolist():
            if engine.plan.links[2 * request].pinned:
                call(interventions.pin_order, engine, request, vehicle)

    def note_position(self, vehicle: int, x: float, y: float, place: int, time: float) -> None:
        call(steps.note_position, *self._state(), vehicle, x, y, place, min(time, self.now))

    def pin(self, order: PlacedOrder, vehicle: int) -> None:
        """Unless it has been picked up or lost since, or the vehicle removed."""
        engine = self.engine
        if (
            self.progress_of(order)[0] not in ("held", "planned")
            or engine.vehicles[vehicle].removed
        ):
            return
        if self._request_of(order) == NONE:
            buffer: Any = engine.buffer[: engine.control.buffered]
            buffer["time"][buffer["ticket"] == order.ticket] = -math.inf
            buffer.sort(order=["time", "rank", "ticket"])
            call(steps.release_buffered, engine)
        order.declined_by, self._reasons[order.ticket] = (), 0
        call(interventions.pin_order, engine, self._request_of(order), vehicle)

    def decline(self, order: PlacedOrder, shifts: Sequence[int]) -> None:
        """Unless it has been picked up, lost or pinned to another since."""
        if self.progress_of(order) in (("planned", shift) for shift in shifts):
            order.declined_by += tuple(shifts)
            self._take_back(order)

    def _take_back(self, order: PlacedOrder) -> None:
        engine = self.engine
        call(interventions.take_back, engine, self._request_of(order))
        engine.world.clock.needs_retry, engine.control.wake = 1, self.now
        if order not in self.set_aside:
            self.set_aside.append(order)

    def offer_set_aside(self) -> float:
        """Try the declined orders with other vehicles. Returns when the next will be lost."""
        engine, waiting, next_loss = self.engine, [], math.inf
        for order in self.set_aside:
            request = self._request_of(order)
            own = engine.world.orders[request]
            if own.state == OrderState.WAITING:
                self._reasons[order.ticket] = Reason.DECLINED
                call(interventions.offer_to_others, engine, request, np.array(order.declined_by))
            if own.state == OrderState.WAITING:
                waiting.append(order)
                next_loss = min(next_loss, in_python(expiry_of)(engine.world, own) + 1e-3)
        self.set_aside = waiting
        return float(next_loss)

    def _own_specs(self, **others: Any) -> None:
        """Give each vehicle a spec of its own, before the one for all others."""
        data, rules = self._workload.data, self._workload.data.settings[0]
        rows = np.append(np.minimum(np.arange(rules.fleet_size), rules.specs - 1), rules.specs - 1)
        terms = data.vehicle_terms[rows,] if rules.constrained else data.vehicle_terms
        self._workload.data = data._replace(specs=data.specs[rows,], vehicle_terms=terms, **others)
        rules.specs = len(rows)

    def add_vehicle(self, vehicle: Vehicle, shifts: Sequence[int]) -> None:
        """`shifts` are all the rows of its id, in turn. The last is its own."""
        specs = self._workload.data.specs
        rules = self._workload.data.settings[0]
        others = Vehicle(f"not {vehicle.id}", shift=(specs["begin"].min(), rules.closing))
        alone = with_table(self.like, [vehicle, others])
        if (alone.is_constrained or len(shifts) > 1) and not rules.constrained:
            self._constrain()
        packed = pack_instances([alone])
        new = packed["settings"][0]
        for name in ("closing", "fastest", "top_factor", "uniform_from", "leg_by_leg"):
            setattr(rules, name, max(getattr(rules, name), getattr(new, name)))
        rules.fleet_size, rules.periods = rules.fleet_size + 1, new.periods
        self._own_specs(periods=packed["periods"])
        data = self._workload.data
        data.specs[shifts[-1]] = packed["specs"][0]
        if rules.constrained:
            data.vehicle_terms[shifts[-1]] = vehicle_terms([alone.vehicle(0)], self.legend)[0]
            join_shifts(data.vehicle_terms, data.specs, shifts)
            self._note_names()
        clock = self.simulator.batch.clocks[0]
        clock.period_begin, clock.period_end = math.inf, -math.inf  # there may be more periods
        clock.period = 0
        load_features(self._workload.data)
        self._fit_arrays()
        if len(shifts) > 1:
            self.engine.world.duties[shifts[-2]].next_begin = data.specs[shifts[-1]].begin
        call(interventions.add_vehicle, self.engine)

    def remove_vehicle(self, vehicle: int) -> None:
        load_feature(Feature.REMOVED_VEHICLES)
        self._own_specs()
        engine = self.engine
        leg, state = engine.legs[vehicle], engine.vehicles[vehicle]
        if state.phase == Phase.ARRIVE and leg.code >= 0 and self._has_finished(vehicle):
            call(steps.begin_service, *self._state(), vehicle)
        barred = [o for o in self.orders if o.declined_by and self.progress_of(o)[1] == vehicle]
        for order in barred:  # in the pool, one might return to a driver who has declined it
            if self.progress_of(order)[0] == "planned":
                self._take_back(order)
        call(interventions.remove_vehicle, engine, vehicle)

    def totals(self, lost: Sequence[Lost], overtime: dict[int, float]) -> tuple[Any, ...]:
        """As `TOTALS`. `overtime` is the true one of the vehicles whose shifts were cut short."""
        engine, (data, batch) = self.engine, self._state()
        totals: Any = batch.totals.copy()
        totals["unserved"] = sum(how == "unserved" for how, _ in lost)
        totals["cancelled"] = len(lost) - totals["unserved"]
        for order in self.orders if len(data.terms) else ():  # lost since the router's last run
            request, price = self._request_of(order), order.rules.unserved_cost
            if price is not None and self._reasons[order.ticket] < 0:
                is_booked = engine.world.orders[request].state == OrderState.UNSERVED
                totals["surcharge"] += 0 if is_booked else price - self.like.costs.unserved
        for vehicle, own in overtime.items():
            totals["overtime"] += own - engine.vehicles[vehicle].overtime
        for name in ("lateness", "overtime"):
            totals[name] *= totals[name] > NOTICED
        jobs, source = data.jobs.copy(), in_python(open_source)(data, batch, 0)
        in_python(write_outcome)(engine._replace(totals=totals[0]), source, jobs[0])
        return tuple(jobs[name].item() for name in TOTALS)


def with_table(day: Instance, vehicles: Sequence[Vehicle]) -> Instance:
    table: dict[str, Any] = {"vehicles": vehicles, "starts": (), "shifts": ()}
    return day.replace(fleet=dataclasses.replace(day.fleet, **table))
