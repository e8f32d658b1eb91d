"""A depot with its customers, and the days that the EURO Meets NeurIPS 2022 competition makes of
them (Kool et al. 2023)."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdp_gym.model.instance import Instance
from pdp_gym.model.settings import Costs, Fleet, TravelMatrix, Waves
from pdp_policies.common.errors import InputError
from pdp_policies.demand.outlook import COLUMNS, Outlook

HOUR = 3600.0
ORDERS_PER_WAVE = 100
_OUTLOOK_DAYS = 8


def depot_columns(orders: np.ndarray, depot: Any, place: int, end: float) -> dict[str, Any]:
    """The request fields of orders that are given as the rows of an `Outlook`."""
    given = dict(zip(COLUMNS, orders.T, strict=True))
    columns = {name: given.pop(name) for name in ("call", "load")}
    columns |= {f"delivery_{name}": values for name, values in given.items()}
    pickup = {"x": depot[0], "y": depot[1], "place": place, "close": end}
    return columns | {f"pickup_{name}": np.full(len(orders), v) for name, v in pickup.items()}


@dataclass(frozen=True, eq=False)
class Town:
    """Each array has a row for the depot, and then one for each customer. Driving time is the
    only cost, and vehicles are unlimited."""

    coordinates: np.ndarray
    loads: np.ndarray
    windows: np.ndarray
    services: np.ndarray
    times: np.ndarray
    capacity: float
    period: float = HOUR
    """Between two waves, and from deciding one to its leaving."""
    per_wave: int = ORDERS_PER_WAVE

    @functools.cached_property
    def settings(self) -> dict[str, Any]:
        """The keywords of `Instance.from_arrays` for its static day."""
        straight = np.linalg.norm(self.coordinates[1:] - self.coordinates[:-1], axis=1).sum()
        driven = np.diagonal(self.times, 1).sum()
        speed = straight / driven if straight and driven else 1.0  # for rules that go by the map
        return {
            "start": self.windows[0, 0],
            "end": self.windows[0, 1],
            "fleet": Fleet(tuple(self.coordinates[0]), self.capacity, speed),
            "costs": Costs(vehicle=0, distance=0, travel_time=1),
            "travel": TravelMatrix(self.times),
            "waves": Waves(),
        }

    @functools.cached_property
    def waves(self) -> range:
        """By their numbers."""
        first, last = (
            int(max(opening // self.period - 1, 0))
            for opening in (self.windows[1:, 0].min(), self.windows[1:, 0].max())
        )
        return range(first, last + 1)

    def orders(self, call: float, *whose: np.ndarray) -> np.ndarray:
        """Rows as in an `Outlook`, given whose place, window, load and service time each has."""
        place, window, load, service = whose
        own = self.coordinates[place], place, self.windows[window], self.services[service]
        return np.column_stack([np.full(len(place), call), *own, self.loads[load]])

    def columns(self, orders: np.ndarray) -> dict[str, Any]:
        return depot_columns(orders, self.coordinates[0], 0, self.windows[0, 1])

    def _servable(self, wave: int, *whose: np.ndarray) -> np.ndarray:
        """The orders that a vehicle of this wave could serve alone."""
        place, window, _, service = whose
        opens, closes = self.windows[window].T
        start = np.maximum((wave + 1) * self.period + self.times[0, place], opens)
        back = start + self.services[service] + self.times[place, 0]
        in_time = (start <= closes) & (back <= self.windows[0, 1])
        return self.orders(wave * self.period, *whose)[in_time]

    def draw(self, seed: Any) -> np.ndarray:
        """The orders of the competition's day of this seed."""
        rng, count = np.random.default_rng(seed), len(self.loads) - 1
        drawn = np.vstack(
            [
                self._servable(wave, *(rng.integers(count, size=self.per_wave) + 1 for _ in "pwls"))
                for wave in self.waves
            ]
        )
        if not len(drawn):
            raise InputError("no wave can serve any of the orders that were drawn.")
        return drawn

    @functools.cached_property
    def outlook(self) -> Outlook | None:
        """Orders drawn by the same rule, but evenly, and by a generator that no day has."""
        rng, count = np.random.default_rng([*b"outlook"]), len(self.loads) - 1
        customers = np.tile(np.arange(1, count + 1), -(-_OUTLOOK_DAYS * self.per_wave // count))
        orders = np.vstack(
            [
                self._servable(wave, *(rng.permutation(customers) for _ in "pwls"))
                for wave in self.waves
            ]
        )
        return Outlook(orders, len(customers) / self.per_wave) if len(orders) else None

    @property
    def wave_settings(self) -> dict[str, Any]:
        """`settings` for a day in waves."""
        first, last = self.waves[0] * self.period, self.waves[-1] * self.period
        waves = Waves(self.period, self.period, last)
        return self.settings | {"start": first, "waves": waves, "outlook": self.outlook}

    def day(self, seed: Any, **names: Any) -> Instance:
        return Instance.from_arrays(self.columns(self.draw(seed)), **self.wave_settings, **names)
