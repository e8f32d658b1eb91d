"""Stable-Baselines3's own vector interface, on top of the native vector environment."""

import time
from typing import Any

import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv

from pdp_gym.envs.vector import check_settable
from pdp_policies.common.errors import InputError


class SB3VecEnv(VecEnv):
    """All environments are one object. What can differ among them takes `indices`: `instances`,
    `static_share`, `set_curriculum`, `action_masks` and `rollouts`.

    Like a `Monitor`, it adds the `episode`'s reward, length and time to the last step's info.
    """

    def __init__(self, native: Any) -> None:
        self.native, self._actions = native, np.zeros(0)
        self._began, self._returns = time.time(), np.zeros(native.num_envs)
        self._lengths = np.zeros(native.num_envs, int)
        super().__init__(
            native.num_envs, native.single_observation_space, native.single_action_space
        )

    def seed(self, seed: int | None = None) -> list[int]:
        # Not the usual seed + i, under which neighbouring seeds would share most of their days.
        self._seeds: Any = np.random.SeedSequence(seed).generate_state(self.num_envs).tolist()
        return list(self._seeds)

    def reset(self) -> Any:
        observations, _ = self.native.reset(seed=self._seeds)
        for slot, options in enumerate(self._options):
            if options:
                mask = np.arange(self.num_envs) == slot
                observations, _ = self.native.reset(options={**options, "reset_mask": mask})
        self._returns[:] = self._lengths[:] = 0
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Any, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, terminated, truncated, info = self.native.step(self._actions)
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": False} for _ in range(self.num_envs)]
        ended = terminated | truncated
        if "elapsed" in info:
            parts = {k: v.tolist() for k, v in info["cost_parts"].items() if k[0] != "_"}
            for slot, own in enumerate(infos):
                own["elapsed"] = info["elapsed"].item(slot)
                own["cost_parts"] = {name: values[slot] for name, values in parts.items()}
        self._returns += rewards
        self._lengths += 1
        for slot in np.flatnonzero(ended).tolist():
            final = info["final_info"].items()
            infos[slot] |= {name: values.item(slot) for name, values in final if name[0] != "_"}
            infos[slot]["TimeLimit.truncated"] = not terminated[slot]
            infos[slot]["terminal_observation"] = info["final_obs"][slot]
            infos[slot]["episode"] = {
                "r": self._returns.item(slot),
                "l": self._lengths.item(slot),
                "t": round(time.time() - self._began, 6),
            }
            self._returns[slot] = self._lengths[slot] = 0
        return observations, rewards.astype(np.float32), ended, infos

    def get_images(self) -> list[np.ndarray | None]:
        return list(self.native.render() or [None] * self.num_envs)

    def close(self) -> None:
        self.native.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        values = self.native.get_attr(attr_name)
        return [values[slot] for slot in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        check_settable(attr_name)
        self.native.set_curriculum(**{attr_name: value}, indices=list(self._get_indices(indices)))

    def env_method(
        self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any
    ) -> list[Any]:
        slots = list(self._get_indices(indices))
        if method_name == "get_wrapper_attr":
            return self.get_attr(args[0], slots)
        if method_name in ("set_wrapper_attr", "__setattr__"):
            self.set_attr(args[0], args[1], slots)
            return [True] * len(slots)
        method = getattr(self.native, method_name)
        if method_name == "action_masks":  # as MaskablePPO asks for them
            return list(method()[slots])
        if method_name in ("set_curriculum", "rollouts"):
            result = method(*args, **kwargs, indices=slots)
            return [None] * len(slots) if result is None else list(result)
        if len(set(slots)) < self.num_envs:
            raise InputError(
                f"{method_name} would act on all {self.num_envs} environments, so it cannot take "
                "indices. These can: set_curriculum, action_masks and rollouts."
            )
        return [method(*args, **kwargs)] * len(slots)

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]
