"""The process that compiles and searches, so that the one that answers is never held up."""

import os
import signal
import time
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from pdp_gym.contest.messages import Rules, Wave
from pdp_gym.generators.waves import made_up_town
from pdp_gym.model.instance import Instance
from pdp_gym.model.settings import Waves
from pdp_gym.model.towns import HOUR, Town
from pdp_gym.play.wave import first_wave
from pdp_gym.routers.registry import Router
from pdp_policies.common.errors import InputError
from pdp_policies.files.loading import load

_WRAPPING_UP = 0.05  # seconds, from the end of a search to its answer


class Solver:
    """Puts each wave to the simulator, as a day whose orders are the open ones."""

    def __init__(self, policy: str, router: str, seed: int) -> None:
        self.policy, self.router, self.seed = load(policy), Router(router), seed
        self._town: Town | None = None

    def warm_up(self) -> None:
        day = made_up_town(np.random.default_rng(0), 10, 3).day(0)
        self._tours(day, self.router, 0.06)

    def _day(self, rules: Rules, wave: Wave) -> Instance:
        own, each = Town(*wave.orders), np.arange(1, len(wave.ids))
        orders = own.orders(wave.now, each, each, each, each)
        if rules.town is None:
            return Instance.from_arrays(own.columns(orders), **own.settings)
        town = self._town = self._town or Town(*rules.town)
        columns = town.columns(orders)
        columns["delivery_place"] = wave.places[1:]
        for name in ("delivery_open", "delivery_close"):
            columns[name] = columns[name] + wave.leaves
        waves = Waves(HOUR, wave.leaves - wave.now, rules.last_wave * HOUR)
        settings: dict[str, Any] = town.wave_settings | {"waves": waves}
        return Instance.from_arrays(columns, **settings)

    def _tours(self, day: Instance, router: Router, seconds: float) -> list[list[int]]:
        options = router.options
        if "seconds" in router.method.options:
            asked = float(options.get("seconds", 0 if "iterations" in options else np.inf))
            limit = min(asked, max(seconds - _WRAPPING_UP, 1e-3))
            router = Router(router, seconds=limit)
        patience = seconds if seconds > 2 * _WRAPPING_UP else None
        return first_wave(day, self.policy, router, self.seed, patience)

    def answer(self, rules: Rules, wave: Wave, deadline: float) -> list[list[int]]:
        """Tours of positions in the wave, by the `deadline` on the clock `time.time`."""
        day = self._day(rules, wave)
        tours = self._tours(day, self.router, deadline - time.time())
        return [[index + 1 for index in tour] for tour in tours]


def work(connection: Connection, *settings: Any) -> None:
    """Send None when ready, and then tours for each question; or an `InputError`."""
    os.dup2(2, 1)  # what a user's rule prints is not for the controller
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        solver = Solver(*settings)
        solver.warm_up()
        connection.send(None)
        while True:
            connection.send(solver.answer(*connection.recv()))
    except InputError as error:
        connection.send(InputError(str(error)))
    except (EOFError, OSError):
        return
