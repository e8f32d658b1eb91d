"""What an order may ask for beyond its places, its windows and its load."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from pdp_gym.model.arguments import number
from pdp_policies.common.errors import InputError

MOST_LOAD_KINDS, MOST_SKILLS = 8, 992
Amounts = tuple[tuple[str, float], ...]
"""By the name of a kind of load, in the order of the names."""
_NUMBERS = ("max_ride", "unserved_cost", "pickup_setup", "delivery_setup")
CLOSED = tuple(
    f"{end}_closed_{side}" for end in ("pickup", "delivery") for side in ("from", "until")
)


class OrderRules(NamedTuple):
    """The side constraints of one order."""

    max_ride: float = math.inf
    """The longest time from the end of its pickup to the start of its delivery."""
    unserved_cost: float | None = None
    """Its own price, in place of `Costs.unserved`."""
    pickup_setup: float = 0.0
    """Time before the service, unless the vehicle's last stop was at the same place."""
    delivery_setup: float = 0.0
    pickup_closed_from: float = math.inf
    """With the next: a time within the window at which no service starts. So it is two windows."""
    pickup_closed_until: float = math.inf
    delivery_closed_from: float = math.inf
    delivery_closed_until: float = math.inf
    skills: tuple[str, ...] = ()
    """Its vehicle must have all of them."""
    loads: Amounts = ()
    """Further kinds of load, each of which has a capacity of its own."""

    def closed(self, end: str) -> tuple[float, float]:
        return getattr(self, f"{end}_closed_from"), getattr(self, f"{end}_closed_until")

    def to_fields(self) -> dict[str, Any]:
        """Those that are set, as fields of a record."""
        own = zip(self._fields[:-1], self, NO_RULES, strict=False)
        fields = {name: value for name, value, default in own if value != default}
        return fields | {f"load_{kind}": amount for kind, amount in self.loads}


NO_RULES = OrderRules()
RULE_FIELDS = (*_NUMBERS, *CLOSED, "skills", "load_NAME")


def is_rule_field(name: Any) -> bool:
    return name in RULE_FIELDS or (isinstance(name, str) and name[:5] == "load_" != name)


def rules_of(fields: Mapping[str, Any]) -> OrderRules:
    """From a record's `RULE_FIELDS`. None and NaN stand for no rule."""
    own, loads = dict[str, Any](), {}
    for name, value in fields.items():
        if value is None or (isinstance(value, float) and math.isnan(value)):
            continue
        if name == "skills":
            own[name] = skill_names(value)
        elif name in CLOSED:
            own[name] = number(name, value)
        elif name in _NUMBERS:
            own[name] = number(name, value, 0, math.inf if name == "max_ride" else 1e12)
        elif amount := number(name, value, 0):
            loads[name.removeprefix("load_")] = amount
    for shuts, reopens in (CLOSED[:2], CLOSED[2:]):
        if (shuts in own or reopens in own) and not own.get(shuts, math.inf) < own.get(
            reopens, -math.inf
        ):
            raise InputError(f"{shuts} and {reopens} must both be given, and in that order.")
    return OrderRules(**own, loads=tuple(sorted(loads.items())))


def skill_names(given: Any) -> tuple[str, ...]:
    """From a list of names or whole numbers, or from text in which spaces, commas or `|` separate
    them. Case does not matter."""
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    words = []
    for item in items:
        if isinstance(item, bool) or not (isinstance(item, str) or hasattr(item, "__index__")):
            raise InputError(f"skills must be names or whole numbers, not {ascii(item)[:40]}.")
        words += re.findall(r"[^\s,|]+", unicodedata.normalize("NFC", str(item).casefold()))
    return tuple(sorted(set(words)))


def capacities_of(given: Any) -> Amounts:
    """From a mapping, or pairs, of a kind of load and its capacity. Infinity is no bound."""
    try:
        pairs = dict(given).items()
    except (TypeError, ValueError):
        raise InputError("capacities must map names to numbers, as {'volume': 10} does.") from None
    checked = {str(k): number(f"the capacity for {k}", amount, 0, math.inf) for k, amount in pairs}
    return tuple(sorted(checked.items()))


class Legend:
    """Numbers for a day's skills and kinds of load, in the order in which they are met.

    Skill 0 is one that no vehicle has, and stands for any that has no number.
    """

    def __init__(self) -> None:
        self.skills: dict[str, int] = {"": 0}
        self.kinds: dict[str, int] = {}

    def check(self, skills: Iterable[Any], kinds: Iterable[str]) -> None:
        for what, known, new, most in (
            ("different skills", self.skills, skills, MOST_SKILLS),
            ("further kinds of load", self.kinds, kinds, MOST_LOAD_KINDS),
        ):
            if (count := len(known) + len({name for name in new if name not in known})) > most:
                raise InputError(f"there are {count} {what}; the limit for a day is {most}.")

    def add(self, owners: Iterable[tuple[Any, Any]]) -> "Legend":
        """The names in pairs of skills and amounts. If they are too many, none is added."""
        distinct = [(skills or (), amounts or ()) for skills, amounts in owners]
        skills = dict.fromkeys(name for names, _ in distinct for name in names)
        kinds = dict.fromkeys(name for _, amounts in distinct for name, _ in amounts)
        self.check(skills, kinds)
        for known, names in ((self.skills, skills), (self.kinds, kinds)):
            for name in names:
                known.setdefault(name, len(known))
        return self
