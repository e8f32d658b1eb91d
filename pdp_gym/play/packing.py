"""From instances, policies and a router to the flat arrays that compiled code reads."""

import bisect
import copy
import hashlib
import itertools
import math
import weakref
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdp_gym.core.events.decisions import address_for
from pdp_gym.core.state.constraints import OrderTerms, VehicleTerms
from pdp_gym.core.state.engine import IN_PYTHON, Member
from pdp_gym.core.state.settings import DockedPlace, Period, Settings, VehicleSpec
from pdp_gym.model.instance import REQUEST, Instance
from pdp_gym.model.order_rules import NO_RULES
from pdp_gym.model.settings import Waves
from pdp_gym.play.source import Recording, RequestScenario
from pdp_gym.play.terms import join_shifts, order_terms, sizes_of, vehicle_terms
from pdp_policies._jit import (
    FloatArray,
    Records,
    dtype_of,
    in_python,
    named,
    new_records,
    records_of,
)
from pdp_policies.demand.cells import cell_count
from pdp_policies.portfolio.policy import ROLES, Policy
from pdp_policies.portfolio.selection import Profile

Candidate = tuple[Policy, Profile | None]
_NOTHING = np.zeros(0)
_packed: "weakref.WeakKeyDictionary[Any, Any]" = weakref.WeakKeyDictionary()
_PER_DAY = {
    "settings": dtype_of(Settings),
    "recordings": dtype_of(Recording),
    "requests": REQUEST,
    "scenarios": dtype_of(RequestScenario),
    "specs": dtype_of(VehicleSpec),
    "vehicle_keys": np.dtype(np.int64),
    "periods": dtype_of(Period),
    "docks": dtype_of(DockedPlace),
    "terms": dtype_of(OrderTerms),
    "vehicle_terms": dtype_of(VehicleTerms),
}


def joined_records(parts: Sequence[bytes], dtype: np.dtype[Any]) -> np.ndarray:
    # Much faster than `np.concatenate`, which compares record types field by field.
    return np.frombuffer(bytearray().join(parts), dtype)


def _key(id: object) -> int:
    return zlib.crc32(str(id).encode(errors="replace"))


def _vehicles(day: Instance) -> list[Any]:
    """One for each vehicle that differs, and one for all others. With a table, that last one is
    the slowest of them at the depot, by which a wave judges what can wait."""
    fleet = day.fleet
    count = max(len(fleet.vehicles), len(fleet.starts), len(fleet.shifts))
    vehicles = [day.vehicle(index) for index in range(count + (not fleet.vehicles))]
    if fleet.vehicles:
        depot, place = fleet.depot, day.travel.depot if day.travel else 0
        at_depot = {"start": depot, "end": depot, "start_place": place, "end_place": place}
        vehicles.append(copy.copy(min(vehicles, key=lambda vehicle: vehicle.speed or 0)))
        vars(vehicles[-1]).update(at_depot, shift=(day.start, day.end))
    return vehicles


def _specs(day: Instance, vehicles: list[Any]) -> Records[VehicleSpec]:
    fleet, rows = day.fleet, []
    for own in vehicles:
        driving = own.capacity, own.speed, 1 / own.speed, fleet.speed / own.speed
        prices, places = (own.vehicle_cost, own.distance_cost), (own.start_place, own.end_place)
        # Standing by before the first order would start the clock of a limited route.
        habits = own.open_route, fleet.ceiling and not own.vehicle_cost and own.max_duration is None
        rows.append((*own.start, *own.end, *own.shift, *driving, *prices, *places, *habits))
    are_alike = len(set(rows)) == 1 and not fleet.side_constraints
    return records_of(VehicleSpec, rows[:1] if are_alike else rows)


def _periods(day: Instance, specs: Records[VehicleSpec]) -> Records[Period]:
    """Those that change the factor, at a time when a vehicle can be on the road."""
    speeds, shifts = day.fleet.speeds, (specs["begin"].min(), specs["until"].max())
    first = max(bisect.bisect_right(speeds, (min(shifts[0], day.start), math.inf)) - 1, 0)
    last = math.inf if day.windows != "hard" or day.fleet.noise or day.docks else shifts[1]
    speeds = tuple(period for period in speeds[first:] if period[0] <= last)
    changes = zip(speeds, [1.0, *(factor for _, factor in speeds)], strict=False)
    kept = [period for period, before in changes if period[1] != before]
    bounds = itertools.pairwise([(-math.inf, 1.0), *kept, (math.inf, 1.0)] if kept else [])
    return records_of(Period, [(begin, end, factor) for (begin, factor), (end, _) in bounds])


def _docks(day: Instance) -> Records[DockedPlace]:
    return records_of(DockedPlace, [(own.x, own.y, own.place or 0, own.count) for own in day.docks])


def whole_key(id: object) -> int:
    """What the engine knows the parts of one order by; 0 for None."""
    digest = hashlib.blake2b(repr(id).encode(errors="replace"), digest_size=7).digest()
    return 0 if id is None else 1 + int.from_bytes(digest)


def _features(day: Instance) -> dict[str, Any]:
    """Meals, waves and factories, in the engine's terms."""
    waves, meals = day.waves or Waves(), day.meals is not None
    return {
        "time_step": float(meals),
        "split_service": meals,
        "detailed_legs": meals or day.factories is not None or day.is_constrained,
        "shift_bounds_pickups": meals,
        "stands_at_sites": meals,
        "single_pickup_trips": meals or day.waves is not None,
        "committed_routes": day.waves is not None,
        "decision_period": day.factories.period if day.factories else waves.period,
        "by_visits": day.factories is not None,
        "visit_time": day.factories.visit_time if day.factories else 0.0,
        "lead": waves.lead,
        "last_decision": day.end if waves.last is None else waves.last,
    }


def _uniform_from(day: Instance, specs: Records[VehicleSpec], periods: Records[Period]) -> float:
    """The end of the last period of other speeds that begins within the shifts."""
    alike = (specs["speed"] == day.fleet.speed) & (specs["distance_cost"] == day.costs.distance)
    loads_by_rules = day.meals or day.waves or day.factories or day.fleet.lifo
    if day.costs.delay or loads_by_rules or day.is_constrained or not alike.all():
        return math.inf
    counts = (periods["factor"] != 1) & (periods["begin"] < specs["until"].max())
    return periods["end"][counts].max(initial=-math.inf)


def _settings(day: Instance, specs: Records[VehicleSpec], periods: Records[Period]) -> Any:
    fleet, costs, uniform_from = day.fleet, day.costs, _uniform_from(day, specs, periods)
    minute_cost = (
        costs.distance * (1 if distances_are_times(day) else fleet.speed) + costs.travel_time
    )
    if day.factories:  # driving costs next to nothing there
        minute_cost = costs.lateness or minute_cost
    return new_records(
        Settings,
        **_features(day),
        start=day.start,
        end=day.end,
        depot_x=fleet.depot[0],
        depot_y=fleet.depot[1],
        pace=1 / fleet.speed,
        speed=fleet.speed,
        vehicle_cost=costs.vehicle,
        distance_cost=costs.distance,
        time_cost=costs.travel_time,
        lateness_cost=costs.lateness,
        overtime_cost=costs.overtime,
        straight_cost=costs.distance + costs.travel_time / fleet.speed,
        minute_cost=minute_cost or costs.delay or 1.0,
        unserved_cost=costs.unserved,
        delay_cost=costs.delay,
        closing=specs["until"].max(),
        fastest=specs["speed"].max() / fleet.speed,
        top_factor=periods["factor"].max(initial=1.0),
        uniform_from=uniform_from,
        leg_by_leg=uniform_from > -math.inf or len(periods) > 0,
        soft=day.windows != "hard",
        late_by_end=day.windows == "soft-end",
        closed=fleet.ceiling or day.windows != "hard",
        ceiling=fleet.ceiling,
        uncertain=bool(fleet.noise or day.docks or day.factories),
        divert=fleet.divert,
        kind=day.kind,
        fleet_size=fleet.size,
        places=len(day.travel.times) if day.travel else 0,
        specs=len(specs),
        periods=len(periods),
        constrained=day.is_constrained,
        docks=len(day.docks),
        lifo=fleet.lifo,
        parts=bool(day.part_of),
    )


def _recording(day: Instance) -> Records[Recording]:
    return new_records(
        Recording,
        noise=math.sqrt(math.log1p(day.fleet.noise**2)),
        cancel_rate=day.cancel_rate,
        pay_per_order=day.meals.pay_per_order if day.meals else math.nan,
        pay_per_minute=day.meals.pay_per_hour / 60 if day.meals else math.nan,
        cancels=bool(day.cancel_rate or day.cancelled_at),
        is_certain=not (day.is_random or day.cancelled_at or day.factories or day.docks),
        requests=len(day),
        keys=len(day.fleet.vehicles),
    )


def scenarios_of(day: Instance) -> Records[RequestScenario]:
    calls = np.maximum(day.requests["call"], day.start)
    return new_records(
        RequestScenario,
        len(day),
        call=calls,
        original_call=np.maximum(day.original_calls or calls, day.start),
        delay_from=day.delay_from,
        cancel=day.cancelled_at or math.inf,
        key=list(map(_key, day.ids)) if day.is_random else 0,
        whole=list(map(whole_key, day.part_of)) or 0,
        by_call=calls.argsort(kind="stable"),
    )


def distances_are_times(day: Instance) -> bool:
    """Whether the day is driven on a matrix that has no distances of its own."""
    return day.travel is not None and day.travel.distances is None


def _terms(day: Instance, vehicles: list[Any], specs: Any, settings: Any) -> tuple[Any, Any]:
    """Of the orders, and of the specs. Their sizes are entered in the settings."""
    legend, rules = day.legend(), day.order_rules or [NO_RULES] * len(day)
    own = vehicle_terms(vehicles[: len(specs)], legend)
    for rows in day.fleet.rows_by_id.values():
        join_shifts(own, specs, rows)
    for name, size in sizes_of(legend).items():
        settings[name] = size
    return order_terms(rules, legend, day.costs.unserved), own


def _instance_bytes(day: Instance) -> tuple[bytes, ...]:
    """The arrays of `_PER_DAY`."""
    if day not in _packed:
        vehicles = _vehicles(day)
        specs = _specs(day, vehicles)
        periods = _periods(day, specs)
        keys = np.array([_key(vehicle.id) for vehicle in day.fleet.vehicles], np.int64)
        heads = _settings(day, specs, periods), _recording(day)
        terms = _terms(day, vehicles, specs, heads[0]) if day.is_constrained else (_NOTHING,) * 2
        arrays = *heads, day.requests, scenarios_of(day), specs, keys, periods, _docks(day), *terms
        _packed[day] = tuple(np.asarray(array).tobytes() for array in arrays)
    return _packed[day]


def pack_instances(days: Sequence[Instance]) -> dict[str, Any]:
    """The arrays of `ProblemData` from `settings` to `distances`."""
    columns = zip(*map(_instance_bytes, days), strict=True)
    arrays = dict(zip(_PER_DAY, map(joined_records, columns, _PER_DAY.values()), strict=True))
    rules, recordings = arrays["settings"], arrays["recordings"]
    counted = {"requests": recordings, "keys": recordings}
    counted |= dict.fromkeys(("specs", "periods", "docks"), rules)
    for name, records in counted.items():
        recordings[f"{name}_at"] = records[name].cumsum() - records[name]
    if len(arrays["terms"]):
        for name, counts in (("terms", recordings["requests"]), ("vehicle_terms", rules["specs"])):
            counts = counts * rules["constrained"]
            recordings[f"{name}_at"] = counts.cumsum() - counts
    offsets: dict[int, int] = {}
    times, distances, size = [], [], 0
    for index in np.flatnonzero(rules["places"]).tolist():
        travel = days[index].travel
        assert travel
        if id(travel) not in offsets:
            offsets[id(travel)], size = size, size + travel.times.size
            times.append(travel.times.ravel())
            distances.append(times[-1] if travel.distances is None else travel.distances.ravel())
        recordings["matrix_at"][index] = offsets[id(travel)]
    flat = (p[0] if len(p) == 1 else np.concatenate([_NOTHING, *p]) for p in (times, distances))
    return arrays | dict(zip(("times", "distances"), flat, strict=True))


def _is_bounded(policy: Policy) -> bool:
    rule = policy.rule("assignment")
    return bool(rule and rule.is_bounded(named(policy.params("assignment"), list(rule.parameters))))


def _policy_parts(policy: Policy) -> tuple[list[int], list[FloatArray]]:
    if policy not in _packed:
        header: list[int] = []
        notes, looking = False, 0
        for role in ROLES:
            rule = policy.rule(role)
            in_python = IN_PYTHON if getattr(policy, role) else 0
            header.append(address_for(rule) if rule else in_python)
            notes |= rule.uses_notes if rule else bool(in_python)
            looking |= (rule.looks_around if rule else bool(in_python)) << ROLES.index(role)
        _packed[policy] = (
            [*header, notes, looking, _is_bounded(policy), policy.uses_forecast],
            [policy.params(role) for role in ROLES],
        )
    return _packed[policy]


def pack_members(candidates: Sequence[Candidate], ceiling: bool) -> dict[str, Any]:
    """`ProblemData.members` and `numbers`. Policies that share a history share its array."""
    rows, arrays, size = [], [], 0
    demands: dict[tuple[int, ...], int] = {}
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
        forecast = policy.forecast(ceiling)
        key = id(demand), id(ahead), id(forecast)
        if key not in demands:
            demands[key], size = size, size + len(demand) + len(ahead) + len(forecast)
            arrays += [demand, ahead, forecast]
        end = demands[key] + len(demand)
        offsets += [demands[key], end, end + len(ahead)]
        offsets += [offsets[-1], offsets[-1] + len(forecast)]
        rows.append((*header, *offsets, in_python(cell_count)(forecast)))
    return {"members": records_of(Member, rows), "numbers": np.concatenate(arrays)}
