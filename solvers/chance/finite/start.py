"""A first bound and a first plan, or the proof that there is no optimum."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from solvers.chance.finite.branching import FIRST_POINT, LadderSolver
from solvers.chance.finite.milp import take_plan
from solvers.chance.finite.programs import coupled, within
from solvers.chance.finite.search import Search
from solvers.chance.programs import PROOFS, relaxed, without_cost
from solvers.core import Outcome
from solvers.core.lp import LpSolver, Status


def start(search: Search) -> Outcome | None:
    """The outcome, if it shows before any method has run. Otherwise `search` has a plan.

    Every row at its own quantile is a relaxation. The thresholds do not change the directions in
    which x can go on for ever, so if the relaxation is unbounded, the problem is too, or empty.
    """
    problem, ladder, monitor = search.problem, search.ladder, search.monitor
    relaxation = LpSolver(relaxed(within(problem, ladder.floor, ladder.floor)), monitor)
    status = relaxation.solve()
    if status is Status.OPTIMAL:
        search.raise_bound(relaxation.bound)
        search.prices = np.maximum(relaxation.row_duals[: len(ladder.floor)], 0)
        search.offer(ladder.rounded(ladder.floor, search.prices + 1e-9 / ladder.span))
    if search.x is None and status in (Status.OPTIMAL, Status.UNBOUNDED):
        free_of_cost = replace(problem, program=without_cost(problem.program))
        solver = LadderSolver(ladder, coupled(free_of_cost, ladder.program()), monitor)
        found = solver.solve(FIRST_POINT)
        if found.status is not Status.OPTIMAL:
            status = found.status
        elif status is Status.OPTIMAL:
            take_plan(search, found)
    if search.x is not None:
        search.report()
        return None
    return PROOFS.get(status, Outcome.UNKNOWN)
