"""The search for a first feasible point, with which every continuous method begins."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from solvers.bundle.ending import STALLED, Ended
from solvers.bundle.linear_master import epigraph
from solvers.bundle.run import Run
from solvers.bundle.trial import Trial
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram, LpSolver, Status


def find_feasible(run: Run) -> None:
    """Projects each point on the constraint cuts so far, until the oracle accepts one."""
    x = run.problem.start
    if x is None and run.model.is_complete:
        x = run.prove_bound().x
    x = np.zeros(run.model.size) if x is None else np.array(x, dtype=float)
    if not contains(run.domain, x):
        x = _projected(run, x)
    while not run.evaluate(x).feasible and not run.best.feasible:
        x = _projected(run, x)
    run.prove_bound()


def restore(run: Run, trial: Trial, most: int = 8) -> Trial:
    """Newton's method on the constraints, from a point that breaks them a little."""
    for _ in range(most):
        if trial.feasible:
            break
        trial = run.evaluate(_projected(run, trial.x), np.inf)
    return trial


def contains(domain: LinearProgram, x: Floats) -> bool:
    activity = domain.matrix @ x
    slack = 1e-9 * (1 + np.abs(activity))
    in_rows = (activity >= domain.row_lower - slack) & (activity <= domain.row_upper + slack)
    return bool(in_rows.all() and (x >= domain.lower).all() and (x <= domain.upper).all())


def _projected(run: Run, x: Floats) -> Floats:
    # After a call that brought nothing new, a vertex meets the cuts more exactly.
    if not run.idle_calls and (step := run.quadratic.step(x)) is not None:
        return step.x
    if (vertex := run.prove_bound().x) is not None:
        return vertex
    program = epigraph(run.model, 1.0)
    solver = LpSolver(replace(program, cost=np.zeros(len(program.cost))), run.monitor)
    if solver.solve() is not Status.OPTIMAL:
        run.check_stop()
        raise Ended(STALLED)
    return solver.x[: run.model.size]
