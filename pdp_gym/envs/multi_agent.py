"""PettingZoo's interface, with a vehicle as an agent."""

import copy
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector.utils import batch_space, create_empty_array, iterate
from pettingzoo import AECEnv

from pdp_gym.core.state.engine import Status
from pdp_policies.common.errors import InputError


class VehicleAgents(AECEnv):
    """The agents are `vehicle_0`, `vehicle_1`, and so on, by their index in the fleet. The one that
    is asked acts next. They work as a team: each gets the fleet's reward, so `last()` gives what
    the day has cost since that vehicle last acted. All end with the day.

    A vehicle keeps the observation and the `info` of its last turn until its next one; before its
    first, it observes zeros. A fleet without an end has as many agents as a day can need.
    """

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__()
        made: Any = gymnasium.make(name, **options).unwrapped
        self.env, batch = made, made._batch
        if Status.ASK_ORDER in (batch.buffers.setup[0].asks, batch.buffers.setup[0].also_asks):
            raise InputError(
                f"{name} asks about orders, and no vehicle decides those. Take PDPWaiting-v0 or "
                "PDPStandby-v1."
            )
        self.metadata = {**self.env.metadata, "name": name, "is_parallelizable": False}
        self.render_mode = self.env.render_mode
        count = max(
            day.fleet.size + len(day) * (day.windows == "hard" and not day.fleet.ceiling)
            for day in batch.days
        )
        self.possible_agents = [f"vehicle_{index}" for index in range(count)]
        self.observation_spaces = dict.fromkeys(self.possible_agents, self.env.observation_space)
        self.action_spaces = {a: copy.deepcopy(self.env.action_space) for a in self.possible_agents}

    def observation_space(self, agent: str) -> gymnasium.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gymnasium.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Options that the Gymnasium environment does not know are ignored, as PettingZoo asks."""
        known = {
            k: v for k, v in (options or {}).items() if k in ("instance", "static_share", "seed")
        }
        self.agents, self._skip_agent_selection = list(self.possible_agents), None
        nothing = create_empty_array(self.env.observation_space, 1)
        blank = next(iterate(batch_space(self.env.observation_space, 1), nothing))
        self._observations = dict.fromkeys(self.agents, blank)
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self._cumulative_rewards, self.truncations = dict(self.rewards), dict(self.terminations)
        self.infos: dict[str, dict[str, Any]] = {agent: {} for agent in self.agents}
        self._ask(*self.env.reset(seed=seed, options=known))

    def _ask(self, observation: Any, info: dict[str, Any]) -> None:
        agent = self.possible_agents[max(self.env._batch.simulator.batch.controls[0].asking, 0)]
        self.agent_selection = agent
        self._observations[agent], self.infos[agent] = observation, info

    def observe(self, agent: str) -> Any:
        return self._observations[agent]

    def step(self, action: Any) -> None:
        agent = self.agent_selection
        if self.terminations[agent] or self.truncations[agent]:
            self._was_dead_step(action)
            return
        observation, reward, terminated, truncated, info = self.env.step(action)
        self._cumulative_rewards[agent] = 0.0
        self.rewards = dict.fromkeys(self.agents, reward)
        self._accumulate_rewards()
        if not (terminated or truncated):
            self._ask(observation, info)
            return
        self.terminations = dict.fromkeys(self.agents, terminated)
        self.truncations = dict.fromkeys(self.agents, truncated)
        self.infos = dict.fromkeys(self.agents, info)
        if terminated:
            self._observations = dict.fromkeys(self.agents, observation)

    def render(self) -> np.ndarray | None:
        return self.env.render()

    def close(self) -> None:
        self.env.close()
