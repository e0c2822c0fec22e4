"""Convex quadratic programs: DAQP's active set method if small or dense, else Clarabel."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import clarabel
import daqp
import numpy as np
from scipy import sparse

from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram, Status
from solvers.core.monitor import Monitor

SMALL = 300
"""Up to this many variables, the dense method is the faster even on sparse rows."""
_MOST_DENSE_VARIABLES = 1500
_MOST_DENSE_ENTRIES = 4_000_000
_ACTIVE_SET_SECONDS = 1.0
_FAR = 1e5
_ACCEPTED_VIOLATION = 1e-7


@dataclass(frozen=True)
class QpSolution:
    """`x` and `row_duals` are empty unless the status is optimal. Duals have HiGHS's sign."""

    status: Status | None
    x: Floats
    row_duals: Floats


def solve_qp(
    program: LinearProgram, hessian: Any, monitor: Monitor | None = None, *, confirm: bool = True
) -> QpSolution:
    """Minimizes x @ hessian @ x / 2 + cost @ x over the program's polyhedron.

    `hessian` is a positive semidefinite matrix, dense or sparse, or its diagonal. `program.matrix`
    may be a NumPy array.

    Accuracy is best where x is of order one. The status is None if the numerics
    broke down. A point is checked against the rows before it is called optimal. DAQP's claim
    of infeasibility may be wrong, and gets a second opinion unless `confirm` is false.
    """
    matrix: Any = program.matrix
    norms = row_norms(matrix)
    norms[norms == 0] = 1.0
    rows = scaled_rows(matrix, 1 / norms)
    lower = np.concatenate([program.lower, program.row_lower / norms])
    upper = np.concatenate([program.upper, program.row_upper / norms])
    scaled = _Scaled(hessian, program.cost, rows, lower, upper, monitor)

    found = scaled.by_active_set() if _suits_active_set(rows, hessian) else _failed(None)
    if not scaled.holds(found) and (confirm or found.status is None):
        # Limits far from the solution slow an interior point method and cost it digits.
        found = scaled.by_interior_point(_FAR)
        if found.status in (Status.OPTIMAL, Status.UNBOUNDED, None) and not scaled.holds(found):
            found = scaled.by_interior_point(np.inf)
    if found.status is not Status.OPTIMAL:
        return found
    if not scaled.holds(found):
        return _failed(None)
    x = np.clip(found.x, program.lower, program.upper)
    return QpSolution(Status.OPTIMAL, x, found.row_duals / norms)


def row_norms(matrix: Any) -> Floats:
    if sparse.issparse(matrix):
        return np.sqrt(np.asarray(matrix.multiply(matrix).sum(axis=1), dtype=float)).ravel()
    return np.sqrt(np.einsum("ij,ij->i", matrix, matrix))


def scaled_rows(matrix: Any, factors: Floats) -> Any:
    if sparse.issparse(matrix):
        rows = sparse.csr_array(matrix, dtype=float, copy=True)
        rows.data *= np.repeat(factors, np.diff(rows.indptr))
        return rows
    return matrix * factors[:, None]


def dense(matrix: Any) -> Floats:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def _failed(status: Status | None) -> QpSolution:
    return QpSolution(status, np.zeros(0), np.zeros(0))


def _suits_active_set(rows: Any, hessian: Floats) -> bool:
    count, size = rows.shape
    if sparse.issparse(hessian) or (hessian.ndim == 1 and hessian.min() <= 0):
        return False
    if count * size > _MOST_DENSE_ENTRIES:
        return False
    if size <= SMALL:
        return True
    entries = rows.nnz if sparse.issparse(rows) else np.count_nonzero(rows)
    return size <= _MOST_DENSE_VARIABLES and entries >= 0.3 * count * size


@dataclass(frozen=True)
class _Scaled:
    """Rows of unit length. `lower` and `upper` hold the variables' limits, then the rows'."""

    hessian: Floats
    cost: Floats
    rows: Any
    lower: Floats
    upper: Floats
    monitor: Monitor | None

    def holds(self, found: QpSolution) -> bool:
        if found.status is not Status.OPTIMAL:
            return False
        activity = np.concatenate([found.x, self.rows @ found.x])
        violation = np.maximum(self.lower - activity, activity - self.upper).max()
        return bool(violation <= _ACCEPTED_VIOLATION * max(1.0, np.abs(found.x).max()))

    def by_active_set(self) -> QpSolution:
        equality = 5
        x, _, flag, info = daqp.solve(
            np.diag(self.hessian) if self.hessian.ndim == 1 else np.array(self.hessian, order="C"),
            np.array(self.cost, dtype=float),
            np.ascontiguousarray(dense(self.rows)),
            self.upper.copy(),
            self.lower.copy(),
            np.where(self.lower == self.upper, equality, 0).astype(np.intc),
            primal_tol=1e-10,
            sing_tol=1e-14,
            time_limit=_ACTIVE_SET_SECONDS,
        )
        if flag != 1:
            return _failed(Status.INFEASIBLE if flag == -1 else None)
        return QpSolution(Status.OPTIMAL, np.array(x), -np.array(info["lam"][len(x) :]))

    def by_interior_point(self, far: float) -> QpSolution:
        size = len(self.cost)
        rows = sparse.vstack([sparse.eye_array(size), sparse.csr_array(self.rows)], format="csr")
        fixed = self.lower == self.upper
        equal = np.flatnonzero(fixed)
        above = np.flatnonzero(~fixed & (self.upper < far))
        below = np.flatnonzero(~fixed & (self.lower > -far))
        order = np.concatenate([equal, above, below])
        signs = np.where(np.arange(len(order)) < len(equal) + len(above), 1.0, -1.0)
        hessian = sparse.diags_array(self.hessian) if self.hessian.ndim == 1 else self.hessian
        solver = clarabel.DefaultSolver(
            sparse.triu(hessian, format="csc"),
            self.cost,
            scaled_rows(rows[order], signs).tocsc(),
            np.where(signs > 0, self.upper[order], -self.lower[order]),
            [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(order) - len(equal))],
            clarabel_settings(tol_feas=1e-10),
        )
        if (monitor := self.monitor) is not None:
            solver.set_termination_callback(lambda _: monitor.should_stop())
        solution = solver.solve()
        status = _CLARABEL_STATUSES.get(str(solution.status))
        if status is not Status.OPTIMAL:
            return _failed(status)
        duals = np.bincount(order, -signs * np.array(solution.z), minlength=len(self.lower))
        return QpSolution(status, np.array(solution.x), duals[size:].astype(float))


_CLARABEL_STATUSES = {
    "Solved": Status.OPTIMAL,
    "AlmostSolved": Status.OPTIMAL,
    "PrimalInfeasible": Status.INFEASIBLE,
    "DualInfeasible": Status.UNBOUNDED,
    "CallbackTerminated": Status.STOPPED,
}


def clarabel_settings(**chosen: Any) -> Any:
    """Silent and on one thread. `chosen` are Clarabel's own."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    for name, value in chosen.items():
        setattr(settings, name, value)
    return settings
