"""Where today's calls have come from."""

import math

from pdp_policies._jit import Records, compiled, inlined
from pdp_policies.decisions.records import Site

MOST_SITES = 512
RANKED_SITES = 24
_GROWTH, _MOST_GROWTH = 10.0, 50.0  # of the logarithm of a call's weight: per day, and at most


@inlined
def recent_rate(elapsed: float) -> float:
    """The calls per day that a site's `weight` of 1 stands for, once this share of it is over."""
    return _GROWTH * math.exp(-min(_GROWTH * elapsed, _MOST_GROWTH))


@compiled
def note_site(
    sites: Records[Site], count: int, pickup: tuple[float, float, int], elapsed: float
) -> int:
    """Add a call, made when this share of the day was over, and return the new number of sites.
    Once there is no more room, it counts toward the nearest."""
    (x, y, place), nearest, least = pickup, 0, math.inf
    for index in range(count):
        apart = (sites[index].x - x) ** 2 + (sites[index].y - y) ** 2
        if apart < least:
            nearest, least = index, apart
    if least > 0.0 and count < len(sites):
        nearest, site, count = count, sites[count], count + 1
        site.x, site.y, site.place, site.calls, site.weight = x, y, place, 0.0, 0.0
    sites[nearest].calls += 1.0
    sites[nearest].weight += math.exp(min(_GROWTH * elapsed, _MOST_GROWTH))
    rank, last, own = 0, min(count - 1, RANKED_SITES), sites[nearest].weight * sites[nearest].calls
    while rank < last and sites[rank].by_rank != nearest:
        rank += 1
    while rank:
        above = sites[rank - 1].by_rank
        other = sites[above].weight * sites[above].calls
        if other > own or (other == own and above < nearest):
            break
        sites[rank].by_rank, rank = above, rank - 1
    sites[rank].by_rank = nearest
    return count
