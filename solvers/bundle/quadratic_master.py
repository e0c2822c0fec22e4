"""The stabilized master problem: a projection on a level set, a proximal step, or both."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg, sparse

from solvers.bundle.linear_master import with_component_columns
from solvers.bundle.model import Model
from solvers.bundle.oracle import stacked
from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram, Status
from solvers.core.monitor import Monitor
from solvers.core.qp import SMALL, dense, row_norms, solve_qp

_STRETCH = 30.0
"""The components' values join the norm, this many times more lightly than the step that moves
them. That barely changes the step, and makes the program strictly convex."""


@dataclass(frozen=True)
class Step:
    """`level_price` is the level's multiplier, and `constraint_price` the sum of those of the
    constraint cuts, both for a proximal step, in which the model has multiplier 1."""

    x: Floats
    level_price: float = 0.0
    constraint_price: float = 0.0


@dataclass(frozen=True)
class _Rows:
    """matrix @ (d, r) <= upper, the first being the model's `cuts`, and the cost of (d, r)."""

    matrix: Any
    upper: Floats
    cuts: Any
    cost: Floats
    shortest: float


class QuadraticMaster:
    """Solves  min model(x) + |x - centre|^2 / (2 t)  over  x in the domain, model(x) <= level.

    Without t it projects the centre, and without a level too it projects on the constraints
    alone. It works in the step d = x - centre and the linearization errors, scaled by the
    length of the last step, so that no digit is lost to the size of x or of the objective.
    """

    def __init__(self, model: Model, monitor: Monitor) -> None:
        self._model = model
        self._monitor = monitor
        self._length = 0.0
        small = model.size + model.components <= SMALL
        self._domain_rows = dense(model.domain.matrix) if small else model.domain.matrix

    def step(
        self,
        centre: Floats,
        *,
        level: float | None = None,
        t: float | None = None,
        margins: Floats | float = 0.0,
        metric: Floats | None = None,
        pull: Floats | None = None,
    ) -> Step | None:
        """None if there is no such point, or it could not be computed.

        `margins` raise each cut. `metric` (a matrix or its diagonal) and `pull` turn the squared
        distance into d @ metric @ d / 2 + pull @ d.
        """
        model = self._model
        rows = self._rows(centre, level, t, margins)
        extra = len(rows.cost) - model.size
        length = max(rows.shortest, min(self._length, 1e4 * rows.shortest or math.inf)) or 1.0
        cost = rows.cost.copy()
        if pull is not None:
            cost[: model.size] += pull
        program = replace(self._program(centre, rows, length), cost=cost / length)
        hessian = _hessian(metric, model.size, extra)
        # With margins an empty set is routine, and the caller has an LP to confirm it.
        found = solve_qp(program, hessian, self._monitor, confirm=not np.any(margins))
        if found.status is not Status.OPTIMAL:
            return None
        move = length * found.x[: model.size]
        self._length = float(np.linalg.norm(move))
        prices = np.maximum(-found.row_duals[: len(rows.upper)], 0) * length / (t or 1.0)
        weights = np.zeros(len(model))
        weights[rows.cuts] = prices[: len(rows.cuts)]
        model.note_use(weights, step=True)
        return Step(
            np.clip(centre + move, model.domain.lower, model.domain.upper),
            float(prices[len(rows.cuts) :].sum()),
            float(weights[model.is_constraint].sum()),
        )

    def _rows(self, centre: Floats, level: float | None, t: float | None, margins: Any) -> _Rows:
        model = self._model
        heights = model.heights(centre) + margins
        if level is None and t is None:
            cuts = np.flatnonzero(model.is_constraint)
            return _plain_rows(model.slopes[cuts], -heights[cuts], cuts)

        cuts, slopes, cost = np.arange(len(model)), model.slopes, model.domain.cost
        tops = model.tops(heights)
        errors = tops[model.owners] - heights
        rise = 0.0 if level is None else level - model.linear(centre) - float(tops.sum())
        if model.components == 1:
            # The linear cost cancels most of a slope near the optimum: do that here, exactly.
            slopes = dense(slopes) + np.outer(~model.is_constraint, cost)
            cost = np.zeros(model.size)
            if t is None:
                return _plain_rows(slopes, errors + rise * ~model.is_constraint, cuts)

        norms = row_norms(slopes)
        on_top = norms[(errors == 0) & ~model.is_constraint]
        steepness = math.sqrt(model.components * np.mean(on_top**2) + cost @ cost) or 1.0
        unit = _STRETCH * steepness
        matrix = with_component_columns(model, slopes, model.owners, -unit)
        objective = np.concatenate([cost, np.full(model.components, unit)])
        if level is not None:
            matrix, errors = stacked([matrix, objective[None, :]]), np.append(errors, rise)
        shortest = max(-rise / steepness, 1e-4 * (t or 0.0) * steepness)
        return _Rows(matrix, errors, cuts, objective * (t or 0.0), shortest)

    def _program(self, centre: Floats, rows: _Rows, length: float) -> LinearProgram:
        domain = self._model.domain
        extra = len(rows.cost) - len(centre)
        activity = self._domain_rows @ centre
        below, above = domain.row_lower - activity, domain.row_upper - activity
        # A centre that misses a row by rounding must count as inside, or dependent rows clash.
        rounding = 1e-11 * (1 + abs(self._domain_rows) @ np.abs(centre))
        below[np.abs(below) < rounding] = 0.0
        above[np.abs(above) < rounding] = 0.0
        matrix = rows.matrix
        if len(activity):
            matrix = stacked([matrix, _padded(self._domain_rows, extra)])
        free = np.full(extra, math.inf)
        return LinearProgram(
            rows.cost,
            matrix,
            np.concatenate([np.full(len(rows.upper), -math.inf), below]) / length,
            np.concatenate([rows.upper, above]) / length,
            np.concatenate([domain.lower - centre, -free]) / length,
            np.concatenate([domain.upper - centre, free]) / length,
        )


def _plain_rows(slopes: Any, upper: Floats, cuts: Any) -> _Rows:
    distances = -upper / np.maximum(row_norms(slopes), 1e-150)
    return _Rows(slopes, upper, cuts, np.zeros(slopes.shape[1]), distances.max(initial=0.0))


def _padded(matrix: Any, columns: int) -> Any:
    shape = matrix.shape[0], columns
    if sparse.issparse(matrix):
        return sparse.hstack([matrix, sparse.csr_array(shape)], format="csr")
    return np.hstack([matrix, np.zeros(shape)])


def _hessian(metric: Floats | None, size: int, extra: int) -> Floats:
    if metric is None:
        return np.ones(size + extra)
    if metric.ndim == 1:
        return np.concatenate([metric, np.full(extra, metric.min())])
    return linalg.block_diag(metric, np.eye(extra) * metric.diagonal().min())
