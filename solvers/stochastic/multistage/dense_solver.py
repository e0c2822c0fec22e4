"""The scaled arrays that the compiled simplex method works on, for one vertex."""

from __future__ import annotations

import numpy as np

from solvers.core.arrays import Mask
from solvers.core.monitor import Monitor
from solvers.core.threads import run_until
from solvers.stochastic.multistage.cuts import CutPool
from solvers.stochastic.multistage.sparse_solver import Optima
from solvers.stochastic.multistage.stage import Batch, Stage

_MOST_COLUMNS = 200
_MOST_ROWS = 300
_SPARE_SLOTS = 16


def suits_dense(stage: Stage) -> bool:
    small = stage.width <= _MOST_COLUMNS and len(stage.own.row_lower) <= _MOST_ROWS
    return small and not len(stage.random_cells[0]) and not stage.own.has_integers


def load_kernel(stage: Stage, monitor: Monitor) -> None:
    """Compiles the simplex method, or loads it from the cache, by a solve of no problems.

    The clock stands still meanwhile. A cancel ends the wait, though not the compiler.
    """
    solver = DenseSolver(stage, CutPool(len(stage.state)), 1.0)
    nothing = stage.batch(np.empty((0, stage.link.shape[1])), np.empty((0, len(stage.entries))))
    monitor.log("loading the simplex method, which is compiled on the first use after an install")
    with monitor.paused():
        run_until(
            lambda: solver.solve(nothing, Optima.empty(stage, 0)), lambda: monitor.stop_requested
        )


class DenseSolver:
    """Rows are scaled to a largest entry of 1, and money to a largest cost of 1."""

    def __init__(self, stage: Stage, pool: CutPool, unit: float) -> None:
        self._stage, self._pool, self._unit = stage, pool, unit
        matrix, size = stage.own.matrix.toarray(), stage.width + 1
        largest = np.abs(matrix).max(axis=1, initial=0.0)
        self._scale = 1 / np.where(largest > 0, largest, 1.0)
        self._rows = np.zeros((len(matrix) + len(stage.state) + _SPARE_SLOTS, size))
        self._rows[: len(matrix), :-1] = self._scale[:, None] * matrix
        count = size + len(self._rows)
        self._lower, self._upper = np.full(count, -np.inf), np.full(count, np.inf)
        self._edges, self._active = np.eye(size), np.arange(size)
        self._side, self._last_used = np.zeros(size, np.int64), np.zeros(count, np.int64)

    def solve(self, batch: Batch, optima: Optima) -> Mask:
        """Fills in the optima of the problems that it could solve, and tells which those are."""
        from solvers.stochastic.multistage.dense_simplex import solve_all

        pool, unit, future = self._pool, self._unit, self._stage.width
        self._lower[future], self._upper[future] = (-np.inf, np.inf) if len(pool) else (0.0, 0.0)
        solved = np.zeros(len(batch), dtype=bool)
        multipliers = np.zeros((len(batch), len(self._lower)))
        solve_all(
            batch.cost, batch.lower, batch.upper,
            batch.row_lower * self._scale, batch.row_upper * self._scale,
            pool.table, len(pool.wall_intercepts), self._stage.state, unit, min(1e-9, 1e-7 / unit),
            self._rows, self._lower, self._upper, self._edges, self._active, self._side,
            self._last_used, optima.x, multipliers, solved,
        )  # fmt: skip
        optima.x[:, future] *= unit
        of_rows = multipliers[:, future + 1 : future + 1 + len(self._scale)]
        optima.row_duals[:] = of_rows * (unit * self._scale)
        return solved & (batch.lower <= batch.upper).all(axis=1)
