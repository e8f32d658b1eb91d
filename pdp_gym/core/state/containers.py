"""A set and a heap in plain arrays, for compiled code."""

from pdp_gym.core.state.world import NONE
from pdp_policies._jit import IntArray, Records, compiled, inlined, lowest_bit, record

SET_WIDTH = 32  # members to a cell


@inlined
def add_member(cells: IntArray, member: int) -> None:
    cells[member >> 5] |= 1 << (member & 31)


@inlined
def remove_member(cells: IntArray, member: int) -> None:
    cells[member >> 5] &= ~(1 << (member & 31))


@inlined
def is_member(cells: IntArray, member: int) -> bool:
    return cells[member >> 5] >> (member & 31) & 1 != 0


@inlined
def next_member(cells: IntArray, first: int, end: int) -> int:
    """The lowest member from `first` on and below `end`, or NONE."""
    while first < end:
        bits = cells[first >> 5] >> (first & 31)
        if bits:
            first += lowest_bit(bits)
            return first if first < end else NONE
        first = (first | 31) + 1
    return NONE


@record
class Entry:
    """Of a heap, whose first has the least time, then rank, then ticket."""

    time: float
    rank: float
    ticket: int
    call: int  # its number


@inlined
def _swap_if_earlier(one: Entry, other: Entry) -> bool:
    earlier = (one.time, one.rank, one.ticket) < (other.time, other.rank, other.ticket)
    if earlier:
        one.time, other.time = other.time, one.time
        one.rank, other.rank = other.rank, one.rank
        one.ticket, other.ticket = other.ticket, one.ticket
        one.call, other.call = other.call, one.call
    return earlier


@compiled
def push(heap: Records[Entry], size: int, values: tuple[float, float, int, int]) -> int:
    """Add an entry with these values, and return the new size."""
    at, entry = size, heap[size]
    entry.time, entry.rank, entry.ticket, entry.call = values
    while at and _swap_if_earlier(heap[at], heap[(at - 1) // 2]):
        at = (at - 1) // 2
    return size + 1


@compiled
def pop(heap: Records[Entry], size: int) -> int:
    """Remove the first entry, and return the new size."""
    size, child = size - 1, 1
    heap[0] = heap[size]
    while child < size:
        if child + 1 < size:
            left, right = heap[child], heap[child + 1]
            child += (right.time, right.rank, right.ticket) < (left.time, left.rank, left.ticket)
        if not _swap_if_earlier(heap[child], heap[(child - 1) // 2]):
            break
        child = 2 * child + 1
    return size
