"""Who serves what, in which order: a folder for each family, and the means to write your own.

The steps of a compiled router share these arguments. They name a request by its `pickup`.

Args:
    routing: What the router is called with.
    world: `routing.world`: the stops, the vehicles and the clock.
    plan: `routing.plan`: the routes.
    pickup: The number of a request's pickup stop. Its delivery has the next.
    blink: The probability that a position is overlooked; 0 for an exact answer.
"""

from typing import TYPE_CHECKING

from pdp_policies.common.lazy import exports as _exports

if TYPE_CHECKING:
    from pdp_gym.core.schedule.insertion import best_in_route, cheapest
    from pdp_gym.core.schedule.plan import (
        insert,
        list_movable,
        position_of,
        refresh_all,
        remove,
        restore_plan,
        save_plan,
    )
    from pdp_gym.core.state.engine import Routing
    from pdp_gym.core.state.randomness import uniform
    from pdp_gym.core.state.world import NONE, Insertion, leg
    from pdp_gym.routers.insertion import insert_new
    from pdp_gym.routers.method import compiled_router
    from pdp_gym.routers.plain import FreeVehicle, OpenStop, Situation
    from pdp_gym.routers.steps.edits import per_stop
else:
    __getattr__ = _exports(__name__)

__all__ = [
    "NONE",
    "FreeVehicle",
    "Insertion",
    "OpenStop",
    "Routing",
    "Situation",
    "best_in_route",
    "cheapest",
    "compiled_router",
    "insert",
    "insert_new",
    "leg",
    "list_movable",
    "per_stop",
    "position_of",
    "refresh_all",
    "remove",
    "restore_plan",
    "save_plan",
    "uniform",
]
