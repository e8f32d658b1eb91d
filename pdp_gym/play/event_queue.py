"""When each vehicle is due next, as a tournament tree. Of equal times the lowest index wins.

With n leaves, vehicle v is node n + v, and node k holds the earlier of the nodes 2k and 2k + 1.
"""

import math

from pdp_policies._jit import Records, compiled, inlined, record

FIRST = 1  # the node of the vehicle that is due first
_FEWEST = 8  # leaves


@record
class Event:
    time: float
    vehicle: int


def leaves_for(vehicles: int) -> int:
    return 1 << (max(vehicles, _FEWEST) - 1).bit_length()


@inlined
def set_due(queue: Records[Event], leaves: int, vehicle: int, time: float) -> None:
    node = leaves + vehicle
    if queue[node].time == time:
        return
    queue[node].time = time
    while node > FIRST:
        other = queue[node ^ 1]
        # Arithmetic in place of a branch, which the processor could not foresee.
        loses = (other.time < time) | ((other.time == time) & (other.vehicle < vehicle))
        time, vehicle = min(time, other.time), vehicle + loses * (other.vehicle - vehicle)
        node >>= 1
        queue[node].time, queue[node].vehicle = time, vehicle


@compiled
def widen(queue: Records[Event], leaves: int, vehicles: int) -> int:
    """Make room for this many vehicles, and return the new number of leaves. The further vehicles
    are never due. With no leaves, this starts a queue."""
    wider = max(2 * leaves, _FEWEST)
    while wider < vehicles:
        wider *= 2
    for vehicle in range(wider):
        time = queue[leaves + vehicle].time if vehicle < leaves else math.inf
        queue[wider + vehicle].time, queue[wider + vehicle].vehicle = time, vehicle
    for node in range(wider - 1, 0, -1):
        queue[node] = queue[2 * node + (queue[2 * node + 1].time < queue[2 * node].time)]
    return wider
