"""Exact routing on HiGHS, for a static day or the open part of a dynamic one."""

import math

import numpy as np

from pdp_gym.core.schedule.plan import refresh_all, reset_vehicle, restore_plan, set_route
from pdp_gym.core.state.engine import Routing
from pdp_gym.model.combinations import FACTORIES, LIFO, SIDE_CONSTRAINTS
from pdp_gym.routers.insertion import insert_new
from pdp_gym.routers.karami.formulation import Formulation
from pdp_gym.routers.method import Method
from pdp_gym.routers.steps.edits import snapshot
from pdp_policies._jit import Parameters

MOST_ARCS = 100_000


class WrongBound(RuntimeError):
    """A lower bound above a feasible plan's cost. The fault is the programme's, not the input's."""


def _tolerance(cost: float) -> float:
    """The solver's."""
    return 1e-4 + 1e-7 * cost


def checked_bound(bound: float, cost: float) -> float:
    """The bound, unless a feasible plan of this cost refutes it."""
    if not bound <= cost + _tolerance(cost):
        raise WrongBound(
            f"The MILP's lower bound is {bound:,.4f}, but a feasible plan costs {cost:,.4f}. The "
            "programme does not describe this day. Use another method, and report the day."
        )
    return bound


class ExactSearch:
    """After each run, `bound` is a proven lower bound on the cost of any plan for the open stops,
    and `cost` is that of the plan in force. The plan is optimal if they meet."""

    bound, cost = 0.0, math.inf

    def __call__(self, routing: Routing, options: Parameters) -> None:
        insert_new(routing)
        self.improve(routing, options.seconds, bool(options.spare_vehicles))

    def improve(self, routing: Routing, seconds: float, spare_vehicles: bool = False) -> None:
        """Replace the plan if the solver finds a better one. A programme too large is not tried."""
        world, plan = routing.world, routing.plan
        clock, rules = world.clock, world.rules
        self.bound, self.cost = 0.0, refresh_all(world, plan)
        routes = plan.routes[: clock.opened]
        busy = (routes["used"] | routes["length"]).tolist()
        vehicles = [v for v in range(clock.opened) if busy[v] or v < rules.fleet_size]
        wanted, stops = len(vehicles), int(routes["length"].sum())
        if spare_vehicles and not rules.closed:  # as many as could still pay for themselves
            affordable = self.cost / rules.vehicle_cost if rules.vehicle_cost else math.inf
            wanted = max(wanted, rules.fleet_size + int(min(affordable, stops // 2)))
        if not 0 < wanted * stops**2 <= MOST_ARCS:
            return
        while len(vehicles) < wanted and clock.opened < len(plan.routes):
            vehicles.append(int(clock.opened))
            clock.opened += 1
            reset_vehicle(world, plan, vehicles[-1], False)
        found, bound = Formulation(world, plan, vehicles).solve(seconds)
        if found is not None:
            saved = snapshot(world, plan)
            feasible = [
                set_route(world, plan, vehicle, np.array(stops, np.int64))
                for vehicle, stops in zip(vehicles, found, strict=True)
            ]
            if all(feasible) and refresh_all(world, plan) < self.cost - 1e-7:
                self.cost = refresh_all(world, plan)
            else:
                restore_plan(world, plan, saved)
        self.bound = checked_bound(bound, self.cost)

    @property
    def is_optimal(self) -> bool:
        """Whether the bound meets the cost, to within the solver's tolerances."""
        return abs(self.cost - self.bound) <= _tolerance(self.cost)


MILP = Method(
    ExactSearch,
    {"seconds": 2, "spare_vehicles": 0},
    static={"seconds": 60, "spare_vehicles": 1},
    in_python=True,
    refuses=(
        "speeds by time of day",
        "waves",
        "meals",
        FACTORIES,
        LIFO,
        *SIDE_CONSTRAINTS.values(),
    ),
)
