"""How far a search has come, by its work or by its optional time limit."""

from typing import NamedTuple

from pdp_gym.core.state.world import Clock
from pdp_policies._jit import inlined, seconds


class Watch(NamedTuple):
    started: float
    limit: float  # seconds; 0 for none


@inlined
def start_watch(limit: float) -> Watch:
    return Watch(seconds() if limit > 0.0 else 0.0, limit)


@inlined
def progress(clock: Clock, done: float, planned: float, watch: Watch) -> float:
    """The share of a search that is over: by the watch if it has a limit, else by work."""
    if clock.halt:
        return 1.0
    if watch.limit > 0.0:
        return (seconds() - watch.started) / watch.limit
    return done / planned if planned > 0 else 1.0
