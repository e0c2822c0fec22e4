"""The convex model of one step of `sqp`, and the estimate of curvature that it uses."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from solvers.chance.cones import Cone, solve_with_cones
from solvers.chance.joint import JointRisk, Reading
from solvers.chance.lifting import variable_units, with_chance_rows
from solvers.chance.model import ChanceModel
from solvers.chance.programs import in_units, relaxed, with_columns
from solvers.chance.repair import repaired
from solvers.core import Monitor
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram, Status
from solvers.core.qp import solve_qp

LEAST_DECAY = 0.02
"""A row whose risk is linear or concave still gets this much curvature, to keep steps finite."""
LONGEST_RISE = 20.0
MINOR_ROOT = 1e-3


@dataclass(frozen=True)
class Iterate:
    """A plan within the model's own constraints. Margins beyond "safe" are cut off there."""

    x: Floats
    margins: Floats
    reading: Reading
    slopes: Floats


@dataclass(frozen=True)
class Step:
    """`bend` is d'Bd for the change d of the margins, and `gain` the fall of the excess."""

    status: Status | None
    x: Floats
    price: float = 0.0
    gain: float = 0.0
    bend: float = 0.0


class Curvature:
    """B = D M D estimates the Hessian of -log probability, relative to its value.

    D * D is the diagonal that an Archimedean copula would have. It follows a row's risk over many
    orders of magnitude, which leaves M near the identity, for damped BFGS updates to learn.
    """

    def __init__(self, joint: JointRisk) -> None:
        self._joint = joint
        self._learned = np.eye(len(joint.scales)) if joint.integrated else None

    def at(self, point: Iterate) -> sparse.csc_array:
        roots = self._roots(point)
        if self._learned is None:
            places = np.arange(len(roots) + 1)
            return sparse.csc_array((roots**2, places[:-1], places))
        # Rows that are all but safe keep only their diagonal, which leaves the step sparse.
        major = roots > MINOR_ROOT * roots.max()
        kept = np.outer(major, major) | np.eye(len(roots), dtype=bool)
        return sparse.csc_array(self._learned * np.outer(roots, roots) * kept)

    def learn(self, old: Iterate, new: Iterate) -> None:
        if self._learned is None:
            return
        roots = np.maximum(self._roots(old), self._roots(new))
        step = roots * (new.margins - old.margins) / self._joint.scales
        growth = np.exp(np.clip(new.reading.excess - old.reading.excess, -30, 30) / 2)
        change = (old.slopes / growth - new.slopes * growth) / roots
        expected = self._learned @ step
        if (bend := step @ expected) < 1e-14:
            return
        if (seen := step @ change) < 0.3 * bend:  # Powell's damping keeps M positive definite.
            change += (0.3 * bend - seen) / (bend - seen) * (expected - change)
        self._learned += np.outer(change, change) / (step @ change)
        self._learned -= np.outer(expected, expected) / bend

    def _roots(self, point: Iterate) -> Floats:
        decay = np.nan_to_num(self._joint.shares.decay(point.margins) * self._joint.scales)
        return np.sqrt(point.slopes * np.clip(decay, LEAST_DECAY, 1e4) + 1e-10)


class StepProgram:
    """Over a change e of the plan and d of the margins:

        minimize  cost @ e / price + d'Bd / 2   with  slopes @ d >= excess + reserve,

    where the plan gives each row its new margin. A row with random coefficients keeps its cone,
    and only the product of margin and deviation is linearized.
    """

    def __init__(self, model: ChanceModel, joint: JointRisk, monitor: Monitor) -> None:
        self._model, self._joint, self._monitor = model, joint, monitor
        self._program = relaxed(with_chance_rows(model, np.zeros(len(model.rows))))
        self._first, self._units = len(model.constraints), variable_units(model)
        # Steps differ only in these last entries, so the matrix is put together once.
        self._linked = with_columns(self._program, sparse.eye_array(len(model.rows)), 0.0, 0.0, 0.0)
        self._matrix = sparse.csr_array(self._linked.matrix)
        self._links = np.flatnonzero(self._matrix.indices >= len(model.variables))

    def cheapest(self, point: Iterate, hessian: sparse.csc_array, price: float, cut: float) -> Step:
        """The best step that lowers the linearized excess by `cut`."""
        program, cones = self._around(point)
        row = np.append(np.zeros(len(point.x)), point.slopes)
        program = replace(program, cost=program.cost / price).with_rows(row[None], cut, np.inf)
        step = self._solve(program, cones, point, hessian)
        return replace(step, price=step.price * price)

    def safest(self, point: Iterate, hessian: sparse.csc_array) -> Step:
        """The step that lowers the excess most, whatever it costs."""
        program, cones = self._around(point)
        cost = np.append(np.zeros(len(point.x)), -point.slopes)
        return self._solve(replace(program, cost=cost), cones, point, hessian)

    def _around(self, point: Iterate) -> tuple[LinearProgram, list[Cone]]:
        program, x = self._program, point.x
        activity = program.matrix @ x
        units, lower = self._joint.scales.copy(), program.row_lower - activity
        asked, cones = point.margins.copy(), []
        for row, covariance in self._model.continuous.covariances.items():
            deviation = covariance.deviation(x)
            cones.append(Cone(self._first + row, max(0.0, asked[row]), covariance))
            units[row] *= deviation
            asked[row] = min(0.0, asked[row]) * deviation
        lower[self._first :] += asked
        matrix, (fall, rise) = self._matrix.copy(), self._region(point)
        matrix.data[self._links] = -units
        shifted = replace(
            self._linked,
            matrix=matrix,
            row_lower=lower,
            row_upper=program.row_upper - activity,
            lower=np.append(program.lower - x, fall),
            upper=np.append(program.upper - x, rise),
        )
        return shifted, cones

    def _region(self, point: Iterate) -> tuple[Floats, Floats]:
        """A quadratic cannot foresee a row's risk growing manyfold, so in one step it may not."""
        needs, scales = self._model.needs, self._joint.scales
        risks, joint_risk = needs.risk(point.margins), 1 - point.reading.probability.value
        allowed = np.minimum(4 * risks + 0.1 * joint_risk / len(risks), (1 + risks) / 2)
        fall = np.nan_to_num((needs.at_risk(allowed) - point.margins) / scales, neginf=0.0)
        rise = (self._joint.caps - point.margins) / scales
        return fall.clip(max=0), rise.clip(0, LONGEST_RISE * (1 - fall))

    def _solve(
        self, program: LinearProgram, cones: list[Cone], point: Iterate, hessian: sparse.csc_array
    ) -> Step:
        width = len(point.x)
        starts, size = np.append(np.zeros(width, int), hessian.indptr), len(program.cost)
        full = sparse.csc_array((hessian.data, hessian.indices + width, starts), (size, size))
        units = np.append(self._units, np.ones(len(point.slopes)))
        if cones:
            found = solve_with_cones(program, cones, units, self._monitor, full, point.x)
        else:
            found = solve_qp(in_units(program, units), full, self._monitor)
        if found.status is not Status.OPTIMAL:
            return Step(found.status, point.x)
        change = found.x[width:]
        x = repaired(self._model.program, point.x + self._units * found.x[:width], self._units)
        price = max(0.0, found.row_duals[-1])
        return Step(
            found.status, x, price, float(point.slopes @ change), change @ (hessian @ change)
        )
