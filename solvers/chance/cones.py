"""Second-order cone programs for rows with random coefficients, through CVXPY and Clarabel."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from solvers.chance.model import Covariance
from solvers.core import Monitor
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram, Status
from solvers.core.qp import QpSolution

_STATUSES = {
    "optimal": Status.OPTIMAL,
    "optimal_inaccurate": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "user_limit": Status.STOPPED,
}
_ACCURACY = {"tol_feas": 1e-10, "tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10}


@dataclass(frozen=True)
class Cone:
    """The program's `row` must pass its lower limit by `weight` standard deviations."""

    row: int
    weight: float
    covariance: Covariance


def solve_with_cones(
    program: LinearProgram,
    cones: Sequence[Cone],
    monitor: Monitor,
    hessian: Any = None,
    origin: Floats | None = None,
) -> QpSolution:
    """As `solve_qp`. The variables are steps from `origin`, which the deviations must add back."""
    import cvxpy as cp  # It takes a second to import, and only these models need it.

    step, matrix = cp.Variable(len(program.cost)), sparse.csr_array(program.matrix)
    bent = np.array([cone.row for cone in cones])
    deviations = []
    for cone in cones:
        columns = cone.covariance.columns
        point = step[columns] if origin is None else step[columns] + origin[columns]
        deviations.append(cone.weight * cp.norm(cone.covariance.root @ point))
    curved = matrix[bent] @ step - cp.hstack(deviations) >= program.row_lower[bent]

    rows = sparse.vstack([matrix, sparse.eye_array(step.size)], format="csr")
    lower = np.append(program.row_lower, program.lower)
    upper = np.append(program.row_upper, program.upper)
    lower[bent] = -np.inf
    equal = np.flatnonzero(lower == upper)
    above = np.flatnonzero((lower < upper) & np.isfinite(lower))
    below = np.flatnonzero((lower < upper) & np.isfinite(upper))
    groups: list[tuple[Any, float, Any]] = [(bent, 1.0, curved)]
    if equal.size:
        groups.append((equal, -1.0, rows[equal] @ step == lower[equal]))
    if above.size:
        groups.append((above, 1.0, rows[above] @ step >= lower[above]))
    if below.size:
        groups.append((below, -1.0, rows[below] @ step <= upper[below]))

    cost = program.cost @ step
    if hessian is not None:
        cost += cp.quad_form(step, hessian, assume_PSD=True) / 2
    problem = cp.Problem(cp.Minimize(cost), [constraint for *_, constraint in groups])
    limit = {"time_limit": monitor.remaining} if math.isfinite(monitor.remaining) else {}
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(cp.CLARABEL, **_ACCURACY, **limit)
    except cp.SolverError:
        return QpSolution(None, np.zeros(0), np.zeros(0))
    if (status := _STATUSES.get(problem.status)) is not Status.OPTIMAL:
        return QpSolution(status, np.zeros(0), np.zeros(0))
    duals = np.zeros(len(lower))
    for indices, sign, constraint in groups:
        duals[indices] += sign * constraint.dual_value
    return QpSolution(status, np.array(step.value), duals[: matrix.shape[0]])
