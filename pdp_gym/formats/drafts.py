"""From what a reader found to checked instances, with errors that name the file and the row."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.text import notices
from pdp_gym.model.instance import Instance
from pdp_gym.model.refusals import RequestFaults, listing
from pdp_gym.model.settings import SOFT_COSTS, Costs, Fleet
from pdp_policies.common.errors import InputError


@dataclass
class Draft:
    """The arguments of `Instance.from_arrays`, and each request's row in the file."""

    columns: dict[str, Any]
    ids: Sequence[int | str]
    rows: Sequence[int]
    settings: dict[str, Any]

    def without(self, indices: Any) -> "Draft":
        kept = [index for index in range(len(self.ids)) if index not in indices]
        columns = {name: np.asarray(values)[kept] for name, values in self.columns.items()}
        settings = dict(self.settings)
        if settings.get("nodes"):
            settings["nodes"] = [settings["nodes"][index] for index in kept]
        return Draft(columns, [self.ids[i] for i in kept], [self.rows[i] for i in kept], settings)


def named(names: str, table: Any) -> dict[str, Any]:
    """A table's columns by their space-separated names; `_` skips one."""
    columns = np.array(table, dtype=float).reshape(-1, len(names.split())).T
    return {
        name: values for name, values in zip(names.split(), columns, strict=True) if name != "_"
    }


def _apply(options: ReadOptions, settings: dict[str, Any]) -> dict[str, Any]:
    given = {name: getattr(options, name) for name in ("capacity", "size", "open_routes")}
    given["speed"] = options.speed and options.speed / 60
    if not settings.get("origin"):  # on a map, the reader has put the depot at (0, 0)
        given["depot"] = options.depot
    changes = {name: value for name, value in given.items() if value is not None}
    settings = {**settings, "fleet": dataclasses.replace(settings.get("fleet", Fleet()), **changes)}
    if options.shift:
        settings["start"], settings["end"] = options.shift
    settings["windows"] = options.windows or settings.get("windows", "hard")
    costs = settings.get("costs", Costs() if settings["windows"] == "hard" else SOFT_COSTS)
    return {**settings, "costs": dataclasses.replace(costs, **options.costs)}


def build(
    path: Path,
    drafts: Sequence[Draft],
    options: ReadOptions,
    refused: Sequence[tuple[int, Any, str]] = (),
    unit: str = "line",
) -> list[Instance]:
    """Check all drafts, and refuse or skip all faulty rows at once.

    `refused` holds the row, the id and the cause for rows that the reader could not make out.
    """
    days, refused = [], list(refused)
    for draft in drafts:
        try:
            settings = _apply(options, draft.settings)
            try:
                days.append(Instance.from_arrays(draft.columns, draft.ids, **settings))
            except RequestFaults as error:
                refused += [(draft.rows[i], draft.ids[i], why) for i, why in error.faults.items()]
                if len(error.faults) < len(draft.ids):
                    rest = draft.without(error.faults)
                    days.append(
                        Instance.from_arrays(
                            rest.columns, rest.ids, **_apply(options, rest.settings)
                        )
                    )
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    refused.sort(key=lambda entry: entry[0])
    lines = [f"{path}, {unit} {row} (request {id}): {why}" for row, id, why in refused]
    if lines and not (options.skip_unservable and days):
        hint = "\nMend the file, or leave such requests out with --skip-unservable." if days else ""
        raise InputError(listing(lines) + hint)
    for line in lines:
        notices.warning(f"Skipped {line}")
    if not days:
        raise InputError(f"{path}: there are no requests.")
    return days
