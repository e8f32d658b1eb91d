"""Judge policies: paired experiments, statistics, reports, the papers' studies, benchmarks."""

from typing import TYPE_CHECKING

from pdp_policies.common.lazy import exports as _exports
from pdp_policies.common.moved import keep_paths as _keep_paths

if TYPE_CHECKING:
    from pdp_eval.comparison import PROTOCOL_SHARES, Comparison, compare
    from pdp_eval.experiments.statistics import (
        Saving,
        friedman,
        hochberg,
        pairwise_wilcoxon,
        saving,
    )
    from pdp_eval.reports.replay import write_replay
    from pdp_eval.sizing import FleetSizing, size_fleet
    from pdp_eval.studies.registry import reproduce
    from pdp_eval.studies.tasks.study import score_task
else:
    __getattr__ = _exports(__name__)

__all__ = [
    "PROTOCOL_SHARES",
    "Comparison",
    "FleetSizing",
    "Saving",
    "compare",
    "friedman",
    "hochberg",
    "pairwise_wilcoxon",
    "reproduce",
    "saving",
    "score_task",
    "size_fleet",
    "write_replay",
]

_keep_paths(
    __name__,
    statistics="experiments.statistics",
    replay="reports.replay",
    experiment="experiments.scenarios",
)
_keep_paths(f"{__name__}.experiments", laboratory="scenarios")
