"""The Gymnasium environments, single and vectorised, and a Stable-Baselines3 `VecEnv`."""

from typing import TYPE_CHECKING, Any

from pdp_gym.envs.single import StandbyEnv, WaitingEnv
from pdp_gym.envs.vector import StandbyVectorEnv, WaitingVectorEnv
from pdp_policies.common.errors import missing_extra

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

__all__ = ["StandbyEnv", "StandbyVectorEnv", "WaitingEnv", "WaitingVectorEnv", "make_sb3_env"]


def make_sb3_env(num_envs: int = 16, *, standby: bool = False, **options: Any) -> "VecEnv":
    """A Stable-Baselines3 `VecEnv` of waiting (or standby) environments, stepped in one call.

    The options are those of `WaitingEnv`. It monitors its episodes, so it needs no `VecMonitor`.
    """
    try:
        from pdp_gym.envs.sb3 import SB3VecEnv
    except ImportError:
        raise missing_extra("A Stable-Baselines3 environment", "rl") from None
    kind = StandbyVectorEnv if standby else WaitingVectorEnv
    return SB3VecEnv(kind(num_envs, autoreset_mode="SameStep", **options))
