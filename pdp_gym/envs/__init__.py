"""The Gymnasium environments, single and vectorised, and a Stable-Baselines3 `VecEnv`."""

from typing import TYPE_CHECKING, Any

from pdp_gym.envs.details import COST_PARTS, ORDER_COLUMNS, VEHICLE_COLUMNS
from pdp_gym.envs.lookahead import RolloutPolicy
from pdp_gym.envs.single import (
    AssignmentEnv,
    DispatchEnv,
    HoldingEnv,
    SiteStandbyEnv,
    StandbyEnv,
    WaitingEnv,
)
from pdp_gym.envs.tasks import make_vector
from pdp_gym.envs.vector import (
    AssignmentVectorEnv,
    DispatchVectorEnv,
    HoldingVectorEnv,
    SiteStandbyVectorEnv,
    StandbyVectorEnv,
    WaitingVectorEnv,
)
from pdp_policies.common.errors import missing_extra, unknown
from pdp_policies.rules.scoring import CANDIDATE_COLUMNS

if TYPE_CHECKING:
    from pettingzoo import AECEnv
    from stable_baselines3.common.vec_env import VecEnv

__all__ = [
    "CANDIDATE_COLUMNS",
    "COST_PARTS",
    "ORDER_COLUMNS",
    "VEHICLE_COLUMNS",
    "AssignmentEnv",
    "AssignmentVectorEnv",
    "DispatchEnv",
    "DispatchVectorEnv",
    "HoldingEnv",
    "HoldingVectorEnv",
    "RolloutPolicy",
    "SiteStandbyEnv",
    "SiteStandbyVectorEnv",
    "StandbyEnv",
    "StandbyVectorEnv",
    "WaitingEnv",
    "WaitingVectorEnv",
    "make_pettingzoo_env",
    "make_sb3_env",
]


def make_sb3_env(
    num_envs: int = 16,
    *,
    standby: bool = False,
    role: str = "waiting",
    task: str | None = None,
    **options: Any,
) -> "VecEnv":
    """Make a Stable-Baselines3 `VecEnv` whose environments are stepped in one call.

    Args:
        num_envs: How many environments.
        standby: The same as `role="standby"`.
        role: `waiting`, `standby`, `assignment`, `holding`, `dispatch`, or `sites` for
            `PDPStandby-v1`.
        task: A named task. With its option `split`, it sets the role and the days.
        **options: Further arguments of the environments.

    Returns:
        The `VecEnv`. It monitors its episodes, so it needs no `VecMonitor`.
    """
    try:
        from pdp_gym.envs.sb3 import SB3VecEnv
    except ImportError:
        raise missing_extra("A Stable-Baselines3 environment", "rl") from None
    if task is not None:
        return SB3VecEnv(make_vector(task, num_envs=num_envs, autoreset_mode="SameStep", **options))
    kinds = (WaitingVectorEnv, StandbyVectorEnv, AssignmentVectorEnv, HoldingVectorEnv)
    by_role = {kind._role: kind for kind in (*kinds, SiteStandbyVectorEnv, DispatchVectorEnv)}
    if role not in by_role:
        raise unknown("role", role, by_role)
    kind = by_role["standby" if standby else role]
    return SB3VecEnv(kind(num_envs, autoreset_mode="SameStep", **options))


def make_pettingzoo_env(name: str = "PDPWaiting-v0", **options: Any) -> "AECEnv":
    """Make a PettingZoo environment in which each vehicle is an agent.

    Args:
        name: A Gymnasium environment whose decisions are those of vehicles: waiting or standby.
        **options: Its arguments.

    Returns:
        An `AECEnv`. Vehicles act when they are asked, and all get the fleet's reward.
    """
    try:
        from pdp_gym.envs.multi_agent import VehicleAgents
    except ImportError:
        raise missing_extra("A PettingZoo environment", "rl") from None
    return VehicleAgents(name, **options)
