"""A stage's problems solved by HiGHS, which holds only the cuts that have lately mattered."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from solvers.core.arrays import Floats
from solvers.core.lp import LinearProgram, LpSolver, Status
from solvers.core.monitor import Monitor
from solvers.stochastic.multistage.cuts import CutPool
from solvers.stochastic.multistage.stage import Batch, Stage

_CUTS_AT_ONCE = 4
_SPARE_CUTS = 40
_INTERRUPTIBLE_SIZE = 20_000


@dataclass(frozen=True)
class Optima:
    """For each problem of a batch. The last column of `x` is the modelled cost to go."""

    x: Floats
    row_duals: Floats

    @classmethod
    def empty(cls, stage: Stage, count: int) -> Optima:
        return cls(np.zeros((count, stage.width + 1)), np.zeros((count, len(stage.own.row_lower))))


def cut_rows(stage: Stage, slopes: Floats, with_future: Floats) -> sparse.csr_array:
    """Rows `with_future * cost to go - slopes @ state`, over the columns of `Optima.x`."""
    data, columns = np.column_stack([-slopes, with_future]), np.append(stage.state, stage.width)
    pointers = np.arange(len(data) + 1) * len(columns)
    entries = data.ravel(), np.tile(columns, len(data)), pointers
    return sparse.csr_array(entries, (len(data), stage.width + 1))


def with_future(program: LinearProgram, modelled: bool) -> LinearProgram:
    """With a last column for the cost to go, which is 0 until there is a cut."""
    limit, matrix = math.inf if modelled else 0.0, sparse.csr_array(program.matrix)
    shape = matrix.shape[0], matrix.shape[1] + 1
    return replace(
        program,
        cost=np.append(program.cost, 1.0),
        matrix=sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape),
        lower=np.append(program.lower, -limit),
        upper=np.append(program.upper, limit),
        integer=None if program.integer is None else np.append(program.integer, False),
    )


def whole_program(stage: Stage, pool: CutPool, problem: Batch) -> LinearProgram:
    """One problem with every cut, in the order of `pool.table`, below the stage's rows."""
    program, table = with_future(stage.program(problem), len(pool) > 0), pool.table
    is_cost_cut = np.arange(table.shape[1]) >= len(pool.wall_intercepts)
    rows = cut_rows(stage, table[:-1].T, is_cost_cut.astype(float))
    return program.with_rows(rows, table[-1], np.inf)


def stage_lp(program: LinearProgram, monitor: Monitor) -> LpSolver:
    """Only a long solve is worth the cost of watching for a stop."""
    long = program.has_integers or program.matrix.nnz > _INTERRUPTIBLE_SIZE
    presolve = "choose" if program.has_integers else "off"
    exact = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "dual_feasibility_tolerance": 1e-9}
    # By default an integer plan may break a feasibility cut by more than the next stage forgives.
    exact["mip_feasibility_tolerance"] = 1e-8
    return LpSolver(program, monitor if long else None, presolve=presolve, **exact)


class SparseSolver:
    """Solves again with the pool's most violated cuts until none is violated."""

    def __init__(self, stage: Stage, pool: CutPool, monitor: Monitor) -> None:
        self._stage, self._pool = stage, pool
        self._lp = stage_lp(with_future(stage.own, modelled=False), monitor)
        self._rows = np.arange(len(stage.own.row_lower), dtype=np.int32)
        self._columns = np.arange(stage.width, dtype=np.int32)
        self._modelled = False
        self._last_used: list[int] = []
        self._held: list[bytes] = []
        self._solves = 0

    def solve(self, problem: Batch, x: Floats, row_duals: Floats) -> Status:
        """Fills `x` and `row_duals` if the status is optimal."""
        self._load(problem)
        lp, pool, rows = self._lp, self._pool, len(self._rows)
        if len(pool) and not self._modelled:
            self._modelled = True
            lp.set_bounds([self._stage.width], -np.inf, np.inf)
            self._hold([pool.table.shape[1] - 1])
        while (status := lp.solve()) is Status.OPTIMAL:
            solution = lp.highs.getSolution()
            x[:] = solution.col_value
            if not self._hold(self._violated(x)):
                duals = np.array(solution.row_dual) if solution.dual_valid else np.zeros(rows)
                row_duals[:] = duals[:rows]
                self._retire_cuts(duals[rows:])
                break
        if status is Status.UNBOUNDED and self._hold(list(range(pool.table.shape[1]))):
            return self.solve(problem, x, row_duals)
        return status

    def _load(self, problem: Batch) -> None:
        highs, stage, width = self._lp.highs, self._stage, len(self._columns)
        self._lp.set_row_bounds(self._rows, problem.row_lower[0], problem.row_upper[0])
        if stage.has_random_costs:
            highs.changeColsCost(width, self._columns, problem.cost[0])
        if stage.has_random_bounds:
            highs.changeColsBounds(width, self._columns, problem.lower[0], problem.upper[0])
        for row, column, value in zip(*stage.random_cells, problem.coefficients[0], strict=True):
            highs.changeCoeff(row, column, value)

    def _violated(self, x: Floats) -> list[int]:
        table, walls = self._pool.table, len(self._pool.wall_intercepts)
        excess = x[self._stage.state] @ table[:-1] + table[-1]
        excess[:walls] -= 1e-9
        excess[walls:] -= x[-1] + 1e-10 * max(1.0, abs(x[-1]))
        violated = np.flatnonzero(excess > 0)
        ranked = violated[np.argsort(-excess[violated])].tolist()
        # A cut that HiGHS holds may still be violated within its own tolerance.
        fresh = (cut for cut in ranked if table[:, cut].tobytes() not in self._held)
        return [cut for cut, _ in zip(fresh, range(_CUTS_AT_ONCE), strict=False)]

    def _hold(self, cuts: list[int]) -> bool:
        """Gives HiGHS those of the cuts that it lacks, and tells whether there were any."""
        table, held = self._pool.table, set(self._held) if cuts else ()
        cuts = [cut for cut in cuts if table[:, cut].tobytes() not in held]
        columns = np.append(self._stage.state, self._stage.width).astype(np.int32)
        for cut in cuts:
            row = -table[:, cut]
            row[-1] = cut >= len(self._pool.wall_intercepts)
            self._lp.highs.addRow(table[-1, cut], np.inf, len(columns), columns, row)
            self._held.append(table[:, cut].tobytes())
            self._last_used.append(self._solves)
        return bool(cuts)

    def _retire_cuts(self, cut_duals: Floats) -> None:
        self._solves += 1
        for cut in np.flatnonzero(cut_duals).tolist():
            self._last_used[cut] = self._solves
        room = len(self._stage.state) + _SPARE_CUTS
        if len(self._held) <= 2 * room or not len(cut_duals):
            return
        order = np.argsort(self._last_used, kind="stable")
        self._lp.delete_rows(len(self._rows) + order[:-room])
        kept = np.sort(order[-room:]).tolist()
        self._held = [self._held[cut] for cut in kept]
        self._last_used = [self._last_used[cut] for cut in kept]
