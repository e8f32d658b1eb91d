"""The rules of a day that hold across its routes: queues for docks, and orders in parts."""

import dataclasses
import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from pdp_gym.audit.noise import TOLERANCE
from pdp_gym.model.instance import Instance
from pdp_gym.model.settings import Docks


@dataclasses.dataclass
class DockUse:
    """One vehicle at one dock, for services that follow each other at once."""

    docks: Docks
    route: int
    ready: float
    taken: float
    until: float = math.inf


def queue_faults(day: Instance, uses: Iterable[DockUse]) -> Iterator[str]:
    """Of vehicles that are ready at the same time, any may go first."""
    # The setup of a pickup that is cancelled meanwhile holds a dock, and no result shows that.
    are_all_shown = not (day.order_rules and (day.cancelled_at or day.cancel_rate))
    free = {docks: [-math.inf] * min(docks.count, len(day) + day.fleet.size) for docks in day.docks}
    last_ready = dict.fromkeys(day.docks, -math.inf)
    for use in sorted(uses, key=lambda use: (round(use.taken, 6), use.ready, use.until)):
        docks, turn = use.docks, max(heapq.heapreplace(free[use.docks], use.until), use.ready)
        what = f"Route {use.route + 1}: it takes a dock of {docks} at {use.taken:g}"
        if use.taken < turn - TOLERANCE:
            yield f"{what}, and all {docks.count} are in use until {turn:g}."
        elif use.ready < last_ready[docks] - TOLERANCE:
            yield f"{what}, after a vehicle that was ready later."
        elif use.taken > turn + TOLERANCE and are_all_shown:
            yield f"{what}, and one is free for it at {turn:g}."
        last_ready[docks] = max(last_ready[docks], use.ready)


def parts_by_order(day: Instance) -> dict[int | str, list[int]]:
    parts = defaultdict(list)
    for index, whole in enumerate(day.part_of):
        if whole is not None:
            parts[whole].append(index)
    return parts


def lateness_counted_twice(day: Instance, late: Mapping[int, float]) -> float:
    """`late` has the lateness of deliveries. An order is as late as the latest of its parts."""
    by_order = ([late.get(index, 0.0) for index in own] for own in parts_by_order(day).values())
    return math.fsum(math.fsum(own) - max(own) for own in by_order)


def split_faults(day: Instance, loaded_in: Mapping[int, object]) -> Iterator[str]:
    """On factory days. `loaded_in` has the visit in which each request was picked up."""
    largest = max(day.vehicle(row).capacity or 0 for row in range(day.fleet.size))
    for whole, own in parts_by_order(day).items():
        fits = day.requests["load"][own].sum() <= largest + TOLERANCE
        if fits and len({loaded_in.get(index) for index in own}) > 1:
            yield f"Order {whole} is split, although a vehicle holds it."
