"""A baseline for the reward.

Most of a day's cost does not depend on the agent: the calls decide it. So each step is credited
with what the starting policy had spent over the same stretch of the same day. What is left is the
difference that the agent made. `info` keeps the true cost.
"""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnvWrapper

from pdp_gym import simulate
from pdp_policies import Policy

_GRID = np.linspace(0, 1, 257)


class BaselineReward(VecEnvWrapper):
    def __init__(self, venv: Any, reference: Policy, router: str) -> None:
        super().__init__(venv)
        self._native, self._reference, self._router = venv.native, reference, router
        self._curves = np.zeros((venv.num_envs, len(_GRID)))
        self._credited = np.zeros(venv.num_envs)

    def _begin(self, slot: int) -> None:
        day, share, seed = self._native.episode(slot)
        result = simulate(day, self._reference, self._router, seed, static_share=share)
        visits = [visit for route in result.routes for visit in route]
        times = np.array([v.leave for v in visits] + [route[0].leave for route in result.routes])
        driving = np.array([visit.arrive - visit.leave for visit in visits]) + 1e-12
        running = result.cost - day.costs.vehicle * result.vehicles
        costs = np.append(running * driving / driving.sum(), [day.costs.vehicle] * result.vehicles)
        cells = np.searchsorted(_GRID, (times - day.start) / (day.end - day.start), "right")
        spent = np.bincount(np.minimum(cells, len(_GRID) - 1), costs, len(_GRID)).cumsum()
        self._curves[slot], self._credited[slot] = spent * self._native.reward_scale, 0.0

    def reset(self) -> np.ndarray:
        observations = self.venv.reset()
        for slot in range(self.num_envs):
            self._begin(slot)
        return observations

    def step_wait(self) -> Any:
        observations, rewards, ended, infos = self.venv.step_wait()
        cells = np.where(ended, len(_GRID) - 1, (observations[:, 0] * (len(_GRID) - 1)).astype(int))
        due = self._curves[np.arange(self.num_envs), cells]
        rewards, self._credited = rewards + (due - self._credited).astype(np.float32), due
        for slot in np.flatnonzero(ended).tolist():
            self._begin(slot)
        return observations, rewards, ended, infos
