"""The messages of the dispatch protocol, and its answers. JSON lines and HTTP both use these."""

from typing import Annotated, Any, Literal, get_type_hints

from pydantic import BaseModel, ConfigDict, Field, create_model

from pdp_gym.dispatch import plans
from pdp_gym.dispatch.orders import LONGEST_ID
from pdp_gym.model.arguments import LARGEST
from pdp_gym.model.fleet import Fleet, Vehicle
from pdp_gym.model.instance import FIELDS
from pdp_gym.model.order_rules import CLOSED, RULE_FIELDS
from pdp_gym.model.settings import Costs, Docks, Factories, Meals, TravelMatrix, Waves

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Identifier = int | Annotated[str, Field(max_length=LONGEST_ID)]


class Message(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")


class EventMessage(Message):
    event_id: Identifier | None = Field(None, description="A repeat of it changes nothing.")


class MatrixFields(Message):
    """Driving times and distances, from row to column."""

    times: list[list[float]]
    distances: list[list[float]] | None = None
    depot: int = 0


class StartMessage(Message):
    """Begin a day with the settings of an `Instance`. A repeat of the same changes nothing."""

    end: Number
    start: Number = 0.0
    windows: Literal["hard", "soft", "soft-end"] = "hard"
    fleet: Fleet = Field(default_factory=Fleet)
    costs: Costs = Field(default_factory=Costs)
    travel: MatrixFields | None = None
    waves: Waves | None = None
    meals: Meals | None = None
    factories: Factories | None = None
    docks: list[Docks] = Field(default_factory=list)
    name: str = Field("day", max_length=LONGEST_ID)
    group: str = Field("", max_length=LONGEST_ID)
    origin: tuple[Number, Number] | None = None
    clock: bool = False
    replace: bool = Field(False, description="Give up the day that has begun.")

    def settings(self) -> dict[str, Any]:
        travel = self.travel and TravelMatrix(**dict(self.travel))
        return {name: value for name, value in self if name != "replace"} | {"travel": travel}


_order_fields: dict[str, Any] = {
    name: (Number, ... if name.endswith(("_x", "_y")) else None) for name in FIELDS
}
_order_fields |= {name: (Amount, None) for name in RULE_FIELDS[:-2]}
_order_fields |= dict.fromkeys(CLOSED, (Number, None))


class _WithLoads(Message):
    """The dispatcher refuses any further field but `load_NAME`."""

    model_config = ConfigDict(
        extra="allow",
        json_schema_extra={
            "additionalProperties": False,
            "patternProperties": {"^load_.": {"type": "number", "minimum": 0, "maximum": LARGEST}},
        },
    )


OrderFields: Any = create_model(
    "OrderFields",
    __base__=_WithLoads,
    __doc__="A record of `Instance.from_records`.",
    id=(Identifier, None),
    part_of=(Identifier, None),
    skills=(str | list[str | int], None),
    **_order_fields,
)


class AddOrderMessage(EventMessage):
    """An order is placed."""

    record: OrderFields


class QuoteMessage(Message):
    """What would become of an order. This changes nothing."""

    record: OrderFields


class StatusMessage(Message):
    """Where an order stands."""

    order_id: Identifier


class CancelMessage(EventMessage):
    """The customer cancels."""

    order_id: Identifier
    time: Number


class ChoiceMessage(CancelMessage):
    """A person pins an order to a vehicle, or its driver declines it."""

    vehicle_id: Identifier


class AddVehicleMessage(EventMessage):
    """A vehicle joins."""

    vehicle: Vehicle
    time: Number


class VehicleMessage(EventMessage):
    """A vehicle has arrived, has finished its service, or is removed."""

    vehicle_id: Identifier
    time: Number


class MovedMessage(VehicleMessage):
    """A vehicle's position on its way: x and y, or a row of the travel matrix."""

    place: tuple[Number, Number] | int


class PlanMessage(EventMessage):
    """Decide all that is due."""

    time: Number


class ResultMessage(Message):
    """The day so far, as `pdp-gym simulate --json` prints one."""


def _as_object(name: str, fields: type) -> Any:
    hints: dict[str, Any] = {key: (kind, ...) for key, kind in get_type_hints(fields).items()}
    return create_model(name, __doc__=fields.__doc__, **hints)


VisitAnswer: Any = _as_object("VisitAnswer", plans.PlannedVisit)
QuoteAnswer: Any = _as_object("QuoteAnswer", plans.Quote)


class OkAnswer(BaseModel):
    ok: Literal[True]


class ErrorAnswer(BaseModel):
    error: str


class StatusAnswer(BaseModel):
    status: Literal["held", "planned", "aboard", "done", "cancelled", "unserved"]


class RouteAnswer(BaseModel):
    vehicle: Identifier
    stops: list[VisitAnswer]


class ReasonAnswer(BaseModel):
    order: Identifier
    reason: str


class PlanAnswer(BaseModel):
    time: float
    departures: list[VisitAnswer]
    routes: list[RouteAnswer]
    held: list[ReasonAnswer]
    unserved: list[ReasonAnswer]
    call_again_at: float | None


class ResultAnswer(BaseModel):
    model_config = ConfigDict(extra="allow")
    cost: float
    vehicles: int
    distance: float
    unserved: list[Identifier]
    cancelled: list[Identifier]
    vehicle_ids: list[Identifier]
    routes: list[list[dict[str, Any]]]


class PositionAnswer(BaseModel):
    vehicle: Identifier
    x: float
    y: float


class ViewAnswer(BaseModel):
    """The last plan, and where each vehicle was last known to be."""

    name: str
    clock: bool
    plan: PlanAnswer | None
    positions: list[PositionAnswer]


CALLS: dict[str, tuple[type[Message], type[BaseModel]]] = {
    "start": (StartMessage, OkAnswer),
    "add_order": (AddOrderMessage, OkAnswer),
    "quote": (QuoteMessage, QuoteAnswer),
    "cancel": (CancelMessage, OkAnswer),
    "pin": (ChoiceMessage, OkAnswer),
    "decline": (ChoiceMessage, OkAnswer),
    "add_vehicle": (AddVehicleMessage, OkAnswer),
    "remove_vehicle": (VehicleMessage, OkAnswer),
    "moved": (MovedMessage, OkAnswer),
    "arrived": (VehicleMessage, OkAnswer),
    "finished": (VehicleMessage, OkAnswer),
    "plan": (PlanMessage, PlanAnswer),
    "status": (StatusMessage, StatusAnswer),
    "result": (ResultMessage, ResultAnswer),
}
"""By the name of the dispatcher's method, whose arguments are the message's fields."""
