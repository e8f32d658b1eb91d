"""The random times and cancellations of a day, from their definition in the manual."""

import math
import zlib

from pdp_gym.model.instance import Instance

_GOLDEN = 0x9E3779B9
_CHANCES = (
    "pickup leg",
    "delivery leg",
    "pickup service",
    "delivery service",
    "cancellation",
    "way home",
    "standby",
)


def _hash(value: int) -> int:
    value %= 2**32
    for shift, factor in ((16, 0x21F0AAAD), (15, 0x735A2D97)):
        value = (value >> shift ^ value) * factor % 2**32
    return value >> 15 ^ value


def key_of(id: object) -> int:
    return zlib.crc32(str(id).encode(errors="replace"))


def _uniforms(seed: int, key: int, chance: str, count: int = 0) -> list[float]:
    first, state = 2 * (_CHANCES.index(chance) + count), _hash(_hash(seed) + key)
    return [(_hash(state + (first + step) * _GOLDEN) + 0.5) / 2**32 for step in range(2)]


def factor(day: Instance, seed: int, key: int, chance: str, count: int = 0) -> float:
    if not day.fleet.noise:
        return 1.0
    variance, (u, v) = math.log(1 + day.fleet.noise**2), _uniforms(seed, key, chance, count)
    return math.exp(math.sqrt(-2 * variance * math.log(u)) * math.cos(math.tau * v) - variance / 2)


def cancellation(day: Instance, seed: int, index: int) -> float:
    """When a request is cancelled; infinite for never."""
    time = day.cancelled_at[index] if day.cancelled_at else math.inf
    if time == math.inf and day.cancel_rate:
        chance, share = _uniforms(seed, key_of(day.ids[index]), "cancellation")
        call = max((day.original_calls or day.requests["call"])[index], day.start)
        if chance < day.cancel_rate:
            time = call + share * max(min(day.requests["pickup_close"][index], day.end) - call, 0)
    return math.ceil(time) if day.meals and time < math.inf else time
