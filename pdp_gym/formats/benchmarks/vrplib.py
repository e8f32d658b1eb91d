"""Files of VRPLIB, and Solomon's (1987): orders that are loaded at one depot, with a stop each."""

import math
import warnings
from typing import Any

import numpy as np

from pdp_gym.formats.benchmarks.solomon import solomon_table, tenths
from pdp_gym.formats.drafts import Draft
from pdp_gym.formats.text.words import BenchmarkText, TextRow
from pdp_gym.model.settings import MAX_PLACES
from pdp_gym.model.towns import HOUR, Town
from pdp_policies.common.errors import InputError

_WIDTHS = {"NODE_COORD": 2, "DEMAND": 1, "TIME_WINDOW": 2, "SERVICE_TIME": 1, "RELEASE_TIME": 1}
_OTHERS = ("EDGE_WEIGHT", "DEPOT", "DISPLAY_DATA")
_SETTINGS = ("CAPACITY", "SERVICE_TIME")
_TYPES = ("CVRP", "ACVRP", "VRPTW", "CVRPTW")
Sections = dict[str, list[TextRow]]


def read_vrplib(sheet: BenchmarkText, day_seed: int | None) -> Draft:
    """The static day; or with a seed, the day in waves that the competition draws from it."""
    size = sheet.setting("DIMENSION")
    if size % 1 or not 2 <= size <= MAX_PLACES:
        raise sheet.error(None, f"DIMENSION must be 2 to {MAX_PLACES:,} nodes, not {size:g}.")
    head, sections = _split(sheet)
    data, count = _parsed(sheet, head, sections, int(size)), int(size)
    if np.ravel(data.get("depot", 0)).tolist() != [0]:
        raise sheet.error(sections["DEPOT"][0], "there must be one depot, which is node 1.")
    times = np.asarray(data["edge_weight"], float)
    if times.shape != (count, count):
        raise sheet.error(None, f"the edge weights are not those of {count} nodes. Is it cut off?")
    if head.get("EDGE_WEIGHT_TYPE") == "EUC_2D":  # as CVRPLIB's solutions count them
        times = tenths(times) if "TIME_WINDOW" in sections else np.floor(times + 0.5)
    services = np.append(0, np.broadcast_to(data.get("service_time", 0), count)[1:])
    endless = np.tile([0, times.max(1).sum() + services.sum() + 1], (count, 1))
    town = Town(
        np.asarray(data.get("node_coord", np.zeros((count, 2))), float),
        np.asarray(data["demand"], float),
        np.asarray(data.get("time_window", endless), float),
        services,
        times,
        data.get("capacity", math.inf),
    )
    lines = [row.line for row in sections.get("TIME_WINDOW", sections["DEMAND"])[2:]]
    draft = _draft(sheet, town, lines, day_seed)
    if "release_time" in data and day_seed is None:
        draft.columns["pickup_open"] = data["release_time"][1:]
    return draft


def read_solomon_day(sheet: BenchmarkText, day_seed: int | None) -> Draft:
    capacity, table, lines = solomon_table(sheet)
    if table[:, 0].tolist() != list(range(len(table))):
        raise sheet.error(None, "the customers must be numbered 0, 1, 2 and so on.")
    times = tenths(np.linalg.norm(table[:, None, 1:3] - table[:, 1:3], axis=2))
    town = Town(table[:, 1:3], table[:, 3], table[:, 4:6], table[:, 6], times, capacity)
    return _draft(sheet, town, lines[1:], day_seed)


def _draft(sheet: BenchmarkText, town: Town, lines: list[int], day_seed: int | None) -> Draft:
    customers = np.arange(1, len(town.loads))
    try:
        if day_seed is None:
            orders, settings = town.orders(town.windows[0, 0], *[customers] * 4), town.settings
        elif town.windows[0, 1] <= HOUR:
            raise InputError(
                f"waves are {HOUR:,.0f} seconds apart, and its day ends at {town.windows[0, 1]:g}. "
                "Leave out --day-seed."
            )
        else:
            orders, settings = town.draw(day_seed), town.wave_settings
    except InputError as error:
        raise sheet.error(None, str(error)) from None
    columns, ids = town.columns(orders), range(1, len(orders) + 1)
    rows = [lines[int(place) - 1] for place in columns["delivery_place"]]
    return Draft(columns, ids, rows, settings | {"nodes": [(0, id) for id in ids]})


def _split(sheet: BenchmarkText) -> tuple[dict[str, str], Sections]:
    """The settings, and each section's rows from its heading on."""
    head, sections, rows = dict[str, str](), Sections(), list[TextRow]()
    for row in sheet.rows:
        name = row.keyword.removesuffix("_SECTION")
        if name == "EOF":
            break
        if name != row.keyword:
            if name not in (*_WIDTHS, *_OTHERS):
                raise sheet.error(row, f"a {row.keyword} is for a problem that we do not solve.")
            if name in sections:
                raise sheet.error(row, f"there is a second {row.keyword}.")
            rows = sections[name] = [row]
        elif sections:
            rows.append(row)
        elif name == "DISTANCE" or (name == "TYPE" and row.words[-1].upper() not in _TYPES):
            solved = f"We solve {', '.join(_TYPES)}, with no limit on a route's length."
            raise sheet.error(row, f"{' '.join(row.words)} is another problem. {solved}")
        elif name.startswith("EDGE_WEIGHT_"):
            head[name] = row.words[-1].upper()
    sheet.find("EDGE_WEIGHT_TYPE")
    explicit = head.get("EDGE_WEIGHT_TYPE") == "EXPLICIT"
    for name in ("DEMAND", "EDGE_WEIGHT" if explicit else "NODE_COORD"):
        if name not in sections:
            raise sheet.error(None, f"there is no {name}_SECTION. The file may be cut off.")
    timed = any(row.keyword == "TYPE" and "TW" in row.words[-1].upper() for row in sheet.rows[:20])
    if timed and "TIME_WINDOW" not in sections:
        raise sheet.error(None, "there is no TIME_WINDOW_SECTION. The file may be cut off.")
    return head, sections


def _parsed(
    sheet: BenchmarkText, head: dict[str, str], sections: Sections, count: int
) -> dict[str, Any]:
    """`vrplib` names no line in its errors and takes one spelling only, so it gets checked rows."""
    from vrplib.parse import parse_vrplib

    given = {row.keyword for row in sheet.rows} - set(sections)
    lines = [f"{name}: {value}" for name, value in head.items()]
    lines += [f"{name}: {sheet.setting(name)}" for name in _SETTINGS if name in given]
    full = head.get("EDGE_WEIGHT_FORMAT") == "FULL_MATRIX"
    for name, (heading, *rows) in sections.items():
        if name in _WIDTHS:
            table = [sheet.numbers(row, _WIDTHS[name] + 1) for row in rows]
            for node, (row, values) in enumerate(zip(rows, table, strict=True), 1):
                if values[0] != node:
                    raise sheet.error(row, f"node {node} is due here, not {values[0]:g}.")
            if len(rows) != count:
                raise sheet.error(heading, f"{count} nodes are needed, and it has {len(rows)}.")
        else:
            table = [sheet.numbers(row, len(row.words)) for row in rows]
        if name == "EDGE_WEIGHT" and full:  # its lines may break anywhere
            if (found := sum(map(len, table))) != count**2:
                raise sheet.error(heading, f"{count**2:,} weights are needed, not {found:,}.")
            table = np.reshape([value for row in table for value in row], (count, -1)).tolist()
        lines += [heading.keyword, *(" ".join(map(_spelt, values)) for values in table)]
    try:
        with warnings.catch_warnings(action="ignore"):
            return dict(parse_vrplib("\n".join(lines)))
    except (ValueError, RuntimeError, TypeError, IndexError) as error:
        raise sheet.error(None, f"its edge weights cannot be read: {error}") from None


def _spelt(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
