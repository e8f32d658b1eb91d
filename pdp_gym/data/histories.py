"""What a policy may know beforehand of the day that it plays. The whole rule is here.

- Its history is the given one; or else its own; or else the past days of an experiment.
- Past days count only if they are of the day's class, unless there is none of that class.
- The day itself and its kin are left out.
- In waves, the outlook is that of the given history; or else the day's own; or else the policy's.
"""

import functools
import logging
import weakref
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from pdp_gym.model.instance import Instance, by_group
from pdp_gym.model.kinship import Kinship
from pdp_policies.common.errors import InputError
from pdp_policies.demand.history import MOST_POINTS, NO_HISTORY, History
from pdp_policies.demand.outlook import COLUMNS, Outlook
from pdp_policies.portfolio.members import Portfolio
from pdp_policies.portfolio.policy import Lineup, Policy
from pdp_policies.portfolio.selection import Profile

HistoryLike = History | Sequence[Instance] | Mapping[Instance, History | None] | None
_FOLDS = 20
_MOST_CALLS = 2_000_000  # in all the histories that are made of the given days of a class
_sources = weakref.WeakKeyDictionary[History, list[Instance]]()
_pools: "weakref.WeakKeyDictionary[History, PastDays]" = weakref.WeakKeyDictionary()
_own_histories = weakref.WeakKeyDictionary[Instance, History]()


def history_of(days: Iterable[Instance]) -> History:
    """Collect the calls of past days, for the policies that anticipate demand.

    Args:
        days: One or more past days.

    Returns:
        Their history. If it is given as `history=` for one of these days, that day is left out.
    """
    days = list(days)
    if not days:
        raise InputError("A history needs at least one day.")
    origin, outlook = days[0].origin, None
    each = [_own_history(day).about(origin) for day in days]
    if orders := [own.outlook.orders for own in each if own.outlook]:
        outlook = Outlook(np.vstack(orders), len(orders)).thinned(MOST_POINTS)
    start, end = min(day.start for day in days), max(day.end for day in days)
    points = np.vstack([own.points for own in each])
    response = float(np.median([own.response_time for own in each]))
    made = History(points, len(days), start, end, origin, outlook, response_time=response)
    _sources[made] = days
    return made


def days_of(history: History) -> list[Instance]:
    """The days that `history_of` made it of; none, if it was made in another way."""
    return _sources.get(history, [])


def _own_history(day: Instance) -> History:
    """In waves every pickup is at the depot, and the demand is where the deliveries are. A day
    that has an outlook is in a town of its own, and adds nothing to that of others."""
    if day in _own_histories:
        return _own_histories[day]
    requests, end, outlook = day.requests, "delivery" if day.waves else "pickup", None
    if day.waves and day.waves.period and not day.outlook:
        known = np.maximum(requests["call"], requests["pickup_open"] - day.waves.lead)
        own = {"call": known, "load": requests["load"], "place": np.full(len(day), -1)}
        columns = [own[name] if name in own else requests[f"delivery_{name}"] for name in COLUMNS]
        outlook = Outlook(np.column_stack(columns))
    points = [requests[name] for name in ("call", f"{end}_x", f"{end}_y", f"{end}_open")]
    _own_histories[day] = History(
        np.column_stack(points), origin=day.origin, outlook=outlook, response_time=_response(day)
    )
    return _own_histories[day]


def _response(day: Instance) -> float:
    """The usual time from a call to the close of its pickup window, but at most two usual trips."""
    requests = day.requests
    ways = (requests[f"delivery_{axis}"] - requests[f"pickup_{axis}"] for axis in "xy")
    trip = np.hypot(*ways).mean() / day.fleet.speed
    return max(float(min(np.median(requests["pickup_close"] - requests["call"]), 2 * trip)), 0.0)


class PastDays:
    """Days to make histories of. They are cut into `folds`, and a day's whole fold is left out of
    its history, so that many days need few histories. By default, there are as many as memory
    allows: up to 200 days of 50 orders, each day with its kin is a fold."""

    def __init__(self, days: Sequence[Instance], folds: int | None = None) -> None:
        self.days, self._kinship = days, Kinship(days)
        self._folds = folds or max(_FOLDS, _MOST_CALLS // max(sum(map(len, days)), 1))
        self._histories: dict[frozenset[int], History | None] = {}

    def _folds_of(self, day: Instance) -> frozenset[int]:
        return frozenset(number % self._folds for number in self._kinship.families_of(day))

    def holds(self, day: Instance) -> bool:
        """Whether the day or its kin is among them."""
        return bool(self._folds_of(day))

    def left_out(self, day: Instance) -> list[Instance]:
        """The days that are not in this day's history."""
        families, folds = self._kinship.families, sorted(self._folds_of(day))
        return [one for fold in folds for family in families[fold :: self._folds] for one in family]

    def history_for(self, day: Instance) -> History | None:
        """None if no day is left."""
        folds = self._folds_of(day)
        if folds not in self._histories:
            left_out = set(self.left_out(day) if folds else ())
            others = [other for other in self.days if other not in left_out]
            self._histories[folds] = history_of(others) if others else None
        return self._histories[folds]


def default_histories(
    days: Iterable[Instance], past: Sequence[Instance], folds: int = _FOLDS
) -> dict[Instance, History | None]:
    """For each day, the history of the other past days of its class, or of all if its class is not
    among them. It is None for the only day of its class."""
    classes = by_group(past)
    pool = functools.cache(lambda group: PastDays(classes.get(group, past), folds))
    return {d: pool(d.group if d.group in classes else None).history_for(d) for d in days}


def _given_histories(
    days: Sequence[Instance], history: HistoryLike
) -> Mapping[Instance, History | None]:
    if history is None or isinstance(history, Mapping):
        return history or {}
    if isinstance(history, History):
        if history not in _pools:
            _pools[history] = PastDays(days_of(history))
        made_of = _pools[history]
        return {d: made_of.history_for(d) if made_of.holds(d) else history for d in days}
    classes = by_group(history)
    pool = functools.cache(lambda group: PastDays(classes.get(group, history)))
    return {
        day: (day.group in classes and pool(day.group).history_for(day))
        or pool(None).history_for(day)
        for day in days
    }


def lineups_for(
    policy: Policy | Portfolio,
    days: Sequence[Instance],
    history: HistoryLike = None,
    past: Sequence[Instance] = (),
) -> list[Lineup]:
    """For each day, the policies that may play it, each with the right history and outlook.

    `history` replaces a policy's own, and `past` serves a policy that has none. A mapping from
    days to histories is taken as it is: that is the one way to play a day with itself as history.
    """
    if isinstance(history, Sequence) and not history:
        raise InputError("A history needs at least one day.")
    members = (
        [policy] if isinstance(policy, Policy) else [*policy.members.values(), policy.fallback]
    )
    if not any(member.uses_history for member in members):
        history, past = None, ()
    given = _given_histories(days, history)
    defaults = default_histories((d for d in days if not given.get(d)), past) if past else {}
    made, lineups = {}, []
    for day in days:
        own, default = given.get(day), defaults.get(day)
        key = day.group, day.origin, day.outlook, own, default
        if key not in made:
            lineup = policy.bound(day.group, own, day.origin, default)
            made[key] = _with_outlook(lineup, day.outlook, own) if day.outlook else lineup
            if history is not None and not isinstance(history, Mapping):
                _warn_if_unused(day, own)
        lineups.append(made[key])
    return lineups


def _with_outlook(lineup: Lineup, outlook: Outlook, given: History | None) -> Lineup:
    def changed(policy: Policy) -> Policy:
        is_shown_orders = policy.holding or policy.assignment
        if not is_shown_orders or (given and given.outlook and policy.uses_history):
            return policy
        return policy.changed(history=(policy.history or NO_HISTORY).with_outlook(outlook))

    return tuple((changed(policy), profile) for policy, profile in lineup)


def _warn_if_unused(day: Instance, given: History | None) -> None:
    if given is None:
        cause = "the given history holds only this day and its variants, so it is not used."
    elif day.outlook and not given.outlook:
        cause = (
            "the day's own outlook is used, since the given history has none. Days that have an "
            "outlook give none to others: remove theirs with replace(outlook=None)."
        )
    else:
        return
    logging.getLogger("pdp_gym").warning(f"{day.name}: {cause}")


def days_before(day: Instance, days: Sequence[Instance]) -> list[Instance]:
    """The days without this one, its kin, and those of its date or a later one."""

    def is_later(other: Instance) -> bool:
        if day.date.isdecimal() and other.date.isdecimal():
            return int(other.date) >= int(day.date)
        return day.date[:4].isdigit() and "-" in day.date and other.date >= day.date

    kin = set(PastDays(days, folds=len(days)).left_out(day))
    return [other for other in days if other not in kin and not is_later(other)]


def histories_by_class(days: Sequence[Instance]) -> dict[str | None, History]:
    """What a policy takes along to new days: each class's history, and under None that of all."""
    return {
        None: history_of(days),
        **{name: history_of(own) for name, own in by_group(days).items()},
    }


def profile_of(days: Sequence[Instance], kind: int | None = None) -> Profile:
    """The statistics by which a portfolio recognises days like these, of this `DayKind`."""
    kind = days[0].kind if kind is None else kind
    if all(day.outlook for day in days):  # each has a town of its own
        return Profile.broad(kind)
    rows = []
    for day in days:
        requests, by_end = day.requests, day.windows == "soft-end"
        widths = [
            requests[f"{end}_close"] - requests[f"{end}_open"] - by_end * requests[f"{end}_service"]
            for end in ("pickup", "delivery")
        ]
        length = np.full(len(day), day.end - day.start)
        place = requests["pickup_x"], requests["pickup_y"]
        rows.append(np.column_stack([length, *place, *widths, requests["pickup_service"]]))
    return Profile.of_calls(np.vstack(rows), kind)
