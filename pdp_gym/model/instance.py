"""One day of requests, with the settings under which it is played."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self, cast

import numpy as np

from pdp_gym.model.arguments import Point, number, pair
from pdp_gym.model.combinations import check_combinations
from pdp_gym.model.fleet import FLEET_RULES, Vehicle
from pdp_gym.model.order_rules import (
    NO_RULES,
    RULE_FIELDS,
    Legend,
    OrderRules,
    is_rule_field,
    rules_of,
)
from pdp_gym.model.refusals import RequestFaults, find_faults
from pdp_gym.model.settings import (
    MAX_REQUESTS,
    WINDOWS,
    Costs,
    Docks,
    Factories,
    Fleet,
    Meals,
    TravelMatrix,
    Waves,
)
from pdp_policies._jit import dtype_of, record
from pdp_policies.common.errors import InputError, unknown
from pdp_policies.demand.outlook import Outlook
from pdp_policies.portfolio.selection import DayKind

ENDS = ("pickup", "delivery")
PER_REQUEST = ("ids", "nodes", "cancelled_at", "original_calls", "order_rules", "part_of")
"""The fields of an instance that are empty, or have a value for each request."""
_PLAIN = (str, float, type(None))


@record
class Request:
    """An element of `Instance.requests`."""

    call: float
    load: float
    pickup_x: float
    pickup_y: float
    pickup_open: float
    pickup_close: float
    pickup_service: float
    pickup_place: float  # its row in the matrix
    delivery_x: float
    delivery_y: float
    delivery_open: float
    delivery_close: float
    delivery_service: float
    delivery_place: float


REQUEST = dtype_of(Request)
FIELDS = REQUEST.names or ()


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """One day of requests, with its fleet and prices. It is checked when made, and never changes.

    Build one with `from_records` or `from_arrays`, which take these arguments as keywords.

    Args:
        requests: A record array with the fields `call` and `load`, and for `pickup_` and
            `delivery_` each: `x`, `y`, `open`, `close`, `service`, and `place` (the row in
            `travel`).
        ids: A name or number for each request.
        end: The time at which the day ends.
        start: The time at which it starts.
        fleet: The vehicles.
        costs: The prices.
        windows: `hard`; `soft`, late by the start of service; or `soft-end`, late by its end. Soft
            windows need a fleet of fixed `size`.
        travel: Road times, in place of straight lines.
        name: For messages and reports.
        group: The instance class, such as `RC1`.
        origin: The latitude and longitude of the point (0, 0), if places are km on a map.
        date: The day's date or label in an order log.
        clock: Times are minutes after midnight, and are shown as clock times.
        nodes: The numbers that a benchmark file gives to each request's pickup and delivery.
        cancelled_at: When each request is cancelled, if not yet picked up; infinity, NaN or None
            for never.
        cancel_rate: The chance that any other is cancelled, at a uniform time between its call and
            the close of its pickup window.
        waves: Set on a day of dispatch waves.
        meals: Set on a day of meal delivery.
        kin: Days with the same `kin` are variants of one day. So are days that share most orders.
        outlook: In waves: what is known beforehand of the orders to come.
        original_calls: The calls that the requests had before a static share or hindsight made them
            known earlier. Delays and random cancellations still count from these.
        order_rules: Each request's side constraints, if any has some. `from_arrays` makes them from
            columns.
        docks: The places at which only so many vehicles can be served at a time.
        factories: Set on a factory day.
        part_of: For each request, the id of the order that it is a part of, or None. Such an order
            is as late as its last part. `split_orders` sets this.
    """

    requests: np.ndarray
    ids: tuple[int | str, ...]
    end: float
    start: float = 0.0
    fleet: Fleet = field(default_factory=Fleet)
    costs: Costs = field(default_factory=Costs)
    windows: str = "hard"
    travel: TravelMatrix | None = None
    name: str = "day"
    group: str = ""
    origin: Point | None = None
    date: str = ""
    clock: bool = False
    nodes: tuple[tuple[int, int], ...] = ()
    cancelled_at: tuple[float, ...] = ()
    cancel_rate: float = 0.0
    waves: Waves | None = None
    meals: Meals | None = None
    kin: str = ""
    outlook: Outlook | None = None
    original_calls: tuple[float, ...] = ()
    order_rules: tuple[OrderRules, ...] = ()
    docks: tuple[Docks, ...] = ()
    factories: Factories | None = None
    part_of: tuple[int | str | None, ...] = ()

    def __post_init__(self) -> None:
        requests = np.array(self.requests, dtype=REQUEST)
        requests.flags.writeable = False
        checked = {
            "requests": requests,
            "ids": tuple(id if isinstance(id, str) else _whole_id(id) for id in self.ids),
            "start": number("the start of the day", self.start),
            "end": number("the end of the day", self.end),
            "origin": None if self.origin is None else pair("the origin", self.origin),
            "nodes": tuple((int(pickup), int(delivery)) for pickup, delivery in self.nodes),
            "clock": bool(self.clock),
            **{name: str(getattr(self, name)) for name in ("name", "group", "date", "kin")},
            "cancelled_at": _cancellations(self.cancelled_at),
            "cancel_rate": number("the cancel rate", self.cancel_rate, 0, 1),
            "original_calls": _original_calls(self.original_calls, len(requests)),
            "order_rules": _order_rules(self.order_rules, len(requests)),
            "docks": tuple(self.docks),
            "part_of": _wholes(self.part_of, len(requests)),
        }
        vars(self).update(checked)
        self._check_settings()
        if faults := find_faults(self):
            raise RequestFaults(self.name, self.ids, faults)

    def _check_settings(self) -> None:
        count = len(self.requests)
        check_size(count)
        if len(self.ids) != count or len(self.nodes) not in (0, count):
            raise InputError(f"there are {count} requests, and another number of ids or nodes.")
        if self.end - self.start < 1e-6:
            raise InputError(f"the day must end after it starts, not at {self.time(self.end)}.")
        if self.windows not in WINDOWS:
            raise unknown("kind of windows", self.windows, WINDOWS)
        if self.windows != "hard" and not self.fleet.size:
            raise InputError("soft windows need a fixed fleet: give its size.")
        if self.travel and self.fleet.starts:
            raise InputError("with a travel matrix, all vehicles start at the depot.")
        if len(self.cancelled_at) not in (0, count):
            raise InputError(f"there are {count} requests, and another number of cancellations.")
        if self.is_constrained:
            self.legend()
        check_combinations(self)

    @classmethod
    def from_arrays(
        cls, columns: Mapping[str, Any], ids: Iterable[int | str] | None = None, **settings: Any
    ) -> Self:
        """Make a day from a column per request field.

        The four coordinates are required. By default a request is known at the start, has no load
        and no service times, and may be served all day. These columns add side constraints:

        | Column | Rule |
        |---|---|
        | `max_ride` | The longest time from the end of the pickup to the start of the delivery |
        | `skills` | The vehicle needs all. A list, or text: `"ramp, lift"`. Case is ignored. |
        | `load_NAME` | A further kind of load, such as `load_volume` |
        | `pickup_setup` | Time before the service, unless the vehicle stays from a stop there |
        | `pickup_closed_from`, `pickup_closed_until` | No service starts between these |
        | `delivery_setup`, `delivery_closed_from`, `delivery_closed_until` | Likewise |
        | `unserved_cost` | Replaces `Costs.unserved`. The dearest waiting order is tried first. |

        Args:
            columns: By name, an array or one value for all: the fields of `requests`, those above,
                `cancelled_at`, `original_calls` and `part_of`.
            ids: The requests' names; by default 1, 2 and so on.
            **settings: Other arguments of `Instance`. `end` is required.

        Returns:
            The day, checked.
        """
        columns = dict(columns)
        for name in columns.keys() & {"cancelled_at", "original_calls", "part_of"}:
            settings[name] = columns.pop(name)
        rules = {name: columns.pop(name) for name in list(columns) if is_rule_field(name)}
        for name in columns:
            if name not in FIELDS:
                raise unknown("request field", name, (*FIELDS, *RULE_FIELDS))
        for name in (f"{end}_{axis}" for end in ENDS for axis in "xy"):
            if name not in columns:
                raise InputError(f"the requests have no {name}.")
        if "end" not in settings:
            raise InputError("give the end of the day: end=...")
        start, end = settings.get("start", 0.0), settings["end"]
        defaults = {"call": start, "pickup_open": start, "delivery_open": start}
        defaults |= {"pickup_close": end, "delivery_close": end}
        if settings.get("travel"):
            defaults |= {"pickup_place": -1, "delivery_place": -1}
        count = max(np.size(columns[name]) for name in columns)
        check_size(count)
        requests = np.zeros(count, REQUEST)
        for name, values in {**defaults, **columns}.items():
            try:
                requests[name] = values
            except (TypeError, ValueError, OverflowError):
                raise InputError(f"{name} must be one number, or {count} numbers.") from None
        ids = tuple(range(1, count + 1) if ids is None else ids)
        if rules and len(ids) == count:
            name = settings.get("name", cls.name)
            settings["order_rules"] = _with_rules(name, ids, [NO_RULES] * count, rules)
        return cls(requests, ids, **settings)

    @classmethod
    def from_records(cls, records: Iterable[Mapping[str, Any]], **settings: Any) -> Self:
        """Make a day from a mapping per request.

        Args:
            records: Each has the fields that `from_arrays` takes as columns, and optionally `id`.
            **settings: Other arguments of `Instance`. `end` is required.

        Returns:
            The day, checked.

        Example:
            >>> order = {"pickup_x": 10, "pickup_y": 0, "delivery_x": 30, "delivery_y": 0}
            >>> Instance.from_records([order], end=200)
            <Instance 'day': 1 requests, hard windows>
        """
        rows = list(records)
        check_size(len(rows))
        names = {name: None for row in rows for name in row if name != "id"}
        start, end = settings.get("start", 0.0), settings.get("end")
        by_suffix = {"call": start, "open": start, "close": end, "load": 0, "service": 0}
        defaults = {name: by_suffix.get(name.rpartition("_")[2], np.nan) for name in names}
        columns = {name: [row.get(name, defaults[name]) for row in rows] for name in names}
        ids = [row.get("id", index) for index, row in enumerate(rows, 1)]
        return cls.from_arrays(columns, ids, **settings)

    def replace(self, **changes: Any) -> Self:
        """Change settings, or request fields such as `call`.

        Args:
            **changes: Arguments of `Instance`, or columns of `from_arrays`. A new `call` or new
                `requests` clear `original_calls`, unless that is given too.

        Returns:
            A changed copy.
        """
        if "call" in changes or "requests" in changes:
            changes.setdefault("original_calls", ())
        columns = {name: changes.pop(name) for name in FIELDS if name in changes}
        if rules := {name: changes.pop(name) for name in list(changes) if is_rule_field(name)}:
            before = changes.get("order_rules", self.order_rules) or [NO_RULES] * len(self)
            changes["order_rules"] = _with_rules(self.name, self.ids, before, rules)
        requests = changes.pop("requests", self.requests).copy()
        for name, values in columns.items():
            requests[name] = values
        return dataclasses.replace(self, requests=requests, **changes)

    def subset(self, chosen: Any) -> Self:
        """Keep some of the requests.

        Args:
            chosen: A mask, or a list of indices.

        Returns:
            A copy with those requests.
        """
        indices = np.arange(len(self))[chosen].tolist()
        kept: dict[str, Any] = {
            name: tuple(values[index] for index in indices)
            for name in PER_REQUEST
            if (values := getattr(self, name))
        }
        return dataclasses.replace(self, requests=self.requests[indices], **kept)

    def split_orders(self, most: float | None = None) -> Self:
        """Split each order that no vehicle holds into full loads and a rest.

        Args:
            most: The load of a full part; by default the capacity of the largest vehicle.

        Returns:
            A copy in which order `A` has become `A/1`, `A/2` and so on. Its service times and its
            further kinds of load are shared out by the load.
        """
        if most is None:
            most = max(self.vehicle(row).capacity or 0 for row in range(max(self.fleet.size, 1)))
        loads = self.requests["load"]
        most = number("the load of a part", most, 1e-9, math.inf)
        counts = np.maximum(np.ceil(loads / most - 1e-9), 1)
        check_size(int(counts.sum()))
        if counts.max() == 1:
            return self
        rows = np.repeat(np.arange(len(self)), counts.astype(int))
        before, is_part = np.arange(len(rows)) - rows.searchsorted(rows), counts[rows] > 1
        requests = self.requests[rows]
        sizes = np.minimum(loads[rows] - most * before, most)[is_part]
        for name in ("pickup_service", "delivery_service", "load"):
            requests[name][is_part] = requests[name][is_part] * sizes / loads[rows][is_part]
        own = {name: [old[r] for r in rows] for name in PER_REQUEST if (old := getattr(self, name))}
        own |= {"nodes": [], "part_of": own.get("part_of") or [None] * len(rows)}
        for at, share in zip(np.flatnonzero(is_part), sizes / loads[rows][is_part], strict=True):
            id, whole = own["ids"][at], own["part_of"][at]
            own["ids"][at] = f"{id}/{before[at] + 1}"
            own["part_of"][at] = id if whole is None else whole
            if rules := self.order_rules and own["order_rules"][at]:
                shared = tuple((kind, amount * share) for kind, amount in rules.loads)
                own["order_rules"][at] = rules._replace(loads=shared)
        return dataclasses.replace(self, requests=requests, **cast(Any, own))

    def staffed(self, share: float, seed: int = 0) -> Self:
        """Keep some of the vehicles.

        Args:
            share: Of the fleet. Above 1, vehicles are copied.
            seed: Picks them. At one seed, a larger share holds all of a smaller one.

        Returns:
            A copy with those vehicles, and no others.
        """
        if not self.fleet.size:
            raise InputError("staffing needs a fleet: give its size, or a table of vehicles.")
        count = int(number("the staffing", share, 1e-9, 100) * self.fleet.count + 0.5)
        return self.replace(fleet=self.fleet.resized(max(count, 1), seed))

    def vehicle(self, index: int) -> Vehicle:
        """The vehicle at this index of the fleet, with every default filled in."""
        fleet, depot_place = self.fleet, self.travel.depot if self.travel else 0
        own = fleet.vehicles[index] if fleet.vehicles else Vehicle(index + 1)
        start = fleet.starts[index] if index < len(fleet.starts) else own.start or fleet.depot
        place = depot_place if own.start_place is None else own.start_place
        has_end = own.end is not None or own.end_place is not None
        defaults = {
            "start": start,
            "end": start if fleet.vehicles else fleet.depot,
            "shift": fleet.shifts[index] if index < len(fleet.shifts) else (self.start, self.end),
            "capacity": fleet.capacity,
            "speed": fleet.speed,
            "vehicle_cost": self.costs.vehicle,
            "distance_cost": self.costs.distance,
            "start_place": place,
            "end_place": place,
            "open_route": fleet.open_routes and not has_end,
            **{name: getattr(fleet, name) for name in FLEET_RULES},
        }
        # Not through the constructor: it has all been checked, and an open route keeps an end here.
        filled = object.__new__(Vehicle)
        vars(filled).update(defaults, **{k: v for k, v in vars(own).items() if v is not None})
        if own.capacities and fleet.capacities:
            merged = dict(fleet.capacities) | dict(own.capacities)
            vars(filled)["capacities"] = tuple(sorted(merged.items()))
        return filled

    @property
    def is_constrained(self) -> bool:
        """Whether any order or vehicle has a side constraint, such as a skill or a break."""
        return bool(self.order_rules or self.fleet.side_constraints)

    def legend(self) -> Legend:
        """Numbers for the fleet's skills and kinds of load. They tell nothing of the orders."""
        owners = [(own.skills, own.capacities) for own in self.fleet.vehicles]
        return Legend().add([((), self.fleet.capacities), *owners])

    def unserved_cost_of(self, index: int) -> float:
        """The price of leaving the request at this index unserved."""
        own = self.order_rules[index].unserved_cost if self.order_rules else None
        return self.costs.unserved if own is None else own

    @property
    def delay_from(self) -> np.ndarray:
        """Per request, the time from which its delay counts: its original call. For one that was
        booked before the day's start, it is the later of the start and its pickup's opening."""
        calls = np.asarray(self.original_calls or self.requests["call"])
        ready = np.maximum(self.requests["pickup_open"], self.start)
        return np.where(calls < self.start, ready, calls)

    @property
    def kind(self) -> DayKind:
        """By which a portfolio tells whether a member can suit the day."""
        if self.factories:
            return DayKind.FACTORIES
        if self.meals or self.waves:
            return DayKind.MEALS if self.meals else DayKind.WAVES
        return DayKind(self.costs.vehicle > 0 and self.windows == "hard")

    @property
    def is_simple(self) -> bool:
        """Whether the day has one kind of vehicle, serves every order, and holds no surprises."""
        fleet = self.fleet
        driving = fleet.ceiling or fleet.divert or fleet.speeds or fleet.noise
        orders = self.cancelled_at or self.cancel_rate or self.waves or self.meals
        loading = fleet.lifo or self.docks or self.factories or self.part_of
        return not (driving or orders or loading or self.costs.delay or self.is_constrained)

    @functools.cached_property
    def is_random(self) -> bool:
        """Whether the seed draws times or cancellations."""
        return bool(self.fleet.noise or self.cancel_rate)

    def travel_times(self, origin: str, target: str) -> np.ndarray:
        """Per request, the driving time between two of `depot`, `pickup` and `delivery`."""
        if self.travel:
            return self.travel.times[self._places(origin), self._places(target)]
        return self.distances(origin, target) * (1 / self.fleet.speed)

    def distances(self, origin: str, target: str) -> np.ndarray:
        """As `travel_times`, but the lengths."""
        if travel := self.travel:
            lengths = travel.times if travel.distances is None else travel.distances
            return lengths[self._places(origin), self._places(target)]
        (x, y), (to_x, to_y) = self._coordinates(origin), self._coordinates(target)
        return np.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)

    def _places(self, which: str) -> Any:
        assert self.travel
        if which == "depot":
            return self.travel.depot
        return self.requests[f"{which}_place"].astype(int)

    def _coordinates(self, which: str) -> Any:
        if which == "depot":
            return self.fleet.depot
        return self.requests[f"{which}_x"], self.requests[f"{which}_y"]

    @property
    def in_km(self) -> bool:
        """Whether distances are known to be km, and times minutes."""
        in_minutes = self.travel is not None and self.travel.distances is None
        return (self.clock or self.origin is not None) and not in_minutes

    def time(self, value: float) -> str:
        """A time as this day's users write it."""
        if not self.clock or not abs(value) < 1e6:
            return f"{value:.10g}" if value % 1 == 0 or abs(value) >= 1e5 else f"{value:.6g}"
        minutes, seconds = divmod(round(abs(value) * 60), 60)
        text = f"{'-' if value < 0 else ''}{minutes // 60:02}:{minutes % 60:02}"
        return f"{text}:{seconds:02}" if seconds else text

    def __len__(self) -> int:
        return len(self.requests)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self)} requests, {self.windows} windows>"


def by_group(days: Iterable[Instance]) -> dict[str, list[Instance]]:
    groups: dict[str, list[Instance]] = {}
    for day in days:
        groups.setdefault(day.group, []).append(day)
    return groups


def check_size(count: int) -> None:
    """Refuse a day with no requests, or with more than the limit."""
    if count == 0:
        raise InputError("there are no requests.")
    if count > MAX_REQUESTS:
        raise InputError(f"there are {count:,} requests; the limit for a day is {MAX_REQUESTS:,}.")


def _cancellations(times: Any) -> tuple[float, ...]:
    if np.ndim(times) != 1:
        raise InputError("cancelled_at must have one time for each request.")
    checked = tuple(
        math.inf
        if time is None or time != time
        else number("a cancellation's time", time, most=math.inf)
        for time in times
    )
    return checked if min(checked, default=math.inf) < math.inf else ()


def _original_calls(times: Any, count: int) -> tuple[float, ...]:
    if np.shape(times) not in ((0,), (count,)):
        raise InputError(f"original_calls must have one time for each of the {count} requests.")
    return tuple(number("an original call", time) for time in times)


def _wholes(given: Any, count: int) -> tuple[Any, ...]:
    ids = [None if id is None or id != id else id for id in given]
    if len(ids) not in (0, count):
        raise InputError(f"part_of must have an id or None for each of the {count} requests.")
    ids = [id if id is None or isinstance(id, str) else _whole_id(id) for id in ids]
    return tuple(ids) if ids.count(None) < len(ids) else ()


def _order_rules(given: Any, count: int) -> tuple[OrderRules, ...]:
    rules = tuple(given)
    if len(rules) not in (0, count) or not all(isinstance(own, OrderRules) for own in rules):
        raise InputError(f"order_rules must have an OrderRules for each of the {count} requests.")
    checked = {own: rules_of(own.to_fields()) for own in set(rules)}
    return tuple(map(checked.__getitem__, rules)) if set(checked.values()) - {NO_RULES} else ()


def _with_rules(
    day: str, ids: tuple[Any, ...], before: Any, columns: Mapping[str, Any]
) -> list[OrderRules]:
    """Each request's rules, with the values of these columns. One value stands for all."""
    lists = {}
    for name, given in columns.items():
        is_one = isinstance(given, str) or not isinstance(given, Iterable)
        if isinstance(given, np.ndarray) and given.dtype == float:  # so that equal rows are equal
            given = np.where(np.isnan(given), None, given.astype(object))  # type: ignore[call-overload]
        lists[name] = [given] * len(ids) if is_one else list(given)
        if len(lists[name]) != len(ids):
            raise InputError(f"{name} must be one value, or {len(ids)} values.")

    @functools.cache
    def changed(own: OrderRules, *values: Any) -> OrderRules:
        return rules_of(own.to_fields() | dict(zip(lists, values, strict=True)))

    rules, faults = [], {}
    for index, row in enumerate(zip(before, *lists.values(), strict=True)):
        try:
            is_plain = all(isinstance(value, _PLAIN) for value in row[1:])
            rules.append((changed if is_plain else changed.__wrapped__)(*row))
        except InputError as error:
            faults[index] = str(error)
    if faults:
        raise RequestFaults(day, ids, faults)
    return rules


def _whole_id(id: Any) -> int:
    if not isinstance(id, int | np.integer):
        raise InputError(f"an id must be text or a whole number, not {id!r}.")
    return int(id)
