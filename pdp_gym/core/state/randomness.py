"""A counter-based generator whose state is one integer, alike in compiled code and in Python."""

from pdp_gym.core.state.world import Clock, World
from pdp_policies._jit import compiled, inlined

_MASK = 2**32 - 1
STEP = 0x9E3779B9


@compiled
def scramble(value: int) -> int:
    """A well-mixed 32-bit hash. No product exceeds 63 bits."""
    value &= _MASK
    value = ((value >> 16) ^ value) * 0x21F0AAAD & _MASK
    value = ((value >> 15) ^ value) * 0x735A2D97 & _MASK
    return (value >> 15) ^ value


@inlined
def uniform(clock: Clock) -> float:
    """Return a random number in (0, 1), from the generator in `clock`, which is `world.clock`."""
    clock.random = (clock.random + STEP) & _MASK
    return (scramble(clock.random) + 0.5) / 4294967296.0


@inlined
def below(clock: Clock, count: int) -> int:
    """An integer from 0 to `count` - 1."""
    return int(uniform(clock) * count)


@compiled
def is_drawn(seed: int, index: int, wanted: int, remaining: int) -> bool:
    """Selection sampling: whether item `index` is among `wanted` of the `remaining` ones."""
    return scramble(scramble(seed) + index * STEP) * remaining < wanted << 32


@compiled
def static_count(share: float, requests: int) -> int:
    return int(share * requests + 0.5)


@inlined
def blinks(world: World, rate: float) -> bool:
    """Whether a search overlooks a position."""
    return rate > 0.0 and uniform(world.clock) < rate
