"""How far a search has come, by its work or by its optional time limit."""

from pdp_gym.core.state.world import World
from pdp_policies._jit import inlined, seconds


@inlined
def start_watch(limit: float) -> float:
    return seconds() if limit > 0.0 else 0.0


@inlined
def progress(world: World, done: float, planned: float, started: float, limit: float) -> float:
    """The share of a search that is over: by the clock if there is a time limit, else by work."""
    if world.clock.halt:
        return 1.0
    if limit > 0.0:
        return (seconds() - started) / limit
    return done / planned if planned > 0 else 1.0
