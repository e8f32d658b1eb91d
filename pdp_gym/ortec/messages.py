"""The controller's messages, checked. The process that answers loads no Numba."""

from typing import Annotated, Any, NamedTuple, Self, TypeVar

import numpy as np
from pydantic import BaseModel, Field, ValidationError, model_validator

from pdp_policies.common.errors import InputError

_Amount = Annotated[float, Field(ge=0, lt=1e12)]
_Coordinate = Annotated[float, Field(ge=-1e12, lt=1e12)]
_Message = TypeVar("_Message", bound=BaseModel)


class Nodes(NamedTuple):
    """The depot, and then orders or customers. The fields begin as those of a `Town`."""

    coordinates: np.ndarray
    loads: np.ndarray
    windows: np.ndarray
    services: np.ndarray
    times: np.ndarray
    capacity: float


class Wave(NamedTuple):
    """An observation. The windows of its orders count from `leaves`."""

    now: float
    leaves: float
    orders: Nodes
    ids: np.ndarray
    places: np.ndarray
    """In the static file."""
    must_go: np.ndarray


class ControllerInfo(NamedTuple):
    """The `info` of the first message."""

    seconds: float
    town: Nodes | None
    """The static file; None in a static run."""
    last_wave: float


class _NodeFields(BaseModel):
    demands: list[_Amount] = Field(min_length=1)
    coords: list[tuple[_Coordinate, _Coordinate]]
    time_windows: list[tuple[_Amount, _Amount]]
    service_times: list[_Amount]
    duration_matrix: list[list[_Amount]]
    capacity: _Amount

    @model_validator(mode="after")
    def _has_one_for_each_node(self) -> Self:
        count = len(self.demands)
        for name, values in self:
            if isinstance(values, list) and len(values) != count:
                kind = (
                    "rows" if name in ("coords", "time_windows", "duration_matrix") else "numbers"
                )
                raise ValueError(f"{name} must be {count} {kind}")
        if set(map(len, self.duration_matrix)) != {count}:
            raise ValueError(f"duration_matrix must be {count} by {count} numbers")
        return self

    def nodes(self) -> Nodes:
        coords, loads = np.array(self.coords), np.array(self.demands)
        windows, services = np.array(self.time_windows), np.array(self.service_times)
        return Nodes(
            coords, loads, windows, services, np.array(self.duration_matrix), self.capacity
        )


class _EpochInstance(_NodeFields):
    request_idx: list[_Amount]
    customer_idx: list[_Amount]
    must_dispatch: list[_Amount]


class _Observation(BaseModel):
    current_time: _Amount
    planning_starttime: _Amount
    epoch_instance: _EpochInstance


class _ResetInfo(BaseModel):
    epoch_tlim: _Amount
    is_static: bool
    end_epoch: _Amount | None = None
    dynamic_context: _NodeFields | None = None


class _StepInfo(BaseModel):
    error: Any = None


class ResetAnswer(BaseModel):
    info: _ResetInfo
    observation: _Observation


class StepAnswer(BaseModel):
    info: _StepInfo
    done: bool
    observation: _Observation | None = None


def parse(kind: type[_Message], line: bytes) -> _Message:
    try:
        return kind.model_validate_json(line)
    except ValidationError as error:
        fault = error.errors(include_input=False)[0]
    path, cause = ["the message", *map(str, fault["loc"])], fault["msg"]
    if fault["type"] == "json_invalid":
        raise InputError(f"it is not JSON: {cause.removeprefix('Invalid JSON: ')}.")
    if fault["type"] == "missing":
        raise InputError(f"{path[-2]} has no field {path[-1]}.")
    raise InputError(f"{'.'.join(path[1:] or path)}: {cause.removeprefix('Value error, ')}.")


def info_of(message: ResetAnswer) -> ControllerInfo:
    info = message.info
    if info.is_static:
        return ControllerInfo(info.epoch_tlim, None, 0.0)
    if info.dynamic_context is None or info.end_epoch is None:
        raise InputError("info of a dynamic run needs the fields dynamic_context and end_epoch.")
    return ControllerInfo(info.epoch_tlim, info.dynamic_context.nodes(), info.end_epoch)


def wave_of(message: ResetAnswer | StepAnswer, rules: ControllerInfo) -> Wave:
    if (observation := message.observation) is None:
        raise InputError("the message has no field observation.")
    given = observation.epoch_instance
    ids, places, must_go = np.array(
        [given.request_idx, given.customer_idx, given.must_dispatch], int
    )
    if rules.town and places.max() >= len(rules.town.loads):
        raise InputError(f"customer_idx holds {places.max()}, which dynamic_context does not have.")
    now, leaves = observation.current_time, observation.planning_starttime
    return Wave(now, leaves, given.nodes(), ids, places, (must_go > 0) & (np.arange(len(ids)) > 0))
