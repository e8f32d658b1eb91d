"""How long to wait: rules, learned policies, portfolios and their files. Knows no simulator."""

from typing import TYPE_CHECKING

from pdp_policies.common.lazy import exports as _exports
from pdp_policies.common.moved import keep_paths as _keep_paths

if TYPE_CHECKING:
    from pdp_policies._jit import FloatArray, Parameters
    from pdp_policies.bridges.advisor import Advice, Advisor
    from pdp_policies.bridges.dvrpsim_adapter import DvrpsimAdapter
    from pdp_policies.bridges.formula_export import export_formulas
    from pdp_policies.bridges.onnx_export import export_onnx
    from pdp_policies.common.errors import InputError
    from pdp_policies.decisions.records import Decision, Move, Offer, OpenOrder, Standby
    from pdp_policies.demand.forecast import Forecast
    from pdp_policies.demand.history import History
    from pdp_policies.demand.outlook import Outlook
    from pdp_policies.demand.values import ValueMap
    from pdp_policies.files.loading import formula, load, names
    from pdp_policies.formulas.formula import Formula
    from pdp_policies.portfolio.members import Portfolio
    from pdp_policies.portfolio.policy import Part, Policy
    from pdp_policies.rules.network import Network
    from pdp_policies.rules.observation import OBSERVATION_NAMES, STANDBY_CHOICES
    from pdp_policies.rules.rule import assignment_rule, holding_rule, standby_rule, waiting_rule
else:
    __getattr__ = _exports(__name__)

__all__ = [
    "OBSERVATION_NAMES",
    "STANDBY_CHOICES",
    "Advice",
    "Advisor",
    "Decision",
    "DvrpsimAdapter",
    "FloatArray",
    "Forecast",
    "Formula",
    "History",
    "InputError",
    "Move",
    "Network",
    "Offer",
    "OpenOrder",
    "Outlook",
    "Parameters",
    "Part",
    "Policy",
    "Portfolio",
    "Standby",
    "ValueMap",
    "assignment_rule",
    "export_formulas",
    "export_onnx",
    "formula",
    "holding_rule",
    "load",
    "names",
    "standby_rule",
    "waiting_rule",
]

_keep_paths(
    __name__,
    errors="common.errors",
    observation="rules.observation",
    decision="decisions.records",
    history="demand.history",
    loading="files.loading",
    policy="portfolio.policy",
    network="rules.network",
    rule="rules.rule",
    compiling="_jit",
)
