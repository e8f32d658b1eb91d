"""The start and the end of a day, and the growth of its arrays in between."""

import math

from pdp_gym.core.events.legs import NOTICED
from pdp_gym.core.events.pool import close_pool
from pdp_gym.core.schedule.plan import reset_vehicle
from pdp_gym.core.schedule.travel import next_decision
from pdp_gym.core.state.engine import Engine, Status, forecast_of
from pdp_gym.core.state.randomness import scramble
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import NONE, OrderState, World
from pdp_gym.model.visits import CANCELLED, UNSERVED
from pdp_policies._jit import clear, compiled, deferred, inlined
from pdp_policies.demand.forecast import begin_forecast


@deferred(Feature.FORECAST)
def _begin_forecasts(engine: Engine) -> None:
    for member in range(len(engine.members)):
        if engine.members[member].cells:
            forecast, cells = forecast_of(engine, member)
            begin_forecast(forecast, cells)


@inlined
def start_day(engine: Engine, seed: int) -> None:
    """In arrays that have been cleared. The seed is the router's."""
    rules, clock, control = engine.world.rules, engine.world.clock, engine.control
    clock.now = control.routed_at = rules.start
    clock.opened, clock.random, clock.period = rules.fleet_size, scramble(seed), 0
    clock.period_begin, clock.period_end, clock.speed_factor = math.inf, -math.inf, 1.0
    control.status, control.wake, control.asking = Status.RUNNING, math.inf, NONE
    for index in range(len(engine.members)):
        member, tally = engine.members[index], engine.tallies[index]
        tally.profile_at, tally.profile_end = member.profile_at, member.profile_end
        control.looks_ahead |= rules.ceiling & (member.looks_around > 0) | member.uses_forecast
        control.has_forecast |= member.cells > 0
        if rules.ceiling and member.uses_forecast and member.cells:
            control.wake = rules.start  # its vehicles may move before the first call
    if rules.by_visits:
        control.wake = next_decision(engine.world, rules.start)
    control.has_forecast &= control.looks_ahead
    if control.has_forecast:
        _begin_forecasts(engine)
    for vehicle in range(rules.fleet_size):
        reset_vehicle(engine.world, engine.plan, vehicle, False)


@inlined
def _moved(stop: int, first: int) -> int:
    return stop + first if stop >= first else stop


@deferred(Feature.SIDE_CONSTRAINTS)
def _move_gaps(world: World, first: int, count: int) -> None:
    for stop in range(first + count - 1, first - 1, -1):
        world.gaps[stop + first] = world.gaps[stop]
    clear(world.gaps[first : first + min(count, first)])


@compiled
def move_vehicle_stops(engine: Engine) -> None:
    """The room for requests has doubled, and so the vehicles' stops move on."""
    world, links, clock = engine.world, engine.plan.links, engine.world.clock
    first, count = clock.room, 2 + 2 * clock.opened  # the old scratch stop, and those from it on
    for stop in range(first + count - 1, first - 1, -1):
        world.stops[stop + first], links[stop + first] = world.stops[stop], links[stop]
    clear(world.stops[first : first + min(count, first)])
    clear(links[first : first + min(count, first)])
    if world.rules.constrained:
        _move_gaps(world, first, count)
    for stop in range(2 * first + count):
        link = links[stop]
        link.next, link.previous = _moved(link.next, first), _moved(link.previous, first)
    for seen in engine.seen[: 2 * clock.known]:
        seen.next = _moved(seen.next, first)
    for vehicle in range(clock.opened):
        route, state = engine.plan.routes[vehicle], engine.vehicles[vehicle]
        route.head, state.first_seen = _moved(route.head, first), _moved(state.first_seen, first)
        route.home, route.tail = route.home + first, route.tail + first


@inlined
def end_day(engine: Engine) -> None:
    """Give up what is left in the pool, and log the orders that were lost."""
    world, totals = engine.world, engine.totals
    close_pool(engine)
    # What was booked and taken back may have left a trace of rounding.
    totals.lateness = totals.lateness if totals.lateness > NOTICED else 0.0
    totals.overtime = totals.overtime if totals.overtime > NOTICED else 0.0
    any_to_log = len(engine.log) and totals.unserved + totals.cancelled
    for request in range(world.clock.known if any_to_log else 0):
        order, row = world.orders[request], engine.log[engine.control.logged]
        if order.state >= OrderState.UNSERVED:
            row.vehicle = UNSERVED if order.state == OrderState.UNSERVED else CANCELLED
            row.stop, row.x, row.y = 2 * engine.tickets[request], 0.0, 0.0
            if world.rules.constrained:
                row.x = world.terms[request].reason
            row.leave = row.arrive = row.start = row.end = order.review
            engine.control.logged += 1
