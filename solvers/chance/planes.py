"""A linear or mixed-integer program of the model's constraints and supporting planes."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from solvers.chance.joint import JointRisk
from solvers.chance.lifting import with_chance_rows
from solvers.chance.model import ChanceModel, Covariance
from solvers.chance.programs import mip_gaps, rounded, with_columns
from solvers.chance.search import within_bounds
from solvers.chance.subproblem import Plan
from solvers.core import Monitor
from solvers.core.arrays import Floats
from solvers.core.lp import LpSolver, Status


class Planes:
    """Over the plan x and the rows' margins t, which are scaled as in `JointRisk`.

    At first it asks only that each row holds with the level by itself, which is always valid. The
    planes of `support` are valid if the model is convex and has no random coefficients.
    """

    def __init__(self, model: ChanceModel, joint: JointRisk) -> None:
        self._model, self._joint = model, joint
        linear = ~np.isin(np.arange(len(model.rows)), list(model.continuous.covariances))
        program = with_chance_rows(model, joint.floors * linear)
        links = sparse.diags_array(-joint.scales * linear)
        self._program = with_columns(program, links, 0.0, 0.0, self._scaled(joint.caps))

    def solve(self, tolerance: float, monitor: Monitor) -> Plan:
        """The plan's value is the bound."""
        gaps = mip_gaps(tolerance)
        solver = LpSolver(self._program, monitor, small_matrix_value=1e-12, **gaps)
        if (status := solver.solve()) is not Status.OPTIMAL:
            return Plan(status)
        return Plan(
            status, rounded(self._model.program, within_bounds(self._model, solver.x)), solver.bound
        )

    def support(self, x: Floats, margins: Floats) -> None:
        """Adds the plane at these margins, moved outwards by the integration error."""
        reading = self._joint.read(margins)
        slopes = self._joint.slopes(margins, reading)
        limit = slopes @ self._scaled(margins) + min(0.0, reading.excess) - 2 * reading.error
        self._add(np.zeros(len(x)), 100 * slopes, 100 * float(limit))
        for row, covariance in self._model.continuous.covariances.items():
            self._linearize(row, covariance, x, max(margins[row], self._joint.floors[row]))

    def _linearize(self, row: int, covariance: Covariance, x: Floats, margin: float) -> None:
        """The tangent at (x, margin) of "mean >= margin * deviation"."""
        model, joint = self._model, self._joint
        if not (deviation := covariance.deviation(x)):
            return
        on_plan = model.signs[row] * model.terms[[row]].toarray()[0]
        on_plan[covariance.columns] -= (
            margin * covariance.matrix @ x[covariance.columns] / deviation
        )
        on_margins = np.where(np.arange(len(model.rows)) == row, -deviation * joint.scales, 0.0)
        limit = deviation * (joint.floors[row] - margin) - model.signs[row] * model.constants[row]
        self._add(on_plan, on_margins, limit)

    def _add(self, on_plan: Floats, on_margins: Floats, limit: float) -> None:
        self._program = self._program.with_rows(np.append(on_plan, on_margins)[None], limit, np.inf)

    def _scaled(self, margins: Floats) -> Floats:
        return (margins - self._joint.floors) / self._joint.scales
