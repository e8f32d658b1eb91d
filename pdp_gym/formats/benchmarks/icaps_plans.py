"""A plan for a factory day as it was played: a table with a row for each visit, and its items."""

from pathlib import Path
from typing import Any

import numpy as np

from pdp_gym.audit.check import audit
from pdp_gym.formats.benchmarks.columns import read_columns
from pdp_gym.formats.benchmarks.icaps import ITEMS, read_factory_day, read_factory_orders
from pdp_gym.formats.options import ReadOptions
from pdp_gym.model.instance import Instance
from pdp_gym.model.refusals import listing
from pdp_gym.model.result import TOTALS, Result
from pdp_gym.model.visits import DOCK_VISIT, VISIT
from pdp_policies.common.errors import InputError

_LABELS, _TIMES = ["vehicle", "factory", "unloaded", "loaded"], ["leave_from", "arrive", "leave"]


def _by_items(folder: Path, options: ReadOptions) -> Instance:
    """The day with a request for each item, since a plan may split a large order in any way."""
    draft, orders = read_factory_day(folder, options), read_factory_orders(folder, options)
    counts = np.column_stack([orders.measures(name, {}) for name in ITEMS]).astype(int)
    rows = np.repeat(np.arange(len(draft.ids)), counts.sum(1))
    sizes = np.repeat(np.tile(list(ITEMS.values()), len(counts)), counts.ravel())
    columns = {name: values[rows] for name, values in draft.columns.items()}
    for name in ("pickup_service", "delivery_service", "load"):
        columns[name] = columns[name] * sizes / draft.columns["load"][rows]
    wholes, numbers = (
        [draft.ids[row] for row in rows.tolist()],
        np.arange(len(rows)) - rows.searchsorted(rows),
    )
    ids = [f"{whole}-{number + 1}" for whole, number in zip(wholes, numbers, strict=True)]
    return Instance.from_arrays(columns | {"part_of": wholes}, ids, **draft.settings)


def read_factory_plan(path: Path, folder: Path, options: ReadOptions) -> Result:
    """Check the plan against the rules of the day in this folder, and add up its score."""
    day = _by_items(folder, options)
    fields = read_columns(path, _LABELS + _TIMES, options, optional=_LABELS[2:], large=_TIMES)
    table = zip(
        fields.lines,
        *map(fields.texts, _LABELS),
        *(fields.measures(n, {}) for n in _TIMES),
        strict=True,
    )
    fields.raise_faults("")
    items, log = {id: index for index, id in enumerate(day.ids)}, list[Any]()
    services = np.column_stack([day.requests["pickup_service"], day.requests["delivery_service"]])
    factories = {own.name: own for own in day.docks}
    assert day.factories
    for line, vehicle, factory, unloaded, loaded, leave, arrive, end in table:
        try:
            [row], at = day.fleet.rows_by_id[vehicle], factories[factory]
            stops = [2 * items[id] + 1 for id in unloaded.split()]
            stops += [2 * items[id] for id in loaded.split()]
        except KeyError as error:
            raise InputError(
                f"{path}, row {line}: the day has no {str(error.args[0])!r}."
            ) from None
        times = end - np.append(services.ravel()[stops][::-1].cumsum()[::-1], 0)
        start = times[0] - day.factories.visit_time
        log.append((row, DOCK_VISIT, leave, arrive, start, times[0], at.x, at.y))
        for stop, begin, until in zip(stops, times, times[1:], strict=False):
            log.append((row, stop, begin, begin, begin, until, at.x, at.y))
    visits = np.array(log, VISIT)
    totals, faults = audit(day, Result(day, (0,) * len(TOTALS), visits).to_dict())
    if faults:
        lines = [f"{path}: {fault}" for fault in faults]
        raise InputError(listing(lines).replace("requests are refused", "rules are broken", 1))
    return Result(day, tuple(totals.get(name) for name in TOTALS), visits)
