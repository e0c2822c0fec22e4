"""The model as a linear program, which proves the bound and gives Kelley's points."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from solvers.bundle.certificate import certified_bound, horizon
from solvers.bundle.model import Model
from solvers.core.arrays import Floats, Indices
from solvers.core.errors import SolverError
from solvers.core.lp import LinearProgram, LpSolver, Status
from solvers.core.monitor import Monitor
from solvers.core.qp import row_norms, scaled_rows

SCALED_OBJECTIVE = 1e3
"""HiGHS's tolerances are absolute, so the objective is brought to about this size."""
_FINE, _COARSE = 1e-9, 1e-7
"""The slope that counts as zero: at first, and once HiGHS has failed to reach that."""
_DOUBTFUL = 1e-3
"""An optimum that its multipliers miss by this much makes the next solve start afresh."""
_LONGEST_ROW = 1e4
_SMALLEST_ENTRY = 1e-9
_ENTRIES_WORTH_A_CALLBACK = 200_000
_PIVOTS_A_ROW = 20
"""On nearly parallel cuts HiGHS can cycle for minutes. Past this it starts afresh instead."""


@dataclass(frozen=True)
class Lowest:
    """The model's least value over the domain, where it is, and the cuts' multipliers."""

    status: Status
    value: float = -math.inf
    x: Floats | None = None
    weights: Floats = field(default_factory=lambda: np.zeros(0))
    row_prices: Floats = field(default_factory=lambda: np.zeros(0))


def box_around(domain: LinearProgram, centre: Floats, radius: float) -> tuple[Floats, Floats]:
    return np.maximum(domain.lower, centre - radius), np.minimum(domain.upper, centre + radius)


def epigraph(model: Model, unit: float) -> LinearProgram:
    """The model in the variables (x, r), one r a component. Values are in multiples of `unit`."""
    domain, count = model.domain, model.components
    rows, upper, _ = _cut_rows(model, np.arange(len(model)), unit)
    padded = sparse.hstack([domain.matrix, sparse.csr_array((len(domain.row_lower), count))])
    free = np.full(count, math.inf)
    return LinearProgram(
        cost=np.concatenate([domain.cost / unit, np.ones(count)]),
        matrix=sparse.vstack([padded, sparse.csr_array(rows)], format="csr"),
        row_lower=np.concatenate([domain.row_lower, np.full(len(model), -math.inf)]),
        row_upper=np.concatenate([domain.row_upper, upper]),
        lower=np.concatenate([domain.lower, -free]),
        upper=np.concatenate([domain.upper, free]),
        offset=domain.offset / unit,
    )


def with_component_columns(model: Model, slopes: Any, owners: Indices, entry: float) -> Any:
    """Each row gains `entry` in the column of its component; a constraint's row gains zeros."""
    rows = np.flatnonzero(owners >= 0)
    shape = len(owners), model.components
    if sparse.issparse(slopes) or model.components > max(model.size, 50):
        columns = sparse.csr_array((np.full(len(rows), entry), (rows, owners[rows])), shape=shape)
        return sparse.hstack([sparse.csr_array(slopes), columns], format="csr")
    block = np.zeros(shape)
    block[rows, owners[rows]] = entry
    return np.hstack([slopes, block])


def _cut_rows(model: Model, rows: Indices, unit: float) -> tuple[Any, Floats, Floats]:
    """The rows, their upper limits, and the factors that turn their duals into multipliers."""
    slopes, owners = model.slopes[rows], model.owners[rows]
    norms = row_norms(slopes)
    natural = np.where(owners >= 0, 1 / unit, 10 / np.clip(norms, 1e-12, 1.0))
    factors = np.minimum(natural, _LONGEST_ROW / np.maximum(norms, 1e-300))
    # A cut so steep that HiGHS would lose its r is left out, which keeps the bound valid.
    factors[(owners >= 0) & (factors * unit < _SMALLEST_ENTRY)] = 0.0
    matrix = scaled_rows(with_component_columns(model, slopes, owners, -unit), factors)
    return matrix, -model.intercepts[rows] * factors, factors * unit


class LinearMaster:
    """Follows a model's cuts in one HiGHS instance, so that each solve starts from the last."""

    def __init__(self, model: Model, tolerance: float, monitor: Monitor) -> None:
        self._model = model
        self._monitor, self._tolerance = monitor, tolerance
        self._slack = float(
            np.clip(0.01 * tolerance * SCALED_OBJECTIVE / model.components, 1e-9, 1e-7)
        )
        self._solver: LpSolver | None = None
        self._unit = 1.0
        self._serials: Indices = np.zeros(0, dtype=int)
        self._factors: Floats = np.zeros(0)
        self._first_cut = len(model.domain.row_lower)
        self._watched = self._is_boxed = False
        self._flatness = _FINE

    def solve(self, unit: float, within: tuple[Floats, Floats] | None = None) -> Lowest:
        """`unit` scales the objective. `within` replaces the variables' bounds."""
        model = self._model
        solver = self._synchronized(unit)
        limits = within or (model.domain.lower, model.domain.upper)
        if within is not None or self._is_boxed:
            solver.set_bounds(np.arange(model.size), *limits)
        self._is_boxed = within is not None
        rows = self._first_cut + len(model) + model.size
        solver.set_options(simplex_iteration_limit=_PIVOTS_A_ROW * rows + 1000)
        try:
            status = solver.solve()
        except SolverError:
            self._solver, status = None, Status.UNBOUNDED
            if self._flatness < _COARSE:
                self._flatness = _COARSE
                return self.solve(unit, within)
            # No bound this time does no harm: the next cuts make another program.
        if status is not Status.OPTIMAL:
            return Lowest(status)
        solution = solver.highs.getSolution()
        x = np.clip(np.array(solution.col_value[: model.size]), *limits)
        duals = np.array(solution.row_dual)
        weights = np.maximum(-duals[self._first_cut :], 0) * self._factors
        prices = duals[: self._first_cut] * self._unit
        return Lowest(status, solver.objective * self._unit, x, weights, prices)

    def prove(self, unit: float, feasible: Floats | None = None) -> Lowest:
        """The minimum over the whole domain, with the value that its multipliers certify.

        Pass a feasible point if the model has no ray. Should HiGHS see one after all, of a slope
        near rounding, a wide box around the point supplies multipliers to try instead.
        """
        lowest, domain = self.solve(unit), self._model.domain
        if lowest.status is Status.INFEASIBLE and not self._constraints_clash():
            self._solver, lowest = None, Lowest(Status.UNBOUNDED)
        reference = lowest.x
        if lowest.status is Status.UNBOUNDED and (reference := feasible) is not None:
            lowest = self.solve(unit, box_around(domain, reference, horizon(reference)))
            if lowest.status is Status.INFEASIBLE:
                return Lowest(Status.UNBOUNDED)
        if lowest.x is None or reference is None:
            return lowest
        flat = self._flatness * self._unit
        value = certified_bound(self._model, reference, lowest.weights, lowest.row_prices, flat)
        if lowest.value - value > _DOUBTFUL * self._unit:
            self._solver = None
        return replace(lowest, value=value)

    def conflict(self) -> Floats:
        """After an infeasible solve, the cuts' multipliers in the proof of it."""
        assert self._solver is not None
        _, exists, ray = self._solver.highs.getDualRay()
        if not exists:
            return self._model.is_constraint.astype(float)
        return (
            np.abs(np.asarray(ray)[self._first_cut :]) * self._factors * self._model.is_constraint
        )

    def _constraints_clash(self) -> bool:
        """Steep cuts of the objective can make HiGHS see a clash, so it looks again without."""
        model = self._model
        bare = Model(replace(model.domain, cost=np.zeros(model.size)), 0)
        bare.add(model.cuts().chosen(model.is_constraint))
        second = LinearMaster(bare, self._tolerance, self._monitor).solve(1.0)
        return second.status is Status.INFEASIBLE

    def _program(self, unit: float) -> LinearProgram:
        return epigraph(self._model, unit)

    def _limits(self, upper: Floats) -> Floats:
        return upper

    def _synchronized(self, unit: float) -> LpSolver:
        model = self._model
        large = len(model) * model.size + model.domain.matrix.size > _ENTRIES_WORTH_A_CALLBACK
        if self._solver is None or not 0.1 < unit / self._unit < 10 or large > self._watched:
            self._unit, self._watched = unit, large
            self._solver = self._new_solver(self._program(unit))
            self._factors = _cut_rows(model, np.arange(len(model)), unit)[2]
        else:
            self._exchange_rows(self._solver)
        self._serials = model.serials
        return self._solver

    def _exchange_rows(self, solver: LpSolver) -> None:
        model = self._model
        held = np.searchsorted(model.serials, self._serials.max(initial=-1), side="right")
        if held < len(self._serials):
            stays = np.isin(self._serials, model.serials)
            solver.delete_rows(self._first_cut + np.flatnonzero(~stays))
            self._factors = self._factors[stays]
        if held < len(model):
            rows, upper, factors = _cut_rows(model, np.arange(held, len(model)), self._unit)
            solver.add_rows(rows, -math.inf, self._limits(upper))
            self._factors = np.concatenate([self._factors, factors])

    def _new_solver(self, program: LinearProgram) -> LpSolver:
        return LpSolver(
            program,
            self._monitor if self._watched else None,
            presolve="off",
            ipm_iteration_limit=200,
            small_matrix_value=1e-12,
            primal_feasibility_tolerance=self._slack,
            dual_feasibility_tolerance=self._flatness,
        )
