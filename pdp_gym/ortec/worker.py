"""The process that compiles and searches, so that the one that answers is never held up."""

import os
import signal
import time
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from pdp_gym.data.histories import lineups_for
from pdp_gym.generators.waves import made_up_town
from pdp_gym.model.instance import Instance
from pdp_gym.model.settings import Waves
from pdp_gym.model.towns import HOUR, Town
from pdp_gym.ortec.messages import ControllerInfo, Wave
from pdp_gym.play.live import LiveDay
from pdp_gym.play.wave import first_wave
from pdp_gym.routers.registry import Router
from pdp_policies.common.errors import InputError
from pdp_policies.files.loading import load

_WRAPPING_UP = 0.05  # seconds, from the end of a search to its answer


class Solver:
    """Tells one engine of each wave's new orders, and reads off the routes that it commits."""

    def __init__(self, policy: str, router: str, seed: int) -> None:
        self.policy, self.router, self.seed = load(policy), Router(router), seed
        self._town: Town | None = None
        self._live: LiveDay | None = None
        self._ids: list[int] = []  # by ticket
        self._open: set[int] = set()
        self._now = -np.inf

    def warm_up(self) -> None:
        day = made_up_town(np.random.default_rng(0), 10, 3).day(0)
        first_wave(day, self.policy, self._timed(0.06), self.seed)

    def _day(self, rules: ControllerInfo, wave: Wave) -> Instance:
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

    def _timed(self, seconds: float) -> Router:
        options = self.router.options
        if "seconds" not in self.router.method.options:
            return self.router
        asked = float(options.get("seconds", 0 if "iterations" in options else np.inf))
        return Router(self.router, seconds=min(asked, max(seconds - _WRAPPING_UP, 1e-3)))

    def answer(self, rules: ControllerInfo, wave: Wave, deadline: float) -> list[list[int]]:
        """Tours of positions in the wave, by the `deadline` on the clock `time.time`."""
        day, ids = self._day(rules, wave), wave.ids[1:].tolist()
        is_new = ~np.isin(ids, self._ids)
        missed_a_wave = self._open and wave.now != self._now + HOUR
        # If a plain answer was sent in place of the engine's, a new engine takes over.
        if self._live is None or missed_a_wave or self._open != set(ids) & set(self._ids):
            self._live = LiveDay(day, lineups_for(self.policy, [day])[0], self.router, self.seed)
            self._ids, is_new[:] = [], True
        if is_new.any():
            self._live.add(day.subset(is_new))
        self._ids += wave.ids[1:][is_new].tolist()
        seconds, self._now = deadline - time.time(), max(wave.now, day.start)
        self._live.set_router(self._timed(seconds))
        self._live.run(self._now, seconds if seconds > 2 * _WRAPPING_UP else None)
        tours = [[self._ids[t] for t in tour] for tour in self._live.routes_committed(self._now)]
        self._open, position = set(ids).difference(*tours), {id: at for at, id in enumerate(ids, 1)}
        return [[position[id] for id in tour] for tour in tours]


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
