"""The idle vehicles near each of the busiest sites.

One counts by its nearness, 1 / (1 + distance²), and by how soon it is free, 1 / (1 + wait²). The
distance is in units of a reach, and the wait in units of three.

Summing a large fleet at each decision would take most of a day's time. So `Decision.supply` keeps
the sums, with their slopes in time, and a log of the vehicles that have changed. After a time t,
in the wait's units, such an estimate is off by at most a share t² of the true sum.
"""

from typing import Annotated

from pdp_policies._jit import FloatArray, compiled, dtype_of, inlined, record, record_at
from pdp_policies.decisions.records import Decision, FleetVehicle
from pdp_policies.demand.sites import RANKED_SITES

PLACES, _BATCH = RANKED_SITES + 8, 128
_ByPlace = Annotated[FloatArray, ("f8", PLACES)]
_BySource = Annotated[FloatArray, ("f8", _BATCH + 4)]
_Fraction = tuple[float, float]
_LONGEST = 0.25  # that an estimate is used, in the wait's units


@record
class Sheet:
    """Scratch space: some places, and the weighted sources that they are near."""

    x: _ByPlace
    y: _ByPlace
    total: _ByPlace
    from_x: _BySource
    from_y: _BySource
    weight: _BySource
    free_at: _BySource


@record
class _Table:
    """The sums for deciding vehicles of one pace. Its places are measured from its origin."""

    x: _ByPlace
    y: _ByPlace
    total: _ByPlace
    slope: _ByPlace
    site: _ByPlace
    scale: float  # from distances to reaches; 0 while it is not in use
    patience: float  # the wait's unit
    origin_x: float
    origin_y: float
    time: float
    changes: float  # of the log, that it holds


@record
class _Log:
    """The latest changes, in a ring: an idle vehicle that is added, or taken away."""

    x: _BySource
    y: _BySource
    free_at: _BySource
    sign: _BySource
    changes: float


_SHEET_SIZE, _TABLE_SIZE, _LOG_SIZE = (dtype_of(one).itemsize // 8 for one in (Sheet, _Table, _Log))
SUPPLY_SIZE = _LOG_SIZE + 4 * _TABLE_SIZE


@inlined
def _is_idle(vehicle: FleetVehicle) -> bool:
    return vehicle.active > vehicle.stops_left


@inlined
def log_change(supply: FloatArray, vehicle: FleetVehicle, sign: float) -> None:
    """Call this with -1 before a vehicle changes, and with 1 after."""
    if _is_idle(vehicle):
        log = record_at(supply, 0, _Log)
        at, log.changes = int(log.changes) % _BATCH, log.changes + 1
        log.x[at], log.y[at], log.free_at[at] = vehicle.x, vehicle.y, vehicle.free_at
        log.sign[at] = sign


@inlined
def _source(sheet: Sheet, at: int) -> tuple[float, float, float]:
    return sheet.from_x[at], sheet.from_y[at], sheet.weight[at]


@inlined
def _nearness(source: tuple[float, float, float], x: float, y: float) -> _Fraction:
    return source[2], 1.0 + (x - source[0]) * (x - source[0]) + (y - source[1]) * (y - source[1])


@inlined
def _sum(one: _Fraction, other: _Fraction) -> _Fraction:
    return one[0] * other[1] + other[0] * one[1], one[1] * other[1]


@compiled
def sum_nearness(sheet: Sheet, sources: int, places: int) -> None:
    """Set each place's total to the weighted nearness of the sources. Four of them share one
    division, and the processor takes several places at once."""
    for at in range(sources, sources + 3):
        sheet.from_x[at] = sheet.from_y[at] = sheet.weight[at] = 0.0
    for place in range(PLACES):
        sheet.total[place] = 0.0
    for at in range(0, min(sources, _BATCH), 4):
        a, b = _source(sheet, at), _source(sheet, at + 1)
        c, d = _source(sheet, at + 2), _source(sheet, at + 3)
        for place in range(min(places, PLACES)):
            x, y = sheet.x[place], sheet.y[place]
            first = _sum(_nearness(a, x, y), _nearness(b, x, y))
            above, below = _sum(first, _sum(_nearness(c, x, y), _nearness(d, x, y)))
            sheet.total[place] += above / below


@compiled
def _add(table: _Table, sheet: Sheet, count: int, with_slopes: bool) -> None:
    """Add the vehicles on the sheet, whose weights are their signs."""
    origin_x, origin_y, scale, now = table.origin_x, table.origin_y, table.scale, table.time
    haste = 1.0 / table.patience
    for at in range(min(count, _BATCH)):
        sheet.from_x[at] = (sheet.from_x[at] - origin_x) * scale
        sheet.from_y[at] = (sheet.from_y[at] - origin_y) * scale
        wait = max(sheet.free_at[at] - now, 0.0) * haste
        soon = 1.0 / (1.0 + wait * wait)
        sheet.weight[at], sheet.free_at[at] = sheet.weight[at] * soon, 2.0 * wait * soon
    sum_nearness(sheet, count, RANKED_SITES)
    for place in range(PLACES):
        table.total[place] += sheet.total[place]
    if with_slopes:
        for at in range(min(count, _BATCH)):
            sheet.weight[at] *= sheet.free_at[at]
        sum_nearness(sheet, count, RANKED_SITES)
        for place in range(PLACES):
            table.slope[place] += sheet.total[place]


@inlined
def _count_anew(decision: Decision, table: _Table, sheet: Sheet, is_kept: bool) -> None:
    sites, fleet = decision.sites, decision.fleet
    table.origin_x, table.origin_y, table.time = decision.x, decision.y, decision.now
    for at in range(PLACES):
        index = sites[at].by_rank if at < min(len(sites), RANKED_SITES) else sites[0].by_rank
        sheet.x[at] = table.x[at] = (sites[index].x - decision.x) * table.scale
        sheet.y[at] = table.y[at] = (sites[index].y - decision.y) * table.scale
        table.site[at], table.total[at], table.slope[at] = index, 0.0, 0.0
    for first in range(0, len(fleet), _BATCH):
        count = 0
        for index in range(first, min(first + _BATCH, len(fleet))):
            other = fleet[index]
            sheet.from_x[count], sheet.from_y[count] = other.x, other.y
            sheet.weight[count], sheet.free_at[count] = 1.0, other.free_at
            count += _is_idle(other)
        _add(table, sheet, count, is_kept)


@inlined
def _catch_up(decision: Decision, table: _Table, sheet: Sheet, log: _Log) -> bool:
    """Put the table's sites in the order of their ranks, and add the changes that it lacks.
    Returns False if it is too old for that."""
    count, age = int(log.changes - table.changes), (decision.now - table.time) / table.patience
    if count > _BATCH or not 0.0 <= age <= _LONGEST:
        return False
    for rank in range(min(len(decision.sites), RANKED_SITES)):
        at = rank
        while table.site[at] != decision.sites[rank].by_rank:
            at += 1
            if at == RANKED_SITES:
                return False
        if at > rank:
            for row in (table.x, table.y, table.total, table.slope, table.site):
                row[rank], row[at] = row[at], row[rank]
    for at in range(count):
        entry = (int(table.changes) + at) % _BATCH
        sheet.from_x[at], sheet.from_y[at] = log.x[entry], log.y[entry]
        sheet.weight[at], sheet.free_at[at] = log.sign[entry], log.free_at[entry]
    if count:
        for at in range(PLACES):
            sheet.x[at], sheet.y[at] = table.x[at], table.y[at]
        _add(table, sheet, count, True)
    return True


@inlined
def _table_for(supply: FloatArray, scale: float, patience: float) -> int:
    """Where it lies, or where there is room for it; 0 if nowhere."""
    for at in range(_LOG_SIZE, len(supply), _TABLE_SIZE):
        table = record_at(supply, at, _Table)
        if table.scale == 0.0 or (table.scale == scale and table.patience == patience):
            return at
    return 0


@inlined
def _show_others(decision: Decision, table: _Table, sheet: Sheet, age: float) -> None:
    """From the table to the sheet, without the deciding vehicle."""
    x, y = (decision.x - table.origin_x) * table.scale, (decision.y - table.origin_y) * table.scale
    own_x, own_y, weight = x, y, 0.0
    if 0 <= decision.vehicle < len(decision.fleet):
        own = decision.fleet[decision.vehicle]
        own_x = (own.x - table.origin_x) * table.scale
        own_y = (own.y - table.origin_y) * table.scale
        wait = max(own.free_at - table.time, 0.0) / table.patience
        soon = 1.0 / (1.0 + wait * wait)
        weight = soon * (1.0 + age * 2.0 * wait * soon) if _is_idle(own) else 0.0
    for at in range(PLACES):
        above, below = _nearness((own_x, own_y, weight), table.x[at], table.y[at])
        sheet.x[at], sheet.y[at] = table.x[at] - x, table.y[at] - y
        sheet.total[at] = table.total[at] + age * table.slope[at] - above / below


@compiled
def count_rivals(decision: Decision, reach: float, supply: FloatArray, anew: bool) -> float:
    """Write the busiest sites to the sheet in `work`, in reaches from the vehicle, with the other
    idle vehicles near each as its total. Returns the share by which those may be off. That is 0
    with an empty `supply`, or if they are counted `anew`. There must be a site."""
    sheet = record_at(decision.work, 0, Sheet)
    scale, patience = decision.pace / reach, 3 * reach
    at = _table_for(supply, scale, patience)
    table = record_at(supply, at, _Table) if at else record_at(decision.work, _SHEET_SIZE, _Table)
    is_current = False
    if at:
        log = record_at(supply, 0, _Log)
        is_current = not anew and table.scale != 0.0 and _catch_up(decision, table, sheet, log)
        table.changes = log.changes
    if not is_current:
        table.scale, table.patience = scale, patience
        _count_anew(decision, table, sheet, at > 0)
    age = (decision.now - table.time) / patience
    _show_others(decision, table, sheet, age)
    return age * age
