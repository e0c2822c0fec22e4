"""What the parts of a two-stage solve hand each other. All values are those of a minimization."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from solvers.core.arrays import Floats
from solvers.core.monitor import Monitor, Stopped
from solvers.core.result import Outcome
from solvers.stochastic.two_stage.problem import Problem
from solvers.stochastic.two_stage.recourse import Recourse

GRACE_SECONDS = 1.5
"""After a stop, how long the cost of a plan at hand may still be worked out."""


@dataclass
class Found:
    """`costs` are the plan's total costs in each scenario of `problem`."""

    problem: Problem
    outcome: Outcome
    plan: Floats | None = None
    objective: float = math.inf
    bound: float = -math.inf
    iterations: int = 0
    method: str = ""
    costs: Floats | None = None
    subproblems: int = 0
    details: dict[str, Any] = field(default_factory=dict)
    suspects: list[int] = field(default_factory=list)
    """The scenarios whose feasibility cuts proved the problem infeasible."""
    bases: list[Any] | None = None
    """By block and case, from which the recourse decisions are quick to find again."""
    decisions: Floats | None = None
    """By scenario, where the method has them anyway."""


def evaluate(problem: Problem, plan: Floats, monitor: Monitor) -> Floats | None:
    """The plan's total cost by scenario, infinite where it has no recourse. None if stopped."""
    recourse = Recourse(problem, monitor)
    recourse.move(plan)
    try:
        return problem.first_cost(plan) + recourse.true_costs()
    except Stopped:
        return None
