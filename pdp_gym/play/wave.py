"""Decide the first wave of a day, and play no further."""

import numpy as np

from pdp_gym.core.events.prices import open_order
from pdp_gym.core.state.engine import Engine
from pdp_gym.data.histories import lineups_for
from pdp_gym.model.instance import Instance
from pdp_gym.play.live import LiveDay
from pdp_gym.play.simulator import call
from pdp_gym.routers.registry import Router
from pdp_policies._jit import FloatTable, compiled
from pdp_policies.portfolio.members import Portfolio
from pdp_policies.portfolio.policy import Part, Policy, agent
from pdp_policies.rules.wave_observation import WAVE_OBSERVATION_SIZE, observe_wave


def _to_first_wave(day: Instance, policy: Policy | Portfolio, router: Router, seed: int) -> LiveDay:
    live = LiveDay(day, lineups_for(policy, [day])[0], router, seed)
    live.add(day)
    while not live.simulator.batch.controls[0].routed:
        live.run(live.next_event)
    return live


def first_wave(
    day: Instance, policy: Policy | Portfolio, router: Router, seed: int = 0
) -> list[list[int]]:
    """The tours that leave, as indices of requests."""
    live = _to_first_wave(day, policy, router, seed)
    return live.routes_committed(live.engine.control.routed_at)


@compiled
def _show_pool(engine: Engine, out: FloatTable) -> None:
    for request in engine.world.pool[: engine.world.clock.waiting]:
        order, row = open_order(engine, request), out[engine.tickets[request]]
        if order.waves_left:
            row[0], row[1] = order.usual_trip, order.trip
            observe_wave(order, row[2:])


def first_choices(day: Instance, policy: Policy) -> FloatTable:
    """For each request, the usual trip, its own, and what `observe_wave` says of it at the first
    wave. The row of one that must go is 0."""
    live = _to_first_wave(day, policy.changed(holding=Part(agent)), Router(), 0)
    out = np.zeros((len(day), 2 + WAVE_OBSERVATION_SIZE))
    call(_show_pool, live.engine, out)
    return out
