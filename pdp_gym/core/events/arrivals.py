"""A vehicle arrives and serves its stop. The engine learns the true times as they pass."""

from pdp_gym.core.events.committed_routes import follow_route
from pdp_gym.core.events.docks import admit_unqueued
from pdp_gym.core.events.legs import book_overtime, book_part, book_service
from pdp_gym.core.events.pool import wake_router
from pdp_gym.core.events.vehicles import await_decision, set_active, show_vehicle
from pdp_gym.core.events.visits import follow_visit, retime_visit
from pdp_gym.core.schedule.insertion import best_in_route
from pdp_gym.core.schedule.timing import refresh, relax_windows
from pdp_gym.core.state.engine import NO_LEG, Engine, Phase
from pdp_gym.core.state.settings import Feature
from pdp_gym.core.state.world import NONE, NOWHERE, OrderState, in_service
from pdp_gym.model.visits import DOCK_VISIT, STANDBY_VISIT
from pdp_policies._jit import deferred, inlined


@inlined
def service_start(engine: Engine, vehicle: int, arrival: float) -> float:
    leg = engine.legs[vehicle]
    if leg.code < 0:  # a cancelled stop's setup may still serve the next stop
        rules = engine.world.rules
        return arrival + leg.hand_over if rules.constrained | rules.by_visits else arrival
    return max(arrival + leg.hand_over, engine.world.stops[leg.target].open)


@inlined
def service_time(engine: Engine, vehicle: int) -> float:
    """As planned, at the end of its leg."""
    leg = engine.legs[vehicle]
    if leg.code >= 0:
        return engine.world.stops[leg.target].service
    return engine.world.rules.visit_time if leg.code == DOCK_VISIT else 0.0


@inlined
def arrive(engine: Engine, vehicle: int, arrival: float) -> None:
    """The vehicle got to the end of its leg at this time, and has begun its service."""
    world, leg, state = engine.world, engine.legs[vehicle], engine.vehicles[vehicle]
    leg.arrive, leg.start = arrival, service_start(engine, vehicle, arrival)
    state.phase = Phase.FINISH
    if world.rules.docks | world.rules.by_visits:
        admit_unqueued(engine, vehicle)
    if leg.code >= 0 and world.rules.single_pickup_trips:
        if leg.target % 2:
            engine.totals.ready_to_pickup += state.picked - world.stops[leg.target - 1].open
            state.deliveries += 1
        else:
            state.picked = leg.start


@deferred(Feature.RANDOM_TIMES)
def expect_finish(engine: Engine, vehicle: int) -> None:
    """Its service has begun, and goes on: plan from the true start."""
    ready = engine.legs[vehicle].start + service_time(engine, vehicle)
    if engine.world.rules.by_visits:
        if engine.legs[vehicle].code >= 0:  # the end of a queue has been foreseen
            retime_visit(engine, vehicle, ready)
    elif not engine.world.rules.committed_routes:
        engine.plan.routes[vehicle].ready = ready
        relax_windows(engine.world, engine.plan, vehicle, is_edited=False)
        show_vehicle(engine, vehicle)


@deferred(Feature.RANDOM_TIMES)
def _adjust_plan(engine: Engine, vehicle: int, surprised: bool) -> None:
    """If good luck lets the vehicle take an order that none could, call the router."""
    world, plan = engine.world, engine.plan
    relax_windows(world, plan, vehicle, is_edited=False)
    for request in world.pool[: world.clock.waiting if surprised else 0]:
        if world.orders[request].state == OrderState.WAITING and (
            best_in_route(world, plan, vehicle, 2 * request, NOWHERE.cost, 0.0).vehicle != NONE
        ):
            wake_router(engine)
            return


@inlined
def _end_leg(engine: Engine, vehicle: int) -> bool:
    """Correct the totals, and log the visit. Returns whether its times were not those planned."""
    leg, now = engine.legs[vehicle], engine.world.clock.now
    rules, end = engine.world.rules, now if leg.code >= 0 or leg.code == DOCK_VISIT else leg.start
    overrun = end - (leg.start + service_time(engine, vehicle))
    surprised = leg.arrive != leg.expected or overrun != 0.0
    if surprised or rules.docks:
        engine.totals.travel_time += leg.arrive - leg.expected
        book_service(engine, leg, overrun)
    if rules.parts and leg.late > 0.0 and leg.code % 2:
        book_part(engine, leg)
    if len(engine.log):
        row = engine.log[engine.control.logged]
        row.vehicle, row.stop, row.x, row.y = vehicle, leg.code, leg.x, leg.y
        row.leave, row.arrive, row.start, row.end = leg.leave, leg.arrive, leg.start, end
        engine.control.logged += 1
    if leg.code >= 0:
        engine.world.orders[leg.target // 2].state = OrderState.PICKED_UP
    leg.code = NO_LEG
    return surprised


@inlined
def finish(engine: Engine, vehicle: int) -> None:
    """The vehicle is free: its service has ended, its leg was cut short, or its shift begins."""
    world, rules, route = engine.world, engine.world.rules, engine.plan.routes[vehicle]
    stood_in_vain = rules.constrained and engine.legs[vehicle].code == STANDBY_VISIT
    surprised = engine.legs[vehicle].code != NO_LEG and _end_leg(engine, vehicle)
    if rules.committed_routes and follow_route(engine, vehicle):
        return
    if rules.by_visits and follow_visit(engine, vehicle):
        return
    is_off_plan = route.used and route.ready != world.clock.now
    if is_off_plan:
        route.ready = world.clock.now
    if rules.uncertain:
        _adjust_plan(engine, vehicle, surprised and not rules.committed_routes)
    elif is_off_plan:
        refresh(world, engine.plan, vehicle)
    # Its work ended on arrival, if it then stood at a pickup until that was cancelled.
    book_overtime(engine, vehicle, engine.legs[vehicle].start if stood_in_vain else route.ready)
    show_vehicle(engine, vehicle)
    set_active(engine, vehicle, in_service(world, engine.plan, vehicle))
    await_decision(engine, vehicle)
