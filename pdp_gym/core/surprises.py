"""Cancellations, and the turning of vehicles that are on their way."""

import math

from pdp_gym.core.day import Day, Journey, Phase
from pdp_gym.core.journeys import book_journey, commit, planned_time
from pdp_gym.core.moves import stand_at
from pdp_gym.core.plan import detach, join
from pdp_gym.core.pool import find_next_cancellation, lose
from pdp_gym.core.timetable import forgive, reckon
from pdp_gym.core.travel import effort_between
from pdp_gym.core.world import NONE, State, put_stop
from pdp_gym.model.visits import CANCELLED, DEPOT_VISIT, STANDBY_VISIT
from pdp_policies._jit import compiled, inlined


@compiled
def _cancel(day: Day, request: int) -> None:
    world, plan, clock = day.world, day.plan, day.world.clock
    pickup, vehicle = 2 * request, day.plan.links[2 * request + 1].vehicle
    if world.orders[request].state == State.PLANNED:
        route, journey = plan.routes[vehicle], day.journeys[vehicle]
        detach(world, plan, pickup + 1)
        if plan.links[pickup].vehicle != NONE:
            detach(world, plan, pickup)
        else:  # the vehicle has left for it, and gets there in vain
            clock.open_stops += 1
            route.load = max(route.load - world.stops[pickup].load, 0.0)
            journey.stop, journey.code = NONE, STANDBY_VISIT
            route.ready = (
                max(journey.expected, clock.now) if journey.arrive > clock.now else clock.now
            )
            day.drivers[vehicle].due = max(journey.arrive, clock.now)
            if not (world.rules.meals and route.carrying > 1):
                stand_at(day, vehicle, world.stops[pickup], False)
        forgive(world, plan, vehicle)
        clock.stirred = 1
    lose(day, request, CANCELLED, day.calls[request].cancel)


@compiled
def cancel_due(day: Day) -> None:
    clock = day.world.clock
    if clock.next_cancel <= clock.now:
        for request in range(clock.first_unpicked, clock.known):
            due = day.calls[request].cancel <= clock.now
            if due and day.world.orders[request].state <= State.PLANNED:
                _cancel(day, request)
        find_next_cancellation(day)


@inlined
def _share_driven(day: Day, journey: Journey) -> float:
    return min(effort_between(day.world, journey.leave, day.world.clock.now) / journey.effort, 1.0)


@compiled
def loosen(day: Day, vehicle: int) -> None:
    """If the vehicle is on its way, show it to the router as free where it is."""
    world, links, route = day.world, day.plan.links, day.plan.routes[vehicle]
    journey, spot = day.journeys[vehicle], day.world.stops[len(day.world.stops) - 1]
    if day.drivers[vehicle].phase != Phase.ARRIVE or journey.arrive <= world.clock.now:
        return
    if journey.stop != NONE:
        links[journey.stop].vehicle, route.head = vehicle, route.home
        join(world, day.plan, route.home, journey.stop)
        route.load = max(route.load - world.stops[journey.stop].load, 0.0)
        world.clock.open_stops += 1
    share = _share_driven(day, journey)
    spot.x = journey.from_x + share * (journey.x - journey.from_x)
    spot.y = journey.from_y + share * (journey.y - journey.from_y)
    route.ready, journey.loose, world.clock.stirred = world.clock.now, 1, 1
    stand_at(day, vehicle, spot, False)
    forgive(world, day.plan, vehicle)


@compiled
def tighten(day: Day, vehicle: int) -> None:
    """After the router: drive on as if nothing had happened, or end the leg here."""
    world, now, route = day.world, day.world.clock.now, day.plan.routes[vehicle]
    journey, spot = day.journeys[vehicle], len(day.world.stops) - 1
    first, journey.loose = day.plan.links[route.head].next, 0
    if first == journey.stop:
        reckon(world, day.plan, vehicle)
        route.ready = day.plan.links[first].start + world.stops[first].service
        commit(day, vehicle)
        reckon(world, day.plan, vehicle)
    elif first == route.tail and journey.stop == NONE:
        put_stop(world.stops[spot], journey.x, journey.y, 0, math.inf)
        route.ready = now + planned_time(world, vehicle, route.head, spot, now)
        stand_at(day, vehicle, world.stops[spot], journey.code == DEPOT_VISIT)
    else:
        journey.length *= _share_driven(day, journey)
        journey.x, journey.y, journey.arrive = route.x, route.y, now
        journey.stop, journey.code = NONE, STANDBY_VISIT
        book_journey(day, vehicle)
        day.drivers[vehicle].phase, day.drivers[vehicle].due = Phase.FINISH, now
