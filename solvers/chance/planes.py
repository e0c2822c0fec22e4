"""A linear or mixed-integer program of the model's constraints and supporting planes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from solvers.chance.joint import JointRisk
from solvers.chance.lifting import with_chance_rows, with_rows
from solvers.chance.model import ChanceModel
from solvers.chance.search import within_bounds
from solvers.chance.subproblem import Plan
from solvers.core import Monitor
from solvers.core.arrays import Floats
from solvers.core.lp import LpSolver, Status


class Planes:
    """At first it asks only that each row holds with the level by itself, which is always valid.

    The planes of `support` are valid if the model is convex and has no random coefficients.
    """

    def __init__(self, model: ChanceModel, joint: JointRisk) -> None:
        self._model, self._joint = model, joint
        floors = joint.floors.copy()
        floors[list(model.continuous.covariances)] = 0.0
        self._program = with_chance_rows(model, floors)

    def solve(self, tolerance: float, monitor: Monitor, *, relaxed: bool = False) -> Plan:
        """The plan's value is the bound. After a stop there may be no x."""
        program = replace(self._program, integer=None) if relaxed else self._program
        solver = LpSolver(program, monitor, mip_rel_gap=tolerance / 4, mip_abs_gap=tolerance / 4)
        if (status := solver.solve()) is not Status.OPTIMAL:
            return Plan(status)
        x = within_bounds(self._model, solver.x)
        if program.has_integers:
            x = np.where(np.asarray(program.integer), np.round(x) + 0.0, x)
        return Plan(status, x, solver.bound)

    def support(self, x: Floats, margins: Floats) -> None:
        """Adds the plane at these margins, which lie on the boundary, less the integration error.

        Rows with random coefficients are linearized at x, and each gets a tangent of its cone.
        """
        model, reading = self._model, self._joint.read(margins)
        weights = self._joint.slopes(margins, reading) / self._joint.scales
        limit = weights @ margins + min(0.0, reading.excess) - 2 * reading.error
        coefficients = np.zeros(len(x))
        for row, covariance in model.continuous.covariances.items():
            deviation = covariance.deviation(x)
            if deviation < 1e-9 * np.linalg.norm(covariance.root):
                limit, weights[row] = limit - weights[row] * margins[row], 0.0
                continue
            growth = np.zeros(len(x))
            growth[covariance.columns] = covariance.matrix @ x[covariance.columns] / deviation
            mean = model.signs[row] * model.terms[[row]].toarray()[0]
            self._add(
                mean - self._joint.floors[row] * growth, -model.signs[row] * model.constants[row]
            )
            limit -= weights[row] * margins[row]
            weights[row] /= deviation
            coefficients -= weights[row] * margins[row] * growth
        signed = weights * model.signs
        self._add(coefficients + signed @ model.terms, limit - signed @ model.constants)

    def _add(self, coefficients: Floats, limit: float) -> None:
        if (size := abs(coefficients).max()) > 0:
            factor = max(
                1.0, 1 / size
            )  # Small entries would be dropped, and tolerances would bite.
            self._program = with_rows(
                self._program, factor * coefficients[None], factor * limit, np.inf
            )
