"""The lines of the waiting protocol, and what is said of a faulty message in any protocol."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError, create_model

from pdp_policies.bridges.advisor import Advisor
from pdp_policies.common.errors import InputError

_MOST_FAULTS = 3


@contextmanager
def faults_by_field(prefix: str = "") -> Iterator[None]:
    """Turn the refusal of a message into an `InputError` that names its first faulty fields."""
    try:
        yield
    except ValidationError as error:
        faults = [
            f"{'.'.join(map(str, fault['loc']))[:100] or 'the message'}: "
            + fault["msg"].removeprefix("Value error, ").rstrip(".")
            for fault in error.errors(include_input=False)[:_MOST_FAULTS]
        ]
        raise InputError(f"{prefix}{'; '.join(faults)}.") from None


def _arguments_of(function: Callable[..., Any], *hidden: str) -> Any:
    """A message with a field for each argument. The function itself checks their values."""
    fields: dict[str, Any] = {
        name: (Any, ... if argument.default is argument.empty else argument.default)
        for name, argument in inspect.signature(function).parameters.items()
        if name not in hidden
    }
    return create_model(function.__name__, __config__=ConfigDict(extra="forbid"), **fields)


DayFields: Any = _arguments_of(Advisor, "policy", "history")
QuestionFields: Any = _arguments_of(Advisor.advise, "self")


class CallFields(BaseModel):
    pickup: Any
    delivery: Any
    time: Any = None


class WaitingLine(BaseModel):
    """Its other fields are those of a question."""

    model_config = ConfigDict(extra="allow")

    day: DayFields | None = None
    calls: list[CallFields] | None = None
    observation: Any = False
