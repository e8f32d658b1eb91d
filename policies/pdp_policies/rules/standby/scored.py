"""An idle vehicle makes the move that a network scores highest."""

import math
from collections.abc import Mapping
from typing import Any

from pdp_policies._jit import FloatArray, Parameters, compiled, inlined, record, record_at
from pdp_policies.decisions.records import Decision, Move, Standby, straight_time
from pdp_policies.demand.forecast import response_time
from pdp_policies.rules.observation import CANDIDATE_FEATURES
from pdp_policies.rules.rule import standby_rule
from pdp_policies.rules.scoring import (
    INPUTS,
    MOVE_COUNT,
    Features,
    describe,
    limited,
    network_score,
    outlook_at,
    record_of,
    squash,
)
from pdp_policies.rules.standby.forecast import CATCH, forecast

_STAY, _DEPOT, _DEMAND, _FIRST_SECTOR = 0, 1, 2, 3
MOVE_PARAMETERS = {
    **forecast.parameters,
    "site_step": 0.2,
    "site_pause": 0.25,
    "for_forecast": 3.0,
    "for_depot": 0.0,
    "for_staying": 0.0,
}
"""Those of `forecast`; how long a vehicle drives or stays otherwise, in response times; and the
scores of doing as `forecast` does, of heading for the depot, and of staying."""
_NAMED = len(MOVE_PARAMETERS)
_MoveParameters, _forecast_rule = record_of("MoveParameters", MOVE_PARAMETERS), forecast.function
_MOVE_WIDTH = 8
_MOVES = INPUTS - MOVE_COUNT * _MOVE_WIDTH  # in `work`, after what the rule `forecast` writes


@record
class ListedMove:
    is_possible: float
    x: float
    y: float
    catch: float  # the calls that the vehicle could expect there
    worth: float  # by which the best site of a sector is found
    step: float
    is_rules_move: float
    rule_score: float


def imitating_standby(rule: Any, values: Mapping[str, float]) -> dict[str, float]:
    """The parameters with which this rule acts most like another, or like none."""
    if rule in ("forecast", "value", "scoring"):
        return {name: values.get(name, usual) for name, usual in MOVE_PARAMETERS.items()}
    usual = "for_staying" if rule is None else "for_forecast"
    usual = "for_depot" if rule in ("depot", "drift", "pulls") else usual
    return MOVE_PARAMETERS | {"for_forecast": 0.0} | {usual: MOVE_PARAMETERS["for_forecast"]}


@inlined
def listed_move(work: FloatArray, choice: int) -> ListedMove:
    """One of the moves that `list_moves` has written."""
    return record_at(work, _MOVES + choice * _MOVE_WIDTH, ListedMove)


@inlined
def _sector(dx: float, dy: float) -> int:
    third = 1 if 3 * dx * dx < dy * dy else 0 if dx > 0.0 else 2
    return _FIRST_SECTOR + third + 3 * (dy < 0.0)


@compiled
def list_moves(decision: Decision, params: FloatArray) -> None:
    """Write the `MOVES` to `decision.work`. A site's worth is the calls that the vehicle could
    expect there, less a share for the way; where it can expect none, the nearest is best."""
    own, unit = record_at(params, 0, _MoveParameters), response_time(decision)
    answer, work, cells = _forecast_rule(decision, own), decision.work, decision.cells
    for choice in range(MOVE_COUNT):
        move = listed_move(work, choice)
        move.is_possible = move.worth = move.is_rules_move = move.rule_score = 0.0
        move.x, move.y, move.step = decision.x, decision.y, max(own.site_step, 0.02) * unit
        move.catch = work[CATCH + len(cells)] if len(cells) else 0.0
    stay, depot = listed_move(work, _STAY), listed_move(work, _DEPOT)
    stay.is_possible, stay.step = 1.0, max(own.site_pause, 0.02) * unit
    depot.is_possible, depot.x, depot.y = not decision.at_depot, decision.depot_x, decision.depot_y
    stay.rule_score = own.for_staying + own.for_depot * decision.at_depot
    depot.rule_score = own.for_depot
    usual = stay if answer.move == Move.STAY else listed_move(work, _DEMAND)
    usual.is_possible, usual.is_rules_move = 1.0, 1.0
    usual.rule_score += own.for_forecast
    usual.step = answer.step if answer.step < math.inf else usual.step
    if answer.move != Move.STAY:
        usual.x, usual.y = answer.x, answer.y
    for index in range(len(cells)):
        cell, catch = cells[index], work[CATCH + index]
        dx, dy = cell.x - decision.x, cell.y - decision.y
        way, move = straight_time(decision, dx, dy) / unit, listed_move(work, _sector(dx, dy))
        if cell.x == usual.x and cell.y == usual.y:
            usual.catch = catch if answer.move != Move.STAY else usual.catch
        elif way > 0.05 and (catch + 1e-9) / (1.0 + 0.5 * way) > move.worth:
            move.is_possible, move.worth = 1.0, (catch + 1e-9) / (1.0 + 0.5 * way)
            move.x, move.y, move.catch = cell.x, cell.y, catch


@compiled
def outlook_here(decision: Decision) -> tuple[float, ...]:
    return outlook_at(decision, decision.x, decision.y, 0.0)


@compiled
def describe_move(decision: Decision, choice: int, here: tuple[float, ...], out: Any) -> None:
    """Write the `CANDIDATE_FEATURES` of a listed move. `here` is from `outlook_here`."""
    move, stay = listed_move(decision.work, choice), listed_move(decision.work, _STAY)
    way = straight_time(decision, move.x - decision.x, move.y - decision.y)
    describe(decision, here, outlook_at(decision, move.x, move.y, way) if choice else here, out)
    row, unit = record_at(out, 0, Features), response_time(decision)
    row.is_stay, row.is_depot, row.is_rules_move = (
        choice == _STAY,
        choice == _DEPOT,
        move.is_rules_move,
    )
    row.driving, row.free_in_after = limited(way / (4 * unit)), squash(way, 2 * unit)
    row.shift_left = squash(min(decision.shift_end - decision.now, 100 * unit), 5 * unit)
    row.spare = squash(min(decision.slack, 100 * unit), 2 * unit)
    row.way_home = squash(decision.home_travel, unit)
    row.catch_before = squash(stay.catch, 1.0)
    row.catch_gain = squash(move.catch - stay.catch, 0.3)
    if way > 0.0:  # for each unit of the way, at its start
        dx, dy = decision.x - decision.depot_x, decision.y - decision.depot_y
        outward = (dx * (move.x - decision.x) + dy * (move.y - decision.y)) * decision.pace / way
        away = math.sqrt(dx * dx + dy * dy)
        row.way_home_added = outward / away if away > 0.0 else 1.0


@inlined
def standby_for_move(choice: int, x: float, y: float, step: float) -> Standby:
    move = Move.STAY if choice == _STAY else Move.TO_DEPOT if choice == _DEPOT else Move.TO_PLACE
    return Standby(move, x, y, step)


@standby_rule(parameters=MOVE_PARAMETERS, outputs=1, inputs=CANDIDATE_FEATURES, uses_forecast=True)
def scored_move(decision: Decision, params: Parameters) -> Standby:
    """The moves are those of `PDPStandby-v1`."""
    list_moves(decision, params[:_NAMED])
    work, here, best, most = decision.work, outlook_here(decision), 0, -math.inf
    for choice in range(MOVE_COUNT):
        if listed_move(work, choice).is_possible:
            describe_move(decision, choice, here, work[INPUTS:])
            score = listed_move(work, choice).rule_score + network_score(params[_NAMED:], work)
            if score > most:
                best, most = choice, score
    move = listed_move(work, best)
    return standby_for_move(best, move.x, move.y, move.step)
