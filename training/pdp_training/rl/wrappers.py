"""What stands between a Stable-Baselines3 agent and our environment."""

import copy
from typing import Any

import gymnasium
import numpy as np
from gymnasium import wrappers
from stable_baselines3.common import vec_env
from stable_baselines3.common.monitor import Monitor

from pdp_gym import InputError
from pdp_gym.envs import StandbyEnv, WaitingEnv
from pdp_gym.envs.sb3 import SB3VecEnv
from pdp_policies.rules.observation import OBSERVATION_SIZE
from pdp_training.rl.actors import Scaling

# These change neither observations nor actions, and some hold files that cannot be copied.
_WATCHERS = (
    Monitor, vec_env.VecMonitor, vec_env.VecVideoRecorder, wrappers.RecordVideo,
    wrappers.RecordEpisodeStatistics,
)  # fmt: skip


class WrapperStack:
    """A copy of an environment with its wrappers, so that playing it leaves the user's as it was.

    `spare` takes the place of what cannot be looked into: no environment, or other processes'.
    """

    def __init__(self, env: Any, statistics: Any, spare: Any) -> None:
        self.layers: list[Any] = []
        """From the innermost wrapper outward."""
        self.is_known = True
        self._spare = spare
        self.top = self._vectorised(self._copied(env))
        if statistics is not None and not self.is_normalised:
            if not isinstance(statistics, vec_env.VecNormalize):
                statistics = _normaliser_for(statistics, self.top)
            self.top = self._normaliser(statistics, self.top)

    @property
    def is_normalised(self) -> bool:
        kinds = vec_env.VecNormalize, wrappers.NormalizeObservation
        return any(isinstance(layer, kinds) for layer in self.layers)

    def _copied(self, env: Any) -> Any:
        if isinstance(env, vec_env.VecEnvWrapper | gymnasium.Wrapper):
            inner = env.venv if isinstance(env, vec_env.VecEnvWrapper) else env.env
            below = self._copied(inner)
            if isinstance(env, _WATCHERS):
                return below
            if isinstance(env, vec_env.VecNormalize):
                return self._normaliser(env, below)
            self.layers.append(_copy_onto(env, inner, below))
            if isinstance(env, wrappers.NormalizeObservation):
                self.layers[-1].update_running_mean = False
            return self.layers[-1]
        if isinstance(env, vec_env.DummyVecEnv):
            return self._vectorised(self._copied(env.envs[0]), env.num_envs)
        if env is None or isinstance(env, vec_env.SubprocVecEnv):
            self.is_known = False
            return self._vectorised(self._copied(self._spare()), env.num_envs if env else 1)
        if not isinstance(env, SB3VecEnv | WaitingEnv | StandbyEnv):
            raise InputError(
                "env must be PDPWaiting-v0, PDPStandby-v0 or what make_sb3_env returns, with the "
                f"wrappers that the agent was trained under, not {type(env).__name__}."
            )
        days = getattr(env, "native", env)._batch.days
        copied = copy.deepcopy(env, {id(days): days})
        self.core: Any = getattr(copied, "native", copied)
        return copied

    def _vectorised(self, env: Any, count: int = 1) -> Any:
        if isinstance(env, vec_env.VecEnv):
            return env
        days = self.core._batch.days
        others = [copy.deepcopy(env, {id(days): days}) for _ in range(count - 1)]
        return vec_env.DummyVecEnv([lambda one=one: one for one in (env, *others)])

    def _normaliser(self, source: Any, below: Any) -> Any:
        frozen = copy.deepcopy(source) if source.venv is not None else copy.copy(source)
        frozen.set_venv(below)
        frozen.training = False
        self.layers.append(frozen)
        return frozen

    def inputs(self) -> Scaling:
        """From our observations to the agent's, if each wrapper scales each element by itself."""
        total = Scaling()
        for layer in self.layers:
            if isinstance(layer, wrappers.NormalizeObservation) or (
                isinstance(layer, vec_env.VecNormalize) and layer.norm_obs
            ):
                scale = 1 / np.sqrt(layer.obs_rms.var.astype(float) + layer.epsilon)
                limit = layer.clip_obs if isinstance(layer, vec_env.VecNormalize) else np.inf
                total = total.then(Scaling(scale, -layer.obs_rms.mean * scale, -limit, limit))
            elif isinstance(layer, gymnasium.ObservationWrapper):
                total = total.then(_probed(layer.observation, layer.env.observation_space))
        return total

    def output(self) -> Scaling:
        """From the agent's continuous action to ours, if each wrapper scales it."""
        total = Scaling()
        for layer in reversed(self.layers):
            if isinstance(layer, gymnasium.ActionWrapper):
                total = total.then(_probed(layer.action, layer.action_space))
        return total

    def play(self, model: Any, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """The first environment's observations and actions, as they are below all wrappers."""
        observations, actions, step = [], [], self.core.step

        def watched(action: Any) -> Any:
            observations.append(self.core._batch.buffers.observations[0].copy())
            actions.append(float(np.ravel(action)[0]))
            return step(action)

        self.core.step = watched
        self.top.seed(0)
        seen = self.top.reset()
        for _ in range(steps):
            seen = self.top.step(model.predict(seen, deterministic=True)[0])[0]
        return np.array(observations), np.array(actions)


def _copy_onto(wrapper: Any, inner: Any, below: Any) -> Any:
    # Not `deepcopy(wrapper)`: a Gymnasium wrapper may be rebuilt from its constructor's arguments.
    copied = object.__new__(type(wrapper))
    try:
        vars(copied).update(copy.deepcopy(vars(wrapper), {id(inner): below, id(wrapper): copied}))
    except TypeError as error:
        raise InputError(
            f"The wrapper {type(wrapper).__name__} cannot be copied to try the agent in ({error}). "
            "If it changes neither observations nor actions, give env= without it."
        ) from None
    return copied


def _probed(function: Any, space: Any) -> Scaling:
    """The straight line through a function's values at two points of its space."""
    low = np.where(np.isfinite(space.low), space.low, 0).astype(space.dtype)
    high = np.where(np.isfinite(space.high), space.high, low + 1).astype(space.dtype)
    first, second = (np.asarray(function(end.copy()), float) for end in (low, high))
    if first.shape != low.shape:
        return Scaling()
    scale = (second - first) / np.where(high > low, high - low, 1)
    return Scaling(scale, first - scale * low)


def _normaliser_for(statistics: Any, env: Any) -> Any:
    """From the `obs_rms` of Gymnasium's `NormalizeObservation`, which does not clip."""
    shapes = {np.shape(getattr(statistics, name, ())) for name in ("mean", "var")}
    if shapes != {(OBSERVATION_SIZE,)}:
        raise InputError(
            "statistics must be a VecNormalize, or the obs_rms of a NormalizeObservation. "
            "VecNormalize.load(path, env) reads a saved one."
        )
    made = vec_env.VecNormalize(env, clip_obs=np.inf)
    made.obs_rms.mean, made.obs_rms.var = np.array(statistics.mean), np.array(statistics.var)
    return made
