"""Why requests cannot be served. Compiled code checks nothing, so every day passes through here."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pdp_gym.model.arguments import LARGEST
from pdp_gym.model.order_rules import CLOSED, NO_RULES
from pdp_policies.common.errors import InputError

_Day = Any  # an `Instance` in the making, whose module imports this one
_TOLERANCE = 5e-10  # half the core's, so that the core accepts whatever passes here
_MOST_LISTED = 1000
_MOST_DELAYS = 30  # fewer than the core tries
_Flag = Callable[[Any, Callable[[int], str]], None]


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

    flag(unusable.any() and unusable.any(1), first_unusable)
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

    if day.order_rules and not day.fleet.ceiling:
        _flag_unfit(day, flag)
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


def _flag_unfit(day: _Day, flag: _Flag) -> None:
    """Without a table of vehicles, none has a skill, and all have the fleet's capacities."""
    rules, capacities = day.order_rules, dict(day.fleet.capacities or ())
    flag(
        [bool(own.skills) for own in rules],
        lambda i: (
            f"it needs the skill {rules[i].skills[0]}, and no vehicle has that. "
            "Give a table of vehicles with their skills."
        ),
    )
    excess = [
        [(kind, load) for kind, load in own.loads if load > capacities.get(kind, load)]
        for own in rules
    ]
    flag(
        list(map(bool, excess)),
        lambda i: "its {} of {:g} is above the capacity for that.".format(*excess[i][0]),
    )


def _flag_unreachable(day: _Day, flag: _Flag) -> None:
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

    rules = dict(zip(NO_RULES._fields, zip(*day.order_rules, strict=True), strict=False))
    first_setup, second_setup, max_ride, *closed = (
        np.array(rules.get(name, getattr(NO_RULES, name))) + np.zeros(len(day))
        for name in ("pickup_setup", "delivery_setup", "max_ride", *CLOSED)
    )
    second_setup *= _are_apart(day)
    longest = np.inf if day.fleet.max_duration is None else day.fleet.max_duration

    def when_open(time: Any, shuts: Any, reopens: Any) -> Any:
        return np.where(time > shuts + _TOLERANCE, np.maximum(time, reopens), time)

    def schedule(leave: Any, opens: Any) -> tuple[Any, Any, Any]:
        """The starts of the pickup and the delivery, and the end of the route."""
        pickup = np.maximum(drive(leave, "depot", "pickup") + first_setup, opens)
        pickup = when_open(pickup, *closed[:2])
        arrival = drive(pickup + requests["pickup_service"], "pickup", "delivery")
        delivery = np.maximum(arrival + second_setup, requests["delivery_open"])
        delivery = when_open(delivery, *closed[2:])
        done = delivery + requests["delivery_service"]
        return pickup, delivery, done if day.fleet.open_routes else drive(done, "delivery", "depot")

    leave, opens = called, requests["pickup_open"]
    pickup, delivery, done = schedule(leave, opens)
    check("reaches the pickup", pickup, requests["pickup_close"], "its window closes")
    check("reaches the delivery", delivery, requests["delivery_close"], "its window closes")
    what = "is done" if day.fleet.open_routes else "is back"
    check(what, done, np.full(len(day), day.end), "the day ends")
    if not day.is_constrained:
        return
    # Leaving later shortens the waits. The windows may not allow that.
    for _ in range(_MOST_DELAYS):
        opens = np.maximum(opens, delivery - requests["pickup_service"] - max_ride)
        opens = np.minimum(opens, requests["pickup_close"])
        leave = np.maximum(leave, done - longest)
        pickup, delivery, done = schedule(leave, opens)
    is_late = (done > day.end + _TOLERANCE) | (pickup > requests["pickup_close"] + _TOLERANCE)
    is_late |= delivery > requests["delivery_close"] + _TOLERANCE
    flag(
        (done - leave > longest + _TOLERANCE) | (is_late & (leave > called)),
        lambda _: f"even alone, it takes a vehicle longer than the max_duration of {longest:g}.",
    )
    ride = delivery - pickup - requests["pickup_service"]
    flag(
        is_late | (ride > max_ride + _TOLERANCE),
        lambda i: f"even alone, it cannot keep its windows and its max_ride of {max_ride[i]:g}.",
    )
    if (farthest := day.fleet.max_distance) is not None:
        ends = ["depot", "pickup", "delivery", *["depot"] * (not day.fleet.open_routes)]
        length = np.sum([day.distances(*leg) for leg in itertools.pairwise(ends)], 0)
        flag(
            length > farthest + _TOLERANCE,
            lambda i: f"its route alone is {length[i]:g} long, over the max_distance {farthest:g}.",
        )


def _are_apart(day: _Day) -> Any:
    """Whether each request's delivery is at another place than its pickup."""
    axes, requests = ("place",) if day.travel else ("x", "y"), day.requests
    return np.any([requests[f"pickup_{a}"] != requests[f"delivery_{a}"] for a in axes], 0)
