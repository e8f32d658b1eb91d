"""Decide the first wave of a day, and play no further."""

import threading

import numpy as np

from pdp_gym.core.day import Book, Slots, open_day
from pdp_gym.core.rounds import open_order
from pdp_gym.core.simulator import play
from pdp_gym.data.histories import lineups_for
from pdp_gym.model.instance import Instance
from pdp_gym.play.machine import Machine, Programme, entry
from pdp_gym.routers.registry import Router
from pdp_policies._jit import FloatTable, compiled
from pdp_policies.portfolio.members import Portfolio
from pdp_policies.portfolio.policy import Part, Policy, agent
from pdp_policies.rules.wave_observation import WAVE_OBSERVATION_SIZE, observe_wave


def first_wave(
    day: Instance,
    policy: Policy | Portfolio,
    router: Router,
    seed: int = 0,
    patience: float | None = None,
) -> list[list[int]]:
    """The tours that leave, as indices of requests. After `patience` seconds, a search is told to
    make do with what it has."""
    programme = Programme([day], lineups_for(policy, [day]), router, True)
    programme.jobs["seed"] = seed
    programme.book.dispatch[0].once = 1
    machine, tours = Machine(programme, visits=3 * len(day)), dict[int, list[int]]()
    timer = threading.Timer(patience or 0, machine.halt)
    if patience is not None:
        timer.start()
    try:
        log = machine.play(0, 0)[: machine.slots.clocks[0].log_size]
    finally:
        timer.cancel()
    for vehicle, stop in log[["vehicle", "stop"]].tolist():
        if vehicle >= 0 and stop >= 0 and stop % 2:
            tours.setdefault(vehicle, []).append(stop // 2)
    return list(tours.values())


@compiled
def _show_pool(book: Book, slots: Slots, out: FloatTable) -> None:
    day = open_day(book, slots, 0)
    for request in day.world.pool[: day.world.clock.waiting]:
        order, row = open_order(day, request), out[day.calls[request].source]
        if order.waves_left:
            row[0], row[1] = order.usual_trip, order.trip
            observe_wave(order, row[2:])


_play, _show = entry(play, 0, 0.0), entry(_show_pool, np.zeros((1, 1)))


def first_choices(day: Instance, policy: Policy) -> FloatTable:
    """For each request, the usual trip, its own, and what `observe_wave` says of it at the first
    wave. The row of one that must go is 0."""
    asking = lineups_for(policy.changed(holding=Part(agent)), [day])
    machine = Machine(Programme([day], asking, Router(), False))
    book, slots = machine.programme.book, machine.slots
    book.dispatch[0].once, out = 1, np.zeros((len(day), 2 + WAVE_OBSERVATION_SIZE))
    _play(book, slots)(book, slots, 0, 0.0)
    _show(book, slots)(book, slots, out)
    return out
