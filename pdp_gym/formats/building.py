"""From drafts to checked instances, with the options on top of each day's own settings."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pdp_gym.formats.drafts import Draft
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.tables.units import LOAD, ratio
from pdp_gym.formats.text.decoding import notices
from pdp_gym.formats.text.files import naming
from pdp_gym.formats.text.numbers import AmbiguityError
from pdp_gym.formats.vehicles.placing import place_vehicles
from pdp_gym.model.arguments import Point
from pdp_gym.model.fleet import FLEET_RULES, Fleet
from pdp_gym.model.instance import ENDS, Instance
from pdp_gym.model.plausibility import DayLegs, doubts
from pdp_gym.model.refusals import RequestFaults, listing
from pdp_gym.model.settings import SOFT_COSTS, Costs, Waves
from pdp_policies.common.errors import InputError

_DAY, _EVENING = 1440, 18 * 60
_OF_FLEET = ("capacity", "size", "open_routes", "ceiling", "divert", "noise", "lifo", *FLEET_RULES)


def build(
    path: Path | str,
    drafts: Iterable[Draft],
    options: ReadOptions,
    refused: Sequence[tuple[int, Any, str]] = (),
    unit: str = "line",
) -> list[Instance]:
    """Check all drafts, and refuse or skip all faulty rows at once.

    `refused` holds the row, the id and the cause for rows that the reader could not make out. It
    may grow while the drafts are made.
    """
    days, faults, told = [], [], set()
    with naming(path, *options.beside):
        for draft in drafts:
            settings = draft.settings = _applied(options, draft)
            if options.roads and options.roads.gaps:
                options.roads.check_roads(_places_used(draft))
            found = doubts(DayLegs(draft.columns, settings), draft.ids) if unit == "row" else {}
            for check in [check for check in found if check not in told]:  # once for all days
                told.add(check)
                notices.warning(f"{path} {settings['date']}".strip() + f": {found[check]}")
            try:
                days.append(_instance(draft, options))
            except RequestFaults as error:
                faults += [(draft.rows[i], draft.ids[i], why) for i, why in error.faults.items()]
                if len(error.faults) < len(draft.ids):
                    days.append(_instance(draft.without(error.faults), options))
    refused = sorted([*refused, *faults], key=lambda entry: entry[0])
    lines = [f"{path}, {unit} {row} (request {id}): {why}" for row, id, why in refused]
    if lines and not (options.skip_unservable and days):
        hint = "\nMend the file, or leave such requests out with --skip-unservable." if days else ""
        raise InputError(listing(lines) + hint)
    for line in lines:
        notices.warning(f"Skipped {line}")
    if not days:
        raise InputError(f"{path}: there are no requests.")
    return days


def _places_used(draft: Draft) -> np.ndarray:
    vehicles, depot = draft.settings["fleet"].vehicles, draft.settings["travel"].depot
    bases = [p for v in vehicles for p in (v.start_place, v.end_place) if p is not None]
    return np.unique(np.hstack([*(draft.columns[f"{end}_place"] for end in ENDS), depot, *bases]))


def _instance(draft: Draft, options: ReadOptions) -> Instance:
    fleet, splits = draft.settings["fleet"], options.split_orders or draft.settings.get("factories")
    if splits and not fleet.ceiling:  # it would refuse the large orders
        roomy = draft.settings | {"fleet": dataclasses.replace(fleet, capacity=math.inf)}
        day = Instance.from_arrays(draft.columns, draft.ids, **roomy)
        day = day.split_orders(fleet.capacity).replace(fleet=fleet)
    else:
        day = Instance.from_arrays(draft.columns, draft.ids, **draft.settings)
        day = day.split_orders() if splits else day
    return day.staffed(options.staffing, options.seed or 0) if options.staffing else day


def _own_day(options: ReadOptions, settings: Mapping[str, Any]) -> Point:
    return options.shift or (settings.get("start", 0.0), settings["end"])


def check_plain_times(options: ReadOptions, is_clock: bool, log_doubt: str = "") -> None:
    """Ask about plain numbers that stand beside clock times, and may well be no minutes."""

    def ask(what: str, doubt: str, has_flag: bool = True) -> None:
        if doubt:
            unit = "hours and minutes" if doubt == "clock" else doubt
            flag = f", or say which with --times {doubt} or --times minutes" * has_flag
            raise AmbiguityError(
                f"{what} could be in {unit} or in minutes. Write them as 08:00{flag}."
            )

    for name in ("shift", "speeds") if is_clock else ():
        ask(f"the times of the fleet's {name}", getattr(getattr(options, name), "doubt", ""), False)
    if table := options.vehicle_table:
        if is_clock or np.fmax.reduce(table.roster.times, None) <= 24:
            ask(f"{table.name}: its shifts", table.roster.doubt, is_clock)
        if table.roster.is_clock and table.roster.last_end(0):
            ask("its times", log_doubt)


def working_day(options: ReadOptions, settings: Mapping[str, Any]) -> Point:
    """The fleet's shift, widened to hold that of each vehicle in the table."""
    own, table = _own_day(options, settings), options.vehicle_table
    shifts = list(table.shifts(settings.get("date", ""), own).values()) if table else []
    return min(begin for begin, _ in [own, *shifts]), max(until for _, until in [own, *shifts])


def _applied(options: ReadOptions, draft: Draft) -> dict[str, Any]:
    """The keywords of `Instance.from_arrays`."""
    new, table = dict(draft.settings), options.vehicle_table
    own, widened = _own_day(options, new), working_day(options, new)
    if table or options.shift:
        new["start"], new["end"] = widened
    given = {name: getattr(options, name) for name in _OF_FLEET}
    given["speed"] = options.speed and options.speed / 60
    if options.capacity is not None:
        given["capacity"] *= _load_ratio(getattr(options.capacity, "unit", ""), draft.load_unit)
    if options.depot and not new.get("origin"):  # on a map, the reader has put it at (0, 0)
        given["depot"] = options.depot[0] * draft.km, options.depot[1] * draft.km
    if options.speeds is not None:
        given["speeds"] = _daily(options.speeds, new) if new.get("clock") else options.speeds
    if options.staffing and (options.size or new.get("fleet", Fleet()).size):
        given["ceiling"] = True
    if table:
        shifts = table.shifts(new.get("date", ""), own)
        scale = _load_ratio(table.load_unit, draft.load_unit)
        vehicles = place_vehicles(draft, options, shifts, own if widened == own else None, scale)
        given |= {"vehicles": vehicles, "starts": (), "shifts": ()}
    changes = {name: value for name, value in given.items() if value is not None}
    new["fleet"] = dataclasses.replace(new.get("fleet", Fleet()), **changes)
    new["windows"] = options.windows or new.get("windows", "hard")
    costs = new.get("costs", Costs() if new["windows"] == "hard" else SOFT_COSTS)
    new["costs"] = dataclasses.replace(costs, **options.costs)
    if options.cancel_rate is not None:
        new["cancel_rate"] = options.cancel_rate
    timing = {"period": options.waves, "lead": options.wave_lead}
    if timing := {name: value for name, value in timing.items() if value is not None}:
        if "period" not in timing and not new.get("waves"):
            raise InputError("wave_lead needs waves: give their period with --waves MINUTES.")
        new["waves"] = dataclasses.replace(new.get("waves") or Waves(), **timing)
    return new


def _load_ratio(unit: str, load_unit: str) -> float:
    try:
        return ratio(unit, load_unit, LOAD)
    except InputError:
        raise InputError(
            f"its loads are in {load_unit}, and the capacity in {unit}. Choose columns of one kind "
            "with --column load=NAME or --column capacity=NAME, or leave one out with --ignore."
        ) from None


def _daily(speeds: tuple[Point, ...], settings: Mapping[str, Any]) -> tuple[Point, ...]:
    """The same clock times again after midnight. A factor of the evening lasts into the morning."""
    if not speeds or not 0 <= speeds[0][0] <= speeds[-1][0] < _DAY:
        return speeds
    days = range(min(math.ceil(settings["end"] / _DAY), 7))
    daily = tuple((begin + _DAY * day, factor) for day in days for begin, factor in speeds)
    (first, _), (last, factor) = speeds[0], speeds[-1]
    lasts = max(settings["start"], 0) < first < _EVENING <= last and factor != 1
    return ((0.0, factor),) * lasts + daily


def keep_promises(draft: Draft, options: ReadOptions, name: object) -> None:
    """`within` for formats that give every window: it closes those that last all day."""
    columns, settings = draft.columns, draft.settings
    for end, flag in (("pickup", "pickup_within"), ("delivery", "within")):
        if (promise := getattr(options, flag)) is not None:
            call = np.maximum(columns.get("call", 0.0), _own_day(options, settings)[0])
            close = np.asarray(columns[f"{end}_close"], float)
            endless = close >= settings["end"]
            columns[f"{end}_close"] = np.where(endless, np.minimum(call + promise, close), close)
            if not endless.any():
                notices.warning(f"{name}: every {end} has its own deadline, so {flag} is not used.")
