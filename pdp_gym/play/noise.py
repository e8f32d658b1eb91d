"""Random times and cancellations. A draw is keyed by the seed and by what it is for, and not by the
order of events, so that every policy has the same luck."""

import math
from enum import IntEnum

from pdp_gym.core.state.randomness import STEP, scramble
from pdp_policies._jit import compiled, inlined


class Chance(IntEnum):
    """What a draw is for. Add 1 for a delivery, and for each standby move made before."""

    LEG = 0
    SERVICE = 2
    CANCELLATION = 4
    WAY_HOME = 5
    STANDBY_MOVE = 6


@compiled
def uniforms(seed: int, key: int, chance: int) -> tuple[float, float]:
    """Two numbers in (0, 1)."""
    state = scramble(scramble(seed) + key) + 2 * chance * STEP
    return (scramble(state) + 0.5) / 4294967296.0, (scramble(state + STEP) + 0.5) / 4294967296.0


@inlined
def random_factor(spread: float, seed: int, key: int, chance: int) -> float:
    """Log-normal and of mean 1. `spread` is the standard deviation of its logarithm."""
    radius, turn = uniforms(seed, key, chance)
    normal = math.sqrt(-2 * math.log(radius)) * math.cos(2 * math.pi * turn)
    return math.exp(spread * normal - spread * spread / 2)
