"""An order as it is told to a dispatcher, checked by the rules of `Instance.from_records`."""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pdp_gym.model.arguments import LARGEST, number
from pdp_gym.model.instance import ENDS, FIELDS, Instance
from pdp_gym.model.order_rules import NO_RULES, RULE_FIELDS, OrderRules, is_rule_field, rules_of
from pdp_gym.model.settings import Fleet
from pdp_policies.common.errors import InputError, unknown

Id = int | str
Lost = tuple[str, float]
"""`unserved` or `cancelled`, and from when."""
LONGEST_ID = 200
_OTHER_FIELDS = ("id", "cancelled_at", "original_calls", "part_of")
_PLAIN = {int, float}


@dataclass(slots=True, eq=False)
class PlacedOrder:
    id: Id
    serial: int
    """Its number among all that were added."""
    request: tuple[float, ...]
    """The values of `FIELDS`."""
    original_call: float
    cancelled: float = math.inf
    rules: OrderRules = NO_RULES
    ticket: int | None = None
    """Once the engine has it."""
    declined_by: tuple[int, ...] = ()
    reason: int = 0
    """Why it is unserved, once a plan has said so."""
    part_of: Id | None = None

    def to_record(self) -> dict[str, Any]:
        record: dict[str, Any] = (
            dict(zip(FIELDS, self.request, strict=True)) | self.rules.to_fields()
        )
        cancelled = {"cancelled_at": self.cancelled} if self.cancelled < math.inf else {}
        record |= {} if self.part_of is None else {"part_of": self.part_of}
        return {"id": self.id, **record, "original_calls": self.original_call, **cancelled}


def checked_id(what: str, id: Any) -> Id:
    is_short_text = isinstance(id, str) and len(id) <= LONGEST_ID
    if is_short_text and (id.isascii() or not any("\ud800" <= each <= "\udfff" for each in id)):
        return str(id)
    is_whole = type(id) is int or (isinstance(id, numbers.Integral) and not isinstance(id, bool))
    if is_whole and abs(int(id)) <= 1e18:
        return int(id)
    raise InputError(
        f"The id of {what} must be a whole number, or text of up to {LONGEST_ID} characters, "
        f"not {ascii(id)[:40]}."
    )


def day_without_orders(settings: Mapping[str, Any]) -> Instance:
    """An instance that holds the settings. Its one request is at the depot, and is never played."""
    known = [field.name for field in dataclasses.fields(Instance)]
    known = [name for name in known if name not in ("requests", "ids", "order_rules", "part_of")]
    for name in settings.keys() - known:
        raise unknown("setting", name, known)
    fleet, travel = settings.get("fleet", Fleet()), settings.get("travel")
    if not isinstance(fleet, Fleet):
        raise InputError(f"The fleet must be a Fleet, not {type(fleet).__name__}.")
    at_depot = {"x": fleet.depot[0], "y": fleet.depot[1], "place": travel.depot if travel else 0}
    record = {f"{end}_{name}": value for end in ENDS for name, value in at_depot.items()}
    return Instance.from_records([record], **settings)


class OrderReader:
    """Reads one record at a time, many times faster than an `Instance` is made of it."""

    def __init__(self, day: Instance) -> None:
        self._day, self._places = day, len(day.travel.times) if day.travel else 0
        own = {"open": day.start, "close": day.end, "x": math.nan, "y": math.nan}
        own["place"] = -1.0 if day.travel else 0.0
        self._defaults = {name: own.get(name.rpartition("_")[2], 0.0) for name in FIELDS}

    def read(self, record: Mapping[str, Any], serial: int, now: float) -> PlacedOrder:
        """Without a call it is called `now`, and without an id it gets `serial` + 1."""
        if type(record) is not dict and not isinstance(record, Mapping):
            raise InputError(f"An order must be a mapping of fields, not {type(record).__name__}.")
        fields = {**self._defaults, "call": now, **record}
        id = checked_id("an order", fields.pop("id", serial + 1))
        cancelled = fields.pop("cancelled_at", None)
        original_call = fields.pop("original_calls", None)
        try:
            rules, whole = NO_RULES, fields.pop("part_of", None)
            if len(fields) > len(FIELDS):
                rules = rules_of({n: fields.pop(n) for n in list(fields) if is_rule_field(n)})
            request = tuple(fields.values())
            if not (len(request) == len(FIELDS) and self._is_sound(request)):
                request = self._checked(fields, record)
            order = PlacedOrder(id, serial, request, request[0], math.inf, rules)
            if whole is not None:
                order.part_of = checked_id("the order that it is a part of", whole)
            if original_call is not None:
                order.original_call = number("the original call", original_call)
            if cancelled is not None and cancelled == cancelled:
                order.cancelled = number("cancelled_at", cancelled, request[0], math.inf)
        except InputError as error:
            raise InputError(f"Order {id}: {error}") from None
        return order

    def _is_sound(self, request: tuple[float, ...]) -> bool:
        if not set(map(type, request)) <= _PLAIN:
            return False
        (
            _,
            load,
            x,
            y,
            opens,
            closes,
            service,
            place,
            _,
            _,
            opens_2,
            closes_2,
            service_2,
            place_2,
        ) = request
        for row in (place, place_2) if self._places else ():
            if not (0 <= row < self._places and row % 1 == 0):
                return False
        if self._day.waves:  # orders are loaded at the depot
            travel = self._day.travel
            if (x, y) != self._day.fleet.depot or (travel and place != travel.depot):
                return False
        is_finite = max(map(abs, request)) <= LARGEST and not math.isnan(sum(request))
        is_ordered = opens <= closes and opens_2 <= closes_2
        return is_finite and is_ordered and load >= 0 and service >= 0 and service_2 >= 0

    def _checked(self, fields: dict[str, Any], given: Mapping[str, Any]) -> tuple[float, ...]:
        for name in fields.keys() - FIELDS:
            raise unknown("field", name, [*FIELDS, *_OTHER_FIELDS, *RULE_FIELDS])
        for name in (f"{end}_{axis}" for end in ENDS for axis in "xy"):
            if name not in given:
                raise InputError(f"it has no {name}.")
        request = tuple(number(name, value) for name, value in fields.items())
        if not self._is_sound(request):
            # With a ceiling, an order that cannot be served is no fault.
            fleet = Fleet(self._day.fleet.depot, size=1, ceiling=True, open_routes=True)
            try:
                columns = dict(zip(FIELDS, request, strict=True))
                self._day.replace(**columns, fleet=fleet, ids=[given.get("id", 1)])
            except InputError as error:
                raise InputError(getattr(error, "faults", [str(error)])[0]) from None
        return request
