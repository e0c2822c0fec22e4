"""Scenario reduction: a few scenarios that stand for many."""

from solvers.scenarios.options import Options
from solvers.scenarios.reduction import Reduction, solve
from solvers.scenarios.table import ScenarioTable, read_scenarios

__all__ = ["Options", "Reduction", "ScenarioTable", "read_scenarios", "solve"]
