"""What a vehicle does: leave for its next stop, move to a standby place, or stay."""

import math

from pdp_gym.core.day import Day, Phase
from pdp_gym.core.plan import join, refresh
from pdp_gym.core.world import EPS, NONE, leg, leg_distance, put_stop
from pdp_gym.model.visits import DEPOT_VISIT, STANDBY_VISIT
from pdp_policies._jit import compiled, inlined
from pdp_policies.decisions.records import SHORTEST_STEP, Move, Standby


@inlined
def _drive(day: Day, vehicle: int, target: int, time: float, code: int) -> float:
    """Commit the vehicle to a stop, and return when its service ends."""
    world, clock, route = day.world, day.world.clock, day.plan.routes[vehicle]
    stop = world.stops[target]
    clock.travel_time += time
    clock.distance += leg_distance(world, route.head, target, time)
    if day.book.dispatch[0].logging:
        visit = day.log[clock.log_size]
        visit["vehicle"], visit["stop"], visit["x"], visit["y"] = vehicle, code, stop.x, stop.y
        visit["leave"], visit["arrive"] = clock.now, clock.now + time
        clock.log_size += 1
    start = max(clock.now + time, stop.open)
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
    leave = day.world.stops[route.tail].close - day.plan.links[route.head].time
    leave = max(leave, route.ready, day.world.clock.now)
    if review < leave:
        driver.phase, driver.due = Phase.REVIEW, review
    else:
        driver.phase, driver.due = Phase.LEAVE, math.inf if route.parked else leave


@inlined
def rest(day: Day, vehicle: int) -> None:
    """A vehicle's route has become empty."""
    route = day.plan.routes[vehicle]
    day.drivers[vehicle].told = route.tail
    asked = route.used and day.book.members[day.world.clock.member].standby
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


@compiled
def _relocate(day: Day, vehicle: int, target: int, time: float, to_depot: bool) -> None:
    world, route, stop = day.world, day.plan.routes[vehicle], day.world.stops[target]
    _drive(day, vehicle, target, time, DEPOT_VISIT if to_depot else STANDBY_VISIT)
    put_stop(world.stops[route.home], stop.x, stop.y, stop.place, math.inf)
    route.head, route.parked = route.home, to_depot or world.rules.open_routes
    day.fleet[vehicle].at_depot = to_depot
    join(world, day.plan, route.head, route.tail)
    refresh(world, day.plan, vehicle)
    route.touched = 0
    if to_depot:
        _note_overtime(day, vehicle)


@inlined
def go_home(day: Day, vehicle: int) -> None:
    route = day.plan.routes[vehicle]
    _relocate(day, vehicle, route.tail, day.plan.links[route.head].time, True)
    day.drivers[vehicle].due = math.inf


@inlined
def _nearest_known(day: Day, x: float, y: float) -> int:
    stops, nearest, least = day.world.stops, 0, math.inf
    for index in range(2 * day.world.clock.known):
        apart = (stops[index].x - x) ** 2 + (stops[index].y - y) ** 2
        if apart < least:
            nearest, least = index, apart
    return nearest


@compiled
def stand_by(day: Day, vehicle: int, answer: Standby) -> None:
    """Carry out a standby answer. A move that would bring the vehicle home late is not made.

    On a matrix there is no place between places: the vehicle goes all the way, to the depot or to
    the known stop nearest to the place asked for.
    """
    world, rules, now = day.world, day.world.rules, day.world.clock.now
    route, spot = day.plan.routes[vehicle], len(day.world.stops) - 1
    shortest = SHORTEST_STEP * (rules.end - rules.start)
    step = answer.step if answer.step > shortest else shortest
    to_depot = answer.move == Move.TO_DEPOT
    if answer.move != Move.STAY and not (to_depot and day.fleet[vehicle].at_depot):
        x, y, place = answer.x, answer.y, rules.depot_place
        if to_depot:
            x, y = rules.depot_x, rules.depot_y
        elif rules.places:
            known = world.stops[_nearest_known(day, x, y)]
            x, y, place = known.x, known.y, known.place
        put_stop(world.stops[spot], x, y, place, math.inf)
        time = leg(world, route.head, spot)[1]
        if time > step and not rules.places:
            world.stops[spot].x = route.x + (x - route.x) * step / time
            world.stops[spot].y = route.y + (y - route.y) * step / time
            time, to_depot = leg(world, route.head, spot)[1], False
        onward = leg(world, spot, route.tail)[1]
        in_time = now + time + onward <= world.stops[route.tail].close + EPS / 2
        if in_time and (to_depot or time >= shortest / 2):
            _relocate(day, vehicle, spot, time, to_depot)
            hold(day, vehicle, route.ready)
            return
    hold(day, vehicle, now + step)
