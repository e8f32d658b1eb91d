"""Before the router runs, the policy says what it is worth to send each order of the pool."""

import math

from pdp_gym.core.events.pool import decisions_left, last_from_depot
from pdp_gym.core.schedule.insertion import best_in_route
from pdp_gym.core.state.engine import IN_PYTHON, Engine, forecast_of
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import EPS, NONE, OrderState, leg, spec_of
from pdp_policies._jit import compiled, deferred, inlined
from pdp_policies.decisions.records import OpenOrder
from pdp_policies.rules.rule import HOLDING

_call_holding = HOLDING.call


@compiled
def _show_others(engine: Engine, request: int) -> tuple[int, float]:
    """Write the other open orders to `engine.ahead`; return their number, and the usual trip."""
    world, count, trips = engine.world, 0, 0.0
    for other in world.pool[: world.clock.waiting]:
        trips += leg(world, 2 * other, 2 * other + 1)[1]
        if other != request:
            shown, stop, count = engine.ahead[count], world.stops[2 * other + 1], count + 1
            shown.x, shown.y, shown.open, shown.close = stop.x, stop.y, stop.open, stop.close
            shown.service, shown.key, shown.is_pickup = stop.service, 2 * other + 1, 0
            shown.travel = leg(world, 2 * request + 1, 2 * other + 1)[1]
    return count, max(trips / world.clock.waiting, EPS)


@inlined
def open_order(engine: Engine, request: int) -> OpenOrder:
    world, rules, clock = engine.world, engine.world.rules, engine.world.clock
    first = world.stops[2 * request]
    second = world.stops[2 * request + 1]
    order = world.orders[request]
    member, capacity = engine.members[engine.control.member], spec_of(world, rules.specs).capacity
    load_share = first.load / capacity if first.load > 0.0 else 0.0
    others, usual_trip, last_leave, periods_ahead = 0, 0.0, 0.0, 0
    if rules.committed_routes and rules.decision_period > 0.0:
        others, usual_trip = _show_others(engine, request)
        last_leave = last_from_depot(world, 2 * request)
        periods_ahead = int((rules.last_decision - clock.now) / rules.decision_period + 1e-9)
    row = second.place * rules.places
    forecast, cells = forecast_of(engine, engine.control.member)
    return OpenOrder(
        now=clock.now,
        day_start=rules.start,
        day_end=rules.end,
        called=order.called,
        x=first.x,
        y=first.y,
        open=first.open,
        last=order.last,
        delivery_x=second.x,
        delivery_y=second.y,
        delivery_open=second.open,
        delivery_close=second.close,
        delivery_service=second.service,
        trip=leg(world, 2 * request, 2 * request + 1)[1],
        load_share=load_share,
        pace=rules.pace,
        wave_period=rules.decision_period * rules.committed_routes,
        waves_left=decisions_left(world, request),
        orders_waiting=clock.waiting,
        fleet=engine.fleet[: engine.control.enrolled],
        sites=engine.sites[: engine.control.sites],
        demand=engine.numbers[member.demand_at : member.demand_end],
        work=engine.work,
        last_leave=last_leave,
        waves_ahead=periods_ahead,
        usual_trip=usual_trip,
        others=engine.ahead[:others],
        outlook=engine.numbers[member.demand_end : member.outlook_end],
        times=world.times[row : row + rules.places],
        forecast=forecast,
        cells=cells,
    )


@inlined
def _ask_price(engine: Engine, request: int) -> None:
    member = engine.members[engine.control.member]
    params = engine.numbers[member.holding_at : member.profile_at]
    price = _call_holding(member.holding, open_order(engine, request), params)
    if not math.isnan(price):
        engine.world.orders[request].price = price * engine.world.rules.minute_cost


@deferred(Feature.VISITS)
def _price_planned(engine: Engine) -> None:
    """Until a vehicle arrives for an order, a router may put it off again."""
    for request in range(engine.world.clock.known):
        if engine.plan.links[2 * request].vehicle != NONE:
            _ask_price(engine, request)


@inlined
def _is_choice(engine: Engine, request: int) -> bool:
    """Whether it is time to say who gets an order, and some vehicle can."""
    world, order, control = engine.world, engine.world.orders[request], engine.control
    if order.state == OrderState.WAITING or (
        order.state == OrderState.HELD and order.review > world.clock.now + EPS
    ):
        return False
    control.offered_by = NONE
    if not world.rules.closed:
        return True
    for vehicle in range(world.clock.opened):
        where = best_in_route(world, engine.plan, vehicle, 2 * request, math.inf, 0.0)
        if where.vehicle != NONE:
            control.offered_cost, control.offered_by = where.cost, vehicle
            control.offered_pickup, control.offered_delivery = where[2:]
            return True
    order.state = OrderState.WAITING
    return False


@deferred(Feature.HOLDING)
def put_orders_to_policy(engine: Engine) -> bool:
    """Price the orders of the pool. Returns True, to be called again, where an agent must answer
    for the order before the cursor."""
    world, clock = engine.world, engine.world.clock
    member = engine.members[engine.control.member]
    if world.rules.by_visits and member.holding > 0 and engine.control.cursor == 0:
        _price_planned(engine)
    while engine.control.cursor < clock.waiting:
        request, engine.control.cursor = (
            world.pool[engine.control.cursor],
            engine.control.cursor + 1,
        )
        if member.holding and not (
            world.rules.committed_routes and decisions_left(world, request) == 0
        ):
            if member.holding == IN_PYTHON:
                return True
            _ask_price(engine, request)
        if member.assignment == IN_PYTHON and _is_choice(engine, request):
            return True
    return False
