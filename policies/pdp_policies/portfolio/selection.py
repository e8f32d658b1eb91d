"""Pick a portfolio's member from the day's settings and the calls so far.

Each member has a `Profile` of the days that it was trained on. A profile rules itself out if the
day's length or its kind is strange to it, or if too many calls are. Among the others the
most likely one wins, by naive Bayes over a call's place, window widths and service time.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from pdp_policies._jit import FloatArray, Records, compiled, inlined, record, record_at
from pdp_policies.common.errors import InputError

_SIDE = 8
_BROAD_SIZE, _MEANS, _SPREADS, _GRID = 3, 7, 10, 13
_SIZE = _GRID + _SIDE * _SIDE
_LENGTH_MARGIN = 1.5
_STRANGE_SHARE = 0.3
_UNLIKELY = -1e200
_OUTLIER = 4.0  # standard deviations


class DayKind(IntEnum):
    """Of a day. A file holds it in the field `pays_for_vehicles`."""

    FREE_VEHICLES = 0
    PAID_VEHICLES = 1
    MEALS = 2
    WAVES = 3
    CEILING = 4  # for a profile only: it suits any other day whose fleet has one
    NO_CEILING = 5  # for a profile only: free vehicles, and no limit on their number
    FACTORIES = 6


@record
class _Header:
    """The start of a packed profile. A broad one ends after `kind`."""

    shortest: float  # day
    longest: float
    kind: float
    west: float
    south: float
    cells_per_x: float
    cells_per_y: float


@record
class Tally:
    """How a day's calls so far suit one profile."""

    likelihood: float
    strange: float  # calls
    calls: float
    profile_at: int  # where the profile lies, in an array that holds them all
    profile_end: int


class CallFacts(NamedTuple):
    """A row of `Profile.of_calls`."""

    day_length: float
    x: float
    y: float
    pickup_width: float
    delivery_width: float
    service: float


@dataclass(frozen=True, eq=False)
class Profile:
    """Aggregate statistics of a class of days."""

    packed: FloatArray

    def __post_init__(self) -> None:
        packed = np.array(self.packed, dtype=float)
        if packed.shape not in ((_BROAD_SIZE,), (_SIZE,)) or not np.isfinite(packed).all():
            raise InputError("a profile has the wrong length or holds NaN.")
        if (packed[_SPREADS:] <= 0).any():
            raise InputError("a profile's spreads and shares must be positive.")
        object.__setattr__(self, "packed", packed)

    @classmethod
    def of_calls(cls, calls: FloatArray, kind: int) -> "Profile":
        """From rows of `CallFacts`, of days of this `DayKind`."""
        lengths, places = calls[:, 0], calls[:, 1:3]
        size = np.ptp(places, axis=0)
        size = np.maximum(size, max(size.max(), 1e-6) / 4)
        corner, cells_per_unit = places.min(0) - 0.1 * size, _SIDE / (1.2 * size)
        cells = np.clip((places - corner) * cells_per_unit, 0, _SIDE - 1).astype(int)
        grid = np.full((_SIDE, _SIDE), 0.2 * len(calls) / _SIDE**2)
        np.add.at(grid, (cells[:, 1], cells[:, 0]), 1.0)
        durations = np.log(np.clip(calls[:, 3:] / lengths[:, None], 0, 1) + 0.002)
        day = [lengths.min() / _LENGTH_MARGIN, lengths.max() * _LENGTH_MARGIN, kind]
        spreads = np.maximum(durations.std(0), [0.8, 0.8, 0.2])
        parts = (day, corner, cells_per_unit, durations.mean(0), spreads, grid.ravel() / grid.sum())
        return cls(np.concatenate(parts))

    @classmethod
    def broad(cls, kind: int) -> "Profile":
        """Fits any day of this `DayKind`, but only if no other profile does."""
        return cls(np.array([0.0, 1e300, kind]))

    @property
    def kind(self) -> int:
        return int(self.packed[_BROAD_SIZE - 1])

    @property
    def file_version(self) -> int:
        return 1 + (self.kind > DayKind.PAID_VEHICLES) + (self.kind > DayKind.CEILING)

    def to_data(self) -> dict[str, Any]:
        values = self.packed.tolist()
        return {name: values[part] for name, part in _FIELDS.items()}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Profile":
        return cls(np.concatenate([data[name] for name in _FIELDS]))


_FIELDS = {
    "day_length": slice(0, 2),
    "pays_for_vehicles": slice(2, _BROAD_SIZE),
    "corner": slice(_BROAD_SIZE, 5),
    "cells_per_unit": slice(5, _MEANS),
    "log_duration_means": slice(_MEANS, _SPREADS),
    "log_duration_spreads": slice(_SPREADS, _GRID),
    "cell_shares": slice(_GRID, _SIZE),
}


@inlined
def _deviation(profile: FloatArray, which: int, share_of_day: float) -> float:
    value = math.log(min(max(share_of_day, 0.0), 1.0) + 0.002)
    return abs(value - profile[_MEANS + which]) / profile[_SPREADS + which]


@inlined
def _note(profile: FloatArray, tally: Tally, call: CallFacts) -> None:
    if len(profile) < _SIZE:
        return
    header = record_at(profile, 0, _Header)
    if not header.shortest <= call.day_length <= header.longest:  # it is ruled out anyway
        return
    column = (call.x - header.west) * header.cells_per_x
    row = (call.y - header.south) * header.cells_per_y
    inside = 0.0 <= column < _SIDE and 0.0 <= row < _SIDE
    share = profile[_GRID + int(row) * _SIDE + int(column)] if inside else 1e-4
    likelihood = math.log(max(abs(share * header.cells_per_x * header.cells_per_y), 1e-300))
    strange = not inside
    for which, duration in enumerate((call.pickup_width, call.delivery_width, call.service)):
        deviation = _deviation(profile, which, duration / call.day_length)
        strange |= deviation > _OUTLIER
        likelihood -= 0.5 * min(deviation, 6.0) ** 2 + math.log(profile[_SPREADS + which])
    tally.likelihood += likelihood
    tally.strange += strange
    tally.calls += 1.0


@inlined
def _fit(profile: FloatArray, tally: Tally, day_length: float, kind: int, ceiling: bool) -> float:
    """How well a member suits the day; the highest wins. The fallback has an empty profile."""
    if len(profile) == 0:
        return 2 * _UNLIKELY
    shortest, longest, wanted = profile[:_BROAD_SIZE]
    by_ceiling = wanted == DayKind.CEILING.value and ceiling and kind <= DayKind.PAID_VEHICLES.value
    if wanted == DayKind.NO_CEILING.value and not ceiling:
        wanted = float(DayKind.FREE_VEHICLES.value)
    if not shortest <= day_length <= longest or not (wanted == kind or by_ceiling):
        return -math.inf
    if len(profile) < _SIZE:
        return _UNLIKELY / 2 if by_ceiling else _UNLIKELY
    if tally.strange > _STRANGE_SHARE * tally.calls + 0.5:
        return -math.inf
    usual = math.sqrt(max(shortest * longest, 1e-300))
    return tally.likelihood - 0.5 * (math.log(day_length / usual) / 0.02) ** 2


@compiled
def note_call(tallies: Records[Tally], profiles: FloatArray, call: CallFacts) -> None:
    """Add a call to each member's tally."""
    for tally in tallies:
        _note(profiles[tally.profile_at : tally.profile_end], tally, call)


@compiled
def choose_member(
    tallies: Records[Tally], profiles: FloatArray, day_length: float, kind: int, ceiling: bool
) -> int:
    """The index of the member that suits the day best."""
    best, chosen = -math.inf, 0
    for index in range(len(tallies)):
        profile = profiles[tallies[index].profile_at : tallies[index].profile_end]
        fit = _fit(profile, tallies[index], day_length, kind, ceiling)
        if fit > best:
            best, chosen = fit, index
    return chosen
