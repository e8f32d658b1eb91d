"""More training days from few: with a handful of files, a policy would learn them by heart."""

from collections.abc import Sequence

import numpy as np

from pdp_gym import Instance
from pdp_gym.model.refusals import RequestFaults
from pdp_gym.model.towns import depot_columns

EARLIER_SHARE = 0.25


def variant(
    day: Instance,
    relatives: Sequence[Instance],
    rng: np.random.Generator,
    earlier: float = EARLIER_SHARE,
) -> Instance:
    """A day of 70% to 130% of the requests, drawn from related days. With the chance `earlier`,
    all calls come at 40% to 100% of their time. A day whose orders or fleet follow further rules
    only loses up to 30% of its own requests; but one with an outlook is drawn anew from that."""
    if day.outlook and not (day.cancelled_at or day.order_rules):
        orders, place = day.outlook.orders, day.travel.depot if day.travel else 0
        count = max(round(len(orders) / day.outlook.days), 1)
        drawn = orders[np.sort(rng.integers(len(orders), size=count))]
        columns = depot_columns(drawn, day.fleet.depot, place, day.end)
        requests = np.zeros(count, day.requests.dtype)
        for name, values in (columns | {"pickup_open": day.start}).items():
            requests[name] = values
        try:
            return day.replace(requests=requests, ids=tuple(range(count)), nodes=())
        except RequestFaults:  # an outlook promises nothing
            return day
    if not day.is_simple:
        count = max(round(len(day) * rng.uniform(0.7, 1)), 1)
        return day.subset(np.sort(rng.permutation(len(day))[:count]).tolist())
    same_roads = [d for d in relatives if _roads(d) is _roads(day) and d.origin == day.origin]
    donors = [day, *(same_roads[index] for index in rng.integers(len(same_roads), size=3))]
    pool = np.concatenate([donor.requests.view(float) for donor in dict.fromkeys(donors)])
    pool = pool.view(day.requests.dtype)
    count = min(max(round(len(day) * rng.uniform(0.7, 1.3)), 1), len(pool), 100_000)
    requests = pool[rng.permutation(len(pool))[:count]]
    if rng.random() < earlier:
        requests["call"] -= np.maximum(requests["call"] - day.start, 0) * rng.uniform(0, 0.6)
    try:
        return day.replace(requests=requests, ids=tuple(range(count)), nodes=())
    except RequestFaults:  # a relative has another depot or a longer day
        return day


def _roads(day: Instance) -> object:
    return day.travel and day.travel.times
