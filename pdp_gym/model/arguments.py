"""Checks of the numbers that users give."""

import numbers
import os
from typing import Any

import numpy as np

from pdp_policies.common.errors import InputError

Point = tuple[float, float]
LARGEST = 1e12


def number(name: str, value: Any, least: float = -LARGEST, most: float = LARGEST) -> float:
    """`value` as a float, if it is a number in range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
        raise InputError(f"{name} must be a number, not {value!r}.")
    plain: Any = value
    if not least <= plain <= most:
        bound = f"at least {least:g}" if plain < least else f"at most {most:g}"
        raise InputError(f"{name} must be {bound}, not {value}.")
    return float(value)


def whole(name: str, value: Any, least: float = 0, most: float = LARGEST) -> int:
    """`value` as an int, if it is a whole number in range."""
    if number(name, value, least, most) % 1:
        raise InputError(f"{name} must be a whole number, not {value}.")
    return int(value)


def pair(name: str, value: Any) -> Point:
    if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 2:
        raise InputError(f"{name} must be two numbers, not {value!r}.")
    return number(name, value[0]), number(name, value[1])


def worker_count(workers: int | None) -> int:
    """The number of threads to use; None or 0 means one per core."""
    if whole("The number of workers", workers or 0, 0, 1024):
        return int(workers or 0)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def word(seed: Any) -> int:
    """A user's seed of any size, as the 32 bits that the core takes."""
    value = whole("The seed", seed, 0, float("inf"))
    return value if value < 2**32 else int(np.random.SeedSequence(value).generate_state(1)[0])
