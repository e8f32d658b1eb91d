"""What a played day cost, and how it was driven."""

import functools
from typing import Any, NamedTuple

import numpy as np

from pdp_gym.model.instance import ENDS, Instance
from pdp_gym.model.visits import DEPOT_VISIT

TOTALS = ("cost", "vehicles", "distance", "travel_time", "lateness", "overtime")


class Visit(NamedTuple):
    """A place that a vehicle drove to."""

    kind: str
    """`pickup`, `delivery`, `depot` or `standby`."""
    request: int | str | None
    leave: float
    """When the vehicle set off for it."""
    arrive: float
    start: float
    """The start of service; the arrival, for a depot or standby."""
    end: float
    x: float
    y: float


class Result:
    """The totals of a day, and its `routes`: a list of visits per used vehicle."""

    bound: float | None = None
    """From the `milp` method of `solve`: no plan costs less."""
    optimal: bool = False
    """Whether the solver proved that."""

    def __init__(self, instance: Instance, totals: tuple[Any, ...], log: np.ndarray) -> None:
        self.instance = instance
        self.cost: float
        self.vehicles: int
        self.distance: float
        self.travel_time: float
        self.lateness: float
        self.overtime: float
        self.cost, self.vehicles, self.distance = totals[:3]
        self.travel_time, self.lateness, self.overtime = totals[3:]
        self._log = log

    @property
    def vehicle_numbers(self) -> list[int]:
        """For each route, its vehicle's index in the fleet."""
        return np.unique(self._log["vehicle"]).tolist()

    @functools.cached_property
    def routes(self) -> list[list[Visit]]:
        day = self.instance
        opens, services = (
            np.column_stack([day.requests[f"{end}_{name}"] for end in ENDS]).ravel().tolist()
            for name in ("open", "service")
        )
        routes: dict[int, list[Visit]] = {vehicle: [] for vehicle in self.vehicle_numbers}
        for vehicle, stop, leave, arrive, x, y in self._log.tolist():
            if stop < 0:
                kind = "depot" if stop == DEPOT_VISIT else "standby"
                visit = Visit(kind, None, leave, arrive, arrive, arrive, x, y)
            else:
                start, id = max(arrive, opens[stop]), day.ids[stop // 2]
                visit = Visit(
                    ENDS[stop % 2], id, leave, arrive, start, start + services[stop], x, y
                )
            routes[vehicle].append(visit)
        return list(routes.values())

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data: what `--json` prints."""

        def plain(visit: Visit) -> dict[str, Any]:
            place = ("x", "y") if visit.kind == "standby" else ()
            return {
                name: getattr(visit, name) for name in ("kind", "request", "leave", "start", *place)
            }

        routes = [[plain(visit) for visit in route] for route in self.routes]
        totals = {name: getattr(self, name) for name in TOTALS}
        if self.bound is not None:
            totals |= {"bound": self.bound, "optimal": self.optimal}
        return {**totals, "vehicle_numbers": self.vehicle_numbers, "routes": routes}

    def __repr__(self) -> str:
        totals = f"cost={self.cost:.2f}, vehicles={self.vehicles}, distance={self.distance:.2f}"
        return f"<Result of {self.instance.name!r}: {totals}>"
