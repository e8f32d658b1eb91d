"""A policy that answers from plain data, for use in any simulator."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdp_policies._jit import compiled, new_records, records_of
from pdp_policies.bridges.plain import Stop, apart, entries, finite, place_of, stop_of
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.geography import Point, to_degrees
from pdp_policies.decisions.records import (
    NOTE_WIDTH,
    SHORTEST_STEP,
    WORK_SIZE,
    Colleague,
    Decision,
    Move,
    StopAhead,
)
from pdp_policies.demand.history import History
from pdp_policies.files.loading import PolicyLike, load
from pdp_policies.portfolio.selection import CallFacts, Tally, fit, note_call
from pdp_policies.rules.observation import OBSERVATION_NAMES, observe

_WINDOWS = ("hard", "soft", "soft-end")


@dataclass(frozen=True)
class Advice:
    """What a standing vehicle should do."""

    leave_at: float | None
    """When to set off for the next stop, or with none for the depot. None: it need not leave."""
    wait: float | None
    slack: float
    standby: dict[str, Any] | None = None
    """For a vehicle with no stops, a place to drive to at once: `kind` (`depot` or `standby`),
    `x`, `y`, and on a map `lat` and `lon`. Ask again on arrival."""
    ask_again_at: float | None = None
    """A time before `leave_at` at which to ask again, since the vehicle may move then."""


@compiled
def _observe(decision: Decision) -> None:
    observe(decision, decision.work)


class Advisor:
    """One day of a fleet, under one policy.

    A place is `[x, y]` or a mapping with `x` and `y`; or with `lat` and `lon`, if the depot has
    them. `speed` is distance per unit of time: km, on a map. A stop is a mapping with a place, and
    optionally `open`, `close`, `service`, `kind`, `id`, and `travel`: the driving time from the
    stop before, in place of the straight line's. `group` is the class, for the papers' presets.
    """

    def __init__(
        self,
        policy: PolicyLike,
        *,
        depot: Any,
        end: float,
        start: float = 0.0,
        speed: float = 1.0,
        open_routes: bool = False,
        windows: str = "hard",
        pays_for_vehicles: bool = True,
        group: str = "",
        history: History | None = None,
    ) -> None:
        self._origin: Point | None = None
        if isinstance(depot, Mapping) and "lat" in depot:
            self._origin = (
                finite("depot: lat", depot["lat"]),
                finite("depot: lon", depot.get("lon")),
            )
        self._depot = place_of("depot", depot, self._origin)
        self._day = finite("start", start), finite("end", end)
        if end - start < 1e-6:
            raise InputError("the day must end after it starts.")
        if windows not in _WINDOWS:
            raise unknown("kind of windows", windows, _WINDOWS)
        self._pace, self._open, self._windows = (
            1 / finite("speed", speed, 1e-9),
            open_routes,
            windows,
        )
        self._pays = bool(pays_for_vehicles) and windows == "hard"
        self._candidates = load(policy).bound(str(group), history, self._origin)
        self._tallies = new_records(Tally, len(self._candidates))
        self._keys: dict[Stop, int] = {}
        self._notes = np.zeros((0, NOTE_WIDTH))
        self._shown: dict[Hashable, list[Stop]] = {}
        self._last: Decision | None = None
        self._select()

    def note_call(self, pickup: Mapping[str, Any], delivery: Mapping[str, Any]) -> None:
        """Tell of a new request. A portfolio picks its member by the calls so far."""
        first, second = self._stop("pickup", pickup), self._stop("delivery", delivery)
        widths = first.close - first.open, second.close - second.open
        call = CallFacts(self._day[1] - self._day[0], first.x, first.y, *widths, first.service)
        for (_, profile), tally in zip(self._candidates, self._tallies, strict=True):
            if profile:
                note_call(profile.packed, tally, call)
        self._select()

    def _select(self) -> None:
        length = self._day[1] - self._day[0]
        fits = [
            fit(profile.packed if profile else np.zeros(0), tally, length, self._pays)
            for (_, profile), tally in zip(self._candidates, self._tallies, strict=True)
        ]
        self._policy = self._candidates[int(np.argmax(fits))][0]

    def _stop(self, name: str, value: Any) -> Stop:
        stop = stop_of(name, value, self._origin, self._day)
        return (
            stop._replace(close=stop.close - stop.service) if self._windows == "soft-end" else stop
        )

    def advise(
        self,
        time: float,
        place: Any,
        stops: Sequence[Mapping[str, Any]] = (),
        others: Sequence[Mapping[str, Any]] = (),
        *,
        vehicle: Hashable = 0,
        load_share: float = 0.0,
        home_travel: float | None = None,
        has_left: bool = True,
    ) -> Advice:
        """Ask at each service end, and when a standing vehicle's stops change.

        `others` are the other vehicles at work: the place where each stands or is bound, and
        optionally `free_at` and `stops_left`. `vehicle` names this one, for the rules that remember
        its route. `home_travel` is the driving time from the last stop to the depot. A vehicle
        that has not yet left its start is not sent to stand by.
        """
        now, here = finite("time", time), place_of("place", place, self._origin)
        route = [self._stop(f"stop {n}", stop) for n, stop in enumerate(entries("stops", stops), 1)]
        places = [here, *route]
        legs = [
            apart(before, stop) * self._pace if stop.travel is None else stop.travel
            for before, stop in zip(places, route, strict=False)
        ]
        if home_travel is None:
            home_travel = 0.0 if self._open else apart(places[-1], self._depot) * self._pace
        legs.append(finite("home_travel", home_travel, 0))
        slack, at_depot = self._slack(now, route, legs), apart(here, self._depot) < 1e-9
        fleet = [(*here, now, 1, len(route), at_depot)]
        fleet += [self._other(other, now) for other in entries("others", others)]
        share = finite("load_share", load_share, 0)
        key, keys = self._remember(vehicle, here, route)
        rows = [
            (*stop[:5], leg, k, stop.is_pickup)
            for stop, leg, k in zip(route, legs, keys, strict=False)
        ]
        decision = self._last = Decision(
            now=now,
            slack=slack,
            x=here[0],
            y=here[1],
            at_depot=at_depot,
            load_share=share,
            stops_left=len(route),
            route=records_of(StopAhead, rows),
            home_travel=legs[-1],
            day_start=self._day[0],
            day_end=self._day[1],
            depot_x=self._depot[0],
            depot_y=self._depot[1],
            pace=self._pace,
            vehicle=0,
            fleet=records_of(Colleague, fleet),
            demand=self._policy.demand,
            key=key,
            notes=self._notes,
            work=np.zeros(WORK_SIZE),
        )
        if route:
            wait = self._policy(decision)
            return Advice(now + wait, wait, slack)
        moves = self._stand_by(decision) if has_left else (None, None)
        if at_depot or self._open:
            return Advice(None, None, slack, *moves)
        return Advice(now + slack, slack, slack, *moves)

    def observation(self) -> dict[str, float]:
        """The inputs of a neural policy, or of its ONNX export, for the last question."""
        if self._last is None:
            raise InputError("Nothing has been asked yet.")
        _observe(self._last)
        return dict(zip(OBSERVATION_NAMES, self._last.work.tolist(), strict=False))

    def _slack(self, now: float, route: list[Stop], legs: list[float]) -> float:
        """The longest wait that makes nothing late, or later than it must be."""
        slack, waited = math.inf, 0.0
        for stop, leg in zip(route, legs, strict=False):
            start = max(now + leg, stop.open)
            waited += start - (now + leg)
            slack, now = min(slack, waited + max(stop.close - start, 0.0)), start + stop.service
        return min(slack, waited + max(self._day[1] - now - legs[-1], 0.0))

    def _other(self, other: Any, now: float) -> tuple[Any, ...]:
        place = place_of("another vehicle", other, self._origin)
        fields = other if isinstance(other, Mapping) else {}
        stops_left = int(finite("stops_left", fields.get("stops_left", 0), 0))
        free_at = finite("free_at", fields.get("free_at", now))
        return (
            *place,
            free_at,
            1,
            stops_left,
            bool(fields.get("at_depot", apart(place, self._depot) < 1e-9)),
        )

    def _remember(self, vehicle: Hashable, here: Point, route: list[Stop]) -> tuple[int, list[int]]:
        """The rows in the notes of the stop at which the vehicle stands, and of those ahead."""
        route, before = [stop._replace(travel=None) for stop in route], self._shown.get(vehicle, [])
        keys = [self._keys.setdefault(stop, len(self._keys)) for stop in route]
        if len(self._keys) > len(self._notes):
            self._notes = np.vstack([self._notes, np.zeros((len(self._keys), NOTE_WIDTH))])
        self._notes[[key for key, stop in zip(keys, route, strict=True) if stop not in before]] = 0
        served = [stop for stop in before if stop not in route and stop[:2] == here][-1:]
        self._shown[vehicle] = served + route
        return self._keys[served[0]] if served else -1, keys

    def _stand_by(self, decision: Decision) -> tuple[dict[str, Any] | None, float | None]:
        rule, here, now = self._policy.rule("standby"), (decision.x, decision.y), decision.now
        if rule is None or decision.slack <= 1e-9:
            return None, None
        move, x, y, step = rule.answer(decision, self._policy.params("standby"))
        shortest = SHORTEST_STEP * (self._day[1] - self._day[0])
        step, to_depot = max(step, shortest), move == Move.TO_DEPOT
        if move != Move.STAY and not (to_depot and decision.at_depot):
            x, y = self._depot if to_depot else (x, y)
            time = apart(here, (x, y)) * self._pace
            if time > step:
                x, y = here[0] + (x - here[0]) * step / time, here[1] + (y - here[1]) * step / time
                time, to_depot = step, False
            onward = 0 if self._open else apart((x, y), self._depot)
            if now + time + onward * self._pace <= self._day[1] + 1e-9 and (
                to_depot or time >= shortest / 2
            ):
                place = {"kind": "depot" if to_depot else "standby", "x": x, "y": y}
                if self._origin:
                    place["lat"], place["lon"] = map(float, to_degrees(x, y, self._origin))
                return place, None
        return None, now + step if step < decision.slack else None
