"""The controller's messages, checked. The process that answers loads no Numba."""

import json
from typing import Any, NamedTuple

import numpy as np

from pdp_policies.common.errors import InputError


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


class Fields:
    """A JSON object that names the place of each fault."""

    def __init__(self, data: Any, path: str) -> None:
        if not isinstance(data, dict):
            raise InputError(f"{path} must be a JSON object, not {json.dumps(data)[:40]}.")
        self.data, self.path = data, path

    def __getitem__(self, name: str) -> Any:
        if name not in self.data:
            raise InputError(f"{self.path} has no field {name}.")
        return self.data[name]

    def inner(self, name: str) -> "Fields":
        return Fields(self[name], name)

    def numbers(self, name: str, *shape: int, least: float = 0.0) -> np.ndarray:
        """A length of -1 stands for any."""
        given = self[name]
        try:
            values = np.array(given)
        except ValueError:
            values = np.array(None)
        fits = values.ndim == len(shape) and all(
            found == wanted or (wanted < 0 and found)
            for found, wanted in zip(values.shape, shape, strict=True)
        )
        if not fits or values.dtype.kind not in "biuf":
            size = " by ".join(map(str, shape)).replace("-1", "a list of")
            raise InputError(
                f"{self.path}: {name} must be {f'{size} numbers' if shape else 'a number'}."
            )
        if (wrong := ~((values >= least) & (values < 1e12))).any():
            raise InputError(
                f"{self.path}: {name} holds {values[wrong][0]}, which is out of range."
            )
        return values.astype(float)

    def nodes(self) -> Nodes:
        count = len(loads := self.numbers("demands", -1))
        return Nodes(
            self.numbers("coords", count, 2, least=-1e12),
            loads,
            self.numbers("time_windows", count, 2),
            self.numbers("service_times", count),
            self.numbers("duration_matrix", count, count),
            float(self.numbers("capacity")),
        )


def parse(line: bytes) -> Fields:
    try:
        return Fields(json.loads(line), "the message")
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not JSON: {error}.") from None


def info_of(message: Fields) -> ControllerInfo:
    info = message.inner("info")
    seconds = float(info.numbers("epoch_tlim"))
    if info["is_static"]:
        return ControllerInfo(seconds, None, 0.0)
    return ControllerInfo(
        seconds, info.inner("dynamic_context").nodes(), float(info.numbers("end_epoch"))
    )


def wave_of(message: Fields, rules: ControllerInfo) -> Wave:
    observation = message.inner("observation")
    given = observation.inner("epoch_instance")
    count = len((orders := given.nodes()).loads)
    ids, places, must_go = (
        given.numbers(name, count).astype(int)
        for name in ("request_idx", "customer_idx", "must_dispatch")
    )
    if rules.town and places.max() >= len(rules.town.loads):
        raise InputError(f"customer_idx holds {places.max()}, which dynamic_context does not have.")
    now, leaves = (float(observation.numbers(n)) for n in ("current_time", "planning_starttime"))
    return Wave(now, leaves, orders, ids, places, (must_go > 0) & (np.arange(count) > 0))
