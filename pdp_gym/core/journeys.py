"""What a vehicle does on a day that is not simple.

A leg's true times are drawn as it begins, and kept in its `Journey`. The plan holds the planned
ones, and nothing is booked, until the vehicle arrives.
"""

import math

from pdp_gym.core.day import Day, Phase, write_log
from pdp_gym.core.fitting import fit_in_route
from pdp_gym.core.luck import Chance, fate_of, luck
from pdp_gym.core.moves import rest, stand_at
from pdp_gym.core.plan import in_service
from pdp_gym.core.pool import find_next_cancellation
from pdp_gym.core.timetable import forgive, reckon
from pdp_gym.core.travel import arrival, drive, hand_overs, measure_leg
from pdp_gym.core.world import NONE, REAL_FLEET, State, World, spec_of
from pdp_gym.model.visits import DEPOT_VISIT, STANDBY_VISIT
from pdp_policies._jit import compiled, deferred, inlined

_NOTICED = 1e-7  # less lateness than this is rounding


@deferred(REAL_FLEET)
def planned_time(world: World, vehicle: int, origin: int, target: int, leave: float) -> float:
    return drive(world, spec_of(world, vehicle), origin, target, leave)[1]


@compiled
def _set_off(day: Day, vehicle: int, target: int, code: int, leave: float) -> None:
    world, clock, route = day.world, day.world.clock, day.plan.routes[vehicle]
    spec, journey, stop = spec_of(world, vehicle), day.journeys[vehicle], world.stops[target]
    key, chance = vehicle if spec.key == NONE else spec.key, Chance.WAY_HOME.value
    if code >= 0:
        key, chance = fate_of(day, target // 2).key, Chance.LEG.value + target % 2
    elif code == STANDBY_VISIT:
        chance, journey.standby_moves = (
            Chance.STANDBY_MOVE.value + journey.standby_moves,
            journey.standby_moves + 1,
        )
    journey.length, effort = measure_leg(world, spec, route.head, target)
    before, after = hand_overs(world, route.head, target)
    journey.from_x, journey.from_y, journey.x, journey.y = route.x, route.y, stop.x, stop.y
    journey.leave, journey.effort = leave + before, effort * luck(world, key, chance)
    journey.arrive = arrival(world, journey.leave, journey.effort)
    journey.start = max(journey.arrive + after, stop.open)
    journey.expected = arrival(world, journey.leave, effort)
    journey.stop, journey.code = target if code >= 0 else NONE, code
    route.ready = max(journey.expected + after, stop.open) + stop.service
    if not route.used:
        route.used, clock.used = 1, clock.used + 1
        clock.surcharge += spec.vehicle_cost - world.rules.vehicle_cost
    day.drivers[vehicle].phase, day.drivers[vehicle].due = Phase.ARRIVE, journey.start


@inlined
def show_vehicle(day: Day, vehicle: int) -> None:
    route, seen = day.plan.routes[vehicle], day.fleet[vehicle]
    seen.x, seen.y, seen.free_at, seen.stops_left = route.x, route.y, route.ready, route.length


@compiled
def commit(day: Day, vehicle: int) -> None:
    """Take the route's first stop out of the routers' hands."""
    route = day.plan.routes[vehicle]
    route.head = day.plan.links[route.head].next
    stop = day.world.stops[route.head]
    day.plan.links[route.head].vehicle, day.fleet[vehicle].at_depot = NONE, 0
    route.x, route.y, route.parked = stop.x, stop.y, spec_of(day.world, vehicle).open_route
    route.length, day.world.clock.open_stops = route.length - 1, day.world.clock.open_stops - 1
    route.load = route.load + stop.load if route.length else 0.0


@inlined
def _set_off_for_next(day: Day, vehicle: int, leave: float) -> None:
    stop = day.plan.links[day.plan.routes[vehicle].head].next
    _set_off(day, vehicle, stop, 2 * day.calls[stop // 2].source + stop % 2, leave)
    commit(day, vehicle)


@deferred(REAL_FLEET)
def move_to(day: Day, vehicle: int, target: int, to_depot: bool) -> None:
    """Drive to a place that is no request's stop."""
    _set_off(day, vehicle, target, DEPOT_VISIT if to_depot else STANDBY_VISIT, day.world.clock.now)
    stand_at(day, vehicle, day.world.stops[target], to_depot)
    show_vehicle(day, vehicle)


@deferred(REAL_FLEET)
def depart(day: Day, vehicle: int) -> None:
    """Leave for the next stop; with none, for home; if it is there, go off duty."""
    route = day.plan.routes[vehicle]
    if route.length:
        _set_off_for_next(day, vehicle, day.world.clock.now)
        reckon(day.world, day.plan, vehicle)
        show_vehicle(day, vehicle)
    elif route.parked:
        day.drivers[vehicle].due, day.fleet[vehicle].active = math.inf, 0
    else:
        move_to(day, vehicle, route.tail, True)


@compiled
def book_journey(day: Day, vehicle: int) -> float:
    """Add the journey to the day's totals and its log, and return when its service ends."""
    world, rules, clock, journey = (
        day.world,
        day.world.rules,
        day.world.clock,
        day.journeys[vehicle],
    )
    clock.distance += journey.length
    clock.travel_time += journey.arrive - journey.leave
    clock.surcharge += journey.length * (
        spec_of(world, vehicle).distance_cost - rules.distance_cost
    )
    start = end = journey.arrive
    if journey.stop != NONE:
        request, is_delivery, start = journey.stop // 2, journey.stop % 2, journey.start
        factor = luck(world, fate_of(day, request).key, Chance.SERVICE.value + is_delivery)
        order, planned = world.orders[request], world.stops[journey.stop].service
        end = start + planned * factor
        late = start - (order.delivery_close if is_delivery else order.pickup_close)
        late += rules.late_by_end * planned * (factor - 1.0)
        clock.lateness += late if late > _NOTICED else 0.0
        if is_delivery:
            clock.delay += max(start - order.delay_from, 0.0)
            clock.kitchen_wait += journey.picked - world.stops[2 * request].open
            journey.deliveries += 1
        else:
            order.state, journey.picked = State.PICKED_UP, start
            if day.calls[request].cancel == clock.next_cancel < math.inf:
                find_next_cancellation(day)
    times = (journey.leave, journey.arrive, start, end)
    write_log(day, vehicle, journey.code, times, journey.x, journey.y)
    return end


@inlined
def _has_room(day: Day, vehicle: int) -> bool:
    """Whether good luck lets the vehicle take an order that none could."""
    world = day.world
    for request in world.pool[: world.clock.waiting]:
        if world.orders[request].state == State.WAITING:
            where = fit_in_route(world, day.plan, vehicle, 2 * request, math.inf, 0.0, False)
            if where.vehicle != NONE:
                return True
    return False


@compiled
def finish(day: Day, vehicle: int) -> None:
    """The vehicle is free: its shift has begun, it has arrived, or its service has ended."""
    world, clock, spec = day.world, day.world.clock, spec_of(day.world, vehicle)
    route, driver = day.plan.routes[vehicle], day.drivers[vehicle]
    overtime = clock.now - spec.until
    if route.used and route.parked and overtime > _NOTICED and not world.rules.meals:
        clock.overtime, driver.overtime = clock.overtime + overtime - driver.overtime, overtime
    if route.used:
        route.ready = clock.now
    forgive(world, day.plan, vehicle)
    if world.rules.noise > 0.0 and not world.rules.waves and _has_room(day, vehicle):
        clock.stirred, clock.wake = 1, clock.now
    show_vehicle(day, vehicle)
    day.fleet[vehicle].active = in_service(world, day.plan, vehicle)
    if route.length:
        driver.phase, driver.due = Phase.DECIDE, clock.now
    else:
        rest(day, vehicle)


@deferred(REAL_FLEET)
def carry_on(day: Day, vehicle: int) -> None:
    """A vehicle is due to `ARRIVE` or to `FINISH`."""
    driver, journey, now = day.drivers[vehicle], day.journeys[vehicle], day.world.clock.now
    if driver.phase == Phase.ARRIVE:
        driver.phase, driver.due = Phase.FINISH, book_journey(day, vehicle)
        if driver.due > now:
            day.plan.routes[vehicle].ready = now + day.world.stops[journey.stop].service
            if day.world.rules.noise > 0.0:
                forgive(day.world, day.plan, vehicle)
            show_vehicle(day, vehicle)
            return
    finish(day, vehicle)


@compiled
def send_tour(day: Day, vehicle: int) -> None:
    """In a wave: drive the whole route, which is final, and the way home."""
    route, driver = day.plan.routes[vehicle], day.drivers[vehicle]
    reckon(day.world, day.plan, vehicle)
    planned = day.plan.links[route.tail].start
    leave = driver.due if driver.phase == Phase.FINISH else day.world.clock.now
    while route.length:
        _set_off_for_next(day, vehicle, leave)
        leave = book_journey(day, vehicle)
    goes_home = not spec_of(day.world, vehicle).open_route
    if goes_home:
        _set_off(day, vehicle, route.tail, DEPOT_VISIT, leave)
        leave = book_journey(day, vehicle)
    route.ready, driver.phase, driver.due = planned, Phase.FINISH, leave
    stand_at(day, vehicle, day.world.stops[route.tail if goes_home else route.head], goes_home)


@deferred(REAL_FLEET)
def courier_pay(day: Day) -> float:
    """Each earns by the order, or the guarantee for the shift if that is more."""
    rules, total = day.world.rules, 0.0
    for vehicle in range(day.world.clock.enrolled):
        spec, earned = (
            spec_of(day.world, vehicle),
            day.journeys[vehicle].deliveries * rules.pay_per_order,
        )
        total += max(earned, (spec.until - spec.begin) * rules.pay_per_minute)
    return total
