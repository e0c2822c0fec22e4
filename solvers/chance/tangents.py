"""The linear relaxation of an Archimedean chance constraint: a tangent model for each row."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from solvers.chance.lifting import margin_scales, with_chance_rows
from solvers.chance.model import ChanceModel
from solvers.chance.programs import relaxed, with_columns
from solvers.copulas.archimedean import Archimedean, with_infinities
from solvers.core import Monitor
from solvers.core.arrays import Floats, Indices
from solvers.core.lp import LinearProgram, LpSolver, Status

FIRST_SHARES = (8.0, 2.0, 0.25)
"""Where the first tangents touch, in equal shares of the budget."""
SLOPE_RANGE = (1e-11, 1e9)
SMALL_PROGRAM = 100_000
"""With fewer entries a solve is over too soon to need interrupting."""
LP_OPTIONS = {
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,  # Steepest edge starts afresh after each new row.
    "primal_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}


class Shares:
    """Each row's share of the risk budget: h_i(s) = psi(row i holds at margin s) / psi(level).

    The chance constraint says that the shares add up to at most 1.
    """

    @with_infinities
    def __init__(self, model: ChanceModel, copula: Archimedean) -> None:
        self._needs, self._copula = model.needs, copula
        self._log_budget = copula.log_generator(np.array(1 - model.level))

    @with_infinities
    def at(self, margins: Floats) -> Floats:
        return np.exp(self._copula.log_generator(self._needs.risk(margins)) - self._log_budget)

    @with_infinities
    def log_descent(self, margins: Floats) -> Floats:
        """log(-h')."""
        slope = self._copula.log_slope(self._needs.risk(margins))
        return slope + self._needs.log_density(margins) - self._log_budget

    @with_infinities
    def decay(self, margins: Floats) -> Floats:
        """-h''/h', the rate at which the descent dies away."""
        density = np.exp(self._needs.log_density(margins))
        bend = self._copula.curvature(self._needs.risk(margins))
        return bend * density - self._needs.score(margins)

    @with_infinities
    def risks_for(self, shares: Floats) -> Floats:
        return self._copula.risk_at(np.log(shares) + self._log_budget)

    def margins_for(self, shares: Floats) -> Floats:
        return self._needs.at_risk(self.risks_for(shares))


class TangentProgram:
    """Minimize the cost over (x, t, w), where

        margin_i(x) >= floor_i + scale_i t_i,   t >= 0,   sum(w) <= m * budget,

    and w_i lies above tangents of m h_i. At its floor a row alone takes all of the risk. The
    factor m keeps the w near 1, where the LP solver's tolerances belong.
    """

    def __init__(self, model: ChanceModel, copula: Archimedean, monitor: Monitor) -> None:
        self.shares = Shares(model, copula)
        self._width, self._size = len(model.variables), len(model.rows)
        self._floors, self._scales = model.needs.at_risk(1 - model.level), margin_scales(model)
        self._tangents: list[tuple[sparse.csr_array, Floats]] = []
        self._base = self._without_tangents(model)
        self._budget_row = len(self._base.row_lower) - 1
        first = np.minimum(np.array(FIRST_SHARES) / self._size, 1.0)
        self._record(self.shares.margins_for(np.unique(first)[:, None]), np.arange(self._size))
        watched = monitor if self._base.matrix.nnz > SMALL_PROGRAM else None
        self.solver = LpSolver(relaxed(self.program()), watched, **LP_OPTIONS)

    def program(self) -> LinearProgram:
        """With all tangents so far, the whole budget, and the model's integers."""
        matrix = sparse.vstack([rows for rows, _ in self._tangents], format="csr")
        limits = np.concatenate([limits for _, limits in self._tangents])
        return self._base.with_rows(matrix, limits, np.inf)

    def solve(self, budget: float) -> Status:
        self.solver.set_row_bounds([self._budget_row], -np.inf, self._size * budget)
        return self.solver.solve()

    def prices(self) -> tuple[float, Floats]:
        """What the last solve would save from more budget, and pay for more of each margin."""
        duals = self.solver.row_duals
        price = max(0.0, -duals[self._budget_row] * self._size)
        return price, duals[self._budget_row - self._size : self._budget_row]

    def modelled_shares(self, values: Floats) -> Floats:
        return values[-self._size :] / self._size

    def add_tangents(self, margins: Floats, rows: Indices) -> None:
        """At each line of `margins`, for these rows."""
        self.solver.add_rows(*self._record(margins, rows), np.inf)

    def _record(self, margins: Floats, rows: Indices) -> tuple[sparse.csr_array, Floats]:
        margins = np.maximum(np.atleast_2d(margins), self._floors)
        slopes = self._size * np.exp(self.shares.log_descent(margins)) * self._scales
        with np.errstate(invalid="ignore"):
            steps = (margins - self._floors) / self._scales
            limits = self._size * self.shares.at(margins) + slopes * steps
        slopes, limits = slopes[:, rows], limits[:, rows]
        usable = (slopes > SLOPE_RANGE[0]) & (slopes < SLOPE_RANGE[1]) & np.isfinite(limits)
        columns = self._width + np.broadcast_to(rows, usable.shape)[usable]
        entries = np.column_stack([slopes[usable], np.ones(len(columns))]).ravel()
        indices = np.column_stack([columns, columns + self._size]).ravel()
        shape = len(columns), self._width + 2 * self._size
        matrix = sparse.csr_array((entries, indices, np.arange(0, len(entries) + 1, 2)), shape)
        self._tangents.append((matrix, limits[usable]))
        return self._tangents[-1]

    def _without_tangents(self, model: ChanceModel) -> LinearProgram:
        program = with_chance_rows(model, self._floors)
        size = self._size
        links = sparse.csr_array(
            (-self._scales, np.arange(size), np.arange(size + 1)), (size, 2 * size)
        )
        program = with_columns(program, links, 0.0, 0.0, np.inf)
        budget = np.arange(self._width + 2 * size) >= self._width + size
        return program.with_rows(budget[None].astype(float), -np.inf, size)
