"""From the day's open orders to a sheet."""

import math
from typing import Any

import numpy as np

from pdp_gym.core.events.pool import decisions_left
from pdp_gym.core.state.world import World, spec_of
from pdp_gym.routers.sisr.waves.sheet import FAR, MUST, NEIGHBOURS, Gap, Pad, Parcel, Terms, Tour
from pdp_policies._jit import (
    IntArray,
    Records,
    allocating,
    dtype_of,
    inlined,
    record,
    unset_records,
)

_NOISE = 1e-6  # of a whole unit: less than this is an error of rounding


@record
class Spot:
    """Where a site lies."""

    x: float
    y: float
    place: int


@inlined
def _scale(largest: float) -> float:
    """A power of ten, so that the round numbers of users and benchmarks stay exact."""
    return (
        10.0 ** math.floor(math.log10((FAR - 1) / max(largest, 1e-6))) if largest < 1e300 else 0.0
    )


@inlined
def _up(value: float) -> int:
    return math.ceil(min(max(value - _NOISE, 0.0), FAR))


@inlined
def _down(value: float) -> int:
    return math.floor(min(max(value + _NOISE, -1.0), FAR))


@inlined
def _time_scale(world: World) -> float:
    return _scale(spec_of(world, 0).until - world.clock.now)


@allocating
def _copy_orders(world: World, requests: IntArray, parcels: Records[Parcel]) -> Records[Spot]:
    """Return the sites. Orders at one place of a matrix share one."""
    spots, count = unset_records(Spot, len(requests) + 1), 1
    site_of, spec = np.zeros(world.rules.places, np.int64), spec_of(world, 0)
    spots[0].x, spots[0].y, spots[0].place = spec.x, spec.y, spec.place
    now, scale, load_scale = world.clock.now, _time_scale(world), _scale(spec.capacity)
    for index in range(len(requests)):
        first, second = world.stops[2 * requests[index]], world.stops[2 * requests[index] + 1]
        parcel = parcels[index]
        parcel.release = _up((max(first.open, spec.begin) - now) * scale)
        parcel.last = _down((first.close - now) * scale)
        parcel.open = _up((second.open - now) * scale)
        parcel.close = _down((second.close - now) * scale)
        parcel.service, parcel.load = _up(second.service * scale), _up(first.load * load_scale)
        parcel.site = site_of[second.place] if world.rules.places else 0
        if parcel.site == 0:
            spot, parcel.site, count = spots[count], count, count + 1
            spot.x, spot.y, spot.place = second.x, second.y, second.place
            if world.rules.places:
                site_of[second.place] = parcel.site
    return spots[:count]


@inlined
def _leg(world: World, origin: Spot, target: Spot) -> tuple[float, float]:
    """The distance and the time."""
    rules = world.rules
    if rules.places:
        at = origin.place * rules.places + target.place
        return world.distances[at], world.times[at]
    length = math.sqrt((origin.x - target.x) ** 2 + (origin.y - target.y) ** 2)
    return length, length * rules.pace


@allocating
def _copy_legs(world: World, spots: Records[Spot]) -> tuple[Any, float]:
    """`Pad.legs`, and the whole units in one unit of cost."""
    rules, scale = world.rules, _time_scale(world)
    count, dearest, same = len(spots), 0.0, True
    for origin in range(count if rules.places and rules.distance_cost > 0.0 else 0):
        for target in range(count):
            length, time = _leg(world, spots[origin], spots[target])
            same &= length == time
            if time * scale < FAR:
                dearest = max(dearest, rules.distance_cost * length + rules.time_cost * time)
    rate = rules.time_cost + rules.distance_cost * (1.0 if rules.places else rules.speed)
    worth = scale / max(rate, 1e-9) if same else _scale(dearest)
    legs = np.empty((2 if same else 4, count, count), np.int32)
    for origin in range(count):
        for target in range(count):
            length, time = _leg(world, spots[origin], spots[target])
            if target == 0 and spec_of(world, 0).open_route:
                length = time = 0.0
            legs[0, origin, target] = legs[1, target, origin] = _up(time * scale)
            if not same:
                cost = rules.distance_cost * length + rules.time_cost * time
                legs[2, origin, target] = legs[3, target, origin] = _up(cost * worth)
    return legs, worth


@allocating
def copy_wave(world: World, requests: IntArray, idle: int) -> Pad:
    """`idle` vehicles are at the depot. Little of the room for gaps is ever touched, so little of
    it takes memory."""
    rules, count, width = world.rules, len(requests), len(requests) + 1 | 1
    parcels, all_terms = unset_records(Parcel, count), unset_records(Terms, 1)
    legs, worth = _copy_legs(world, _copy_orders(world, requests, parcels))
    for index in range(count):
        price, parcels[index].price = world.orders[requests[index]].price * worth, MUST
        if decisions_left(world, requests[index]):
            parcels[index].price = int(price) if price < MUST / 4 else MUST // 2
    terms, spec = all_terms[0], spec_of(world, 0)
    terms.capacity = _down(min(spec.capacity, 1e300) * _scale(spec.capacity))
    terms.end = _down((spec.until - world.clock.now) * _time_scale(world))
    terms.vehicle_cost = int(min(spec.vehicle_cost * worth, MUST / 8))
    terms.parcels, terms.free, terms.most = count, idle, idle if rules.closed else count
    gaps = np.empty((2, count, width), dtype_of(Gap))
    return Pad(
        terms=all_terms,
        parcels=parcels,
        tours=unset_records(Tour, count),
        gaps=gaps[0],
        near=np.empty((count, NEIGHBOURS), np.int32),
        legs=legs,
        old_tours=unset_records(Tour, count),
        old_gaps=gaps[1],
        touched=np.empty(count, np.int64),
        loose=np.empty(count, np.int64),
        keys=np.empty(count),
        best=np.empty(2 * count + 1, np.int64),
    )
