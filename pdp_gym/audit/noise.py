"""The random times and cancellations of a day, from their definition in the manual."""

import itertools
import math
import zlib
from collections.abc import Iterable
from typing import NamedTuple

from pdp_gym.model.instance import Instance

TOLERANCE = 1e-6
_GOLDEN = 0x9E3779B9
_DRAWS = (
    "pickup leg",
    "delivery leg",
    "pickup service",
    "delivery service",
    "cancellation",
    "way home",
    "standby",
)


class Overrun(NamedTuple):
    """A leg or a service that ended later than planned."""

    begin: float
    end: float
    excess: float


def _hash(value: int) -> int:
    value %= 2**32
    for shift, factor in ((16, 0x21F0AAAD), (15, 0x735A2D97)):
        value = (value >> shift ^ value) * factor % 2**32
    return value >> 15 ^ value


def key_of(id: object) -> int:
    return zlib.crc32(str(id).encode(errors="replace"))


def _uniforms(seed: int, key: int, draw: str, count: int = 0) -> list[float]:
    first, state = 2 * (_DRAWS.index(draw) + count), _hash(_hash(seed) + key)
    return [(_hash(state + (first + step) * _GOLDEN) + 0.5) / 2**32 for step in range(2)]


def factor(day: Instance, seed: int, key: int, draw: str, count: int = 0) -> float:
    """The random factor on a time. `count` is the number of standby moves made before."""
    if not day.fleet.noise:
        return 1.0
    variance, (u, v) = math.log(1 + day.fleet.noise**2), _uniforms(seed, key, draw, count)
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


def explain(day: Instance, overruns: Iterable[Overrun], lateness: float, at: float) -> bool:
    """Whether these overruns together can make something this late at the time `at`.

    No wait and no plan may add lateness under hard windows, and good luck may have been waited
    away, so the excesses add up. Each later fall in speed stretches an excess by its ratio.
    """
    steps = itertools.pairwise([(-math.inf, 1.0), *day.fleet.speeds])
    falls = [(time, old / new) for (_, old), (time, new) in steps if old > new and time <= at]
    stretched = (
        excess * math.prod(ratio for time, ratio in falls if time > begin)
        for begin, _, excess in overruns
    )
    return any(total >= lateness - TOLERANCE for total in itertools.accumulate(stretched))
