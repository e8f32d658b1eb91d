"""From what a reader found to checked instances, with errors that name the file and the row."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.overrides import applied, vehicles_of
from pdp_gym.formats.text.decoding import notices
from pdp_gym.model.instance import Instance
from pdp_gym.model.plausibility import DayLegs, doubts
from pdp_gym.model.refusals import RequestFaults, listing
from pdp_policies.common.errors import InputError


@dataclass
class Draft:
    """The arguments of `Instance.from_arrays`, and each request's row in the file."""

    columns: dict[str, Any]
    ids: Sequence[int | str]
    rows: Sequence[int] | np.ndarray
    settings: dict[str, Any]
    layout: np.ndarray | None = None
    """Each of the matrix's places in the plane, if only the matrix says where they are."""
    km: float = 1
    """The size of the unit in which the file wrote x and y."""
    load_unit: str = ""

    def without(self, indices: Any) -> "Draft":
        kept = [index for index in range(len(self.ids)) if index not in indices]
        columns = {name: np.asarray(values)[kept] for name, values in self.columns.items()}
        settings = dict(self.settings)
        if settings.get("nodes"):
            settings["nodes"] = [settings["nodes"][index] for index in kept]
        ids, rows = [self.ids[i] for i in kept], [self.rows[i] for i in kept]
        return dataclasses.replace(self, columns=columns, ids=ids, rows=rows, settings=settings)

    def instance(self, options: ReadOptions) -> Instance:
        day = Instance.from_arrays(self.columns, self.ids, **self.settings)
        return day.staffed(options.staffing, options.seed or 0) if options.staffing else day


def named(names: str, table: Any) -> dict[str, Any]:
    """A table's columns by their space-separated names; `_` skips one."""
    columns = np.array(table, dtype=float).reshape(-1, len(names.split())).T
    return {
        name: values for name, values in zip(names.split(), columns, strict=True) if name != "_"
    }


def build(
    path: Path | str,
    drafts: Iterable[Draft],
    options: ReadOptions,
    refused: Sequence[tuple[int, Any, str]] = (),
    unit: str = "line",
) -> list[Instance]:
    """Check all drafts, and refuse or skip all faulty rows at once.

    `refused` holds the row, the id and the cause for rows that the reader could not make out. It
    may grow while the drafts are made.
    """
    days, faults, told = [], [], set()
    for draft in drafts:
        vehicles = vehicles_of(options, draft.settings, draft.columns, draft.layout, draft.km)
        if options.roads and options.roads.gaps:
            used = [draft.columns["pickup_place"], draft.columns["delivery_place"]]
            used += [[p] for v in vehicles for p in (v.start_place, v.end_place) if p is not None]
            options.roads.check_roads(np.unique(np.hstack([*used, draft.settings["travel"].depot])))
        try:
            settings = applied(options, draft.settings, vehicles, draft.km, draft.load_unit)
            draft = dataclasses.replace(draft, settings=settings)
            found = doubts(DayLegs(draft.columns, settings), draft.ids) if unit == "row" else {}
            for check in [check for check in found if check not in told]:  # once for all days
                told.add(check)
                notices.warning(f"{path} {settings['date']}".strip() + f": {found[check]}")
            try:
                days.append(draft.instance(options))
            except RequestFaults as error:
                faults += [(draft.rows[i], draft.ids[i], why) for i, why in error.faults.items()]
                if len(error.faults) < len(draft.ids):
                    days.append(draft.without(error.faults).instance(options))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    refused = sorted([*refused, *faults], key=lambda entry: entry[0])
    lines = [f"{path}, {unit} {row} (request {id}): {why}" for row, id, why in refused]
    if lines and not (options.skip_unservable and days):
        hint = "\nMend the file, or leave such requests out with --skip-unservable." if days else ""
        raise InputError(listing(lines) + hint)
    for line in lines:
        notices.warning(f"Skipped {line}")
    if not days:
        raise InputError(f"{path}: there are no requests.")
    return days
