"""From instances, policies and a router to the flat arrays that compiled code reads."""

import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdp_gym.core.day import IN_PYTHON, Book, Member
from pdp_gym.core.world import Rules, Start
from pdp_gym.model.instance import REQUEST, Instance
from pdp_policies._jit import FloatArray, dtype_of, new_records, records_of
from pdp_policies.portfolio.policy import ROLES, Policy
from pdp_policies.portfolio.selection import Profile

Candidate = tuple[Policy, Profile | None]
_NOTHING = np.zeros(0)
_packed: "weakref.WeakKeyDictionary[Any, Any]" = weakref.WeakKeyDictionary()


def _joined(parts: Sequence[bytes], dtype: np.dtype[Any]) -> np.ndarray:
    # Much faster than `np.concatenate`, which compares record types field by field.
    return np.frombuffer(bytearray().join(parts), dtype)


def _instance_bytes(day: Instance) -> tuple[bytes, ...]:
    if day not in _packed:
        fleet, costs = day.fleet, day.costs
        starts = new_records(Start, max(len(fleet.starts), len(fleet.shifts)))
        table = np.asarray(starts).view(float).reshape(-1, 4)
        table[:] = (*fleet.depot, day.start, day.end)
        table[: len(fleet.starts), :2] = np.reshape(fleet.starts, (-1, 2))
        table[: len(fleet.shifts), 2:] = np.reshape(fleet.shifts, (-1, 2))
        rules = new_records(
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
            soft=day.windows != "hard",
            late_by_end=day.windows == "soft-end",
            open_routes=fleet.open_routes,
            fleet_size=fleet.size,
            depot_place=day.travel.depot if day.travel else 0,
            places=len(day.travel.times) if day.travel else 0,
            requests=len(day),
            starts=len(starts),
        )
        by_call = day.requests["call"].argsort(kind="stable").argsort().astype(np.int64)
        arrays = rules, day.requests, by_call, starts
        _packed[day] = tuple(np.asarray(array).tobytes() for array in arrays)
    return _packed[day]


def pack_instances(days: Sequence[Instance]) -> dict[str, Any]:
    """A book's arrays from `rules` to `distances`."""
    columns = zip(*map(_instance_bytes, days), strict=True)
    rules, requests, by_call, starts = map(
        _joined, columns, (dtype_of(Rules), REQUEST, np.dtype(np.int64), dtype_of(Start))
    )
    for name in ("requests", "starts"):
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
    arrays = (rules, requests, by_call, starts, *flat)
    return dict(zip(Book._fields, arrays, strict=False))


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
    demands: dict[int, int] = {}
    for policy, profile in candidates:
        header, params = _policy_parts(policy)
        offsets = []
        for array in (*params, profile.packed if profile else _NOTHING):
            offsets.append(size)
            arrays.append(array)
            size += len(array)
        offsets.append(size)
        demand = policy.demand
        if id(demand) not in demands:
            demands[id(demand)], size = size, size + len(demand)
            arrays.append(demand)
        rows.append((*header, *offsets, demands[id(demand)], demands[id(demand)] + len(demand)))
    return {"members": records_of(Member, rows), "numbers": np.concatenate(arrays)}
