"""Second-order cone programs for rows with random coefficients, through CVXPY and Clarabel."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from solvers.chance.lifting import in_units
from solvers.chance.model import Covariance
from solvers.core import Monitor
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram, Status
from solvers.core.qp import QpSolution, row_norms, scaled_rows

_STATUSES = {
    "optimal": Status.OPTIMAL,
    "optimal_inaccurate": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "user_limit": Status.STOPPED,
}
ACCURACIES = (1e-10, 1e-7)


@dataclass(frozen=True)
class Cone:
    """The program's `row` must pass its lower limit by `weight` standard deviations."""

    row: int
    weight: float
    covariance: Covariance


def solve_with_cones(
    program: LinearProgram,
    cones: Sequence[Cone],
    units: Floats,
    monitor: Monitor,
    hessian: Any = None,
    origin: Floats | None = None,
) -> QpSolution:
    """As `solve_qp`, with the point and the Hessian in `units`.

    The program's variables are steps from `origin`, which the deviations must add back.
    """
    import cvxpy as cp  # It takes a second to import, and only these models need it.

    program = in_units(program, units)
    lengths = row_norms(program.matrix)
    lengths[lengths == 0] = 1.0
    step, matrix = cp.Variable(len(units)), scaled_rows(program.matrix, 1 / lengths)
    lower = np.append(program.row_lower / lengths, program.lower)
    upper = np.append(program.row_upper / lengths, program.upper)
    bent = np.array([cone.row for cone in cones])
    deviations = []
    for cone in cones:
        columns, root = cone.covariance.columns, cone.covariance.root / lengths[cone.row]
        start = 0.0 if origin is None else root @ origin[columns]
        deviations.append(cone.weight * cp.norm((root * units[columns]) @ step[columns] + start))
    curved = matrix[bent] @ step - cp.hstack(deviations) >= lower[bent]

    rows = sparse.vstack([matrix, sparse.eye_array(step.size)], format="csr")
    lower = np.where(np.isin(np.arange(len(lower)), bent), -np.inf, lower)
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

    size = 1.0 if hessian is not None else abs(program.cost).max() or 1.0
    cost = program.cost / size @ step
    if hessian is not None:
        cost += cp.quad_form(step, hessian, assume_PSD=True) / 2
    problem = cp.Problem(cp.Minimize(cost), [constraint for *_, constraint in groups])
    if (status := _solved(problem, monitor)) is not Status.OPTIMAL:
        return QpSolution(status, np.zeros(0), np.zeros(0))
    duals = np.zeros(len(lower))
    for indices, sign, constraint in groups:
        duals[indices] += sign * constraint.dual_value
    return QpSolution(status, np.array(step.value), size * duals[: len(lengths)] / lengths)


def _solved(problem: Any, monitor: Monitor) -> Status | None:
    """A margin of 1e-9 of the risk needs more digits than Clarabel can always deliver."""
    import cvxpy as cp

    for accuracy in ACCURACIES:
        options = dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), accuracy)
        with warnings.catch_warnings(), contextlib.suppress(cp.SolverError):
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(cp.CLARABEL, time_limit=min(monitor.remaining, 1e9), **options)
            return _STATUSES.get(problem.status)
    return None
