"""The open orders of a wave as a compact problem in whole numbers, and a plan for it.

Times count from the moment of planning. They and the loads are rounded to the safe side, so that
what is feasible here is feasible in the day. Site 0 is the depot.
"""

from typing import Any, NamedTuple

from pdp_gym.core.state.world import Clock
from pdp_policies._jit import FloatArray, Int32, IntArray, Records, bundle, inlined, record

FAR = 2**27
"""No time, load or leg is larger."""
MUST = 2**42
"""The price of an order that must go. From half of it on, none is left out by choice."""
OUT, LOOSE = -1, -2
"""In place of a parcel's tour: it is left out; it is being placed."""
NEIGHBOURS = 48


@record
class Parcel:
    """An order. Its tour leaves the depot between `release` and `last`."""

    price: int  # paid if it is left out
    site: Int32
    tour: Int32
    open: Int32
    close: Int32
    service: Int32
    load: Int32
    release: Int32
    last: Int32


@record
class Gap:
    """Where a parcel can be put: after a tour's start, or after one of its parcels."""

    parcel: Int32
    site: Int32
    next_site: Int32
    cost: Int32  # of the leg between the two
    time: Int32
    done: Int32  # when the vehicle can drive on
    span: Int32  # the same from the tour's start, if it never had to wait
    latest: Int32  # arrival at the next site


@record
class Tour:
    value: int  # its cost
    length: int
    load: int
    release: int
    last: int  # the latest time to leave
    saved: int  # it has been edited in this trial


@record
class Terms:
    """A plan's limits and totals."""

    capacity: int
    end: int
    vehicle_cost: int
    free: int  # tours that need no new vehicle
    most: int  # tours
    parcels: int
    value: int  # of the tours, the vehicles, and the parcels that are left out
    least: int  # the value of `Sheet.best`
    tours: int  # with empty ones among them
    used: int
    placed: int  # parcels
    loose: int
    touched: int


@bundle
class Sheet(NamedTuple):
    """One problem with its plan."""

    clock: Clock
    terms: Terms
    all_terms: Records[Terms]
    """The array that `terms` lies in, which would otherwise be freed."""
    parcels: Records[Parcel]
    tours: Records[Tour]
    gaps: Any
    """A row for each tour."""
    near: Any
    """For each parcel, itself and then the closest others."""
    times_from: Any
    times_to: Any
    costs_from: Any
    costs_to: Any
    old_tours: Records[Tour]
    old_gaps: Any
    touched: IntArray
    loose: IntArray
    keys: FloatArray
    best: IntArray
    """A plan as its parcels in order, with `OUT` after each tour and `LOOSE` at the end."""


@inlined
def unsigned(index: int) -> int:
    """A site, a parcel or a tour. The compiler then drops its test for counting from the end."""
    return int(index) & 0xFFFF
