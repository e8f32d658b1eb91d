"""What a search over ejection chains keeps from one run to the next.

It meets the same routes over and over, so most of its arcs are looked up instead of costed.
"""

import math
from typing import NamedTuple

import numpy as np

from pdp_gym.core.state.world import Plan, World
from pdp_policies._jit import (
    IntArray,
    Records,
    allocating,
    compiled,
    inlined,
    new_records,
    record,
    unset_records,
)

TABU_SIZE = 100_000
_COSTED = 2**18
_PRIME = 2**31 - 1


@record
class Costed:
    """The cost of inserting a request into a route."""

    key: int  # the route's key plus the request's number
    cost: float


class Notes(NamedTuple):
    tabu: IntArray
    """`TABU_SIZE` cells and the iteration count. If it is empty, the search is a descent."""
    costed: Records[Costed]
    """A hash table, whose length is a power of two. If it is empty, every arc is costed anew."""


def new_notes(with_tabu: bool) -> Notes:
    tabu = np.zeros(TABU_SIZE + 1 if with_tabu else 0, np.int64)
    return Notes(tabu, new_records(Costed, _COSTED))


@allocating
def no_notes() -> Notes:
    return Notes(np.empty(0, np.int64), unset_records(Costed, 0))


@inlined
def _mixed(key: int, value: int) -> int:
    """A step of two polynomial hashes of 31 bits each. No product exceeds 63 bits."""
    high = ((key >> 31) + value) * 950_706_376 % _PRIME
    return high << 31 | ((key & _PRIME) + value) * 742_938_285 % _PRIME


@compiled
def route_key(world: World, plan: Plan, vehicle: int) -> int:
    """A hash of all that the cost of an insertion into this route depends on."""
    route = plan.routes[vehicle]
    key = _mixed(_mixed(1, vehicle), route.used)
    free = max(route.ready, world.clock.now)
    revisions = float(world.clock.revisions)
    for number in (free, revisions, route.x, route.y, route.load, route.cost):
        fraction, exponent = math.frexp(number)
        bits = int(abs(fraction) * 2.0**53)
        key = _mixed(_mixed(key, bits >> 30), bits & (2**30 - 1))
        key = _mixed(key, 2 * (exponent + 1100) + (number < 0))
    stop = route.head
    while stop != route.tail:
        key, stop = _mixed(key, stop), plan.links[stop].next
    return key
