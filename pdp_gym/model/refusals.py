"""Why requests cannot be served. Compiled code checks nothing, so every day passes through here."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pdp_gym.model.arguments import LARGEST
from pdp_policies.common.errors import InputError

_Day = Any  # an `Instance` in the making, whose module imports this one
_TOLERANCE = 5e-10  # half the core's, so that the core accepts whatever passes here
_MOST_LISTED = 1000


class RequestFaults(InputError):
    """Requests that cannot be served; `faults` maps each one's index to the cause."""

    def __init__(self, name: str, ids: Sequence[Any], faults: Mapping[int, str]) -> None:
        self._arguments = (name, ids, faults)
        self.faults = dict(sorted(faults.items()))
        lines = [f"{name} (request {ids[index]}): {why}" for index, why in self.faults.items()]
        super().__init__(listing(lines))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments


def listing(lines: Sequence[str]) -> str:
    """One line per refused request, under a count if there are several."""
    if len(lines) == 1:
        return lines[0]
    more = [f"... and {len(lines) - _MOST_LISTED:,} more."] if len(lines) > _MOST_LISTED else []
    return "\n".join([f"{len(lines):,} requests are refused:", *lines[:_MOST_LISTED], *more])


def find_faults(day: _Day) -> dict[int, str]:
    """The first fault of each faulty request, by its index."""
    faults: dict[int, str] = {}
    requests, time = day.requests, day.time

    def flag(wrong: Any, describe: Callable[[int], str]) -> None:
        for index in np.flatnonzero(wrong).tolist():
            if index not in faults:
                faults[index] = describe(index)

    names = requests.dtype.names or ()
    table = requests.view(float).reshape(len(requests), -1)
    unusable = ~(np.abs(table) <= LARGEST)

    def first_unusable(index: int) -> str:
        column = unusable[index].argmax()
        return f"{names[column]} is {table[index, column]}; it must be a finite number below 1e12."

    flag(unusable.any(1), first_unusable)
    if len(set(day.ids)) < len(day):
        first = {id: index for index, id in reversed(list(enumerate(day.ids)))}
        repeated = [first[id] != index for index, id in enumerate(day.ids)]
        flag(repeated, lambda _: "an earlier request has the same id. Give each its own.")
    load, capacity = requests["load"], day.fleet.capacity
    flag(load < 0, lambda i: f"the load is negative ({load[i]:g}).")
    flag(
        (load > capacity) & (not day.fleet.ceiling),
        lambda i: f"the load {load[i]:g} is above the capacity {capacity:g}.",
    )

    def check_end(end: str) -> None:
        opens, closes = requests[f"{end}_open"], requests[f"{end}_close"]
        flag(
            closes < opens,
            lambda i: (
                f"the {end} window closes at {time(closes[i])}, "
                f"before it opens at {time(opens[i])}."
            ),
        )
        flag(requests[f"{end}_service"] < 0, lambda _: f"the {end} service time is negative.")
        if day.travel:
            place, count = requests[f"{end}_place"], len(day.travel.times)
            flag(
                (place < 0) | (place >= count) | (place != np.floor(place)),
                lambda i: f"the {end}'s place {place[i]:g} is not among the matrix's {count}.",
            )

    check_end("pickup")
    check_end("delivery")
    if day.cancelled_at:
        cancelled, call = np.array(day.cancelled_at), requests["call"]
        flag(
            cancelled < call,
            lambda i: (
                f"it is cancelled at {time(cancelled[i])}, before its call at {time(call[i])}."
            ),
        )
    all_are_served = day.windows == "hard" and not day.fleet.ceiling
    if all_are_served and not faults:
        _flag_unreachable(day, flag)
    elif all_are_served and len(faults) < len(day):
        sound = [index for index in range(len(day)) if index not in faults]
        try:
            day.subset(sound)
        except RequestFaults as error:
            faults.update({sound[index]: why for index, why in error.faults.items()})
    return faults


def _flag_unreachable(day: _Day, flag: Callable[[Any, Callable[[int], str]], None]) -> None:
    requests, time = day.requests, day.time
    called = np.maximum(requests["call"], day.start)
    if waves := day.waves:
        if waves.period:  # the first wave that it is known and ready for
            waited = np.maximum(called, requests["pickup_open"] - waves.lead) - day.start
            called = day.start + np.ceil(waited / waves.period - 1e-9) * waves.period
        last = day.end if waves.last is None else waves.last
        flag(
            called > last + _TOLERANCE, lambda _: f"it comes after the last wave, at {time(last)}."
        )
        called = called + waves.lead

    def drive(leave: Any, origin: str, target: str) -> Any:
        return day.fleet.arrival(leave, day.travel_times(origin, target))

    def check(what: str, reached: Any, limit: Any, bound: str) -> None:
        flag(
            reached > limit + _TOLERANCE,
            lambda i: (
                f"it cannot be served in time: a vehicle that leaves the depot at "
                f"{time(called[i])} {what} at {time(reached[i])}, after {bound} at "
                f"{time(limit[i])}."
            ),
        )

    pickup = np.maximum(drive(called, "depot", "pickup"), requests["pickup_open"])
    check("reaches the pickup", pickup, requests["pickup_close"], "its window closes")
    arrival = drive(pickup + requests["pickup_service"], "pickup", "delivery")
    delivery = np.maximum(arrival, requests["delivery_open"])
    check("reaches the delivery", delivery, requests["delivery_close"], "its window closes")
    done, end = delivery + requests["delivery_service"], np.full(len(day), day.end)
    if day.fleet.open_routes:
        check("is done", done, end, "the day ends")
    else:
        check("is back", drive(done, "delivery", "depot"), end, "the day ends")
