"""Scenario reduction: a few scenarios that stand for many."""

from solvers.scenarios.reduction import Reduction, reduce_scenarios

__all__ = ["Reduction", "reduce_scenarios"]
