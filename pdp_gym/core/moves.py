"""What a vehicle does on a simple day, where a leg is booked as it begins; and how it stays."""

import math

from pdp_gym.core.asking import route_changed
from pdp_gym.core.day import Day, Phase, write_log
from pdp_gym.core.plan import in_service, join, refresh
from pdp_gym.core.world import EPS, NONE, Stop, leg_distance, put_stop, spec_of
from pdp_gym.model.visits import DEPOT_VISIT, STANDBY_VISIT
from pdp_policies._jit import compiled, inlined


@inlined
def _drive(day: Day, vehicle: int, target: int, time: float, code: int) -> float:
    """Commit the vehicle to a stop, and return when its service ends."""
    world, clock, route = day.world, day.world.clock, day.plan.routes[vehicle]
    stop = world.stops[target]
    clock.travel_time += time
    clock.distance += leg_distance(world, route.head, target, time)
    start = max(clock.now + time, stop.open)
    times = (clock.now, clock.now + time, start, start + stop.service)
    write_log(day, vehicle, code, times, stop.x, stop.y)
    if code >= 0 and code % 2:
        clock.delay += max(start - day.calls[target // 2].called, 0.0)
    if world.rules.soft and code >= 0 and start > stop.close + 2 * EPS:
        clock.lateness += start - stop.close
    route.x, route.y, route.ready = stop.x, stop.y, start + stop.service
    seen = day.fleet[vehicle]
    seen.x, seen.y, seen.free_at = stop.x, stop.y, route.ready
    return route.ready


@inlined
def _note_overtime(day: Day, vehicle: int) -> None:
    """A vehicle's overtime is that of its last return, or of its last stop on an open route."""
    route, driver = day.plan.routes[vehicle], day.drivers[vehicle]
    overtime = route.ready - day.world.stops[route.tail].close
    if day.world.rules.soft and overtime > 2 * EPS:
        day.world.clock.overtime += overtime - driver.overtime
        driver.overtime = overtime


@inlined
def hold(day: Day, vehicle: int, review: float) -> None:
    """With no stops: stand until it is time to start home, or until the standby rule's `review`."""
    route, driver = day.plan.routes[vehicle], day.drivers[vehicle]
    rules, head = day.world.rules, day.plan.links[route.head]
    leave = day.world.stops[route.tail].close - head.time if rules.simple else head.latest
    leave = max(leave, route.ready, day.world.clock.now)
    if rules.meals and review < math.inf:
        review = float(math.ceil(review))
    if review < leave:
        driver.phase, driver.due = Phase.REVIEW, review
    else:
        driver.phase, driver.due = (
            Phase.LEAVE,
            math.inf if route.parked and not rules.ceiling else leave,
        )


@inlined
def rest(day: Day, vehicle: int) -> None:
    """A vehicle's route has become empty."""
    route = day.plan.routes[vehicle]
    day.drivers[vehicle].told = route.tail
    free = (route.used or spec_of(day.world, vehicle).roams) and not day.world.rules.waves
    asked = free and day.book.members[day.world.clock.member].standby
    hold(day, vehicle, max(route.ready, day.world.clock.now) if asked else math.inf)


@inlined
def serve_next(day: Day, vehicle: int) -> None:
    clock, links, route = day.world.clock, day.plan.links, day.plan.routes[vehicle]
    stop = links[route.head].next
    code = 2 * day.calls[stop // 2].source + stop % 2
    free = _drive(day, vehicle, stop, links[route.head].time, code)
    clock.used += 1 - route.used
    clock.open_stops -= 1
    links[stop].vehicle = NONE
    route.head, route.used, route.parked = stop, 1, day.world.rules.open_routes
    route.length -= 1
    route.load = route.load + day.world.stops[stop].load if route.length else 0.0
    day.fleet[vehicle].stops_left, day.fleet[vehicle].at_depot = route.length, 0
    if day.world.rules.open_routes:
        _note_overtime(day, vehicle)
    if route.length:
        day.drivers[vehicle].phase, day.drivers[vehicle].due = Phase.DECIDE, free
    else:
        rest(day, vehicle)


@inlined
def stand_at(day: Day, vehicle: int, where: Stop, at_depot: bool) -> None:
    """Let the route begin from a place that is no request's stop."""
    world, route = day.world, day.plan.routes[vehicle]
    put_stop(world.stops[route.home], where.x, where.y, where.place, math.inf)
    join(world, day.plan, route.home, day.plan.links[route.head].next)
    route.head, route.parked = route.home, at_depot or spec_of(world, vehicle).open_route
    route.x, route.y, day.fleet[vehicle].at_depot = where.x, where.y, at_depot
    refresh(world, day.plan, vehicle)


@compiled
def relocate(day: Day, vehicle: int, target: int, time: float, to_depot: bool) -> None:
    route, stop = day.plan.routes[vehicle], day.world.stops[target]
    _drive(day, vehicle, target, time, DEPOT_VISIT if to_depot else STANDBY_VISIT)
    stand_at(day, vehicle, stop, to_depot)
    route.touched = 0
    if to_depot:
        _note_overtime(day, vehicle)


@inlined
def go_home(day: Day, vehicle: int) -> None:
    route = day.plan.routes[vehicle]
    relocate(day, vehicle, route.tail, day.plan.links[route.head].time, True)
    day.drivers[vehicle].due = math.inf


@inlined
def enrol(day: Day, vehicle: int) -> None:
    """A vehicle has appeared in the plan."""
    route, driver, seen = day.plan.routes[vehicle], day.drivers[vehicle], day.fleet[vehicle]
    driver.phase, driver.due, driver.told, driver.overtime = Phase.LEAVE, math.inf, NONE, 0.0
    seen.x, seen.y, seen.free_at, seen.at_depot = route.x, route.y, route.ready, 1


@inlined
def reconsider(day: Day, vehicle: int) -> None:
    """After the router: ask the policy again if the route has changed."""
    route, driver = day.plan.routes[vehicle], day.drivers[vehicle]
    if driver.phase == Phase.DECIDE or route_changed(day, vehicle):
        if route.length:
            driver.phase, driver.due = Phase.DECIDE, max(route.ready, day.world.clock.now)
        else:
            rest(day, vehicle)


@inlined
def drop_spare_vehicles(day: Day) -> None:
    clock = day.world.clock
    while clock.opened and not in_service(day.world, day.plan, clock.opened - 1):
        clock.opened -= 1
