"""The same requests with other call times."""

import numpy as np

from pdp_gym.core.state.randomness import is_drawn, static_count
from pdp_gym.model.arguments import number, word
from pdp_gym.model.instance import Instance
from pdp_gym.model.settings import STATIC_COSTS, Costs


def latest_calls(instance: Instance) -> np.ndarray:
    """For each request, the last moment at which a vehicle from the depot can serve it on time."""
    requests, times = instance.requests, instance.travel_times
    home = 0 if instance.fleet.open_routes else times("delivery", "depot")
    deadline = np.minimum(
        requests["delivery_close"], instance.end - home - requests["delivery_service"]
    )
    trip = requests["pickup_service"] + times("pickup", "delivery")
    return np.minimum(requests["pickup_close"], deadline - trip) - times("depot", "pickup")


def make_dynamic(instance: Instance, urgency: float = 1.0) -> Instance:
    """Give a static day its call times, by the rule of Pankratz (2005).

    Args:
        instance: The day.
        urgency: Each call comes at this share of the last whole moment at which a vehicle from the
            depot can still serve it.

    Returns:
        A copy with those calls. The static benchmarks' 1000 per vehicle becomes 3000.
    """
    share = number("The urgency", urgency, 0, 1)
    latest = np.maximum(np.floor(latest_calls(instance) - instance.start), 0)
    costs = Costs() if instance.costs == STATIC_COSTS else instance.costs
    return instance.replace(call=instance.start + share * latest, costs=costs)


def with_static_share(instance: Instance, share: float, seed: int = 0) -> Instance:
    """A copy in which a share of the requests, drawn at random, is known from the start.

    Args:
        instance: The day.
        share: The share of its requests, from 0 to 1.
        seed: Picks them. `simulate` picks the same ones for the same `static_share` and seed.

    Returns:
        The day with those calls moved to its start. It keeps the calls as they were in
        `original_calls`, so that knowing an order early adds nothing to its delay.
    """
    count, seed = len(instance), word(seed)
    wanted = static_count(number("The static share", share, 0, 1), count)
    calls = instance.requests["call"].copy()
    for index in range(count):
        if is_drawn(seed, index, wanted, count - index):
            calls[index], wanted = min(calls[index], instance.start), wanted - 1
    before = instance.requests["call"]
    original = instance.original_calls or (before.tolist() if (calls != before).any() else ())
    return instance.replace(call=calls, original_calls=original)
