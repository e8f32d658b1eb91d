"""What a standby answer means, in the engine and in other simulators alike."""

from pdp_policies._jit import inlined
from pdp_policies.common.geography import Point
from pdp_policies.decisions.records import SHORTEST_STEP, Move, Standby


@inlined
def step_of(answer: Standby, day_length: float) -> float:
    """How long the vehicle stays or drives, at most, before it is asked again."""
    return answer.step if answer.step > SHORTEST_STEP * day_length else SHORTEST_STEP * day_length


@inlined
def wants_move(answer: Standby, at_depot: bool) -> bool:
    return answer.move != Move.STAY and not (answer.move == Move.TO_DEPOT and at_depot)


@inlined
def part_way(here: Point, there: Point, step: float, time: float) -> Point:
    """Where a vehicle is after one step of a straight way that takes this time."""
    return here[0] + (there[0] - here[0]) * step / time, here[1] + (
        there[1] - here[1]
    ) * step / time


@inlined
def is_worth_making(time: float, to_depot: bool, spare: float, day_length: float) -> bool:
    """A move of this time must get somewhere, and leave time to `spare` for the way home."""
    return spare >= -5e-10 and (to_depot or time >= SHORTEST_STEP * day_length / 2)
