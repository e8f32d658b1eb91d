"""Does a day make sense? One that can be played may still have its units or its dates wrong."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pdp_gym.model.instance import ENDS

_DAY = 1440
_SLOWEST, _FASTEST = 1.5, 200  # km/h
_UNITS = "Name the unit in its corner or header, as in duration_s and distance_m."


class DayLegs:
    """Each order's three legs: out from the depot, with its load, and home.

    It takes the arguments of `Instance.from_arrays`, so it also serves a day that is refused.
    """

    def __init__(self, columns: Mapping[str, Any], settings: Mapping[str, Any]) -> None:
        self.columns, self.settings = columns, settings
        self.fleet, self.travel = settings["fleet"], settings["travel"]
        stops = [columns[f"{end}_x"] + 1j * columns[f"{end}_y"] for end in ENDS]
        self.points = np.array(np.broadcast_arrays(complex(*self.fleet.depot), *stops))
        self.straight = np.abs(np.roll(self.points, -1, 0) - self.points)
        if self.travel:
            stops = [columns[f"{end}_place"] for end in ENDS]
            starts = np.array(np.broadcast_arrays(self.travel.depot, *stops), int)
            self.places = starts, np.roll(starts, -1, 0)

    def times(self, speed: float) -> np.ndarray:
        return self.travel.times[self.places] if self.travel else self.straight / speed


def doubts(day: DayLegs, ids: Sequence[Any]) -> dict[str, str]:
    """What is implausible about a day in km and minutes, with the likely cause; by the check."""
    checks = [_matrix_speeds, _placeholders] if day.travel else [_degrees]
    checks += [_traffic, _shifts, _loads, *[_long_legs, _services] * day.settings["clock"]]
    with np.errstate(all="ignore"):
        found = {check.__name__: check(day) for check in checks} | {"stretch": _stretch(day, ids)}
    return {name: doubt for name, doubt in found.items() if doubt}


def _matrix_speeds(day: DayLegs) -> str:
    minutes = day.times(1)
    lengths = {"as the crow flies": day.straight} if day.settings["origin"] else {}
    if day.travel.distances is not None:
        lengths["by its distances"] = day.travel.distances[day.places]
    for how, km in lengths.items() if minutes.any() else ():
        speed = 60 * np.median((km / minutes)[minutes > 0])
        if speed and not _SLOWEST < speed < _FASTEST:
            slip = "times in seconds" if speed < _SLOWEST else "lengths in metres or times in hours"
            return f"{how}, the matrix is driven at {speed:,.2f} km/h. Are its {slip}? {_UNITS}"
    if len(lengths) == 2 and _mostly((day.straight > 1.1 * lengths["by its distances"]).ravel()):
        return f"the matrix's roads are shorter than the crow flies. Are they in miles? {_UNITS}"
    return ""


def _placeholders(day: DayLegs) -> str:
    used = np.unique(day.places[0][:, :100])
    for values, unit in ((day.travel.times, "minutes"), (day.travel.distances, "km")):
        sizes = np.zeros(0) if values is None else np.unique(values[np.ix_(used, used)])
        if len(sizes) > 2 and sizes[-1] > max(99, 10 * sizes[-2]):
            return (
                f"a road in the matrix is of {sizes[-1]:,.0f} {unit}, far more than any other. If "
                "that stands for no road, it is still driven where there is no other way."
            )
    return ""


def _degrees(day: DayLegs) -> str:
    axes = np.array([day.points.real, day.points.imag])
    span = np.ptp(axes[:, 1:], axis=(1, 2)).max()
    if day.settings["origin"] or not 0 < span < 2 < np.abs(axes[:, 1:]).max() <= 180:
        return ""
    return (
        "its x and y are read as km, and look like degrees. If they are, rename them to lon and "
        "lat, or map them with --column, and give the depot as latitude, longitude."
    ) * bool((axes % 0.5).any())


def _traffic(day: DayLegs) -> str:
    factor = max((factor for _, factor in day.fleet.speeds), default=1)
    if not day.travel and day.settings["clock"] and day.fleet.speed * 60 > 5 * _FASTEST:
        return f"the speed is {day.fleet.speed * 60:,.0f} km/h. Is it in metres per hour?"
    said = f"speeds are multiplied by {factor:g}. [speeds] holds factors such as 0.6, and not km/h."
    return said * (factor >= 5)


def _shifts(day: DayLegs) -> str:
    whole = day.settings["start"], day.settings["end"]
    begin, until = np.array([*({v.shift or whole for v in day.fleet.vehicles} or {whole})]).T
    ready = np.maximum(day.columns["call"], day.columns["pickup_open"])[:, None]
    due = np.minimum(day.columns["pickup_close"], day.columns["delivery_close"])[:, None]
    said = "no shift is at the time of any order. Check the units, dates and time zones of both."
    return said * (not ((ready < until[:1000]) & (due > begin[:1000])).any())


def _loads(day: DayLegs) -> str:
    own = [day.fleet.capacity if v.capacity is None else v.capacity for v in day.fleet.vehicles]
    most = max(own, default=day.fleet.capacity)
    said = f"most loads are above the largest capacity, {most:g}. Are both in the same unit?"
    return said * _mostly(day.columns["load"] > most)


def _long_legs(day: DayLegs) -> str:
    slip = "the matrix in seconds" if day.travel else "x and y in metres, or the speed not in km/h"
    said = f"most orders take over 9 hours of driving. Check the units: is {slip}?"
    return said * _mostly(day.times(day.fleet.speed).sum(0) > 9 * 60)


def _services(day: DayLegs) -> str:
    longer = np.maximum(day.columns["pickup_service"], day.columns["delivery_service"])
    said = "most orders have a service of two hours or more. If those are seconds, say so."
    return said * _mostly(longer >= 120)


def _stretch(day: DayLegs, ids: Sequence[Any]) -> str:
    end = day.settings["end"]
    has_nights = any(v.shift and _DAY < v.shift[1] < end for v in day.fleet.vehicles)
    if not day.settings["clock"] or end < 2 * _DAY or (has_nights and end == 2 * _DAY):
        return ""
    needs_it = day.columns["delivery_close"] > max(end - _DAY, 1.5 * _DAY)
    if not 0 < needs_it.sum() <= max(1, len(ids) / 100) < len(ids) + (end > 2 * _DAY):
        return ""
    return (
        f"the day runs to {end / 60:.0f}:00 for the sake of the request {ids[needs_it.argmax()]}. "
        "If that is not meant, check its times, or give --shift."
    )


def _mostly(holds: np.ndarray) -> bool:
    return 2 * int(np.count_nonzero(holds)) > len(holds)
