"""A formula scores each site, and the idle vehicle takes a step toward the best.

The sites are the vehicle's own place, the depot, and the cells of the forecast if the formula reads
that. Today's busiest pickup places stand in if there is none, or if it only reads `share_to_win`.
"""

import math

from pdp_policies._jit import FloatArray, Parameters, inlined, part
from pdp_policies.common.geography import Point
from pdp_policies.decisions.records import WORK_SIZE, Decision, Move, Standby
from pdp_policies.demand.cells import MOST_CELLS
from pdp_policies.demand.forecast import nearness, response_time
from pdp_policies.demand.sites import RANKED_SITES
from pdp_policies.formulas.inputs import INPUTS, mask
from pdp_policies.formulas.interpreter import REGISTERS, reads, run
from pdp_policies.rules.formula_inputs import time_of_day
from pdp_policies.rules.rule import Rule
from pdp_policies.rules.standby.forecast import CATCH, forecast, rate_cells, shift_ending
from pdp_policies.rules.standby.hotspots import WORTH, rate_sites

UNIT_WITHOUT_FORECAST = 0.04  # of the day
_SETTINGS = {
    name: forecast.parameters[name]
    for name in ["reach", "lead", "horizon", "crowd", "step", "pause"]
}
_PROGRAM = len(_SETTINGS)
_HERE, _DEPOT, _FIRST_SITE = range(3)
(
    _TRAVEL, _TO_DEPOT, _IS_HERE, _IS_DEPOT, _DAY_LENGTH, _TIME_OF_DAY,
    _IDLE_AT_DEPOT, _SHARE_TO_WIN, _RESPONSE_TIME, _SHIFT_ENDING, _CALLS_TO_WIN,
) = range(REGISTERS, REGISTERS + len(INPUTS["standby"]))  # fmt: skip
_X, _Y = 0, 1  # registers, which hold the sites' places until the formula runs
_TODAY, _FORECAST = mask("standby", "share_to_win"), mask("standby", source="forecast")
_WINS, _HOME = mask("standby", "calls_to_win"), mask("standby", "to_depot")
_WAY, _VEHICLE = mask("standby", "travel"), mask("standby", "time_of_day idle_at_depot")
_ROWS = _CALLS_TO_WIN + 1
assert _ROWS * (_FIRST_SITE + MOST_CELLS) <= WORK_SIZE


@inlined
def _place(decision: Decision, column: int, by_cells: bool) -> tuple[float, float]:
    if column < _FIRST_SITE:
        return (decision.depot_x, decision.depot_y) if column else (decision.x, decision.y)
    if by_cells:
        return decision.cells[column - _FIRST_SITE].x, decision.cells[column - _FIRST_SITE].y
    site = decision.sites[decision.sites[column - _FIRST_SITE].by_rank]
    return site.x, site.y


@inlined
def _fill(work: FloatArray, row: int, columns: int, value: float) -> None:
    values = part(work, row * columns, (row + 1) * columns)
    for column in range(columns):
        values[column] = value


@inlined
def _show_drives(
    decision: Decision, table: FloatArray, row: int, columns: int, origin: int
) -> None:
    xs, ys, times = table[_X * columns :], table[_Y * columns :], table[row * columns :]
    x, y = xs[origin], ys[origin]
    for column in range(columns):
        times[column] = math.sqrt((xs[column] - x) ** 2 + (ys[column] - y) ** 2) * decision.pace


@inlined
def _borrowed(
    decision: Decision, place: Point, by_cells: bool, rated: FloatArray, reach: float
) -> float:
    """For a place that is not among the rated: the nearest one's value, as far as it is near."""
    least, value = math.inf, 0.0
    for index in range(len(rated)):
        x, y = _place(decision, _FIRST_SITE + index, by_cells)
        apart = (x - place[0]) ** 2 + (y - place[1]) ** 2
        if apart < least:
            least, value = apart, rated[index]
    return value * nearness(least * (decision.pace / reach) ** 2)


@inlined
def _show_calls_to_win(
    decision: Decision, row: FloatArray, params: Parameters, unit: float
) -> None:
    reach, horizon = max(params.reach, 0.01) * unit, max(params.horizon, 0.01) * unit
    count = rate_cells(decision, reach, max(params.lead, 0) * unit, horizon, max(params.crowd, 0))
    catch, depot = decision.work[CATCH:], (decision.depot_x, decision.depot_y)
    row[_HERE] = catch[count]
    row[_DEPOT] = _borrowed(decision, depot, len(decision.cells) > 0, catch[:count], reach)
    for cell in range(count):
        row[_FIRST_SITE + cell] = catch[cell]


@inlined
def _show_share_to_win(
    decision: Decision, row: FloatArray, params: Parameters, unit: float, by_cells: bool
) -> None:
    reach, sites = max(params.reach, 0.01) * unit, decision.sites
    count, worth, total = min(len(sites), RANKED_SITES), decision.work[WORTH:], 0.0
    rate_sites(decision, reach, max(params.crowd, 0.0), decision.supply[:0], True)
    for rank in range(count):
        total += math.sqrt(sites[sites[rank].by_rank].weight * sites[sites[rank].by_rank].calls)
    scale = 1.0 / total if count else 0.0
    row[_HERE] = scale * worth[RANKED_SITES]
    for column in range(_DEPOT, len(row)):
        if by_cells or column == _DEPOT:
            place = _place(decision, column, by_cells)
            row[column] = scale * _borrowed(decision, place, False, worth[:count], reach)
        else:
            row[column] = scale * worth[column - _FIRST_SITE]


@inlined
def _idle_at_depot(decision: Decision) -> float:
    count = 0
    for index in range(len(decision.fleet)):
        other = decision.fleet[index]
        count += (
            other.active & other.at_depot & (other.stops_left == 0) & (index != decision.vehicle)
        )
    return float(count)


@inlined
def _best_site(
    decision: Decision, program: FloatArray, columns: int, by_cells: bool, unit: float
) -> int:
    """Fill in the inputs that need no rating, and run the formula."""
    table = part(decision.work, WORK_SIZE - _ROWS * columns, WORK_SIZE)
    for column in range(columns):
        x, y = _place(decision, column, by_cells)
        table[_X * columns + column], table[_Y * columns + column] = x, y
        table[_IS_HERE * columns + column] = column == _HERE
        table[_IS_DEPOT * columns + column] = column == _DEPOT
    if reads(program, _WAY):
        _show_drives(decision, table, _TRAVEL, columns, _HERE)
    if reads(program, _HOME):
        _show_drives(decision, table, _TO_DEPOT, columns, _DEPOT)
    if reads(program, _VEHICLE):
        _fill(table, _TIME_OF_DAY, columns, time_of_day(decision))
        _fill(table, _IDLE_AT_DEPOT, columns, _idle_at_depot(decision))
    _fill(table, _DAY_LENGTH, columns, decision.day_end - decision.day_start)
    if reads(program, _FORECAST):
        _fill(table, _RESPONSE_TIME, columns, unit)
        _fill(table, _SHIFT_ENDING, columns, shift_ending(decision, unit))

    start = run(program, table, columns)
    scores, best, most = part(table, start, start + columns), _HERE, -math.inf
    for column in range(columns):
        if scores[column] > most:
            best, most = column, scores[column]
    return best


@inlined
def _heading(
    decision: Decision, params: Parameters, best: int, by_cells: bool, unit: float
) -> Standby:
    if best == _HERE or (best == _DEPOT and decision.at_depot):
        return Standby(Move.STAY, 0.0, 0.0, max(params.pause, 0.02) * unit)
    x, y = _place(decision, best, by_cells)
    move = Move.TO_DEPOT if best == _DEPOT else Move.TO_PLACE
    return Standby(move, x, y, max(params.step, 0.02) * unit)


@inlined
def by_formula(decision: Decision, params: Parameters) -> Standby:
    """Of equal scores the first wins, so the vehicle then stays; NaN never wins. The parameters are
    those of the rule `forecast`. Without a forecast, their unit is 4% of the day."""
    program = part(params, _PROGRAM, len(params))
    unit = UNIT_WITHOUT_FORECAST * (decision.day_end - decision.day_start)
    if not reads(program, _FORECAST | _TODAY):
        # The compiler then knows the columns, and needs no loops over them.
        best = _best_site(decision, program, _FIRST_SITE, False, unit)
        return _heading(decision, params, best, False, unit)
    by_cells = reads(program, _FORECAST) and len(decision.cells) > 0
    unit = response_time(decision) if by_cells else unit
    sites = len(decision.cells) if by_cells else min(len(decision.sites), RANKED_SITES)
    columns = _FIRST_SITE + sites
    # The rating of sites uses the start of the work space. So it goes first, into the last rows.
    table = decision.work[WORK_SIZE - _ROWS * columns :]
    if reads(program, _WINS):
        _show_calls_to_win(decision, table[_CALLS_TO_WIN * columns :], params, unit)
    if reads(program, _TODAY):
        row = table[_SHARE_TO_WIN * columns : (_SHARE_TO_WIN + 1) * columns]
        _show_share_to_win(decision, row, params, unit, by_cells)
    best = _best_site(decision, program, columns, by_cells, unit)
    return _heading(decision, params, best, by_cells, unit)


# `standby_rule` would leave it to the compiler, which finds this rule too long to inline. All of a
# `Decision` would then be made and copied, and that takes as long as a formula of 30 nodes.
formula = Rule(by_formula, _SETTINGS, role="standby", uses_formula=True)
