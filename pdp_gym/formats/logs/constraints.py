"""A log's side constraints: ride limits, setups, skills, prices, further loads, second windows."""

from typing import Any

import numpy as np

from pdp_gym.formats.logs.days import OrderTimes
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.tables.fields import TableReader
from pdp_gym.formats.tables.status import skills_in
from pdp_gym.formats.tables.units import LOAD, ratio
from pdp_gym.model.instance import ENDS
from pdp_policies.common.storage import checked


def read_constraints(fields: TableReader, options: ReadOptions) -> dict[str, Any]:
    """As columns for `Instance.from_arrays`."""
    fields.blank_unlimited("max_ride")
    durations = ("max_ride", "pickup_setup", "delivery_setup")
    columns = {name: fields.durations(name) for name in durations if name in fields.at}
    if "unserved_cost" in fields.at:
        columns["unserved_cost"] = fields.parsed("unserved_cost", fields.price)
    if "skills" in fields.at:
        columns["skills"] = skills_in(fields)
    for name in (name for name in fields.at if name.startswith("load_")):
        loads, unit = fields.loads(name)
        with checked(f"{fields.name}, column {fields.headers[name]}"):
            columns[name] = loads * ratio(unit, options.load_kinds.get(name[5:], ""), LOAD)
    for kind in (kind for kind in options.load_kinds if f"load_{kind}" not in columns):
        fields.note(f"it has no load_{kind}, so the capacity for {kind} is not used.")
    return columns


def join_windows(fields: TableReader, dated: OrderTimes) -> None:
    """Make a stop's two windows one, with a time between them at which it is closed."""
    for end in ENDS:
        names = [f"{end}_{side}" for side in ("from", "until", "from_2", "until_2")]
        if names[2] not in dated.times and names[3] not in dated.times:
            continue
        times: Any = np.array([dated.get(name) for name in names])
        times = np.where(times[2] < times[0], times[[2, 3, 0, 1]], times)
        opens, shuts, reopens, closes = times
        has_second = ~np.isnan(reopens) | ~np.isnan(closes)
        has_both = has_second & (~np.isnan(opens) | ~np.isnan(shuts))
        cause = f"its two {end} windows need a close of the first and an opening of the second."
        fields.refuse(has_both & (np.isnan(shuts) | np.isnan(reopens)), cause)
        fields.refuse(
            has_both & ((shuts < opens) | (closes < reopens)), f"a {end} window is backward."
        )
        dated.times[names[0]] = np.where(has_both | ~has_second, opens, reopens)
        dated.times[names[1]] = np.where(has_second & ~(closes < shuts), closes, shuts)
        for side, values in (("from", shuts), ("until", reopens)):
            dated.times[f"{end}_closed_{side}"] = np.where(shuts < reopens, values, np.nan)
        for name in names[2:]:
            dated.times.pop(name, None)
