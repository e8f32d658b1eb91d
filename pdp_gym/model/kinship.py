"""Which days are variants of one day.

Two days are kin if they have the same `kin`, or if more than half of the smaller one's orders are
in the other. An order is the same if it has the same id and places, and either the same windows or
the same call time; or, in a log, the same id, date and call time. So a copy is recognised however
it was made, and also after it has been written to a file.
"""

import functools
import weakref
from collections.abc import Iterable

import numpy as np

from pdp_gym.model.instance import ENDS, Instance

_PLACES = [f"{end}_{name}" for end in ENDS for name in ("x", "y", "place")]
_WINDOWS = [f"{end}_{name}" for end in ENDS for name in ("open", "close")]
_FACTORS = np.random.SeedSequence(0).generate_state(len(_PLACES), np.uint64) | np.uint64(1)
_NO_KEY = 0
_known_keys = weakref.WeakKeyDictionary[Instance, np.ndarray]()


def _hashed(day: Instance, fields: list[str]) -> np.ndarray:
    bits = np.column_stack([day.requests[name] for name in fields]).view(np.uint64)
    return (bits ^ (bits >> np.uint64(32))) @ _FACTORS[: len(fields)]


def _keys(day: Instance) -> np.ndarray:
    """A column for each order, and a row for each way in which it can be the same as another."""
    if day not in _known_keys:
        ids = np.array([hash((id, "id")) for id in day.ids]).view(np.uint64)
        places, calls = 3 * _hashed(day, _PLACES), 5 * _hashed(day, ["call"])
        by_date = ids + calls + np.array(hash(day.date)).view(np.uint64)
        # Static benchmarks share their places, and differ only in their windows.
        is_called = day.requests["call"] > day.start
        _known_keys[day] = np.array(
            [
                ids + places + _hashed(day, _WINDOWS),
                np.where(is_called, ids + places + calls, _NO_KEY),
                np.where(is_called & bool(day.date), by_date, _NO_KEY),
            ]
        )
    return _known_keys[day]


class Kinship:
    """Some days, with their orders indexed."""

    def __init__(self, days: Iterable[Instance]) -> None:
        self._days = list(dict.fromkeys(days))
        self._sizes = np.array([len(day) for day in self._days], int)
        self._numbers = {
            name: number for number, day in enumerate(self._days) for name in (day, day.kin or day)
        }
        keys = [own[own != _NO_KEY] for own in map(_keys, self._days)]
        self._keys, firsts = np.unique(np.hstack([np.zeros(0, np.uint64), *keys]), True)
        self._owners = np.repeat(np.arange(len(keys)), list(map(len, keys)))[firsts]

    def _matches(self, day: Instance) -> list[int]:
        """The numbers of some of the day's kin: at least one of each family."""
        keys = _keys(day)
        at = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        found = self._keys[at] == keys
        # An order counts once for a day, in however many ways it matches.
        pairs = np.unique((self._owners[at] * len(day) + np.arange(len(day)))[found])
        owners, shared = np.unique(pairs // len(day), return_counts=True)
        matches = owners[2 * shared > np.minimum(self._sizes[owners], len(day))].tolist()
        return matches + [self._numbers[name] for name in (day, day.kin) if name in self._numbers]

    @functools.cached_property
    def families(self) -> list[list[Instance]]:
        """The days, with kin together, in the order in which they came."""
        heads = list(range(len(self._days)))

        def head_of(number: int) -> int:
            while heads[number] != number:
                number = heads[number]
            return number

        for number, day in enumerate(self._days):
            joined = {head_of(other) for other in (number, *self._matches(day))}
            for head in joined:
                heads[head] = min(joined)
        found: dict[int, list[Instance]] = {}
        for number, day in enumerate(self._days):
            found.setdefault(head_of(number), []).append(day)
        return list(found.values())

    @functools.cached_property
    def _family_numbers(self) -> dict[Instance, int]:
        return {day: number for number, family in enumerate(self.families) for day in family}

    def families_of(self, day: Instance) -> set[int]:
        """The positions in `families` of those that hold this day or its kin."""
        matches = self._matches(day) if self._days else []
        return {self._family_numbers[self._days[number]] for number in matches}


def families(days: Iterable[Instance]) -> list[list[Instance]]:
    """The days, with kin together."""
    days = list(days)
    ids = (np.fromiter(map(hash, day.ids), np.int64) for day in days)
    keys = (own[own != _NO_KEY].view(np.int64) for own in map(_keys, days))
    # Quick, for a large log: its days share no id, or else at least no order.
    if not any(day.kin for day in days) and (_all_differ(ids) or _all_differ(keys)):
        return [[day] for day in days]
    return Kinship(days).families


def _all_differ(arrays: Iterable[np.ndarray]) -> bool:
    return bool(np.diff(np.sort(np.hstack([[0], *arrays]))).all())
