"""Native Gymnasium vector environments: one compiled call steps them all."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from pdp_gym.envs.batch import INFO, Batch
from pdp_gym.envs.single import METADATA, checked_render_mode
from pdp_gym.envs.stepping import Autoreset
from pdp_gym.model.instance import Instance
from pdp_policies.common.errors import InputError
from pdp_policies.rules.observation import OBSERVATION_NAMES, OBSERVATION_SIZE, STANDBY_CHOICES

_MODES = {
    AutoresetMode.NEXT_STEP: Autoreset.NEXT_STEP,
    AutoresetMode.SAME_STEP: Autoreset.SAME_STEP,
    AutoresetMode.DISABLED: Autoreset.DISABLED,
}
_MASKS = tuple(f"_{name}" for name in INFO)


class _VectorEnv(VectorEnv[np.ndarray, np.ndarray, np.ndarray]):
    metadata = {**METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012
    observation_names = OBSERVATION_NAMES
    _role: str

    def __init__(
        self,
        num_envs: int = 1,
        instances: Any = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **options: Any,
    ) -> None:
        mode = AutoresetMode(autoreset_mode)
        self.metadata, self._mode = {**METADATA, "autoreset_mode": mode}, _MODES[mode]
        self.render_mode = checked_render_mode(render_mode)
        self._batch = Batch(self._role, num_envs, self._mode, instances, **options)
        self.num_envs, self.reward_scale = int(num_envs), self._batch.reward_scale
        self.single_observation_space = self._batch.observation_space
        self.single_action_space = self._batch.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._started = False

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """One seed spawns an independent stream for each environment. A list gives each the
        stream of a single environment with that seed. The option `reset_mask` picks some."""
        seeds: Sequence[Any] = []
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            seeds = np.random.SeedSequence(seed).spawn(self.num_envs)
        elif seed is not None:
            seeds = seed
        options = dict(options or {})
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs)), dtype=bool)
        if len(seeds) not in (0, self.num_envs) or mask.shape != (self.num_envs,):
            raise InputError(f"A list of seeds, or a reset_mask, needs {self.num_envs} entries.")
        if not self._started and not mask.all():
            raise ResetNeeded("The first reset() must reset all environments.")
        self._batch.reset(seeds, options, mask)
        self._started = True
        return self._batch.board.observations.copy(), {}

    def step(self, actions: np.ndarray) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        board = self._batch.board
        if not self._started or (self._mode == Autoreset.DISABLED and board.ended.any()):
            raise ResetNeeded("An environment has no day running: call reset() before step().")
        try:
            board.actions[:] = np.asarray(actions).reshape(self.num_envs)
        except (TypeError, ValueError):
            raise InputError(f"The actions must be {self.num_envs} numbers.") from None
        if (
            self._role == "standby"
            and not np.isin(board.actions, range(len(STANDBY_CHOICES))).all()
        ):
            board.actions[:] = 0
            raise InputError("Each action must be 0, 1 or 2.")
        self._batch.step()
        ended = board.ended.copy()
        info = self._info(ended) if np.count_nonzero(ended) else {}
        truncated = np.zeros(self.num_envs, bool)
        return board.observations.copy(), board.rewards.copy(), ended, truncated, info

    def _info(self, ended: np.ndarray) -> dict[str, Any]:
        info: dict[str, Any] = dict(
            zip(INFO, np.where(ended, self._batch.board.totals, 0.0), strict=True)
        )
        info["vehicles"] = info["vehicles"].astype(int)
        info |= dict.fromkeys(_MASKS, ended.copy())
        if self._mode != Autoreset.SAME_STEP:
            return info
        last = np.full(self.num_envs, None, dtype=object)
        for slot in np.flatnonzero(ended):
            last[slot] = np.eye(1, OBSERVATION_SIZE, dtype=np.float32)[0]
        mask = ended.copy()
        return {"final_obs": last, "_final_obs": mask, "final_info": info, "_final_info": mask}

    def episode(self, index: int) -> tuple[Instance, float, int]:
        """The instance, static share and seed of the day that an environment is playing. They
        reveal the calls to come, so they are for baselines and logs, not for agents."""
        episode = self._batch.board.episodes[index]
        return self._batch.instance(index), float(episode.share), int(episode.seed)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        if not self._started:
            raise ResetNeeded("Call reset() before render().")
        from pdp_gym.envs.rendering import render

        return tuple(render(self._batch, slot) for slot in range(self.num_envs))


class WaitingVectorEnv(_VectorEnv):
    """`WaitingEnv` for `num_envs` days at once, with the same arguments and an `autoreset_mode`."""

    _role = "waiting"


class StandbyVectorEnv(_VectorEnv):
    """`StandbyEnv` for `num_envs` days at once, with the same arguments and an `autoreset_mode`."""

    _role = "standby"
