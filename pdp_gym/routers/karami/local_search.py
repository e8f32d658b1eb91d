"""Karami, Vancroonenburg and Vanden Berghe (2020), Algorithms 1 to 3.

Calls are buffered for a `period` (their ET). A step's plan takes effect when the step ends, which
is the `lag` of one period. Each step inserts the unprocessed requests, and then moves random
requests that are planned but not yet dispatched to their cheapest place. Requests that are being
executed or are finished stay as they are.
"""

from pdp_gym.core.schedule.insertion import best_in_route, cheapest
from pdp_gym.core.schedule.plan import insert, position_of, refresh_all, remove
from pdp_gym.core.state.engine import Routing
from pdp_gym.core.state.randomness import below
from pdp_gym.core.state.world import EPS, NONE
from pdp_gym.routers.insertion import insert_new
from pdp_gym.routers.method import Method
from pdp_gym.routers.steps.edits import movable_pickups
from pdp_gym.routers.steps.stopwatch import progress, start_watch
from pdp_policies._jit import Parameters, allocating


@allocating
def local_search(routing: Routing, options: Parameters) -> None:
    insert_new(routing)
    world, plan = routing.world, routing.plan
    refresh_all(world, plan)
    pickups = movable_pickups(world, plan)
    count, failures, watch = len(pickups), 0, start_watch(options.seconds)
    while count and failures < options.patience and progress(world.clock, 0, 1, watch) < 1.0:
        pickup = pickups[below(world.clock, count)]
        where = position_of(plan, pickup)
        route = plan.routes[where.vehicle]
        saving = route.cost
        failures += 1
        if remove(world, plan, pickup):
            saving -= route.cost
            found = cheapest(world, plan, pickup, 0.0)
            if found.vehicle == NONE or found.cost > saving + EPS:
                found = best_in_route(world, plan, where.vehicle, pickup, saving, 0.0)
            if found.vehicle != NONE:
                where, failures = found, 0 if found.cost < saving - 1e-7 else failures
        insert(world, plan, pickup, where)


LOCAL_SEARCH = Method(local_search, {"patience": 200, "seconds": 0}, {"period": 5.0, "lag": 1.0})
