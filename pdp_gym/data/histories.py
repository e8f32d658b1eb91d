"""What policies learn from past days: their history, and the profile of their class."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from pdp_gym.model.instance import Instance, by_group, families
from pdp_policies.common.errors import InputError
from pdp_policies.demand.history import MOST_POINTS, History
from pdp_policies.demand.outlook import COLUMNS, Outlook
from pdp_policies.portfolio.selection import Profile

HistoryLike = History | Instance | Sequence[Instance] | None
_MOST_FOLDS = 20


def history_of(days: Iterable[Instance]) -> History:
    """The calls of past days, for the policies that anticipate demand."""
    days = list(days)
    if not days:
        raise InputError("A history needs at least one day.")
    origin, outlook = days[0].origin, None
    each = [_own_history(day).about(origin) for day in days]
    if orders := [own.outlook.orders for own in each if own.outlook]:
        outlook = Outlook(np.vstack(orders), len(orders)).thinned(MOST_POINTS)
    start, end = min(day.start for day in days), max(day.end for day in days)
    return History(np.vstack([own.points for own in each]), len(days), start, end, origin, outlook)


def _own_history(day: Instance) -> History:
    """In waves every pickup is at the depot, and the demand is where the deliveries are. A day
    that has an outlook is in a town of its own, and adds nothing to that of others."""
    requests, end, outlook = day.requests, "delivery" if day.waves else "pickup", None
    if day.waves and day.waves.period and not day.outlook:
        known = np.maximum(requests["call"], requests["pickup_open"] - day.waves.lead)
        own = {"call": known, "load": requests["load"], "place": np.full(len(day), -1)}
        columns = [own[name] if name in own else requests[f"delivery_{name}"] for name in COLUMNS]
        outlook = Outlook(np.column_stack(columns))
    points = [requests[name] for name in ("call", f"{end}_x", f"{end}_y", f"{end}_open")]
    return History(np.column_stack(points), origin=day.origin, outlook=outlook)


def histories_without_self(days: Sequence[Instance]) -> dict[Instance, History | None]:
    """For each day, the history of the other days of its class; None if it is the only one.

    A class of more than 20 days is cut into 20 parts, and a day's whole part is left out. So is
    its kin.
    """
    histories: dict[Instance, History | None] = {}
    for group in by_group(dict.fromkeys(days)).values():
        samples = families(group)
        folds = min(len(samples), _MOST_FOLDS)
        for fold in range(folds):
            own = dict.fromkeys(day for family in samples[fold::folds] for day in family)
            others = [day for day in group if day not in own]
            histories |= dict.fromkeys(own, history_of(others) if others else None)
    return histories


def profile_of(days: Sequence[Instance]) -> Profile:
    """The statistics by which a portfolio recognises days like these."""
    if all(day.outlook for day in days):  # each has a town of its own
        return Profile.broad(days[0].kind)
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
    return Profile.of_calls(np.vstack(rows), days[0].kind)


def history_by_group(history: HistoryLike) -> Mapping[str | None, History]:
    """A history for each class among past days, and under None the one for any other class."""
    if history is None:
        return {}
    if isinstance(history, History):
        return {None: history}
    days = [history] if isinstance(history, Instance) else list(history)
    groups = by_group(days)
    return {None: history_of(days), **{name: history_of(some) for name, some in groups.items()}}
