"""One vehicle's day, held against the rules visit by visit."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, cast

from pdp_gym.audit.day import AuditedDay, Place, passes_through
from pdp_gym.audit.docks import DockUse
from pdp_gym.audit.noise import TOLERANCE, Overrun, cancellation, explain, factor, key_of
from pdp_gym.model.instance import ENDS
from pdp_gym.model.settings import Factories

SUMS = ("distance", "travel_time", "lateness", "overtime", "delay", "kitchen_wait")


class PossibleLeg(NamedTuple):
    """One reading of a visit, which does not always name its place or what it set off for."""

    target: Place
    factor: float = 1.0
    moves: int | None = None
    """If it is a standby move: how many the vehicle has then made."""
    setup: float = 0.0


class AuditedRoute:
    """Follows the visits of one shift, which is the row of the fleet with this number, and notes
    their totals and faults."""

    def __init__(self, facts: AuditedDay, number: int) -> None:
        self.facts, self.day, self.number = facts, facts.day, number
        self.vehicle = cast(Any, self.day.vehicle(number))
        self.here = Place._make([*self.vehicle.start, self.vehicle.start_place])
        self.home = Place._make([*self.vehicle.end, self.vehicle.end_place])
        self.free, self.until = self.vehicle.shift
        self.totals, self.deliveries = dict.fromkeys(SUMS, 0.0), 0
        self.faults: list[str] = []
        self._key = key_of(self.vehicle.id) if self.day.fleet.vehicles else number
        # Where it may be. A further vehicle starts at the depot if its own start is too far away.
        self._origins = [self.here, *[facts.depot] * (number >= self.day.fleet.size)]
        self._moves = {0}  # how many standby moves it may have made
        self._on_board: dict[int, float] = {}  # with the start of each one's pickup
        self._loading = False
        self._last_pickup = 0.0
        self._overruns: list[Overrun] = []
        self._late: list[tuple[str, float, float, float, float]] = []
        self._break = self.vehicle.break_in(self.vehicle.shift)
        self._set_up: list[Place | None] = [None]  # where it may count as having made its last stop
        self._boarded: dict[int, tuple[float, float]] = {}  # a pickup's end, and by how much early
        self._left, self._done, self._early = math.inf, self.free, 0.0
        self._dock: DockUse | None = None
        self._arrived = self._planned = math.nan  # for the visit under way, and its last decision

    def take_over(self, earlier: "AuditedRoute") -> None:
        """From the same vehicle's shift before."""
        fault = f"its shift ends at {earlier._done:g}, after its next one begins at {self.free:g}"
        earlier._note_limit(fault, earlier._done, self.free)
        self.free = max(self.free, earlier.free)
        self._overruns += earlier._overruns
        self._note_overrun(self.vehicle.shift[0], self.free, self.vehicle.shift[0])

    def leg(
        self, origin: Place, target: Place, leave: float, factor: float = 1.0
    ) -> tuple[float, float]:
        """The distance and the time."""
        fleet, time = self.day.fleet, self.effort(origin, target) * factor
        if travel := self.day.travel:
            lengths = travel.times if travel.distances is None else travel.distances
            distance = float(lengths[origin.row, target.row])
        else:
            distance = math.hypot(origin.x - target.x, origin.y - target.y)
        return distance, float(fleet.arrival(leave, time)) - leave if fleet.speeds else time

    def effort(self, origin: Place, target: Place) -> float:
        """The time at a speed factor of 1."""
        day, speed = self.day, self.vehicle.speed
        if day.travel:
            return float(day.travel.times[origin.row, target.row]) * day.fleet.speed / speed
        time = math.hypot(origin.x - target.x, origin.y - target.y) / speed
        return math.ceil(time) if day.meals else time

    def follow(self, visits: Sequence[Mapping[str, Any]]) -> None:
        for visit in visits:
            if visit["kind"] == "break":
                self._rest(visit)
                continue
            self._left = min(self._left, visit["leave"])
            if visit["kind"] in ("depot", "standby"):
                self._move(visit)
            elif visit["kind"] == "dock" and self.day.factories:
                self._begin_visit(visit, self.day.factories)
            elif visit["kind"] not in ENDS:
                self.faults.append(f"there is no kind of visit {visit['kind']!r}")
            elif visit["request"] in self.facts.index:
                self._serve(visit, self.facts.index[visit["request"]])
            else:
                self.faults.append(f"there is no request {visit['request']}")
            self._done = self.free
        for index in self._on_board:
            self.faults.append(f"request {self.day.ids[index]} is picked up and not delivered")
        kinds = [visit["kind"] for visit in visits if visit["kind"] != "break"]
        if not self.vehicle.open_route and kinds[-1:] != ["depot"]:
            self.faults.append("it does not return to the depot")
        if not self.day.meals:
            fault = f"it ends at {self._done:g}, after the day's end at {self.until:g}"
            self._note_late("overtime", fault, self._done, self.until)
        if self._break:
            self.faults.append("it takes no break")
        if (longest := self.vehicle.max_duration) is not None:
            fault = f"it lasts {self._done - self._left:g}, over its max_duration of {longest:g}"
            self._note_limit(fault, self._done, self._left + longest)

    def _rest(self, visit: Mapping[str, Any]) -> None:
        start = visit["start"]
        if start < self.free - TOLERANCE:
            self.faults.append(f"its break starts at {start:g}, before it is free at {self.free:g}")
        if not self._break:
            self.faults.append(f"it takes a break at {start:g}, and has none to take")
            return
        (minutes, opens, closes), self._break = self._break, None
        if start < opens - TOLERANCE:
            self.faults.append(f"its break starts at {start:g}, before break_from at {opens:g}")
        fault = f"its break starts at {start:g}, after its latest start at {closes:g}"
        self._note_limit(fault, start, closes)
        if abs(visit.get("end", start + minutes) - start - minutes) > TOLERANCE:
            self.faults.append(f"its break lasts {visit['end'] - start:g}, not {minutes:g}")
        point = visit.get("x", self.here.x), visit.get("y", self.here.y)
        if not self.day.travel and all(math.dist(point, p[:2]) > TOLERANCE for p in self._origins):
            self.faults.append("its break is not where it stands")
        self.free = max(self.free, start + minutes)

    def _note_limit(self, fault: str, time: float, limit: float, pickup: float = -math.inf) -> None:
        """A side constraint, which is hard under any windows and has no price."""
        if time > limit + TOLERANCE:
            self._late.append((fault, time, time - limit, -math.inf, pickup))

    def _note_late(
        self,
        total: str,
        fault: str,
        time: float,
        limit: float,
        call: float = -math.inf,
        pickup: float = -math.inf,
    ) -> float:
        """Add to the lateness or the overtime, and return how much. An order's stop comes with its
        call and pickup."""
        day = self.day
        excused = day.windows != "hard"
        if not excused and time > limit + TOLERANCE:
            self._late.append((fault, time, time - limit, call, pickup))
        added = max(time - limit, 0) if excused or day.fleet.noise or day.docks else 0.0
        self.totals[total] += added
        return added

    def overruns_within(self, since: float, until: float) -> Iterator[Overrun]:
        """Those that can have delayed an order that was in this vehicle's plan in this span."""
        if self.day.waves:  # a wave does not know how late an earlier tour is running
            since = -math.inf
        return (each for each in self._overruns if each.end >= since and each.begin < until)

    def unexplained_lateness(self, routes: Sequence["AuditedRoute"]) -> Iterator[str]:
        """The hard limits that it missed by more than the overruns of all the day's routes explain.

        Until its pickup, a router may hand on an order that another vehicle has made late.
        """
        others = [route for route in routes if route is not self] if self._late else []
        for fault, time, lateness, call, pickup in self._late:
            handed_on = (each for other in others for each in other.overruns_within(call, pickup))
            overruns = itertools.chain(self.overruns_within(call, time), handed_on)
            if not explain(self.day, overruns, lateness, time):
                causes = ["random times"] * bool(self.day.fleet.noise)
                causes += ["queues"] * bool(self.day.docks)
                yield f"{fault}, by more than {' and '.join(causes)} explain" if causes else fault

    def _drive(
        self,
        visit: Mapping[str, Any],
        what: str,
        legs: list[PossibleLeg],
        opens: float = -math.inf,
        lead: float = 0.0,
        reopens: float = -math.inf,
    ) -> list[PossibleLeg]:
        """Drive the first of the legs that fits the visit's times, and return all that do."""
        leave, start, options = visit["leave"], visit["start"], []
        for origin, leg in itertools.product(self._origins, legs):
            distance, time = self.leg(origin, leg.target, leave, leg.factor)
            options.append(
                (max(leave + time + lead + leg.setup, opens, reopens), distance, time, origin, leg)
            )
        fitting = [option for option in options if abs(option[0] - start) <= TOLERANCE]
        is_served = visit["kind"] in (*ENDS, "dock")
        if is_served and not fitting:  # it may have queued
            fitting = [o for o in options if o[0] < start and self.facts.docks_at(o[-1].target)]
        expected, distance, time, origin, leg = (fitting or options)[0]
        if is_served:
            self._take_dock(leg, expected, start, is_new=visit["kind"] == "dock")
        self.totals["distance"] += distance
        self.totals["travel_time"] += time
        planned = self.leg(origin, leg.target, leave)[1] if leg.factor != 1 else time
        self._early = max(planned - time, 0)
        if leg.factor > 1:
            # A wait for the opening absorbs it, but a late vehicle's wave is not known for sure.
            floor = -math.inf if self.day.waves else opens - leg.setup
            self._note_overrun(leave, max(leave + time, floor), max(leave + planned, floor))
        if leave < self.free - TOLERANCE:
            self.faults.append(
                f"it leaves for {what} at {leave:g}, before it is free at {self.free:g}"
            )
        if not fitting:
            self.faults.append(f"{what} starts at {start:g}, not at {expected:g}")
        legs = [option[-1] for option in fitting] or [leg]
        self._origins = list(dict.fromkeys(each.target for each in legs))
        self.here, self.free = leg.target, start
        return legs

    def _take_dock(self, leg: PossibleLeg, expected: float, start: float, is_new: bool) -> None:
        """For a service that would start at `expected` with no queue."""
        docks, last, ready = self.facts.docks_at(leg.target), self._dock, expected - leg.setup
        follows = last and last.docks == docks and ready <= last.until + TOLERANCE
        if follows and not is_new and start <= expected + TOLERANCE:
            return  # it keeps its dock
        self._dock = DockUse(docks, self.number, ready, start - leg.setup) if docks else None
        if self._dock:
            self.facts.dock_uses.append(self._dock)
            self._note_overrun(ready, start, expected)

    def _be_served(self, until: float) -> None:
        self.free = until
        if self._dock:
            self._dock.until = until

    def _begin_visit(self, visit: Mapping[str, Any], rules: Factories) -> None:
        """On a factory day: the drive to a place, its queue, and the time of the visit."""
        leave, free, day = visit["leave"], self.free, self.day
        origin, places = self.here, self.facts.places_at(visit["x"], visit["y"]) or [self.home]
        self._drive(visit, "a visit", [PossibleLeg(place) for place in places])
        self._arrived, self._loading = leave + self.leg(origin, self.here, leave)[1], False
        self._be_served(visit["start"] + rules.visit_time)
        if abs(visit.get("end", self.free) - self.free) > TOLERANCE:
            self.faults.append(
                f"its visit at {self._arrived:g} lasts {visit['end'] - visit['start']:g}"
            )
        steps = round((leave - day.start) / rules.period)
        is_decided = steps > 0 and abs(day.start + steps * rules.period - leave) <= TOLERANCE
        if leave > free + TOLERANCE and self._on_board:
            self.faults.append(f"it waits until {leave:g} with orders on board")
        elif not is_decided and (leave > free + TOLERANCE or leave < day.start + rules.period):
            self.faults.append(f"it sets off at {leave:g}, when no plan is made")
        steps = math.ceil((self._arrived - day.start) / rules.period - 1e-9) - 1
        self._planned = max(day.start + steps * rules.period, leave if is_decided else -math.inf)

    def _visit_faults(self, visit: Mapping[str, Any], index: int) -> Iterator[str]:
        """On a factory day: how a stop fails to be a part of the visit under way."""
        is_here = self.facts.is_same(self.here, self.facts.place_of(index, visit["kind"]))
        if math.isnan(self._arrived) or not is_here or visit["leave"] > self.free + TOLERANCE:
            yield "is made in no visit"
        elif visit["kind"] == "delivery" and self._loading:
            yield "comes after a pickup of the same visit"
        elif self.facts.requests[index]["call"] > self._planned + TOLERANCE:
            yield f"is made in a visit that was planned at {self._planned:g}, before its call"

    def _note_overrun(self, begin: float, end: float, planned: float) -> None:
        if end > planned:
            self._overruns.append(Overrun(begin, end, end - planned))

    def _move(self, visit: Mapping[str, Any]) -> None:
        day, before, self._set_up, self._arrived = self.day, self.here, [None], math.nan
        if day.factories and visit["kind"] == "standby":
            self.faults.append("it stands by elsewhere, which takes a visit on a factory day")
        if visit["kind"] == "depot":
            self._drive(visit, "a depot visit", [PossibleLeg(self.home, self._factor("way home"))])
        else:
            legs = self._standby_legs(visit)
            if day.order_rules:
                legs += self._setups_in_vain(visit, legs)
            legs = self._drive(visit, "a standby visit", legs)
            # A move takes time unless it is turned at once; or else any draw could be skipped.
            if visit["start"] > visit["leave"] or day.fleet.divert:
                moves = ({leg.moves} if leg.moves else self._moves for leg in legs)
                self._moves = set().union(*moves)
        if (day.meals or day.waves) and self._on_board:
            if self.here[:2] != before[:2]:
                self.faults.append("it breaks off a trip with orders on board")
            self.here, self._origins = before, [before]

    def _setups_in_vain(
        self, visit: Mapping[str, Any], legs: list[PossibleLeg]
    ) -> list[PossibleLeg]:
        """The setup of a cancelled order's stop may have been made for the next stop."""
        facts, setups = self.facts, set()
        for index, end in facts.stops_at.get((visit["x"], visit["y"]), []):
            if self.day.ids[index] in facts.listed_as_cancelled:
                self._set_up.append(facts.place_of(index, end))
                setups.add(getattr(facts.rules[index], f"{end}_setup"))
        return [leg._replace(setup=setup) for leg in legs for setup in sorted(setups - {0})]

    def _factor(self, draw: str, count: int = 0) -> float:
        return factor(self.day, self.facts.seed, self._key, draw, count)

    def _standby_legs(self, visit: Mapping[str, Any]) -> list[PossibleLeg]:
        """A standby move, a leg to a cancelled order's stop, or the first part of a turned leg."""
        day, facts, point = self.day, self.facts, Place(visit["x"], visit["y"], 0)
        stops, targets = facts.stops_at.get(point[:2], []), [point]
        if day.travel:  # several of its places may lie at these coordinates
            known = dict.fromkeys([self.home, *(facts.place_of(*stop) for stop in stops)])
            targets = [place for place in known if place[:2] == point[:2]] or [self.home]
        if not day.fleet.noise:
            return [PossibleLeg(target) for target in targets]
        legs = [
            PossibleLeg(target, self._factor("standby", moves), moves + 1)
            for moves, target in itertools.product(sorted(self._moves), targets)
            if not self._on_board or self._break  # it may go to its next stop for the break
        ]
        # On a matrix, or for a setup or a break, the way may lead through both.
        ends = ENDS if day.travel or day.is_constrained else ("pickup",)
        stops = [(i, e) for i, e in stops if e in ends and day.ids[i] in facts.listed_as_cancelled]
        for origin in self._origins if day.fleet.divert else ():
            if origin[:2] == point[:2]:
                return [*legs, PossibleLeg(point)]
            stops += [(i, "pickup") for i in facts.stops_beyond(origin, point, "pickup")]
            beyond = facts.stops_beyond(origin, point, "delivery")
            stops += [(i, "delivery") for i in beyond if i in self._on_board]
            if not self._on_board and passes_through(origin, point, *self.home[:2]):
                legs.append(PossibleLeg(point, self._factor("way home")))
        for index, end in stops:
            if facts.requests[index]["call"] <= visit["leave"] + TOLERANCE:
                target = facts.place_of(index, end) if day.travel else point
                legs.append(PossibleLeg(target, facts.factor(index, f"{end} leg")))
        if not legs:
            self.faults.append(f"it stands by at {visit['start']:g} with orders on board")
        return legs or [PossibleLeg(targets[0])]

    def _serve(self, visit: Mapping[str, Any], index: int) -> None:
        day, facts, kind, start = self.day, self.facts, visit["kind"], visit["start"]
        request, what = facts.requests[index], f"the {kind} of request {visit['request']}"
        target, opens, decided = facts.place_of(index, kind), request[f"{kind}_open"], start
        service, lead = request[f"{kind}_service"] * facts.factor(index, f"{kind} service"), 0.0
        joins = self._loading and target == self.here
        faults = list(self._visit_faults(visit, index)) if day.factories else []
        if kind == "pickup" and (day.meals or day.waves) and self._on_board and not joins:
            self.faults.append(f"{what} comes in the middle of a trip")
        if kind == "pickup" and day.waves:
            decided = self._wave_of(start, request)
            opens = max(opens, decided + day.waves.lead)
        if day.meals:
            lead = 0.0 if kind == "pickup" and joins else service / 2
            if kind == "delivery" and self._loading:
                self.free += facts.requests[list(self._on_board)[-1]]["pickup_service"] / 2
            service = service / 2 if kind == "delivery" else 0.0
        if day.fleet.noise and len(self._origins) > 1 and not day.travel:
            # A short leg may make both starts fit. The choice between them went by planned times.
            planned = visit["leave"] + self.leg(self.here, target, visit["leave"])[1]
            if planned > facts.last_pickup(index, direct=True) + TOLERANCE:
                self._origins.reverse()
        leg, rules = PossibleLeg(target, facts.factor(index, f"{kind} leg")), facts.rules[index]
        own, (shuts, reopens) = getattr(rules, f"{kind}_setup"), rules.closed(kind)
        is_second = start >= reopens - TOLERANCE  # of two windows
        shuts, reopens = (math.inf, reopens) if is_second else (shuts, -math.inf)
        setups = dict.fromkeys(0.0 if facts.is_same(at, target) else own for at in self._set_up)
        self._drive(
            visit, what, [leg._replace(setup=setup) for setup in setups], opens, lead, reopens
        )
        self._be_served(start + service)
        self._loading, self._set_up = kind == "pickup", [target]
        self._note_overrun(start, self.free, start + request[f"{kind}_service"])
        faults += ["is made twice"] * ((index, kind) in facts.served)
        facts.served.add((index, kind))
        call, close = request["call"], min(request[f"{kind}_close"], shuts)
        if visit["leave"] < call - TOLERANCE:
            faults.append(f"is set off for at {visit['leave']:g}, before its call at {call:g}")
        late = f"{what} starts at {start:g}, after its window closes at {close:g}"
        time = self.free if day.windows == "soft-end" else start
        if day.factories and not math.isnan(self._arrived):
            time = decided = self._arrived
            facts.loaded_in.setdefault(index, (self.number, time))
        picked, top = self._on_board.get(index, start), next(reversed(self._on_board), None)
        lateness = self._note_late("lateness", late, time, close, call, picked)
        if kind == "pickup":
            faults += self._load(index, start, decided)
            early = self._early + max(request["pickup_service"] - service, 0)
            self._boarded[index] = self.free, early
        elif self._on_board.pop(index, None) is None:
            faults.append("comes without its pickup before it")
        else:
            self.deliveries, facts.late_deliveries[index] = self.deliveries + 1, lateness
            if day.fleet.lifo and top not in (None, index):
                faults.append(f"is blocked by request {day.ids[top or 0]}, which was loaded later")
            # Good luck at the pickup makes a ride longer, too.
            boarded, early = self._boarded.pop(index)
            ride = f"a ride of {start - boarded:g}, over its max_ride of {rules.max_ride:g}"
            self._note_limit(
                f"{what} ends {ride}", start, boarded + early + rules.max_ride, boarded
            )
            self.totals["delay"] += max(start - facts.delay_from[index], 0)
            self.totals["kitchen_wait"] += self._last_pickup - request["pickup_open"]
        self.faults += [f"{what} {text}" for text in faults]

    def _wave_of(self, start: float, request: Mapping[str, float]) -> float:
        """When the last wave was decided that leaves by `start`."""
        day, waves = self.day, self.day.waves
        assert waves
        if not waves.period:
            return max(request["call"], day.start)
        last = min(start - waves.lead, day.end if waves.last is None else waves.last)
        return day.start + max((last - day.start + TOLERANCE) // waves.period, 0) * waves.period

    def _load(self, index: int, start: float, decided: float) -> list[str]:
        """`decided` is the moment after which a cancellation comes too late."""
        day, requests, faults = self.day, self.facts.requests, []
        self._on_board[index] = self._last_pickup = start
        load = sum(requests[each]["load"] for each in self._on_board)
        if load > self.vehicle.capacity + TOLERANCE:
            faults.append(f"takes the load to {load:g}, above the capacity")
        for kind, capacity in self.vehicle.capacities or ():
            load = sum(dict(self.facts.rules[each].loads).get(kind, 0) for each in self._on_board)
            if load > capacity + TOLERANCE:
                faults.append(f"takes the {kind} to {load:g}, above the capacity for that")
        for skill in sorted({*self.facts.rules[index].skills} - {*(self.vehicle.skills or ())}):
            faults.append(f"needs the skill {skill}, which the vehicle lacks")
        # A vehicle that comes to the depot late may be serving an earlier wave than it seems to.
        known_wave = not day.waves or start <= decided + day.waves.lead + TOLERANCE
        cancelled = cancellation(day, self.facts.seed, index)
        if known_wave and cancelled < decided - TOLERANCE:
            faults.append(f"is made after its cancellation at {cancelled:g}")
        if day.waves and requests[index]["call"] > decided + TOLERANCE:
            faults.append(f"leaves with the wave of {decided:g}, before its call")
        if day.meals and start > self.until + TOLERANCE:
            faults.append(f"is at {start:g}, after the shift's end at {self.until:g}")
        return faults
