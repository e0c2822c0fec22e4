"""Stage problems without an optimum: how infeasible they are, or a far point to go on from."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import SolverError
from solvers.core.lp import LinearProgram, LpSolver, Status
from solvers.core.monitor import Monitor, Stopped
from solvers.stochastic.multistage.sparse_solver import stage_lp

NEGLIGIBLE_VIOLATION = 5e-7
"""A feasibility cut is met only within HiGHS's tolerance, so one this shallow would not bite."""


@dataclass(frozen=True)
class Violation:
    """The least total by which the rows must give way, and its derivative in their limits."""

    total: float
    row_duals: Floats
    give: Floats


def least_violation(program: LinearProgram, monitor: Monitor) -> Violation:
    rows, columns = program.matrix.shape
    if (program.lower > program.upper).any():
        return Violation(1.0, np.zeros(rows), np.zeros(rows))
    status, solver = solved(program.elastic(), monitor)
    if status is not Status.OPTIMAL:
        raise SolverError("HiGHS could not tell how far a stage is from feasible")
    give = solver.x[columns:].reshape(2, rows).sum(axis=0)
    return Violation(solver.objective, solver.row_duals, give)


def loosened(program: LinearProgram, give: Floats) -> LinearProgram:
    room = give + 1e-9
    return replace(program, row_lower=program.row_lower - room, row_upper=program.row_upper + room)


def far_point(program: LinearProgram, radius: float, monitor: Monitor) -> Floats:
    """The best point of an unbounded problem within a box, widened until it holds one."""
    while radius < 1e18:
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[:-1], upper[:-1] = np.maximum(lower[:-1], -radius), np.minimum(upper[:-1], radius)
        status, solver = solved(replace(program, lower=lower, upper=upper), monitor)
        if status is Status.OPTIMAL:
            return solver.x
        radius *= 10
    raise SolverError("HiGHS found no point in an unbounded stage")


def solved(program: LinearProgram, monitor: Monitor) -> tuple[Status, LpSolver]:
    solver = stage_lp(program, monitor)
    if (status := solver.solve()) is Status.STOPPED:
        raise Stopped
    return status, solver
