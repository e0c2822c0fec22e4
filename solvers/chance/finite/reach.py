"""The highest probability that any plan reaches, for a level that none does."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from solvers.chance.finite.branching import Found, Gap, LadderSolver
from solvers.chance.finite.ladder import Ladder
from solvers.chance.finite.problem import ScenarioProblem
from solvers.chance.finite.programs import coupled
from solvers.chance.finite.search import Planner
from solvers.chance.programs import integer_mask, without_cost
from solvers.core import Monitor
from solvers.core.arrays import Floats
from solvers.core.lp import LpSolver, Status


def most_reliable(problem: ScenarioProblem, monitor: Monitor) -> Floats | None:
    """None if the ordinary constraints conflict, or if a stop came before any plan.

    The ladder of a lower level is longer, so the level is lowered only until a plan exists. The
    least failing probability on that ladder is then the least of all.
    """
    problem = replace(problem, program=without_cost(problem.program))
    anything = LpSolver(problem.program, monitor)
    if anything.solve() is not Status.OPTIMAL:
        return None
    lowest = problem.probabilities[problem.probabilities > 0].min()
    while problem.level > lowest:
        problem = replace(problem, level=max(lowest, problem.level - max(1 - problem.level, 0.02)))
        ladder = Ladder(problem)
        points = ladder.program()
        risks = np.zeros(len(points.cost))
        risks[len(risks) - len(ladder.weights) :] = ladder.weights * len(problem.probabilities)
        solver = LadderSolver(ladder, coupled(problem, replace(points, cost=risks)), monitor)
        found = solver.solve(Gap(absolute=1e-7))
        if found.status is Status.STOPPED:
            monitor.warn("stopped before the highest probability was proved; more may be possible")
        if found.status is not Status.INFEASIBLE:
            return None if found.point is None else _plan(problem, ladder, found, monitor)
    return anything.x


def _plan(problem: ScenarioProblem, ladder: Ladder, found: Found, monitor: Monitor) -> Floats:
    """Planned again for the exact thresholds, unless a stop prevents it."""
    x = found.columns[ladder.width :]
    planner = Planner(problem, 0.0, monitor)
    exact = planner.plan(ladder.point_of(found.columns), x[integer_mask(problem.program)])
    return x if exact is None else exact
