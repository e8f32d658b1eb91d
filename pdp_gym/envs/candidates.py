"""Decisions that are a choice among scored candidates: the moves of an idle vehicle, or the
vehicles for an order. An observation has a row of `CANDIDATE_COLUMNS` for each action."""

import math

from pdp_gym.core.events.decisions import pending_decision
from pdp_gym.core.events.pool import review_time
from pdp_gym.core.events.standby import stand_by
from pdp_gym.core.schedule.board import fleet_stats
from pdp_gym.core.schedule.insertion import best_in_route, open_vehicle
from pdp_gym.core.schedule.offers import offer_for
from pdp_gym.core.state.engine import Engine, cost_so_far, routing_of
from pdp_gym.core.state.world import NONE, OrderState, in_service
from pdp_gym.envs.buffers import Candidate, Episode
from pdp_gym.envs.orders import asked_order, give_order, insertion_of, rank
from pdp_policies._jit import FloatArray, IntArray, Records, deferred
from pdp_policies.rules.assignment.scored import describe_offer, rule_term
from pdp_policies.rules.scoring import CANDIDATE_COLUMNS, FEATURE_LIMIT
from pdp_policies.rules.standby.scored import (
    MOVE_PARAMETERS,
    describe_move,
    list_moves,
    listed_move,
    outlook_here,
    standby_for_move,
)

MOVE_CHOICES, OFFER_CHOICES = "choices of moves", "choices of offers"
_WIDTH, _FOR_MOVES = len(CANDIDATE_COLUMNS), len(MOVE_PARAMETERS)


@deferred(MOVE_CHOICES)
def show_moves(
    engine: Engine, params: FloatArray, candidates: Records[Candidate], mask: IntArray
) -> None:
    """Write the observation to `engine.work`, and fill in the candidates and the mask."""
    decision, work = pending_decision(engine), engine.work
    list_moves(decision, params[:_FOR_MOVES])
    here = outlook_here(decision)
    for choice in range(len(candidates)):
        move, own, out = listed_move(work, choice), candidates[choice], work[choice * _WIDTH :]
        own.vehicle, own.cost, own.price = decision.vehicle, 0.0, 0.0
        own.x, own.y, own.step, mask[choice] = move.x, move.y, move.step, move.is_possible
        for column in range(_WIDTH):
            out[column] = 0.0
        if mask[choice]:
            out[0], out[1] = 1.0, min(max(move.rule_score, -FEATURE_LIMIT), FEATURE_LIMIT)
            describe_move(decision, choice, here, out[2:])


@deferred(MOVE_CHOICES)
def make_move(engine: Engine, chosen: Candidate, choice: int, episode: Episode) -> None:
    route = engine.plan.routes[chosen.vehicle]
    before = cost_so_far(engine) + route.cost
    stand_by(engine, chosen.vehicle, standby_for_move(choice, chosen.x, chosen.y, chosen.step))
    episode.actor, episode.own_cost = chosen.vehicle, cost_so_far(engine) + route.cost - before


@deferred(OFFER_CHOICES)
def show_offers(
    engine: Engine, params: FloatArray, candidates: Records[Candidate], mask: IntArray
) -> None:
    """As `show_moves`, for the vehicles that the fixed rule likes best, in that order. No rule
    has a say on the orders that are known at the start: only the cheapest vehicle is offered."""
    world, plan, pickup, count = engine.world, engine.plan, 2 * asked_order(engine), 0
    routing, fleet, params = routing_of(engine), fleet_stats(world, plan), params[_FOR_MOVES:]
    is_running = world.clock.now > world.rules.start
    for vehicle in range(world.clock.opened):
        if in_service(world, plan, vehicle):
            where = best_in_route(world, plan, vehicle, pickup, math.inf, 0.0)
            if where.vehicle != NONE:
                term = rule_term(offer_for(routing, pickup, where, fleet), params)[0] * is_running
                count = rank(candidates, count, where, where.cost + term * world.rules.minute_cost)
    count = count if is_running else min(count, 1)
    if count == 0:
        where = open_vehicle(world, plan, pickup)
        count = rank(candidates, 0, where, where.cost)
    for index in range(len(candidates)):
        out, mask[index] = engine.work[index * _WIDTH :], index < count
        for column in range(_WIDTH):
            out[column] = 0.0
        if index < count:
            offer = offer_for(routing, pickup, insertion_of(candidates[index]), fleet)
            dearer = (candidates[index].price - candidates[0].price) / world.rules.minute_cost
            out[0], out[1] = 1.0, max(-dearer / rule_term(offer, params)[1], -FEATURE_LIMIT)
            describe_offer(offer, out[2:])


@deferred(OFFER_CHOICES)
def take_offer(engine: Engine, chosen: Candidate, episode: Episode) -> None:
    """As the router does, this holds an order that costs more than the policy's price for it."""
    world, request = engine.world, asked_order(engine)
    order, now = world.orders[request], world.clock.now
    episode.actor, episode.own_cost = NONE, 0.0
    if chosen.cost - world.rules.delay_cost * max(now - order.delay_from, 0.0) > order.price:
        order.review = review_time(world, engine.plan, request, chosen.vehicle)
        if order.review > now:
            order.state = OrderState.HELD
            return
    give_order(engine, chosen)
    episode.actor, episode.own_cost = chosen.vehicle, chosen.cost
