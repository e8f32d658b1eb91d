"""A policy and a router at work in another simulator, or in a real fleet."""

import functools
import heapq
import math
import zlib
from collections.abc import Callable, Mapping
from typing import Any

from pdp_gym.core.state.world import NONE
from pdp_gym.data.histories import HistoryLike, lineups_for
from pdp_gym.dispatch.day import ReportedDay, with_table
from pdp_gym.dispatch.journal import Journal
from pdp_gym.dispatch.orders import Id, OrderReader, PlacedOrder, checked_id, day_without_orders
from pdp_gym.dispatch.plans import MOST_UNSERVED, DispatchPlan, Quote, visits_of
from pdp_gym.dispatch.results import result_of
from pdp_gym.dispatch.roster import Errand, Roster
from pdp_gym.model.arguments import LARGEST, Point, number, pair, whole, word
from pdp_gym.model.fleet import Vehicle
from pdp_gym.model.order_rules import NO_RULES
from pdp_gym.model.result import Result
from pdp_gym.model.visits import REASONS
from pdp_gym.play.simulate import as_history
from pdp_gym.play.workload import check_router
from pdp_gym.routers.registry import Router, RouterLike, as_router
from pdp_policies.common.errors import InputError
from pdp_policies.common.storage import PathLike, checked
from pdp_policies.files.loading import PolicyLike, load

_EVENTS = (
    *("add_order", "cancel", "pin", "decline", "add_vehicle", "remove_vehicle"),
    *("moved", "arrived", "finished"),
)


def _time(value: Any) -> float:
    return value if type(value) is float and abs(value) <= LARGEST else number("The time", value)


def _digest(plan: DispatchPlan) -> int:
    """Of who is sent where. Times are left out, since another machine may round them otherwise."""
    return zlib.crc32(ascii([visit[:3] for visit in plan.departures]).encode())


class Dispatcher:
    """Tell it what happens, and ask it for a `plan`. It decides as `simulate` does.

    Events take effect at the next plan. One may be reported late. With an `event_id`, a repeat of
    it changes nothing. A call that is refused raises `InputError`, and changes nothing either.
    Only one thread may call at a time.

    Args:
        policy: A policy's name, file or run folder, a `Policy` or a `Portfolio`.
        router: The algorithm that assigns and orders the stops, such as `"sisr"`.
        seed: Fixes the router's choices.
        history: Past days, or a path to them, in place of the policy's own.
        journal: A file to which each call is written before it returns. A dispatcher that is made
            on that path with the same arguments goes on where the last one stopped.
        **settings: Those of `Instance.from_records`: `end`, `start`, `fleet`, `costs` and so on.

    Attributes:
        last_plan: The latest plan, or None. After a restart it is that of the journal.

    Example:
        >>> dispatcher = Dispatcher("drive-first", end=600)
        >>> dispatcher.add_order({"pickup_x": 9, "pickup_y": 0, "delivery_x": 9, "delivery_y": 5})
        >>> [(leg.vehicle, leg.kind, leg.arrive) for leg in dispatcher.plan(0).departures]
        [(1, 'pickup', 9.0)]
    """

    def __init__(
        self,
        policy: PolicyLike = "drive-first",
        router: RouterLike = "insertion",
        seed: int = 0,
        history: HistoryLike | PathLike = None,
        journal: PathLike | None = None,
        **settings: Any,
    ) -> None:
        self._like = like = day_without_orders(settings)
        lineup = lineups_for(load(policy), [like], as_history(history))[0]
        router, self._seed = as_router(router), word(seed)
        self._router, self._playable = router, set[frozenset[str]]()
        self._day = ReportedDay(like, lineup, router, self._seed)
        self._reader, self._roster = OrderReader(like), Roster(like)
        self._orders: dict[Id, PlacedOrder] = {}  # all but those in the archive
        self._added = 0
        self._uncalled: list[tuple[float, int, PlacedOrder]] = []  # a heap, as is `_changes`
        self._changes: list[tuple[float, int, Callable[[], None]]] = []
        self._changed = 0
        self._unserved: list[tuple[Id, str]] = []
        self._is_endless = like.windows == "hard" and not like.fleet.ceiling
        self._time, self._is_broken = -math.inf, False
        self._plan_id: Id | None = None
        self.last_plan: DispatchPlan | None = None
        self._journal: Journal | None = None
        if journal is not None:
            self._journal = self._replay(journal, router)

    def _replay(self, path: PathLike, router: Router) -> Journal:
        if {**router.method.options, **router.options}.get("seconds"):
            raise InputError(
                f"A journal needs a router that decides the same way again, and {router} counts "
                "seconds. Give it seconds=0, and a number of iterations."
            )
        like, fleet = self._like, self._like.fleet
        settings = {"router": str(router), "seed": self._seed, "costs": vars(like.costs)}
        settings |= {name: getattr(like, name) for name in ("start", "end", "windows")}
        settings |= {name: getattr(fleet, name) for name in ("size", "depot", "speed", "ceiling")}
        journal = Journal(path, settings)
        for line, record in journal.records():
            with checked(f"{path}, line {line}"):
                name, event_id, *arguments = record
                if name in _EVENTS:
                    getattr(self, name)(*arguments, event_id=event_id)
                elif _digest(self.plan(arguments[0], event_id=event_id)) != arguments[1]:
                    raise InputError(
                        "this plan now sends other vehicles than it did. Give the policy, the "
                        "history and the settings that the journal was written with."
                    )
        return journal

    def _refuse_if_broken(self) -> None:
        if self._is_broken:
            raise InputError(
                "A plan was broken off by an error, so this dispatcher cannot go on. Make a new "
                "one; with a journal, it resumes before that plan."
            )

    def _is_repeat(self, event_id: Any) -> bool:
        self._refuse_if_broken()
        return event_id is not None and self._day.archive.has_event(
            checked_id("an event", event_id)
        )

    def _accept(self, name: str, event_id: Any, *arguments: Any) -> None:
        """The call has passed its checks, and is about to take effect."""
        event_id = event_id if event_id is None else checked_id("an event", event_id)
        if self._journal:
            self._journal.append([name, event_id, *arguments])
        if event_id is not None:
            self._day.archive.add_event(event_id)

    def _later(self, time: float, change: Callable[..., None], *arguments: Any) -> None:
        """Make a change in the first plan from this time on."""
        self._changed += 1
        bound: Callable[[], None] = functools.partial(change, *arguments)
        heapq.heappush(self._changes, (time, self._changed, bound))

    def _order(self, order_id: Any) -> PlacedOrder | None:
        """None if it is over and in the archive."""
        id = checked_id("an order", order_id)
        if id not in self._orders and not self._day.archive.status(id):
            raise InputError(f"There is no order {id!r}.")
        return self._orders.get(id)

    def add_order(self, record: Mapping[str, Any], *, event_id: Id | None = None) -> None:
        """An order is placed. No router or policy sees it before its `call`.

        Args:
            record: The fields of `Instance.from_records`. The call is by default the time of the
                last plan, and the id the order's number, from 1.
            event_id: Names this event, so that a repeat of it is ignored.
        """
        if self._is_repeat(event_id):
            return
        order = self._read(record)
        if order.id in self._orders or self._day.archive.status(order.id):
            raise InputError(f"Order {order.id}: an earlier order has this id. Give each its own.")
        self._accept("add_order", event_id, self._journal and order.to_record())
        if order.rules != NO_RULES:
            self._day.legend.add([(order.rules.skills, order.rules.loads)])
        self._orders[order.id], self._added = order, self._added + 1
        heapq.heappush(self._uncalled, (self._call_of(order), order.serial, order))
        if order.cancelled < math.inf:
            self._plan_cancellation(order)

    def _read(self, record: Mapping[str, Any]) -> PlacedOrder:
        order = self._reader.read(record, self._added, self._day.now)
        if order.rules != NO_RULES:
            with checked(f"Order {order.id}"):
                self._day.legend.check(order.rules.skills, dict(order.rules.loads))
                if (fields := frozenset(order.rules.to_fields())) not in self._playable:
                    any_fleet = with_table(self._like, [Vehicle(1, open_route=True)])
                    check_router(self._router, any_fleet.replace(order_rules=[order.rules]))
                    self._playable.add(fields)
        return order

    def _call_of(self, order: PlacedOrder) -> float:
        return max(order.request[0], self._like.start)

    def quote(self, record: Mapping[str, Any]) -> Quote:
        """What would become of an order, if it joined the last plan. This changes nothing.

        Args:
            record: As for `add_order`.

        Returns:
            The vehicle that the policy would choose, the times and the added cost; or the reason
            why none can take it. A router that searches may later find a better place.
        """
        self._refuse_if_broken()
        order, day = self._read(record), self._day
        now, waves, start = max(self._call_of(order), day.now), self._like.waves, self._like.start
        if waves and waves.period:
            waited = max(now, order.request[4] - waves.lead) - start
            now = start + math.ceil(waited / waves.period - 1e-9) * waves.period
        rows, cost, reason = day.try_order(order, float(now))
        if reason:
            return Quote(reason=REASONS[reason])
        own = rows[rows[:, 1] // 2 == len(day.orders)].tolist()
        pickup, delivery = visits_of(own, [*day.orders, order], self._roster.ids)
        return Quote(pickup.vehicle, pickup.start, delivery.start, cost)

    def cancel(self, order_id: Id, time: float, *, event_id: Id | None = None) -> None:
        """The customer cancels. Once the pickup has begun, this has no effect.

        Args:
            order_id: The order.
            time: When it was cancelled.
            event_id: As for `add_order`.
        """
        if self._is_repeat(event_id):
            return
        order, time = self._order(order_id), _time(time)
        if order and time < order.request[0]:
            raise InputError(
                f"Order {order.id} cannot be cancelled at {time:g}, before its call at "
                f"{order.request[0]:g}."
            )
        self._accept("cancel", event_id, checked_id("an order", order_id), time)
        if order and time < order.cancelled:
            order.cancelled = time
            self._plan_cancellation(order)

    def _plan_cancellation(self, order: PlacedOrder) -> None:
        time = float(math.ceil(order.cancelled)) if self._like.meals else order.cancelled
        self._later(max(time, self._like.start), self._if_open, self._day.cancel, order)

    def _if_open(self, change: Callable[..., None], order: PlacedOrder, *arguments: Any) -> None:
        if order.id in self._orders:  # else it has gone to the archive since
            change(order, *arguments)

    def _movable(self, order_id: Any, verb: str) -> tuple[PlacedOrder, int]:
        """An order that is not yet on board, and its vehicle."""
        self._refuse_in_waves(f"No order can be {verb}")
        order, status = self._order(order_id), self.status(order_id)
        if order is None or status not in ("held", "planned"):
            raise InputError(f"Order {order_id} cannot be {verb}: it is {status}.")
        return order, self._day.progress_of(order)[1]

    def _refuse_in_waves(self, what: str) -> None:
        if self._like.waves:
            raise InputError(f"{what} in waves: their routes are final.")

    def pin(self, order_id: Id, vehicle_id: Id, time: float, *, event_id: Id | None = None) -> None:
        """A person gives an order to a vehicle, and no router undoes that. If it is late wherever
        it goes, it comes last in the route.

        Args:
            order_id: An order that is not yet on board.
            vehicle_id: A vehicle that is large enough for it, and has its skills. Of several
                shifts, the first that is not over when the pickup opens gets it.
            time: When the choice was made.
            event_id: As for `add_order`.
        """
        if self._is_repeat(event_id):
            return
        order, time = self._movable(order_id, "pinned")[0], _time(time)
        vehicle = self._roster.row_at(vehicle_id, max(time, order.request[0], order.request[4]))
        refusal = f"Order {order.id} cannot be pinned to vehicle {vehicle_id}"
        if vehicle in self._roster.removed:
            raise InputError(f"{refusal}, which has been removed.")
        if cause := self._roster.cannot_take(vehicle, order):
            raise InputError(f"{refusal}: {cause}.")
        self._accept("pin", event_id, order.id, self._roster.ids[vehicle], time)
        self._later(max(time, self._call_of(order)), self._if_open, self._day.pin, order, vehicle)

    def decline(
        self, order_id: Id, vehicle_id: Id, time: float, *, event_id: Id | None = None
    ) -> None:
        """A driver will not take an order. It goes to the cheapest other vehicle, as soon as there
        is one. A vehicle that has left for it is free once it reports its arrival.

        Args:
            order_id: An order that is not yet on board.
            vehicle_id: The vehicle that the last plan gave it to.
            time: When it was declined.
            event_id: As for `add_order`.
        """
        if self._is_repeat(event_id):
            return
        (order, planned), time = self._movable(order_id, "declined"), _time(time)
        if planned not in (shifts := self._roster.rows_of(vehicle_id)):
            raise InputError(
                f"Vehicle {vehicle_id} cannot decline order {order.id}, which is not in its route."
            )
        self._accept("decline", event_id, order.id, self._roster.ids[planned], time)
        self._later(time, self._if_open, self._day.decline, order, shifts)

    def add_vehicle(
        self, vehicle: Vehicle | Mapping[str, Any], time: float, *, event_id: Id | None = None
    ) -> None:
        """A vehicle joins a fleet that has a ceiling.

        Args:
            vehicle: A `Vehicle`, or its fields. There, `capacity_NAME` is a further capacity. It
                may have the id of one that was removed and has made its last delivery. With the
                id of one in the fleet, it is a further shift, and must begin after the others.
            time: When it joins. Its shift begins no earlier.
            event_id: As for `add_order`.
        """
        if self._is_repeat(event_id):
            return
        time, roster = _time(time), self._roster
        own = roster.newcomer(vehicle, time, self._router, self._day)
        self._accept("add_vehicle", event_id, vars(own), time)
        self._day.legend.add([(own.skills, own.capacities)])
        self._later(-math.inf, self._day.add_vehicle, own, roster.join(own))

    def remove_vehicle(self, vehicle_id: Id, time: float, *, event_id: Id | None = None) -> None:
        """A vehicle leaves a fleet that has a ceiling. It ends its leg and delivers what is on
        board, and is not sent home. Its other orders are planned anew.

        Args:
            vehicle_id: The vehicle.
            time: From when it takes no more orders.
            event_id: As for `add_order`.
        """
        if self._is_repeat(event_id):
            return
        self._roster.need_ceiling("A vehicle can be removed")
        self._refuse_in_waves("No vehicle can be removed")
        shifts, time = self._roster.rows_of(vehicle_id), _time(time)
        if shifts[0] in self._roster.removed:
            raise InputError(f"Vehicle {vehicle_id} has been removed already.")
        self._accept("remove_vehicle", event_id, self._roster.ids[shifts[0]], time)
        self._roster.removed.update(shifts)
        for shift in shifts:
            self._later(time, self._day.remove_vehicle, shift)

    def moved(self, vehicle_id: Id, place: Any, time: float, *, event_id: Id | None = None) -> None:
        """A vehicle on its way reports its position, from which its arrival is estimated anew.

        Args:
            vehicle_id: The vehicle.
            place: Its x and y; or, with a travel matrix, a row of that.
            time: When it was there.
            event_id: As for `add_order`.
        """
        if self._is_repeat(event_id):
            return
        time, travel = _time(time), self._like.travel
        errand = self._roster.under_way(vehicle_id, time, "moved")
        what, x, y, row = f"The place of vehicle {vehicle_id}", 0.0, 0.0, NONE
        if travel and not hasattr(place, "__len__"):
            place = row = whole(what, place, 0, len(travel.times) - 1)
        else:
            place = x, y = pair(what, place)
        self._accept("moved", event_id, errand.visit.vehicle, place, time)
        if time >= errand.seen:  # else a newer position has overtaken this one
            errand.seen, errand.position = time, (x, y) if row == NONE else errand.position
            self._later(-math.inf, self._day.note_position, errand.row, x, y, row, time)

    def arrived(self, vehicle_id: Id, time: float, *, event_id: Id | None = None) -> None:
        """A vehicle is where it was last sent, perhaps before the window opens.

        Args:
            vehicle_id: The vehicle.
            time: When it got there.
            event_id: As for `add_order`.
        """
        if self._is_repeat(event_id):
            return
        time = _time(time)
        errand = self._roster.under_way(vehicle_id, time, "arrived")
        self._accept("arrived", event_id, errand.visit.vehicle, time)
        errand.arrived = time
        self._day.report_arrival(errand.row, time)

    def finished(self, vehicle_id: Id, time: float, *, event_id: Id | None = None) -> None:
        """A vehicle has made the pickup or the delivery at which it arrived. On a factory day, a
        `dock` visit is finished too: when the queue and the time of the visit are over.

        Args:
            vehicle_id: The vehicle.
            time: When the service ended.
            event_id: As for `add_order`.
        """
        if self._is_repeat(event_id):
            return
        time = _time(time)
        errand = self._roster.in_service(vehicle_id, time)
        self._accept("finished", event_id, errand.visit.vehicle, time)
        errand.finished = time
        self._day.report_finish(errand.row, time)

    def plan(self, time: float, *, event_id: Id | None = None) -> DispatchPlan:
        """Decide all that is due. Call this after the events of each time, and at `call_again_at`.

        Args:
            time: The present. It is never before that of the last plan.
            event_id: Names this call. A repeat of the latest call returns its plan again.

        Returns:
            Who leaves now, the routes, and the orders that are in none.
        """
        if self._is_repeat(event_id):
            if self.last_plan and event_id == self._plan_id:
                return self.last_plan
            raise InputError(f"The event id {event_id!r} is taken, and not by the latest plan.")
        if (time := _time(time)) < self._time:
            raise InputError(
                f"A plan cannot be made for {time:g}: there has been one for {self._time:g}."
            )
        self._is_broken = True
        plan = self._plan(time)
        self._accept("plan", event_id, time, self._journal and _digest(plan))
        self._time, self.last_plan, self._plan_id, self._is_broken = time, plan, event_id, False
        return plan

    def _plan(self, time: float) -> DispatchPlan:
        day, roster, uncalled, changes = self._day, self._roster, self._uncalled, self._changes
        day.now, again = max(time, day.now), math.inf
        if uncalled and uncalled[0][0] <= time:
            self._enter_calls(time)
        if time >= day.now and (day.set_aside or (changes and changes[0][0] <= time)):
            day.tell_calls()
            while changes and changes[0][0] <= time:
                heapq.heappop(changes)[2]()
            again = day.offer_set_aside() if day.set_aside else again
        rows, departed, stops, next_event = day.decide()
        if self._is_endless:
            roster.note_opened(day.opened)
        departures = visits_of(rows[:departed].tolist(), day.orders, roster.ids) if departed else []
        for at, visit in enumerate(departures):
            roster.errands[visit.vehicle] = Errand(visit, time, time, int(rows[at, 0]))
        if day.has_lost:
            self._note_unserved(rows[stops:, :2].astype(int).tolist())
        held = {order.id: "declined" for order in day.set_aside} if day.set_aside else {}
        if uncalled:
            held |= {order.id: "not due" for *_, order in uncalled}
            again = min(again, uncalled[0][0])
        again = min(again, next_event, max(changes[0][0], day.now) if changes else math.inf)
        return DispatchPlan(
            time,
            departures,
            again if again < math.inf else None,
            (rows[departed:], stops - departed),
            (day.orders, roster.ids, len(roster.ids)),
            (held, self._unserved, len(self._unserved)),
        )

    def _enter_calls(self, time: float) -> None:
        called = []
        while self._uncalled and self._uncalled[0][0] <= time:
            called.append(heapq.heappop(self._uncalled)[2])
        for order in self._day.make_room(len(called)):
            del self._orders[order.id]
        for order in called:
            self._day.enter(order)

    def _note_unserved(self, rows: list[list[int]]) -> None:
        if len(self._unserved) > 2 * MOST_UNSERVED:
            self._unserved = self._unserved[-MOST_UNSERVED:]
        for order, why in ((self._day.orders[ticket], -why) for ticket, why in rows if why < 0):
            order.reason = why
            self._unserved.append((order.id, REASONS[why]))

    def status(self, order_id: Id) -> str:
        """Where an order stands, by the last plan and the reports since.

        Args:
            order_id: Any order that was ever added.

        Returns:
            `held`, `planned`, `aboard`, `done`, `cancelled` or `unserved`.
        """
        order = self._order(order_id)
        if order is None:
            return str(self._day.archive.status(checked_id("an order", order_id)))
        return self._day.progress_of(order)[0]

    def positions(self) -> dict[Id, Point]:
        """Where the vehicles were last known to be.

        Returns:
            By vehicle id, the x and y of its last arrival, or of a `moved` since.
        """
        return self._roster.positions(self._day)

    def result(self) -> Result:
        """The day as of the last plan, for `check` and the replay page.

        Returns:
            The finished visits and the lost orders. Its `instance` has the orders called so far,
            and its totals count a leg under way as planned.
        """
        self._refuse_if_broken()
        return result_of(self._day, self._roster, self._seed)
