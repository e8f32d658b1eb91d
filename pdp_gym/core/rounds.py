"""What goes before and after each run of the router, on a day that is not simple."""

import math

from pdp_gym.core.day import IN_PYTHON, Day, Phase
from pdp_gym.core.insertion import cheapest
from pdp_gym.core.journeys import send_tour, show_vehicle
from pdp_gym.core.moves import drop_spare_vehicles, enrol, reconsider
from pdp_gym.core.plan import set_route
from pdp_gym.core.pool import (
    admit,
    expire,
    last_from_depot,
    settle_pool,
    tidy_pool,
    waves_left,
)
from pdp_gym.core.surprises import cancel_due, loosen, tighten
from pdp_gym.core.timetable import forgive
from pdp_gym.core.world import EPS, NONE, REAL_FLEET, State, leg, spec_of
from pdp_policies._jit import compiled, deferred, inlined
from pdp_policies.decisions.records import ANY_DETOUR, OpenOrder
from pdp_policies.rules.rule import HOLDING

_call_holding = HOLDING.call


@deferred(REAL_FLEET)
def before_routing(day: Day) -> None:
    """Bring the plan and the pool up to the present."""
    world, rules, clock = day.world, day.world.rules, day.world.clock
    for request in range(clock.first_new, clock.known):
        admit(day, request)
    for vehicle in range(clock.enrolled if rules.divert or rules.noise > 0.0 else 0):
        if rules.divert:
            loosen(day, vehicle)
        overdue = day.plan.routes[vehicle].ready < clock.now
        if rules.noise > 0.0 and overdue and day.drivers[vehicle].phase >= Phase.ARRIVE:
            forgive(world, day.plan, vehicle)
    expire(day)
    cancel_due(day)
    tidy_pool(world, day.plan)
    # Without the triangle inequality, any move can bring a place within reach.
    clock.stirred |= rules.places != 0 or rules.waves != 0
    clock.cursor = 0
    for request in world.pool[: clock.waiting if rules.waves else 0]:
        first = world.stops[2 * request]
        first.open = max(first.open, clock.now + rules.wave_lead)


@compiled
def _show_others(day: Day, request: int) -> tuple[int, float]:
    """Write the other open orders to `day.ahead`; return their number, and the usual trip."""
    world, count, trips = day.world, 0, 0.0
    for other in world.pool[: world.clock.waiting]:
        trips += leg(world, 2 * other, 2 * other + 1)[1]
        if other != request:
            shown, stop, count = day.ahead[count], world.stops[2 * other + 1], count + 1
            shown.x, shown.y, shown.open, shown.close = stop.x, stop.y, stop.open, stop.close
            shown.service, shown.key, shown.is_pickup = stop.service, 2 * other + 1, 0
            shown.travel = leg(world, 2 * request + 1, 2 * other + 1)[1]
    return count, max(trips / world.clock.waiting, EPS)


@inlined
def open_order(day: Day, request: int) -> OpenOrder:
    world, rules, clock = day.world, day.world.rules, day.world.clock
    first, second, order = (
        world.stops[2 * request],
        world.stops[2 * request + 1],
        world.orders[request],
    )
    member, capacity = day.book.members[clock.member], spec_of(world, rules.specs).capacity
    load_share = first.load / capacity if first.load > 0.0 else 0.0
    others, usual_trip, last_leave, waves_ahead = 0, 0.0, 0.0, 0
    if rules.wave_period > 0.0:
        others, usual_trip = _show_others(day, request)
        last_leave = last_from_depot(world, 2 * request)
        waves_ahead = int((rules.last_wave - clock.now) / rules.wave_period + 1e-9)
    begin, end = member.demand_end, member.outlook_end
    row = rules.matrix_at + second.place * rules.places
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
        wave_period=rules.wave_period,
        waves_left=waves_left(world, request),
        orders_waiting=clock.waiting,
        fleet=day.fleet[: clock.enrolled],
        sites=day.sites[: clock.sites],
        demand=day.book.numbers[member.demand_at : member.demand_end],
        work=day.work,
        last_leave=last_leave,
        waves_ahead=waves_ahead,
        usual_trip=usual_trip,
        others=day.ahead[:others],
        outlook=day.book.numbers[begin:end],
        times=world.times[row : row + rules.places],
    )


@inlined
def _is_choice(day: Day, request: int) -> bool:
    """Whether it is time to say who gets an order, and some vehicle can."""
    world, order = day.world, day.world.orders[request]
    if order.state == State.WAITING or (
        order.state == State.HELD and order.review > world.clock.now + EPS
    ):
        return False
    if world.rules.closed and cheapest(world, day.plan, 2 * request, 0.0).vehicle == NONE:
        order.state = State.WAITING
    return order.state != State.WAITING


@deferred(REAL_FLEET)
def put_orders_to_policy(day: Day) -> bool:
    """Price the orders of the pool. Returns True, to be called again, where an agent must answer
    for the order before the cursor."""
    world, clock = day.world, day.world.clock
    member = day.book.members[clock.member]
    params = day.book.numbers[member.holding_at : member.profile_at]
    while clock.cursor < clock.waiting:
        request, clock.cursor = world.pool[clock.cursor], clock.cursor + 1
        world.orders[request].price = math.inf
        if member.holding and not (world.rules.waves and waves_left(world, request) == 0):
            if member.holding == IN_PYTHON:
                return True
            price = _call_holding(member.holding, open_order(day, request), params)
            if not math.isnan(price):
                world.orders[request].price = price * world.rules.minute_cost
        if member.assignment == IN_PYTHON and _is_choice(day, request):
            return True
    return False


@compiled
def _keep_back(day: Day, vehicle: int) -> None:
    """Hold a tour's orders if each has the price `ANY_DETOUR`."""
    world, links, route = day.world, day.plan.links, day.plan.routes[vehicle]
    stop = links[route.head].next
    while stop != route.tail:
        if not math.sqrt(ANY_DETOUR) < world.orders[stop // 2].price < math.inf:
            return
        stop = links[stop].next
    stop = links[route.head].next
    while stop != route.tail:
        order = world.orders[stop // 2]
        order.state, order.review = State.HELD, world.clock.now + world.rules.wave_period
        links[stop].vehicle, stop = NONE, links[stop].next
    set_route(world, day.plan, vehicle, world.pool[:0])


@deferred(REAL_FLEET)
def after_routing(day: Day) -> None:
    """Let the vehicles follow the new plan."""
    world, plan, clock = day.world, day.plan, day.world.clock
    for vehicle in range(clock.opened if world.rules.waves else 0):
        if plan.routes[vehicle].length:
            _keep_back(day, vehicle)
    settle_pool(day)
    drop_spare_vehicles(day)
    for vehicle in range(clock.opened):
        route, driver, seen = plan.routes[vehicle], day.drivers[vehicle], day.fleet[vehicle]
        if vehicle >= clock.enrolled:
            spec, journey = spec_of(world, vehicle), day.journeys[vehicle]
            enrol(day, vehicle)
            seen.active, seen.at_depot = 0, route.x == spec.end_x and route.y == spec.end_y
            driver.phase, driver.due = Phase.FINISH, max(route.ready, clock.now)
            journey.standby_moves = journey.deliveries = journey.loose = 0
        elif not route.touched:
            continue
        if day.journeys[vehicle].loose:
            tighten(day, vehicle)
        seen.active |= route.length > 0
        if world.rules.waves and route.length:
            send_tour(day, vehicle)
        elif driver.phase < Phase.ARRIVE:
            reconsider(day, vehicle)
        show_vehicle(day, vehicle)
        route.touched = 0
    clock.enrolled = clock.opened
    if day.book.dispatch[0].once:
        clock.halt = 1
