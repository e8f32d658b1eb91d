"""Dynamic pickup and delivery: instances, routers, the simulator and the environments."""

from typing import TYPE_CHECKING

import gymnasium as _gymnasium

from pdp_policies.common.lazy import exports as _exports
from pdp_policies.common.moved import keep_paths as _keep_paths

if TYPE_CHECKING:
    from pdp_gym.audit.check import check
    from pdp_gym.data.download import fetch
    from pdp_gym.data.histories import history_of
    from pdp_gym.data.splits import Dataset, read_dataset
    from pdp_gym.dispatch.bridges.in_dvrpsim import run_in_dvrpsim
    from pdp_gym.dispatch.bridges.in_ridepy import run_in_ridepy
    from pdp_gym.dispatch.bridges.in_sumo import SumoNetwork, run_in_sumo
    from pdp_gym.dispatch.dispatcher import Dispatcher
    from pdp_gym.dispatch.plans import DispatchPlan, PlannedVisit, Quote
    from pdp_gym.formats.detect import read, read_days
    from pdp_gym.formats.native import write
    from pdp_gym.formats.options import ReadOptions
    from pdp_gym.formats.solutions.meals import write_meal_solution
    from pdp_gym.formats.solutions.schedule import write_schedule
    from pdp_gym.formats.solutions.sintef import read_solution, write_solution
    from pdp_gym.generators.call_times import make_dynamic, with_static_share
    from pdp_gym.generators.registry import generate
    from pdp_gym.model.fleet import Fleet, Vehicle
    from pdp_gym.model.instance import Instance
    from pdp_gym.model.measures import dynamism, urgency
    from pdp_gym.model.result import Result, Visit
    from pdp_gym.model.settings import Costs, Docks, Factories, Meals, TravelMatrix, Waves
    from pdp_gym.play.simulate import simulate, simulate_many
    from pdp_gym.play.solve import solve
    from pdp_gym.routers.registry import Router, router_names
    from pdp_policies.common.errors import InputError
else:
    __getattr__ = _exports(__name__)

__version__ = "0.1.0"
__all__ = [
    "Costs",
    "Dataset",
    "DispatchPlan",
    "Dispatcher",
    "Docks",
    "Factories",
    "Fleet",
    "InputError",
    "Instance",
    "Meals",
    "PlannedVisit",
    "Quote",
    "ReadOptions",
    "Result",
    "Router",
    "SumoNetwork",
    "TravelMatrix",
    "Vehicle",
    "Visit",
    "Waves",
    "check",
    "dynamism",
    "fetch",
    "generate",
    "history_of",
    "make_dynamic",
    "read",
    "read_dataset",
    "read_days",
    "read_solution",
    "router_names",
    "run_in_dvrpsim",
    "run_in_ridepy",
    "run_in_sumo",
    "simulate",
    "simulate_many",
    "solve",
    "urgency",
    "with_static_share",
    "write",
    "write_meal_solution",
    "write_schedule",
    "write_solution",
]

# The environments check the order of calls and their actions themselves, so no wrapper is needed.
for _id, _name in {
    "PDPWaiting-v0": "Waiting",
    "PDPStandby-v0": "Standby",
    "PDPStandby-v1": "SiteStandby",
    "PDPAssignment-v0": "Assignment",
    "PDPHolding-v0": "Holding",
    "PDPDispatch-v0": "Dispatch",
}.items():
    _gymnasium.register(
        _id,
        entry_point=f"pdp_gym.envs.single:{_name}Env",
        vector_entry_point=f"pdp_gym.envs.vector:{_name}VectorEnv",
        disable_env_checker=True,
        order_enforce=False,
    )

for _name in ("classes", "town", "manhattan", "meals", "waves"):
    _gymnasium.register(
        f"PDP{_name.title()}-v0",
        entry_point="pdp_gym.envs.tasks:make",
        vector_entry_point="pdp_gym.envs.tasks:make_vector",
        kwargs={"task": _name},
        disable_env_checker=True,
        order_enforce=False,
    )

_keep_paths(
    __name__,
    checker="audit.check",
    fetching="data.download",
    histories="data.histories",
    datasets="data.splits",
    variants="generators.call_times",
    instance="model.instance",
    measures="model.measures",
    faults="model.refusals",
    result="model.result",
    settings="model.settings",
    simulation="play.simulate",
    solving="play.solve",
)
_keep_paths(
    f"{__name__}.core",
    day="state.engine",
    world="state.world",
    randomness="state.randomness",
    plan="schedule.plan",
    insertion="schedule.insertion",
)
