"""The side constraints of orders and vehicles, and what is kept to check them. A day without any
has none of these arrays."""

from typing import Annotated

from pdp_gym.model.order_rules import MOST_LOAD_KINDS, MOST_SKILLS
from pdp_policies._jit import FloatArray, IntArray, record

SKILL_WORDS = MOST_SKILLS // 32
Loads = Annotated[FloatArray, ("f8", MOST_LOAD_KINDS)]
Skills = Annotated[IntArray, ("u4", SKILL_WORDS)]
"""A set, as bits."""
BothEnds = Annotated[FloatArray, ("f8", 2)]
"""For the pickup, and for the delivery."""


@record
class OrderTerms:
    max_ride: float
    unserved_cost: float
    pickup_setup: float
    delivery_setup: float
    ride: float  # `max_ride`, unless delays on the road have moved it
    picked: float  # the end of its pickup, once a vehicle has left for that
    reason: int  # why it first fitted nowhere, or 0
    closed_from: BothEnds  # the time between a stop's two windows; infinite if it has one
    closed_until: BothEnds
    shuts: BothEnds  # `closed_from`, unless delays on the road have moved it
    loads: Loads
    skills: Skills


@record
class VehicleTerms:
    """Of a `VehicleSpec`. Each shift of a vehicle has a spec and a route of its own."""

    max_distance: float
    max_duration: float
    break_minutes: float
    break_from: float
    break_until: float
    next_begin: float  # of the vehicle's next shift, which bounds overtime
    other_shift: int  # the shifts of one vehicle form a ring; NONE if it has one
    capacities: Loads
    skills: Skills


@record
class Duty:
    """A vehicle's shift so far, and the figures of its route's last refresh."""

    driven: float  # the distance of the legs that it has begun
    left: float  # when it left its start; infinite until then
    max_distance: float  # these four as in its terms, unless delays on the road have moved them
    max_duration: float
    break_until: float
    next_begin: float
    break_from: float
    break_minutes: float  # 0 once the break has been taken
    break_start: float  # as planned
    leave: float
    distance: float  # still to drive
    whole: float  # the sum of that and `driven`
    fee: float  # the vehicle's price, if the route's cost includes it
    least_time: float  # of the route, without waits and the break
    least_penalty: float  # of lateness and delay: the sum over its gaps
    rebate: float  # the route's cost, less the lower bound that its gaps add up to
    longest_setup: float
    timed_at: float
    is_over: int  # it has gone off duty
    is_blocked: int  # it waits for the vehicle to come back from the shift before


@record
class Gap:
    """Per stop: the leg that leads to it. Its bounds leave out the waits that limits call for,
    and the break unless they name it, so they stay true whatever is inserted."""

    length: float
    effort: float
    setup: float
    least_time: float  # with the setup
    least_cost: float
    least_penalty: float
    open: float  # the stop's window, as narrowed by ride limits
    close: float
    earliest: float
    latest: float
    rested: float  # the earliest start after the break; infinite if there is none
    unrested: float  # the latest start that leaves time for the break
    spare_ride: float  # the longest detour that those on board can bear
    load: float  # on board
    leave: float  # as planned, if a limit calls for a wait before the leg; else minus infinity
    start: float  # in the last feasible schedule
    ride: float  # of a delivery, as planned
    has_break: int  # as planned: 1 before the leg, 2 at its end, else 0
    step: int  # scratch: its place among the steps
    loads: Loads


@record
class Step:
    """A stop of the route that is being scheduled. The first is its head, and the last its tail."""

    open: float  # of the head: since when the vehicle stands there
    close: float
    shuts: float  # until `reopens`, between two windows
    reopens: float
    deadline: float  # set by a ride or a route that has begun
    service: float
    length: float  # of the leg to it
    effort: float
    setup: float
    lag: float  # the longest time from the start of the step `origin` to its own
    bound: float  # on its start, by its window or a lag
    start: float  # of the head: when the vehicle leaves
    arrive: float
    way: float
    busy: float  # the time so far that is no wait
    unbroken: float  # its start with no break
    latest: float  # a bound on its start, wherever the break is
    stop: int
    origin: int  # or NONE
