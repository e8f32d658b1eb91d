"""The decisions about an order: who gets it, and what its price is."""

import math

from pdp_gym.core.events.pool import lose, review_time
from pdp_gym.core.events.prices import open_order
from pdp_gym.core.schedule.board import all_in_reach, fleet_stats
from pdp_gym.core.schedule.insertion import best_in_route, cheapest, open_vehicle
from pdp_gym.core.schedule.offers import offer_for
from pdp_gym.core.schedule.plan import insert, plan_cost
from pdp_gym.core.state.containers import SET_WIDTH
from pdp_gym.core.state.engine import Engine, Status, routing_of
from pdp_gym.core.state.world import EPS, NONE, Insertion, OrderState, in_service, leg
from pdp_gym.envs.buffers import Candidate
from pdp_policies._jit import IntArray, Records, deferred, inlined, lowest_bit
from pdp_policies.rules.fleet_observation import (
    OFFER_OBSERVATION_NAMES,
    ORDER_OBSERVATION_NAMES,
    observe_offer,
    observe_order,
)
from pdp_policies.rules.wave_observation import observe_wave

ORDER_SIZE, OFFER_SIZE = len(ORDER_OBSERVATION_NAMES), len(OFFER_OBSERVATION_NAMES)
ORDER_DECISIONS = "order decisions"
_OPEN_SHARE = 0.75  # of its trip: what an open order counts for, so that holding it gains nothing
_PRICE_RANGE = 4.0  # an action's range, as natural logarithms of the price to each side


@inlined
def asked_order(engine: Engine) -> int:
    return engine.world.pool[engine.control.cursor - 1]


@inlined
def rank(candidates: Records[Candidate], count: int, where: Insertion, price: float) -> int:
    """Put an insertion among the few of the lowest price, and return their number."""
    index = count
    while index and candidates[index - 1].price > price + EPS:
        if index < len(candidates):
            candidates[index] = candidates[index - 1]
        index -= 1
    if index < len(candidates):
        new = candidates[index]
        new.cost, new.vehicle, new.before_pickup, new.before_delivery = where
        new.price = price
    return min(count + 1, len(candidates))


@inlined
def insertion_of(chosen: Candidate) -> Insertion:
    return Insertion(chosen.cost, chosen.vehicle, chosen.before_pickup, chosen.before_delivery)


@inlined
def give_order(engine: Engine, chosen: Candidate) -> None:
    pickup = 2 * asked_order(engine)
    insert(engine.world, engine.plan, pickup, insertion_of(chosen))
    engine.plan.links[pickup].pinned = 1


@deferred(ORDER_DECISIONS)
def show_order(engine: Engine, candidates: Records[Candidate], mask: IntArray) -> None:
    """Write the observation to `engine.work`, and fill in the candidates, if any, and the mask."""
    world, plan, request, count = engine.world, engine.plan, asked_order(engine), 0
    order = open_order(engine, request)
    observe_order(order, engine.work)
    if len(candidates) == 0:
        observe_wave(order, engine.work[ORDER_SIZE:])
        return
    control = engine.control
    if control.offered_by != NONE:
        places = control.offered_pickup, control.offered_delivery
        where = Insertion(control.offered_cost, control.offered_by, places[0], places[1])
        count = rank(candidates, 0, where, where.cost)
    for first in range(0, world.clock.opened, SET_WIDTH):
        near = all_in_reach(world, plan, first, 2 * request)
        while near:
            vehicle, near = first + lowest_bit(near), near & (near - 1)
            if vehicle > control.offered_by and in_service(world, plan, vehicle):
                bound = candidates[count - 1].cost if count == len(candidates) else math.inf
                where = best_in_route(world, plan, vehicle, 2 * request, bound, 0.0)
                if where.vehicle != NONE:
                    count = rank(candidates, count, where, where.cost)
    if count == 0:
        where = open_vehicle(world, plan, 2 * request)
        count = rank(candidates, 0, where, where.cost)
    routing, fleet = routing_of(engine), fleet_stats(world, plan)
    for index in range(len(candidates)):
        out, mask[index] = engine.work[ORDER_SIZE + index * OFFER_SIZE :], index < count
        for column in range(OFFER_SIZE):
            out[column] = 0.0
        if index < count:
            where, route = insertion_of(candidates[index]), plan.routes[candidates[index].vehicle]
            offer = offer_for(routing, 2 * request, where, fleet)
            observe_offer(offer, not route.used | route.length, out)
    mask[-2] = review_time(world, plan, request, candidates[0].vehicle) > world.clock.now
    mask[-1] = 1


@deferred(ORDER_DECISIONS)
def assign(engine: Engine, candidates: Records[Candidate], mask: IntArray, action: int) -> None:
    """An action that the mask rules out takes the cheapest vehicle."""
    world, plan, request = engine.world, engine.plan, asked_order(engine)
    action, order = action if mask[action] else 0, world.orders[request]
    if action < len(candidates):
        give_order(engine, candidates[action])
    elif action == len(candidates):
        order.state, order.review = (
            OrderState.HELD,
            review_time(world, plan, request, candidates[0].vehicle),
        )
    else:
        lose(engine, request, OrderState.UNSERVED, world.clock.now)


@deferred(ORDER_DECISIONS)
def set_price(engine: Engine, action: float) -> None:
    """-1 holds the order if it can wait, +1 sends it, and at 0 it is worth 2% of the day."""
    rules = engine.world.rules
    price = (rules.end - rules.start) / 50 * math.exp(_PRICE_RANGE * action) * rules.minute_cost
    engine.world.orders[asked_order(engine)].price = (
        math.inf if action >= 1 else -math.inf if action <= -1 else price
    )


@deferred(ORDER_DECISIONS)
def cost_ahead(engine: Engine, candidates: Records[Candidate], mask: IntArray) -> float:
    """What the plan will cost as it stands, if no waiting order finds a vehicle. A reward that
    counts this comes when an order is given, and not much later when it is driven."""
    world, rules, total = engine.world, engine.world.rules, plan_cost(engine.world, engine.plan)
    assigning = len(candidates) > 0
    for request in world.pool[: world.clock.waiting]:
        state = world.orders[request].state
        lost = world.terms[request].unserved_cost if rules.constrained else rules.unserved_cost
        if state == OrderState.WAITING:
            total += lost
        elif rules.committed_routes and not assigning and state <= OrderState.HELD:
            total += _OPEN_SHARE * leg(world, 2 * request, 2 * request + 1)[0]
        elif (
            assigning
            and state <= OrderState.HELD
            and engine.plan.links[2 * request].vehicle == NONE
        ):
            # Or else holding would put a cost off, which discounting takes for a gain.
            otherwise = lost if rules.closed else rules.vehicle_cost
            if engine.control.status != Status.ASK_ORDER or request != asked_order(engine):
                total += min(cheapest(world, engine.plan, 2 * request, 0.0).cost, otherwise)
                continue
            least = otherwise  # the search for its candidates need not be made again
            for index in range(len(candidates)):
                if mask[index] and in_service(world, engine.plan, candidates[index].vehicle):
                    least = min(least, candidates[index].cost)
            total += least
    for vehicle in engine.vehicles[: engine.control.enrolled if rules.committed_routes else 0]:
        total += vehicle.committed_cost
    return total
