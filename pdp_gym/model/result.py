"""What a played day cost, and how it was driven."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pdp_gym.model.instance import ENDS, Instance
from pdp_gym.model.meal_measures import meal_measures
from pdp_gym.model.visits import REASONS, UNSERVED, VISIT_KINDS, Reason
from pdp_policies.common.errors import InputError

_SHOWN = (
    "cost",
    "vehicles",
    "distance",
    "travel_time",
    "lateness",
    "overtime",
    "delay",
    "unserved",
    "cancelled",
)
TOTALS = (*_SHOWN, "kitchen_wait", "pay")
"""As columns of numbers. A `Result` lists lost orders by id. The last two are NaN but for meals."""


def data_frame(rows: list[dict[str, Any]]) -> Any:
    try:
        import pandas
    except ImportError:
        raise InputError("A DataFrame needs pandas: pip install pandas") from None
    return pandas.DataFrame(rows)


class Visit(NamedTuple):
    """A place that a vehicle drove to.

    Attributes:
        kind: `pickup`, `delivery`, `depot` (the vehicle's end), `break`, or `standby`: any other
            place, also where it was turned, or found its order cancelled. On factory days, `dock`
            is the drive to a place and the time of the visit; its stops follow.
        request: The id of its order, or None.
        leave: When the vehicle set off for it.
        arrive: When it got there.
        start: The start of service; the arrival, for a depot or standby. A break has no leg.
        end: The end of service.
        x: The place's x.
        y: Its y.
    """

    kind: str
    request: int | str | None
    leave: float
    arrive: float
    start: float
    end: float
    x: float
    y: float


class Result:
    """What a played day cost, and how it was driven.

    Attributes:
        cost: The total, at the day's `Costs`.
        vehicles: How many were used.
        distance: Driven by all of them.
        travel_time: Their driving time.
        lateness: The sum of the times by which stops missed their windows.
        overtime: The sum of the times by which vehicles returned late.
        delay: The sum over the deliveries of the time from `Instance.delay_from` to their start.
        seed: With it, `simulate` plays this day again.
        bound: From the `milp` method of `solve`: no plan costs less. Otherwise None.
        optimal: Whether that solver proved this plan the best.
    """

    bound: float | None = None
    optimal: bool = False

    def __init__(
        self,
        instance: Instance,
        totals: tuple[Any, ...],
        log: np.ndarray,
        seed: int = 0,
        as_played: Callable[[Instance], Instance] | None = None,
    ) -> None:
        """`as_played` gives the instance the calls of a static share. Building an instance costs
        more than playing it, so it is called only when `instance` is read."""
        self._day, self._as_played, self.seed = instance, as_played, seed
        self.cost: float
        self.vehicles: int
        self.distance: float
        self.travel_time: float
        self.lateness: float
        self.overtime: float
        self.delay: float
        self.cost, self.vehicles, self.distance = totals[:3]
        self.travel_time, self.lateness, self.overtime, self.delay = totals[3:7]
        self._totals, self._log = totals, log

    @functools.cached_property
    def instance(self) -> Instance:
        """The day as it was played: with a static share, the copy from `with_static_share`."""
        return self._as_played(self._day) if self._as_played else self._day

    @functools.cached_property
    def _rows(self) -> dict[int, list[int]]:
        """By the number of each used vehicle, the rows of the fleet that it worked, in turn."""
        fleet, used = self._day.fleet, np.unique(self._log["vehicle"]).tolist()
        if fleet.count == fleet.size:
            return {row: [row] for row in used if row >= 0}
        worked = set(used).__contains__
        rows = {min(own): list(filter(worked, own)) for own in fleet.rows_by_id.values()}
        return {number: own for number, own in rows.items() if own}

    @property
    def vehicle_numbers(self) -> list[int]:
        """For each route, its vehicle's index in the fleet: its first row, if it has several."""
        return list(self._rows)

    @property
    def vehicle_ids(self) -> list[int | str]:
        """For each route, its vehicle's id. Without a table, vehicles are numbered from 1."""
        return [self._day.vehicle(number).id for number in self.vehicle_numbers]

    @property
    def unserved(self) -> list[int | str]:
        """The ids of the orders that no vehicle served."""
        return [id for id, (how, _) in self.lost.items() if how == "unserved"]

    @property
    def cancelled(self) -> list[int | str]:
        """The ids of the orders that were cancelled before their pickup."""
        return [id for id, (how, _) in self.lost.items() if how == "cancelled"]

    @functools.cached_property
    def lost(self) -> dict[int | str, tuple[str, float]]:
        """For each order that was not delivered: `unserved` or `cancelled`, and from when."""
        rows = np.sort(self._log[self._log["vehicle"] < 0], order="stop")
        return {
            self._day.ids[stop // 2]: ("unserved" if how == UNSERVED else "cancelled", time)
            for how, stop, time in rows[["vehicle", "stop", "start"]].tolist()
        }

    @functools.cached_property
    def reasons(self) -> dict[int | str, str]:
        """For each unserved order, what kept it out when it was first tried: `no skill`, `off
        duty`, `no room`, `too far` for its windows, `max ride`, `max distance`, `max duration` or
        `break`. A day without side constraints says `fleet busy` for all but `off duty` and an
        order too large for any vehicle."""
        rows = np.sort(self._log[self._log["vehicle"] == UNSERVED], order="stop")
        day, fleet = self._day, self._day.fleet
        own = [day.vehicle(row) for row in range(max(fleet.size, 1) if len(rows) else 0)]
        begin, until, capacity = np.reshape(
            [(*v.shift, v.capacity) for v in own if v.shift], (-1, 3)
        ).T

        def reason(code: float, request: Any) -> str:
            if code:
                return REASONS[int(code)]
            ready = max(request["call"], request["pickup_open"])
            works = (until >= ready) & (begin <= request["pickup_close"]) | (day.windows != "hard")
            if (capacity[works] >= request["load"]).any():
                return "fleet busy"
            return REASONS[Reason.NO_ROOM if works.any() else Reason.OFF_DUTY]

        return {
            day.ids[stop // 2]: reason(code, day.requests[stop // 2])
            for stop, code in rows[["stop", "x"]].tolist()
        }

    @functools.cached_property
    def shifts(self) -> list[dict[int, list[Visit]]]:
        """For each route, its visits by the row of the fleet in whose shift they were made."""
        visits: dict[int, list[Visit]] = {row: [] for rows in self._rows.values() for row in rows}
        for vehicle, stop, *rest in self._log[self._log["vehicle"] >= 0].tolist():
            if stop < 0:
                visit = Visit(VISIT_KINDS[stop], None, *rest)
            else:
                visit = Visit(ENDS[stop % 2], self._day.ids[stop // 2], *rest)
            visits[vehicle].append(visit)
        return [{row: visits[row] for row in rows} for rows in self._rows.values()]

    @functools.cached_property
    def routes(self) -> list[list[Visit]]:
        """For each used vehicle, its visits in order."""
        return [[visit for visits in own.values() for visit in visits] for own in self.shifts]

    @functools.cached_property
    def meals(self) -> dict[str, float]:
        """On a day of meal delivery: `score`, `click_to_door`, `ready_to_pickup`, the share
        `undelivered`, and `courier_pay`. Otherwise empty."""
        if not self._day.meals:
            return {}
        totals = dict(zip(TOTALS, self._totals, strict=True))
        found = meal_measures(totals, len(self._day), self._day.costs.unserved)
        return {name: float(value) for name, value in found.items()}

    def to_records(self) -> list[dict[str, Any]]:
        """A row for each visit, and then one for each order that was lost."""
        rows = [
            {"vehicle": id, **visit._asdict()}
            for id, route in zip(self.vehicle_ids, self.routes, strict=True)
            for visit in route
        ]
        blank = dict.fromkeys(("vehicle", *Visit._fields))
        return rows + [
            blank | {"kind": how, "request": id, "start": time}
            for id, (how, time) in self.lost.items()
        ]

    def to_frame(self) -> Any:
        """`to_records` as a pandas DataFrame."""
        return data_frame(self.to_records())

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data: what `--json` prints."""

        more = {"standby": ("x", "y"), "break": ("end", "x", "y"), "dock": ("end", "x", "y")}
        has_shifts = self._day.fleet.count < self._day.fleet.size

        def plain(visit: Visit, row: int) -> dict[str, Any]:
            names = ("kind", "request", "leave", "start", *more.get(visit.kind, ()))
            fields = {name: getattr(visit, name) for name in names}
            return fields | {"row": row} if has_shifts else fields

        routes = [[plain(v, row) for row in own for v in own[row]] for own in self.shifts]
        totals = {name: getattr(self, name) for name in _SHOWN}
        if self._day.is_constrained:
            totals["reasons"] = list(self.reasons.values())  # in the order of `unserved`
        if self.bound is not None:
            totals |= {"bound": self.bound, "optimal": self.optimal}
        if self._day.is_random:
            totals["seed"] = self.seed
        vehicles = {"vehicle_numbers": self.vehicle_numbers, "vehicle_ids": self.vehicle_ids}
        return {**totals, **self.meals, **vehicles, "routes": routes}

    def __repr__(self) -> str:
        totals = f"cost={self.cost:.2f}, vehicles={self.vehicles}, distance={self.distance:.2f}"
        totals += f", unserved={len(self.unserved)}" if self.unserved else ""
        return f"<Result of {self._day.name!r}: {totals}>"
