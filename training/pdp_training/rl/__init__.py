"""Reinforcement learning with Stable-Baselines3, and its agents as policies."""

from typing import TYPE_CHECKING

from pdp_policies.common.lazy import exports as _exports

if TYPE_CHECKING:
    from pdp_training.rl.scoring_policy import ScoringPolicy
else:
    __getattr__ = _exports(__name__)

__all__ = ["ScoringPolicy"]
