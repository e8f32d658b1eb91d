"""What unused columns look like that would change the day. Of several that fit, the first counts.

A rule that the simulator gains needs only its column in a vocabulary: the question then offers it.
"""

from typing import NamedTuple

from pdp_gym.formats.tables.status import CANCELLED, OFF_DUTY

FEATURES = "skill|qualif|equip|require|needs|fridge|refrig|chill|frozen|cool|temp|hazmat|lift|wheel"
LOADS = (
    r"\b(\w*load|\w*weight|\w*gewicht|poids|peso|mass|volume\w?|vol|m3|cbm|kgs?|lbs?|tonnes|pallets?"
    r"|lit(er|re)s|passengers?|pax|riders|person\w*|people|party|adults|group size|seats|boxes|bags"
    r"|crates|cartons|parcels?|packages?|pieces|pcs|colli|items|qty|quantity|demand|menge|ldm"
    r"|cap\w*|kapaz\w*|nutzlast)\b(?! (id|no|type))"
)
_TIME = r".*\d[:h][0-5]\d|\d+ ?[ap]m"
_SPAN = r"(\d+:\d\d.{0,3} ?([-–]|to) ?\d+:\d\d|\d\d?[hapm]*-\d\d? ?(uhr|[ap]m))"
_WINDOW = r"(\btw\d?\b|window|slot|earliest|latest|deadline|\b(open|clos)(s|es?|ing)?\b|\bnot )"
_SECOND, _EARLY = r"(\D2\b|\bsecond\b|\balt)", "(start|open|earl|from|before)"
BREAK = r"break\b|lunch|pause|\brest\b"
_BOUND, _SETUP = "tw|window|from|until|slot", "set ?up|(parking|gate) (time|min)"
_SERVICE = r"((service|dwell|handling|loading|stop) (time|dur|min|sec)|^(service|dwell)$|unloading)"


class Suspect(NamedTuple):
    """A kind of column that would change the day, so that an unused one is asked about."""

    what: str
    column: str
    """Ours that reads it. If the vocabulary has no such column, we cannot play it."""
    header: str | int
    """A pattern to find in the header's words; or the position of one column."""
    cells: str = r"[^\W\d]?\d"
    """A pattern that one of its cells starts with."""
    instead: bool = False
    """Ask even if another column is read as ours."""


def _all(*patterns: str, but: str = "cost|price|speed") -> str:
    """A header that has all of these, in any order."""
    return f"^(?!.*({but}))" + "".join(f"(?=.*({pattern}))" for pattern in patterns)


PLACE_SUSPECTS = (
    Suspect("a place's opening hours", "opening_hours", f"{_WINDOW}|hours", _TIME),
    Suspect("a place's service time", "service", _SERVICE),
    Suspect("a number of docks", "docks", r"dock|\bbays?\b|berth"),
)
SPEED_SUSPECTS = (
    Suspect("a period's end", "until", r"until|\b(end|to)\b"),
    Suspect("a day or a zone", "day", "day|date|zone|area", "."),
)
ORDER_SUSPECTS = (
    Suspect("a third window", "third_window", _all(r"\D[3-9]\b|third", _BOUND), _TIME),
    Suspect("two windows in one cell", "windows", "", f"{_SPAN}.*{_SPAN}"),
    Suspect("a second window", "pickup_window_2", _all(_SECOND, "pick"), _SPAN),
    Suspect("a second window", "delivery_window_2", _SECOND, _SPAN),
    Suspect("a second window", "pickup_from_2", _all(_SECOND, _BOUND, "pick", _EARLY), _TIME),
    Suspect("a second window", "pickup_until_2", _all(_SECOND, _BOUND, "pick"), _TIME),
    Suspect("a second window", "delivery_from_2", _all(_SECOND, _BOUND, _EARLY), _TIME),
    Suspect("a second window", "delivery_until_2", _all(_SECOND, _BOUND), _TIME),
    Suspect("the pickup's time window", "pickup_window", "pick", _SPAN),
    Suspect("a time window", "delivery_window", "", _SPAN),
    Suspect("the pickup's opening", "pickup_from", _all("pick", _EARLY, _WINDOW), _TIME),
    Suspect("the pickup's deadline", "pickup_until", _all("pick", _WINDOW, but=_EARLY), _TIME),
    Suspect("a window's opening", "delivery_from", _all(_EARLY, _WINDOW, but="pick"), _TIME),
    Suspect("a deadline", "delivery_until", _all(_WINDOW, but=f"pick|{_EARLY}"), _TIME),
    Suspect("a setup time", "pickup_setup", _all(_SETUP, but="deliver|drop")),
    Suspect("a setup time", "delivery_setup", _all(_SETUP, but="pick")),
    Suspect("a service time", "pickup_minutes", _all(r"pick|\bloading", _SERVICE)),
    Suspect("a service time", "delivery_minutes", _all(_SERVICE, but=r"pick|\bloading")),
    Suspect("a limit on the ride", "max_ride", _all("max|limit", "ride|trip|detour|dur|time|min")),
    Suspect("the skills that an order needs", "skills", "skill|qualif|capabilit", "."),
    Suspect("a need of an order", "skills", _all("requir|allowed|needs", "vehicle|equip"), "."),
    Suspect("a number of orders", "count", "^(n|num|number)( of)? (order|trip)s$", r"(?!1$)\d"),
    Suspect("a mark of cancelled orders", "cancelled", "", rf"(\w+.)?({CANCELLED})\w*$"),
    Suspect("the kind of each stop", "stop_type", "", r"(pick.?up|collect(ion)?|abholung)$"),
)
VEHICLE_SUSPECTS = (
    Suspect(
        "one day of a week", "weekday_shift", r"^(mon|tue|wed|thu|fri|sat|sun)(\w*day)?\b", "."
    ),
    Suspect("a second break", "second_break", _all(_SECOND, BREAK)),
    Suspect("a break", "break", BREAK, _SPAN),
    Suspect("a break's end", "break_end", _all(BREAK, r"end|\b(to|bis)\b"), _TIME, instead=True),
    Suspect("a break's start", "break_from", BREAK, _TIME, instead=True),
    Suspect("a limit on the distance", "max_distance", _all("max|limit|range", "dist|km|mi|range")),
    Suspect("a limit on the time", "max_duration", _all("max|limit", "dur|time|hour|driv|work")),
    Suspect("a limit on the stops", "max_stops", _all("max|limit", "stop|order|task|job|trip")),
    Suspect("a price by time", "time_cost", r"(cost|rate|price).*(hour|min|\bh)|hourly|wage"),
    Suspect("a price in other terms", "other_cost", r"(cost|rate|price).*\b(cents?|ct|pence|100)"),
    Suspect("a price by distance", "distance_cost", r"(cost|rate|price).*\b(km|mile)", r"\W?\d"),
    Suspect("a second shift", "second_shift", _SECOND, _TIME),
    Suspect("a shift", "shift", "", _SPAN),
    Suspect("a shift's end", "shift_until", r"end|out|off|finish|stop|bis\b|fin\b", _TIME),
    Suspect("a shift's start", "shift_from", "", r"\d\d?:\d\d"),
    Suspect("a capacity", "capacity", _all(LOADS, but="cost|fuel|batter|tank|empty|curb|kerb")),
    Suspect("a speed", "speed", _all("speed|veloc|geschwind|vitesse", but="max|top")),
    Suspect("a vehicle's price", "vehicle_cost", r"^(cost|price|rate)s?( \w{3})?$", r"\W?\d"),
    Suspect("a mark of vehicles off duty", "off", "", f"({OFF_DUTY})$"),
)
