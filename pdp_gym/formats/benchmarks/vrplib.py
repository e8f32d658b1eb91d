"""Files of VRPLIB, and Solomon's (1987): orders that are loaded at one depot, with a stop each."""

import dataclasses
import math
import re

import numpy as np

from pdp_gym.formats.benchmarks.solomon import solomon_table, tenths
from pdp_gym.formats.drafts import Draft
from pdp_gym.formats.options import ReadOptions
from pdp_gym.formats.roads.matrix import clear_diagonal
from pdp_gym.formats.text.words import BenchmarkText, TextRow
from pdp_gym.model.settings import MAX_PLACES
from pdp_gym.model.towns import HOUR, Town
from pdp_policies.common.errors import InputError

_WIDTHS = {"NODE_COORD": 2, "DEMAND": 1, "TIME_WINDOW": 2, "SERVICE_TIME": 1, "RELEASE_TIME": 1}
_OTHERS = ("EDGE_WEIGHT", "DEPOT", "DISPLAY_DATA")
_HARMLESS = r"NAME|COMMENT|DIMENSION|CAPACITY|SERVICE_TIME|(MAX_)?VEHICLES|\w+_TYPE|BEST\w*|OPT\w*"
_LIMITS = r"MAX|LIMIT|DIST|DURATION|LENGTH|RANGE|COST"
_ROUNDING = {"EUC_2D": np.abs, "EXACT_2D": np.abs, "FLOOR_2D": np.floor, "CEIL_2D": np.ceil}
_TYPES = ("CVRP", "ACVRP", "VRPTW", "CVRPTW", "DCVRP", "DVRP")
_MAXIMA = {"VEHICLES_MAX_DISTANCE": "max_distance", "VEHICLES_MAX_DURATION": "max_duration"}
_MAXIMA |= {"MAX_DISTANCE": "max_distance", "MAX_DURATION": "max_duration"}
_SOLVED = f"We solve {', '.join(_TYPES)}, with the limits DISTANCE, {', '.join(_MAXIMA)}."
Sections = dict[str, list[TextRow]]


def read_vrplib(sheet: BenchmarkText, options: ReadOptions) -> Draft:
    """The static day; or with a seed, the day in waves that the competition draws from it."""
    size = sheet.setting("DIMENSION")
    if size % 1 or not 2 <= size <= MAX_PLACES:
        raise sheet.error(None, f"DIMENSION must be 2 to {MAX_PLACES:,} nodes, not {size:g}.")
    head, sections = _split(sheet)
    count = int(size)
    data = {name: _table(sheet, sections[name], count) for name in _WIDTHS if name in sections}
    rows = sections.get("DEPOT", [])
    depots = [node for row in rows[1:] for node in sheet.numbers(row) if node != -1]
    if rows and depots != [1]:
        raise sheet.error(rows[0], "there must be one depot, which is node 1.")
    places, kind = data.get("NODE_COORD", np.zeros((count, 2))), head["EDGE_WEIGHT_TYPE"]
    if kind == "EXPLICIT":
        times = _weights(sheet, sections["EDGE_WEIGHT"], head.get("EDGE_WEIGHT_FORMAT", ""), count)
    else:
        times = _ROUNDING[kind](np.hypot(*(axis[:, None] - axis for axis in places.T)))
    if kind == "EUC_2D":  # as CVRPLIB's solutions count them
        times = tenths(times) if "TIME_WINDOW" in sections else np.floor(times + 0.5)
    service = sheet.setting("SERVICE_TIME") if "SERVICE_TIME" in head else 0
    services = np.append(0, np.broadcast_to(data.get("SERVICE_TIME", service), count)[1:])
    endless = np.tile([0, times.max(1).sum() + services.sum() + 1], (count, 1))
    capacity = sheet.setting("CAPACITY") if "CAPACITY" in head else math.inf
    town = Town(places, data["DEMAND"], data.get("TIME_WINDOW", endless), services, times, capacity)
    lines = [row.line for row in sections.get("TIME_WINDOW", sections["DEMAND"])[2:]]
    draft = _draft(town, lines, options.day_seed)
    # In CVRPLIB's files without windows, DISTANCE counts the service times too.
    maxima = {"DISTANCE": "max_distance" if "TIME_WINDOW" in data else "max_duration"} | _MAXIMA
    limits = {ours: sheet.setting(name) for name, ours in maxima.items() if name in head}
    draft.settings["fleet"] = dataclasses.replace(draft.settings["fleet"], **limits)
    if "RELEASE_TIME" in data and options.day_seed is None:
        draft.columns["pickup_open"] = data["RELEASE_TIME"][1:]
    return draft


def read_solomon_day(sheet: BenchmarkText, options: ReadOptions) -> Draft:
    capacity, table, lines = solomon_table(sheet)
    times = tenths(np.linalg.norm(table[:, None, 1:3] - table[:, 1:3], axis=2))
    town = Town(table[:, 1:3], table[:, 3], table[:, 4:6], table[:, 6], times, capacity)
    return _draft(town, lines[1:], options.day_seed)


def _draft(town: Town, lines: list[int], day_seed: int | None) -> Draft:
    customers = np.arange(1, len(town.loads))
    if day_seed is None:
        orders, settings = town.orders(town.windows[0, 0], *[customers] * 4), town.settings
    elif town.windows[0, 1] <= HOUR:
        raise InputError(
            f"waves are {HOUR:,.0f} seconds apart, and its day ends at {town.windows[0, 1]:g}. "
            "Leave out --day-seed."
        )
    else:
        orders, settings = town.draw(day_seed), town.wave_settings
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
        elif sections and not re.fullmatch(r"[A-Z]+(_[A-Z]+)+|TYPE|DISTANCE|" + _HARMLESS, name):
            rows.append(row)
        elif _is_another_problem(row):
            raise sheet.error(row, f"{' '.join(row.words)} is another problem. {_SOLVED}")
        else:
            head[name] = row.words[-1].upper()
    setting, kind = sheet.rows[sheet.find("EDGE_WEIGHT_TYPE")], head.get("EDGE_WEIGHT_TYPE")
    if not (explicit := kind == "EXPLICIT") and kind not in _ROUNDING:
        raise sheet.error(setting, f"we read EXPLICIT, {', '.join(_ROUNDING)}, and not {kind}.")
    windows = ["TIME_WINDOW"] * ("TW" in head.get("TYPE", ""))
    for name in ("DEMAND", "EDGE_WEIGHT" if explicit else "NODE_COORD", *windows):
        if name not in sections:
            raise sheet.error(None, f"there is no {name}_SECTION. The file may be cut off.")
    return head, sections


def _is_another_problem(setting: TextRow) -> bool:
    if (name := setting.keyword) == "TYPE":
        return setting.words[-1].upper() not in _TYPES
    is_known = name in ("DISTANCE", *_MAXIMA) or re.fullmatch(_HARMLESS, name)
    return bool(re.search(_LIMITS, name)) and not is_known


def _table(sheet: BenchmarkText, section: list[TextRow], count: int) -> np.ndarray:
    """A section with a row for each node, without the nodes' numbers."""
    heading, *rows = section
    table = sheet.nodes(rows, 1 + _WIDTHS[heading.keyword.removesuffix("_SECTION")], first=1)
    if len(rows) != count:
        raise sheet.error(heading, f"{count} nodes are needed, and it has {len(rows)}.")
    return table[:, 1:].squeeze()


def _weights(sheet: BenchmarkText, section: list[TextRow], form: str, count: int) -> np.ndarray:
    """A full matrix, or any of TSPLIB's triangles. Their lines may break anywhere."""
    heading, *rows = section
    triangle = re.fullmatch(r"(LOWER|UPPER)(_DIAG)?_(ROW|COL)", form)
    if not triangle and form != "FULL_MATRIX":
        raise sheet.error(heading, "its EDGE_WEIGHT_FORMAT must be FULL_MATRIX, LOWER_ROW or such.")
    given = np.ones((count, count), bool)
    if triangle:  # the columns of one triangle are the rows of the other
        given = np.tril(given, 0 if triangle[2] else -1)
        given = given if (triangle[1] == "LOWER") == (triangle[3] == "ROW") else given.T
    values = [value for row in rows for value in sheet.numbers(row)]
    if len(values) != given.sum():
        raise sheet.error(heading, f"{given.sum():,} weights are needed, not {len(values):,}.")
    weights = np.zeros((count, count))
    weights[given] = values
    clear_diagonal(weights, sheet.path)
    return weights + weights.T if triangle else weights
