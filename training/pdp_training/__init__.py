"""Search for policies: a self-adaptive ES, CMA-ES and reinforcement learning."""

from typing import TYPE_CHECKING

from pdp_policies.common.lazy import exports as _exports
from pdp_policies.common.moved import keep_paths as _keep_paths

if TYPE_CHECKING:
    from pdp_training.config import Config
    from pdp_training.kinds import Kind, Searched, Span
    from pdp_training.rl.conversion import policy_from_sb3
    from pdp_training.search.imitation import learn_prices
    from pdp_training.training import Trained, train
else:
    __getattr__ = _exports(__name__)

__all__ = [
    "Config",
    "Kind",
    "Searched",
    "Span",
    "Trained",
    "learn_prices",
    "policy_from_sb3",
    "train",
]

_keep_paths(
    __name__,
    networks="rl.conversion",
    hindsight="search.imitation",
    closing="reports.verdict",
    judging="selection.significance",
)
