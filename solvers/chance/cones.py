"""Second-order cone programs, for rows with random coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from solvers.chance.model import Covariance
from solvers.chance.programs import in_units
from solvers.core import Monitor
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram, Status
from solvers.core.qp import (
    SMALL,
    QpSolution,
    clarabel_settings,
    dense,
    row_norms,
    scaled_rows,
    solve_qp,
)

ACCURACIES = (1e-10, 1e-7)
"""A margin of 1e-9 of the risk needs more digits than Clarabel can always deliver."""
HEAVY_CONES = 1000
"""From this many entries in the covariances' roots, they slow an interior point method most."""
MOST_DENSE_ROWS = 1000
MOST_NEWTON_STEPS = 30
PROXIMITY = 1e-6
_STATUSES = {
    "Solved": Status.OPTIMAL,
    "AlmostSolved": Status.OPTIMAL,
    "PrimalInfeasible": Status.INFEASIBLE,
    "DualInfeasible": Status.UNBOUNDED,
    "CallbackTerminated": Status.STOPPED,
}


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
    "Unbounded" says only that there is a ray, not that there is a point.
    """
    scaled = _ConeProgram(program, cones, units, hessian, origin)
    found = scaled.by_newton(monitor) if scaled.suits_newton else None
    for accuracy in ACCURACIES:
        if found is None or found.status is None:
            found = scaled.by_interior_point(accuracy, monitor)
    assert found is not None
    if found.status is not Status.OPTIMAL:
        return found
    return QpSolution(found.status, found.x, found.row_duals * scaled.dual_units)


class _ConeProgram:
    """Rows of unit length. A bent row asks for  row @ x - |root @ x[columns] + shift| >= lower."""

    def __init__(
        self,
        program: LinearProgram,
        cones: Sequence[Cone],
        units: Floats,
        hessian: Any,
        origin: Floats | None,
    ) -> None:
        program = in_units(program, units)
        lengths = row_norms(program.matrix)
        lengths[lengths == 0] = 1.0
        size = 1.0 if hessian is not None else abs(program.cost).max() or 1.0
        self.dual_units = size / lengths
        self._hessian, self._is_step = hessian, origin is not None
        self._cost, self._rows = program.cost / size, scaled_rows(program.matrix, 1 / lengths)
        self._row_lower, self._row_upper = program.row_lower / lengths, program.row_upper / lengths
        self._lower, self._upper = program.lower, program.upper
        self._bent = np.array([cone.row for cone in cones])
        self._norms = []
        for cone in cones:
            columns = cone.covariance.columns
            root = cone.covariance.root * (cone.weight / lengths[cone.row])
            shift = np.zeros(len(root)) if origin is None else root @ origin[columns]
            self._norms.append((columns, root * units[columns], shift))

    @property
    def suits_newton(self) -> bool:
        entries = sum(int(np.count_nonzero(root)) for _, root, _ in self._norms)
        count, size = self._rows.shape
        return entries >= HEAVY_CONES and size <= SMALL and count <= MOST_DENSE_ROWS

    def by_newton(self, monitor: Monitor) -> QpSolution | None:
        """Newton's method on the optimality conditions, each step a small dense QP.

        It is not sure to converge, least of all at the tip of a cone, and then gives None.
        """
        rows, size = dense(self._rows), len(self._cost)
        own = np.zeros((size, size)) if self._hessian is None else dense(self._hessian)
        x = np.zeros(size) if self._is_step else np.clip(-self._cost, self._lower, self._upper)
        prices: Floats = np.full(len(self._bent), np.linalg.norm(self._cost) / len(self._bent))
        squares = [root.T @ root for _, root, _ in self._norms]
        duals: Floats = np.zeros(0)
        residual = np.inf
        for _ in range(MOST_NEWTON_STEPS):
            tangents, activity, bend = rows.copy(), rows @ x, np.zeros((size, size))
            for index, (columns, root, shift) in enumerate(self._norms):
                inner = root @ x[columns] + shift
                if not (length := np.sqrt(inner @ inner)) > 1e-9:
                    return None
                slope = inner @ root / length
                tangents[self._bent[index], columns] -= slope
                activity[self._bent[index]] -= length
                if prices[index] > 0:
                    block = squares[index] - np.outer(slope, slope)
                    bend[np.ix_(columns, columns)] += prices[index] / length * block
            below, above = self._row_lower - activity, self._row_upper - activity
            gradient = self._cost + own @ x
            reach = max(1.0, abs(x).max())
            if max(residual, below.max() / reach, -above.min() / reach) <= ACCURACIES[0]:
                return QpSolution(Status.OPTIMAL, x, duals)
            bend[np.diag_indices(size)] += PROXIMITY * (bend.max() or abs(gradient).max() or 1.0)
            limits = below, above, self._lower - x, self._upper - x
            model: Any = tangents
            linear = LinearProgram(gradient, model, *limits)
            step = solve_qp(linear, own + bend, monitor, confirm=False)
            if step.status is not Status.OPTIMAL or monitor.should_stop():
                return None
            x, duals, prices = x + step.x, step.row_duals, step.row_duals[self._bent]
            residual = abs(bend @ step.x).max() / (100 * abs(gradient).max() or 1.0)
        return None

    def by_interior_point(self, accuracy: float, monitor: Monitor) -> QpSolution:
        size, count = len(self._cost), len(self._row_lower)
        lower = np.append(self._row_lower, self._lower)
        upper = np.append(self._row_upper, self._upper)
        straight = np.ones(len(lower), dtype=bool)
        straight[self._bent] = False
        equal = np.flatnonzero(straight & (lower == upper))
        above = np.flatnonzero(straight & (lower != upper) & np.isfinite(upper))
        below = np.flatnonzero(straight & (lower != upper) & np.isfinite(lower))
        kinds = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(above) + len(below))]
        # Clarabel wants limits - matrix @ x in the cones: each bent row, then the rows of its root.
        order, limits = [equal, above, below], [upper[equal], upper[above], -lower[below]]
        blocks, first = [self._rows, sparse.eye_array(size, format="csr")], len(lower)
        for row, (columns, root, shift) in zip(self._bent, self._norms, strict=True):
            lines, places = np.nonzero(root)
            entries = root[lines, places], (lines, columns[places])
            blocks.append(sparse.csr_array(entries, (len(root), size)))
            order.append(np.append(row, first + np.arange(len(root))))
            limits.append(np.append(-lower[row], shift))
            kinds.append(clarabel.SecondOrderConeT(1 + len(root)))
            first += len(root)
        chosen = np.concatenate(order)
        signs = np.where(np.arange(len(chosen)) < len(equal) + len(above), 1.0, -1.0)
        matrix = scaled_rows(sparse.vstack(blocks, format="csr")[chosen], signs).tocsc()
        hessian = sparse.csc_array((size, size)) if self._hessian is None else self._hessian
        tolerances = ("tol_feas", "tol_gap_abs", "tol_gap_rel")
        # "Almost solved" is taken too, and its value may become a bound.
        reduced = {f"reduced_{name}": ACCURACIES[-1] for name in tolerances}
        settings = clarabel_settings(**dict.fromkeys(tolerances, accuracy), **reduced)
        data = sparse.triu(hessian, format="csc"), self._cost, matrix, np.concatenate(limits)
        solver = clarabel.DefaultSolver(*data, kinds, settings)
        solver.set_termination_callback(lambda _: monitor.should_stop())
        solution = solver.solve()
        if (status := _STATUSES.get(str(solution.status))) is not Status.OPTIMAL:
            return QpSolution(status, np.zeros(0), np.zeros(0))
        duals = np.bincount(chosen, -signs * np.array(solution.z), minlength=count)
        return QpSolution(status, np.array(solution.x), duals[:count].astype(float))
