"""Forget finished orders, and close the gaps in the numbers of the others, so that a dispatcher's
arrays stop growing. The others keep their order, and so every tie falls as before."""

from typing import Any

import numpy as np

from pdp_gym.core.state.engine import Engine
from pdp_gym.core.state.world import NONE, OrderState


def calls_in_use(engine: Engine) -> np.ndarray:
    """For each call, whether the engine may still look at its request."""
    world, control, links = engine.world, engine.control, engine.plan.links
    known, opened = world.clock.known, world.clock.opened
    used = world.orders["state"][:known] < OrderState.PICKED_UP
    used |= (links["vehicle"][: 2 * known] != NONE).reshape(-1, 2).any(1)
    used[world.pool[: world.clock.waiting]] = used[control.routed :] = True
    if world.rules.by_visits:  # the load on a place's docks counts the orders that are not yet due
        used |= world.orders["delivery_close"][:known] > world.clock.now
    stops = [*engine.plan.routes["head"][:opened], *engine.legs["target"][: control.enrolled]]
    for stop in engine.vehicles["next_committed"][: control.enrolled]:
        while stop != NONE:
            stops.append(stop)
            stop = links[stop].next
    if world.rules.places:  # vehicles stand by at the places of known stops
        stops += np.unique(world.stops["place"][: 2 * known], return_index=True)[1].tolist()
    used[[stop // 2 for stop in stops if 0 <= stop < 2 * known]] = True
    requests = engine.calls["request"][: control.calls]
    return (requests == NONE) | np.append(used, True)[requests]


def close_gaps(array: Any, kept: np.ndarray) -> None:
    """Move the kept ones of an array's first elements to its front, and zero the rest of them."""
    count = np.count_nonzero(kept)
    array[:count] = array[: len(kept)][kept]
    array[count : len(kept)] = np.zeros((), array.dtype)


def _renumber(column: np.ndarray, kept: np.ndarray) -> None:
    """What points at something forgotten becomes NONE; what points beyond `kept` stays."""
    inside = (column >= 0) & (column < len(kept))
    column[inside] = np.where(kept, kept.cumsum() - 1, NONE)[column[inside]]


def forget(engine: Engine, calls: np.ndarray) -> None:
    """Keep only these calls. A call's ticket must be its number, and the log must be empty."""
    world, clock, control = engine.world, engine.world.clock, engine.control
    requests = calls[engine.tickets[: clock.known]]
    stops, buffer = requests.repeat(2), engine.buffer[: control.buffered]
    links, vehicles = engine.plan.links, engine.vehicles[: control.enrolled]
    legs, heads = engine.legs[: control.enrolled], engine.plan.routes["head"][: clock.opened]
    for column in (links["next"], links["previous"], engine.seen["next"], heads, legs["target"]):
        _renumber(column, stops)
    for name in ("first_seen", "last_route", "next_committed", "last_committed"):
        _renumber(vehicles[name], stops)
    for column in (engine.tickets[: clock.known], buffer["call"], buffer["ticket"]):
        _renumber(column, calls)
    _renumber(legs["code"], calls.repeat(2))
    _renumber(world.pool[: clock.waiting], requests)
    _renumber(engine.calls["request"][: control.calls], requests)
    arrays: list[tuple[np.ndarray, tuple[Any, ...]]] = [
        (stops, (world.stops, links, engine.seen, engine.notes)),
        (requests, (world.orders, engine.tickets)),
        (calls, (engine.calls, engine.requests)),
    ]
    if world.rules.constrained:
        arrays += [(stops, (world.gaps,)), (requests, (world.terms,)), (calls, (engine.terms,))]
    for kept, alike in arrays:
        for array in alike:
            close_gaps(array, kept)
    control.forgotten += clock.known - requests.sum()
    control.calls, control.routed = calls.sum(), requests[: control.routed].sum()
    clock.known, clock.first_new = requests.sum(), requests[: clock.first_new].sum()
