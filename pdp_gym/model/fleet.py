"""The vehicles of a day, and how they drive."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from pdp_gym.model.arguments import Point, number, pair, whole
from pdp_gym.model.order_rules import Amounts, capacities_of, skill_names
from pdp_policies.common.errors import InputError
from pdp_policies.common.speeds import Speeds

MAX_VEHICLES = 100_000
_MOST_PERIODS = 1440
FLEET_RULES = ("capacities", "max_distance", "max_duration")
BREAK = ("break_minutes", "break_from", "break_until")
VEHICLE_RULES = (*FLEET_RULES, "skills", *BREAK)
"""The side constraints. Each is None where it is not set."""


def _limit(what: str, value: Any) -> float | None:
    return None if number(what, value, 0, math.inf) == math.inf else float(value)


_RULE_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "capacities": lambda _, given: capacities_of(given) or None,
    **dict.fromkeys(("max_distance", "max_duration"), _limit),
}


def _repr(own: Any) -> str:
    """Without the newer fields that are not set, since stored fingerprints digest this."""
    newer = (*VEHICLE_RULES, "lifo")
    values = ((field, getattr(own, field.name)) for field in fields(own))
    shown = (f"{f.name}={v!r}" for f, v in values if v != f.default or f.name not in newer)
    return f"{type(own).__qualname__}({', '.join(shown)})"


@dataclass(frozen=True)
class Vehicle:
    """A row of a vehicle table. None takes the fleet's value.

    Args:
        id: Its name. Rows with one id are one vehicle, which is paid for once and works several
            shifts. These must not overlap; it ends each one empty, at that row's end.
        start: Its x and y at the start; by default the depot.
        end: Where its route ends; by default its start, unless routes are open.
        shift: When it works, from and until.
        capacity: The most load that it carries.
        speed: Distance per unit of time. With a travel matrix, the times are multiplied by the
            fleet's speed over this.
        vehicle_cost: Its own `Costs.vehicle`. If 0, it may stand by elsewhere before its first
            order.
        distance_cost: Its own `Costs.distance`.
        start_place: Its start's row in the travel matrix.
        end_place: Its end's row.
        open_route: Its route ends at its last stop. By default, if routes are open and it has no
            end.
        capacities: For further kinds of load, by their names. A kind that is not named has no
            bound.
        skills: It takes an order only if it has all of that order's skills.
        max_distance: The most in the whole day, with its standby moves and its way home.
        max_duration: The longest time in this shift from leaving its start to its return, or to the
            last stop of an open route. It then does not stand by elsewhere before its first order.
        break_minutes: The length of one break, which ends within the shift if it can. A shift that
            is not used, or that the break's window misses, has none.
        break_from: The earliest start of the break; by default that of the shift.
        break_until: Its latest start; by default the earliest.
    """

    id: int | str
    start: Point | None = None
    end: Point | None = None
    shift: Point | None = None
    capacity: float | None = None
    speed: float | None = None
    vehicle_cost: float | None = None
    distance_cost: float | None = None
    start_place: int | None = None
    end_place: int | None = None
    open_route: bool | None = None
    capacities: Amounts | Mapping[str, float] | None = None
    skills: tuple[str | int, ...] | str | None = None
    max_distance: float | None = None
    max_duration: float | None = None
    break_minutes: float | None = None
    break_from: float | None = None
    break_until: float | None = None

    __repr__ = _repr

    def __post_init__(self) -> None:
        checks: dict[str, Callable[[str, Any], Any]] = {
            "id": lambda what, id: id if isinstance(id, str) else whole(what, id, -1e18, 1e18),
            **dict.fromkeys(("start", "end", "shift"), pair),
            "capacity": lambda what, value: number(what, value, 0, math.inf),
            "speed": lambda what, value: number(what, value, 1e-9),
            **dict.fromkeys(("vehicle_cost", "distance_cost"), functools.partial(number, least=0)),
            **dict.fromkeys(("start_place", "end_place"), whole),
            "open_route": lambda _, value: bool(value),
            "skills": lambda _, given: skill_names(given) or None,
            "break_minutes": lambda what, value: number(what, value, 0) or None,
            **dict.fromkeys(BREAK[1:], number),
            **_RULE_CHECKS,
        }
        has_length = self.break_minutes is not None
        for name, check in checks.items():
            if (value := getattr(self, name)) is not None or name == "id":
                object.__setattr__(self, name, check(f"the {name.replace('_', ' ')}", value))
        if self.shift and self.shift[1] <= self.shift[0]:
            raise InputError("the shift must end after it starts.")
        if self.open_route and (self.end or self.end_place is not None):
            raise InputError("an open route has no end.")
        self._check_break(has_length)

    def _check_break(self, has_length: bool) -> None:
        opens, closes = self.break_from, self.break_until
        if self.break_minutes is None:
            if not has_length and (opens, closes) != (None, None):
                raise InputError("a break needs its length: give break_minutes.")
            vars(self).update(break_from=None, break_until=None)
        elif opens is None and closes is None:
            raise InputError(
                "a break needs the window of its start: give break_from and break_until."
            )
        elif closes is None:
            vars(self).update(break_until=opens)
        elif opens is not None and closes < opens:
            raise InputError("break_until, the break's latest start, is before break_from.")

    def break_in(self, shift: Point) -> tuple[float, float, float] | None:
        """The length and the window of its break, so that it ends within the shift if it can. A
        break whose window misses the shift is not taken."""
        if self.break_minutes is None or self.break_until is None:
            return None
        opens = shift[0] if self.break_from is None else max(self.break_from, shift[0])
        if opens >= shift[1] or self.break_until < shift[0]:
            return None
        closes = min(self.break_until, max(shift[1] - self.break_minutes, opens))
        return self.break_minutes, opens, closes


@dataclass(frozen=True)
class Fleet:
    """The vehicles of a day, and how they drive.

    Args:
        depot: Its x and y.
        capacity: The most load that a vehicle carries.
        speed: Distance per unit of time. With a travel matrix, only the policies' estimates use it.
        size: The vehicles on duty from the start. Under hard windows with no `ceiling`, more are
            added when none can serve a request; one whose start is too far off leaves from the
            depot.
        open_routes: Routes end at their last stop, not at the depot.
        starts: Where the first vehicles start; the others start at the depot.
        shifts: When the first vehicles work, from and until; the others work all day.
        vehicles: A table of vehicles that may differ. It sets the size and the ceiling.
        ceiling: There are no further vehicles. An order that none can take is tried again whenever
            the plan changes, and in the end is unserved.
        divert: A vehicle on its way can be turned, at its place on the straight line.
        speeds: Times, each with the factor on all speeds from then on; or a mapping of them. Before
            the first, the factor is 1.
        noise: The standard deviation of a log-normal factor, of mean 1, on the time of each leg and
            service.
        capacities: As in `Vehicle`, for all that have none of their own.
        max_distance: Likewise.
        max_duration: Likewise.
        lifo: Last in, first out: a vehicle can deliver only the order that it picked up last.
    """

    depot: Point = (0.0, 0.0)
    capacity: float = math.inf
    speed: float = 1.0
    size: int = 0
    open_routes: bool = False
    starts: tuple[Point, ...] = ()
    shifts: tuple[Point, ...] = ()
    vehicles: tuple[Vehicle, ...] = ()
    ceiling: bool = False
    divert: bool = False
    speeds: tuple[Point, ...] = ()
    noise: float = 0.0
    capacities: Amounts | Mapping[str, float] | None = None
    max_distance: float | None = None
    max_duration: float | None = None
    lifo: bool = False

    __repr__ = _repr

    def __post_init__(self) -> None:
        checked = {
            "depot": pair("the depot", self.depot),
            "capacity": number("the capacity", self.capacity, 0, math.inf),
            "speed": number("the speed", self.speed, 1e-9),
            "size": whole("the fleet size", self.size, 0, MAX_VEHICLES),
            "open_routes": bool(self.open_routes),
            "starts": tuple(pair("a start", start) for start in self.starts),
            "shifts": tuple(pair("a shift", shift) for shift in self.shifts),
            "vehicles": tuple(self.vehicles),
            "ceiling": bool(self.ceiling or self.vehicles),
            "divert": bool(self.divert),
            "lifo": bool(self.lifo),
            "speeds": _periods(self.speeds),
            "noise": number("the noise", self.noise, 0, 10),
        }
        for name, check in _RULE_CHECKS.items():
            if (value := getattr(self, name)) is not None:
                checked[name] = check(f"the {name.replace('_', ' ')}", value)
        vars(self).update(checked)
        if self.vehicles:
            self._check_table()
        if self.ceiling and not self.size:
            raise InputError("a ceiling needs a fleet: give its size, or a table of vehicles.")
        if len(self.shifts) > self.size:
            raise InputError(f"there are {len(self.shifts)} shifts for {self.size} vehicles.")
        if any(until <= begin for begin, until in self.shifts):
            raise InputError("a shift must end after it starts.")

    def _check_table(self) -> None:
        if not all(isinstance(vehicle, Vehicle) for vehicle in self.vehicles):
            raise InputError("a fleet's vehicles must each be a Vehicle.")
        if self.starts or self.shifts:
            raise InputError("with a table of vehicles, starts and shifts belong in that table.")
        table = list(self.vehicles)
        for rows in (rows for rows in self.rows_by_id.values() if len(rows) > 1):
            for row, own in zip(rows, _as_one_vehicle([table[row] for row in rows]), strict=True):
                table[row] = own
        object.__setattr__(self, "vehicles", tuple(table))
        size = whole("the number of vehicles", len(self.vehicles), 1, MAX_VEHICLES)
        object.__setattr__(self, "size", size)

    @functools.cached_property
    def rows_by_id(self) -> dict[int | str, list[int]]:
        """The rows of each vehicle of the table, in the order of their shifts."""
        rows: dict[int | str, list[int]] = {}
        for row, vehicle in enumerate(self.vehicles):
            rows.setdefault(vehicle.id, []).append(row)
        for own in rows.values():
            own.sort(key=lambda row: self.vehicles[row].shift or (0, 0))
        return rows

    @property
    def count(self) -> int:
        """The `size`, with a vehicle that works several shifts counted once."""
        return len(self.rows_by_id) or self.size

    @functools.cached_property
    def side_constraints(self) -> frozenset[str]:
        """Which of `VEHICLE_RULES` are set anywhere, and `shifts` if a vehicle has several."""
        found = {name for name in FLEET_RULES if getattr(self, name) is not None}
        for name in VEHICLE_RULES:
            found.update(name for own in self.vehicles if getattr(own, name) is not None)
        return frozenset(found | ({"shifts"} if self.count < self.size else set()))

    def resized(self, count: int, seed: int = 0) -> "Fleet":
        """Make a larger or smaller fleet, with a ceiling.

        Args:
            count: Its number of vehicles.
            seed: Picks them. At one seed, a larger fleet holds every vehicle of a smaller one.

        Returns:
            A choice of these vehicles, and copies of them if more are asked for.
        """
        count = whole("the number of vehicles", count, 1, MAX_VEHICLES)
        order = np.random.default_rng(whole("the seed", seed, 0, math.inf)).permutation(self.count)
        chosen = sorted(np.resize(order, count).tolist()) if self.size else []
        if self.vehicles:
            seen, vehicles, rows = Counter[int](), [], list(self.rows_by_id.values())
            for index in chosen:
                seen[index] += 1
                for own in (self.vehicles[row] for row in rows[index]):
                    vehicles.append(
                        own if seen[index] == 1 else replace(own, id=f"{own.id}#{seen[index]}")
                    )
            return replace(self, vehicles=tuple(vehicles))
        if not self.shifts:
            return replace(self, size=count, ceiling=True)
        # Those with a shift of their own come first, so a choice among them keeps that order.
        starts = [self.starts[i] if i < len(self.starts) else self.depot for i in chosen]
        shifts = tuple(self.shifts[i] for i in chosen if i < len(self.shifts))
        own_starts = tuple(starts) if self.starts else ()
        return replace(self, size=count, ceiling=True, shifts=shifts, starts=own_starts)

    def arrival(self, leave: Any, time: Any) -> Any:
        """When legs end that take `time` at a speed factor of 1. Both may be arrays."""
        return self._traffic.arrival(leave, time)

    @functools.cached_property
    def _traffic(self) -> Speeds:
        return Speeds(self.speeds)


def _as_one_vehicle(rows: list[Vehicle]) -> list[Vehicle]:
    """The rows of one id, in order of time, with what holds for the whole day filled in."""
    for first, then in itertools.pairwise(rows):
        if not (first.shift and then.shift and first.shift[1] <= then.shift[0]):
            raise InputError(
                f"{len(rows)} vehicles have the id {first.id}. Give each its own; or, if they are "
                "one vehicle, give them shifts that do not overlap."
            )
    shared: dict[str, Any] = {}
    for name in ("vehicle_cost", "max_distance"):
        if len(values := {getattr(row, name) for row in rows} - {None}) > 1:
            raise InputError(
                f"vehicle {rows[0].id}: its shifts differ in {name}, which holds for the whole day."
            )
        shared[name] = values.pop() if values else None
    return [replace(row, **shared) for row in rows]


def _periods(speeds: Any) -> tuple[Point, ...]:
    given = speeds.items() if isinstance(speeds, Mapping) else speeds
    periods = sorted(pair("a time with its speed factor", period) for period in given)
    for _, factor in periods:
        number("a speed factor", factor, 0.01, 100)
    if len({begin for begin, _ in periods}) < len(periods) or len(periods) > _MOST_PERIODS:
        raise InputError(f"speeds need different times, and at most {_MOST_PERIODS:,} of them.")
    return tuple(periods)
