"""A policy that answers from plain data, for use in any simulator."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdp_policies._jit import compiled, in_python, new_records, records_of
from pdp_policies.bridges.plain import (
    GivenStop,
    Own,
    apart,
    entries,
    finite,
    periods_of,
    place_of,
    stop_of,
    timetable,
)
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.common.geography import Point, to_degrees
from pdp_policies.common.speeds import Speeds
from pdp_policies.decisions.moves import is_worth_making, part_way, step_of, wants_move
from pdp_policies.decisions.records import (
    NOTE_WIDTH,
    WORK_SIZE,
    Cell,
    Decision,
    FleetVehicle,
    Move,
    Site,
    StopAhead,
)
from pdp_policies.demand.cells import cell_count
from pdp_policies.demand.forecast import begin_forecast, correct_forecast
from pdp_policies.demand.history import History
from pdp_policies.demand.sites import MOST_SITES, note_site
from pdp_policies.files.loading import PolicyLike, load
from pdp_policies.portfolio.policy import Policy
from pdp_policies.portfolio.selection import (
    CallFacts,
    DayKind,
    Profile,
    Tally,
    choose_member,
    note_call,
)
from pdp_policies.rules.observation import OBSERVATION_NAMES, observe

_WINDOWS = ("hard", "soft", "soft-end")


@dataclass(frozen=True)
class Advice:
    """What a standing vehicle should do.

    Attributes:
        leave_at: When to set off for the next stop, or with none for the depot. None: it need not
            leave.
        wait: The time until then.
        slack: The longest wait that makes nothing late.
        standby: For a vehicle with no stops, a place to drive to at once: `kind` (`depot` or
            `standby`), `x`, `y`, and on a map `lat` and `lon`. Ask again on arrival.
        ask_again_at: A time before `leave_at` at which to ask again, since the vehicle may move
            then.
    """

    leave_at: float | None
    wait: float | None
    slack: float
    standby: dict[str, Any] | None = None
    ask_again_at: float | None = None


@compiled
def _observe(decision: Decision) -> None:
    observe(decision, decision.work)


class Advisor:
    """A policy's waits and standby moves, for one day of a simulator that has its own router.

    Args:
        policy: A policy, or its name, file or run folder.
        depot: A place: `[x, y]`, or a mapping with `x` and `y`. If it has `lat` and `lon` instead,
            so have all places, and distances are km.
        end: When the day ends, in any one unit of time.
        start: When it starts.
        speed: Distance per unit of time.
        open_routes: Routes end at their last stop.
        windows: `hard`, `soft` or `soft-end`, as in `Instance`.
        pays_for_vehicles: Whether using a vehicle has a price, which guides a portfolio's choice.
            By default it has, unless the fleet has a `ceiling` and a member suits free vehicles.
        group: The day's class, for the papers' presets.
        history: In place of the policy's own.
        speeds: Pairs of a time and the factor on all speeds from then on. Your own driving times
            are then those at a factor of 1.
        ceiling: No vehicles are added to the fleet.
        meals: The day is one of meal delivery.

    Example:
        >>> advisor = Advisor("least-commitment", depot=(0, 0), end=600)
        >>> advisor.advise(0, (0, 0), [{"x": 10, "y": 0, "open": 30, "close": 50}]).leave_at
        20.0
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
        pays_for_vehicles: bool | None = None,
        group: str = "",
        history: History | None = None,
        speeds: Sequence[Sequence[float]] | Mapping[float, float] = (),
        ceiling: bool = False,
        meals: bool = False,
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
        self._ceiling = bool(ceiling)
        self._candidates = load(policy).bound(str(group), history, self._origin)
        profiles = [profile.packed if profile else np.zeros(0) for _, profile in self._candidates]
        ends = np.cumsum([0, *map(len, profiles)])
        self._tallies = new_records(
            Tally, len(profiles), profile_at=ends[:-1], profile_end=ends[1:]
        )
        self._profiles = np.concatenate(profiles)
        if pays_for_vehicles is None:
            pays_for_vehicles = not (ceiling and self._suited(DayKind.FREE_VEHICLES)[1])
        self._kind = (
            DayKind.MEALS if meals else DayKind(bool(pays_for_vehicles) and windows == "hard")
        )
        self._keys: dict[GivenStop, int] = {}
        self._notes = np.zeros((0, NOTE_WIDTH))
        self._shown: dict[Hashable, list[GivenStop]] = {}
        self._last: Decision | None = None
        self._speeds, self._steady = Speeds(periods_of(speeds)), not speeds
        self._sites, self._site_count = new_records(Site, MOST_SITES), 0
        self._forecasts = {}
        for member, _ in self._candidates:
            forecast = member.forecast(self._ceiling)
            self._forecasts[member] = forecast, new_records(Cell, cell_count(forecast))
            if len(forecast):
                begin_forecast(*self._forecasts[member])
        self._policy = self._suited(self._kind)[0]

    def note_call(
        self, pickup: Mapping[str, Any], delivery: Mapping[str, Any], time: float | None = None
    ) -> None:
        """Tell of a new request. Calls pick a portfolio's member, and correct the forecast.

        Args:
            pickup: A stop, as for `advise`.
            delivery: Likewise.
            time: When it was called.
        """
        first, second = self._stop("pickup", pickup), self._stop("delivery", delivery)
        widths = first.close - first.open, second.close - second.open
        call = CallFacts(self._day[1] - self._day[0], first.x, first.y, *widths, first.service)
        note_call(self._tallies, self._profiles, call)
        # Rules on a forecast go by rates, so to them an untimed call is not one of the day's start.
        untimed = self._last.now if self._last and self._policy.uses_forecast else self._day[0]
        now = finite("time", untimed if time is None else time)
        elapsed = (now - self._day[0]) / call.day_length
        for forecast, cells in self._forecasts.values():
            if len(forecast):
                correct_forecast(forecast, cells, first.x, first.y, self._day[0], now)
        self._site_count = note_site(self._sites, self._site_count, (first.x, first.y, 0), elapsed)
        self._policy = self._suited(self._kind)[0]

    def _suited(self, kind: DayKind) -> tuple[Policy, Profile | None]:
        length = self._day[1] - self._day[0]
        chosen = choose_member(self._tallies, self._profiles, length, int(kind), self._ceiling)
        return self._candidates[chosen]

    def _stop(self, name: str, value: Any) -> GivenStop:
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
        home: Any = None,
        shift_end: float | None = None,
        speed: float | None = None,
        open_route: bool | None = None,
        orders_waiting: int = 0,
    ) -> Advice:
        """Ask at each service end, and when a standing vehicle's stops change.

        Args:
            time: The present.
            place: Where the vehicle stands.
            stops: Those that remain. Each is a mapping with a place, and optionally `open`,
                `close`, `service`, `kind`, `id`, and `travel`: your driving time from the stop
                before.
            others: The other vehicles at work. Each has the place where it stands or is bound, and
                optionally `free_at`, `stops_left`, `on_duty`, `shift_end`, and the place
                `route_end` of its last stop with the time `route_end_at`.
            vehicle: This one's name, for the rules that remember its route.
            load_share: Its load over its capacity.
            home_travel: Your driving time from the last stop home.
            has_left: False before its first departure; it is then not sent to stand by.
            home: Its own end, in place of the depot.
            shift_end: In place of the day's `end`.
            speed: In place of the day's.
            open_route: In place of `open_routes`.
            orders_waiting: Known orders that have no vehicle.

        Returns:
            When to leave, or where to stand by.
        """
        now, here = finite("time", time), place_of("place", place, self._origin)
        route = [self._stop(f"stop {n}", stop) for n, stop in enumerate(entries("stops", stops), 1)]
        own = Own(
            home=self._depot if home is None else place_of("home", home, self._origin),
            until=self._day[1] if shift_end is None else finite("shift_end", shift_end),
            pace=self._pace if speed is None else 1 / finite("speed", speed, 1e-9),
            is_open=bool(self._open if open_route is None else open_route),
        )
        places = [here, *route]
        legs = [
            apart(before, stop) * own.pace if stop.travel is None else stop.travel
            for before, stop in zip(places, route, strict=False)
        ]
        if home_travel is None:
            home_travel = 0.0 if own.is_open else apart(places[-1], own.home) * own.pace
        legs.append(finite("home_travel", home_travel, 0))
        just_in_time, at_depot = math.nan, apart(here, own.home) < 1e-9
        if route and not self._steady:
            just_in_time = float(self._speeds.departure(max(route[0].open, now), legs[0]))
        slack, legs = timetable(self._speeds, now, route, legs, own.until)
        done = now
        for stop, leg in zip(route, legs, strict=False):
            done = max(done + leg, stop.open) + stop.service
        fleet = [(*here, now, 1, len(route), at_depot, *places[-1][:2], done, own.until)]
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
            depot_x=own.home[0],
            depot_y=own.home[1],
            pace=own.pace,
            vehicle=0,
            fleet=records_of(FleetVehicle, fleet),
            demand=self._policy.demand,
            key=key,
            notes=self._notes,
            work=np.zeros(WORK_SIZE),
            shift_end=own.until,
            orders_waiting=int(finite("orders_waiting", orders_waiting, 0)),
            speed_factor=float(self._speeds.factor(now)),
            just_in_time=just_in_time,
            sites=self._sites[: self._site_count],
            forecast=self._forecasts[self._policy][0],
            cells=self._forecasts[self._policy][1],
        )
        if route:
            wait = self._policy(decision)
            return Advice(now + wait, wait, slack)
        moves = self._stand_by(decision, own) if has_left else (None, None)
        if at_depot or own.is_open:
            return Advice(None, None, slack, *moves)
        return Advice(now + slack, slack, slack, *moves)

    def observation(self) -> dict[str, float]:
        """The inputs of a neural policy, or of its ONNX export, for the last question."""
        if self._last is None:
            raise InputError("Nothing has been asked yet.")
        _observe(self._last)
        return dict(zip(OBSERVATION_NAMES, self._last.work.tolist(), strict=False))

    def _other(self, other: Any, now: float) -> tuple[Any, ...]:
        place = place_of("another vehicle", other, self._origin)
        fields = other if isinstance(other, Mapping) else {}
        stops_left = int(finite("stops_left", fields.get("stops_left", 0), 0))
        free_at = finite("free_at", fields.get("free_at", now))
        return (
            *place,
            free_at,
            bool(fields.get("on_duty", True)),
            stops_left,
            bool(fields.get("at_depot", apart(place, self._depot) < 1e-9)),
            *place_of("route_end", fields.get("route_end", other), self._origin),
            finite("route_end_at", fields.get("route_end_at", free_at)),
            finite("shift_end", fields.get("shift_end", self._day[1])),
        )

    def _remember(
        self, vehicle: Hashable, here: Point, route: list[GivenStop]
    ) -> tuple[int, list[int]]:
        """The rows in the notes of the stop at which the vehicle stands, and of those ahead."""
        route, before = [stop._replace(travel=None) for stop in route], self._shown.get(vehicle, [])
        keys = [self._keys.setdefault(stop, len(self._keys)) for stop in route]
        if len(self._keys) > len(self._notes):
            self._notes = np.vstack([self._notes, np.zeros((len(self._keys), NOTE_WIDTH))])
        self._notes[[key for key, stop in zip(keys, route, strict=True) if stop not in before]] = 0
        served = [stop for stop in before if stop not in route and stop[:2] == here][-1:]
        self._shown[vehicle] = served + route
        return self._keys[served[0]] if served else -1, keys

    def _stand_by(self, decision: Decision, own: Own) -> tuple[dict[str, Any] | None, float | None]:
        rule, here, now = self._policy.rule("standby"), (decision.x, decision.y), decision.now
        if rule is None or decision.slack <= 1e-9:
            return None, None
        answer = rule.answer(decision, self._policy.params("standby"))
        length, to_depot = self._day[1] - self._day[0], answer.move == Move.TO_DEPOT
        step = in_python(step_of)(answer, length)
        if in_python(wants_move)(answer, decision.at_depot):
            x, y = own.home if to_depot else (answer.x, answer.y)
            time = float(self._speeds.arrival(now, apart(here, (x, y)) * own.pace)) - now
            if time > step:
                (x, y), time, to_depot = in_python(part_way)(here, (x, y), step, time), step, False
            way = apart(here, (x, y)) + (0 if own.is_open else apart((x, y), own.home))
            spare = own.until - float(self._speeds.arrival(now, way * own.pace))
            if in_python(is_worth_making)(time, to_depot, spare, length):
                place = {"kind": "depot" if to_depot else "standby", "x": x, "y": y}
                if self._origin:
                    place["lat"], place["lon"] = map(float, to_degrees(x, y, self._origin))
                return place, None
        return None, now + step if step < decision.slack else None
