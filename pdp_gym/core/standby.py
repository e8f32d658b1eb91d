"""Carrying out what a standby rule asks for."""

import math

from pdp_gym.core.day import Day
from pdp_gym.core.journeys import move_to, planned_time
from pdp_gym.core.moves import hold, relocate
from pdp_gym.core.world import EPS, leg, put_stop
from pdp_policies._jit import deferred, inlined
from pdp_policies.decisions.records import SHORTEST_STEP, Move, Standby

STANDING_BY = "standby"


@inlined
def _nearest_known(day: Day, x: float, y: float) -> tuple[float, float, int]:
    """Of the known stops; with meals, of the restaurants."""
    world, nearest, least = day.world, (x, y, 0), math.inf
    for index in range(world.clock.sites if world.rules.meals else 2 * world.clock.known):
        if world.rules.meals:
            known = (day.sites[index].x, day.sites[index].y, day.sites[index].place)
        else:
            known = (world.stops[index].x, world.stops[index].y, world.stops[index].place)
        apart = (known[0] - x) ** 2 + (known[1] - y) ** 2
        if apart < least:
            nearest, least = known, apart
    return nearest


@inlined
def _time(day: Day, vehicle: int, origin: int, target: int, leave: float) -> float:
    if day.world.rules.simple:
        return leg(day.world, origin, target)[1]
    return planned_time(day.world, vehicle, origin, target, leave)


@deferred(STANDING_BY)
def stand_by(day: Day, vehicle: int, answer: Standby) -> None:
    """Carry out a standby answer. A move that would bring the vehicle home late is not made.

    On a matrix there is no place between places: the vehicle goes all the way, to the depot or to
    the known stop nearest to the place asked for. With meals it goes to the nearest restaurant.
    """
    world, rules, now = day.world, day.world.rules, day.world.clock.now
    route, spot = day.plan.routes[vehicle], len(day.world.stops) - 1
    end, shortest = world.stops[route.tail], SHORTEST_STEP * (rules.end - rules.start)
    step = answer.step if answer.step > shortest else shortest
    to_depot = answer.move == Move.TO_DEPOT
    if answer.move != Move.STAY and not (to_depot and day.fleet[vehicle].at_depot):
        x, y, place = (end.x, end.y, end.place) if to_depot else (answer.x, answer.y, end.place)
        if rules.meals or (rules.places and not to_depot):
            (x, y, place), to_depot = _nearest_known(day, x, y), False
        put_stop(world.stops[spot], x, y, place, math.inf)
        time = _time(day, vehicle, route.head, spot, now)
        if time > step and not rules.places | rules.meals:
            world.stops[spot].x = route.x + (x - route.x) * step / time
            world.stops[spot].y = route.y + (y - route.y) * step / time
            time, to_depot = _time(day, vehicle, route.head, spot, now), False
        onward = _time(day, vehicle, spot, route.tail, now + time)
        if now + time + onward <= end.close + EPS / 2 and (to_depot or time >= shortest / 2):
            if rules.simple:
                relocate(day, vehicle, spot, time, to_depot)
                hold(day, vehicle, route.ready)
            else:
                move_to(day, vehicle, spot, to_depot)
            return
    hold(day, vehicle, now + step)
