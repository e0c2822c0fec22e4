"""Scenario reduction: a few scenarios that stand for many."""

from solvers.scenarios.reduction import Reduction, reduce_scenarios
from solvers.scenarios.table import ScenarioTable, read_scenarios

__all__ = ["Reduction", "ScenarioTable", "read_scenarios", "reduce_scenarios"]
