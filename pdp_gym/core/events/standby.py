"""Carrying out what a standby rule asks for."""

import math

from pdp_gym.core.events.duties import clear_to_stand_by
from pdp_gym.core.events.legs import begin_visit, move_to
from pdp_gym.core.events.vehicles import hold
from pdp_gym.core.schedule.travel import drive, measure_leg, next_decision
from pdp_gym.core.state.engine import Engine, forecast_of
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import NONE, World, put_stop, scratch_stop, spec_of
from pdp_policies._jit import compiled, deferred, inlined
from pdp_policies.decisions.moves import is_worth_making, part_way, step_of, wants_move
from pdp_policies.decisions.records import Move, Standby
from pdp_policies.demand.cells import cell_of


@inlined
def _nearest_known(engine: Engine, x: float, y: float) -> tuple[float, float, int]:
    """Of the sites, if vehicles stand only there; else of the known stops. The place is NONE if
    there is none, or if a rule that reads the forecast heads for a cell that has none."""
    world, nearest, least = engine.world, (x, y, NONE), math.inf
    by_sites = world.rules.stands_at_sites
    for index in range(engine.control.sites if by_sites else 2 * world.clock.known):
        if by_sites:
            known = (engine.sites[index].x, engine.sites[index].y, engine.sites[index].place)
        else:
            known = (world.stops[index].x, world.stops[index].y, world.stops[index].place)
        apart = (known[0] - x) ** 2 + (known[1] - y) ** 2
        if apart < least:
            nearest, least = known, apart
    forecast = forecast_of(engine, engine.control.member)[0]
    if len(forecast) and engine.members[engine.control.member].uses_forecast:
        in_cell = cell_of(forecast, x, y) == cell_of(forecast, nearest[0], nearest[1])
        return nearest if in_cell else (x, y, NONE)
    return nearest


@compiled
def _time(world: World, vehicle: int, origin: int, target: int, leave: float) -> float:
    return drive(world, spec_of(world, vehicle), origin, target, leave)[1]


@deferred(Feature.STANDBY)
def stand_by(engine: Engine, vehicle: int, answer: Standby) -> None:
    """Carry out a standby answer. A move that would bring the vehicle home late is not made.

    On a matrix there is no place between places: the vehicle goes all the way, to the depot or to
    the known stop nearest to the place asked for.
    """
    world, rules, now = engine.world, engine.world.rules, engine.world.clock.now
    route, spot, length = engine.plan.routes[vehicle], scratch_stop(world), rules.end - rules.start
    end = world.stops[route.tail]
    step = step_of(answer, length)
    to_depot = answer.move == Move.TO_DEPOT
    if rules.by_visits and next_decision(world, now) > now:
        hold(engine, vehicle, next_decision(world, now))
        return
    if wants_move(answer, engine.fleet[vehicle].at_depot != 0):
        x, y, place = (end.x, end.y, end.place) if to_depot else (answer.x, answer.y, end.place)
        if rules.stands_at_sites or (rules.places and not to_depot):
            (x, y, place), to_depot = _nearest_known(engine, x, y), False
            if place == NONE:
                hold(engine, vehicle, now + step)
                return
        put_stop(world.stops[spot], x, y, place, math.inf)
        time = _time(world, vehicle, route.head, spot, now)
        if time > step and not rules.places | rules.stands_at_sites:
            world.stops[spot].x, world.stops[spot].y = part_way(
                (route.x, route.y), (x, y), step, time
            )
            time, to_depot = _time(world, vehicle, route.head, spot, now), False
        home = now + time + _time(world, vehicle, spot, route.tail, now + time)
        goes = is_worth_making(time, to_depot, end.close - home, length)
        if goes and rules.constrained:
            way = measure_leg(world, spec_of(world, vehicle), route.head, spot)[0]
            goes = clear_to_stand_by(engine, vehicle, now + time, way)
        if goes and rules.by_visits:
            begin_visit(engine, vehicle, spot)
            return
        if goes:
            move_to(engine, vehicle, spot, to_depot)
            return
    hold(engine, vehicle, now + step)
