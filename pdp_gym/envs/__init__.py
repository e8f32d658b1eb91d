"""The Gymnasium environments, single and vectorised, and a Stable-Baselines3 `VecEnv`."""

from typing import TYPE_CHECKING, Any

from pdp_gym.envs.single import AssignmentEnv, HoldingEnv, StandbyEnv, WaitingEnv
from pdp_gym.envs.vector import (
    AssignmentVectorEnv,
    HoldingVectorEnv,
    StandbyVectorEnv,
    WaitingVectorEnv,
)
from pdp_policies.common.errors import missing_extra, unknown

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

__all__ = [
    "AssignmentEnv",
    "AssignmentVectorEnv",
    "HoldingEnv",
    "HoldingVectorEnv",
    "StandbyEnv",
    "StandbyVectorEnv",
    "WaitingEnv",
    "WaitingVectorEnv",
    "make_sb3_env",
]


def make_sb3_env(
    num_envs: int = 16, *, standby: bool = False, role: str = "waiting", **options: Any
) -> "VecEnv":
    """A Stable-Baselines3 `VecEnv` whose environments are stepped in one call.

    `role` is `waiting`, `standby`, `assignment` or `holding`.
    It monitors its episodes, so it needs no `VecMonitor`.
    """
    try:
        from pdp_gym.envs.sb3 import SB3VecEnv
    except ImportError:
        raise missing_extra("A Stable-Baselines3 environment", "rl") from None
    kinds = (WaitingVectorEnv, StandbyVectorEnv, AssignmentVectorEnv, HoldingVectorEnv)
    by_role = {kind._role: kind for kind in kinds}
    if role not in by_role:
        raise unknown("role", role, by_role)
    kind = by_role["standby" if standby else role]
    return SB3VecEnv(kind(num_envs, autoreset_mode="SameStep", **options))
