"""The names that a formula may use. Each is declared once, here, with its meaning in a comment,
from which the manual's tables and the comments of exported files are made.

The names are those that the environments show, but in the day's own units, and not scaled to
[0, 1]. Those of `WAVE_OBSERVATION_NAMES` have no unit, and are just as the environment shows them.
"""

import re
from pathlib import Path
from typing import NamedTuple

from pdp_policies._jit import dtype_of, record
from pdp_policies.formulas.interpreter import mask_of

Time = float
Number = float


@record
class WaitingInputs:
    slack: Time  # the longest wait that makes no stop late
    time_to_spare: Time  # the wait after which it arrives as the next window opens; at most slack
    travel_to_next: Time  # the drive to the next stop
    transition: Time  # until service could start at the next stop, if it left now
    driving_left: Time  # of the rest of the route, with the way home
    travel_to_depot: Time  # from here, in a straight line
    next_to_depot: Time  # from the next stop, in a straight line
    farthest_to_depot: Time  # from the farthest stop that remains, in a straight line
    time_left: Time  # until the day ends
    shift_left: Time  # until the vehicle's shift ends; at most a day's length
    day_length: Time  # from the day's start to its end
    time_of_day: Number  # the share of the day that is over
    stops_left: Number  # in the route
    idle: Number  # 1 if the route has no stops, else 0
    next_is_pickup: Number  # 1 or 0
    at_depot: Number  # 1 or 0
    load: Number  # on board, as a share of the capacity
    orders_waiting: Number  # known orders that no vehicle has been given
    speed_factor: Number  # on all speeds at this time of day
    others: Number  # other vehicles on duty
    others_idle: Number  # other vehicles on duty with no stops
    idle_at_depot: Number  # other vehicles with no stops that are at the depot, or bound for it
    others_waiting_nearby: Number  # other vehicles that stand within a drive of 5% of the day
    nearest_waiting: Time  # the drive to the nearest other vehicle that stands; at most a day
    calls_near: Number  # the share of today's calls within a drive of about 1% of the day
    calls_near_next: Number  # the share within that drive of the next stop
    demand_here: Number  # history: calls soon and near, as a share of the day's highest such value
    demand_at_next: Number  # history: calls soon near the next stop, as a share of the highest
    demand_ahead: Number  # history: the share of the day's calls that are still to come
    call_rate: Number  # history: calls at this time of day, as a share of those at the busiest
    intensity_share: Number  # history: Intensity here, over its sum here and at the next stop
    response_time: Time  # forecast: how soon a vehicle should be at a pickup
    calls_expected: Number  # forecast: calls near here and soon
    calls_expected_next: Number  # forecast: calls near the next stop, soon after the arrival
    rivals: Number  # forecast: other vehicles that are free within about half a response time


@record
class StandbyInputs:
    """Of one site. `reach`, `lead`, `horizon` and `crowd` are parameters of the rule."""

    travel: Time  # from the vehicle to the site, in a straight line
    to_depot: Time  # from the site, in a straight line
    is_here: Number  # 1 for the vehicle's own place, else 0
    is_depot: Number  # 1 for the depot, else 0
    day_length: Time  # from the day's start to its end
    time_of_day: Number  # the share of the day that is over
    idle_at_depot: Number  # other vehicles with no stops that are at the depot, or bound for it
    share_to_win: Number  # its catch of today's calls, as a share of them; recent ones count more
    response_time: Time  # forecast: how soon a vehicle should be at a pickup
    shift_ending: Number  # forecast: 1 / (1 + (slack / 3 response times)^2); 0 if no way home
    calls_to_win: Number  # forecast: its catch of the calls in the horizon that follows the lead


@record
class AssignmentInputs:
    """Of one offer. `reach`, `horizon` and `crowd` are parameters of the rule."""

    detour: Time  # the added cost, as driving time; the formula's value is added to it
    homeward: Time  # the part of the detour that is a longer way home; it may be negative
    approach: Time  # the drive to the pickup from the stop before it
    outward: Time  # how much farther from the centre of today's calls the route would end
    to_depot: Time  # the drive to the depot from where the vehicle is next free
    free_in: Time  # until the vehicle's present leg or service ends
    pickup_in: Time  # until the pickup would start
    delivery_in: Time  # until the delivery would start
    busy_before: Time  # until the vehicle's last service ends, without the order
    busy_added: Time  # how much later its last service ends with the order
    busy_after_shift: Time  # the part of the added busy time that lies after the vehicle's shift
    spare: Time  # how long the vehicle could stand before its next stop, without the order
    waiting_before: Time  # that the route spends waiting for windows to open, without the order
    waiting_added: Time  # how much more the route waits with the order, or 0
    shift_left: Time  # until the vehicle's shift ends; at most a day's length
    day_length: Time  # from the day's start to its end
    time_of_day: Number  # the share of the day that is over
    stops_left: Number  # in the route, without the order
    idle: Number  # 1 if the route has no stops, else 0
    at_depot: Number  # 1 or 0
    reserve: Number  # vehicles with no stops that are at the depot, or bound for it
    backlog: Number  # orders that wait, for each vehicle on duty; at most 4
    busy_share: Number  # of the vehicles on duty, the share that have work
    more_orders: Number  # in the bundle that is offered, beyond the first
    response_time: Time  # forecast: how soon a vehicle should be at a pickup
    shift_ahead: Number  # forecast: t / (t + 6 response times), if t of the shift follows the route
    need_before: Number  # forecast: the need where and when the route ends, without the order
    need_after: Number  # forecast: the need where and when the route ends, with the order


@record
class HoldingInputs:
    age: Time  # since the call
    allowed: Time  # from the call to the close of the delivery's window
    opens_in: Time  # until the pickup's window opens, or 0
    time_left: Time  # until the latest start of the pickup that keeps both windows
    delivery_opens_in: Time  # until the delivery's window opens, or 0
    delivery_window: Time  # from the opening of the delivery's window to its close
    trip: Time  # the drive from the pickup to the delivery
    usual_trip: Time  # in waves, the mean trip of the open orders
    service: Time  # at the delivery
    day_length: Time  # from the day's start to its end
    time_of_day: Number  # the share of the day that is over
    load: Number  # as a share of the capacity
    waves_left: Number  # later waves that could still take the order
    orders_waiting: Number  # other orders that no vehicle has been given
    vehicles_idle: Number  # vehicles on duty that stand with no stops
    demand_at_pickup: Number  # history: calls soon and near, as a share of the day's highest value
    demand_at_delivery: Number  # history: calls soon near the delivery, as a share of the highest
    demand_ahead: Number  # history: the share of the day's calls that are still to come
    response_time: Time  # forecast: how soon a vehicle should be at a pickup
    calls_expected: Number  # forecast: calls near the pickup and soon
    intensity_near: Number  # history: level (m 0.5) of orders to come within 1/16 of a usual trip
    intensity_around: Number  # history: level (m 4) of orders to come within 1/5 of a usual trip
    intensity_far: Number  # history: level (m 20) of orders to come within 1/2 of a usual trip
    company_near: Number  # level (m 0.5) of other open orders within 1/16 of a usual trip
    company_around: Number  # level (m 3) of other open orders within 1/5 of a usual trip
    remoteness: Number  # in waves, trip / (trip + usual_trip)
    bulk: Number  # in waves, load / (load + 0.05)
    stay: Number  # in waves, service / (service + usual_trip / 4)
    slack: Number  # level (m 2 waves) of the time from the next wave to the last departure
    last_chance: Number  # in waves, 1 / waves_left
    day_ending: Number  # in waves, 1 over the number of later waves today
    width: Number  # level (m 2 waves) of the delivery's window
    earliness: Number  # level (m 1 wave) of how early the next wave would bring it
    company_far: Number  # level (m 15) of other open orders within 1/2 of a usual trip
    company_due: Number  # level (m 0.5) of the next wave's due orders within 1/5 of a usual trip
    patience: Number  # in waves, waves_left over the number of later waves today


class Input(NamedTuple):
    is_time: bool
    source: str
    """`history`, `forecast`, or nothing if the day so far tells it."""
    meaning: str

    def __str__(self) -> str:
        return f"{self.source}: {self.meaning}" if self.source else self.meaning


PARAMETERS = {
    "share_to_win": ("reach", "crowd"),
    "calls_to_win": ("reach", "lead", "horizon", "crowd"),
    **dict.fromkeys(("need_before", "need_after"), ("reach", "horizon", "crowd")),
}
"""Of a role's rule, by the inputs that depend on them."""
GLOSSARY = {
    "history": "An input marked history comes from the calls of past days.",
    "forecast": "An input marked forecast comes from the mean calls by place and time of day.",
    "forecast calls near": "For it, near is a drive of about half a response time, and soon is two "
    "response times.",
    "Intensity": "A place's Intensity is 1 less the mean time, as a share of the day, until "
    "service could start at the pickups that past days called later.",
    "catch": "A site's catch is a sum over the places that calls come from: their calls, times "
    "their nearness to it, over r^1.5. Here r is 1 + crowd times the other free vehicles, each "
    "counted by its nearness to the place. At a drive of d reaches, nearness is 1 / (1 + d^4). For "
    "today's calls it is 1 / (1 + d^2), and the division is by r.",
    "the need": "The need is c / (c + 1 + crowd * v), for the c calls of the horizon and the v "
    "other vehicles that are free, both within about a reach.",
    "(slack": "The slack is the time until the vehicle must head home.",
    "level": "A value x has the level sqrt(x) / (sqrt(x) + sqrt(m)); without waves, levels are 0.",
}
"""Words that the meanings use."""


def _declared(cls: type) -> dict[str, Input]:
    block = Path(__file__).read_text("utf-8").split(f"class {cls.__name__}:")[1]
    line = r"^    (\w+): (Time|Number)  # (?:(history|forecast): )?(.*)$"
    found = re.findall(line, block.split("\nclass ")[0], re.M)
    assert tuple(one[0] for one in found) == dtype_of(cls).names, "each needs a comment on its line"
    return {name: Input(kind == "Time", source, meaning) for name, kind, source, meaning in found}


INPUTS = {
    "waiting": _declared(WaitingInputs),
    "standby": _declared(StandbyInputs),
    "assignment": _declared(AssignmentInputs),
    "holding": _declared(HoldingInputs),
}
"""For each part of a policy, in the order of its record's fields."""


def mask(role: str, names: str = "", source: str | None = None) -> int:
    """For `reads`: these inputs, and all those from a source."""
    sourced = [name for name, one in INPUTS[role].items() if one.source == source]
    return mask_of(list(INPUTS[role]), names.split() + sourced)
