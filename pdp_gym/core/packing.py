"""From instances, policies and a router to the flat arrays that compiled code reads."""

import copy
import math
import weakref
import zlib
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from pdp_gym.core.day import IN_PYTHON, Fate, Member
from pdp_gym.core.world import NONE, Period, Rules, Spec
from pdp_gym.model.instance import REQUEST, Instance
from pdp_gym.model.settings import Waves
from pdp_policies._jit import FloatArray, Records, dtype_of, new_records, records_of
from pdp_policies.portfolio.policy import ROLES, Policy
from pdp_policies.portfolio.selection import Profile

Candidate = tuple[Policy, Profile | None]
_NOTHING = np.zeros(0)
_packed: "weakref.WeakKeyDictionary[Any, Any]" = weakref.WeakKeyDictionary()
_packed_in_full: "weakref.WeakKeyDictionary[Any, Any]" = weakref.WeakKeyDictionary()
_PER_DAY = {
    "rules": dtype_of(Rules),
    "requests": REQUEST,
    "by_call": np.dtype(np.int64),
    "delay_from": np.dtype(np.float64),
    "specs": dtype_of(Spec),
    "periods": dtype_of(Period),
    "fates": dtype_of(Fate),
}


def _joined(parts: Sequence[bytes], dtype: np.dtype[Any]) -> np.ndarray:
    # Much faster than `np.concatenate`, which compares record types field by field.
    return np.frombuffer(bytearray().join(parts), dtype)


def _key(id: object) -> int:
    return zlib.crc32(str(id).encode(errors="replace"))


def _specs(day: Instance) -> Records[Spec]:
    """One for each vehicle that differs, and one for all others. With a table, that last one is
    the slowest of them at the depot, by which a wave judges what can wait."""
    fleet, rows = day.fleet, []
    count = max(len(fleet.vehicles), len(fleet.starts), len(fleet.shifts))
    vehicles = [day.vehicle(index) for index in range(count + (not fleet.vehicles))]
    if fleet.vehicles:
        depot, place = fleet.depot, day.travel.depot if day.travel else 0
        at_depot = {"start": depot, "end": depot, "start_place": place, "end_place": place}
        vehicles.append(copy.copy(min(vehicles, key=lambda vehicle: vehicle.speed or 0)))
        vars(vehicles[-1]).update(at_depot, shift=(day.start, day.end))
    for own in cast(list[Any], vehicles):
        driving = own.capacity, own.speed, 1 / own.speed, fleet.speed / own.speed
        prices, places = (own.vehicle_cost, own.distance_cost), (own.start_place, own.end_place)
        roams = fleet.ceiling and not own.vehicle_cost
        key = _key(own.id) if fleet.vehicles else NONE
        rows.append(
            (
                *own.start,
                *own.end,
                *own.shift,
                *driving,
                *prices,
                *places,
                own.open_route,
                roams,
                key,
            )
        )
    return records_of(Spec, rows)


def _rules(day: Instance, specs: Records[Spec], simple: bool) -> Records[Rules]:
    fleet, costs, waves = day.fleet, day.costs, day.waves or Waves()
    minute_cost = costs.distance * fleet.speed + costs.travel_time
    return new_records(
        Rules,
        start=day.start,
        end=day.end,
        depot_x=fleet.depot[0],
        depot_y=fleet.depot[1],
        pace=1 / fleet.speed,
        speed=fleet.speed,
        capacity=fleet.capacity,
        vehicle_cost=costs.vehicle,
        distance_cost=costs.distance,
        time_cost=costs.travel_time,
        lateness_cost=costs.lateness,
        overtime_cost=costs.overtime,
        straight_cost=costs.distance + costs.travel_time / fleet.speed,
        minute_cost=costs.travel_time + costs.distance
        if _in_minutes(day)
        else minute_cost or costs.delay or 1.0,
        unserved_cost=costs.unserved,
        delay_cost=costs.delay,
        noise=math.sqrt(math.log1p(fleet.noise**2)),
        cancel_rate=day.cancel_rate,
        pay_per_order=day.meals.pay_per_order if day.meals else 0.0,
        pay_per_minute=day.meals.pay_per_hour / 60 if day.meals else 0.0,
        wave_period=waves.period,
        wave_lead=waves.lead,
        last_wave=day.end if waves.last is None else waves.last,
        closing=specs["until"].max(),
        fastest=specs["speed"].max() / fleet.speed,
        simple=simple,
        closed=fleet.ceiling or day.windows != "hard",
        ceiling=fleet.ceiling,
        kind=day.kind,
        divert=fleet.divert,
        waves=day.waves is not None,
        meals=day.meals is not None,
        soft=day.windows != "hard",
        late_by_end=day.windows == "soft-end",
        open_routes=fleet.open_routes,
        fleet_size=fleet.size,
        depot_place=day.travel.depot if day.travel else 0,
        places=len(day.travel.times) if day.travel else 0,
        requests=len(day),
        specs=len(specs),
        periods=len(fleet.speeds),
        fates=0 if simple else len(day),
        log_room=1 if simple else 5 * len(day) + 2 * max(fleet.size, len(specs)),
    )


def _in_minutes(day: Instance) -> bool:
    """Whether distances are driving times, at a price."""
    priced = day.costs.travel_time + day.costs.distance > 0
    return priced and day.travel is not None and day.travel.distances is None


def _instance_bytes(day: Instance, simple: bool) -> tuple[bytes, ...]:
    """The arrays of `_PER_DAY`."""
    cache = _packed if simple else _packed_in_full
    if day not in cache:
        specs, simple = _specs(day), simple and day.is_simple
        fates = new_records(Fate, 0)
        if not simple:
            keys = list(map(_key, day.ids))
            fates = new_records(Fate, len(day), cancel=day.cancelled_at or math.inf, key=keys)
            fates["call"] = day.original_calls or day.requests["call"]
        by_call = day.requests["call"].argsort(kind="stable").argsort().astype(np.int64)
        periods = records_of(Period, list(day.fleet.speeds))
        rules = _rules(day, specs, simple)
        arrays = rules, day.requests, by_call, day.delay_from, specs, periods, fates
        cache[day] = tuple(np.asarray(array).tobytes() for array in arrays)
    return cache[day]


def pack_instances(days: Sequence[Instance], simple: bool) -> dict[str, Any]:
    """A book's arrays from `rules` to `distances`. Unless `simple`, no day counts as simple."""
    columns = zip(*(_instance_bytes(day, simple) for day in days), strict=True)
    arrays = dict(zip(_PER_DAY, map(_joined, columns, _PER_DAY.values()), strict=True))
    rules = arrays["rules"]
    for name in ("requests", "specs", "periods", "fates"):
        rules[f"{name}_at"] = rules[name].cumsum() - rules[name]
    offsets: dict[int, int] = {}
    times, distances, size = [], [], 0
    for index in np.flatnonzero(rules["places"]).tolist():
        travel = days[index].travel
        assert travel
        if id(travel) not in offsets:
            offsets[id(travel)], size = size, size + travel.times.size
            times.append(travel.times.ravel())
            distances.append(times[-1] if travel.distances is None else travel.distances.ravel())
        rules["matrix_at"][index] = offsets[id(travel)]
    flat = (p[0] if len(p) == 1 else np.concatenate([_NOTHING, *p]) for p in (times, distances))
    return arrays | dict(zip(("times", "distances"), flat, strict=True))


def _policy_parts(policy: Policy) -> tuple[list[int], list[FloatArray]]:
    if policy not in _packed:
        header, notes = [], False
        for role in ROLES:
            rule = policy.rule(role)
            in_python = IN_PYTHON if getattr(policy, role) else 0
            header.append(rule.address if rule else in_python)
            notes |= rule.uses_notes if rule else bool(in_python)
        _packed[policy] = [*header, notes], [policy.params(role) for role in ROLES]
    return _packed[policy]


def pack_members(candidates: Sequence[Candidate]) -> dict[str, Any]:
    """A book's `members` and `numbers`. Policies that share a history share its array."""
    rows, arrays, size = [], [], 0
    demands: dict[tuple[int, int], int] = {}
    for policy, profile in candidates:
        header, params = _policy_parts(policy)
        offsets = []
        for array in (*params, profile.packed if profile else _NOTHING):
            offsets.append(size)
            arrays.append(array)
            size += len(array)
        offsets.append(size)
        demand, outlook = policy.demand, policy.history and policy.history.outlook
        ahead = outlook.packed if outlook else _NOTHING
        key = id(demand), id(ahead)
        if key not in demands:
            demands[key], size = size, size + len(demand) + len(ahead)
            arrays += [demand, ahead]
        end = demands[key] + len(demand)
        rows.append((*header, *offsets, demands[key], end, end + len(ahead)))
    return {"members": records_of(Member, rows), "numbers": np.concatenate(arrays)}
