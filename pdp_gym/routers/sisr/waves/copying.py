"""From the day's open orders to a sheet."""

import math
from typing import Any

import numpy as np

from pdp_gym.core.events.pool import decisions_left
from pdp_gym.core.schedule.travel import measure_leg
from pdp_gym.core.state.world import World, put_stop, scratch_stop, spec_of
from pdp_gym.routers.sisr.waves.sheet import FAR, MUST, Parcel, Terms
from pdp_policies._jit import IntArray, Records, allocating, inlined

_NOISE = 1e-6  # of a whole unit: less than this is an error of rounding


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
def _copy_orders(world: World, requests: IntArray, parcels: Records[Parcel]) -> IntArray:
    """Return a stop at each site. Orders at one place of a matrix share one."""
    sites, count = np.full(len(requests) + 1, scratch_stop(world)), 1
    site_of, spec = np.zeros(world.rules.places, np.int64), spec_of(world, 0)
    put_stop(world.stops[sites[0]], spec.x, spec.y, spec.place, math.inf)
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
            sites[count], parcel.site, count = 2 * requests[index] + 1, count, count + 1
            if world.rules.places:
                site_of[second.place] = parcel.site
    return sites[:count]


@allocating
def _copy_legs(world: World, sites: IntArray) -> tuple[Any, float]:
    """The legs of `copy_wave`, and the whole units in one unit of cost."""
    rules, spec, scale = world.rules, spec_of(world, 0), _time_scale(world)
    count, dearest, same = len(sites), 0.0, True
    for origin in range(count if rules.places and rules.distance_cost > 0.0 else 0):
        for target in range(count):
            length, time = measure_leg(world, spec, sites[origin], sites[target])
            same &= length == time
            if time * scale < FAR:
                dearest = max(dearest, rules.distance_cost * length + rules.time_cost * time)
    rate = rules.time_cost + rules.distance_cost * (1.0 if rules.places else rules.speed)
    worth = scale / max(rate, 1e-9) if same else _scale(dearest)
    legs = np.empty((2 if same else 4, count, count), np.int32)
    for origin in range(count):
        for target in range(count):
            length, time = measure_leg(world, spec, sites[origin], sites[target])
            if target == 0 and spec.open_route:
                length = time = 0.0
            legs[0, origin, target] = legs[1, target, origin] = _up(time * scale)
            if not same:
                cost = rules.distance_cost * length + rules.time_cost * time
                legs[2, origin, target] = legs[3, target, origin] = _up(cost * worth)
    return legs, worth


@allocating
def copy_wave(world: World, requests: IntArray, parcels: Records[Parcel], terms: Terms) -> Any:
    """Fill in the parcels and the limits of a tour. Return the legs between the sites: times, then
    costs unless they are the same; each from row to column, and back."""
    spec = spec_of(world, 0)
    legs, worth = _copy_legs(world, _copy_orders(world, requests, parcels))
    for index in range(len(requests)):
        price, parcels[index].price = world.orders[requests[index]].price * worth, MUST
        if decisions_left(world, requests[index]):
            parcels[index].price = int(price) if price < MUST / 4 else MUST // 2
    terms.capacity = _down(min(spec.capacity, 1e300) * _scale(spec.capacity))
    terms.end = _down((spec.until - world.clock.now) * _time_scale(world))
    terms.vehicle_cost = int(min(spec.vehicle_cost * worth, MUST / 8))
    return legs
