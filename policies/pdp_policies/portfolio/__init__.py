"""Rules put together: a policy, a portfolio of policies, and the choice among its members."""

from pdp_policies.portfolio.members import Portfolio

__all__ = ["Portfolio"]
