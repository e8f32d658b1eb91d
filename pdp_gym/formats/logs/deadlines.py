"""The times that a log leaves out, and the end of each of its days."""

import math
from typing import Any

import numpy as np

from pdp_gym.formats.building import working_day
from pdp_gym.formats.logs.days import OrderTimes
from pdp_gym.formats.logs.layout import TIMES
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.model.plausibility import DayLegs

_FIELDS = ("pickup_open", "pickup_close", "call", "delivery_open", "delivery_close")
_DAY, _LONGEST_TRIP, _QUEUE = 1440, 720, 120


def keep_promises(fields: TableReader, dated: OrderTimes, options: ReadOptions) -> None:
    """Give deadlines to the orders that have none, by the minutes promised from the call."""
    call, start = dated.get("called_at"), options.shift[0] if options.shift else 0.0
    uncalled = np.isnan(call)
    promises = {"pickup_until": options.pickup_within, "delivery_until": options.within}
    for name, promise in promises.items():
        if promise is not None:
            own = dated.get(name)
            if uncalled.all():
                fields.note(
                    f"no order has a call, so the {promise:g} minutes count from the start of the "
                    "day."
                )
            else:
                cause = f"it has no call, from which to count the {promise:g} minutes promised."
                fields.refuse(uncalled & np.isnan(own), cause)
            due = np.nan_to_num(call, nan=start) + promise
            dated.times[name] = np.where(np.isnan(own), due, own)
    if not uncalled.all():
        fields.tell(uncalled & fields.sound(), "it has no call, so it is known from the start")


def latest_midnight(dated: OrderTimes, sound: np.ndarray) -> float:
    """The end that all days share. On a clock, a time beyond the morrow stretches its day alone."""
    known = [dated.times[name] for name in TIMES if name in dated.times]
    latest = max((np.fmax.reduce(t, where=sound, initial=1) for t in known), default=1)
    return _DAY * math.ceil(min(latest, 2 * _DAY if dated.reader.is_clock else 1e11) / _DAY)


def fill_times(
    columns: dict[str, Any], settings: dict[str, Any], from_depot: np.ndarray, options: ReadOptions
) -> None:
    """Turn one day's times into the fields of requests, with none left empty, and set its end."""
    given = np.array([columns.pop(name, np.full(len(from_depot), np.nan)) for name in TIMES])
    columns |= zip(_FIELDS, given, strict=True)
    latest = np.fmax.reduce(given, initial=1).clip(max=1e11)
    settings["end"] = max(settings["end"], _DAY * math.ceil(latest.max() / _DAY))
    start = working_day(options, settings)[0]

    def fill(name: str, default: Any) -> None:
        columns[name] = np.where(np.isnan(columns[name]), default, columns[name])

    fill("call", start)
    fill("pickup_open", np.where(from_depot, columns["call"], start))
    fill("delivery_open", start)
    if not options.shift:
        ready = np.fmax(columns["call"], np.fmax(columns["pickup_open"], columns["delivery_open"]))
        done, rest = _alone(columns, settings, options)
        # In a fleet that ends, an order may have to wait for a vehicle.
        ends = bool(options.ceiling or options.staffing or options.vehicles is not None)
        is_late = ready > settings["end"] - _LONGEST_TRIP
        settings["end"] += _DAY * bool(
            done[is_late].max(initial=0) + _QUEUE * ends > settings["end"] + 1e-9
        )
        if settings["clock"] and settings["end"] > _DAY:
            # Only the orders that need the night may use it.
            midnight = working_day(options, settings | {"end": _DAY})[1]
            queue = _QUEUE * (ends or options.windows not in (None, "hard"))
            is_by_day = (latest <= _DAY) & (done + queue <= midnight)
            fill("delivery_close", np.where(is_by_day, midnight - rest, np.nan))
    end = working_day(options, settings)[1]
    fill("pickup_close", np.where(from_depot, np.fmax(end, columns["call"]), end))
    fill("delivery_close", end)


def _alone(columns: dict[str, Any], settings: dict[str, Any], options: ReadOptions) -> Any:
    """When a vehicle of its own is done with each order, and how long after the delivery began."""
    slowest = min([1, *(factor for _, factor in options.speeds or ())])
    speed = options.speed / 60 if options.speed else settings["fleet"].speed
    with np.errstate(over="ignore", invalid="ignore"):
        out, ride, home = DayLegs(columns, settings).times(speed) / slowest
        waves = (options.waves or 0) + (options.wave_lead or 0)
        time = np.maximum(columns["call"] + out, columns["pickup_open"]) + waves
        time = np.maximum(time + columns["pickup_service"] + ride, columns["delivery_open"])
        rest = columns["delivery_service"] + (0 if options.open_routes else home)
        return time + rest, rest
